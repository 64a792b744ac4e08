"""Our frames are those of the keys. Under Time Stretching the scene counts others."""

import math
from typing import Any


def _pace(scene: Any) -> float:
    """The keys' frames for each of the scene's."""
    return float(scene.render.frame_map_old / scene.render.frame_map_new)


def set_frame(scene: Any, frame: float) -> None:
    shown = round(frame / _pace(scene), 6)
    scene.frame_set(int(shown // 1), subframe=shown % 1)


def current_frame(scene: Any) -> int:
    return round(int(scene.frame_current) * _pace(scene))


def extend_frame_range(scene: Any, last_frame: float) -> None:
    scene.frame_end = max(scene.frame_end, math.ceil(last_frame / _pace(scene)))
