"""Changes of label: those that the takes hold, and those that have to be made."""

__all__: list[str] = []
