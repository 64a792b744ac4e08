"""Single F-curves: finding, making and filling them."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array

SAME_FRAME = 0.01  # Frames. Blender takes keys that are closer for one.

Channel = tuple[str, int]
"""A data path and an index."""

_SAME_VALUE = 1e-7  # A curve that changes less is keyed at its ends only.
LINEAR = 1  # BEZT_IPO_LIN
_ALIGNED = 3  # HD_ALIGN
_BONE_PATH = re.compile(r'pose\.bones\["((?:[^"\\]|\\.)*)"\]\.?(.*)', re.DOTALL)
_POSE_PROPERTIES = ("location", "rotation_quaternion", "rotation_euler", "rotation_axis_angle")
_KEY_FIELDS = (
    "co",
    "interpolation",
    "easing",
    "handle_left_type",
    "handle_right_type",
    "handle_left",
    "handle_right",
)


@lru_cache(maxsize=4096)
def split_path(path: str) -> tuple[str, str]:
    """The bone's name, empty for the object, and its property."""
    match = _BONE_PATH.fullmatch(path)
    return (bpy.utils.unescape_identifier(match[1]), match[2]) if match else ("", path)


def is_pose_curve(curve: Any) -> bool:
    """Whether it moves or turns a bone or the object."""
    return split_path(curve.data_path)[1] in _POSE_PROPERTIES


def non_pose_curves(curves: list[Any]) -> list[Any]:
    """Those that a clip does not hold: scale, switches and other properties."""
    return [
        curve
        for curve in curves
        if not (is_pose_curve(curve) or curve.mute or curve.is_empty or "IK_FK" in curve.data_path)
    ]


def new_curve(holder: Any, path: str, index: int) -> Any:
    curve = holder.fcurves.new(path, index=index)
    name = split_path(path)[0] or "Object Transforms"
    curve.group = holder.groups.get(name) or holder.groups.new(name)
    return curve


def curve_for(holder: Any, channel: Channel) -> Any:
    return holder.fcurves.find(channel[0], index=channel[1]) or new_curve(holder, *channel)


def linear_keys(frames: Array, values: Array) -> Array:
    """(keys, 2). A level curve has only its ends."""
    keys = np.empty((len(frames), 2), np.float32)
    keys[:, 0], keys[:, 1] = frames, values
    is_level = keys[:, 1].max() - keys[:, 1].min() <= _SAME_VALUE
    return keys[:: max(1, len(keys) - 1)] if is_level else keys


def set_keys(curve: Any, frames: Array, values: Array, already_linear: bool = False) -> None:
    """Linear keys in place of any others; with `already_linear` those may be reused."""
    keys = linear_keys(frames, values)
    points = curve.keyframe_points
    if already_linear and len(points) == len(keys):
        points.foreach_set("co", keys.ravel())
        return
    points.clear()
    points.add(len(keys))
    points.foreach_set("co", keys.ravel())
    points.foreach_set("interpolation", np.full(len(keys), LINEAR, np.int32))
    curve.update()


def keys_of(curve: Any, part: str = "co") -> Array:
    """(keys, 2): frames and values."""
    keys = np.empty((len(curve.keyframe_points), 2), np.float32)
    curve.keyframe_points.foreach_get(part, keys.ravel())
    return keys


def copy_keys(curve: Any, twin: Any) -> None:
    """In place of those that `twin` has."""
    twin.keyframe_points.clear()
    twin.keyframe_points.add(len(curve.keyframe_points))
    for point, original in zip(twin.keyframe_points, curve.keyframe_points, strict=True):
        for name in _KEY_FIELDS:
            setattr(point, name, getattr(original, name))


def is_among(frames: Array, others: Array, within: float = SAME_FRAME) -> Array:
    """For each of `frames`. `others` are sorted."""
    return np.searchsorted(others, frames - within) < np.searchsorted(others, frames + within)


def values_at(curve: Any, frames: Array) -> Array:
    points = curve.keyframe_points
    if not curve.modifiers:
        if len(points) == len(frames):
            keys = keys_of(curve)
            if np.abs(keys[:, 0] - frames).max() < SAME_FRAME:
                return keys[:, 1]
        if len(points) == 1 or (len(points) == 2 and _is_flat(*points)):
            return points[0].co[1]
    return np.fromiter(map(curve.evaluate, frames.tolist()), float, len(frames))


def property_values(owner: Any, name: str, curves: Mapping[Channel, Any], frames: Array) -> Array:
    """(frames, n): a vector of a bone or object. Channels without a curve stay as posed."""
    posed, path = getattr(owner, name), owner.path_from_id(name)
    values = np.empty((len(frames), len(posed)), order="F")
    for index, value in enumerate(posed):
        curve = curves.get((path, index))
        values[:, index] = value if curve is None else values_at(curve, frames)
    return values


def _is_flat(first: Any, last: Any) -> bool:
    linear = first.interpolation == last.interpolation == "LINEAR"
    return linear and abs(first.co[1] - last.co[1]) <= _SAME_VALUE


def interpolations(curve: Any) -> Array:
    kinds = np.empty(len(curve.keyframe_points), np.int32)
    curve.keyframe_points.foreach_get("interpolation", kinds)
    return kinds


def is_constant(curve: Any, within: float = _SAME_VALUE) -> bool:
    if np.ptp(keys_of(curve)[:, 1]) > within:
        return False
    if (interpolations(curve) <= LINEAR).all():
        return True
    handles = [keys_of(curve, f"handle_{side}")[:, 1] for side in ("left", "right")]
    return bool(np.ptp(np.concatenate(handles)) <= within)


def set_hermite_keys(curve: Any, keys: Array, slopes: Array) -> None:
    """Unselected Bezier keys that make the cubic through `keys` (n, 2) with these slopes."""
    points, count = curve.keyframe_points, len(keys)
    points.clear()
    points.add(count)
    for name in ("handle_left_type", "handle_right_type"):
        points.foreach_set(name, np.full(count, _ALIGNED, np.int32))
    for name in ("select_control_point", "select_left_handle", "select_right_handle"):
        points.foreach_set(name, np.zeros(count, bool))
    thirds = np.diff(keys[:, :1], axis=0) / 3 if count > 1 else np.ones((1, 1))
    tangents = np.c_[np.ones(count), slopes]
    for name, reach in (
        ("co", 0.0),
        ("handle_left", -np.r_[thirds[:1], thirds][:count]),
        ("handle_right", np.r_[thirds, thirds[-1:]][:count]),
    ):
        points.foreach_set(name, (keys + reach * tangents).astype(np.float32).ravel())
    curve.update()


def channel_of(curve: Any) -> Channel:
    return curve.data_path, curve.array_index


def by_channel(curves: Iterable[Any]) -> dict[Channel, Any]:
    return {channel_of(curve): curve for curve in curves}
