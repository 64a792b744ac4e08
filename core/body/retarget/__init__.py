"""Motion from one body onto another."""

__all__: list[str] = []
