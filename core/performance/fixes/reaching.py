"""Bringing a hand or a foot to a point: with the limb, and with the trunk if that is too short."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array, dot, length, smoothstep, unit
from ...body.body_map import Limb, body_map
from ...body.full_body_ik import solve_full_body_ik
from ...body.limbs import contact_points, leg_length, point_positions
from ...body.root_trajectory import root_trajectory
from ...body.two_bone_ik import limb_poses, solve_two_bone_ik
from ...errors import MotionLoomError
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.filters import smooth
from ...motion.kinematics import with_world_pose, world_pose, world_positions
from ...motion.offsets import pose_offsets, with_offsets
from .ends import eased_span, limb_named, limbs_of, spans_of, stands_on, with_ends_near

# Of a limb's length: the trunk begins to help, and leaves the limb no straighter than the second.
EASY_REACH, LONGEST_REACH = 0.87, 0.97
# Leg lengths by which the trunk moves a shoulder or a hip at most: aside, up and down.
FARTHEST_ASIDE, FARTHEST_UP, FARTHEST_DOWN = 0.7, 0.14, 1.3
LEAST_HELP = 1e-4  # Leg lengths.
LEANING_SHARES = (0.6, 0.8, 1.0, 1.0)  # Of what is left: a far way is gone in curved steps.
BENDING_ROUNDS = 3
STEADY_HEAD = 0.6  # Share of the lean that the head takes back, to go on looking ahead.
OVERHEAD = np.radians([80, 140])  # Swings from which an arm goes up in front of the body.
LEAN_SMOOTHING = 0.04  # Seconds.
EASY_WRIST, MOST_WRIST = np.radians(50), np.radians(80)  # From how the motion has it.


def reached(
    clip: Clip,
    limb: Limb,
    points: Array,
    turns: Array | None,
    held: list[Limb],
    planted: Array | None = None,
) -> Clip:
    """The end of `limb` on `points` (frames, 3), while the ends of `held` stay where they are.

    `turns` are its world rotations; without them it goes with the limb. `planted` (frames,
    contact points) is what else bears weight, such as a knee.
    """
    held_turns, held_points = world_pose(clip, [other.end for other in held]) if held else ((), ())
    _, spans, lengths = spans_of(limb_poses(clip, [limb]))
    easy = EASY_REACH * lengths[:, 0]
    if len(clip) == 1 or stands_on(clip.skeleton, limb):  # It may stay as straight as it is.
        easy = np.maximum(easy, spans[:, 0])
    result = _leaning(clip, limb, points, easy, LONGEST_REACH * lengths[:, 0], held, planted)
    if held and result is not clip:
        result = solve_two_bone_ik(result, held, np.array(held_points), np.array(held_turns))
    if not stands_on(clip.skeleton, limb):
        result = _raised_in_front(result, limb, points)
    result = solve_two_bone_ik(result, [limb], points[:, None])
    rotations = result.rotations.copy()
    rotations[:, limb.end] = own = clip.rotations[:, limb.end]
    if turns is not None:
        parent = world_pose(result, [clip.skeleton.parents[limb.end]])[0][:, 0]
        bend = quat.difference(quat.multiply(quat.inverse(parent), turns), own)
        angle = eased_span(length(bend), np.array(EASY_WRIST), np.array(MOST_WRIST))
        rotations[:, limb.end] = quat.multiply(quat.from_vector(unit(bend) * angle[:, None]), own)
    return replace(result, rotations=rotations)


def _leaning(
    clip: Clip,
    limb: Limb,
    points: Array,
    easy: Array,
    longest: Array,
    held: list[Limb],
    planted: Array | None,
) -> Clip:
    """With the limb's root as much nearer to `points` as the limb is too short."""
    skeleton, size = clip.skeleton, leg_length(clip.skeleton)
    start = world_positions(clip, [limb.upper])[:, 0]
    distance = length(points - start)
    span = eased_span(distance, easy, longest)
    if (distance - span).max() < LEAST_HELP * size:
        return clip
    joints = np.array(contact_points(skeleton).joints)
    root = next(joint for joint in skeleton.lineage(limb.upper) if joint in joints)
    column = int(np.argmax(joints == root))
    targets, weights = point_positions(clip), np.zeros((len(clip), len(joints), 3))
    if planted is not None:
        weights[:] = (planted * ~np.isin(joints, skeleton.subtree(limb.upper)))[..., None]
    weights[:, np.isin(joints, [j for other in held for j in skeleton.subtree(other.end)])] = 1
    weights[:, column] = 1
    result, first = clip, targets[:, column].copy()
    for share in LEANING_SHARES:
        present = world_positions(result, [limb.upper])[:, 0]
        ahead = points - present
        wanted = present - start + unit(ahead) * np.maximum(length(ahead) - span, 0)[:, None]
        moved = _within_means(wanted, size)
        targets[:, column] = first + (present - start) * (1 - share) + moved * share
        result = solve_full_body_ik(result, targets, weights)
    result = _with_steady_head(_carried_by_hips(result, clip), clip)
    return with_offsets(clip, smooth(pose_offsets(result, clip), LEAN_SMOOTHING * clip.fps))


def _with_steady_head(leaning: Clip, clip: Clip) -> Clip:
    if (head := body_map(clip.skeleton).head) is None:
        return leaning
    turns, places = world_pose(leaning, [head])
    steady = quat.blend(turns, world_pose(clip, [head])[0], STEADY_HEAD)
    return with_world_pose(leaning, [head], steady, places)


def _raised_in_front(clip: Clip, limb: Limb, points: Array) -> Clip:
    """Half way to a point overhead. The shortest swing might lead there behind the back."""
    root, end = world_positions(clip, [limb.upper, limb.end]).swapaxes(0, 1)
    swing = np.arccos(dot(unit(end - root), unit(points - root)).clip(-1, 1))
    shares = smoothstep(swing, *OVERHEAD) * smoothstep(unit(root - end)[:, 2], 0, 0.5)
    if not shares.any():
        return clip
    heading = root_trajectory(clip)[:, 2]
    ahead = np.c_[np.cos(heading), np.sin(heading), np.zeros(len(clip))]
    turn = quat.from_vector(shares[:, None] * quat.to_vector(quat.between(end - root, ahead)))
    turns, places = world_pose(clip, [limb.upper])
    return with_world_pose(clip, [limb.upper], quat.multiply(turn[:, None], turns), places)


def _within_means(shifts: Array, size: float) -> Array:
    most = np.full(shifts.shape, FARTHEST_ASIDE * size)
    most[:, 2] = np.where(shifts[:, 2] > 0, FARTHEST_UP, FARTHEST_DOWN) * size
    effort = length(shifts / most)
    eased = eased_span(effort, np.array(0.85), np.array(1.0))
    return shifts * (eased / np.maximum(effort, 1e-12))[:, None]


def _carried_by_hips(result: Clip, clip: Clip) -> Clip:
    """`result` with the root bone and its other children as in `clip`."""
    skeleton, body = clip.skeleton, body_map(clip.skeleton)
    top = body.hips
    for limb in limbs_of(skeleton):
        top = max(skeleton.common_ancestor(top, limb.upper), 0)
    moved = np.isin(np.arange(len(skeleton)), skeleton.subtree(top))[:, None]
    mixed = replace(
        clip,
        rotations=np.where(moved, result.rotations, clip.rotations),
        translations=np.where(moved, result.translations, clip.translations),
    )
    return with_world_pose(mixed, [top], *world_pose(result, [top]))


def posed_by_drag(pose: Clip, part: str, point: ArrayLike) -> Clip:
    """One frame with a hand, a foot, the hips or the head on `point`, or as near as it gets.

    `part` is `hips`, `head`, one of `PARTS`, or the name of a joint. The other feet stay.
    """
    pose, skeleton, body = pose[:1], pose.skeleton, body_map(pose.skeleton)
    target, legs = np.asarray(point, float)[None], _standing_limbs(pose)
    joint = skeleton.names.index(part) if part in skeleton.names else None
    joint = {"hips": body.hips, "head": body.head}.get(part, joint)
    if part == "head" and joint is None:
        raise MotionLoomError("The skeleton has no head. Name it in the body map.")
    if joint is None or any(limb.upper in skeleton.lineage(joint) for limb in limbs_of(skeleton)):
        limb = limb_named(skeleton, part)
        turns, places = world_pose(pose, [limb.end, limb.end if joint is None else joint])
        target = target + places[:, 0] - places[:, 1]
        level = turns[:, 0] if limb in legs else None
        return reached(pose, limb, target, level, [leg for leg in legs if leg != limb])
    turns, places = world_pose(pose, [joint, *(leg.end for leg in legs)])
    if joint in skeleton.lineage(body.hips):
        moved = with_world_pose(pose, [joint], turns[:, :1], target[:, None])
    else:
        moved = _bent_to(pose, joint, target[0])
    return with_ends_near(moved, legs, places[:, 1:], turns[:, 1:])


def _standing_limbs(pose: Clip) -> list[Limb]:
    """The legs, and the arms whose hands are as low as the feet."""
    limbs = list(limbs_of(pose.skeleton))
    if not limbs:
        return []
    heights = world_pose(pose, [limb.end for limb in limbs])[1][0, :, 2]
    low = heights < heights.min() + FARTHEST_UP * leg_length(pose.skeleton)
    return [
        limb
        for limb, is_low in zip(limbs, low, strict=True)
        if is_low or stands_on(pose.skeleton, limb)
    ]


def _bent_to(pose: Clip, joint: int, point: Array) -> Clip:
    """The chain from the hips to `joint` bends evenly towards `point`."""
    skeleton, hips = pose.skeleton, body_map(pose.skeleton).hips
    chain = [j for j in skeleton.lineage(joint)[1:] if j not in skeleton.lineage(hips)][::-1]
    for _ in range(BENDING_ROUNDS):
        for number, bent in enumerate(chain):
            turns, places = world_pose(pose, [bent, joint])
            swing = quat.between(places[0, 1] - places[0, 0], point - places[0, 0])
            swing = quat.blend(quat.IDENTITY, swing, 1 / (len(chain) - number + 1))
            pose = with_world_pose(pose, [bent], quat.multiply(swing, turns[:, :1]), places[:, :1])
    return pose
