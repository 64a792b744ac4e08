"""The feet of a filled gap: the ground under them, and steps where the takes gave none."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array, length, runs, smoothstep, unit
from ...body.body_map import body_map
from ...body.contacts import FREE_HEIGHT, PLANTED_HEIGHT, foot_points
from ...body.finish.catch_up import FULL_STEP, STEP_HEIGHT
from ...body.finish.contact_lock import place_feet
from ...body.full_body_ik import solve_full_body_ik
from ...body.limbs import contact_points, leg_length, point_positions, tail_points
from ...body.root_trajectory import root_trajectory
from ...body.two_bone_ik import solve_two_bone_ik
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.filters import interpolate
from ...motion.kinematics import world_pose
from ...motion.root_motion import in_root_space
from .gaps import Draft, Gap
from .meeting import spread

# Lengths are shares of the leg's length.
SAME_GROUND = 0.06  # Keys whose feet differ by less in height stand on one ground.
LONGEST_FLIGHT = 0.6  # Seconds. Keys above the floor that are further apart stand on something.
SETTLING_SECONDS = 0.35  # In which a foot comes from a key's height to the draft's.
LEAST_STEP, LEAST_EXTRA_STEP = (
    0.03,
    0.1,
)  # That a foot travels before it is lifted: with no take, and with.
LONGEST_STEP = 0.9
SWING_SECONDS = (0.14, 0.5)  # The shortest and the longest.
STANDING_SECONDS = 0.4  # On both feet, from which a draft has time for steps of our own.
CONTACT_RANGE = (
    0.25,
    0.65,
)  # Shares of the windows in which a foot is planted: too few, and enough.


class Footwork(NamedTuple):
    clip: Clip
    contacts: Array
    ground: Array
    """(frames, 2): what each foot's levels are raised by."""


def footwork(gap: Gap, draft: Draft, clip: Clip, levels: Array, floor: float) -> Footwork:
    """`clip` is the `draft` after it has met the gap's ends. `floor` is the lowest of any key."""
    size, body = leg_length(clip.skeleton), body_map(clip.skeleton)
    lowest = lowest_heights(clip[np.array([0, -1])])
    flies = gap.seconds < LONGEST_FLIGHT and lowest.min() > floor + FREE_HEIGHT * size
    if body.legs is None:
        stands = draft.is_plain and not flies
        return Footwork(
            _stepped(clip, LEAST_STEP)[0] if stands else clip, 0 * draft.contacts, 0 * draft.perched
        )

    drafted = foot_points(draft.poses)[..., 2] - levels
    keyed = foot_points(clip[np.array([0, -1])])[..., 2] - levels
    grounds = keyed.min(axis=(1, 2)) - (0 if draft.is_plain else drafted[[0, -1]].min(axis=(1, 2)))
    if np.ptp(grounds) > SAME_GROUND * size:
        grounds[:] = grounds.min()
    if flies and draft.is_plain:
        grounds -= lowest.min() - floor
    ground = np.linspace(grounds[0], grounds[1], len(clip))[:, None].repeat(2, axis=1)
    clip = _with_ankles_spread(gap, draft, clip, grounds)
    clearance = (foot_points(clip)[..., 2] - levels).min(axis=2) - ground
    low = smoothstep(clearance, 1.5 * FREE_HEIGHT * size, 1.5 * PLANTED_HEIGHT * size)
    contacts = smoothstep(draft.contacts, *CONTACT_RANGE) * low[..., None]
    down = contacts.max(axis=2) > 0.5
    if draft.is_plain:
        # A foot that only one key has on the ground leaves it at once.
        contacts *= (low[0] * low[-1])[:, None]
        stretches = [] if flies else [(0, len(clip))]
    else:
        stretches = [
            (a, b) for a, b in runs(down.all(axis=1)) if b - a > STANDING_SECONDS * clip.fps
        ]
        stretches = [(0, len(clip))] if down.all(axis=0).any() else stretches

    rotations, translations = clip.rotations.copy(), clip.translations.copy()
    for start, stop in stretches:
        part = slice(start, stop)
        if draft.is_plain:
            stepped, swings = _stepped(clip[part], LEAST_STEP)
        else:
            stepped, swings = _stepped(clip[part], LEAST_EXTRA_STEP, ~down[part].all(axis=0))
        rotations[part], translations[part] = stepped.rotations, stepped.translations
        contacts[part] *= 1 - swings[..., None]
    perched = smoothstep(draft.perched, *CONTACT_RANGE) * (1 - low)
    return Footwork(
        replace(clip, rotations=rotations, translations=translations),
        np.maximum(contacts, perched[..., None]),
        ground + clearance * np.minimum(4 * perched, 1),
    )


def lowest_heights(clip: Clip) -> Array:
    return point_positions(clip)[:, ~tail_points(clip.skeleton), 2].min(axis=1)


def _with_ankles_spread(gap: Gap, draft: Draft, clip: Clip, grounds: Array) -> Clip:
    """A change that is spread over the joints' angles alone swings the feet through the floor."""
    legs = body_map(clip.skeleton).legs
    assert legs is not None
    ankles = [leg.end for leg in legs]
    targets, drafted = (
        world_pose(clip, ankles)[1].copy(),
        world_pose(draft.poses, ankles)[1][..., 2],
    )
    first, last = (targets[[0, -1], :, 2] - drafted[[0, -1]] - grounds[:, None])[..., None]
    fading = gap.seconds if draft.is_plain else SETTLING_SECONDS
    ground = np.linspace(grounds[0], grounds[1], len(clip))[:, None]
    heights = drafted + ground + spread(first, last, gap, fading)[..., 0]
    # Where the keys are on different grounds, the feet rise with the body.
    rise = smoothstep(
        np.abs(last - first).min(),
        SAME_GROUND * leg_length(clip.skeleton),
        2 * SAME_GROUND * leg_length(clip.skeleton),
    )
    targets[..., 2] += (1 - rise) * (heights - targets[..., 2])
    return solve_two_bone_ik(clip, legs, targets)


def _stepped(clip: Clip, least: float, busy: Array | None = None) -> tuple[Clip, Array]:
    """Each foot or paw that is on the ground at both ends stays there, or gets there by steps.

    Also gives (frames, 2): when each of the two legs swings. Legs that are `busy` are left alone.
    """
    skeleton, body, size = clip.skeleton, body_map(clip.skeleton), leg_length(clip.skeleton)
    points, parts = point_positions(clip), contact_points(skeleton).parts
    ends = np.array([0, -1])
    low = points[ends, :, 2] < lowest_heights(clip[ends])[:, None] + 1.5 * FREE_HEIGHT * size
    ankles = [leg.end for leg in body.legs or ()]
    left_alone = (
        []
        if busy is None
        else [ankle for ankle, is_busy in zip(ankles, busy, strict=True) if is_busy]
    )
    feet = [
        part
        for part in np.unique(parts[(parts >= 0) & ~tail_points(skeleton)]).tolist()
        if low[:, parts == part].any(axis=1).all() and part not in left_alone
    ]
    swings = np.zeros((len(clip), 2))
    # A foot may roll or pivot, so it has travelled as far as its stillest point.
    travels = np.array(
        [length(np.diff(points[ends][:, parts == foot, :2], axis=0)).min() for foot in feet]
    )
    steps = travels > least * size
    if not feet or (busy is not None and not steps.any()):
        return clip, swings

    rotations, positions = world_pose(clip, feet)
    ways = length(np.diff(positions[..., :2], axis=0)).sum(axis=0)
    progress, arcs, strides = _step_times(clip, positions, np.where(steps, ways, 0))
    share = smoothstep(np.linspace(0, 1, len(clip)))[:, None]
    targets, turns = np.empty(positions.shape), np.empty(rotations.shape)
    for index, foot in enumerate(feet):
        path, turn = positions[:, index], quat.continuous(rotations[:, index])
        if steps[index]:
            times = progress[:, index] * (len(clip) - 1)
            targets[:, index], turns[:, index] = (
                interpolate(path, times),
                unit(interpolate(turn, times)),
            )
            targets[:, index, 2] += (
                arcs[:, index]
                * STEP_HEIGHT
                * 1.5
                * size
                * np.sqrt(min(strides[index] / (FULL_STEP * size), 1))
            )
            if foot in ankles:
                swings[:, ankles.index(foot)] = arcs[:, index] > 0
        else:
            targets[:, index] = path[0] + share * (path[-1] - path[0])
            turns[:, index] = unit(turn[0] + share * (turn[-1] - turn[0]))
    return _with_feet_at(clip, feet, targets, turns, points), swings


def _step_times(clip: Clip, positions: Array, ways: Array) -> tuple[Array, Array, Array]:
    """(frames, feet): the share of its way that each has gone, and its lift; and its stride.

    Two groups step by turns: left and right, and on more legs each with those diagonal to it.
    """
    size, seconds = leg_length(clip.skeleton), (len(clip) - 1) / clip.fps
    stance = in_root_space(positions[:1], root_trajectory(clip[:1]))[0]
    is_left = stance[:, 1] > np.median(stance[:, 1])
    ranks = ((stance[:, 0] < stance[:, :1]) & (is_left == is_left[:, None])).sum(axis=1)
    groups = (is_left + ranks) % 2
    # The foot on the side towards which the body goes is first, or else the one with further to go.
    ahead = unit((positions[-1] - positions[0]).mean(axis=0))
    urges = ways + 0.5 * np.abs((positions[0] - positions[0].mean(axis=0)) @ ahead).max() * np.sign(
        (positions[0] - positions[0].mean(axis=0)) @ ahead
    )
    groups = (groups + groups[np.where(ways > 0, urges, -np.inf).argmax()]) % 2
    turns = len(set(groups[ways > 0].tolist())) or 1
    rounds = int(
        np.ceil(ways.max() / (LONGEST_STEP * size) + 0.25 * (ways.max() > LONGEST_STEP * size))
    )
    rounds = max(1, min(rounds, int(seconds / (turns * SWING_SECONDS[0]))))
    slots, times = rounds * turns, np.linspace(0, 1, len(clip))
    half = min(1 / slots, SWING_SECONDS[1] / seconds) / 2
    progress, arcs = np.zeros((2, len(clip), len(ways)))
    for foot, group in enumerate(groups % turns):
        own_slots = np.arange(group, slots, turns)
        landings = np.r_[0, (own_slots[:-1] + (1 + turns) / 2) / slots + (turns - 1) * 0.0, 1]
        swing = ((times[:, None] - (own_slots + 0.5) / slots + half) / (2 * half)).clip(0, 1)
        progress[:, foot] = smoothstep(swing) @ np.diff(landings)
        arcs[:, foot] = (np.sin(np.pi * swing) ** 2).round(9).sum(axis=1)
    return progress, arcs, ways / rounds


def _with_feet_at(clip: Clip, feet: list[int], targets: Array, turns: Array, points: Array) -> Clip:
    body, parts = body_map(clip.skeleton), contact_points(clip.skeleton).parts
    rotations, positions = world_pose(clip, feet)
    if body.legs is not None:
        ankles = [leg.end for leg in body.legs]
        ankle_turns, ankle_targets = (values.copy() for values in world_pose(clip, ankles))
        placed = np.isin(ankles, feet)
        columns = [feet.index(ankle) for ankle in ankles if ankle in feet]
        ankle_targets[:, placed], ankle_turns[:, placed] = targets[:, columns], turns[:, columns]
        clip = place_feet(clip, ankle_targets, ankle_turns, np.tile(placed, (len(clip), 1)))
    if arms := [arm for arm in body.arms or () if arm.end in feet]:
        columns = [feet.index(arm.end) for arm in arms]
        clip = solve_two_bone_ik(clip, arms, targets[:, columns], turns[:, columns])
    if {limb.end for limb in (body.legs or ()) + (body.arms or ())}.issuperset(feet):
        return clip
    goals, weights = points.copy(), np.zeros(points.shape)
    for index, foot in enumerate(feet):
        change = quat.multiply(turns[:, index], quat.inverse(rotations[:, index]))[:, None]
        own = points[:, parts == foot] - positions[:, index, None]
        goals[:, parts == foot] = targets[:, index, None] + quat.rotate(change, own)
        weights[:, parts == foot] = 1
    return solve_full_body_ik(clip, goals, weights)
