"""Actions across Blender's versions: slots came in 4.4, and 5.0 removed `Action.fcurves`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ...core.errors import MotionLoomError
from .fcurves import split_path
from .saved_pose import TRANSFORMS, reset_to_rest, restore_pose, save_pose
from .scene.clock import extend_frame_range as extend_frame_range
from .scene.clock import set_frame as set_frame
from .scene.overrides import check_not_linked, make_editable
from .scene.placement import basis_values, revealed, standing_matrix, world_matrix
from .scene.stack import heard_action, make_heard, playing_strips, top_strip, within

HAS_SLOTS = bpy.app.version >= (4, 4)
_SAME_RATE = 1e-5
# On an action that moves its object: the world matrix that it started from, and then, unless the
# file is an older one, its own matrix.
HOME_MATRIX = "motionloom_home"
LAYERED = "motionloom_layered"  # On a layer's action: one that holds it with all that is under it.
PARTIAL = "motionloom_partial"  # On an action whose unkeyed bones are meant to be at rest.


def scene_fps(scene: Any) -> float:
    return float(scene.render.fps / scene.render.fps_base)


def key_spacing(scene: Any, fps: float) -> float:
    """The scene's frames for each of a clip's. A scene keeps its rate in single precision."""
    spacing = scene_fps(scene) / fps
    return 1.0 if abs(spacing - 1) < _SAME_RATE else spacing


def set_scene_fps(scene: Any, fps: float) -> None:
    scene.render.fps = max(1, round(fps))
    scene.render.fps_base = scene.render.fps / fps


def active_action(obj: Any) -> Any:
    return obj.animation_data.action if obj.animation_data else None


def shown_action(obj: Any) -> Any:
    """The active action, or else that of the top NLA strip. A layer stands for all that plays."""
    return heard_action(obj) or layered_action(obj) or top_action(obj)


def top_action(obj: Any) -> Any:
    """That of the last strip on the highest track, if it plays."""
    return (strip := top_strip(obj)) and strip.action


def layered_action(obj: Any) -> Any:
    """If the top strip is a layer: the action that holds it together with what is under it."""
    top = top_action(obj)
    return top and top.get(LAYERED)


def _strips_by_rank(obj: Any) -> list[Any]:
    """Those that play come first, from the top down."""
    tracks = obj.animation_data.nla_tracks if obj.animation_data else ()
    playing = playing_strips(obj)
    strips = [strip for track in reversed(tracks) for strip in track.strips]
    return sorted(strips, key=lambda strip: strip not in playing)


def scene_frame(obj: Any, action: Any, frame: float) -> float:
    """When `frame` of `action` is first shown: a strip may have moved or scaled it."""
    data = obj.animation_data
    if data is None or (heard_action(obj) == action and not data.use_tweak_mode):
        return frame
    for strip in _strips_by_rank(obj):
        if strip.action == action:
            into = frame - strip.action_frame_start
            into = strip.action_frame_end - frame if strip.use_reverse else into
            return float(strip.frame_start + into * strip.scale)
    return frame


def _home_basis(obj: Any) -> Any:
    """Its own matrix without the travel that we baked onto it; None if there is no such travel."""
    action = shown_action(obj)
    if action is None or HOME_MATRIX not in action:
        return None
    world, *own = map(Matrix, np.reshape(action[HOME_MATRIX], (-1, 4, 4)).tolist())
    if own or not (obj.parent or obj.constraints):
        return own[0] if own else world
    return obj.matrix_basis @ world_matrix(obj).inverted_safe() @ world


def home_basis(obj: Any) -> Any:
    return _home_basis(obj) or obj.matrix_basis


def home_matrix(obj: Any) -> Any:
    """Where the object stands, leaving aside travel that we baked onto it."""
    return standing_matrix(obj, _home_basis(obj))


def _channelbags(action: Any) -> list[Any]:
    return [bag for layer in action.layers for strip in layer.strips for bag in strip.channelbags]


def channelbag_for(action: Any, obj: Any) -> Any:
    """The channels of the slot that `obj` plays, or else of the one that fits it best."""
    if len(bags := _channelbags(action)) < 2:
        return bags[0] if bags else None
    players = within(_strips_by_rank(obj))
    if obj.animation_data:
        players.insert(0 if heard_action(obj) else len(players), obj.animation_data)
    playing = next((p.action_slot for p in players if p.action == action and p.action_slot), None)

    # A copy of the action that plays has a slot of the same name.
    usual = next((p.action_slot.identifier for p in players if p.action_slot), None)

    def fit(bag: Any) -> tuple[bool, ...]:
        keys_bones = any(curve.data_path.startswith("pose.bones") for curve in bag.fcurves)
        is_usual = bag.slot.identifier == usual
        return bag.slot == playing, keys_bones, is_usual, bag.slot.name_display == obj.name

    return max(bags, key=fit)


def curve_holder(action: Any, obj: Any) -> Any:
    """What holds the `fcurves` with which `action` animates `obj`, if anything."""
    return channelbag_for(action, obj) if HAS_SLOTS else action


def curves_of(action: Any, obj: Any) -> list[Any]:
    owner = curve_holder(action, obj)
    return list(owner.fcurves) if owner else []


def all_curves(action: Any) -> list[Any]:
    """Of all its slots."""
    holders = _channelbags(action) if HAS_SLOTS else [action]
    return [curve for holder in holders for curve in holder.fcurves]


def new_action(name: str, obj: Any) -> tuple[Any, Any]:
    """An empty action for `obj`, and the holder of its `fcurves` and `groups`."""
    action = bpy.data.actions.new(name)
    action.use_fake_user = True  # Or it is lost on saving once another action plays.
    if not HAS_SLOTS:
        action.id_root = "OBJECT"
        return action, action
    slot = action.slots.new("OBJECT", obj.name)
    strip = action.layers.new("Layer").strips.new(type="KEYFRAME")
    return action, strip.channelbag(slot, ensure=True)


def check_assignable(obj: Any) -> None:
    check_not_linked(obj)
    make_editable(obj)
    _check_playable(obj)


def _check_playable(obj: Any) -> None:
    if obj.animation_data and obj.animation_data.use_tweak_mode:
        raise MotionLoomError(f"{obj.name} is tweaking an NLA strip. Press Tab in the NLA editor.")


def _set_action(obj: Any, action: Any) -> None:
    data = obj.animation_data or obj.animation_data_create()
    bag = channelbag_for(action, obj) if HAS_SLOTS and action else None
    if (basis := _home_basis(obj)) is not None:
        for name, values in basis_values(obj, np.array([basis], float)).items():
            setattr(obj, name, values[0])
    data.action = action
    if bag:
        data.action_slot = bag.slot


def assign_action(obj: Any, action: Any) -> None:
    """Make `obj` play `action` as it is keyed. The action before it is kept in the file."""
    swap_action(obj, action)
    if active_action(obj):
        make_heard(obj, obj.animation_data)


def swap_action(obj: Any, action: Any) -> None:
    """`action` takes the active one's place in the NLA stack, with its influence and blending."""
    check_assignable(obj)
    previous = active_action(obj)
    rest_bones_left_posed(obj, action)
    _set_action(obj, None if action == layered_action(obj) else action)  # The strips play that.
    if previous and not previous.users:
        previous.use_fake_user = True


def rest_bones_left_posed(obj: Any, action: Any) -> None:
    """Blender leaves a bone as the last action posed it, unless `action` keys it too."""
    previous = active_action(obj)
    if action and previous and PARTIAL in action:
        paths = [{curve.data_path for curve in curves_of(one, obj)} for one in (previous, action)]
        keyed = {split_path(path)[0] for path in paths[1]}
        reset_to_rest(obj, (row for row in map(split_path, paths[0]) if row[0] not in keyed))


@contextmanager
def playing_alone(obj: Any, action: Any, scene: Any) -> Iterator[None]:
    """`obj` plays only `action`; afterwards its animation, pose and the frame are as before."""
    _check_playable(obj)
    had_data = obj.animation_data is not None
    data = obj.animation_data or obj.animation_data_create()
    overrides = {"use_nla": False, "action_influence": 1.0, "action_blend_type": "REPLACE"}
    saved = [(data, name, getattr(data, name)) for name in overrides]
    saved.append((obj.data, "pose_position", obj.data.pose_position))
    saved += [(obj, name, getattr(obj, name)[:]) for name in TRANSFORMS]
    pose = save_pose(obj)
    old_action, old_slot = data.action, data.action_slot if HAS_SLOTS else None
    frame, subframe = scene.frame_current, scene.frame_subframe
    try:
        _set_action(obj, action)
        for name, value in overrides.items():
            setattr(data, name, value)
        obj.data.pose_position = "POSE"
        with revealed(obj):
            yield
    finally:
        data.action = old_action
        if old_slot:
            data.action_slot = old_slot
        for owner, name, value in saved:
            setattr(owner, name, value)
        restore_pose(obj, pose)
        if not had_data:
            obj.animation_data_clear()
        scene.frame_set(frame, subframe=subframe)


def keep_in_file(*actions: Any) -> None:
    """Blender drops an action that nothing uses when it saves."""
    for action in actions:
        if action and not action.library:
            action.use_fake_user = True
