"""Variety from motion that does not repeat: where to join it, and what to play next."""

__all__: list[str] = []
