"""Changes that an animator lays over finished motion: poses, pins and look-ats."""

__all__: list[str] = []
