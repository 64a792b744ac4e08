"""The stack of styles on an action: finding it, and its rows as presets and back."""

import json
from typing import Any
from uuid import uuid4

import numpy as np

from ...core.arrays import Array, smoothstep
from ...core.errors import MotionLoomError
from ...core.settings import settings_from
from ...core.style import Feature, LimitSettings, Preset, Style
from ...core.style.features import MEASURES
from ..bridge.action_edits import rename_bones, renamed_since
from ..bridge.actions import (
    assign_action,
    check_assignable,
    layered_action,
    scene_fps,
    shown_action,
)
from ..bridge.keyed_weights import copy_weight_keys, remove_row, weight_curve, weights_at
from ..bridge.layers.flattening import as_played
from ..bridge.rig import Rig
from ..bridge.saved_pose import restore_pose, save_pose
from ..common.layers import follow_layers
from ..common.list_operators import active_row
from ..common.operators import active_armature
from ..common.properties import batch_edit as batch_edit
from ..edit.fixes.lists import list_over, restore_unfixed_pose, unfixed

ON_BONE = "bone"
_CURVE_FIELDS = ("shape", "amount", "place", "width", "repeat", "cycles", "mirror")
_FADE_SECONDS = 0.5  # In which a style of a performance comes in, and goes out.


def styled_armature(obj: Any) -> Any:
    """The target rig once it plays something, since that is where results go."""
    target = obj.motionloom.target if obj else None
    return target if target and (shown_action(target) or performs(target)) else obj


def performs(obj: Any) -> bool:
    """Whether it plays its performance, or has one that is yet to be made."""
    performance = obj.motionloom.performance
    return bool(performance.beats) and performance.action in (None, shown_action(obj))


def performed_stack(scene: Any, obj: Any) -> Any:
    """The styles of its performance, if it has any. They lie on no action: Update plays them."""
    return next((s for s in scene.motionloom.stacks if s.performed and s.rig == obj), None)


def performed_weights(row: Any, first_frame: int) -> Array | float:
    """One weight, or one for each frame from the first until it changes no more."""
    curve = weight_curve(row)
    if not (curve or row.from_frame or row.until_frame):
        return float(row.weight)
    fade = _FADE_SECONDS * scene_fps(row.id_data)
    last = max(
        first_frame, row.from_frame + fade, row.until_frame, curve.range()[1] if curve else 0
    )
    frames = np.arange(first_frame, last + 1, dtype=float)
    weights = weights_at(row, frames)
    if row.from_frame > first_frame:
        weights = weights * smoothstep((frames - row.from_frame) / fade)
    if row.until_frame:
        weights = weights * smoothstep((row.until_frame - frames) / fade)
    return weights


def stack_of(scene: Any, obj: Any) -> Any:
    """The stack on the action that `obj` plays, if there is one."""
    if obj and performs(obj):
        return performed_stack(scene, obj)
    action = unfixed(obj) if obj else None
    stacks = scene.motionloom.stacks if action else ()
    return next((s for s in stacks if s.rig == obj and action in (s.source, s.live)), None)


def new_stack(scene: Any, obj: Any) -> Any:
    check_assignable(obj)
    if performs(obj):
        return new_performed_stack(scene, obj)
    if any(stack.live == unfixed(obj) for stack in scene.motionloom.stacks):
        raise MotionLoomError(
            f"{obj.name} plays another armature's live style. Bake that, or pick another action."
        )
    follow_layers(scene, obj)
    source = unfixed(obj)
    is_bare = source == shown_action(obj) != layered_action(obj)
    if is_bare and (played := as_played(scene, Rig(obj))) != source:
        assign_action(obj, source := played)
    with batch_edit():
        stack = scene.motionloom.stacks.add()
        stack.rig, stack.source = obj, source
        stack.frame_start, stack.frame_end = map(round, stack.source.frame_range)
    if fixes := list_over(obj, stack.source):
        restore_unfixed_pose(fixes)
    stack.pose = json.dumps(save_pose(obj))
    return stack


def new_performed_stack(scene: Any, obj: Any) -> Any:
    stack = scene.motionloom.stacks.add()
    stack.rig, stack.performed = obj, True
    stack.name = obj.motionloom.performance.styles = uuid4().hex  # A duplicate finds it by this.
    return stack


def copy_performed_stack(stack: Any, obj: Any) -> None:
    stacks = stack.id_data.motionloom.stacks
    number = list(stacks).index(stack)
    copy = new_performed_stack(stack.id_data, obj)
    copy.keep_timing = stacks[number].keep_timing  # Adding one may have moved the others.
    for row in stacks[number].styles:
        twin = copy.styles.add()
        fill_style(twin, style_of(row).preset)
        for name in ("preset", "weight", "mute", "top", "only", "from_frame", "until_frame"):
            setattr(twin, name, getattr(row, name))
        copy_weight_keys(row, twin)


def remove_stack(stack: Any) -> None:
    stacks = stack.id_data.motionloom.stacks
    remove_row(stacks, list(stacks).index(stack))


def restore_unstyled_pose(stack: Any) -> None:
    """A style may key channels that the source does not, and they have to be put back."""
    restore_pose(stack.rig, json.loads(stack.pose))


def follow_renamed_bones(stack: Any) -> None:
    """Blender renames a bone only in the actions that play, and the source does not."""
    posed, names = json.loads(stack.pose), stack.rig.pose.bones.keys()
    if list(posed) == names or len(posed) != len(names) or stack.source is None:
        return
    renamed = renamed_since(list(posed), stack.rig)
    rename_bones(stack.source, stack.rig, renamed)
    with batch_edit():
        for row in (row for style in stack.styles for row in style.features if row.bone in renamed):
            row.axes_of, row.bone = renamed.get(row.axes_of, ""), renamed[row.bone]
    stack.pose = json.dumps({renamed.get(name, name): values for name, values in posed.items()})


def fill_style(row: Any, preset: Preset) -> None:
    with batch_edit():
        row.name, row.tempo, row.liveliness = preset.name, preset.tempo, preset.liveliness
        row.features.clear()
        for feature in preset.features:
            add_feature(row, feature)
        row.active_feature = 0


def add_feature(style: Any, feature: Feature) -> None:
    with batch_edit():
        row = style.features.add()
        row.part = feature.part or ON_BONE
        for name in (*_CURVE_FIELDS, "direction", "bone", "channel", "order", "role", "axes"):
            if (value := getattr(feature, name)) or name in _CURVE_FIELDS:
                setattr(row, name, value)
        row.axes_of = feature.bone
        style.active_feature = len(style.features) - 1


def feature_of(row: Any) -> Feature:
    fields = {name: getattr(row, name) for name in _CURVE_FIELDS}
    if row.part != ON_BONE:
        return Feature(
            part=row.part, direction=row.direction * (row.part not in MEASURES), **fields
        )
    if not row.bone:
        raise MotionLoomError("it names no bone. Pick one.")
    if row.axes_of == row.bone:
        fields |= {"role": row.role, "axes": row.axes[:] if any(row.axes) else ()}
    return Feature(bone=row.bone, channel=row.channel, order=row.order, **fields)


def style_of(row: Any) -> Style:
    """At the weight that its slider shows."""
    features = []
    for number, feature_row in enumerate(row.features, 1):
        try:
            features.append(feature_of(feature_row))
        except MotionLoomError as error:
            raise MotionLoomError(f"{row.name}, feature {number}: {error}") from None
    preset = Preset(
        name=row.name, features=tuple(features), tempo=row.tempo, liveliness=row.liveliness
    )
    return Style(preset, row.weight, settings_from(LimitSettings, row))


def current_stack(context: Any) -> Any:
    return stack_of(context.scene, styled_armature(active_armature(context)))


def active_style(stack: Any) -> Any:
    rows = stack.styles if stack else ()
    return rows[max(0, min(stack.active_style, len(rows) - 1))] if rows else None


def active_feature(stack: Any) -> Any:
    style = active_style(stack)
    return active_row(style.features, style.active_feature) if style else None
