"""Making the hands of two clips meet."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...arrays import Array, length, runs, smoothstep, unit
from ...body.root_trajectory import move_root
from ...body.t_pose import humanoid
from ...body.two_bone_ik import solve_two_bone_ik
from ...motion.clip import Clip
from ...motion.filters import average, envelope, smooth
from ...motion.kinematics import world_pose
from ..figure import SHOULDERS, WRISTS, Figure, figure_of
from ..placing import OUT_OF_REACH, STRETCH, THICKNESS

REACHING = 0.4  # Seconds in which a hand leaves its own way for the other's.
LEANING = 0.9  # The same for the body.
FARTHEST_LEAN = 0.2  # Leg lengths.


def _ways(figures: Sequence[Figure], grips: Array, fps: float) -> Array:
    """(frames, actor, hand, 3): from each palm to the one that it holds, eased in and out."""
    ways, now = np.zeros((len(grips), 2, 2, 3)), np.arange(len(grips))
    for ours, theirs in np.ndindex(2, 2):
        gaps = figures[1].palms[:, theirs] - figures[0].palms[:, ours]
        apart = length(gaps) / figures[0].size
        gaps -= unit(gaps) * np.minimum(apart, THICKNESS)[:, None] * figures[0].size
        gaps *= smoothstep(apart, *OUT_OF_REACH[::-1])[:, None]
        total, weight = np.zeros((len(grips), 3)), np.zeros((len(grips), 1))
        for first, last, firmness in _touches(grips[:, ours, theirs], apart, fps):
            ease = smoothstep(np.abs(now - now.clip(first, last)), REACHING * fps, 0)[:, None]
            total += firmness * ease * smooth(gaps[now.clip(first, last)], 0.02 * fps)
            weight += ease
        ways[:, 0, ours] += total / np.maximum(weight, 1)
        ways[:, 1, theirs] -= total / np.maximum(weight, 1)
    return ways


def _touches(grip: Array, apart: Array, fps: float) -> Iterator[tuple[int, int, float]]:
    """First and last frame, and how firmly. A slap holds only for its closest frame."""
    for start, stop in runs(grip > 0.15):
        top = float(grip[start:stop].max())
        first, last = start + np.flatnonzero(grip[start:stop] > 0.8 * top)[[0, -1]]
        if last - first < 0.3 * fps:
            first = last = start + apart[start:stop].argmin()
        yield int(first), int(last), float(smoothstep(top, 0.15, 0.7))


def within_reach(pair: Sequence[Clip], grips: Array, actor: int) -> Clip:
    """One actor's whole take, moved by half of the usual gap between the hands that touch."""
    ways = _ways([figure_of(clip) for clip in pair], grips, pair[0].fps)[:, actor].sum(axis=1)
    held = grips.max(axis=(1, 2)).clip(0) ** 2
    return move_root(pair[actor], np.r_[held @ ways[:, :2] / (held.sum() + 1e-9) / 2, 0])


def leaning(pair: Sequence[Clip], grips: Array, shares: Sequence[float]) -> list[Clip]:
    """Bodies come as much closer as arms are too short. `shares` of the way are each actor's."""
    figures, found = [figure_of(clip) for clip in pair], []
    ways = _ways(figures, grips, pair[0].fps)
    for actor, (clip, figure) in enumerate(zip(pair, figures, strict=True)):
        arms = figure.points[:, WRISTS] - figure.points[:, SHOULDERS]
        longest = np.maximum(
            STRETCH * length(np.diff(figure.points[0, :3], axis=0)).sum(), length(arms)
        )
        wanted = arms + shares[actor] * ways[:, actor]
        lack = (unit(wanted) * np.maximum(length(wanted) - longest, 0)[..., None]).sum(axis=1)
        width = LEANING * clip.fps / 3
        sizes = envelope(length(lack), width).clip(0, FARTHEST_LEAN * figure.size)
        move = unit(average(lack[:, :2], width)) * sizes[:, None]
        found.append(move_root(clip, np.pad(move, [(0, 0), (0, 1)])) if shares[actor] else clip)
    return found


def touching(pair: Sequence[Clip], grips: Array, shares: Sequence[float]) -> list[Clip]:
    """`grips` is (frames, the first's hand, the second's)."""
    figures, found = [figure_of(clip) for clip in pair], []
    ways = _ways(figures, grips, pair[0].fps)
    for actor, clip in enumerate(pair):
        if shares[actor] and len(sides := np.flatnonzero(ways[:, actor].any(axis=(0, 2)))):
            arms = [humanoid(clip.skeleton, clip.name).arms[side] for side in sides]
            turns, wrists = world_pose(clip, [arm.end for arm in arms])
            clip = solve_two_bone_ik(
                clip, arms, wrists + shares[actor] * ways[:, actor, sides], turns, 0.03
            )
        found.append(clip)
    return found
