"""The scene's unit scale. Clips are in metres; objects, keys and stored places are in units."""

from typing import Any

import bpy
import numpy as np

from ....core.arrays import Array
from .placement import world_matrix

LAYOUT = "motionloom_layout"  # On an armature that we made.
TO_SCALE = "motionloom_to_scale"  # On one that was made to the size that its scene's units ask for.
_USUAL_SIZE = 1.5  # Metres, of a figure.


def scene_unit(scene: Any = None) -> float:
    """Metres. A scene without a unit system has no scale."""
    settings = (scene or bpy.context.scene).unit_settings
    return 1.0 if settings.system == "NONE" else float(f"{settings.scale_length:.6g}")


def unit_of(obj: Any) -> float:
    """The metres in a unit of the world that this armature lives in.

    Older files hold figures that were imported at a metre to the unit, whatever the scene's scale.
    They go on being read so, unless they have been scaled to fit since.
    """
    unit = scene_unit()
    if unit == 1 or LAYOUT not in obj.data or TO_SCALE in obj.data or not obj.data.bones:
        return unit
    obj.data.bones.foreach_get("head_local", heads := np.empty(3 * len(obj.data.bones), np.float32))
    size = max(np.ptp(heads.reshape(-1, 3), axis=0).max() * world_matrix(obj).median_scale, 1e-9)
    return min((unit, 1.0), key=lambda metres: abs(np.log(size * metres / _USUAL_SIZE)))


def in_metres(matrices: Any, unit: float) -> Array:
    """(..., 4, 4) that lead into the world, for a world in metres."""
    return np.array(matrices, float) * np.array([unit, unit, unit, 1])[:, None]


def in_units(matrices: Any, unit: float) -> Array:
    return in_metres(matrices, 1 / unit)


def position_of(obj: Any, unit: float) -> Array:
    """In metres."""
    return np.array(world_matrix(obj).translation) * unit
