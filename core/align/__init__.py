"""Putting takes in step with each other, and blending them."""

from .alignment import align, find_warp
from .blending import blend
from .reference import best_reference
from .settings import AlignSettings, BlendSettings, FocusSettings
from .warp import Warp

__all__ = [
    "AlignSettings",
    "BlendSettings",
    "FocusSettings",
    "Warp",
    "align",
    "best_reference",
    "blend",
    "find_warp",
]
