"""Where and how a character starts. It is remembered, and never read back from the result."""

import json
from typing import Any

import numpy as np

from ....core.arrays import Array
from ....core.body.body_map import body_map
from ....core.body.glitches import calibration_frames
from ....core.body.root_trajectory import root_trajectory
from ....core.errors import MotionLoomError
from ....core.jobs import Job
from ....core.motion.clip import Clip
from ...bridge.actions import set_frame
from ...bridge.read import animates, reading
from ...bridge.rig import Rig
from ...bridge.saved_pose import save_pose
from ...bridge.scene.stack import heard_action
from ...bridge.shot.own_frames import reading_own, saved_pose_clip
from ...common.space import standing_place, to_character
from ...common.takes import fingerprint_of, teacher_of

_FRAMES_BEFORE = 6  # They show how the character moves as the performance takes over.
_AT_REST = np.cos(np.radians(2) / 2)  # The least w of a joint that is not posed.

_poses: dict[int, tuple[str, Clip]] = {}  # By the characters' `session_uid`.


def own_action(character: Any) -> Any:
    """The action that it plays, unless that is its performance."""
    action = heard_action(character)
    is_own = action and action != character.motionloom.performance.action
    return action if is_own and animates(Rig(character), action) else None


def remembering_start(context: Any, character: Any, frame: int) -> Job[None]:
    """The performance starts on `frame`, from what the character shows then."""
    performance, scene, action = (
        character.motionloom.performance,
        context.scene,
        own_action(character),
    )
    start_from = "ACTION" if action else "POSE"
    if action and any(
        row.action == action for row in teacher_of(context, character).motionloom.takes
    ):
        take = yield from reading(context, Rig(character), action)
        lead = calibration_frames(take)
        if lead and frame < action.frame_range[0] + lead * np.ptp(action.frame_range) / len(take):
            start_from = "PLACE"
    shown = scene.frame_current_final
    if frame != shown:
        set_frame(scene, frame)
    performance.pose = json.dumps(save_pose(character))
    if frame != shown:
        set_frame(scene, shown)
    performance.first_frame, performance.start_from = frame, start_from
    performance.source = action or performance.source


def starting(context: Any, rig: Rig) -> Job[tuple[Clip | None, Array]]:
    """The frames up to the first, if they count, and the place then; in the character's space."""
    performance = rig.obj.motionloom.performance
    first, source = performance.first_frame, performance.source
    if performance.start_from != "ACTION":
        clip = _remembered_pose(context, rig)
    elif source is None or source == performance.action:
        raise MotionLoomError(
            "The action to start from is gone. Under Start, pick an Own Action or start from Pose."
        )
    else:
        earliest = min(first, max(first - _FRAMES_BEFORE, int(np.ceil(source.frame_range[0]))))
        clip = yield from reading_own(context, rig, performance.pose, source, earliest, first)
    clip = to_character(rig).clip(clip)
    place, at_rest = root_trajectory(clip[-1:])[0], _is_at_rest(clip)
    if at_rest and rig.skeleton.layout:  # A capture's rest pose may be no body's at all.
        place[2] = standing_place(rig)[2]
    return None if at_rest or performance.start_from == "PLACE" else clip, place


def _remembered_pose(context: Any, rig: Rig) -> Clip:
    """Reading it evaluates the whole scene, so the last one is kept."""
    pose = rig.obj.motionloom.performance.pose
    key = fingerprint_of(context, [rig], [], (pose, rig.matrix.tolist()))
    if _poses.get(rig.obj.session_uid, ("",))[0] != key:
        _poses[rig.obj.session_uid] = key, saved_pose_clip(context, rig, pose)
    return _poses[rig.obj.session_uid][1]


def _is_at_rest(clip: Clip) -> bool:
    body = body_map(clip.skeleton)
    limbs = np.setdiff1d(body.major, clip.skeleton.lineage(body.hips))
    return bool((np.abs(clip.rotations[-1, limbs, 0]) > _AT_REST).all())
