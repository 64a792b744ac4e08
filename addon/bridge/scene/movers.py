"""What moves an object or its bones, other than the action that it plays."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import bpy
import numpy as np

from ..fcurves import Channel, channel_of, split_path
from ..saved_pose import TRANSFORMS
from .stack import curves_played_by, heard_action, playing_strips, within

_NOT_PLAYED = (
    *("active", "show_expanded", "is_valid", "error_location", "error_rotation", "rna_type"),
    *("is_override_data", "select", "set_inverse_pending"),
)
_SWITCH = ("mute", "enabled")  # One value under two names.
_DECIMALS = 5


def is_placing(path: str) -> bool:
    """Whether this is a transform of the object itself."""
    return path.removeprefix("delta_") in TRANSFORMS


def _constraints(obj: Any) -> list[Any]:
    bones = obj.pose.bones if obj.pose else ()
    return [*obj.constraints, *(c for bone in bones for c in bone.constraints)]


def _drivers(block: Any) -> list[Any]:
    data = getattr(block, "animation_data", None)
    return [curve for curve in data.drivers if not curve.mute] if data else []


def _sources(driver: Any) -> list[Any]:
    return [target for variable in driver.driver.variables for target in variable.targets]


def movers_of(obj: Any) -> list[Any]:
    """It, and every object that carries it along: parents and what constraints and drivers read."""
    movers = [obj]
    for mover in movers:
        holders = [h for c in _constraints(mover) for h in (c, *getattr(c, "targets", ()))]
        others = [getattr(h, name, None) for h in holders for name in ("target", "pole_target")]
        others += [source.id for driver in _drivers(mover) for source in _sources(driver)]
        for other in dict.fromkeys([mover.parent, *others]):
            if isinstance(other, bpy.types.Object) and other not in movers:
                movers.append(other)
    return movers


def players_of(block: Any) -> list[Any]:
    """Its animation data if the active action plays, and its playing strips."""
    if not getattr(block, "animation_data", None):
        return []
    active = [block.animation_data] if heard_action(block) else []
    return active + [strip for strip in within(playing_strips(block)) if strip.action]


def _keyed_channels(obj: Any) -> set[Channel]:
    return {channel_of(curve) for player in players_of(obj) for curve in curves_played_by(player)}


def is_driven(obj: Any) -> bool:
    return any(is_placing(curve.data_path) for curve in _drivers(obj))


def is_carried(obj: Any) -> bool:
    """Whether anything but its own keys may move the object from frame to frame."""
    if obj.constraints or obj.rigid_body or is_driven(obj):
        return True
    if (parent := obj.parent) is None:
        return False
    if obj.parent_type not in ("OBJECT", "ARMATURE") or getattr(parent.data, "use_path", False):
        return True
    return is_carried(parent) or any(is_placing(path) for path, _ in _keyed_channels(parent))


@cache
def _fields(kind: Any) -> list[tuple[str, bool]]:
    """The names of a class's plain values, and whether each is an array."""
    return [
        (field.identifier, getattr(field, "is_array", False))
        for field in kind.bl_rna.properties
        if field.type != "COLLECTION" and field.identifier not in _NOT_PLAYED
    ]


def settings_of(group: Any, without: Any = ()) -> list[Any]:
    """The plain values of a modifier, a constraint or a strip, and the names of its targets."""
    kind: Any = type(group)
    values = []
    for name, is_array in _fields(kind):
        value = None if name in without else getattr(group, name)
        if isinstance(value, bpy.types.bpy_struct):
            value = getattr(value, "name", None)
        values.append(np.array(value).tolist() if is_array else value)
    return values


def modifiers_of(curves: list[Any]) -> list[Any]:
    """What shapes these curves beyond their keys. Nothing, if they are plain."""
    return [
        (
            channel_of(curve),
            curve.extrapolation,
            list(map(settings_of, curve.modifiers)),
            [settings_of(p) for m in curve.modifiers for p in getattr(m, "control_points", ())],
        )
        for curve in curves
        if curve.modifiers or curve.extrapolation != "CONSTANT"
    ]


def _rules_of(obj: Any, animated: set[Channel]) -> list[Any]:
    """Its constraints and drivers, without the values that change with the frame."""
    varying: dict[str, set[str]] = {}
    for path in (path for path, _ in animated if "constraints[" in path):
        owner, _, name = path.rpartition(".")
        varying.setdefault(owner, set()).update(_SWITCH if name in _SWITCH else [name])
    rules: list[Any] = []
    for bone in (obj, *(obj.pose.bones if obj.pose else ())):
        for constraint in bone.constraints:
            prefix = "" if bone == obj else f"{bone.path_from_id()}."
            path = f'{prefix}constraints["{bpy.utils.escape_identifier(constraint.name)}"]'
            targets = list(map(settings_of, getattr(constraint, "targets", ())))
            is_switched = any(owner.startswith(f"{path}.targets") for owner in varying)
            own = settings_of(constraint, varying.get(path, ()))
            rules.append((path, own, None if is_switched else targets))
    for curve in _drivers(obj):
        sources = list(map(settings_of, _sources(curve)))
        rules.append((channel_of(curve), curve.driver.type, curve.driver.expression, sources))
    return rules


def _unkeyed_values(obj: Any, animated: set[Channel]) -> list[Any]:
    values: list[Any] = [np.array(obj.matrix_parent_inverse).tolist(), obj.parent_bone]
    for owner in (obj, *(obj.pose.bones if obj.pose else ())):
        for name in TRANSFORMS:
            path, posed = owner.path_from_id(name), enumerate(getattr(owner, name))
            values += [round(value, _DECIMALS) for i, value in posed if (path, i) not in animated]
    named = {split_path(path)[1] for path, _ in animated}
    return values + [
        (key, value)
        for key, value in obj.items()
        if isinstance(value, int | float) and f'["{key}"]' not in named
    ]


def setup_of(obj: Any, keyed: Iterable[Channel]) -> tuple[list[Any], list[tuple[Any, Any]]]:
    """All but keys that decides how `obj` plays curves of the `keyed` channels, on any frame.

    Also the other objects' actions that have a part in it, each with its object. Both are empty
    for a plain rig that nothing carries.
    """
    carried = is_carried(obj)
    if not (carried or _drivers(obj) or _constraints(obj)):
        return [], []
    movers, facts, actions = movers_of(obj), [], []
    if not carried:  # Where a parent stands is only where the rig stands.
        above = obj
        while (above := above.parent) in movers:
            movers.remove(above)
    for mover in movers:
        animated = _keyed_channels(mover) | set(map(channel_of, _drivers(mover)))
        facts += _rules_of(mover, animated.union(keyed) if mover == obj else animated)
        if mover != obj:
            players = players_of(mover)
            strips = [player for player in players if player != mover.animation_data]
            facts += [settings_of(strip, ("influence", "strip_time")) for strip in strips]
            facts += [modifiers_of(curves_played_by(player)) for player in players]
            facts.append(_unkeyed_values(mover, animated))
            actions += [(mover, player.action) for player in players]
    return facts, actions
