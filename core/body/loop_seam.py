"""What keeps a loop a loop: finding its seam, playing on over it, and closing it again.

A tool sees ends where a loop has none. So it is given the loop with a margin of itself on both
sides, and the middle of its result is cut out and closed.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array, length, smoothstep
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.cycles import FEWEST_FRAMES
from ..motion.kinematics import world_positions
from ..motion.offsets import pose_offsets, with_offsets
from ..motion.root_motion import fit_transform, relative, rotate_2d
from ..motion.sampling import sample
from .body_map import body_map
from .root_trajectory import move_root, root_joints

MARGIN_SECONDS = 2.0  # Further than any filter or lock looks ahead.
SAME_POSE_STEPS = 0.4  # Of a frame's step. Ends whose joints are on average this near are one pose,
SAME_POSE = (0.004, 0.035)  # within these leg lengths.
NEXT_POSE_STEPS = 0.45  # The same where the first frame follows the last.
CLEARLY_NEARER = 1.5  # Where both may be, it follows if that fits so many times better.
SIMPLER_MOVE = 2.0  # Times the gap that may be left by taking a loop not to turn, or not to travel.
ROUNDING = 2e-4  # Leg lengths.
SEAM_SECONDS = 0.15  # To each side, over which a difference in velocity is spread.


class Seam(NamedTuple):
    """How a loop goes on."""

    period: int
    """Frames of one playing."""
    repeats_first: bool
    """Whether the loop has one frame more, which is its first again."""
    move: Array
    """The transform from one playing to the next; zero for a loop that stays in place."""

    @property
    def frames(self) -> int:
        return self.period + self.repeats_first


def seam_of(clip: Clip) -> Seam | None:
    """None unless the clip moves, and its first frame is its last or the one after that."""
    if len(clip) < FEWEST_FRAMES or _is_still(clip):
        return None
    size = body_map(clip.skeleton).size
    first, second, before_last, last = _body_points(clip[np.array([0, 1, -2, -1])])
    steps = np.array([second - first, last - before_last])
    step = length(steps - steps.mean(axis=1, keepdims=True) * [1, 1, 0]).mean()
    same_gap, same_move = _meeting(first, last, size)
    next_gap, next_move = _meeting(first - steps[0] / 2, last + steps[1] / 2, size)
    # A walk from one stand to another ends much as it starts, but is no loop unless keyed so.
    least = (ROUNDING if same_move.any() else SAME_POSE[0]) * size
    is_same = same_gap < np.clip(SAME_POSE_STEPS * step, least, SAME_POSE[1] * size)
    if is_same and same_gap < CLEARLY_NEARER * next_gap + ROUNDING * size:
        return Seam(len(clip) - 1, True, same_move)
    # A key may turn the motion sharply, so the step over the seam may be like either neighbour.
    leaving, entering = last - before_last, _moved(second, next_move) - _moved(first, next_move)
    over = _moved(first, next_move) - last
    unlike = over - np.clip(over, np.minimum(leaving, entering), np.maximum(leaving, entering))
    if length(unlike).mean() < max(least, NEXT_POSE_STEPS * step):
        return Seam(len(clip), False, next_move)
    return Seam(len(clip) - 1, True, same_move) if is_same else None


def played_on(loop: Clip, seam: Seam, frames: Array) -> Clip:
    """The poses at `frames`, which may be fractional, and lie before or after the loop."""
    if frames.dtype.kind == "f":
        first = int(np.floor(frames.min())) - 1
        return sample(
            played_on(loop, seam, np.arange(first, int(frames.max()) + 3)), frames - first
        )
    playings, within = np.divmod(frames, seam.period)
    clip = (_ending_as_it_starts(loop, seam) if seam.repeats_first else loop)[within]
    if seam.move.any():
        clip = move_root(clip, _moves(seam.move, playings), joints=root_joints(loop))
    return replace(clip, rotations=quat.continuous(clip.rotations))


def with_margins(loop: Clip, seam: Seam) -> tuple[Clip, int]:
    """The loop with some seconds of itself before and after, and the frames of each margin."""
    margin = max(2, round(MARGIN_SECONDS * loop.fps))
    return played_on(loop, seam, np.arange(-margin, seam.period + margin + 1)), margin


def closed(loop: Clip, seam: Seam) -> Clip:
    """One playing, and the first frame of the next."""
    return played_on(loop, seam, np.arange(seam.period + 1))


def seam_in(clip: Clip, start: int, seam: Seam) -> Seam:
    """`seam` with the travel that `clip` has from frame `start`, after a change of stride."""
    if not seam.move.any():
        return seam
    ends = _body_points(clip[np.array([start, start + seam.period])]).mean(axis=1)[:, :2]
    return seam._replace(move=np.r_[ends[1] - rotate_2d(ends[0], seam.move[2]), seam.move[2]])


def cut_loop(clip: Clip, start: int, seam: Seam) -> Clip:
    """One playing of `clip` from frame `start`, closed in pose and in velocity.

    `clip` needs a frame more on each side.
    """
    move = seam.move
    around, joints = start + np.arange(-1, 2), root_joints(clip)
    opening, ending = clip[around], clip[around + seam.period]
    # Half of each gap is closed at either end, each in its own space.
    late = pose_offsets(move_root(opening, move, joints=joints), ending) / 2
    early = pose_offsets(move_root(ending, relative(np.zeros(3), move), joints=joints), opening) / 2
    frames = np.arange(seam.frames)
    width = min(max(SEAM_SECONDS * clip.fps, 2), seam.period / 2)
    offsets = np.zeros((seam.frames, *late.shape[1:]))
    for gaps, away, sign in ((early, frames, 1), (late, seam.period - frames, -1)):
        offsets += np.multiply.outer(1 - away / seam.period, gaps[1])
        bump = sign * away * np.maximum(1 - away / width, 0) ** 2
        offsets += np.multiply.outer(bump, (gaps[2] - gaps[0]) / 2)
    loop = with_offsets(clip[start : start + seam.frames], offsets)
    return replace(loop, rotations=quat.continuous(loop.rotations))


def _ending_as_it_starts(loop: Clip, seam: Seam) -> Clip:
    """Ends that only nearly meet are brought together by degrees, not in the last frame."""
    first = (
        move_root(loop[:1], seam.move, joints=root_joints(loop)) if seam.move.any() else loop[:1]
    )
    width = min(2 * SEAM_SECONDS * loop.fps, seam.period)
    shares = smoothstep(np.arange(len(loop)), seam.period - width, seam.period)
    return with_offsets(loop, np.multiply.outer(shares, pose_offsets(first, loop[-1:])[0]))


def _is_still(clip: Clip) -> bool:
    some = clip.rotations[:: max(1, len(clip) // 50)]
    return bool(np.abs(some - some[0]).max() < ROUNDING)


def _body_points(clip: Clip) -> Array:
    return world_positions(clip, body_map(clip.skeleton).major.tolist())


def _meeting(start: Array, end: Array, size: float) -> tuple[float, Array]:
    """The mean gap between two poses' points, and the simplest move that brings them that near."""
    turning = fit_transform(start * [1, 1, 0], end * [1, 1, 0], 0.0)
    moves = np.array([np.zeros(3), (end - start).mean(axis=0) * [1, 1, 0], turning])
    gaps = np.array([length(_moved(start, move) - end).mean() for move in moves])
    simplest = int((gaps <= SIMPLER_MOVE * gaps.min() + ROUNDING * size).argmax())
    return float(gaps.min()), moves[simplest]


def _moved(points: Array, move: Array) -> Array:
    return np.c_[rotate_2d(points[:, :2], move[2]) + move[:2], points[:, 2]]


def _moves(move: Array, playings: Array) -> Array:
    """(n, 3): `move` made so many times over."""
    first = min(int(playings.min()), 0)
    turns = move[2] * np.arange(first, max(int(playings.max()), 0) + 1)
    shifts = np.cumsum(np.vstack([np.zeros(2), rotate_2d(move[:2], turns[:-1])]), axis=0)
    return np.c_[shifts - shifts[-first], turns][playings - first]
