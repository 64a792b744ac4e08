"""Style from examples: extracting, recognising and translating it. Exported by `core.style`."""

__all__: list[str] = []
