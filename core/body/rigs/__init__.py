"""What a character's rig has that a capture's skeleton has not."""

__all__: list[str] = []
