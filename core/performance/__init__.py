"""From a request to a clip. The only package that picks a method."""

__all__: list[str] = []
