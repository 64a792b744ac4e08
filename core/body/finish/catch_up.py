"""Catch-up steps: a foot that would be held too far from its leg is lifted and set down again.

At a join from a walk into standing, one foot may be planted on both sides, a step apart. Holding it
through that would need a lunge.
"""

import numpy as np

from ...arrays import Array, dot, length, runs, unit
from ...motion.filters import average, dilate

RELEASED = 0.2  # A hold that is weaker lets go.
SHORTEST_RELEASE = 0.14  # Seconds. In less, an offset does not fade, so the hold goes on.
STEP_SECONDS = 0.4
LONG_HOLD_SECONDS = 1.2  # Longer than a stance in walking.
SUDDEN_SLIDE = 3.0  # Times a hold's median slide. A steady skate is not mended by a step.
SHORTEST_STEP = 0.06  # Leg lengths.
OTHER_FOOT_WEIGHT = 2.0  # How much a step is preferred while the other foot stands.
OTHER_FOOT_DOWN = 0.5  # Share of a step in mid-stride for which it must.
STEP_HEIGHT, FULL_STEP = 0.06, 0.25  # Leg lengths: how high a step of at least this length goes.
GIVING_STRAIN = 1.6  # Times the lunge that is allowed, from which a foot that cannot step slides.
LONGEST_GIVE = 0.05  # Leg lengths that it slides at most.
SKATING = 0.15  # Leg lengths a second at which the held feet of a clip that skates usually slide.


def skates(slides: Array, held: Array, travel: Array, fps: float, size: float) -> bool:
    """Whether the feet slide steadily with or against the hips' `travel` (frames - 1, 2).

    No step mends that, so they are held regardless.
    """
    speeds = dot(slides, unit(travel)[:, None])[held > 0.5] * fps / size
    return bool(len(speeds) and abs(np.median(speeds)) > SKATING)


def catch_up_steps(
    slides: Array, held: Array, strained: Array, fps: float, size: float
) -> tuple[Array, Array]:
    """(frames, 2) each: where each foot is let go, 0 or 1, and by how many metres it is lifted.

    `slides` (frames - 1, 2, 2) are cancelled as far as they are `held` (frames - 1, 2). Each hold
    with a `strained` frame gets one step, where it slides most.
    """
    free, lifts = np.zeros((2, len(strained), 2))
    if not strained.any():
        return free, lifts
    half = max(1, round(STEP_SECONDS * fps / 2))
    for foot in range(2):
        speeds = length(slides[:, foot]) * held[:, foot]
        urge = average(speeds, half / 2) * (
            1 + OTHER_FOOT_WEIGHT * average(held[:, 1 - foot], half)
        )
        for start, stop in _holds(held[:, foot], fps):
            if not strained[start : stop + 1, foot].any():
                continue
            middle = start + int(urge[start:stop].argmax())
            if is_long := stop - start > LONG_HOLD_SECONDS * fps:
                middle = start + _while_borne(held[start:stop, 1 - foot], middle - start, half)
            frames = np.arange(max(middle - half, 0), min(middle + half + 1, len(free)))
            around = slice(max(middle - 2 * half, start), min(middle + 2 * half, stop))
            distance = length(held[around, foot] @ slides[around, foot]) / size
            is_sudden = speeds[around].max() > SUDDEN_SLIDE * np.median(speeds[start:stop])
            can_lift = held[frames[:-1], 1 - foot].mean() > OTHER_FOOT_DOWN
            if distance > SHORTEST_STEP and ((is_sudden and can_lift) or is_long):
                free[frames, foot] = 1
                arc = np.cos(np.pi / 2 * (frames - middle) / (half + 1)) ** 2
                lifts[frames, foot] = arc * STEP_HEIGHT * size * min(distance / FULL_STEP, 1)
    return free, lifts


def _while_borne(other: Array, middle: int, half: int) -> int:
    """The frame near `middle` for a step that the `other` foot bears, or both would be lifted."""
    borne = np.flatnonzero(~dilate(other < RELEASED, half - 1))
    near = borne[np.abs(borne - middle) <= 2 * half]
    return int(near[np.abs(near - middle).argmin()]) if len(near) else middle


def held_shares(slides: Array, held: Array, strain: Array, fps: float, size: float) -> Array:
    """(frames - 1, 2): how much of its slide is still cancelled, where a foot cannot step.

    `strain` (frames, 2) is the lunge over what is allowed. A short slide shows less than a lunge.
    """
    shares = np.ones(held.shape)
    for foot in range(2):
        for start, stop in _holds(held[:, foot], fps):
            if (worst := strain[start : stop + 1, foot].max()) > GIVING_STRAIN:
                way = length(slides[start:stop, foot]) @ held[start:stop, foot] + 1e-9
                shares[start:stop, foot] = max(1 / worst, 1 - LONGEST_GIVE * size / way)
    return shares


def _holds(held: Array, fps: float) -> list[tuple[int, int]]:
    radius = max(1, round(SHORTEST_RELEASE * fps / 2))
    return runs(~dilate(~dilate(held > RELEASED, radius), radius))
