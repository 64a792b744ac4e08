"""Which keys are in the air, and the arc on which gravity takes the body through them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...body.body_map import body_map
from ...body.contacts import foot_points, standing_legs
from ...body.limbs import leg_length
from ...body.root_trajectory import hip_centres
from ...motion.clip import Clip
from .footwork import SAME_GROUND, STEEPEST_GROUND
from .gaps import FLAT_FEET, End, Gap
from .own_steps import grounded_feet, lowest_heights

GRAVITY = 9.81  # Metres a second squared.
# Lengths are shares of the leg's length.
LEAST_FLIGHT = 0.1  # From the ground up to a key's lowest point.
JUMP_HEIGHTS = (0.15, 1.5)  # Of a key that a slope could also lead to.
GENTLE_SLOPE = 0.3  # Rise over run. A key above a gentler one stands, if it seems to.
TUCKED = 0.92  # Of the height of standing hips over the feet.
LONGEST_ARC = 1.0  # Seconds between two keys of one flight.
BRIEF = 0.2  # Seconds in the air that say nothing of gravity.
BELIEVABLE = (0.5, 2.0)  # Times gravity.


class Flight(NamedTuple):
    """From the ground, through one or more keys in the air, to the ground."""

    rise: Gap | None
    aloft: list[Gap]
    fall: Gap | None
    """Like `rise`, None if the keys show no ground on that side."""

    @property
    def gaps(self) -> list[Gap]:
        return [gap for gap in (self.rise, *self.aloft, self.fall) if gap is not None]

    @property
    def is_arc(self) -> bool:
        """Not if two keys in a row look as if they stood on something for a while."""
        ground = self.gaps[-1].stop if self.rise is None else self.rise.start
        return bool(self.aloft) and not any(
            gap.seconds > 2 * BRIEF and all(_seems_to_stand(end, ground) for end in gap)
            for gap in self.aloft
        )


def find_flights(gaps: Sequence[Gap], flat: Clip) -> list[Flight]:
    """`flat` has the kept frames."""
    size, ends = leg_length(flat.skeleton), [end for gap in gaps for end in gap]
    keys, least = flat[np.array([end.frame for end in ends])], LEAST_FLIGHT * size
    lows = lowest_heights(keys).reshape(-1, 2)
    climbs = _climbs(keys, lows)
    slopes = (np.abs(climbs) - SAME_GROUND * size) / [gap.distance + 1e-9 for gap in gaps]

    def hangs(index: int, side: int) -> bool:
        is_high = lows[index, side] > lows.min() + least
        return is_high and not _seems_to_stand(gaps[index][side], ends[lows.argmin()])

    def leaps(index: int, side: int, is_peak: bool) -> bool:
        """Whether the body can only fly between the gap's other end and the one on `side`."""
        air, ground = gaps[index][side], gaps[index][1 - side]
        height = climbs[index] * (2 * side - 1)
        if height < least or not _can_jump(ground) or air.height < ground.height - height:
            return False
        if slopes[index] > STEEPEST_GROUND:
            return True
        stands = slopes[index] < GENTLE_SLOPE and _seems_to_stand(air, ground)
        return is_peak and JUMP_HEIGHTS[0] < height / size < JUMP_HEIGHTS[1] and not stands

    flights: list[Flight] = []
    first = 0
    while first < len(gaps) and hangs(first, 0) and hangs(first, 1):
        first += 1
    if 0 < first < len(gaps) and leaps(first, 0, False):  # It begins in the air.
        flights.append(Flight(None, list(gaps[:first]), gaps[first]))
        first += 1
    while first < len(gaps):
        last = first + 1  # The gap in which it is down again.
        while last < len(gaps) and lows[last, 1] > lows[first, 0] + least:
            last += 1
        is_peak = last < len(gaps) and climbs[last] < -least
        if is_peak and slopes[[first, last]].min() < GENTLE_SLOPE:
            is_peak = gaps[last].start.frame - gaps[first].stop.frame < LONGEST_ARC * flat.fps
        if leaps(first, 1, is_peak):
            fall = gaps[last] if last < len(gaps) and leaps(last, 0, True) else None
            if fall is None and not all(hangs(index, 1) for index in range(first, last)):
                flights.append(Flight(gaps[first], [], None))  # Onto something that we do not see.
            else:
                flights.append(Flight(gaps[first], list(gaps[first + 1 : last]), fall))
                first = last - (fall is None)
        elif leaps(first, 0, False):
            flights.append(Flight(None, [], gaps[first]))
        first += 1
    return flights


def _climbs(keys: Clip, lows: Array) -> Array:
    """(gaps,). Long feet that point down nearly reach the ground, so the ankles count too."""
    climbs = lows[:, 1] - lows[:, 0]
    if body_map(keys.skeleton).legs is None:
        return climbs
    ankles = foot_points(keys)[:, :, 0, 2].min(axis=1)
    raised = (ankles[1::2] - ankles[::2]) * np.sign(climbs) / 2
    is_clear = np.abs(climbs) > SAME_GROUND * leg_length(keys.skeleton)
    return np.sign(climbs) * np.maximum(np.abs(climbs), raised * is_clear)


def _can_jump(end: End) -> bool:
    """Not a body that lies, nor one without limbs, which may swim or fly."""
    if body_map(end.pose.skeleton).legs is None:
        return len(grounded_feet(end.pose)) > 1
    return bool(standing_legs(end.pose).max() > 0.5)


def _seems_to_stand(air: End, ground: End) -> bool:
    """Whether its legs are as long as those of `ground`, and its lower foot tilted as that one."""
    upper, lower = (end.height - lowest_heights(end.pose)[0] for end in (air, ground))
    if upper < TUCKED * lower or body_map(air.pose.skeleton).legs is None:
        return bool(upper >= TUCKED * lower)
    heights = [foot_points(end.pose)[0, ..., 2] for end in (air, ground)]
    heels = [(feet[:, 0] - feet[:, 1])[feet.min(axis=1).argmin()] for feet in heights]
    return bool(abs(heels[0] - heels[1]) < FLAT_FEET * leg_length(air.pose.skeleton))


def falls_freely(clip: Clip, side: int) -> bool:
    """Whether a filled gap, which is in the air on that `side`, flies as gravity has it."""
    clip = clip[::-1] if side else clip
    lows, size = lowest_heights(clip), leg_length(clip.skeleton)
    count = int(np.argmax(lows < lows[-1] + SAME_GROUND * size)) + 1
    hips, seconds = hip_centres(clip[:count])[:, 2], np.arange(count) / clip.fps
    if seconds[-1] < BRIEF or count < 4:
        return bool(lows[0] - lows[-1] < GRAVITY * seconds[-1] ** 2)
    pull = -2 * np.polyfit(seconds, hips, 2)[0] / GRAVITY
    return bool(BELIEVABLE[0] < pull < BELIEVABLE[1])


def arc_through(frames: Array, hips: Array, fps: float) -> Callable[..., Array] | None:
    """Gives the hips in any frame between these keys, or a derivative. None if no jump does."""
    from scipy.interpolate import CubicSpline

    seconds = (frames - frames[0]) / fps
    if np.diff(seconds).max() > LONGEST_ARC:
        return None
    if len(frames) == 2:
        pull = np.array([0, 0, -GRAVITY / fps**2])
        return CubicSpline(frames, hips, bc_type=((2, pull), (2, pull)))
    if -2 * np.polyfit(seconds, hips[:, 2], 2)[0] < BELIEVABLE[0] ** 2 * GRAVITY:
        return None
    return CubicSpline(frames, hips)
