"""An action's transform curves as arrays, and Bézier keys in their place."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ....core.arrays import Array
from ....core.motion import quaternions as quat
from ....core.playback.reduce.linkage import CHANNELS, LOCATION, ROTATION, SCALE
from ..fcurves import LINEAR, Channel, interpolations, keys_of, property_values, set_hermite_keys
from ..rotation_modes import from_quaternions, rotation_property, to_quaternions


def channels_of(owner: Any) -> dict[Channel, int]:
    """The channels that move a bone or object, each with its place among the `CHANNELS`."""
    return {
        (owner.path_from_id(name), index): part.start + index
        for name, part in _properties(owner)
        for index in range(len(getattr(owner, name)))
    }


def _properties(owner: Any) -> list[tuple[str, slice]]:
    properties = [(rotation_property(owner.rotation_mode), ROTATION), ("scale", SCALE)]
    is_connected = hasattr(owner, "bone") and owner.bone.use_connect
    return properties if is_connected else [("location", LOCATION), *properties]


def sample_channels(owner: Any, curves: Mapping[Channel, Any], frames: Array) -> Array:
    """(CHANNELS, frames)"""
    values = np.zeros((CHANNELS, len(frames)))
    for name, part in _properties(owner):
        columns = property_values(owner, name, curves, frames)
        values[part.start : part.start + columns.shape[1]] = columns.T
    return values


def without_flips(owner: Any, rotation: Array) -> Array:
    """The same rotations (4, frames), with no change of sign and no jump by a whole turn."""
    if (mode := owner.rotation_mode) == "QUATERNION":
        return quat.continuous(rotation.T).T
    if np.abs(np.diff(rotation)).max() < np.pi / 2:
        return rotation
    width = 4 if mode == "AXIS_ANGLE" else 3
    smooth = from_quaternions(to_quaternions(rotation[:width].T, mode), mode).T
    return np.r_[smooth, rotation[width:]]


def quaternions_of(mode: str, rotation: Array) -> Array:
    """From the (frames, 4) rotation channels, of which Euler angles fill three."""
    return to_quaternions(rotation if mode == "AXIS_ANGLE" else rotation[:, :3], mode)


def keep_one_key(curve: Any, frame: float) -> None:
    set_hermite_keys(curve, np.array([[frame, keys_of(curve)[0, 1]]]), np.zeros(1))


def drop_idle_keys(curve: Any) -> None:
    """Of a stepped or linear curve, the keys that change nothing. It plays just as before."""
    keys, kinds = keys_of(curve), interpolations(curve)
    if len(keys) < 3 or (kinds > LINEAR).any():
        return
    level = np.diff(keys[:, 1]) == 0
    is_stepped = kinds[1:-1] + kinds[:-2] == 0
    needed = np.r_[
        True, ~(level[:-1] & (level[1:] & (kinds[1:-1] == kinds[:-2]) | is_stepped)), True
    ]
    if needed.all():
        return
    points = curve.keyframe_points
    points.clear()
    points.add(int(needed.sum()))
    points.foreach_set("co", keys[needed].ravel())
    points.foreach_set("interpolation", kinds[needed])
    curve.update()


def key_frames(curves: Sequence[Any]) -> Array:
    """The columns that these curves show in the Dope Sheet."""
    return np.unique(np.concatenate([keys_of(curve)[:, 0] for curve in curves]).round(2))
