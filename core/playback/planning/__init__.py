"""What every method is told alike: which label when, along which path, arriving when."""

__all__: list[str] = []
