"""Where the user's own presets are kept: outside the extension, so that they outlive an update."""

import os
from pathlib import Path


def preset_folder() -> Path:
    if chosen := os.environ.get("MOTIONLOOM_PRESETS"):
        return Path(chosen)
    package = (__package__ or "").rpartition(".")[0]
    if package.startswith("bl_ext."):
        import bpy

        return Path(bpy.utils.extension_path_user(package, path="styles"))
    settings = os.environ.get("APPDATA") or os.environ.get("XDG_CONFIG_HOME")
    return Path(settings or Path.home() / ".config") / "motionloom" / "styles"
