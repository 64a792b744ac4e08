"""Presets by name: those that ship, and the user's own."""

from pathlib import Path

from ..errors import MotionLoomError, suggest
from ..formats.files import PathLike
from .features import Preset
from .store import read_preset

STYLES_FOLDER = Path(__file__).parents[2] / "presets" / "styles"


def preset_files(folder: PathLike | None = None) -> dict[str, Path]:
    """By name. One in the user's `folder` hides a shipped one of the same name."""
    folders = [STYLES_FOLDER, *([Path(folder)] if folder else [])]
    files = [file for searched in folders for file in sorted(searched.glob("[!.]*"))]
    by_name = {file.stem: file for file in files if file.suffix.lower() == ".toml"}
    return dict(sorted(by_name.items(), key=lambda entry: entry[0].casefold()))


def load_preset(name: str, folder: PathLike | None = None) -> Preset:
    """A shipped preset, or one in the user's `folder`."""
    return read_preset(preset_file(name, folder))


def named_preset(name: str, folder: PathLike | None, base: PathLike = "") -> Preset:
    """As `load_preset`, unless `name` is a file's, which then counts from `base`."""
    is_file = name.lower().endswith(".toml") or len(Path(name).parts) > 1
    return read_preset(Path(base, name)) if is_file else load_preset(name, folder)


def preset_file(name: str, folder: PathLike | None) -> Path:
    files = preset_files(folder)
    caseless = {stem.casefold(): file for stem, file in files.items()}
    path = files.get(name) or caseless.get(name.casefold())
    if path is None:
        raise MotionLoomError(f"There is no preset '{name}'. {suggest(name, files)}")
    return path
