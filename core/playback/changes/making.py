"""Making a change that was not captured.

Both sides play on while one fades into the other. Two gaits share one phase, whose rate goes from
the first's to the second's, so the same foot is down in both. The root's steps are blended with the
poses: strides shorten as the speed falls, and the feet stay about where they land.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Array, length, smoothstep
from ...body.body_map import body_map
from ...body.root_trajectory import move_root
from ...motion.clip import Clip
from ...motion.kinematics import world_positions
from ...motion.root_motion import rotate_2d, transform_between
from .footfalls import (
    blended_contacts,
    blended_depths,
    limb_ends,
    standing_drift,
    walking_limbs,
    with_added_steps,
    with_feet_placed,
)
from .last_step import last_step
from .mixing import mixed_poses
from .passage import Passage, end_to_end
from .sides import Side, closing_side, opening_side, phase_shift

SHORTEST_SECONDS, LONGEST_SECONDS = 0.7, 1.3  # Of a change, before it is fitted to the phases.
HURRIED_SECONDS = 0.5  # The longest where it cannot begin early, as after a key press.
SECONDS_PER_SPEED = 0.12  # More for each leg length a second that is gained or lost,
SECONDS_PER_HEIGHT = 1.0  # and for each leg length that the body rises or sinks.
GAIT_RISE = 0.25  # Leg lengths, by which upright gaits differ in height.


def mean_heights(clip: Clip) -> Array:
    """(frames,): of the major joints, in leg lengths."""
    body = body_map(clip.skeleton)
    return world_positions(clip, body.major.tolist())[..., 2].mean(axis=1) / body.size


def change_frames(first: Side, second: Side, hurried: bool = False) -> int:
    """How long it takes from the end of one side to the start of the other."""
    fps, size = first.poses.fps, body_map(first.poses.skeleton).size
    velocities = [
        side.steps[:, :2].mean(axis=0) if side.period else side.steps[end, :2]
        for side, end in ((first, -1), (second, 0))
    ]
    speed = float(length(velocities[1] - velocities[0])) * fps / size
    rise = abs(float(mean_heights(second.poses[:1])[0] - mean_heights(first.poses[-1:])[0]))
    seconds = SHORTEST_SECONDS + SECONDS_PER_SPEED * speed + SECONDS_PER_HEIGHT * rise
    if hurried:  # Getting down or up still takes its time.
        seconds = min(seconds, HURRIED_SECONDS + SECONDS_PER_HEIGHT * max(rise - GAIT_RISE, 0))
    return max(2, round(min(seconds, LONGEST_SECONDS) * fps))


def fade(frames: int, lead_in: int = 0, lead_out: int = 0) -> Array:
    """The second side's weight: 0 up to frame `lead_in`, and 1 from `frames` later."""
    return np.asarray(smoothstep(np.arange(-lead_in, frames + lead_out + 1.0), 0, frames))


def cycles_passed(first: Side, second: Side, weights: Array) -> Array:
    """The shared phase of two gaits in each frame."""
    rates = (1 - weights) / first.period + weights / second.period
    return np.r_[0, np.cumsum((rates[1:] + rates[:-1]) / 2)]


def blend(sides: tuple[Side, Side], times: tuple[Array, Array], weights: Array) -> Passage:
    """The sides at their `times`, mixed by `weights`. It starts at the origin."""
    source, pairs = sides[0].source, list(zip(sides, times, strict=True))

    def mixed(values: list[Array]) -> Array:
        return values[0] + weights.reshape(-1, *[1] * (values[0].ndim - 1)) * (
            values[1] - values[0]
        )

    before, after = (side.poses_at(at) for side, at in pairs)
    poses = mixed_poses(before, after, weights)
    steps = mixed([side.steps_at(at) * np.gradient(at)[:, None] for side, at in pairs])[:-1]
    headings = np.r_[0, np.cumsum(steps[:, 2])]
    ground = np.cumsum(rotate_2d(steps[:, :2], headings[:-1]), axis=0)
    trajectory = np.c_[np.r_[np.zeros((1, 2)), ground], headings]

    clip = move_root(poses, trajectory, joints=source.root_joints)
    depths = blended_depths(sides, times, weights)
    if step := last_step(sides, times, weights, (before, after)):
        trajectory[:, :2] -= np.outer(weights, step.drift)
        depths = step.depths(depths)
    elif not (sides[0].period or sides[1].period):
        # On the spot it is the feet that stay, and the hips that go: forwards, to get up.
        trajectory[:, :2] -= np.outer(weights, standing_drift(sides, times, weights, clip))
        clip = move_root(poses, trajectory, joints=source.root_joints)
    if not (step or (sides[0].period and sides[1].period)):
        depths = with_added_steps(clip, weights, depths)
    planted = blended_contacts(sides, times, weights, depths)
    if walking_limbs(poses):
        lows = [limb_ends(side.poses)[..., 2].min(axis=0) for side in sides]
        floors = mixed([np.tile(low, (len(poses), 1)) for low in lows])
        ends = mixed([limb_ends(before), limb_ends(after)])
        poses = with_feet_placed(
            poses, step.set_down(ends) if step else ends, floors, weights, depths
        )
        clip = move_root(poses, trajectory, joints=source.root_joints)
    supports = source.supports and source.supports._replace(
        planted=planted[:, 6:],
        clearance=mixed([side.values_at(side.clearance, at) for side, at in pairs]),
    )
    contacts = planted[:, :6].reshape(-1, 2, 3)
    return Passage(replace(clip, name="change"), trajectory, contacts, supports, source.root_joints)


def change_between(first: Passage, second: Passage) -> tuple[Passage, Array]:
    """The frames that lead from the end of `first` to the start of `second`, and its move there."""
    before, after = closing_side(first), opening_side(second)
    frames = change_frames(before, after)
    if before.period and after.period:
        # The phase must end on the second's first frame; the length gives way to that.
        shift, rate = phase_shift(before, after), (1 / before.period + 1 / after.period) / 2
        least = SHORTEST_SECONDS / 2 * first.clip.fps * rate
        cycles = max(round(frames * rate + shift), np.ceil(least + shift)) - shift
        weights = fade(max(2, round(cycles / rate)))
        phases = cycles_passed(before, after, weights)
        phases *= cycles / phases[-1]
        times = phases * before.period, (phases - cycles) * after.period
    else:
        weights, passed = fade(frames), np.arange(frames + 1.0)
        times = len(before.poses) - 1 + passed, passed - frames
    change = blend((before, after), times, weights).moved(first.trajectory[-1])
    return change.at(slice(1, -1)), transform_between(second.trajectory[0], change.trajectory[-1])


def joined(passages: Sequence[Passage]) -> Passage:
    """Each whole, going on from where a change after the last one ends. Not finished."""
    parts = [passages[0]]
    for passage in passages[1:]:
        change, move = change_between(parts[-1], passage)
        parts += [change, passage.moved(move)]
    return end_to_end(parts)
