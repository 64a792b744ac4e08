"""The smallest smooth change of both arms that meets the hands' goals and clears the body.

Gauss-Newton over the whole clip. Each arm has four unknowns a frame: a rotation vector at the
shoulder, in the chest's axes, and a change of the elbow's bend. Their size, rate and acceleration
all cost, so an elbow cannot snap or flip. The normal equations are banded, so the time is linear.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ...arrays import Array, dot, length, unit
from ...motion import quaternions as quat
from ...motion.filters import dilate
from ..two_bone_ik import STRAIGHTEST
from .capsules import Capsules

ELBOW, FOREARM, WRIST, PALM = range(4)  # The points of an arm that are looked at.
# The cost of a miss by an arm's length, or by a radian, against that of a change by a radian:
TOUCH_COST, INSIDE_COST, GAP_COST, PIN_COST, LIMIT_COST = 150.0, 250.0, 1e6, 1e5, 1e4
RATE_SECONDS, ACCELERATION_SECONDS = 0.12, 0.2  # A change that is quicker costs more than its size.
DEEP = 0.1  # Arm lengths inside the body, from which the push outwards grows no further.
SKIN = 0.03  # Arm lengths over which that push sets in.
FULLEST_BEND = np.radians(150)
WIDEST_TURN = 2.0  # Radians at the shoulder. Beyond it, an arm would wind round the body.
LONGEST_STEP = 0.4  # Radians.
# Each round's stiffness in time, and the cost of its step. The first are stiff, so that successive
# frames go the same way round the body. The last are damped, so that they only close the gap.
ROUNDS = ((8, 2), (2, 2), (1, 2), (1, 10), (1, 30))
GAP_ROUNDS = (*ROUNDS, *[(1, 30)] * 3, *[(1, 100)] * 3, *[(1, 1000)] * 5)
MARGIN_SECONDS = 0.5  # Around a correction, in which it dies away.
LEAST_WEIGHT = 0.02
SETTLED = 0.02  # Radians. After a shorter step, no more are taken.


class Arms(NamedTuple):
    """In the world. Each array is (frames, left/right, ...)."""

    shoulders: Array
    upper: Array
    lower: Array
    palms: Array
    """From the wrist."""
    hinges: Array
    chest: Array
    """(frames, 1, 4): its rotation."""
    radii: Array
    """(frames, 2, points)."""
    steady: Array
    """From 0, the hand turns with its forearm, to 1, it stays turned as it is."""

    def points(self) -> Array:
        """(frames, 2, points, 3)."""
        elbows = self.shoulders + self.upper
        wrists = elbows + self.lower
        return np.stack([elbows, (elbows + wrists) / 2, wrists, wrists + self.palms], axis=2)


class ArmGoals(NamedTuple):
    """Each array has a row a frame. Weights run from 0 to 1."""

    palms: Array
    """(frames, 2, 3): where a hand touches the body."""
    touch: Array
    gaps: Array
    """(frames, 3): from the right wrist to the left."""
    closeness: Array
    pinned: Array
    """(frames, 2, points): how firmly each point stays where it is."""
    lowest: Array
    """(frames, 2, points): the height that it stays above."""
    allowed: Array
    """(frames, capsules, 2 * points): how deep it may be in the body."""


_Rows = TypeVar("_Rows", Arms, ArmGoals)


class _Equations:
    """Normal equations of each frame, summed over the terms."""

    def __init__(self, frames: int) -> None:
        self.matrices, self.pulls = np.zeros((frames, 2, 4, 2, 4)), np.zeros((frames, 2, 4))

    def add(self, jacobians: Array, misses: Array, costs: Array) -> None:
        """`jacobians` is (frames, arms, rows, 4); the others (frames, arms, rows)."""
        if not costs.any():
            return
        weighted = (jacobians * costs[..., None]).swapaxes(-1, -2)
        blocks = weighted @ jacobians
        for side in range(2):
            self.matrices[:, side, :, side] += blocks[:, side]
        self.pulls += (weighted @ misses[..., None])[..., 0]

    def add_gap(self, wrists: Array, misses: Array, costs: Array) -> None:
        jacobians = np.concatenate([wrists[:, 0], -wrists[:, 1]], axis=-1)
        weighted = (jacobians * costs[:, None, None]).swapaxes(-1, -2)
        self.matrices += (weighted @ jacobians).reshape(self.matrices.shape)
        self.pulls += (weighted @ misses[..., None]).reshape(self.pulls.shape)

    def step(self, changes: Array, frames: Array, smoothness: Array, damping: float) -> Array:
        """For `frames`, which the equations are of. The other frames' `changes` stay."""
        from scipy.linalg import solveh_banded

        pulls = -changes * (1 + smoothness[0, :, None, None])
        for apart in (1, 2):
            links = smoothness[apart, :-apart, None, None]
            pulls[:-apart] -= links * changes[apart:]
            pulls[apart:] -= links * changes[:-apart]
        bands = np.zeros((17, len(frames), 8))
        for below in range(8):
            bands[below, :, : 8 - below] = self.matrices.reshape(-1, 8, 8).diagonal(below, 1, 2)
        bands[0] += 1 + damping + smoothness[0, frames, None]
        for rows in (1, 2):
            apart = frames[rows:] - frames[:-rows]
            links = smoothness[np.minimum(apart, 2), frames[:-rows]] * (apart <= 2)
            bands[8 * rows, :-rows] = links[:, None]
        pulls = pulls[frames] + self.pulls
        banded = bands.reshape(17, -1)[: pulls.size]
        return solveh_banded(banded, pulls.ravel(), lower=True).reshape(pulls.shape)


def _smoothness(frames: int, fps: float) -> Array:
    """(3, frames): the cost of rate and acceleration, as the bands of a symmetric matrix."""
    bands = np.zeros((3, frames))
    for stencil, seconds in (((-1, 1), RATE_SECONDS), ((1, -2, 1), ACCELERATION_SECONDS)):
        order = len(stencil) - 1
        cost, count = (seconds * fps) ** (2 * order), max(frames - order, 0)
        for first, weight in enumerate(stencil):
            for apart, other in enumerate(stencil[first:]):
                bands[apart, first : first + count] += cost * weight * other
    return bands


def solve_arms(arms: Arms, goals: ArmGoals, body: Capsules, needed: Array, fps: float) -> Array:
    """(frames, 2, 4): the changes. They are zero far from the frames in which they are `needed`."""
    changes, smoothness = np.zeros((len(needed), 2, 4)), _smoothness(len(needed), fps)

    def settle(goals: ArmGoals, unsettled: Array, rounds: Sequence[tuple[int, int]]) -> None:
        for stiffness, damping in rounds:
            if not unsettled.any():
                break
            frames = np.flatnonzero(dilate(unsettled, round(MARGIN_SECONDS * fps)))
            equations = _equations(
                _rows(arms, frames), _rows(goals, frames), body.only(frames), changes[frames]
            )
            step = equations.step(changes, frames, stiffness * smoothness, damping)
            sizes = length(step).max(axis=1)
            changes[frames] += (
                step * (LONGEST_STEP / np.maximum(sizes, LONGEST_STEP))[:, None, None]
            )
            unsettled = np.zeros_like(unsettled)
            unsettled[frames] = sizes > SETTLED / np.sqrt(stiffness)

    settle(goals._replace(closeness=np.zeros(len(needed))), needed, ROUNDS)
    if goals.closeness.any():
        # Hands leave their gap for the one that they would have had without it.
        wrists = changed_arms(arms, changes).points()[:, :, WRIST]
        free = wrists[:, 0] - wrists[:, 1]
        gaps = free + goals.closeness[:, None] * (goals.gaps - free)
        settle(goals._replace(gaps=gaps), goals.closeness > LEAST_WEIGHT, GAP_ROUNDS)
    return changes


def _rows(arrays: _Rows, frames: Array) -> _Rows:
    return type(arrays)(*(array[frames] for array in arrays))


def _equations(arms: Arms, goals: ArmGoals, body: Capsules, changes: Array) -> _Equations:
    reach = float(length(arms.upper[0, 0]) + length(arms.lower[0, 0]))
    moved, equations = changed_arms(arms, changes), _Equations(len(changes))
    points = moved.points()
    jacobians = _jacobians(moved, points, changes) / reach
    misses = (goals.palms - points[:, :, PALM]) / reach
    equations.add(jacobians[:, :, PALM], misses, TOUCH_COST * goals.touch[..., None] ** 2)
    _push_out(equations, jacobians, points, goals, body, arms.radii[0].ravel(), reach)
    if goals.pinned.any():
        rows, costs = (len(points), 2, -1), np.repeat(PIN_COST**goals.pinned - 1, 3, axis=-1)
        misses = (arms.points() - points) / reach
        equations.add(jacobians.reshape(*rows, 4), misses.reshape(rows), costs)
    sunk = (goals.lowest - points[..., 2]) / reach
    equations.add(jacobians[..., 2, :], sunk, LIMIT_COST * (sunk > 0))
    sines = dot(np.cross(arms.upper, arms.lower), arms.hinges)
    bends, bending = np.arctan2(sines, dot(arms.upper, arms.lower)), changes[..., 3]
    limits = np.minimum(STRAIGHTEST - bends, 0), np.maximum(FULLEST_BEND - bends, 0)
    beyond = (np.clip(bending, *limits) - bending)[..., None]
    equations.add(np.eye(4)[None, None, 3:], beyond, LIMIT_COST * (beyond != 0))
    excess = np.minimum(WIDEST_TURN - length(changes[..., :3]), 0)[..., None]
    equations.add(unit(changes * [1, 1, 1, 0])[:, :, None], excess, LIMIT_COST * (excess < 0))
    if goals.closeness.any():
        misses = (goals.gaps - points[:, 0, WRIST] + points[:, 1, WRIST]) / reach
        equations.add_gap(jacobians[:, :, WRIST], misses, GAP_COST**goals.closeness - 1)
    return equations


def arm_turns(arms: Arms, changes: Array) -> tuple[Array, Array, Array]:
    """(frames, 2, 4) each: how the upper arm, the forearm and the hand turn in the world."""
    upper = quat.from_vector(quat.rotate(arms.chest, changes[..., :3]))
    lower = quat.multiply(upper, quat.from_vector(arms.hinges * changes[..., 3:]))
    return upper, lower, quat.from_vector(quat.to_vector(lower) * (1 - arms.steady[..., None]))


def changed_arms(arms: Arms, changes: Array) -> Arms:
    upper, lower, hand = arm_turns(arms, changes)
    return arms._replace(
        upper=quat.rotate(upper, arms.upper),
        lower=quat.rotate(lower, arms.lower),
        palms=quat.rotate(hand, arms.palms),
        hinges=quat.rotate(upper, arms.hinges),
    )


def _cross_matrices(vectors: Array) -> Array:
    matrices = np.zeros((*vectors.shape, 3))
    matrices[..., [2, 0, 1], [1, 2, 0]], matrices[..., [1, 2, 0], [2, 0, 1]] = vectors, -vectors
    return matrices


def _jacobians(arms: Arms, points: Array, changes: Array) -> Array:
    """(frames, 2, points, 3, 4): how each point moves with its arm's unknowns."""
    levers = points - arms.shoulders[:, :, None]
    levers[:, :, PALM] -= arms.steady[..., None] * arms.palms
    turned = _cross_matrices(changes[..., :3])
    axes = quat.to_matrix(arms.chest) @ (np.eye(3) + turned / 2 + turned @ turned / 6)
    bending = np.cross(arms.hinges[:, :, None], levers - arms.upper[:, :, None])
    turning = _cross_matrices(-levers).reshape(len(points), 2, -1, 3) @ axes
    return np.concatenate([turning.reshape(*levers.shape, 3), bending[..., None]], axis=-1)


def _push_out(
    equations: _Equations,
    jacobians: Array,
    points: Array,
    goals: ArmGoals,
    body: Capsules,
    padding: Array,
    reach: float,
) -> None:
    frames, shape = len(points), (len(points), -1, *points.shape[1:3])
    location = body.locate(points.reshape(frames, -1, 3), padding)
    depths = np.moveaxis((-location.clearance - goals.allowed).reshape(shape), 1, -1) / reach
    normals = np.moveaxis(location.normals.reshape(*shape, 3), 1, -2)
    costs = INSIDE_COST * np.clip(depths / SKIN, 0, 1) * DEEP / np.maximum(depths, DEEP)
    rows = (frames, 2, -1)
    equations.add(
        (normals @ jacobians).reshape(*rows, 4), depths.reshape(rows), costs.reshape(rows)
    )
