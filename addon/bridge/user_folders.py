"""Where the user's own presets are kept: outside the extension, so that they outlive an update."""

import os
from pathlib import Path

from ...core.formats.files import preset_save_path
from ...core.social.rules import LISTENERS_FOLDER, Rules, load_rules


def preset_folder() -> Path:
    if chosen := os.environ.get("MOTIONLOOM_PRESETS"):
        return Path(chosen)
    if __name__.startswith("bl_ext."):
        import bpy

        extension = ".".join(__name__.split(".")[:3])  # bl_ext, the repository, and our id.
        return Path(bpy.utils.extension_path_user(extension, path="styles"))
    settings = os.environ.get("APPDATA") or os.environ.get("XDG_CONFIG_HOME")
    return Path(settings or Path.home() / ".config") / "motionloom" / "styles"


def footage_folder() -> Path:
    """For frames that are made while the .blend file has no folder of its own."""
    return preset_folder() / "footage"


def listener_folder() -> Path:
    return preset_folder() / "listeners"


def listener_names() -> list[str]:
    return sorted(
        {
            file.stem
            for folder in (LISTENERS_FOLDER, listener_folder())
            for file in folder.glob("*.toml")
        }
    )


def listener_named(name: str) -> Rules:
    """The user's own hides a shipped one of the same name."""
    file = preset_save_path(name, listener_folder())
    return load_rules(file if file.exists() else name)
