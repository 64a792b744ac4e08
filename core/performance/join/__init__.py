"""Join: clips one after another, each going on from where the last one ends."""

__all__: list[str] = []
