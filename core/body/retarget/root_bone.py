"""A result's travel, moved from the hips to the root bone."""

import numpy as np

from ...arrays import Array
from ...errors import warn
from ...motion.clip import Clip
from ...motion.filters import smooth
from ...motion.kinematics import with_world_pose, world_pose
from ...motion.root_motion import transform_between
from ..body_map import body_map
from ..root_trajectory import move_root, root_trajectory
from ..travel import STRIDE_SMOOTHING, over_seam


def travel_moves(clip: Clip) -> Array:
    """(frames, 3): the body's place without its sway, as a move from facing -Y at the origin."""
    width = STRIDE_SMOOTHING * clip.fps
    places = over_seam(lambda played: smooth(root_trajectory(played), width), clip)
    return places + np.array([0, 0, np.pi / 2])


def with_root_motion(clip: Clip, rig_place: Array | None = None) -> Clip:
    """The same motion with travel and turning on the root bone, which keeps its height.

    `rig_place` is the move that stood the rig where it is, if it is not at the origin.
    """
    skeleton, body = clip.skeleton, body_map(clip.skeleton)
    top = int(body.major[0])
    if skeleton.parents[top] < 0:
        warn(f"{clip.name}: the rig has no root bone above its hips, so the hips carry the travel.")
        return clip
    move = transform_between(np.zeros(3) if rig_place is None else rig_place, travel_moves(clip))
    root = skeleton.lineage(top)[-1:]
    return with_world_pose(move_root(clip, move, joints=root), [top], *world_pose(clip, [top]))
