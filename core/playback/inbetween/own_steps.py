"""Steps that no take has a part in: a foot that has to travel is lifted, carried and set down."""

import numpy as np

from ...arrays import Array, length, runs, smoothstep, unit
from ...body.body_map import body_map
from ...body.contacts import FIRM, FREE_HEIGHT
from ...body.finish.catch_up import FULL_STEP, RELEASED, SHORTEST_STEP
from ...body.finish.contact_lock import FEWEST_FRAMES, cancelling_offsets, pivot_slide, place_feet
from ...body.full_body_ik import solve_full_body_ik
from ...body.limbs import contact_points, leg_length, point_positions, tail_points
from ...body.root_trajectory import root_trajectory
from ...body.two_bone_ik import solve_two_bone_ik
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.filters import interpolate
from ...motion.kinematics import world_pose
from ...motion.root_motion import in_root_space

# Lengths are shares of the leg's length.
ON_GROUND = 1.5 * FREE_HEIGHT  # Above a key's lowest point.
LONGEST_STRIDE = 1.25  # Of one foot.
STEP_HEIGHT, CATCH_UP_HEIGHT = 0.09, 0.05
CATCH_UP_SECONDS = 0.3  # For a full step. A shorter one keeps the same acceleration.
LONGEST_PIVOT, LONGEST_SWIVEL = 0.5, 1.9  # Radians that a foot turns on the floor, and in a step.
SHORTEST_SWING, LONGEST_SWING = 0.14, 0.5  # Seconds.


def lowest_heights(clip: Clip) -> Array:
    return point_positions(clip)[:, ~tail_points(clip.skeleton), 2].min(axis=1)


def with_own_steps(clip: Clip, least: float, busy: Array | None = None) -> tuple[Clip, Array]:
    """Each foot or paw that is on the ground at both ends stays there, or gets there by steps.

    It steps if it has over `least` leg lengths to go. Of the two legs, those that are `busy` are
    left alone. Also gives (frames, 2): when each of the two swings.
    """
    skeleton, size = clip.skeleton, leg_length(clip.skeleton)
    ends, parts = clip[np.array([0, -1])], contact_points(skeleton).parts
    points, ankles = point_positions(ends), [leg.end for leg in body_map(skeleton).legs or ()]
    low = points[..., 2] < lowest_heights(ends)[:, None] + ON_GROUND * size
    left_alone = [] if busy is None else np.array(ankles)[busy].tolist()
    feet = [
        part
        for part in np.unique(parts[(parts >= 0) & ~tail_points(skeleton)]).tolist()
        if low[:, parts == part].any(axis=1).all() and part not in left_alone
    ]
    # A foot may roll or pivot, so it has travelled as far as its stillest point.
    travels = length(points[1, :, :2] - points[0, :, :2])
    steps = np.array([travels[parts == foot].min() > least * size for foot in feet])
    swings = np.zeros((len(clip), 2))
    if not feet or (busy is not None and not steps.any()):
        return clip, swings

    rotations, positions = world_pose(clip, feet)
    # An eased move is fastest in its middle, and the strides must keep up with it there.
    ways = np.percentile(length(np.diff(positions[..., :2], axis=0)), 75, axis=0) * (len(clip) - 1)
    swivels = np.abs(quat.difference(rotations[1:], rotations[:-1])[..., 2].sum(axis=0))
    steps |= swivels > LONGEST_PIVOT
    efforts = np.maximum(ways, LONGEST_STRIDE * size * swivels / LONGEST_SWIVEL)
    progress, arcs, strides = _step_times(clip, positions, np.where(steps, efforts, 0))
    strides *= ways / (efforts + 1e-9)
    heights = STEP_HEIGHT * size * np.sqrt(np.minimum(strides / (FULL_STEP * size), 1))
    share = smoothstep(np.linspace(0, 1, len(clip)))[:, None]
    targets, turns = np.empty(positions.shape), np.empty(rotations.shape)
    for index, foot in enumerate(feet):
        path, turn = positions[:, index], quat.continuous(rotations[:, index])
        if steps[index]:
            times = progress[:, index] * (len(clip) - 1)
            targets[:, index], turns[:, index] = interpolate(path, times), interpolate(turn, times)
            targets[:, index, 2] += arcs[:, index] * heights[index]
            if foot in ankles:
                swings[:, ankles.index(foot)] = arcs[:, index] > 0
        else:
            targets[:, index] = path[0] + share * (path[-1] - path[0])
            turns[:, index] = turn[0] + share * (turn[-1] - turn[0])
    return _with_feet_at(clip, feet, targets, unit(turns)), swings


def time_to_step(points: Array, contacts: Array, fps: float, size: float) -> tuple[Array, Array]:
    """`contacts` that let each foot go for as long as it needs, and (frames, 2) lifts for that.

    A foot that is held must make up in its swing for what it would have slid. `points` are the
    `foot_points` of a gap.
    """
    steps, between = np.diff(points[..., :2], axis=0), (contacts[1:] + contacts[:-1]) / 2
    slides, held = pivot_slide(steps, length(steps) * fps / size, between), between.max(axis=2)
    contacts, lifts, count = contacts.copy(), np.zeros((len(points), 2)), len(steps)
    frames = np.arange(count + 1)
    for foot in range(2 if count >= FEWEST_FRAMES else 0):
        is_firm = held[:, foot] > FIRM
        for start, stop in runs(~is_firm):
            # The lock holds even a weak contact, so each is made a hold or a swing.
            way = length(steps[start:stop, foot].sum(axis=0)).min()
            if way < SHORTEST_STEP * size and held[start:stop, foot].min() > RELEASED:
                is_firm[start:stop] = True
            else:
                contacts[start + 2 * (start > 0) : stop + 1 - 2 * (stop < count), foot] = 0
        offsets = cancelling_offsets(slides[:, foot], 1.0 * is_firm, fps, frames % count == 0)
        for start, stop in runs(~is_firm):
            stride = length(offsets[stop] - offsets[start]) / (FULL_STEP * size)
            needed = min(round(CATCH_UP_SECONDS * fps * np.sqrt(stride)), count)
            if needed <= max(np.sum(contacts[start:stop, foot].max(axis=1) < RELEASED), 1):
                continue
            starts = np.arange(min(start, stop - needed), max(start, stop - needed) + 1)
            starts = starts.clip(0, count - needed)
            other = np.r_[0, np.cumsum(held[:, 1 - foot] - held[:, foot] / 2)]
            first = starts[(other[starts + needed] - other[starts]).argmax()]
            contacts[first + 1 : first + needed, foot] = 0
            arc = np.sin(np.pi * ((frames - first) / needed).clip(0, 1)) ** 2
            lifts[:, foot] += arc * CATCH_UP_HEIGHT * size * min(stride, 1)
    return contacts, lifts


def _step_times(clip: Clip, positions: Array, ways: Array) -> tuple[Array, Array, Array]:
    """(frames, feet): the share of its way that each has gone, and its lift; and its stride."""
    seconds, groups = (len(clip) - 1) / clip.fps, _groups(clip, positions, ways)
    count = len(set(groups[ways > 0].tolist())) or 1
    strides = ways.max() / (LONGEST_STRIDE * leg_length(clip.skeleton))
    # Of several strides, the first and the last are short ones.
    rounds = int(np.ceil(strides + 0.25 * (strides > 1)))
    rounds = max(1, min(rounds, int(seconds / (count * SHORTEST_SWING))))
    slots, times = rounds * count, np.linspace(0, 1, len(clip))
    duration = min(1 / slots, LONGEST_SWING / seconds)
    progress, arcs = np.zeros((2, len(clip), len(ways)))
    for foot, group in enumerate(groups % count):
        middles = (np.arange(group, slots, count) + 0.5) / slots
        # A foot lands where the body will be half way through its stance.
        landings = np.r_[0, (middles[:-1] + middles[1:]) / 2, 1]
        swing = ((times[:, None] - middles) / duration + 0.5).clip(0, 1)
        progress[:, foot] = smoothstep(swing) @ np.diff(landings)
        arcs[:, foot] = (np.sin(np.pi * swing) ** 2).round(9).sum(axis=1)
    return progress, arcs, ways / rounds


def _groups(clip: Clip, positions: Array, ways: Array) -> Array:
    """(feet,): 0 for those that step first, 1 for the others. Diagonal feet step together."""
    stance = in_root_space(positions[:1], root_trajectory(clip[:1]))[0]
    is_left = stance[:, 1] > np.median(stance[:, 1])
    ranks = ((stance[:, 0] < stance[:, :1]) & (is_left == is_left[:, None])).sum(axis=1)
    groups = (is_left + ranks) % 2
    # The foot on the side towards which the body goes is first, or else the one with further to go.
    ahead = unit((positions[-1] - positions[0]).mean(axis=0))
    leads = (positions[0] - positions[0].mean(axis=0)) @ ahead
    urges = ways + 0.5 * np.abs(leads).max() * np.sign(leads)
    return (groups + groups[np.where(ways > 0, urges, -np.inf).argmax()]) % 2


def _with_feet_at(clip: Clip, feet: list[int], targets: Array, turns: Array) -> Clip:
    body, parts = body_map(clip.skeleton), contact_points(clip.skeleton).parts
    placed = clip
    if body.legs is not None:
        ankles = [leg.end for leg in body.legs]
        ankle_turns, ankle_targets = (values.copy() for values in world_pose(clip, ankles))
        given = np.isin(ankles, feet)
        columns = [feet.index(ankle) for ankle in ankles if ankle in feet]
        ankle_targets[:, given], ankle_turns[:, given] = targets[:, columns], turns[:, columns]
        placed = place_feet(clip, ankle_targets, ankle_turns, np.tile(given, (len(clip), 1)))
    if arms := [arm for arm in body.arms or () if arm.end in feet]:
        columns = [feet.index(arm.end) for arm in arms]
        placed = solve_two_bone_ik(placed, arms, targets[:, columns], turns[:, columns])
    if {limb.end for limb in (body.legs or ()) + (body.arms or ())}.issuperset(feet):
        return placed
    rotations, positions = world_pose(clip, feet)
    goals = point_positions(clip).copy()
    weights = np.zeros(goals.shape)
    for index, foot in enumerate(feet):
        change = quat.multiply(turns[:, index], quat.inverse(rotations[:, index]))[:, None]
        spans = goals[:, parts == foot] - positions[:, index, None]
        goals[:, parts == foot] = targets[:, index, None] + quat.rotate(change, spans)
        weights[:, parts == foot] = 1
    return solve_full_body_ik(placed, goals, weights)
