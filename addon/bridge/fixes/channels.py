"""The present values of all that an animator can pose on an armature."""

from typing import Any, NamedTuple

import bpy
import numpy as np

from ....core.arrays import Array
from ..fcurves import Channel, channel_of, split_path
from ..rotation_modes import rotation_property
from ..saved_pose import TRANSFORMS

_WIDTHS = dict(zip(TRANSFORMS, (3, 4, 3, 4, 3), strict=True))
_ONES = (("rotation_quaternion", 0), ("rotation_axis_angle", 2))

Values = dict[Channel, float]


class Snapshot(NamedTuple):
    """Quick enough to take on every change of frame."""

    bones: list[str]
    transforms: dict[str, Array]
    switches: dict[tuple[str, str], float]
    """By bone and name."""
    of_object: Values


def snapshot_of(obj: Any) -> Snapshot:
    bones, transforms = obj.pose.bones, {}
    for name, width in _WIDTHS.items():
        transforms[name] = np.empty((len(bones), width), np.float32)
        bones.foreach_get(name, transforms[name].ravel())
    switches = {
        (bone.name, key): value
        for bone in bones
        for key, value in bone.items()
        if isinstance(value, int | float)
    }
    of_object = {(n, i): value for n in TRANSFORMS for i, value in enumerate(getattr(obj, n))}
    return Snapshot(bones.keys(), transforms, switches, of_object)


def _switch_channel(bone: str, key: str) -> Channel:
    escape = bpy.utils.escape_identifier
    return f'pose.bones["{escape(bone)}"]["{escape(key)}"]', 0


def bone_channels(bone: str, name: str) -> list[Channel]:
    path = f'pose.bones["{bpy.utils.escape_identifier(bone)}"].{name}'
    return [(path, index) for index in range(_WIDTHS[name])]


def at_rest(channel: Channel) -> float | None:
    """None for what is no transform."""
    name = split_path(channel[0])[1]
    return float(name == "scale" or (name, channel[1]) in _ONES) if name in _WIDTHS else None


def values_in(snapshot: Snapshot) -> Values:
    """The bones' switches, and those of their transforms that are not at rest."""
    values = {_switch_channel(*name): value for name, value in snapshot.switches.items()}
    for name, columns in snapshot.transforms.items():
        rest = [at_rest((name, index)) for index in range(_WIDTHS[name])]
        for bone in np.flatnonzero((columns != rest).any(axis=1)):
            channels = bone_channels(snapshot.bones[bone], name)
            values.update(zip(channels, columns[bone].tolist(), strict=True))
    return values


def driven_channels(obj: Any) -> set[Channel]:
    return set(map(channel_of, obj.animation_data.drivers if obj.animation_data else ()))


def _custom_property(obj: Any, path: str) -> tuple[Any, str]:
    """Its owner and its name."""
    owner, _, key = path.removesuffix('"]').rpartition('["')
    return obj.path_resolve(owner) if owner else obj, bpy.utils.unescape_identifier(key)


def present_value(obj: Any, channel: Channel) -> float | None:
    """None for what the rig does not have, or what is no number."""
    path, index = channel
    try:
        value = obj.path_resolve(path)
        if isinstance(value, str) and path.endswith('"]'):  # A menu, such as Rigify's IK Parent.
            owner, key = _custom_property(obj, path)
            value = owner[key]
        value = value[index] if hasattr(value, "__len__") else value
    except (ValueError, IndexError, KeyError, TypeError):
        return None
    return value if isinstance(value, int | float) else None


def has_effect(obj: Any, channel: Channel) -> bool:
    """The rotation of another mode has none."""
    bone, name = split_path(channel[0])
    owner = obj.pose.bones.get(bone) if bone else obj
    if owner is None or present_value(obj, channel) is None:
        return False
    return not name.startswith("rotation_") or name == rotation_property(owner.rotation_mode)


def set_values(obj: Any, values: Values) -> None:
    for (path, index), value in values.items():
        if (present := present_value(obj, (path, index))) is None or present == value:
            continue
        value = type(present)(value)
        if hasattr(vector := obj.path_resolve(path), "__len__") and not isinstance(vector, str):
            vector[index] = value
        elif path.endswith('"]'):
            holder, key = _custom_property(obj, path)
            holder[key] = value
        else:
            owner, _, name = path.rpartition(".")
            setattr(obj.path_resolve(owner) if owner else obj, name, value)
        obj.update_tag()


def listed(values: dict[Channel, Any]) -> list[list[Any]]:
    """For JSON."""
    return [[*channel, value] for channel, value in values.items()]


def unlisted(rows: list[list[Any]]) -> dict[Channel, Any]:
    return {(path, index): value for path, index, value in rows}
