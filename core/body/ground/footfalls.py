"""Where each foot comes down: shifted along the way until it lies on one tread."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, dot, length, smoothstep, unit
from ...motion.filters import dilate
from .feet import ALONG, BONES, LEFT, RIGHT, TOE_TIP, TOES, UNDER_ANKLE, UNDER_BALL, Feet
from .surface import LOWEST_EDGE, Surface

# Lengths are shares of the leg's length.
SHIFTS = np.linspace(-0.48, 0.48, 81)  # Along the way,
SIDESTEPS = np.array([0.0, -0.05, 0.05])  # and across it.
NEIGHBOURS = 2  # Footfalls to each side of an uneven one, for each foot, that give way with it.
STEEPEST = 1.0  # Rise over run. Steeper than this is the edge of a step, not a slope.
ROUGHNESS = 0.008  # What a sole takes up.
# What a sample of the sole costs that is in a riser or over an edge, and how many times that
# if it is under the bones.
RISER_COST, OVERHANG_COST, BONE_COST = 1.0, 0.25, 100.0
# Each of these costs 1: a shift, a sidestep, a change of a step's length, and a step's rise.
COSTLY_SHIFT, COSTLY_SIDESTEP, COSTLY_STRETCH, COSTLY_RISE = 0.4, 0.05, 0.2, 0.14
EXCUSED_COST = 80.0  # Up to three bones over an edge, on a tread that is shorter than the foot.
END_COST = 10.0  # Times that of another shift, for the feet in the first and the last frame.


class Footfalls(NamedTuple):
    """A row for each stance."""

    shifts: Array
    """(n, 2): from where the foot would come down on level ground."""
    centres: Array
    """(n, 3): the middle of its sole on the ground."""
    slopes: Array
    """(n, 2): the ground's rise there, along x and y."""


def place_footfalls(feet: Feet, offsets: Array, directions: Array, surface: Surface) -> Footfalls:
    """`offsets` are (stances, 2) moves already decided, `directions` those of the way there."""
    size, frames = surface.size, np.array([stance.flat for stance in feet.stances])
    prints = _footprints(feet, size) + offsets[:, None]
    heights, slopes, costs = _tread_under(prints[:, None], frames, surface)
    shifts = np.zeros((len(prints), 2))
    steps = np.abs(np.diff(heights[:, 0], append=heights[-1]))
    uneven = (costs[:, 0] > 0) | ((steps > LOWEST_EDGE * size) & (length(slopes[:, 0]) < ROUGHNESS))
    if len(free := np.flatnonzero(dilate(uneven, NEIGHBOURS * len(feet.limbs)))):
        ahead = directions[free, None, None]
        moves = size * (
            SHIFTS[:, None, None] * ahead + SIDESTEPS[:, None] * ahead[..., ::-1] * [-1, 1]
        )
        tried = prints[free, None] + moves.reshape(len(free), -1, 1, 2)
        heights, _, costs = _tread_under(tried, frames[free], surface)
        costs = costs.reshape(moves.shape[:3]) + (SIDESTEPS / COSTLY_SIDESTEP) ** 2
        sidesteps = costs.argmin(axis=2)[..., None]
        heights = np.take_along_axis(heights.reshape(costs.shape), sidesteps, axis=2)[..., 0]
        at_end = [
            feet.stances[i].start == 0 or feet.stances[i].stop == len(feet.ankles) for i in free
        ]
        costs = _avoidable(costs.min(axis=2), heights / size) + np.outer(
            np.where(at_end, END_COST, 1), (SHIFTS / COSTLY_SHIFT) ** 2
        )
        # Fore and hind paws are on different treads, however they step.
        chosen = _cheapest(costs, heights / size * (not feet.paws))
        rows = np.arange(len(free))
        shifts[free] = moves[rows, chosen, sidesteps[rows, chosen, 0]]
    prints += shifts[:, None]
    heights, slopes, _ = _tread_under(prints[:, None], frames, surface)
    return Footfalls(shifts, np.c_[prints[:, BONES].mean(axis=1), heights], slopes[:, 0])


def _footprints(feet: Feet, size: float) -> Array:
    """(stances, samples, 2): the flat sole, and last just beyond the farthest that toes come."""
    rows = []
    for foot, start, stop, flat in feet.stances:
        sole, tips = feet.soles[flat, foot, :, :2], feet.soles[start:stop, foot, TOE_TIP, :2]
        ahead = unit(sole[UNDER_BALL] - sole[UNDER_ANKLE])
        rows.append(np.vstack([sole, tips[(tips @ ahead).argmax()] + TOES[0] * size * ahead]))
    return np.array(rows)


def _tread_under(prints: Array, frames: Array, surface: Surface) -> tuple[Array, Array, Array]:
    """For (stances, tries, samples, 2) footprints: the height, the slope, and the misfit's cost.

    The slope is the median between neighbouring samples, so an edge does not tilt the foot.
    """
    heights, size = surface.heights(prints, frames), surface.size
    gaps = np.diff(prints[..., ALONG, :], axis=-2)
    along = np.median(np.diff(heights[..., ALONG]) / np.maximum(length(gaps), 1e-6), axis=-1)
    ahead = unit(prints[..., UNDER_BALL, :] - prints[..., UNDER_ANKLE, :])
    middle = [UNDER_ANKLE, UNDER_BALL]
    width = np.maximum(length(prints[..., LEFT, :] - prints[..., middle, :]), 1e-6)
    halves = (heights[..., LEFT] - heights[..., middle], heights[..., middle] - heights[..., RIGHT])
    halves = np.concatenate([half / width for half in halves], axis=-1)
    across = np.median(halves * (np.abs(halves) < STEEPEST), axis=-1)
    slopes = along[..., None] * ahead + across[..., None] * ahead[..., ::-1] * [-1, 1]
    slopes *= (length(slopes) < STEEPEST)[..., None]

    spokes = prints - prints[..., BONES, :].mean(axis=-2, keepdims=True)
    heights = heights - dot(spokes, slopes[..., None, :])
    bones = [*BONES, -1]
    # The ball bears the weight. A bump elsewhere under the foot lifts it; a riser does not.
    tread = heights[..., UNDER_BALL]
    bumps = heights[..., bones] - tread[..., None]
    bumps *= bumps < LOWEST_EDGE * size
    tread = tread + np.maximum(bumps.max(axis=-1) - ROUGHNESS * size, 0)
    above = (heights - tread[..., None]) / size
    weights = np.where(above > 0, RISER_COST, OVERHANG_COST)
    weights[..., bones] *= BONE_COST
    return tread, slopes, (weights * smoothstep(np.abs(above), ROUGHNESS, LOWEST_EDGE)).sum(axis=-1)


def _avoidable(costs: Array, heights: Array) -> Array:
    """(footfalls, shifts) `costs` less the least on their tread, lest a short one be skipped."""
    same = np.abs(heights[:, :, None] - heights[:, None]) < LOWEST_EDGE
    least = np.where(same, costs[:, None], np.inf).min(axis=2)
    in_full = ~same[..., [0, -1]].any(axis=2)  # The best of another may lie beyond the shifts.
    return costs - in_full * np.minimum(least, EXCUSED_COST)


def _cheapest(costs: Array, heights: Array) -> Array:
    """The shift of each footfall, from (footfalls, shifts) tables, by dynamic programming."""
    stretch = ((SHIFTS[:, None] - SHIFTS) / COSTLY_STRETCH) ** 2
    totals, before = costs[0] + (SHIFTS / COSTLY_STRETCH) ** 2, []
    for index in range(1, len(costs)):
        rise = ((heights[index - 1, :, None] - heights[index]) / COSTLY_RISE) ** 2
        ways = totals[:, None] + stretch + rise
        before.append(ways.argmin(axis=0))
        totals = ways.min(axis=0) + costs[index]
    chosen = [int((totals + (SHIFTS / COSTLY_STRETCH) ** 2).argmin())]
    for origins in reversed(before):
        chosen.append(int(origins[chosen[-1]]))
    return np.array(chosen[::-1])
