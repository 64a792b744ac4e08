"""Motion made on a level floor, put onto slopes, stairs and uneven ground."""

from dataclasses import replace

import numpy as np

from ...arrays import Array, length, smoothstep, unit
from ...jobs import Job, part, run
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.filters import average, rate, smooth
from ...motion.kinematics import world_pose, world_positions
from ..body_map import body_map, limb_length
from ..finish.contact_lock import FEWEST_FRAMES, KNEE_DAMPING
from ..root_trajectory import hip_centres, move_root, root_trajectory
from ..supports import floor_of
from ..travel import STRIDE_SMOOTHING
from ..two_bone_ik import solve_two_bone_ik
from .curves import smooth_above
from .feet import UNDER_ANKLE, UNDER_BALL, Feet, feet_of
from .footfalls import Footfalls, place_footfalls
from .footwork import footwork
from .misses import warn_of_misses
from .resting import ground_plane, rest_on_ground, tilted, turned_about, upright_share
from .strides import restep
from .surface import Ground as Ground
from .surface import Surface

HIP_SMOOTHING, REACH_SMOOTHING = 0.2, 0.14  # Seconds,
USUAL_LEG = 0.85  # for a leg of so many metres.
FULL_STRETCH = 0.985  # Share of its length to which a leg is pulled before the hips come down.
STRETCH_PERCENTILE = 90  # Of its spans on level ground, if that is less.
DEEPEST_CROUCH = 0.5  # Leg lengths that they come down at most.
STANDING_SPEED = 0.1  # Leg lengths a second, below which the way is where the foot points.
LEAN = 0.25  # Radians by which the trunk leans into a gradient of one in one.
STEEPEST_BACK = 0.8  # Sine of the pitch of a body on four legs.
END_SECONDS = 0.8  # Over which the hips leave their way for the feet, and come back to it.


def adapt_to_ground(
    clip: Clip, ground: Ground, keep_time: bool = True, add_steps: bool = True
) -> Clip:
    """`adapting_to_ground`, run to its end."""
    return run(adapting_to_ground(clip, ground, keep_time, add_steps))


def adapting_to_ground(
    clip: Clip, ground: Ground, keep_time: bool = True, add_steps: bool = True
) -> Job[Clip]:
    """The body rises and falls with `ground`. Each foot lands on one tread, or tilted to a slope.

    The way and its end stay. `add_steps` gives each tread a footfall, which takes longer unless
    `keep_time`. Without it, every frame keeps its pose. What was not met is warned of.
    """
    body, floor, offsets = body_map(clip.skeleton), floor_of(clip), np.zeros((len(clip), 2))
    walks = body.legs is not None and len(clip) >= FEWEST_FRAMES
    if walks and add_steps:
        clip, offsets = restep(clip, ground, keep_time)
    yield 0.2
    surface = Surface(ground, hip_centres(clip)[:, :2] + offsets, body.size)
    if walks:
        feet = feet_of(clip, floor)
        placed, offsets = yield from part(_walking(clip, feet, offsets, surface), 0.2, 0.8)
    else:
        feet, placed = None, tilted(clip, *ground_plane(clip, offsets, surface), floor)
    placed = rest_on_ground(placed, clip, feet, offsets, surface, floor)
    yield 0.9
    warn_of_misses(placed, clip, feet, surface, floor)
    return replace(placed, rotations=quat.continuous(placed.rotations))


def _walking(clip: Clip, feet: Feet, offsets: Array, surface: Surface) -> Job[tuple[Clip, Array]]:
    """The clip with its feet on the ground, and how far its body was moved for that."""
    middles = np.array([(stance.start + stance.stop - 1) // 2 for stance in feet.stances])
    directions = _directions(feet, hip_centres(clip)[:, :2] + offsets, middles, clip)
    falls = place_footfalls(feet, offsets[middles], directions, surface)
    yield 0.4
    steps = footwork(feet, falls, offsets[middles], surface, clip.fps)
    yield 0.7
    offsets = offsets + _following(feet, falls, clip.fps)

    # A column for each pair of legs: the height of the ground that it stands on.
    pairs = steps.heights.reshape(len(clip), -1, 2).mean(axis=2)
    pairs = smooth(pairs, _frames_for(HIP_SMOOTHING, clip))
    upright = upright_share(clip)
    heights, slopes = ground_plane(clip, offsets, surface)
    moved = move_root(clip, np.c_[offsets, np.zeros(len(clip))])

    def carried(pairs: Array) -> Clip:
        under_hips = heights + upright * (pairs[:, 0] - heights)
        body = tilted(moved, under_hips, (1 - upright)[:, None] * slopes, feet.floor)
        return _pitched(body, feet, upright * (pairs[:, 1] - pairs[:, 0])) if feet.paws else body

    for _ in range(1 + feet.paws):  # Pitching moves the shoulders back, which needs more.
        pairs = pairs - _crouch(carried(pairs), clip, feet, steps.ankles, upright)
    body = carried(pairs) if feet.paws else _leaning(carried(pairs), pairs[:, 0], upright)
    rotations, ankles = world_pose(body, [limb.end for limb in feet.limbs])
    share = upright[:, None, None]
    ankles += share * (steps.ankles - ankles)
    turns = quat.from_vector(share * quat.difference(steps.rotations, rotations))
    rotations = quat.multiply(turns, rotations)
    placed = solve_two_bone_ik(body, feet.limbs, ankles, rotations, KNEE_DAMPING)
    for foot, toe in enumerate(body_map(clip.skeleton).toes):
        if toe is not None:
            placed = _turned(placed, toe, upright[:, None] * steps.toe_turns[:, foot])
    return placed, offsets


def _frames_for(seconds: float, clip: Clip) -> float:
    """Short legs swing faster, as a pendulum does."""
    return seconds * clip.fps * float(np.sqrt(body_map(clip.skeleton).size / USUAL_LEG))


def _turned(clip: Clip, joint: int, turns: Array) -> Clip:
    """`joint` and all below it turned by (frames, 3) rotation vectors in the world."""
    above = world_pose(clip, [clip.skeleton.parents[joint]])[0][:, 0]
    local = quat.from_vector(quat.rotate(quat.inverse(above), turns))
    rotations = clip.rotations.copy()
    rotations[:, joint] = quat.multiply(local, rotations[:, joint])
    return replace(clip, rotations=rotations)


def _leaning(clip: Clip, heights: Array, upright: Array) -> Clip:
    """A climber leans into the stairs or the hill."""
    body = body_map(clip.skeleton)
    assert body.legs is not None
    if not body.spine or body.spine[0] in clip.skeleton.lineage(body.legs[0].upper):
        return clip
    way = np.c_[root_trajectory(clip), heights]
    velocity = average(rate(way, clip.fps), STRIDE_SMOOTHING * clip.fps)
    gradient = velocity[:, 3] / (length(velocity[:, :2]) + STANDING_SPEED * body.size)
    lean = LEAN * upright * np.clip(gradient, 0, 1)
    left = np.c_[-np.sin(way[:, 2]), np.cos(way[:, 2]), np.zeros(len(clip))]
    return _turned(clip, body.spine[0], lean[:, None] * left)


def _pitched(clip: Clip, feet: Feet, rises: Array) -> Clip:
    """A body on four legs, turned about its hips until its shoulders are higher by `rises`."""
    roots = world_positions(clip, [limb.upper for limb in feet.limbs])
    hips = roots[:, :2].mean(axis=1)
    back = roots[:, 2:].mean(axis=1) - hips
    sines = np.clip(
        np.array([back[:, 2], back[:, 2] + rises]) / length(back), -STEEPEST_BACK, STEEPEST_BACK
    )
    angles = np.arcsin(sines[1]) - np.arcsin(sines[0])
    axes = unit(np.cross(back, [0.0, 0.0, 1.0]))
    turns = quat.from_vector(angles[:, None] * axes)
    # Pitched, it covers less ground, and both pairs of legs share that.
    return move_root(
        turned_about(clip, hips, turns), (back - quat.rotate(turns, back)) * [0.5, 0.5, 0]
    )


def _directions(feet: Feet, way: Array, frames: Array, clip: Clip) -> Array:
    """(stances, 2): where the way leads in each."""
    velocity = rate(smooth(way, STRIDE_SMOOTHING * clip.fps), clip.fps)[frames]
    soles = np.array([feet.soles[stance.flat, stance.foot, :, :2] for stance in feet.stances])
    pointing = unit(soles[:, UNDER_BALL] - soles[:, UNDER_ANKLE])
    return unit(velocity + STANDING_SPEED * body_map(clip.skeleton).size * pointing)


def _following(feet: Feet, falls: Footfalls, fps: float) -> Array:
    """(frames, 2): the body stays over its shifted feet, but starts and ends where it did."""
    frames, shifts = np.arange(len(feet.ankles)), np.zeros((len(feet.ankles), 2))
    for foot in range(len(feet.limbs)):
        rows = [index for index, stance in enumerate(feet.stances) if stance.foot == foot]
        ends = np.ravel([(feet.stances[row].start, feet.stances[row].stop - 1) for row in rows])
        held = np.repeat(falls.shifts[rows], 2, axis=0)
        shifts += np.transpose([np.interp(frames, ends, column) for column in held.T])
    from_ends = np.minimum(frames, frames[::-1]) / fps
    shifts *= smoothstep(from_ends, 0, END_SECONDS)[:, None] / len(feet.limbs)
    return smooth(shifts, HIP_SMOOTHING * fps)


def _crouch(carried: Clip, level: Clip, feet: Feet, targets: Array, upright: Array) -> Array:
    """(frames, pairs): how far each pair of legs comes down to reach its `targets`."""
    roots = [limb.upper for limb in feet.limbs]
    lengths = np.array([limb_length(level.skeleton, limb) for limb in feet.limbs])
    captured = length(feet.ankles - world_positions(level, roots))
    # Knees that never straighten on level ground do not on stairs.
    usual = np.minimum(np.percentile(captured, STRETCH_PERCENTILE, axis=0), FULL_STRETCH * lengths)
    longest = np.maximum(captured, usual)
    spans = targets - world_positions(carried, roots)
    drops = -spans[..., 2] - np.sqrt(np.maximum(longest**2 - length(spans[..., :2]) ** 2, 0))
    drops = upright[:, None] * np.minimum(drops, DEEPEST_CROUCH * body_map(level.skeleton).size)
    by_pair = drops.reshape(len(level), -1, 2).max(axis=2)
    return np.transpose(
        [smooth_above(pair, _frames_for(REACH_SMOOTHING, level)) for pair in by_pair.T]
    )
