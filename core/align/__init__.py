"""Putting takes in step with each other, blending them, and splitting them."""

from .alignment import align, find_warp
from .blending import blend
from .reference import best_reference
from .settings import AlignSettings, BlendSettings
from .splitting import SplitSettings, split_clip, split_times
from .warp import Warp

__all__ = [
    "AlignSettings",
    "BlendSettings",
    "SplitSettings",
    "Warp",
    "align",
    "best_reference",
    "blend",
    "find_warp",
    "split_clip",
    "split_times",
]
