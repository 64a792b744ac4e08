"""Presets by name: those that ship, and the user's own."""

import re
from pathlib import Path

from ..errors import MotionLoomError, suggest
from ..formats.files import PathLike
from .features import Preset
from .store import read_preset

SHIPPED = Path(__file__).parents[2] / "presets" / "styles"
MAX_NAME_BYTES = 120
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def preset_files(folder: PathLike | None = None) -> dict[str, Path]:
    """By name. One in the user's `folder` hides a shipped one of the same name."""
    folders = [SHIPPED, *([Path(folder)] if folder else [])]
    files = [file for searched in folders for file in sorted(searched.glob("[!.]*"))]
    by_name = {file.stem: file for file in files if file.suffix.lower() == ".toml"}
    return dict(sorted(by_name.items(), key=lambda entry: entry[0].casefold()))


def load_preset(name: str, folder: PathLike | None = None) -> Preset:
    """A shipped preset, or one in the user's `folder`."""
    return read_preset(preset_file(name, folder))


def preset_file(name: str, folder: PathLike | None) -> Path:
    files = preset_files(folder)
    caseless = {stem.casefold(): file for stem, file in files.items()}
    path = files.get(name) or caseless.get(name.casefold())
    if path is None:
        raise MotionLoomError(f"There is no preset '{name}'. {suggest(name, files)}")
    return path


def file_for(name: str, folder: Path) -> Path:
    """Where the preset `name` is saved: always in `folder`, on every system."""
    stem = re.sub(r'[\x00-\x1f<>:"/\\|?*]+', " ", name.removesuffix(".toml")).strip(". ")
    stem = stem.encode()[:MAX_NAME_BYTES].decode(errors="ignore").rstrip(". ")
    if not stem or _DEVICES.fullmatch(stem):
        raise MotionLoomError(f"'{name}' cannot name a preset. Use another name, with letters.")
    return folder / f"{stem}.toml"
