"""Actions as takes to align, and a warp as a new action or as the time curve of a strip."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...core.align import Warp
from ...core.align.warp import LoopWarp, key_speeds
from ...core.arrays import Array
from ...core.body.glitches import calibration_frames
from ...core.body.loop_seam import seam_of
from ...core.errors import MotionLoomError
from ...core.jobs import Job, part
from ...core.motion.clip import Clip
from ...core.settings import Settings, option
from ..bridge.action_edits import write_curves
from ..bridge.actions import check_assignable, curves_of, scene_fps
from ..bridge.bake import bake
from ..bridge.fcurves import channel_of, non_pose_curves, values_at
from ..bridge.keyed_weights import weight_curve, weights_at
from ..bridge.markers import add_marker, named_markers
from ..bridge.nla import add_retimed_strip, solo_retimed_strip
from ..bridge.read import action_frames, reading
from ..bridge.rig import Rig

_ALIGNED = "(aligned)"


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


class SampledTake(NamedTuple):
    rig: Rig
    action: Any
    clip: Clip
    frames: Array
    """The action's frame for each of the clip's."""

    @property
    def markers(self) -> dict[str, float]:
        """In frames of the clip."""
        step = np.ptp(self.frames[:2]) or 1.0
        markers = named_markers(self.action).items()
        return {name: (frame - self.frames[0]) / step for name, frame in markers}

    def markers_on(self, clip: Clip) -> dict[str, float]:
        """In frames of its clip or of a retargeted one, which lacks the calibration pose."""
        lead = 0 if clip is self.clip else calibration_frames(self.clip)
        return {name: frame - lead for name, frame in self.markers.items()}

    @property
    def aligned_name(self) -> str:
        return f"{self.action.name} {_ALIGNED}"

    def to_action_frames(self, frames: Array) -> Array:
        return np.interp(frames, np.arange(len(self.frames)), self.frames)


def reading_takes(context: Any, rows: list[Any]) -> Job[list[SampledTake]]:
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
        frames = action_frames(context.scene, rig, row.action)
        takes.append(SampledTake(rig, row.action, clip, frames))
    return takes


def bake_warped(
    rig: Rig, warped: Clip, take: SampledTake, reference: SampledTake, warp: Warp
) -> Any:
    """An action on the reference's frames, with the take's markers where their poses went."""
    start, step = reference.frames[0], np.ptp(reference.frames[:2])
    action = bake(rig, replace(warped, name=take.aligned_name), start, step, is_edit=True)
    take_step = np.ptp(take.frames[:2])
    played = take.frames[0] + take_step * warp.frames
    seam = seam_of(take.clip) if isinstance(warp, LoopWarp) else None
    period = seam.period if seam else 0
    if rig.obj == take.rig.obj:
        curves = non_pose_curves(curves_of(take.action, rig.obj))
        within = take.to_action_frames(warp.frames % (period or np.inf))
        values = {channel_of(curve): values_at(curve, within) for curve in curves}
        write_curves(action, rig.obj, reference.frames, values)
    for name, frame in named_markers(take.action).items():
        frame += take_step * period * (frame < played[0] - 0.5)
        if played[0] - 0.5 <= frame <= played[-1] + 0.5:
            add_marker(action, name, float(np.interp(frame, played, reference.frames)))
    return action


def add_warped_strip(take: SampledTake, reference: SampledTake, warp: Warp) -> Any:
    """A strip over the reference's frames, with a key on its time at each of the warp's."""
    keys = np.c_[
        reference.to_action_frames(warp.keys[:, 0]), take.to_action_frames(warp.keys[:, 1])
    ]
    return add_retimed_strip(take.rig.obj, take.action, take.aligned_name, keys, key_speeds(keys))


def show_warped_strip(obj: Any, action: Any) -> bool:
    """Play the newest retimed strip of `action` and mute the others; whether there was one."""
    return solo_retimed_strip(obj, action, _ALIGNED)


def blend_weights(scene: Any, rows: list[Any], clips: list[Clip]) -> Array:
    """(frames, takes) at the first clip's rate; a single frame if no weight is keyed."""
    seconds = max(clip.seconds for clip in clips) if any(map(weight_curve, rows)) else 0
    times = np.arange(int(seconds * clips[0].fps) + 1) / clips[0].fps
    frames = scene.frame_start + times * scene_fps(scene)
    return np.transpose([weights_at(row, frames) for row in rows])


def listed_takes(context: Any) -> list[Any]:
    return [row for row in context.scene.motionloom.align.takes if row.action]
