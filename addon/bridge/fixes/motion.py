"""An action as fixes need it: its keys, its clip, and the pose that other values would give."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import bpy
import numpy as np

from ....core.arrays import Array, length
from ....core.body.body_map import body_map
from ....core.body.two_bone_ik import solve_two_bone_ik
from ....core.jobs import Job, run
from ....core.motion.clip import Clip
from ....core.motion.kinematics import world_pose
from ..actions import curves_of, new_action, scene_fps
from ..fcurves import Channel, by_channel, new_curve, set_keys, values_at
from ..posing.carrying import moved
from ..read import curves_suffice, reading_frames
from ..rig import Rig
from ..scene.movers import is_carried, is_placing, settings_of
from ..scene.stack import live_tracks, sounding, track_channels
from ..scene.units import in_metres
from .channels import Values, present_value
from .key_tables import is_linear
from .targets import matrices_at
from .timing import Timing
from .transfer import placed_controls
from .written import Tables

_FOOT_OFF = 1e-4  # Metres.


@dataclass(eq=False)
class Motion:
    """It holds nothing of Blender's, and so outlives an undo."""

    timing: Timing
    tables: Tables
    clip: Clip
    worlds: Array
    """(frames, 4, 4): where the object was on each frame as the clip was read."""
    matrix: Array
    """The rig's, as the clip was read."""
    controls: dict[str, Array]
    """(frames, 4, 4): the pose matrices of the `placed_controls`."""
    unkeyed: Values
    """Of the channels that only the fixes key."""
    _columns: dict[Channel, Array] = field(default_factory=dict)

    @cached_property
    def frames(self) -> Array:
        return self.timing.frames

    def column(self, obj: Any, curves: Mapping[Channel, Any], channel: Channel) -> Array:
        """A channel on every frame. One without keys is as it is posed when first asked for."""
        if channel not in self._columns:
            curve, frames = curves.get(channel), self.frames
            if curve is None:
                values: Any = float(self.unkeyed.get(channel, present_value(obj, channel) or 0))
            elif is_linear(table := self.tables[channel]) and _is_plain(curve):
                values = np.interp(frames, *table.T)
            else:
                values = values_at(curve, frames)
            self._columns[channel] = np.broadcast_to(np.asarray(values, float), len(frames))
        return self._columns[channel]

    def on_rig(self, clip: Clip, rows: Any) -> Clip:
        """These frames as they would be if the object stood still, which is how bones see them."""
        return moved(clip, self.matrix @ np.linalg.inv(self.worlds[rows]))


def _is_plain(curve: Any) -> bool:
    return not curve.modifiers and curve.extrapolation == "CONSTANT"


def sounding_curves(action: Any, obj: Any) -> dict[Channel, Any]:
    """Those that are not muted or empty."""
    return by_channel(sounding(curves_of(action, obj)))


def setup_of(action: Any, obj: Any) -> str:
    """A checksum of what shapes an action's curves, other than keys."""
    heard = sounding_curves(action, obj)
    facts = [
        (channel, channel in heard, curve.extrapolation, list(map(settings_of, curve.modifiers)))
        for channel, curve in by_channel(curves_of(action, obj)).items()
        if channel not in heard or not _is_plain(curve)
    ]
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def reading_motion(
    context: Any, rig: Rig, action: Any, timing: Timing, tables: Tables, unkeyed: Values
) -> Job[Motion]:
    controls: dict[str, list[Array]] = {name: [] for name in placed_controls(rig)}
    job = reading_frames(context, rig, action, timing.frames, scene_fps(context.scene))
    try:
        while True:
            share = next(job)  # It stops on each frame that it has Blender evaluate.
            bones = rig.obj.evaluated_get(context.evaluated_depsgraph_get()).pose.bones
            for name, matrices in controls.items():
                matrices.append(np.array(bones[name].matrix))
            yield share
    except StopIteration as done:
        clip, worlds = done.value
    finally:
        job.close()
    worlds = np.broadcast_to(worlds, (timing.frame_count, 4, 4))
    if _is_elsewhere_in_the_scene(rig.obj, action):
        shown = (timing.first + np.arange(timing.frame_count)).tolist()
        there = in_metres(matrices_at(context, [(rig.obj, "")], shown)[:, 0], rig.unit)
        clip, worlds = moved(clip, there @ np.linalg.pinv(worlds)), there
    placed = {name: np.array(matrices, float) for name, matrices in controls.items()}
    return Motion(timing, tables, clip, worlds, rig.matrix, placed, unkeyed)


def _is_elsewhere_in_the_scene(obj: Any, action: Any) -> bool:
    """Than `action` alone puts it: a strip plays it at another time than a parent, or moves it."""
    if not (tracks := live_tracks(obj)):
        return False
    others = track_channels(tracks) - sounding_curves(action, obj).keys()
    return is_carried(obj) or any(is_placing(path) for path, _ in others)


def posed_clip(
    context: Any,
    rig: Rig,
    motion: Motion,
    frames: Array,
    values: Mapping[Channel, Array],
    shifted: set[str],
) -> Clip:
    """The body with these values of its channels on the scene's `frames`, in `motion`'s world.

    Only the `shifted` bones leave their place on a limb: a stretch, a scale or a tweak is kept
    apart from the clip.
    """
    times, rows = motion.timing.action_frame(frames), rows_of(motion.timing, frames)
    order = times.argsort()
    action, holder = new_action("Posed", rig.obj)
    try:
        for channel, column in values.items():
            set_keys(new_curve(holder, *channel), times[order], column[order])
        clip, worlds = run(reading_frames(context, rig, action, times, motion.clip.fps))
    finally:
        bpy.data.actions.remove(action)
    clip = moved(clip, motion.worlds[rows] @ np.linalg.inv(worlds))
    skeleton, translations = motion.clip.skeleton, motion.clip.translations[rows].copy()
    free = skeleton.lineage(body_map(skeleton).hips)
    for joint, bone in enumerate(rig.bones):
        if joint in free or (bone.name in shifted and not bone.constraints):
            translations[:, joint] = clip.translations[:, joint]
    bare = replace(clip, skeleton=skeleton, translations=translations)
    if not (legs := list(body_map(skeleton).legs or ())):
        return bare
    # A leg that IK has stretched still has its foot where the control is.
    turns, places = world_pose(clip, [leg.end for leg in legs])
    gaps = length(places - world_pose(bare, [leg.end for leg in legs])[1]).max(axis=0)
    if not (
        off := [i for i, gap in enumerate(gaps) if gap > _FOOT_OFF and not curves_suffice(rig, [])]
    ):
        return bare
    return solve_two_bone_ik(bare, [legs[i] for i in off], places[:, off], turns[:, off])


def rows_of(timing: Timing, frames: Array) -> Array:
    """A frame past an end counts as that end."""
    return np.clip(frames - timing.first, 0, timing.frame_count - 1)
