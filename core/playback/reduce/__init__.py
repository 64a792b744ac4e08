"""Dense motion as a few key poses with Bézier handles."""

__all__: list[str] = []
