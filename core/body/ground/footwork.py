"""Each foot's way over the ground: still on its tread, and clear of the edges in between."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...arrays import Array, dot, length, smoothstep, unit
from ...motion import quaternions as quat
from ...motion.filters import dilate, smooth
from .curves import smooth_above
from .feet import BONES, ON_TOES, UNDER_ANKLE, UNDER_BALL, Feet, Stance
from .footfalls import Footfalls
from .surface import LOWEST_EDGE, Surface

# Lengths are shares of the leg's length.
FULL_STEP = 0.16  # A riser from which a foot moves wholly as on stairs.
TOES_FIRST = 0.3  # Radians by which a foot points down as it reaches for a lower tread,
SETTLING_SECONDS = 0.2  # and the time in which its heel then sinks.
CALMING = 0.75  # Share of a long stride's heel kick and ankle roll that a step on stairs lacks.
LEAD = 0.35  # Added to the power of time, by which its rise and its advance are out of step.
DRAW_BACK = 0.06  # Share of its stride by which a foot draws back from the riser as it lifts.
POINTING_SHARE = 0.6  # Of the way down, from which the toes bend up to meet the tread.
CLEARANCE = 0.02  # Between a swinging sole and an edge.
ROOM_SPEED = 1.0  # A second, at which a foot is lifted for the room around its bones.
EDGE_SECONDS = 0.02  # It is kept for so long before and after, since keys may fall anywhere.
EASING_SECONDS = 0.08  # Out of a stance and into the next.
SWING_SMOOTHING, LIFT_SMOOTHING = 0.035, 0.07  # Seconds.
_UP = np.array([0.0, 0.0, 1.0])


class Footwork(NamedTuple):
    """Each field is (frames, feet, ...)."""

    ankles: Array
    rotations: Array
    toe_turns: Array
    """Rotation vectors in the world, that keep the toes flat while the foot points down."""
    heights: Array
    """Of the ground that the foot is on, or on its way between."""


class _Swing(NamedTuple):
    frames: slice
    """From the last frame of one stance to the first of the next."""
    climb: float
    care: float
    """How far the foot takes the measured way of a step on stairs instead of its own."""


def footwork(
    feet: Feet, falls: Footfalls, offsets: Array, surface: Surface, fps: float
) -> Footwork:
    """`offsets` are as for `place_footfalls`."""
    columns = []
    for foot in range(len(feet.limbs)):
        rows = [index for index, stance in enumerate(feet.stances) if stance.foot == foot]
        stances = [feet.stances[index] for index in rows]
        ours = Footfalls(*(field[rows] for field in falls))
        columns.append(_one_foot(feet, stances, ours, offsets[rows] + ours.shifts, surface, fps))
    return Footwork(*(np.stack(field, axis=1) for field in zip(*columns, strict=True)))


def _one_foot(
    feet: Feet, stances: list[Stance], falls: Footfalls, moves: Array, surface: Surface, fps: float
) -> Footwork:
    foot, floor = stances[0].foot, feet.floor
    level, rotations = feet.ankles[:, foot], feet.rotations[:, foot]
    ankles, turns, bends = np.zeros((3, len(level), 3))
    heights, eased = np.zeros((2, len(level)))
    climbs = _climbs(falls, surface.size)
    for stance, centre, slope, move, climb in zip(
        stances, falls.centres, falls.slopes, moves, climbs, strict=True
    ):
        frames = slice(stance.start, stance.stop)
        places, turn, bends[frames] = _landing(feet, stance, climb * (not feet.paws), fps)
        tilt = quat.between(_UP, np.r_[-slope, 1])
        ankles[frames] = centre + quat.rotate(tilt, places - np.r_[centre[:2] - move, floor])
        turns[frames], heights[frames] = quat.to_vector(quat.multiply(tilt, turn)), centre[2]

    # A free stride overshoots its footfall, so the last before a riser is taken with care too.
    cares = np.maximum(np.abs(climbs), np.r_[climbs[1:], 0])
    swings = [
        _Swing(slice(before.stop - 1, after.start + 1), climb, care)
        for (before, after), climb, care in zip(
            pairwise(stances), climbs[1:], cares[1:], strict=True
        )
    ]
    for swing, before in zip(swings, stances, strict=False):
        frames = swing.frames
        leaving = ankles[frames.start] - ankles[max(frames.start - 1, before.start)]
        ankles[frames], share = _swung(level[frames], ankles[frames], leaving, swing)
        rolled = quat.difference(rotations[frames], rotations[frames.start])
        turns[frames] = _between(turns[frames], smoothstep(share))
        turns[frames] += CALMING * swing.care * (_between(rolled, share) - rolled)
        bends[frames] = _between(bends[frames], smoothstep(share, POINTING_SHARE, 1))
        heights[frames] = _between(heights[frames], share)
        seconds = np.arange(len(share)) / fps
        eased[frames] = smoothstep(np.minimum(seconds, seconds[::-1]), 0, EASING_SECONDS)
    changes = ankles - level
    ankles += eased[:, None] * (smooth(changes, SWING_SMOOTHING * fps) - changes)

    turn, sole = quat.from_vector(turns), feet.soles[:, foot]
    placed = ankles[:, None] + quat.rotate(turn[:, None], sole - level[:, None])
    balls, bent = placed[:, [UNDER_BALL]], quat.from_vector(bends)[:, None]
    placed[:, ON_TOES] = balls + quat.rotate(bent, placed[:, ON_TOES] - balls)
    # As deep as it was in the level floor, a sample may be in the ground.
    placed[..., 2] += np.maximum(floor - sole[..., 2], 0)
    ankles[:, 2] += _clearing(placed, swings, eased, surface, fps)
    return Footwork(ankles, quat.multiply(turn, rotations), bends, heights)


def _climbs(falls: Footfalls, size: float) -> Array:
    """(stances,): 1 for each that is reached up stairs, -1 down. A slope's rise is no climb."""
    strides = np.diff(falls.centres, axis=0)
    sloped = dot((falls.slopes[1:] + falls.slopes[:-1]) / 2, strides[:, :2])
    risen = np.r_[0, strides[:, 2] - sloped] / size
    return np.sign(risen) * smoothstep(np.abs(risen), LOWEST_EDGE, FULL_STEP)


def _landing(feet: Feet, stance: Stance, climb: float, fps: float) -> tuple[Array, Array, Array]:
    """The ankle's places in a stance, still on the level floor, and the turns of foot and toes.

    On stairs nobody lands on the heel: the sole comes down flat, and toes first going down.
    """
    foot, start, stop, _ = stance
    ankles, sole = feet.ankles[start:stop, foot], feet.soles[start:stop, foot]
    rotations = feet.rotations[start:stop, foot]
    toes_up = sole[:, UNDER_BALL, 2] - sole[:, UNDER_ANKLE, 2]
    flat = int(np.argmax(toes_up <= max(toes_up[stance.flat - start], 0) + 1e-3))
    held = np.maximum(np.arange(stop - start), flat)
    turns = quat.from_vector(abs(climb) * quat.difference(rotations[held], rotations))
    ankles = ankles + abs(climb) * (ankles[held] - ankles)

    ahead = sole[flat, UNDER_BALL] - sole[flat, UNDER_ANKLE]
    pitch = max(-climb * TOES_FIRST + np.arctan2(ahead[2], length(ahead[:2])), 0) * (climb < 0)
    settling = min(SETTLING_SECONDS * fps, (stop - start) / 2)
    pitches = pitch * smoothstep(np.arange(stop - start), settling, 0) * (stop - start > 1)
    bends = -np.outer(pitches, unit(np.cross(_UP, ahead)))
    pointing, pivot = quat.from_vector(-bends), feet.balls[start:stop, foot][held]
    return pivot + quat.rotate(pointing, ankles - pivot), quat.multiply(pointing, turns), bends


def _swung(level: Array, ankles: Array, leaving: Array, swing: _Swing) -> tuple[Array, Array]:
    """The ankles between their first and last rows, and the share of the way in each frame.

    `leaving` is the ankle's last move in its stance. Going up, a foot rises before it goes forward;
    going down, it goes forward before it sinks.
    """
    covered = np.r_[0, np.cumsum(length(np.diff(level[:, :2], axis=0)) + 1e-6)]
    share, times = covered / covered[-1], np.linspace(0, 1, len(level))
    ankles = level + _between(ankles - level, share)

    lead = 1 + LEAD * abs(swing.climb)
    early, late = smoothstep(1 - (1 - times) ** lead), smoothstep(times**lead)
    forward, upward = (late, early) if swing.climb > 0 else (early, smoothstep(times))
    forward = forward - DRAW_BACK * max(swing.climb, 0) * smoothstep(np.abs(4 * times - 1), 1, 0)
    stepping = np.c_[_between(ankles[:, :2], forward), _between(ankles[:, 2:], upward)]
    stepping += np.outer(times * (1 - times) ** 5, leaving * (len(level) - 1))
    stepping += (1 - CALMING * abs(swing.climb)) * (level - _between(level, share)) * _UP
    share += swing.care * (smoothstep(times) - share)
    return ankles + swing.care * (stepping - ankles), share


def _between(rows: Array, shares: Array) -> Array:
    """Each of `shares` of the way from the first row to the last."""
    return rows[0] + np.multiply.outer(shares, rows[-1] - rows[0])


def _clearing(
    soles: Array, swings: list[_Swing], eased: Array, surface: Surface, fps: float
) -> Array:
    """(frames,): the lift that keeps the (frames, samples, 3) `soles` out of the ground."""
    under = surface.heights(soles[..., :2], np.arange(len(soles)))
    needed, standing = np.full(len(soles), -np.inf), np.ones(len(soles), bool)
    is_bone = np.isin(np.arange(soles.shape[1]), BONES)
    for frames, climb, _ in swings:
        # The room around the bones is kept only from what the bones pass over, and is not worth
        # a jerk. On a short tread, a heel that stands in the riser cannot jump out of it.
        highest = under[frames][:, BONES].max()
        depths = np.minimum(under[frames], highest) - soles[frames, :, 2]
        counted = depths[[0, -1]].max(axis=0) < LOWEST_EDGE * surface.size
        steps = np.minimum(np.arange(len(depths)), np.arange(len(depths))[::-1])
        most = ROOM_SPEED * surface.size * steps[:, None] / fps
        depths = np.where(is_bone, depths, np.minimum(depths, most))
        deepest = depths[:, counted].max(axis=1, initial=-surface.size)
        widened = dilate(deepest, round(EDGE_SECONDS * fps)) + abs(climb) * CLEARANCE * surface.size
        needed[frames] = deepest + eased[frames] * (widened - deepest)
        standing[frames][1:-1] = False
    return smooth_above(needed, LIFT_SMOOTHING * fps, standing)
