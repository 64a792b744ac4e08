"""Faults of known size, planted in real takes. Sizes are cm on an 85 cm leg."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from motionloom.core.arrays import length, runs, smoothstep
from motionloom.core.body.body_map import body_map
from motionloom.core.body.glitches import calibration_frames
from motionloom.core.body.limbs import contact_points, point_positions
from motionloom.core.body.root_trajectory import move_root
from motionloom.core.body.supports import detect_supports, floor_of
from motionloom.core.body.two_bone_ik import solve_two_bone_ik
from motionloom.core.motion import Clip
from motionloom.core.motion import quaternions as quat
from motionloom.core.motion.kinematics import world_pose
from motionloom.core.performance import check_clip

SECONDS = 8  # Of a long take, around each fault.
SIZES = (6, 20)
SHORTEST_STANCE, LONGEST_SLIDE = 0.15, 0.8  # Seconds.


class Planted(NamedTuple):
    clip: Clip
    kind: str
    first: int
    last: int


def _direction(rng, axes):
    vector = np.r_[rng.normal(size=axes), np.zeros(3 - axes)]
    return vector / length(vector)


def _stance(clip, rng):
    """A limb, and frames in which its hand, foot or paw is planted. None if there are none."""
    body, parts = body_map(clip.skeleton), contact_points(clip.skeleton).parts
    planted = detect_supports(clip).planted
    stances = [
        (limb, start, stop)
        for limb in body.legs + (body.arms or ())
        for start, stop in runs(planted[:, parts == limb.end].max(axis=1) > 0.9)
        if stop - start >= SHORTEST_STANCE * clip.fps
    ]
    if not stances:
        return None
    limb, start, stop = stances[rng.integers(len(stances))]
    frames = min(stop - start, round(LONGEST_SLIDE * clip.fps))
    start += rng.integers(stop - start - frames + 1)
    return limb, int(start), int(start + frames - 1)


def _ramp(clip, first, last):
    return np.clip((np.arange(len(clip)) - first) / (last - first), 0, 1)


def _bump(clip, first, last, seconds):
    frames, edge = np.arange(len(clip)), seconds * clip.fps
    return smoothstep(frames, first - edge, first) * smoothstep(frames, last + edge, last)


def _limb_moved(clip, limb, offsets, frame):
    """None if the limb cannot reach that far at `frame`."""
    turns, places = world_pose(clip, [limb.end])
    moved = solve_two_bone_ik(clip, [limb], places + offsets[:, None], turns)
    miss = world_pose(moved, [limb.end])[1][frame, 0] - places[frame, 0] - offsets[frame]
    return moved if length(miss) < 0.1 * length(offsets[frame]) else None


def body_slides(clip, size, rng):
    if not (stance := _stance(clip, rng)):
        return None
    _, first, last = stance
    move = np.outer(_ramp(clip, first, last), size * _direction(rng, 2))
    return Planted(move_root(clip, move), "slide", first, last)


def limb_slides(clip, size, rng):
    if not (stance := _stance(clip, rng)):
        return None
    limb, first, last = stance
    share = (_ramp(clip, first, last) - 0.5) * _bump(clip, first, last, 0.4)
    moved = _limb_moved(clip, limb, np.outer(share, size * _direction(rng, 2)), last)
    return moved and Planted(moved, "slide", first, last)


def body_sinks(clip, size, rng):
    if not (stance := _stance(clip, rng)):
        return None
    _, first, last = stance
    sunk = move_root(clip, lift=-size * _bump(clip, first, last, 0.25))
    return Planted(sunk, "penetration", first, last)


def limb_sinks(clip, size, rng):
    if not (stance := _stance(clip, rng)):
        return None
    limb, first, last = stance
    offsets = np.outer(_bump(clip, first, last, 0.2), [0, 0, -size])
    moved = _limb_moved(clip, limb, offsets, (first + last) // 2)
    return moved and Planted(moved, "penetration", first, last)


def _pop_frames(clip, rng, lasts):
    frame, frames = int(rng.integers(3, len(clip) - 3)), np.arange(len(clip))
    return frame, (frames >= frame) if lasts else (frames == frame)


def root_jumps(clip, size, rng):
    """For one frame, or for good."""
    frame, off = _pop_frames(clip, rng, rng.random() < 0.5)
    move = np.outer(off, size * _direction(rng, 3))
    return Planted(move_root(clip, move * [1, 1, 0], move[:, 2]), "pop", frame, frame)


def bone_jumps(clip, size, rng):
    """For one frame, or for good, so far that what hangs from the bone moves by `size`."""
    body = body_map(clip.skeleton)
    joint = rng.choice([*body.spine, *(j for limb in body.legs + body.arms for j in limb[:2])])
    frame, off = _pop_frames(clip, rng, rng.random() < 0.5)

    def turned(vectors):
        rotations = clip.rotations.copy()
        rotations[:, joint] = quat.multiply(quat.from_vector(vectors), rotations[:, joint])
        return replace(clip, rotations=rotations)

    probe, shown = np.outer(off, 0.1 * _direction(rng, 3)), slice(frame, frame + 1)
    moved = length(point_positions(turned(probe)[shown]) - point_positions(clip[shown])).max()
    return Planted(turned(probe * size / moved), "pop", frame, frame) if moved > size / 10 else None


def cut(clip, size, rng):
    """Frames are dropped until some point of the body misses by `size`."""
    frame, points = int(rng.integers(3, len(clip) - 3)), point_positions(clip)
    far = length(points[frame : frame + int(clip.fps)] - points[frame]).max(axis=1) >= size
    if not far.any() or frame + far.argmax() > len(clip) - 4:
        return None
    kept = np.r_[:frame, frame + far.argmax() : len(clip)]
    return Planted(clip[kept], "pop", frame, frame)


PLANTERS = (body_slides, limb_slides, body_sinks, limb_sinks, root_jumps, bone_jumps, cut)


def _is_listed(planted, clip):
    slack = 2 + 0.05 * clip.fps
    return any(
        fault.kind == planted.kind
        and fault.first - slack <= planted.last
        and planted.first <= fault.last + slack
        for fault in check_clip(clip).faults
    )


def trials(takes, planter, count, seed, sizes=SIZES):
    """Yields each fault and whether it is found. None is planted where the take has one already."""
    rng = np.random.default_rng(seed)
    for _ in range(20 * count):
        take = takes[rng.integers(len(takes))]
        take = take[calibration_frames(take) :]
        start = rng.integers(max(len(take) - int(SECONDS * take.fps), 0) + 1)
        clip = take[start : start + int(SECONDS * take.fps)]
        clip = move_root(clip, lift=-floor_of(take))
        size = rng.uniform(*sizes) / 85 * body_map(clip.skeleton).size
        planted = planter(clip, size, rng)
        if planted and not _is_listed(planted, clip):
            yield planted, _is_listed(planted, planted.clip)
            if not (count := count - 1):
                return
