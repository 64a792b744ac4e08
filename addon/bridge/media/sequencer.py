"""The strips of a scene's sequencer."""

from pathlib import Path
from typing import Any


def strips_of(scene: Any, nested: bool = False) -> Any:
    """Blender 4.4 renamed sequences to strips."""
    editor = scene.sequence_editor or scene.sequence_editor_create()
    name = "strips" if hasattr(editor, "strips") else "sequences"
    return getattr(editor, name + "_all" * nested)


def free_channel(scene: Any) -> int:
    return max((int(strip.channel) for strip in strips_of(scene)), default=0) + 1


def add_image_strip(scene: Any, name: str, files: list[Path], start: int) -> Any:
    strip = strips_of(scene).new_image(name, str(files[0]), free_channel(scene), start)
    for file in files[1:]:
        strip.elements.append(file.name)
    return strip
