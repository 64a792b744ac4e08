"""An action's channels as whole properties, and the differences that a Combine strip adds."""

import re
from collections.abc import Iterable
from typing import Any

import bpy
import numpy as np

from ....core.arrays import Array, dot, length, unit
from ....core.motion import quaternions as quat
from ..actions import new_action
from ..fcurves import Channel, by_channel, new_curve, set_keys, values_at
from ..rotation_modes import to_quaternions

SAME = 2e-5  # In any channel's unit: a little over what single precision loses in a bake.
_AXIS_WEIGHTS = 0.1, 10
_LAST_STEP = re.compile(r'(.*?)(?:\["((?:[^"\\]|\\.)*)"\]|\.?(\w+))', re.DOTALL)

Properties = dict[str, Array]
"""(frames, n) by data path."""


def _parts(obj: Any, path: str) -> tuple[Any, str | None, str | None]:
    """A property's owner, and its name: either that of a custom one, or Blender's."""
    match = _LAST_STEP.fullmatch(path)
    if match is None:
        raise ValueError(path)
    return obj.path_resolve(match[1]) if match[1] else obj, match[2], match[3]


def posed_value(obj: Any, path: str) -> Array | None:
    """None if the path leads to no number."""
    try:
        owner, custom, _ = _parts(obj, path)
        value = owner[bpy.utils.unescape_identifier(custom)] if custom else obj.path_resolve(path)
        return np.array(value, float).ravel()
    except (ValueError, TypeError, KeyError):
        return None


def default_value(obj: Any, path: str) -> Array:
    """What the NLA starts from, and what adds nothing in a Combine strip."""
    owner, custom, name = _parts(obj, path)
    if custom:
        settings = owner.id_properties_ui(bpy.utils.unescape_identifier(custom)).as_dict()
        return np.array(settings.get("default", 0), float).ravel()
    if name == "rotation_axis_angle":
        return np.zeros(4)
    rna = owner.bl_rna.properties[name]
    return np.array(rna.default_array if rna.is_array else rna.default, float).ravel()


def properties_at(obj: Any, curves: list[Any], paths: Iterable[str], frames: Array) -> Properties:
    """Channels without a curve stay as posed."""
    keyed, properties = by_channel(curves), {}
    for path in paths:
        if (posed := posed_value(obj, path)) is not None:
            properties[path] = values = np.tile(posed, (len(frames), 1))
            for index in range(len(posed)):
                if (curve := keyed.get((path, index))) is not None:
                    values[:, index] = values_at(curve, frames)
    return properties


def paths_of(curves: Iterable[Any]) -> list[str]:
    return list(dict.fromkeys(curve.data_path for curve in curves))


def is_quaternion(path: str) -> bool:
    return path.endswith("rotation_quaternion")


def difference(obj: Any, path: str, source: Array, result: Array) -> Array:
    """What Combine has to add to `source` to give `result`, by the shortest way."""
    if is_quaternion(path):
        source, result = (to_quaternions(values, "QUATERNION") for values in (source, result))
        turns = quat.continuous(quat.multiply(quat.inverse(source), result))
        return turns * np.sign(turns[np.abs(turns[:, 0]).argmax(), 0])
    owner, _, name = _parts(obj, path)
    if name in ("scale", "delta_scale"):
        return np.divide(result, source, out=np.ones_like(result), where=source != 0)
    if name == "rotation_euler":
        result = _nearest_euler(result, source, owner.rotation_mode)
    elif name == "rotation_axis_angle":
        result = _nearest_axis_angle(result, source)
    return result - source + default_value(obj, path)


def _wrapped(angles: Array, near: Array) -> Array:
    return angles + 2 * np.pi * np.round((near - angles) / (2 * np.pi))


def _nearest_euler(angles: Array, near: Array, order: str) -> Array:
    """Of the two sets of angles that give each rotation."""
    signs = np.where([axis == order[1] for axis in "XYZ"], -1, 1)
    first, second = _wrapped(angles, near), _wrapped(np.pi + signs * angles, near)
    return np.where((length(first - near) <= length(second - near))[:, None], first, second)


def _nearest_axis_angle(values: Array, near: Array) -> Array:
    values = values * np.where(dot(values[:, 1:], near[:, 1:]) < 0, -1, 1)[:, None]
    angles, sizes = _wrapped(values[:, 0], near[:, 0]), length(near[:, 1:])
    # Blender blends angle and axis apart, so the larger turn needs the longer axis.
    weights = np.clip((np.abs(angles) + SAME) / (np.abs(near[:, 0]) + SAME), *_AXIS_WEIGHTS)
    axes = unit(values[:, 1:]) * (weights * np.where(sizes > SAME, sizes, 1))[:, None]
    is_unturned = np.abs(np.sin(values[:, :1] / 2)) < SAME  # Then any axis will do.
    return np.c_[angles, np.where(is_unturned, near[:, 1:], axes)]


def departures(obj: Any, properties: Properties) -> dict[Channel, Array]:
    """The channels that leave their defaults. A quaternion's four go together."""
    channels: dict[Channel, Array] = {}
    for path, values in properties.items():
        default = default_value(obj, path)
        departs = np.abs(values - default) > SAME
        values = np.where(departs.any(axis=1, keepdims=True), values, default)
        keyed = departs.any(axis=0) | (is_quaternion(path) and departs.any())
        channels |= {(path, index): values[:, index] for index in np.flatnonzero(keyed).tolist()}
    return channels


def keyed_action(name: str, obj: Any, frames: Array, channels: dict[Channel, Array]) -> Any:
    """A new action. Where a channel holds still, only the ends of that stretch get keys."""
    action, holder = new_action(name, obj)
    for (path, index), values in channels.items():
        changes = np.diff(values) != 0
        needed = np.r_[True, changes] | np.r_[changes, True]
        set_keys(new_curve(holder, path, index), frames[needed], values[needed])
    return action
