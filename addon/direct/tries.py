"""What a generated action remembers, so that trying again need not leave the last try behind."""

from typing import Any

import bpy
import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Array
from ..bridge.actions import curves_of
from ..bridge.fcurves import LINEAR
from ..common.action_digests import digest_of

_TRY = "motionloom_try"


def remember_try(obj: Any, action: Any, asked: str, place: ArrayLike | None) -> None:
    """Tries of one take have the same `asked`. `place` is where it starts, if known."""
    action[_TRY] = {
        "asked": asked,
        "name": action.name,
        "rig": obj.name,
        "keys": digest_of(obj, action).checksum,
        "place": [] if place is None else np.asarray(place).tolist(),
    }


def start_of(obj: Any, action: Any) -> Array | None:
    made = action and action.get(_TRY)
    if not (made and len(made["place"]) and made["keys"] == digest_of(obj, action).checksum):
        return None
    return np.array(made["place"])


def replace_earlier_tries(obj: Any, action: Any) -> int:
    """Removes those that were asked for as `action` was and that nobody has kept. Counts them."""
    made = action[_TRY]
    earlier = [
        other
        for other in bpy.data.actions
        if other != action
        and _TRY in other
        and (other[_TRY]["asked"], other[_TRY]["rig"]) == (made["asked"], made["rig"])
        and not _is_kept(obj, other)
    ]
    if earlier:
        name = min(other.name for other in earlier)
        bpy.data.batch_remove(earlier)
        action.name = name
        made["name"] = action.name
    return len(earlier)


def _is_kept(obj: Any, action: Any) -> bool:
    """Whether it was renamed, edited, marked or put to any use."""
    made = action[_TRY]
    return bool(
        action.library
        or action.users > action.use_fake_user
        or action.name != made["name"]
        or action.asset_data
        or action.pose_markers
        or action.use_frame_range
        or digest_of(obj, action).checksum != made["keys"]
        or any(map(_is_reshaped, curves_of(action, obj)))
    )


def _is_reshaped(curve: Any) -> bool:
    """In a way that leaves its keys where they are."""
    kinds = np.empty(len(curve.keyframe_points), np.int32)
    curve.keyframe_points.foreach_get("interpolation", kinds)
    return bool(curve.modifiers or curve.extrapolation != "CONSTANT" or (kinds != LINEAR).any())
