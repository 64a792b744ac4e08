"""What a pose fix asks of the motion that it lies on now."""

from dataclasses import replace

import numpy as np

from ...arrays import length
from ...body.body_map import Limb, body_map
from ...body.limbs import leg_length
from ...body.root_trajectory import root_trajectory
from ...body.two_bone_ik import solve_two_bone_ik
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.kinematics import with_world_pose, world_pose
from ...motion.offsets import pose_offsets, with_offsets
from .ends import joints_of, limbs_of, stands_on, with_ends_near
from .reaching import reached

UNTOUCHED = 2e-4  # Radians, or leg lengths: what single precision and Blender's IK leave.
TORN_OFF = 2e-3  # Leg lengths by which a hand or foot has left its limb.


def settled_pose(pose: Clip, shown: Clip, standing: list[Limb]) -> Clip:
    """What the animator meant by changing `shown` into `pose`; both are one frame.

    A limb of `standing` that was not touched keeps its foot where it was, and a hand or foot that
    was pulled off its limb is reached for.
    """
    skeleton, offsets = pose.skeleton, pose_offsets(pose, shown)[0]
    turned, shifted = length(offsets[:, :3]), length(offsets[:, 3:]) / leg_length(skeleton)
    touched = np.maximum(turned, shifted) > UNTOUCHED
    if kept := [limb for limb in standing if not touched[skeleton.subtree(limb.upper)].any()]:
        ends = [limb.end for limb in kept]
        turns, places = world_pose(shown, ends)
        if length(places - world_pose(pose, ends)[1]).max() > UNTOUCHED:
            pose = with_ends_near(pose, kept, places, turns)
    # A stretched limb has longer bones throughout, and is meant as it is.
    torn = [a for a in limbs_of(skeleton) if (shifted[[a.middle, a.end]] > TORN_OFF).sum() == 1]
    if not torn:
        return pose
    ends = [limb.end for limb in torn]
    (turns, places), translations = world_pose(pose, ends), pose.translations.copy()
    loose = [joint for limb in torn for joint in (limb.middle, limb.end)]
    translations[:, loose] = shown.translations[:, loose]
    pose = replace(pose, translations=translations)
    for index, limb in enumerate(torn):
        held = [other for other in dict.fromkeys([*standing, *torn[:index]]) if other != limb]
        level = (
            turns[:, index]
            if stands_on(skeleton, limb) or turned[limb.middle] > UNTOUCHED
            else None
        )
        pose = reached(pose, limb, places[:, index], level, held)
    return pose


def is_same_pose(pose: Clip, other: Clip) -> bool:
    return bool(np.abs(pose_offsets(pose, other)).max() < UNTOUCHED)


def carried_over(pose: Clip, base: Clip, present: Clip, standing: list[Limb]) -> Clip:
    """The change from `base` to `pose`, made on the pose `present`. Each is one frame.

    Hips and standing feet move as far as they did, as seen from the body. Any other joint that was
    turned is turned as in `pose`, so a raised arm stays raised at any moment of its swing.
    """
    if is_same_pose(present, base):
        return pose
    skeleton, hips = pose.skeleton, body_map(pose.skeleton).hips
    offsets = pose_offsets(pose, base)
    is_posed = length(offsets[0, :, :3]) > UNTOUCHED
    is_posed &= np.isin(np.arange(len(skeleton)), skeleton.subtree(hips)[1:])
    for limb in standing:
        offsets[:, joints_of(skeleton, limb), :3] = 0
        is_posed[skeleton.subtree(limb.upper)] = False
    result = with_offsets(present, offsets)
    result = replace(
        result, rotations=np.where(is_posed[:, None], pose.rotations, result.rotations)
    )

    turn = quat.about_z(root_trajectory(present)[0, 2] - root_trajectory(base)[0, 2])
    joints = [hips, *(limb.end for limb in standing)]
    posed, unposed, now = (world_pose(clip, joints) for clip in (pose, base, present))
    turns = quat.from_vector(quat.rotate(turn, quat.difference(posed[0], unposed[0])))
    turns, places = quat.multiply(turns, now[0]), now[1] + quat.rotate(turn, posed[1] - unposed[1])
    result = with_world_pose(result, [hips], turns[:, :1], places[:, :1])
    return solve_two_bone_ik(result, standing, places[:, 1:], turns[:, 1:]) if standing else result
