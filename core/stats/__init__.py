"""Statistics that several methods share. Nothing here knows about motion."""

__all__: list[str] = []
