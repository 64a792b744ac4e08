"""Actions as takes to align, and a warp as a new action or as the time curve of a strip."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...core.align import Warp
from ...core.align.warp import key_speeds
from ...core.arrays import Array
from ...core.errors import MotionLoomError
from ...core.jobs import Job, part
from ...core.motion.clip import Clip
from ...core.settings import Settings, option
from ..bridge.actions import (
    add_strip,
    assign_action,
    check_assignable,
    curve_holder,
    curves_of,
    named_markers,
    scene_fps,
)
from ..bridge.bake import bake
from ..bridge.fcurves import beside_the_pose, curve_for, set_keys
from ..bridge.read import playing_curves, reading, sample_frames, values_at
from ..bridge.rig import Rig


@dataclass(frozen=True, kw_only=True)
class WarpSettings(Settings):
    selected_bones: bool = option(
        False, "Only Selected Bones", "Put the selected bones in step, instead of the focus"
    )
    use_markers: bool = option(
        True, "Pin Markers", "Make pose markers of the same name on two actions meet"
    )
    as_strip: bool = option(
        False,
        "As NLA Strip",
        "Play the untouched action from a strip whose time curve you can edit, instead of baking",
    )


class Take(NamedTuple):
    rig: Rig
    action: Any
    clip: Clip
    frames: Array
    """The action's frame for each of the clip's."""

    @property
    def markers(self) -> dict[str, float]:
        """In frames of the clip."""
        step = np.ptp(self.frames[:2]) or 1.0
        return {n: (at - self.frames[0]) / step for n, at in named_markers(self.action).items()}

    @property
    def aligned_name(self) -> str:
        return f"{self.action.name} (aligned)"

    def action_frames(self, frames: Array) -> Array:
        return np.interp(frames, np.arange(len(self.frames)), self.frames)


def reading_takes(context: Any, rows: list[Any]) -> Job[list[Take]]:
    takes = []
    for index, row in enumerate(rows):
        if row.rig is None or row.rig.name not in context.scene.objects or row.rig.mode == "EDIT":
            raise MotionLoomError(
                f"The armature of '{row.action.name}' is gone or in Edit Mode. "
                "Leave Edit Mode, or add the take again."
            )
        check_assignable(row.rig)
        rig = Rig(row.rig)
        job = reading(context, rig, row.action)
        clip = yield from part(job, index / len(rows), (index + 1) / len(rows))
        curves = playing_curves(rig, row.action)
        frames = sample_frames(row.action, curves, scene_fps(context.scene))[0]
        takes.append(Take(rig, row.action, clip, frames))
    return takes


def bake_warped(rig: Rig, warped: Clip, take: Take, reference: Take, warp: Warp) -> Any:
    """An action on the reference's frames, with the take's markers where their poses went."""
    start, step = reference.frames[0], np.ptp(reference.frames[:2])
    action = bake(rig, replace(warped, name=take.aligned_name), start, step)
    played = take.action_frames(warp.frames)
    if rig.obj == take.rig.obj:
        holder = curve_holder(action, rig.obj)
        for curve in beside_the_pose(curves_of(take.action, rig.obj)):
            channel = (curve.data_path, curve.array_index)
            set_keys(curve_for(holder, channel), reference.frames, values_at(curve, played))
    for name, frame in named_markers(take.action).items():
        if played[0] - 0.5 <= frame <= played[-1] + 0.5:
            moved = float(np.interp(frame, played, reference.frames))
            action.pose_markers.new(name).frame = round(moved)
    return action


def add_warped_strip(take: Take, reference: Take, warp: Warp) -> Any:
    """A strip over the reference's frames, with a key on its time at each of the warp's."""
    keys = np.c_[reference.action_frames(warp.keys[:, 0]), take.action_frames(warp.keys[:, 1])]
    strip = add_strip(take.rig.obj, take.action)
    strip.name = take.rig.obj.animation_data.nla_tracks[-1].name = take.aligned_name
    strip.use_sync_length = False
    strip.scale = np.ptp(keys[:, 0]) / (strip.action_frame_end - strip.action_frame_start)
    strip.frame_start_ui = keys[0, 0]
    strip.use_animated_time = True
    curve = strip.fcurves.find("strip_time")
    points = curve.keyframe_points
    points.clear()
    points.add(len(keys))
    for point in points:
        point.handle_left_type = point.handle_right_type = "ALIGNED"
    # Handles a third of the way to the next key make Blender's curve the warp's own cubic.
    widths, tangents = np.diff(keys[:, :1], axis=0) / 3, np.c_[np.ones(len(keys)), key_speeds(keys)]
    for name, reach in (
        ("co", 0.0),
        ("handle_left", -np.r_[widths[:1], widths]),
        ("handle_right", np.r_[widths, widths[-1:]]),
    ):
        points.foreach_set(name, (keys + reach * tangents).astype(np.float32).ravel())
    curve.update()
    return strip


def show_warped_strip(obj: Any, action: Any) -> bool:
    """Play the newest retimed strip of `action` and mute the others; whether there was one."""
    tracks = obj.animation_data.nla_tracks if obj.animation_data else ()
    ours = [
        t for t in tracks if "(aligned)" in t.name and any(s.use_animated_time for s in t.strips)
    ]
    wanted = [track for track in ours if track.strips[0].action == action][-1:]
    for track in ours:
        track.mute = track not in wanted
    if wanted:
        assign_action(obj, None)
    return bool(wanted)


def listed_takes(context: Any) -> list[Any]:
    return [row for row in context.scene.motionloom.align.takes if row.action]
