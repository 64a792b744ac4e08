"""Style: presets of Gaussian features, put on any clip."""

from .apply import apply_style
from .features import Feature, Preset
from .library import load_preset, preset_files
from .stack import LimitSettings, Style, StyleSettings
from .store import read_preset, write_preset

__all__ = [
    "Feature",
    "LimitSettings",
    "Preset",
    "Style",
    "StyleSettings",
    "apply_style",
    "load_preset",
    "preset_files",
    "read_preset",
    "write_preset",
]
