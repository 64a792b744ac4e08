"""The timing of steps that no take has a part in, from a slow walk to a run."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, length, smoothstep, unit
from ...body.finish.catch_up import FULL_STEP
from ...body.limbs import leg_length
from ...body.root_trajectory import root_trajectory
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.root_motion import in_root_space

# Lengths are shares of the leg's length.
LONGEST_STRIDE = 1.25  # Of one foot.
STEP_HEIGHT = 0.09
SHORTEST_SWING, LONGEST_SWING, SLOWEST_STEP = 0.14, 0.5, 0.7  # Seconds.
LONGEST_SWIVEL = 1.9  # Radians, of one foot in one step.
LONGEST_STANCE = 0.65  # That the body travels over a planted foot.
RUNNING_SPEED, RUNNING_STEP = 2.3, 0.28  # A second; and seconds.
RUNNING_LIFT, RUNNING_BOUNCE = 2.5, 0.025  # Times a walk's; and to each side.
ENDS = np.array([0, -1])


class Gait(NamedTuple):
    """Arrays are (frames, feet)."""

    progress: Array
    """The share of its way that each foot has gone."""
    lifts: Array
    swings: Array
    of_ends: Array
    """(frames, feet, 2): how much it is still as the first frame has it, or already as the last."""
    bounce: Array
    """(frames,): of the body."""
    runs: bool


def gait_along(
    clip: Clip, positions: Array, rotations: Array, keyed: Array, steps: Array, in_air: Array
) -> Gait:
    """For feet that follow `positions`, from and to `keyed`. `in_air` is (feet, 2): at each end."""
    seconds, size = (len(clip) - 1) / clip.fps, leg_length(clip.skeleton)
    # An eased move is fastest in its middle, and the strides must keep up with it there.
    ways = np.percentile(length(np.diff(positions[..., :2], axis=0)), 75, axis=0) * (len(clip) - 1)
    ways, turns = ways * steps, np.abs(swivels(rotations).sum(axis=0)) * steps
    groups = _groups(clip, positions, ways + 1e-9 * steps)
    if in_air[:, 0].any():  # The foot that is furthest along comes down first.
        ahead = (keyed[0] - positions[0])[:, :2] @ (positions[-1] - positions[0])[:, :2].mean(
            axis=0
        )
        groups = (groups + groups[np.where(in_air[:, 0], ahead, -np.inf).argmax()]) % 2
    count = len(set(groups[steps].tolist())) or 1
    strides = max(ways.max() / (LONGEST_STRIDE * size), turns.max() / LONGEST_SWIVEL)
    # Of several strides, the first and the last are short ones.
    rounds = int(np.ceil(strides + 0.25 * (strides > 1)))
    if strides > 1:  # A slow walk takes short steps.
        rounds = max(rounds, int(min(seconds / (count * SLOWEST_STEP), 2 * strides)))
    speed = ways.max() / size / seconds
    is_run = count == 2 and speed > RUNNING_SPEED and seconds > 2 * RUNNING_STEP
    rounds = max(
        1, min(rounds, int(seconds / (count * (RUNNING_STEP if is_run else SHORTEST_SWING))))
    )
    slots = rounds * count
    if count == 2 and in_air[:, 1].any() and not in_air[groups == 1, 1].any():
        slots += 1  # The foot that ends in the air steps last.
    duration = min(1 / slots, LONGEST_SWING / seconds)
    if is_run:
        duration = max(duration, 2 / slots - LONGEST_STANCE / (speed * seconds))
    times = np.linspace(0, 1, len(clip))[:, None]
    progress, arcs, of_ends = np.zeros((len(clip), len(ways))), [], []
    swings = np.zeros(progress.shape, bool)
    for foot, group in enumerate(groups % count):
        middles = (np.arange(group, slots, count) + 0.5) / slots
        # A foot lands where the body will be half way through its stance.
        landings = np.r_[0, (middles[:-1] + middles[1:]) / 2, 1]
        starts, stops = (middles - duration / 2).clip(0), (middles + duration / 2).clip(0, 1)
        # It does not stay where an end has it while the body is out of its reach.
        spans = length((positions[:, foot, None] - keyed[:, foot])[..., :2]) / size
        is_far = spans > np.maximum(spans[ENDS, [0, 1]], LONGEST_STANCE) + 1e-9
        starts[0] = 0 if in_air[foot, 0] else times[is_far[:, 0]].min(initial=starts[0])
        stops[-1] = 1 if in_air[foot, 1] else times[is_far[:, 1]].max(initial=stops[-1])
        swing = ((times - starts) / (stops - starts)).clip(0, 1)
        progress[:, foot] = smoothstep(swing) @ np.diff(landings)
        of_ends.append(np.c_[1 - smoothstep(swing[:, 0]), smoothstep(swing[:, -1])])
        arcs.append((np.sin(np.pi * swing) ** 2).round(9).sum(axis=1))
        swings[:, foot] = (arcs[-1] > 0) & steps[foot]
        swings[ENDS, foot] = in_air[foot]
    heights = STEP_HEIGHT * size * np.sqrt(np.minimum(ways / rounds / (FULL_STEP * size), 1))
    bounce = np.zeros(len(clip))
    if is_run:  # Lowest in the middle of each stance, on legs that are never straight.
        heights *= RUNNING_LIFT
        bounce = (np.cos(2 * np.pi * slots * times[:, 0]) - 1.5) * RUNNING_BOUNCE * size
        bounce *= smoothstep(np.minimum(times, 1 - times)[:, 0] * slots)
    return Gait(
        progress, np.transpose(arcs) * heights, swings, np.stack(of_ends, 1), bounce, is_run
    )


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


def swivels(rotations: Array) -> Array:
    """The turns about the vertical from each frame to the next."""
    return quat.difference(rotations[1:], rotations[:-1])[..., 2]
