"""Fading a change in and out, while planted feet stay planted."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array, dot, length, runs, unit
from ...body.body_map import Limb, body_map
from ...body.limbs import leg_length, point_positions
from ...body.root_trajectory import root_trajectory
from ...body.two_bone_ik import LimbPoses, hinge_axis, limb_poses, solve_two_bone_ik
from ...motion import quaternions as quat
from ...motion.clip import Clip, concatenate
from ...motion.filters import envelope
from ...motion.kinematics import with_world_pose, world_pose, world_positions
from ...motion.offsets import pose_offsets, with_offsets
from .ends import FULL_STRETCH, joints_of, limbs_of, spans_of, within_reach

SHORTEST_FADE, LONGEST_FADE = 0.4, 1.5  # Seconds,
FADE_PER_ROOT = 1.1  # and those for each square root of the leg lengths that a part moves.
SHORTEST_STEP, STEP_PER_ROOT = 0.2, 0.6  # The same for a foot.
CARRY_SECONDS = 0.5  # In which a hand that is let go, or takes hold, changes its velocity.
RELEASE_SECONDS = 0.08  # Over which its way is smoothed.
# Leg lengths:
SMALLEST_STEP = 0.01  # A foot that moves less is not lifted for it.
LIFTED = 0.04  # A foot that is raised by more has left the floor.
STEP_HEIGHT = 0.07
DEEPEST_DIP = 0.05  # Of the hips, to keep a foot down.
DIP_SECONDS = 0.08
PLANTED = 0.3
LEAST_ROOM = np.radians(4)  # By which an elbow may be straighter than both pose and motion.


class Holds(NamedTuple):
    """The limbs whose ends are faded in the world, and not by their joints."""

    limbs: list[Limb]
    planted: Array
    """(frames, limbs)"""
    pinned: Array
    """(frames, limbs): how far another fix has a hold of each."""

    def at(self, frames: Array | slice) -> "Holds":
        return Holds(self.limbs, self.planted[frames], self.pinned[frames])


def eased(shares: Array) -> Array:
    """1 at 0 and 0 at 1, with no speed and no acceleration at either."""
    shares = np.clip(shares, 0, 1)
    return 1 - shares**3 * (10 + shares * (6 * shares - 15))


def fitting_fade(changed: Clip, unchanged: Clip) -> int:
    """Frames in which the difference of two poses can come or go without haste."""
    way = length(point_positions(changed) - point_positions(unchanged)).max()
    seconds = FADE_PER_ROOT * np.sqrt(way / leg_length(changed.skeleton))
    return round(float(np.clip(seconds, SHORTEST_FADE, LONGEST_FADE)) * changed.fps)


def with_fades(
    clip: Clip,
    core: Clip,
    first: int,
    last: int,
    fades: tuple[int, int],
    holds: Holds,
    pinned: Limb | None,
    overshoots: bool = True,
) -> tuple[int, Clip]:
    """The first frame that changes, and those from there on, if `core` plays from `first`.

    A `core` of one frame is held until `last`. A longer one that `overshoots` fades from the
    velocity that its change has.
    """
    edge = first + len(core) - 1

    def side(rows: Array, fade: int, hold: int, inner: int) -> Clip:
        """`inner` is the frame of `core` beside the one that the fade starts on."""
        before = None
        if len(core) > 1 and overshoots:
            before = concatenate([clip[first + inner :][:1], core[inner:][:1]])
        result = _faded(clip[rows], core[rows[:1] - first], fade, holds.at(rows), hold, before)
        if before is None or pinned is None or pinned in holds.limbs:
            return result
        return _let_go(concatenate([before[1:], result]), pinned)[1:]

    earlier = np.arange(first, max(first - fades[0], -1), -1)
    later = np.arange(edge, min(last + fades[1], len(clip)))
    parts = [core]
    if len(earlier) > 1:
        parts.insert(0, side(earlier, fades[0], 0, 1)[:0:-1])
    if len(later) > 1:
        parts.append(side(later, fades[1], last - edge, len(core) - 2)[1:])
    return int(earlier[-1]), concatenate(parts)


def _let_go(clip: Clip, arm: Limb) -> Clip:
    """With the hand's way smoothed, between the first two frames and the last two."""
    if len(clip) < 5:
        return clip
    hands = world_positions(clip, [arm.end])[:, 0]
    bends = np.diff(np.eye(len(clip)), 2, axis=0)
    stiffness = (RELEASE_SECONDS * clip.fps) ** 4 * eased(np.arange(len(bends)) / len(bends))
    normal = bends.T @ (stiffness[:, None] * bends)
    hands[2:-2] -= np.linalg.solve(
        np.eye(len(clip) - 4) + normal[2:-2, 2:-2], (normal @ hands)[2:-2]
    )
    # The arm only swings: near full stretch, a change of its length would flick the elbow.
    turns, places = world_pose(clip, [arm.upper, arm.end])
    swing = quat.between(places[:, 1] - places[:, 0], hands - places[:, 0])
    return with_world_pose(
        clip, [arm.upper], quat.multiply(swing[:, None], turns[:, :1]), places[:, :1]
    )


def _faded(
    clip: Clip, edge: Clip, fade: int, holds: Holds, hold: int = 0, before: Clip | None = None
) -> Clip:
    """`clip`, whose first frame becomes `edge`. After `hold` frames the change goes in `fade` more.

    A fade-in is this with time reversed. `before` has two frames, unchanged and changed, from just
    before the first: a change that was growing or shrinking then goes on with its velocity.
    """
    steps = np.arange(len(clip)) - hold
    weights = eased(steps / fade)
    carry = steps * eased(steps / min(fade, CARRY_SECONDS * clip.fps))
    offsets = pose_offsets(edge, clip[:1])
    joints = [body_map(clip.skeleton).hips, *(limb.end for limb in holds.limbs)]
    own_turns, own_places = world_pose(clip, joints)
    moves = _moves(*world_pose(edge, joints), own_turns[:1], own_places[:1])
    rates, speeds = 0 * offsets, 0 * moves
    if before is not None:
        rates = offsets - pose_offsets(before[1:], before[:1])
        turns, places = world_pose(before, joints)
        speeds = moves - _moves(turns[1:], places[1:], turns[:1], places[:1])
    offsets = weights[:, None, None] * offsets + carry[:, None, None] * rates
    solved = [j for limb in holds.limbs for j in joints_of(clip.skeleton, limb)]
    offsets[:, solved, :3] = 0

    heading = root_trajectory(clip)[:, 2]
    turned = quat.about_z(heading - heading[0])[:, None]
    shifts = np.empty((len(clip), len(joints), 6))
    shifts[:, 0] = quat.rotate(turned, moves[0, 0].reshape(1, 2, 3)).reshape(-1, 6)
    shifts[:, 0] = weights[:, None] * shifts[:, 0] + carry[:, None] * speeds[0, 0]
    for index in range(len(holds.limbs)):
        planted, pinned = holds.planted[:, index], holds.pinned[:, index]
        path = _end_path(clip, moves[0, index + 1], speeds[0, index + 1], planted, hold, fade)
        shifts[:, index + 1] = (
            path * np.clip((1 - pinned) / max(1 - pinned[0], 1e-9), 0, 1)[:, None]
        )
    turns = quat.multiply(quat.from_vector(shifts[..., :3]), own_turns)
    places = own_places + shifts[..., 3:]
    # A foot that was lowered in its swing would go on down through the floor.
    lowest = np.minimum(own_places[:, 1:, 2].min(axis=0), places[0, 1:, 2])
    places[:, 1:, 2] = np.maximum(places[:, 1:, 2], lowest)

    result = with_world_pose(with_offsets(clip, offsets), joints[:1], turns[:, :1], places[:, :1])
    is_turned = np.abs(offsets[..., :3]).max(axis=(0, 2)) > 1e-9
    free = [limb for limb in limbs_of(clip.skeleton) if is_turned[limb.middle]]
    result = _not_overstretched(result, clip, edge, free, weights)
    if not holds.limbs:
        return result
    room = (1 - eased(np.arange(len(clip)) / (2 * DIP_SECONDS * clip.fps))) * (
        1 - eased((fade - steps) / (2 * DIP_SECONDS * clip.fps))
    )
    poses = limb_poses(result, holds.limbs)
    dips = room * _dip(result, poses, holds.planted, places[:, 1:])
    if dips.any():
        places[:, 0, 2] -= dips
        result = with_world_pose(result, joints[:1], turns[:, :1], places[:, :1])
        poses = poses._replace(positions=poses.positions - np.outer(dips, [0, 0, 1])[:, None, None])
    return _with_ends(result, edge, holds, poses, places[:, 1:], turns[:, 1:], weights)


def _moves(turns: Array, places: Array, own_turns: Array, own_places: Array) -> Array:
    return np.concatenate([quat.difference(turns, own_turns), places - own_places], axis=-1)


def _end_path(clip: Clip, move: Array, speed: Array, planted: Array, hold: int, fade: int) -> Array:
    """(frames, 6): a foot gives up its `move` in its next swing, or takes a step for it."""
    size, steps = leg_length(clip.skeleton), np.arange(len(clip)) - hold
    way = float(length(move[3:])) / size
    needed = (SHORTEST_STEP + STEP_PER_ROOT * np.sqrt(way) * (way > LIFTED)) * clip.fps
    down = planted[hold:] > PLANTED
    start, stop = 0.0, float(fade)
    if swings := runs(~down):
        lift_off, landing = swings[0]
        is_lifted = move[5] > LIFTED * size and lift_off > SHORTEST_STEP * clip.fps
        if not is_lifted:
            start = max(0, min(lift_off - 1, fade - needed))
            stop = min(fade, max(landing if landing < len(down) else fade, start + needed))
    shares = (steps - start) / (stop - start)
    path = eased(shares)[:, None] * move
    path += (steps * eased(steps / min(stop, CARRY_SECONDS * clip.fps)))[:, None] * speed
    # Where the floor would be scraped, the foot is in the air before it moves, and after.
    aside, scraped = float(length(move[3:5])), down[int(start) + 1 : int(stop)]
    if aside > SMALLEST_STEP * size and scraped.any():
        is_up = move[5] > LIFTED * size
        across = eased(shares / 0.8) if is_up else eased((shares - 0.15) / 0.7)
        path[:, :5] += (across - eased(shares))[:, None] * move[:5]
        arc = np.sin(np.pi * shares.clip(0, 1)) ** 2 * min(1.0, 2 * scraped.mean())
        path[:, 5] += arc * max(min(aside / 2, STEP_HEIGHT * size) - max(move[5], 0) / 2, 0)
    return path


def _dip(clip: Clip, poses: LimbPoses, planted: Array, points: Array) -> Array:
    """(frames,): how far the hips have to sink for the planted feet to reach their `points`."""
    roots, spans, lengths = spans_of(poses)
    gaps, longest = roots - points, np.maximum(spans, (2 * FULL_STRETCH - 1) * lengths)
    heights = np.sqrt(np.maximum(longest**2 - dot(gaps[..., :2], gaps[..., :2]), 0))
    needed = (np.maximum(gaps[..., 2] - heights, 0) * planted).max(axis=1)
    return envelope(needed.clip(0, DEEPEST_DIP * leg_length(clip.skeleton)), DIP_SECONDS * clip.fps)


def _with_ends(
    clip: Clip,
    edge: Clip,
    holds: Holds,
    poses: LimbPoses,
    points: Array,
    turns: Array,
    weights: Array,
) -> Clip:
    """IK does not know where `edge` has a knee or an elbow, so that difference is faded too."""
    limbs, reached = holds.limbs, within_reach(poses, points)
    near = solve_two_bone_ik(clip, limbs, reached, turns, poses=poses)
    exact = np.maximum(weights[:, None], holds.pinned)[..., None]
    result = with_offsets(near, weights[:, None, None] * pose_offsets(edge, near[:1]))
    missed = length(points - reached)[..., None]
    share = np.minimum(1, missed[:1] / np.maximum(missed, 1e-12)) * exact
    share = np.maximum(share, holds.pinned[..., None])
    targets = reached + share * (points - reached)
    return solve_two_bone_ik(result, limbs, targets, turns, poses=limb_poses(result, limbs))


def _not_overstretched(
    result: Clip, clip: Clip, edge: Clip, limbs: list[Limb], weights: Array
) -> Clip:
    """An elbow does not bend backwards where both the fix and the motion straighten it."""
    if not limbs:
        return result
    posed, own, wanted = (limb_poses(motion, limbs) for motion in (result, clip, edge))
    hinges = hinge_axis(own.rotations[:, 0], *own.bones)
    on_upper = unit(quat.rotate(quat.inverse(own.rotations[:, 0]), hinges).mean(axis=0))
    axes, bends = [], []
    for poses in (posed, own, wanted):
        axes.append(quat.rotate(poses.rotations[:, 0], on_upper))
        bend = np.arctan2(dot(np.cross(*poses.bones), axes[-1]), dot(*poses.bones))
        bends.append(np.where(bend < -np.pi / 2, bend + 2 * np.pi, bend))  # Folded right up.
    safe = bends[1] + weights[:, None] * np.minimum(bends[2] - bends[1], 0)
    straighter, room = np.maximum(safe - bends[0], 0), np.maximum(safe / 2, LEAST_ROOM)
    back = axes[0] * (straighter - room * np.tanh(straighter / room))[..., None]
    back = quat.from_vector(quat.rotate(quat.inverse(posed.parent_rotations[:, 1]), back))
    rotations, middles = result.rotations.copy(), [limb.middle for limb in limbs]
    rotations[:, middles] = quat.multiply(back, rotations[:, middles])
    return replace(result, rotations=rotations)
