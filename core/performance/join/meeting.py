"""Clips that need no frames between them, because one ends as the next starts."""

import numpy as np

from ...arrays import Array, length
from ...body.body_map import body_map
from ...body.loop_seam import Seam, seam_of
from ...motion.clip import Clip, concatenate
from ...motion.kinematics import world_positions
from ...motion.offsets import pose_offsets, with_offsets
from ...motion.root_motion import transform_between
from ...playback.changes.footfalls import limb_ends, walking_limbs
from ...playback.changes.mixing import free_joints, in_parents, in_world
from ...playback.changes.passage import Passage
from ...playback.transitions import inertialization_offsets

MEETING_FRAMES = 3  # Of each clip, from which it is seen whether their ends meet.
NEAR_POSE, NEAR_FOOT = 0.05, 0.02  # Leg lengths: of the joints on average, and of each foot.
NEAR_VELOCITY = 0.5  # Leg lengths a second, of the joints on average.


def seam_between(first: Clip, second: Clip) -> Seam | None:
    """How `second` follows `first`, if it does so as exactly as the end of a loop would."""
    if min(len(first), len(second)) < MEETING_FRAMES:
        return None
    return seam_of(concatenate([second[:MEETING_FRAMES], first[-MEETING_FRAMES:]]))


def near_meeting(first: Passage, second: Passage) -> Array | None:
    """The move of `second` to the end of `first`, if it starts there in nearly that pose."""
    body = body_map(first.clip.skeleton)
    move = transform_between(second.trajectory[0], first.trajectory[-1])
    ends = first.clip[-2:][::-1], second.at(slice(2)).moved(move).clip
    has_feet = bool(walking_limbs(first.clip))
    leaving, arriving = (world_positions(end, body.major.tolist()) for end in ends)
    old, new = (limb_ends(end[:1])[0] for end in ends) if has_feet else (leaving[0], arriving[0])
    shift = (old - new).reshape(-1, 3).mean(axis=0) * [1, 1, 0]
    step_change = (arriving[-1] - arriving[0]) - (leaving[0] - leaving[-1])
    is_near = (
        length(arriving[0] + shift - leaving[0]).mean() < NEAR_POSE * body.size
        and (not has_feet or length(new + shift - old).max() < NEAR_FOOT * body.size)
        and length(step_change).mean() * first.clip.fps < NEAR_VELOCITY * body.size
    )
    return move + shift if is_near else None


def eased_together(first: Clip, second: Clip) -> Clip:
    """Both end to end, with what is left between their poses spread over the frames beside it."""
    lengths, both = np.array([len(first), len(second)]), concatenate([first, second])
    both = in_world(both, joints := free_joints(both))
    jump = pose_offsets(both[len(first) :][:1], both[: len(first)][-1:])
    return in_parents(with_offsets(both, inertialization_offsets(jump, lengths, first.fps)), joints)
