"""Pictures of motion that need no Blender."""

from .render import write_preview

__all__ = ["write_preview"]
