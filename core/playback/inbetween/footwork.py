"""The feet of a filled gap: when they are planted, and on what ground."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array, length, runs, smoothstep
from ...body.body_map import body_map
from ...body.contacts import FREE_HEIGHT, PLANTED_HEIGHT, foot_points, standing_legs
from ...body.limbs import leg_length
from ...body.two_bone_ik import solve_two_bone_ik
from ...motion.clip import Clip
from ...motion.filters import average, rate
from .carriers import lifted
from .gait import ENDS
from .gaps import Draft, Gap
from .meeting import spread
from .own_steps import lowest_heights, time_to_step, with_own_steps

# Lengths are shares of the leg's length.
SAME_GROUND = 0.06  # Keys whose feet differ by less in height stand on one ground.
STEEPEST_GROUND = 0.8  # Rise over run. Above that a key is in the air, unless the takes climb.
NEAR_GROUND = 0.2  # A key in the air whose ground seems this near a known one has that one.
LONGEST_FLIGHT = 0.6  # Seconds. Keys above the floor that are further apart stand on something.
SETTLING_SECONDS = 0.35  # In which a foot comes from a key's height to the draft's.
LEAST_STEP = 0.03  # That a foot travels before it is lifted, with no take,
LEAST_EXTRA_STEP = 0.1  # and in a draft that does not lift it.
STANDING_SECONDS = 0.4  # On both feet, from which a draft has time for steps of our own.
MOSTLY = 0.7  # Of a gap.
CONTACT_RANGE = (0.25, 0.65)  # Shares of the windows that plant a foot: too few, and enough.
BEARING_SPEEDS = (2.0, 1.2)  # A second: of a low foot that cannot bear the body, and that can.
LEG_GIVE = 0.04  # Of what a planted foot is off its ground. The body is moved for the rest,
BODY_SMOOTHING = 0.06  # over this many seconds.


class Footwork(NamedTuple):
    clip: Clip
    contacts: Array
    ground: Array
    """(frames, 2): what each foot's levels are raised by."""
    climbs: bool = False
    """Whether the takes that it comes from stand on something above their floor."""


def footwork(gap: Gap, draft: Draft, clip: Clip, levels: Array, floor: float) -> Footwork:
    """`clip` is the `draft` after it has met the gap's ends. `floor` is the lowest of any key."""
    size, legs = leg_length(clip.skeleton), body_map(clip.skeleton).legs
    above = lowest_heights(clip[ENDS]).min() - floor if draft.is_plain else 0.0
    flies = gap.seconds < LONGEST_FLIGHT and above > FREE_HEIGHT * size
    roams = gap.route is not None
    if legs is None:
        if draft.is_plain and not flies:
            clip = with_own_steps(clip, LEAST_STEP, roams=roams)[0]
        return Footwork(clip, np.zeros((len(clip), 2, 3)), np.zeros((len(clip), 2)))

    points, standing = foot_points(clip).copy(), standing_legs(clip)
    heights, drafted = points[..., 2] - levels, foot_points(draft.poses)[..., 2] - levels
    rises = standing * _settling(gap, draft, heights, drafted)
    points[..., 2] += rises[..., None]
    clearance = heights.min(axis=2) + rises
    if draft.is_plain:
        ground = clearance[ENDS].min(axis=1)
        if _is_leap(gap, ground, size):
            ground[:] = ground.min()
        ground = _ramp(ground, len(clip))[:, None].repeat(2, axis=1) - flies * above
        # A foot that only one key has on the ground leaves it at once.
        contacts = draft.contacts * _low((clearance - ground)[ENDS], size).prod(axis=0)[:, None]
        clip = solve_two_bone_ik(clip, legs, points[:, :, 0])
        swings = np.zeros(ground.shape)
        if not flies:
            clip, swings = with_own_steps(clip, LEAST_STEP, roams=roams)
        contacts[:, swings.any(axis=0)] = 1
        return Footwork(clip, contacts * (1 - swings[..., None]), ground)

    raised = clearance - drafted.min(axis=2)
    raised -= (clearance.min(axis=1) - drafted.min(axis=(1, 2)))[:, None]
    contacts = smoothstep(draft.contacts + draft.perched[..., None], *CONTACT_RANGE)
    contacts *= (_low(raised, size) * standing)[..., None]
    contacts, ground, lift = _stances(gap, draft, contacts, clearance)
    speeds = length(rate(points[..., :2], clip.fps)).min(axis=2) / size
    down = _low(clearance + lift[:, None] - ground, size) * standing
    contacts = _with_support(contacts, down, speeds)
    contacts, arcs = time_to_step(points, contacts, clip.fps, size)
    points[..., 2] += (arcs * down)[..., None]
    clip = solve_two_bone_ik(clip, legs, points[:, :, 0])
    clip, swings = _with_extra_steps(lifted(clip, lift), contacts.max(axis=2) > 0.5, roams)
    climbs = bool(draft.perched.max() > CONTACT_RANGE[0])
    return Footwork(clip, contacts * (1 - swings[..., None]), ground, climbs)


def _ramp(ends: Array, frames: int) -> Array:
    return np.linspace(ends[0], ends[-1], frames)


def _low(heights: Array, size: float) -> Array:
    """Leniently, since a hand-made pose is seldom right on the floor."""
    return smoothstep(heights, 1.5 * FREE_HEIGHT * size, 1.5 * PLANTED_HEIGHT * size)


def _is_leap(gap: Gap, grounds: Array, size: float) -> bool:
    return bool(np.ptp(grounds) > SAME_GROUND * size + STEEPEST_GROUND * gap.distance)


def _settling(gap: Gap, draft: Draft, heights: Array, drafted: Array) -> Array:
    """(frames, 2): how far each ankle is raised, to keep to the course of its `drafted` height.

    A change that is spread over the joints' angles alone swings the feet through the floor.
    """
    shifts = heights[ENDS].min(axis=(1, 2)) - drafted[ENDS].min(axis=(1, 2))
    is_level = not draft.is_plain and draft.perched.max() < CONTACT_RANGE[0]
    if is_level and _is_leap(gap, shifts, leg_length(draft.poses.skeleton)):
        shifts[:] = shifts[np.abs(shifts).argmin()]  # The ground does not rise to a key in the air.
    off = (heights - drafted)[..., 0] - _ramp(shifts, len(heights))[:, None]
    seconds = gap.seconds if draft.is_plain else SETTLING_SECONDS
    return spread(off[0, :, None], off[-1, :, None], gap, seconds)[..., 0] - off


def _stances(
    gap: Gap, draft: Draft, contacts: Array, clearance: Array
) -> tuple[Array, Array, Array]:
    """The contacts, the ground, and the lift of the body that brings the feet near it.

    Each stance gets one height, between those of the keys: no obstacle is made up.
    """
    clip = draft.poses
    size, planted = leg_length(clip.skeleton), contacts.max(axis=2)
    ends = _grounds_of_keys(clearance, planted, size)
    if _is_leap(gap, ends, size) and draft.perched.max() < CONTACT_RANGE[0]:
        ends[:] = ends.min()
        contacts = contacts * _low(clearance - ends[0], size)[..., None]
        planted = contacts.max(axis=2)
    lowest, highest = ends.min(), np.r_[ends, clearance[ENDS][planted[ENDS] > 0.5]].max()
    is_level = highest - lowest < SAME_GROUND * size
    even = _ramp(ends, len(clip))
    ground = (even if is_level else np.full(len(clip), lowest))[:, None].repeat(2, axis=1)
    for foot in range(2):
        for start, stop in runs(planted[:, foot] > 0.05):
            heights, weights = clearance[start:stop, foot], planted[start:stop, foot]
            keyed = heights[ENDS][[start == 0, stop == len(clip)] & (weights[ENDS] > 0.5)]
            if len(keyed):
                ground[start:stop, foot] = _ramp(keyed, stop - start)
            elif not is_level:
                ground[start:stop, foot] = np.average(heights, 0, weights).clip(lowest, highest)

    off, width = ground - clearance, BODY_SMOOTHING * clip.fps
    bearing = np.maximum(planted, off > LEG_GIVE * size)
    excess = off - off.clip(-LEG_GIVE * size, LEG_GIVE * size)
    lift = average((excess * bearing).sum(axis=1), width)
    lift /= np.maximum(average(bearing.sum(axis=1), width), 0.5)
    return contacts, ground, lift


def _with_support(contacts: Array, down: Array, speeds: Array) -> Array:
    """Where the windows plant no foot and yet one is down and slow, that one bears the body."""
    could = down * smoothstep(speeds, *BEARING_SPEEDS)
    could *= could == could.max(axis=1, keepdims=True)
    could *= speeds == np.where(could > 0, speeds, np.inf).min(axis=1, keepdims=True)
    lacking = 1 - contacts.max(axis=(1, 2))
    return np.minimum(contacts + (could * lacking[:, None])[..., None], 1)


def _grounds_of_keys(clearance: Array, planted: Array, size: float) -> Array:
    """(2,). A key in the air has that of the stance next to it, unless a known one is near."""
    grounds, stands = clearance[ENDS].min(axis=1), planted[ENDS].max(axis=1) > 0.5
    stances = np.where(planted > 0.5, clearance, np.inf).min(axis=1)
    stances = stances[np.isfinite(stances)]
    known = [*grounds[stands], 0.0]  # The takes' floor is the last resort.
    for end in np.flatnonzero(~stands):
        likely = min(stances[ENDS[end]], grounds[end]) if len(stances) else grounds.min()
        likely = max(likely, min(*known, grounds[end]))
        near = [height for height in known if abs(height - likely) < NEAR_GROUND * size]
        grounds[end] = min(near[0] if near else likely, grounds[end])
    return grounds


def _with_extra_steps(clip: Clip, down: Array, roams: bool) -> tuple[Clip, Array]:
    """Steps for a foot that the draft leaves `down` while it has somewhere to go."""
    stands = [(a, b) for a, b in runs(down.all(axis=1)) if b - a > STANDING_SECONDS * clip.fps]
    rotations, translations = clip.rotations.copy(), clip.translations.copy()
    swings = np.zeros(down.shape)
    mostly_stands = sum(stop - start for start, stop in stands) > MOSTLY * len(clip)
    for start, stop in [(0, len(clip))] if down.all(axis=0).any() and not mostly_stands else stands:
        part = slice(start, stop)
        stepped, swings[part] = with_own_steps(
            clip[part], LEAST_EXTRA_STEP, ~down[part].all(axis=0), roams
        )
        rotations[part], translations[part] = stepped.rotations, stepped.translations
    return replace(clip, rotations=rotations, translations=translations), swings
