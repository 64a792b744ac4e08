"""Motion on slopes, stairs and uneven ground."""

__all__: list[str] = []
