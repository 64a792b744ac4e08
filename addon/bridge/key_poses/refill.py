"""Reading an action's poses, and writing the motion between them into a copy of it."""

from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import Array, length
from ....core.body.body_map import body_map
from ....core.jobs import Job
from ....core.motion import quaternions as quat
from ....core.motion.clip import Clip
from ....core.motion.filters import interpolate
from ....core.motion.kinematics import world_positions
from ....core.motion.sampling import whole_rate
from ....core.playback.inbetween.carriers import keyed_travel
from .. import rigify
from ..actions import curve_holder, scene_fps
from ..bake import bone_poses
from ..fcurves import (
    Channel,
    by_channel,
    interpolations,
    is_among,
    is_pose_curve,
    keys_of,
    new_curve,
    property_values,
    set_keys,
    split_path,
)
from ..posing.carrying import moved
from ..posing.controls import (
    SETTLING_SECONDS,
    UNCHANGED,
    carrying_bones,
    eased_through,
    fade_between,
    with_controls_following,
)
from ..read import curves_suffice, playing_curves, reading_frames
from ..rig import Rig, rotation_of
from ..rotation_modes import from_quaternions, rotation_property, to_quaternions
from .timing import Timing

SAME_POSE = 2e-3  # Leg lengths. Two poses in a row whose joints are all closer are a hold.
_SAME_SCALE = 1e-5
_CONSTANT = 0  # BEZT_IPO_CONST


class KeyPoses(NamedTuple):
    """An action as it was read."""

    action: Any
    timing: Timing
    clip: Clip
    worlds: Array
    """(frames or 1, 4, 4): the object's matrices."""


def reading_poses(context: Any, rig: Rig, action: Any, timing: Timing) -> Job[KeyPoses]:
    """The frames of a hold count as kept."""
    fps = whole_rate(scene_fps(context.scene) / timing.step)
    clip, worlds = yield from reading_frames(context, rig, action, timing.frames, fps)
    kept, body = timing.kept.copy(), body_map(clip.skeleton)
    positions = world_positions(clip, body.major.tolist())
    for start, end in _gaps(kept) if timing.bone_keys else ():
        if length(positions[start : end + 1] - positions[start]).max() < SAME_POSE * body.size:
            kept[start:end] = True
    return KeyPoses(action, timing._replace(kept=kept), clip, worlds)


def _gaps(kept: Array) -> list[tuple[int, int]]:
    """The kept frame before each gap, and the one after it."""
    known = np.flatnonzero(kept)
    return [(known[gap], known[gap + 1]) for gap in np.flatnonzero(np.diff(known) > 1)]


def filled_copy(rig: Rig, poses: KeyPoses, filled: Clip) -> Any:
    """A copy of the action that plays `filled`. What that does not move keeps its curves.

    In kept frames every channel has the source's value, so any rig gives the same pose there.
    """
    timing, curves = poses.timing, by_channel(playing_curves(rig, poses.action))
    filled = with_controls_following(rig, filled, timing.kept)
    values, worlds = _object_travel(rig, poses, curves)
    switches = _switches(rig, curves)
    switched = {c for path, _ in switches for c in rigify.switched_controls(split_path(path)[0])}
    unmoved = set() if rig.is_rigify else _unmoved_bones(poses.clip, filled)
    if values:
        unmoved -= {rig.skeleton.names[root] for root in rig.skeleton.roots}
    carrying = carrying_bones(rig)
    stretched = _stretches(rig, curves)
    plain = is_plain(rig, poses.action) and np.array_equal(timing.frames, timing.keyed)
    kept = _kept_keys(timing)
    clip = _on_resting_object(rig, filled, worlds)
    for bone, rotations, locations, _ in bone_poses(rig, clip, warn_of_misses=not stretched):
        turning = rotation_property(bone.rotation_mode)
        names = [turning] if bone.bone.use_connect else ["location", turning]
        exact = _exact_frames(bone, timing, kept, curves, bone.name in carrying)
        if bone.name in unmoved or (exact.all() and bone.name not in switched):
            # Without keys it would keep the pose of the action played before.
            values |= {
                (bone.path_from_id(name), index): np.full(len(timing.keyed), value)
                for name in names
                for index, value in enumerate(getattr(bone, name))
                if (bone.path_from_id(name), index) not in curves
            }
            continue
        on_poses_only = np.array_equal(exact, kept)
        # Rigify has several ways to one pose. The animator's is needed only beside their keys.
        settles = rig.is_rigify and on_poses_only
        reach = SETTLING_SECONDS * filled.fps * timing.step if settles else np.inf
        for name in names:
            made = _at_keys(rotations if name == turning else locations, timing, name == turning)
            if bone.name not in switched and not (plain and on_poses_only):
                made = _through_source(bone, name, made, curves, timing.keyed, exact, reach)
            if name == turning:
                made = from_quaternions(made, bone.rotation_mode)
            path = bone.path_from_id(name)
            values |= {(path, index): column for index, column in enumerate(made.T)}
    values |= {channel: np.full(len(timing.keyed), value) for channel, value in switches.items()}
    return _copy_with(poses.action, rig.obj, timing.keyed, values)


def is_plain(rig: Rig, action: Any) -> bool:
    """Whether nothing but turns and moves of bones makes its poses, so that baking is exact."""
    curves = playing_curves(rig, action)
    return curves_suffice(rig, curves) and not _stretches(rig, by_channel(curves))


def _stretches(rig: Rig, curves: dict[Channel, Any]) -> bool:
    """Keying a whole character keys the scale too, which mostly stays at 1."""
    scales = [keys_of(curve)[:, 1] for (path, _), curve in curves.items() if path.endswith("scale")]
    posed = np.ravel([bone.scale for bone in rig.bones])
    return bool(np.abs(np.concatenate([posed, *scales]) - 1).max() > _SAME_SCALE)


def _unmoved_bones(source: Clip, filled: Clip) -> set[str]:
    turns = length(quat.difference(filled.rotations, source.rotations))
    changes = np.maximum(turns, length(filled.translations - source.translations)).max(axis=0)
    return {source.skeleton.names[joint] for joint in np.flatnonzero(changes < UNCHANGED)}


def _switches(rig: Rig, curves: dict[Channel, Any]) -> dict[Channel, int]:
    """Rigify's controls are keyed in the root's space, where the source has them in another."""
    switches = {}
    for bone, name, wanted in rigify.space_switches(rig.obj) if rig.is_rigify else ():
        channel = f'{bone.path_from_id()}["{name}"]', 0
        if np.any((keys_of(curves[channel])[:, 1] if channel in curves else bone[name]) != wanted):
            switches[channel] = wanted
    return switches


def _at_keys(values: Array, timing: Timing, rotations: bool) -> Array:
    """From the clip's frames to those that are keyed."""
    if np.array_equal(timing.frames, timing.keyed):
        return values
    places = np.interp(timing.keyed, timing.frames, np.arange(len(values)))
    if not rotations:
        return interpolate(values, places)
    return to_quaternions(interpolate(quat.continuous(values), places), "QUATERNION")


def _is_stepped(curve: Any) -> bool:
    return bool((interpolations(curve)[:-1] == _CONSTANT).any())


def _kept_keys(timing: Timing) -> Array:
    """For each keyed frame, whether it is kept or lies between two neighbours that are."""
    shares = np.interp(timing.keyed, timing.frames, timing.kept.astype(float))
    return (shares == 1) | is_among(timing.keyed, timing.frames[timing.kept])


def _exact_frames(
    bone: Any, timing: Timing, exact: Array, curves: dict[Channel, Any], carries: bool
) -> Array:
    """For each keyed frame, whether the bone plays as in the source, as it does in `exact`.

    In a gap where an arm, a head or a tail has keys of its own, the animator has animated it.
    """
    if bone.name not in timing.bone_keys:
        return exact
    extra = is_among(timing.keyed, timing.bone_keys[bone.name]) & ~exact
    if carries or not extra.any():
        return exact | extra
    path = bone.path_from_id()
    if any(_is_stepped(curve) for (of, _), curve in curves.items() if of.startswith(path)):
        return exact | extra
    gap = np.cumsum(exact)
    return exact | np.isin(gap, gap[extra])


def _through_source(
    bone: Any,
    name: str,
    made: Array,
    curves: dict[Channel, Any],
    frames: Array,
    exact: Array,
    reach: float,
) -> Array:
    """`made` with the source's values in the `exact` frames."""
    source = property_values(bone, name, curves, frames[exact])
    if rotations := name != "location":
        source = to_quaternions(source, bone.rotation_mode)
    return eased_through(made, source, frames, exact, reach, rotations)


def _object_travel(
    rig: Rig, poses: KeyPoses, curves: dict[Channel, Any]
) -> tuple[dict[Channel, Array], Array]:
    """The object keeps its curves, unless they are stepped: then new ones, and its new matrices."""
    obj, timing, mode = rig.obj, poses.timing, rig.obj.rotation_mode
    moving = [c for (path, _), c in curves.items() if "." not in path and is_pose_curve(c)]
    if not any(map(_is_stepped, moving)):
        return {}, poses.worlds
    turning, frames, kept = rotation_property(mode), timing.frames, timing.kept
    places = property_values(obj, "location", curves, frames)
    angles = property_values(obj, turning, curves, frames)
    turns = to_quaternions(angles, mode)
    new_places = fade_between(places[kept], frames[kept], frames)
    if turning == "rotation_euler":  # Only these can hold whole turns.
        new_turns = to_quaternions(fade_between(angles[kept], frames[kept], frames), mode)
    else:
        new_turns = fade_between(turns[kept], frames[kept], frames, rotations=True)
    scales = property_values(obj, "scale", curves, frames)
    old, new = np.tile(np.eye(4), (2, len(frames), 1, 1))
    for basis, turn, place in ((old, turns, places), (new, new_turns, new_places)):
        basis[:, :3, :3], basis[:, :3, 3] = quat.to_matrix(turn) * scales[:, None], place
    columns = {
        "location": _at_keys(new_places, timing, False),
        turning: from_quaternions(_at_keys(new_turns, timing, True), mode),
    }
    values = {(name, i): part for name in columns for i, part in enumerate(columns[name].T)}
    return values, poses.worlds @ np.linalg.pinv(old) @ new


def travel_of(rig: Rig, poses: KeyPoses) -> Array | None:
    """(frames, 3): where the root bone or the object takes the body. None for dense motion."""
    if not poses.timing.bone_keys:
        return None
    worlds = _object_travel(rig, poses, by_channel(playing_curves(rig, poses.action)))[1]
    clip = poses.clip
    if worlds is not poses.worlds:
        clip = moved(clip, worlds @ np.linalg.pinv(poses.worlds))
    return keyed_travel(clip, rotation_of(worlds[:, :3, :3]), worlds[:, :3, 3])


def _on_resting_object(rig: Rig, clip: Clip, worlds: Array) -> Clip:
    """`clip` less the object's own motion, which the result still has."""
    if np.allclose(worlds, rig.matrix, atol=UNCHANGED):
        return clip
    return moved(clip, rig.matrix @ np.linalg.pinv(worlds))


def _copy_with(source: Any, obj: Any, frames: Array, values: dict[Channel, Array]) -> Any:
    action = source.copy()
    action.use_fake_user = True
    holder = curve_holder(action, obj)
    for curve in list(holder.fcurves):
        if curve.mute or (curve.group and curve.group.mute):
            holder.fcurves.remove(curve)
    for group in holder.groups:
        group.mute = False
    curves = by_channel(holder.fcurves)
    cyclic = any(m.type == "CYCLES" for curve in curves.values() for m in curve.modifiers)
    for channel, column in values.items():
        if (curve := curves.get(channel)) is None:
            curve = new_curve(holder, *channel)
            if cyclic:
                curve.modifiers.new("CYCLES")
        for modifier in list(curve.modifiers):
            if modifier.type != "CYCLES":  # The values hold what the others add.
                curve.modifiers.remove(modifier)
        set_keys(curve, frames, column)
    return action


def checking(context: Any, rig: Rig, poses: KeyPoses, filled: Clip, action: Any) -> Job[Array]:
    """(frames,): the metres by which `action`, as Blender plays it, misses `filled`.

    Only the frames beside each gap and the one in its middle are looked at.
    """
    gaps, misses = _gaps(poses.timing.kept), np.zeros(len(filled))
    if gaps:
        looked_at = np.unique([(start, (start + end) // 2, end) for start, end in gaps])
        frames, major = poses.timing.frames[looked_at], body_map(filled.skeleton).major.tolist()
        played, _ = yield from reading_frames(context, rig, action, frames, filled.fps)
        apart = world_positions(played, major) - world_positions(filled[looked_at], major)
        misses[looked_at] = length(apart).max(axis=1)
    return misses
