"""Jumps that no take has a part in: a crouch, a push, a ballistic arc, and the same in reverse.

Their frames then count as kept, so the way to the take-off and on from the landing is a usual gap.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array, length, smoothstep, unit
from ...body.body_map import body_map
from ...body.contacts import foot_points
from ...body.limbs import leg_length
from ...body.root_trajectory import hip_centres
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.kinematics import with_world_pose, world_pose
from ...motion.offsets import pose_offsets, with_offsets
from ...motion.root_motion import rotate_2d, wrap_angle
from .carriers import carriers_of, lifted, moved
from .flights import BELIEVABLE, GRAVITY, Flight, arc_through
from .gaps import End, Gap
from .meeting import met, plain_draft
from .own_steps import grounded_feet, lowest_heights, with_feet_at, with_feet_down
from .velocities import through_keys

# Lengths are shares of the leg's length.
STRETCH = 0.97  # Of a leg as it leaves the ground,
HEEL_LIFT = 0.6  # and the radians by which its foot has then rolled onto the ball.
CROUCH = (0.18, 0.42)  # From there down, for the least jump and the highest.
PUSH = 2.0  # Times gravity, at which the legs speed the body up.
DIP_SECONDS = 0.45
LEAN, ARM_SWING, HIPS_BACK = 1.9, 0.6, 0.3  # Radians, radians and length, for each length crouched.
FASTEST_LEAP = 0.9  # Over the ground, from a stand, as a Froude number.
RUN_UP = 2.2  # A second, from which the body does not stop before it jumps.
LONGEST_PUSH = 0.7  # That the hips travel over the planted feet.
SHORTEST_APPROACH = 0.25  # Seconds.
GROUND_SHARE = 0.25  # Of a gap, that is spent on the ground however high the key.


class Jumps(NamedTuple):
    clip: Clip
    made: Array
    """A bool for each frame."""
    floating: list[list[Gap]]
    """Those between keys in the air that no arc joins."""
    hurried: list[tuple[Gap, float]]
    """Those too short for their height, with the seconds that they need."""


class _Side(NamedTuple):
    """A rise; or a fall, in reverse. It ends on the key in the air."""

    gap: Gap
    ground: End
    air: End
    way: int
    """1 for a rise and -1 for a fall."""
    climb: float
    """Upward speed on the key."""
    launch: float
    """Height of the hips as the feet leave the ground."""
    seconds: float
    """In the air, under gravity."""


def with_jumps(flat: Clip, flights: list[Flight], flows: Array) -> Jumps:
    """`flat` has the kept frames, and `flows` is as from `find_gaps`."""
    rotations, translations = flat.rotations.copy(), flat.translations.copy()
    made, floating, hurried, written = np.zeros(len(flat), bool), [], [], []

    def write(gap: Gap, clip: Clip) -> None:
        rotations[gap.span], translations[gap.span] = clip.rotations, clip.translations
        made[gap.span] = True
        written.append(gap)

    for flight in flights:
        ends = [end for gap in flight.gaps for end in gap]
        ends = ends[flight.rise is not None : len(ends) - (flight.fall is not None)]
        frames = np.unique([end.frame for end in ends])
        arc = arc_through(frames, hip_centres(flat[frames]), flat.fps) if flight.is_arc else None
        if arc is not None:
            for gap in flight.aloft:
                hips = arc(np.arange(gap.start.frame, gap.stop.frame + 1))
                write(gap, _with_hips_at(met(gap, plain_draft(gap)), hips))
        elif flight.aloft:
            floating.append(flight.aloft)
        sides, speeds = [], []
        for leap, way in ((flight.rise, 1), (flight.fall, -1)):
            if leap is not None:
                frame = leap[way > 0].frame
                known = None if arc is None else arc(frame, 1) * flat.fps * way
                if flows[frame - (way < 0)]:
                    known = (
                        np.diff(hip_centres(flat[np.array([frame, frame + way])]), axis=0)[0]
                        * flat.fps
                    )
                sides.append(_side(leap, way, 0.0 if known is None else known[2]))
                speeds.append(_leap_velocity(sides[-1]) if known is None else known[:2])
        on_key = speeds
        if len(frames) == 1 and len(sides) == 2:
            on_key = [(speeds[0] - speeds[1]) / 2, (speeds[1] - speeds[0]) / 2]
        for side, velocity, final in zip(sides, speeds, on_key, strict=True):
            clip, gap = _take_off(side, velocity, final)[:: side.way], side.gap
            far = side.air.frame - side.way * (len(clip) - 1)
            ground = side.ground._replace(frame=far, rests=False)
            start, stop = (ground, side.air._replace(rests=False))[:: side.way]
            write(Gap(start, stop), clip)
            if side.seconds > np.sqrt(BELIEVABLE[1]) * (1 - GROUND_SHARE) * gap.seconds:
                hurried.append((gap, side.seconds / (1 - GROUND_SHARE)))
    clip = replace(flat, rotations=rotations, translations=translations)
    written = sorted((gap for gap in written if gap.frames > 1), key=lambda gap: gap.start.frame)
    return Jumps(through_keys(clip, written, flows) if written else clip, made, floating, hurried)


def _side(gap: Gap, way: int, climb: float) -> _Side:
    ground, air = (gap.start, gap.stop)[::way]
    body, pose = body_map(ground.pose.skeleton), ground.pose
    launch = ground.height
    if body.legs is not None and not body.four_legged:
        feet = foot_points(pose)[0]
        ankle, ball = feet[feet[..., 2].min(axis=1).argmin(), :2]
        heel = min(length((ball - ankle)[:2]) * np.sin(HEEL_LIFT), 0.1 * body.size)
        launch = ankle[2] + STRETCH * leg_length(pose.skeleton) + 0.7 * heel
    # Legs that are tucked up have not done all of the rising.
    clearance = lowest_heights(air.pose)[0] - lowest_heights(pose)[0]
    launch = min(launch, air.height - clearance / 4)
    rise = air.height - launch
    seconds = (np.sqrt(climb**2 + 2 * GRAVITY * rise) - climb) / GRAVITY
    return _Side(gap, ground, air, way, climb, launch, seconds)


def _flying_seconds(side: _Side) -> float:
    return min(side.seconds, (1 - GROUND_SHARE) * side.gap.seconds)


def _leap_velocity(side: _Side) -> Array:
    """(2,), over the ground. It covers the whole way if a leap from a stand can, or has to."""
    way, size = (side.air.place - side.ground.place)[:2], leg_length(side.air.pose.skeleton)
    flying, fastest = _flying_seconds(side), FASTEST_LEAP * np.sqrt(GRAVITY * size)
    whole = length(way) / (flying + _push(side)[1] / 2)
    if whole < fastest or side.gap.seconds < flying + 2 * SHORTEST_APPROACH:
        return unit(way) * min(whole, max(fastest, 1.5 * length(way) / side.gap.seconds))
    return unit(way) * max(1.2 * length(way) / side.gap.seconds, fastest / 2)


def _push(side: _Side) -> tuple[float, float]:
    """How deep the crouch is below the launch, and the seconds from there to the take-off."""
    size, speed = leg_length(side.air.pose.skeleton), side.climb + GRAVITY * side.seconds
    depth = float(np.clip(speed**2 / (2 * PUSH * GRAVITY), *np.multiply(CROUCH, size)))
    depth = max(depth, side.launch - side.ground.height + CROUCH[0] * size / 2)
    return depth, min(2.5 * depth / speed, DIP_SECONDS)


def _take_off(side: _Side, velocity: Array, final: Array) -> Clip:
    """From the start of the crouch to the key in the air, where it has the `final` velocity."""
    from scipy.interpolate import CubicHermiteSpline

    gap, ground, air = side[:3]
    fps, size, flying = air.pose.fps, leg_length(air.pose.skeleton), _flying_seconds(side)
    (depth, pushing), dipping = _push(side), DIP_SECONDS
    way = (air.place - ground.place)[:2]
    rest = way - velocity * (flying + pushing / 2)
    approaches = (
        float(length(rest)) > LONGEST_PUSH / 2 * size
        and gap.seconds > flying + 2 * SHORTEST_APPROACH
    )
    runs = approaches and length(rest) > RUN_UP * size * (gap.seconds - flying - pushing - dipping)
    grounded = min(pushing + dipping, gap.seconds - flying - SHORTEST_APPROACH * approaches)
    if runs:
        grounded = min(grounded, LONGEST_PUSH * size / (float(length(velocity)) + 1e-9))
    count = min(max(round((grounded + flying) * fps), int(flying * fps) + 2), gap.frames)
    if gap.frames - count < SHORTEST_APPROACH * fps / 2:
        count, approaches, runs = gap.frames, False, False
    # Seconds from the key in the air, and so all negative.
    times, start, off = np.arange(-count, 1) / fps, -count / fps, -flying
    lowest = max(off - pushing, (start + off) / 2)
    speed = 2 * (air.height - side.launch) / flying - side.climb
    bottom = side.launch - min(depth, max(speed * (off - lowest) / 2, side.launch - ground.height))
    bottom = max(bottom, (ground.height + lowest_heights(ground.pose)[0]) / 2)
    heights = CubicHermiteSpline(
        [start, lowest, off, 0],
        [ground.height, bottom, side.launch, air.height],
        [0, 0, speed, side.climb],
    )(times)

    leaving = air.place[:2] - velocity * flying
    pushed = velocity * ((off - start) if runs else (off - lowest) / 2)
    first = leaving - pushed if approaches else ground.place[:2]
    if not approaches:  # What the leap does not cover is shared by its push and its flight.
        leaving = first + way * (off - lowest) / (off - lowest + 2 * flying)
        velocity = (air.place[:2] - leaving) / flying
    knots = [(start, first, velocity * runs), (off, leaving, velocity), (0, air.place[:2], final)]
    if not runs:
        knots.insert(1, (lowest, first, 0 * velocity))
    path = CubicHermiteSpline(*map(np.array, zip(*knots, strict=True)))(times)
    turn = wrap_angle(air.place[2] - ground.place[2])
    if gap.route is not None:
        turn = (gap.route[-1, 2] - gap.route[0, 2]) * side.way
    headings = air.place[2] - turn * (not approaches) * smoothstep(times, 0, (lowest + off) / 2)

    stance = ground.pose if count == gap.frames else with_feet_down(ground.pose, approaches)
    standing = moved(stance, np.r_[first + pushed / 2 * runs, headings[0]][None])
    shares = smoothstep(times, lowest, 0)[:, None, None]
    poses = with_offsets(stance[np.zeros(len(times), int)], pose_offsets(air.pose, stance) * shares)
    crouch = (ground.height - heights).clip(0) / size * smoothstep(times, off, lowest)
    path -= rotate_2d(np.outer(crouch * HIPS_BACK * size, [1, 0]), headings) * _is_upright(poses)
    clip = _with_hips_at(
        moved(_crouched(poses, crouch), np.c_[path, headings]), np.c_[path, heights]
    )
    clip = _on_feet(clip, standing, times, lowest, off)
    if stance is ground.pose and not approaches and (ground.rests or not ground.motions):
        return clip[np.arange(count - gap.frames, count + 1).clip(0)]  # It waits as it stands.
    return clip


def _is_upright(clip: Clip) -> bool:
    body = body_map(clip.skeleton)
    return body.legs is not None and not body.four_legged


def _crouched(poses: Clip, depths: Array) -> Clip:
    """Poses at the origin, leaning forwards with their arms back."""
    if not _is_upright(poses):
        return poses
    arms = [arm.upper for arm in body_map(poses.skeleton).arms or ()]
    for joints, angle in ((carriers_of(poses.skeleton).tops, LEAN), (arms, ARM_SWING)):
        if joints:
            turns = quat.from_vector(np.outer(angle * depths, [0, 1, 0]))[:, None]
            rotations, positions = world_pose(poses, joints)
            poses = with_world_pose(poses, joints, quat.multiply(turns, rotations), positions)
    return poses


def _with_hips_at(clip: Clip, hips: Array) -> Clip:
    shifts = hips - hip_centres(clip)
    return lifted(moved(clip, shifts * [1, 1, 0]), shifts[:, 2])


def _on_feet(clip: Clip, standing: Clip, times: Array, lowest: float, off: float) -> Clip:
    """The feet stay where `standing` has them until `off`, and then follow the body."""
    if not (feet := grounded_feet(standing)):
        return clip
    turns, places = (values.repeat(len(clip), axis=0) for values in world_pose(standing, feet))
    if _is_upright(clip):
        ankles, points = (
            [leg.end for leg in body_map(clip.skeleton).legs or ()],
            foot_points(standing)[0],
        )
        for ankle, (heel, ball, _) in zip(ankles, points, strict=True):
            if ankle in feet:
                axis, index = unit(np.cross([0, 0, 1], ball - heel)), feet.index(ankle)
                roll = quat.from_vector(
                    np.outer(HEEL_LIFT * smoothstep(times, (lowest + off) / 2, off), axis)
                )
                places[:, index] = ball + quat.rotate(roll, heel - ball)
                turns[:, index] = quat.multiply(roll, turns[:, index])
    own_turns, own = world_pose(clip, feet)
    hips = hip_centres(clip)[:, None]
    # The feet start from rest, so they trail the hips at first.
    carried = smoothstep(times, off, off * 0.7)[:, None, None]
    free = smoothstep(times, off, 0)[:, None, None]
    at_take_off = np.array([np.interp(off, times, axis) for axis in hips[:, 0].T])
    places += carried * (hips - at_take_off)
    places += free * (own - places)
    turns = quat.multiply(quat.from_vector(free * quat.difference(own_turns, turns)), turns)
    clip = with_feet_at(clip, feet, places, turns, bearing=False)
    if _is_upright(clip) and (toes := [t for t in body_map(clip.skeleton).toes if t is not None]):
        level, (own_turns, own) = world_pose(standing, toes)[0], world_pose(clip, toes)
        bends = quat.from_vector((1 - free) * quat.difference(level, own_turns))
        clip = with_world_pose(clip, toes, quat.multiply(bends, own_turns), own)
    return clip
