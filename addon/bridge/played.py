"""What a character plays in the scene: its whole NLA stack, and the action on top."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.errors import MotionLoomError
from ...core.jobs import Job
from ...core.motion.clip import Clip
from .actions import scene_fps, shown_action
from .fcurves import SAME_FRAME
from .read import curves_suffice, playing_curves, reading_frames, reading_scene, sample_frames
from .rig import Rig
from .scene.stack import curves_played_by, mix_of


class Played(NamedTuple):
    clip: Clip
    frames: Array
    """The scene's, for each of the clip's."""
    own_frames: Array | None
    """Those of the shown action; None if the NLA makes something else of it."""


class Playing(NamedTuple):
    frames: Array
    fps: float
    own_frames: Array | None
    is_pure: bool
    """Whether the shown action, read alone, gives the same."""


def reading_played(context: Any, rig: Rig) -> Job[Played]:
    """From the first frame of what moves it to the last, named after the shown action."""
    action, (frames, fps, own, is_pure) = shown_action(rig.obj), playing_of(context.scene, rig)
    if is_pure and own is not None:
        clip = (yield from reading_frames(context, rig, action, own, fps))[0]
    else:
        clip = yield from reading_scene(context, rig, frames, fps, action.name)
    return Played(clip, frames, own)


def playing_of(scene: Any, rig: Rig) -> Playing:
    obj, fps = rig.obj, scene_fps(scene)
    action, (leaders, is_pure) = shown_action(obj), mix_of(obj)
    if not (action and leaders):
        raise MotionLoomError(
            f"{obj.name} plays nothing. Give it an action, or unmute a strip and give it a slot."
        )
    if len(leaders) == 1 and leaders[0].action == action:
        curves = playing_curves(rig, action)
        own, rate = sample_frames(action, curves, fps)
        if leaders[0] == obj.animation_data:
            return Playing(own, rate, own, is_pure)
        if _plays_as_keyed(strip := leaders[0]):
            shift = strip.frame_start - strip.action_frame_start
            # Parents and the targets of constraints go by the scene's time.
            return Playing(own + shift, rate, own, is_pure and curves_suffice(rig, curves))
    ends = np.array([_ends(obj, leader) for leader in leaders])
    first, last = math.ceil(ends.min() - 0.5), math.floor(ends.max() + 0.5)
    return Playing(np.arange(first, last + 1, dtype=float), fps, None, False)


def _plays_as_keyed(strip: Any) -> bool:
    """Whether it plays its whole action once, at its own speed."""
    played = strip.action_frame_start, strip.action_frame_end
    return (
        np.allclose(played, strip.action.frame_range, 0, SAME_FRAME)
        and np.allclose((strip.scale, strip.repeat), 1, 0, 1e-6)
        and not (strip.use_reverse or strip.use_animated_time)
    )


def _ends(obj: Any, leader: Any) -> tuple[float, float]:
    if leader != obj.animation_data:
        return leader.frame_start, leader.frame_end
    ranges = np.array([curve.range() for curve in curves_played_by(leader)])
    if leader.action.use_frame_range or not len(ranges):
        return tuple(leader.action.frame_range)
    return ranges.min(), ranges.max()
