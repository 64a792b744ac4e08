"""Steps that no take has a part in: a foot that has to travel is lifted, carried and set down."""

import numpy as np

from ...arrays import Array, length, runs, smoothstep, unit
from ...body.body_map import body_map
from ...body.contacts import FIRM, FREE_HEIGHT, detect_contacts, standing_legs
from ...body.finish.catch_up import FULL_STEP, RELEASED, SHORTEST_STEP
from ...body.finish.contact_lock import FEWEST_FRAMES, cancelling_offsets, pivot_slide, place_feet
from ...body.full_body_ik import solve_full_body_ik
from ...body.limbs import contact_points, leg_length, point_positions, tail_points
from ...body.root_trajectory import root_trajectory
from ...body.t_pose import posed_as, t_pose_of
from ...body.two_bone_ik import solve_two_bone_ik
from ...errors import MotionLoomError
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.filters import interpolate
from ...motion.kinematics import with_world_pose, world_pose
from ...motion.root_motion import in_root_space, rotate_2d
from .carriers import lifted
from .gait import ENDS, LONGEST_STANCE, gait_along, swivels

# Lengths are shares of the leg's length.
ON_GROUND = 1.5 * FREE_HEIGHT  # Above a key's lowest point.
CATCH_UP_HEIGHT = 0.05
LONGEST_PIVOT = 0.5  # Radians that a foot turns on the floor.
ARM_SWING = 0.7  # Radians, for each length that the other side's foot leads.
CATCH_UP_SECONDS = 0.3  # For a full step. A shorter one keeps the same acceleration.


def lowest_heights(clip: Clip) -> Array:
    return point_positions(clip)[:, ~tail_points(clip.skeleton), 2].min(axis=1)


def with_own_steps(
    clip: Clip, least: float, busy: Array | None = None, roams: bool = False
) -> tuple[Clip, Array]:
    """Each foot or paw that is on the ground at both ends stays there, or gets there by steps.

    It steps if it has over `least` leg lengths to go; in a clip that `roams`, also if that leads
    back to its start. Of the two legs, those that are `busy` are left alone. With none given, a
    foot that an end has in the air steps too if the body needs it to.
    Also gives (frames, 2): when each of the two swings.
    """
    skeleton, size = clip.skeleton, leg_length(clip.skeleton)
    ends, parts = clip[ENDS], contact_points(skeleton).parts
    points, ankles = point_positions(ends), [leg.end for leg in body_map(skeleton).legs or ()]
    first, last = grounded_feet(ends[:1]), grounded_feet(ends[1:])
    left_alone = [] if busy is None else np.array(ankles)[busy].tolist()
    is_down = {
        part: np.array([part in first, part in last])
        for part in np.unique(parts[parts >= 0]).tolist()
        if part not in left_alone
    }
    feet = [part for part, down in is_down.items() if down.all()]
    # A foot may roll or pivot, so it has travelled as far as its stillest point.
    reached = point_positions(clip) if roams else points
    furthest = length(reached[..., :2] - points[0, :, :2]).max(axis=0)
    travels = {part: furthest[parts == part].min() / size for part in is_down}
    walking = _walking_feet(ends) if busy is None else []
    hops = min((travels[foot] for foot in feet), default=np.inf) > FULL_STEP
    raised = [foot for foot in walking if foot not in feet and hops]
    feet = sorted(feet + raised)
    steps = np.array([travels[foot] > least or foot in raised for foot in feet])
    swings = np.zeros((len(clip), 2))
    if not feet or (busy is not None and not steps.any()):
        return clip, swings

    keyed_turns, keyed = world_pose(clip, feet)
    steps |= np.abs(swivels(keyed_turns).sum(axis=0)) > LONGEST_PIVOT
    # Between a stride's poses, a foot would otherwise stay ahead of the other all the way.
    leads = in_root_space(keyed, root_trajectory(clip, 0.0))[..., 0]
    split = np.ptp(leads, axis=0 if len(walking) > 2 else None).max()
    is_stride = hops and walking and split > LONGEST_STANCE / 2 * size
    level = with_feet_down(clip, under_hips=True) if raised or is_stride else clip
    rotations, positions = world_pose(level, feet)
    in_air = ~np.array([is_down[foot] for foot in feet])
    gait = gait_along(clip, positions, rotations, keyed[ENDS], steps, in_air)
    share = smoothstep(np.linspace(0, 1, len(clip)))[:, None]
    targets, turns = np.empty(positions.shape), np.empty(rotations.shape)
    for index, foot in enumerate(feet):
        if not steps[index]:
            path, turn = keyed[:, index], quat.continuous(keyed_turns[:, index])
            targets[:, index] = path[0] + share * (path[-1] - path[0])
            turns[:, index] = turn[0] + share * (turn[-1] - turn[0])
            continue
        path, turn = positions[:, index], quat.continuous(rotations[:, index])
        times, of_ends = gait.progress[:, index] * (len(clip) - 1), gait.of_ends[:, index]
        targets[:, index] = interpolate(path, times) + of_ends @ (keyed[ENDS, index] - path[ENDS])
        targets[:, index, 2] += gait.lifts[:, index]
        tilts = of_ends @ quat.difference(keyed_turns[ENDS, index], turn[ENDS])
        turns[:, index] = quat.multiply(quat.from_vector(tilts), unit(interpolate(turn, times)))
        if foot in ankles:
            swings[:, ankles.index(foot)] = gait.swings[:, index]
    if busy is not None:  # A foot that is still coming down in the draft goes on doing so.
        targets[..., 2] = keyed[..., 2] + gait.lifts * steps
        twists = quat.multiply(turns, quat.inverse(keyed_turns)) * [1, 0, 0, 1]
        turns = quat.multiply(twists, keyed_turns)
    bearing = ~(gait.swings & (gait.runs or bool(raised)))
    if hops and sorted(ankles) == feet and steps.all():
        lags = (targets - positions)[:, [feet.index(ankle) for ankle in ankles]]
        clip = _with_arms_swinging(clip, lags)
    return with_feet_at(lifted(clip, gait.bounce), feet, targets, unit(turns), bearing), swings


def _with_arms_swinging(clip: Clip, leads: Array) -> Clip:
    """Each arm that hangs swings against its leg. `leads` (frames, 2, 3) are those of the feet."""
    body = body_map(clip.skeleton)
    if body.arms is None or body.four_legged:
        return clip
    shoulders, headings = [arm.upper for arm in body.arms], root_trajectory(clip)[:, 2]
    rotations, positions = world_pose(clip, shoulders)
    elbows = world_pose(clip, [arm.middle for arm in body.arms])[1]
    hangs = smoothstep(unit(positions - elbows)[..., 2], 0.5, 0.9)
    ahead = rotate_2d((leads[:, 0] - leads[:, 1])[:, :2], -headings)[:, 0] / body.size
    ahead *= smoothstep(
        np.minimum(np.arange(len(clip)), np.arange(len(clip))[::-1]), 0, CATCH_UP_SECONDS * clip.fps
    )
    angles = ARM_SWING / 2 * np.outer(ahead, [1, -1]) * hangs
    across = np.c_[-np.sin(headings), np.cos(headings), 0 * headings]
    turns = quat.from_vector(angles[..., None] * across[:, None])
    return with_world_pose(clip, shoulders, quat.multiply(turns, rotations), positions)


def with_feet_down(clip: Clip, under_hips: bool = False) -> Clip:
    """With each raised foot or paw as low as the lowest; a human's flat and under its hip.

    With `under_hips`, that goes for both of a human's feet.
    """
    skeleton, body, feet = clip.skeleton, body_map(clip.skeleton), _walking_feet(clip[ENDS])
    if not feet:
        return clip
    parts, heights = contact_points(skeleton).parts, point_positions(clip)[..., 2]
    ground = np.interp(np.arange(len(clip)), [0, len(clip) - 1], lowest_heights(clip[ENDS]))
    above = np.transpose([heights[:, parts == foot].min(axis=1) - ground for foot in feet])
    is_raised = above.max(axis=0) > ON_GROUND * body.size
    if not is_raised.any() and not under_hips:
        return clip
    turns, targets = (values.copy() for values in world_pose(clip, feet))
    targets[..., 2] -= above * (is_raised | under_hips)
    if not body.four_legged and (upright := _upright(clip)) is not None:
        places, chosen = root_trajectory(clip, 0.0), is_raised | under_hips
        home = root_trajectory(upright)
        flat_turns, flat = world_pose(upright, feet)
        flat = in_root_space(flat, home) - [0, 0, lowest_heights(upright)[0]]
        facing = quat.about_z(places[:, 2:])
        flat = quat.rotate(facing, flat) + np.c_[places[:, :2], ground][:, None]
        flat_turns = quat.multiply(quat.about_z(places[:, 2:] - home[:, 2:]), flat_turns)
        turns[:, chosen], targets[:, chosen] = flat_turns[:, chosen], flat[:, chosen]
    return with_feet_at(clip, feet, targets, turns)


def grounded_feet(pose: Clip) -> list[int]:
    """The feet, paws or hands that one frame has on the ground."""
    parts, heights = contact_points(pose.skeleton).parts, point_positions(pose)[0, :, 2]
    low = heights < lowest_heights(pose)[0] + ON_GROUND * leg_length(pose.skeleton)
    return np.unique(parts[low & (parts >= 0) & ~tail_points(pose.skeleton)]).tolist()


def _upright(clip: Clip) -> Clip | None:
    """Its T-pose, which shows how the feet lie flat. None if the body is no human."""
    ends = clip[ENDS.repeat(2)]
    try:
        return posed_as(clip.skeleton, t_pose_of(ends, detect_contacts(ends)).world_rotations)
    except MotionLoomError:
        return None


def _walking_feet(ends: Clip) -> list[int]:
    """The feet or paws of a body that is on them at both `ends`."""
    body = body_map(ends.skeleton)
    if body.legs is None or standing_legs(ends).max(axis=1).min() < 0.5:
        return []
    feet = [limb.end for limb in body.legs + (body.arms or () if body.four_legged else ())]
    return [foot for foot in feet if foot in contact_points(ends.skeleton).parts]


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
        must_step = length(steps[:, foot].sum(axis=0)).min() > FULL_STEP / 2 * size
        for start, stop in runs(~is_firm):
            # The lock holds even a weak contact, so each is made a hold or a swing.
            way = length(steps[start:stop, foot].sum(axis=0)).min()
            is_hold = way < SHORTEST_STEP * size and held[start:stop, foot].min() > RELEASED
            # A foot that has somewhere to go keeps one swing.
            if is_hold and not (must_step and is_firm[:start].all() and is_firm[stop:].all()):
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


def with_feet_at(
    clip: Clip, feet: list[int], targets: Array, turns: Array, bearing: Array | bool = True
) -> Clip:
    """The hips sink for those that are `bearing` and out of reach."""
    body, parts = body_map(clip.skeleton), contact_points(clip.skeleton).parts
    placed = clip
    if body.legs is not None:
        ankles = [leg.end for leg in body.legs]
        ankle_turns, ankle_targets = (values.copy() for values in world_pose(clip, ankles))
        given = np.isin(ankles, feet)
        columns = [feet.index(ankle) for ankle in ankles if ankle in feet]
        ankle_targets[:, given], ankle_turns[:, given] = targets[:, columns], turns[:, columns]
        planted = np.zeros((len(clip), 2), bool)
        planted[:, given] = np.broadcast_to(bearing, targets.shape[:2])[:, columns]
        placed = place_feet(clip, ankle_targets, ankle_turns, planted)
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
