"""A whole shot: beats, paths and styles in, a checked clip out."""

__all__: list[str] = []
