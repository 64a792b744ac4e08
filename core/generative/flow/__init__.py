"""Density flow: motion that streams through the density of its takes (Okwechime 2011, 3)."""

__all__: list[str] = []
