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
from ..targets import HAND_THICKNESS, IN_REACH, MAX_ARM_EXTENSION, OUT_OF_REACH

REACH_SECONDS = 0.4  # In which a hand leaves its path for the other's.
LEAN_SECONDS = 0.9  # The same for the body.
MAX_LEAN = 0.2  # Leg lengths.
MIN_TOUCH, FULL_TOUCH = 0.15, 0.7  # Predicted touch weights that count as none, and as full.
PLATEAU_SHARE = 0.8  # Of its peak weight, above which a touch holds.
MIN_HOLD_SECONDS = 0.3  # A shorter touch is a slap.
GAP_SMOOTHING_SECONDS = 0.02
IK_DAMPING_SECONDS = 0.03


def _hand_offsets(figures: Sequence[Figure], touches: Array, fps: float) -> Array:
    """(frames, actor, hand, 3): from each palm to the one that it holds, eased in and out."""
    offsets, frames = np.zeros((len(touches), 2, 2, 3)), np.arange(len(touches))
    for hand, second_hand in np.ndindex(2, 2):
        gaps = figures[1].palms[:, second_hand] - figures[0].palms[:, hand]
        distances = length(gaps) / figures[0].size
        gaps -= unit(gaps) * np.minimum(distances, HAND_THICKNESS)[:, None] * figures[0].size
        gaps *= smoothstep(distances, OUT_OF_REACH, IN_REACH)[:, None]
        total, weight = np.zeros((len(touches), 3)), np.zeros((len(touches), 1))
        for first, last, strength in _intervals(touches[:, hand, second_hand], distances, fps):
            nearest = frames.clip(first, last)
            ease = smoothstep(np.abs(frames - nearest), REACH_SECONDS * fps, 0)[:, None]
            total += strength * ease * smooth(gaps[nearest], GAP_SMOOTHING_SECONDS * fps)
            weight += ease
        offsets[:, 0, hand] += total / np.maximum(weight, 1)
        offsets[:, 1, second_hand] -= total / np.maximum(weight, 1)
    return offsets


def _intervals(touch: Array, distances: Array, fps: float) -> Iterator[tuple[int, int, float]]:
    """First and last frame, and how firmly. A slap holds only for its closest frame."""
    for start, stop in runs(touch > MIN_TOUCH):
        peak = float(touch[start:stop].max())
        first, last = start + np.flatnonzero(touch[start:stop] > PLATEAU_SHARE * peak)[[0, -1]]
        if last - first < MIN_HOLD_SECONDS * fps:
            first = last = start + distances[start:stop].argmin()
        yield int(first), int(last), float(smoothstep(peak, MIN_TOUCH, FULL_TOUCH))


def move_within_reach(pair: Sequence[Clip], touches: Array, actor: int) -> Clip:
    """One actor's whole take, moved by half of the usual gap between the hands that touch."""
    figures = [figure_of(clip) for clip in pair]
    offsets = _hand_offsets(figures, touches, pair[0].fps)[:, actor].sum(axis=1)
    held = touches.max(axis=(1, 2)).clip(0) ** 2
    return move_root(pair[actor], np.r_[held @ offsets[:, :2] / (held.sum() + 1e-9) / 2, 0])


def lean_in(pair: Sequence[Clip], touches: Array, shares: Sequence[float]) -> list[Clip]:
    """Bodies come as much closer as arms are too short. `shares` of the gap are each actor's."""
    figures, clips = [figure_of(clip) for clip in pair], []
    offsets = _hand_offsets(figures, touches, pair[0].fps)
    for actor, (clip, figure) in enumerate(zip(pair, figures, strict=True)):
        arms = figure.points[:, WRISTS] - figure.points[:, SHOULDERS]
        arm_length = length(np.diff(figure.points[0, :3], axis=0)).sum()
        reach = np.maximum(MAX_ARM_EXTENSION * arm_length, length(arms))
        targets = arms + shares[actor] * offsets[:, actor]
        shortfall = (unit(targets) * np.maximum(length(targets) - reach, 0)[..., None]).sum(axis=1)
        width = LEAN_SECONDS * clip.fps / 3
        sizes = envelope(length(shortfall), width).clip(0, MAX_LEAN * figure.size)
        move = unit(average(shortfall[:, :2], width)) * sizes[:, None]
        clips.append(move_root(clip, np.pad(move, [(0, 0), (0, 1)])) if shares[actor] else clip)
    return clips


def join_hands(pair: Sequence[Clip], touches: Array, shares: Sequence[float]) -> list[Clip]:
    """`touches` is (frames, the first's hand, the second's)."""
    figures, clips = [figure_of(clip) for clip in pair], []
    offsets = _hand_offsets(figures, touches, pair[0].fps)
    for actor, clip in enumerate(pair):
        if shares[actor] and len(sides := np.flatnonzero(offsets[:, actor].any(axis=(0, 2)))):
            arms = [humanoid(clip.skeleton, clip.name).arms[side] for side in sides]
            rotations, wrists = world_pose(clip, [arm.end for arm in arms])
            targets = wrists + shares[actor] * offsets[:, actor, sides]
            clip = solve_two_bone_ik(clip, arms, targets, rotations, IK_DAMPING_SECONDS)
        clips.append(clip)
    return clips
