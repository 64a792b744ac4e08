"""What the animator has posed since the frame was shown.

A channel without keys has no other value to be compared with, and neither has one that auto-keying
has just keyed. So the active character's pose is remembered whenever the frame changes.
"""

from typing import Any

import bpy

from ...bridge.actions import shown_action
from ...bridge.fixes.channels import (
    Snapshot,
    Values,
    at_rest,
    driven_channels,
    has_effect,
    present_value,
    set_values,
    snapshot_of,
    values_in,
)
from ...bridge.fixes.edits import SAME_VALUE, take_back_key
from ...bridge.fixes.motion import sounding_curves
from ...bridge.fixes.written import written_in

_remembered: dict[tuple[int, int, float], Snapshot] = {}
_before_fixing: dict[tuple[int, int, float], Snapshot] = {}


def _moment(scene: Any, obj: Any) -> tuple[int, int, float]:
    action = shown_action(obj)
    return obj.session_uid, action.session_uid if action else 0, scene.frame_current_final


def remember(scene: Any, only_if_new: bool = False) -> None:
    active = bpy.context.view_layer.objects.active
    obj = active and (active if active.type == "ARMATURE" else active.find_armature())
    if not obj or not obj.pose or obj.mode == "EDIT":
        return
    if not (only_if_new and _moment(scene, obj) in _remembered):
        _remembered.clear()
        _remembered[_moment(scene, obj)] = snapshot_of(obj)


def forget() -> None:
    _remembered.clear()


def recall_after_undo(scene: Any) -> None:
    """Undoing Fix Pose brings back the pose, and with it what that pose was made from."""
    obj = bpy.context.view_layer.objects.active
    if obj and obj.pose and _moment(scene, obj) in _before_fixing:
        _remembered.clear()
        _remembered.update(_before_fixing)


def take_posed(scene: Any, obj: Any, time: float, is_live: bool) -> Values:
    """The values that differ from what its action shows at `time`. They are put back.

    A key that has just been set there is taken back too, unless the action's record tells of it.
    """
    action, now = shown_action(obj), snapshot_of(obj)
    _before_fixing.clear()
    _before_fixing.update({} if is_live else _remembered)
    then = _remembered.get(_moment(scene, obj))
    then = then if then and then.bones == now.bones else None
    earlier, written = values_in(then or now), written_in(action) if is_live else None
    curves, driven, posed, usual = sounding_curves(action, obj), driven_channels(obj), {}, {}
    for channel in {**values_in(now), **earlier, **curves}.keys() - driven:
        if not has_effect(obj, channel) or (value := present_value(obj, channel)) is None:
            continue
        curve = curves.get(channel)
        before = earlier.get(channel, at_rest(channel) if channel[0].startswith("pose") else None)
        before = then.of_object.get(channel, before) if then else before
        is_changed = before is not None and abs(value - before) > SAME_VALUE
        keyed = type(value)(curve.evaluate(time)) if curve else value
        if curve is not None and abs(value - keyed) > SAME_VALUE:
            if is_changed or then is None or before is None:  # Or else a layer has its say.
                posed[channel], usual[channel] = value, keyed
        elif is_changed and before is not None:
            is_recorded = written is not None and channel in written.tables
            if curve is None or (
                not is_recorded and take_back_key(action, obj, curve, time, before)
            ):
                posed[channel], usual[channel] = value, before
    set_values(obj, usual)
    if posed:
        action.update_tag()
    return posed
