"""Text as people type it and programs save it: encodings, numbers, and slips in JSON and TOML."""

__all__: list[str] = []
