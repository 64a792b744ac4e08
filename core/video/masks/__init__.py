"""From frames to the pixels of one person: exposure, what has changed, and who is who."""

__all__: list[str] = []
