"""Style: presets of Gaussian features, put on any clip or learned from examples."""

from .apply import apply_style
from .features import Feature, Preset
from .learning.extract import Extraction, ExtractSettings, extract_style
from .learning.model import (
    Recognition,
    StyleModel,
    StyleTrainSettings,
    describe_styles,
    recognize_style,
    train_styles,
)
from .learning.store import load_styles, save_styles
from .learning.translate import TranslateSettings, translate_style
from .library import load_preset, preset_files
from .stack import LimitSettings, Style, StyleSettings
from .store import read_preset, write_preset

__all__ = [
    "ExtractSettings",
    "Extraction",
    "Feature",
    "LimitSettings",
    "Preset",
    "Recognition",
    "Style",
    "StyleModel",
    "StyleSettings",
    "StyleTrainSettings",
    "TranslateSettings",
    "apply_style",
    "describe_styles",
    "extract_style",
    "load_preset",
    "load_styles",
    "preset_files",
    "read_preset",
    "recognize_style",
    "save_styles",
    "train_styles",
    "translate_style",
    "write_preset",
]
