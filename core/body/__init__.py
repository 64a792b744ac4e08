"""What depends on the body's parts: the body map, contacts, IK, finishing and retargeting."""

__all__: list[str] = []
