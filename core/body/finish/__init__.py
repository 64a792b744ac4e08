"""The last step of every tool: contacts locked, and the result checked."""

__all__: list[str] = []
