"""What a generated action remembers, so that trying again need not leave the last try behind."""

import zlib
from typing import Any

import bpy
import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Array
from ..bridge.actions import curves_of
from ..bridge.fcurves import LINEAR, interpolations, keys_of
from ..bridge.scene.units import unit_of
from ..common.action_digests import digest_of, forget_digests

_TRY = "motionloom_try"
_HANDLES = ("handle_left", "handle_right")


def remember_try(obj: Any, action: Any, asked: str, place: ArrayLike | None) -> None:
    """Tries of one take have the same `asked`. `place` is where it starts, if known."""
    action[_TRY] = {
        "asked": asked,
        "name": action.name,
        "rig": obj.name,
        "keys": digest_of(obj, action).checksum,
        "place": [] if place is None else (np.asarray(place) / _place_units(obj)).tolist(),
    }


def _place_units(obj: Any) -> Array:
    return np.array([unit_of(obj), unit_of(obj), 1])


def remember_keys(obj: Any, action: Any) -> None:
    """After a try's keys were reduced, which is no edit of the animator's."""
    forget_digests()
    action[_TRY].update({"keys": digest_of(obj, action).checksum, "shape": _shape(obj, action)})


def _shape(obj: Any, action: Any) -> str:
    checksum = 0
    for curve in curves_of(action, obj):
        for part in (interpolations(curve), *(keys_of(curve, side) for side in _HANDLES)):
            checksum = zlib.crc32(part.data, checksum)
    return f"{checksum:x}"


def start_of(obj: Any, action: Any) -> Array | None:
    made = action and action.get(_TRY)
    if not (made and len(made["place"]) and made["keys"] == digest_of(obj, action).checksum):
        return None
    return np.array(made["place"]) * _place_units(obj)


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
        or _is_reshaped(obj, action)
    )


def _is_reshaped(obj: Any, action: Any) -> bool:
    """In a way that leaves its keys where they are."""
    curves = curves_of(action, obj)
    if any(curve.modifiers or curve.extrapolation != "CONSTANT" for curve in curves):
        return True
    if "shape" in action[_TRY]:
        return bool(action[_TRY]["shape"] != _shape(obj, action))
    return any((interpolations(curve) != LINEAR).any() for curve in curves)
