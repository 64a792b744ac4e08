"""Playing captured frames in a new order: pose features, frame search, transitions, paths."""

__all__: list[str] = []
