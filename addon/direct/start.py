"""Where a new take starts: as the character stands, or as its animation leaves it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array, length
from ...core.body.limbs import leg_length
from ...core.body.root_trajectory import root_trajectory
from ...core.errors import MotionLoomError
from ...core.jobs import Job
from ...core.motion.clip import Clip
from ...core.motion.root_motion import relative, wrap_angle
from ...core.settings import Settings, option
from ..bridge.actions import active_action, scene_fps, shown_action
from ..bridge.read import animates, current_pose, reading_frames, reading_scene
from ..bridge.rig import Rig
from ..bridge.scene.clock import current_frame
from ..common.space import standing_place, to_character
from ..common.takes import takes_for
from .tries import start_of

_SAME_SPOT = 0.25  # Leg lengths.
# A body this near its object faces as that does: leg lengths ahead and aside, and radians.
_HOME = np.array([1.0, _SAME_SPOT, np.pi / 4])


@dataclass(frozen=True, kw_only=True)
class StartSettings(Settings):
    start_at: str = option(
        "AUTO",
        "Start",
        "Automatic: at the path's start, or without one where the character stands on the first "
        "frame. Character: there, and it walks to the path. Current Frame: its animation is kept "
        "up to this frame, and goes on. First Take: where the first take began",
        choices={
            "AUTO": "Automatic",
            "PLACE": "Character",
            "POSE": "Current Frame",
            "TAKE": "First Take",
        },
    )


class Start(NamedTuple):
    """In the character's own space."""

    frame: int
    place: Array | None = None
    """None leaves it to the path."""
    before: Clip | None = None
    """The character's own animation, from the scene's first frame up to `frame`."""


def starting(
    context: Any, rig: Rig, settings: StartSettings, has_way: bool, own_start: Array
) -> Job[Start]:
    """`own_start` is where the model's takes begin if they are left alone."""
    first, now = context.scene.frame_start, current_frame(context.scene)
    if settings.start_at == "POSE":
        if now < first:
            raise MotionLoomError(f"Frame {now} is before the scene's start. Go to a later one.")
        before = to_character(rig).clip((yield from _shown(context, rig, first, now)))
        return Start(now, root_trajectory(before[-1:])[0], before)
    if has_way and settings.start_at != "PLACE":
        return Start(first)
    if settings.start_at == "TAKE":
        return Start(first, own_start)
    place = yield from _place(context, rig, own_start)
    # A pack's loops are made along the object's axes, whichever way their hips are turned.
    if not has_way and _is_home(rig, place) and _is_home(rig, own_start):
        is_near = length(place[:2] - own_start[:2]) < _SAME_SPOT * leg_length(rig.skeleton)
        place = own_start if is_near else np.r_[place[:2], own_start[2]]
    return Start(first, place)


def _place(context: Any, rig: Rig, own_start: Array) -> Job[Array]:
    action, first = shown_action(rig.obj), context.scene.frame_start
    if (remembered := start_of(rig.obj, action)) is not None:
        return remembered  # Measured anew in mid-stride, it would creep with every try.
    if takes_for(context, rig.obj)[0][1:] == (rig.obj, action):
        return own_start
    pose = to_character(rig).clip((yield from _shown(context, rig, first, first)))
    place = root_trajectory(pose)[0]
    is_unposed = all(bone.matrix_basis.is_identity for bone in rig.obj.pose.bones)
    if _is_home(rig, place) or (is_unposed and action is None):
        place[2] = standing_place(rig)[2]
    return place


def _is_home(rig: Rig, place: Array) -> bool:
    offset = relative(place, standing_place(rig))
    offset = np.r_[offset[:2] / leg_length(rig.skeleton), wrap_angle(offset[2])]
    return bool((np.abs(offset) < _HOME).all())


def _shown(context: Any, rig: Rig, first: int, last: int) -> Job[Clip]:
    """What the scene shows of the rig on these frames, whatever moves it."""
    scene, action, data = context.scene, active_action(rig.obj), rig.obj.animation_data
    frames = np.arange(first, last + 1)
    if first == last == scene.frame_current_final:
        return current_pose(context, rig)
    if action and not data.nla_tracks and animates(rig, action):
        return (yield from reading_frames(context, rig, action, frames, scene_fps(scene)))[0]
    return (yield from reading_scene(context, rig, frames, scene_fps(scene), rig.obj.name))
