"""When a result shows each label of its plan, judged by its motion alone."""

from functools import cache
from itertools import permutations
from typing import NamedTuple

import numpy as np
from creatures import with_paws
from helpers import measured, mocap, real_takes, standard_copy, yardstick
from motionloom.core.arrays import runs
from motionloom.core.body.root_trajectory import move_root, root_trajectory
from motionloom.core.body.travel import is_in_place, travel_from_feet
from motionloom.core.graph.drive import Command, replay_commands
from motionloom.core.jobs import run
from motionloom.core.motion import body_map, world_positions
from motionloom.core.motion.cycles import is_loop
from motionloom.core.motion.filters import average, rate
from motionloom.core.motion.root_motion import in_root_space
from motionloom.core.stats.medoids import distances

PACKS = {
    "knight": ("packs/knight.glb", {"idle": "Idle", "walk": "Walking_A", "run": "Running_A"}),
    "mannequiny": ("packs/mannequiny.glb", {"idle": "idle", "run": "run"}),
    "mannequin": (
        "rigs/mannequin/*.gltf",
        {"idle": "Idle_Loop", "walk": "Walk_Loop", "run": "Jog_Fwd_Loop"},
    ),
    "fox": ("packs/fox.glb", {"idle": "Survey", "walk": "Walk", "run": "Run"}),
}
DOG_CHANGES = "dog/sit_walk_sit.bvh"
DOG_RANGES, DOG_CUTS = "in ranges", (3.0, 9.7)  # Seconds: halfway up, and halfway down.
DOG_LABELLINGS = ("walk", "sit", "other", DOG_RANGES, None)
"""The label that `DOG_CHANGES` is given; None leaves it out."""
LATEST_SECONDS, WORST_RATIO = 0.7, 1.5
SPEED_SECONDS = 0.15  # A difference in speed counts as the gap that it opens in this time.
SMOOTHING_SECONDS = 0.1
CLEARLY = 0.5  # A frame shows a label if it is this share as far from it as from any other.
ON_THE_SPOT = 0.1  # Leg lengths between the ends of a loop.
LAPSE_SECONDS = 0.2  # A label that is lost for less is still held.


class Beat(NamedTuple):
    label: str
    late: float
    """Seconds from its time until it is shown and then held; infinite if it never is."""
    cut_short: float
    """Seconds before its end at which it is last shown."""


@cache
def pack_loops(name):
    """For each label, a list of its one loop. This needs Blender, and empties its file."""
    from motionloom.addon.bridge.files import read_clips

    pattern, actions = PACKS[name]
    return {label: read_clips(mocap(pattern)[0], name, False) for label, name in actions.items()}


def dog_takes(changes_label=None):
    takes = {label: list(real_takes(f"dog/{label}/*")) for label in ("walk", "sit")}
    if changes_label == DOG_RANGES:
        (take,) = real_takes(DOG_CHANGES)
        up, down = (round(seconds * take.fps) for seconds in DOG_CUTS)
        takes["walk"].append(take[up:down])
        takes["sit"] += [take[:up], take[down:]]
    elif changes_label:
        takes.setdefault(changes_label, []).extend(real_takes(DOG_CHANGES))
    return takes


def every_order(labels, seconds=3):
    return [",".join(f"{label}:{seconds}" for label in order) for order in permutations(labels)]


@cache
def _as_played(take):
    """A loop three times over, and travelling if it was made in place."""
    travelled = np.linalg.norm(np.ptp(root_trajectory(take)[[0, -1], :2], axis=0))
    if not is_loop(take) or travelled > ON_THE_SPOT * body_map(take.skeleton).size:
        return take
    take = take[np.arange(3 * (len(take) - 1) + 1) % (len(take) - 1)]
    return move_root(take, travel_from_feet(take)) if is_in_place(take) else take


def _poses(clip):
    """Rows whose distance is the root mean square of the joints', in leg lengths."""
    body = body_map(clip.skeleton)
    points = in_root_space(world_positions(clip, body.major), root_trajectory(clip))
    return points.reshape(len(clip), -1) / body.size / np.sqrt(len(body.major))


def _states(clip):
    velocity = average(rate(root_trajectory(clip)[:, :2], clip.fps), SMOOTHING_SECONDS * clip.fps)
    speed = np.linalg.norm(velocity, axis=1) / body_map(clip.skeleton).size
    return np.c_[_poses(clip), SPEED_SECONDS * speed]


def labels_shown(clip, takes):
    """For each label of `takes`, whether each frame is clearly most like it in pose and speed."""
    states, gaps = _states(clip), {}
    for label, clips in takes.items():
        known = np.concatenate([_states(_as_played(take)) for take in clips])
        gaps[label] = average(distances(states, known).min(axis=1), SMOOTHING_SECONDS * clip.fps)
    return {
        label: gap < CLEARLY * np.min([gaps[other] for other in gaps if other != label], axis=0)
        for label, gap in gaps.items()
    }


def beats(clip, plan, takes):
    """A `Beat` for each step of a plan such as 'run:3,idle:3'. A last step may lack its length."""
    shown, start, result = labels_shown(clip, takes), 0.0, []
    steps = [step.partition(":")[::2] for step in plan.split(",")]
    for number, (label, seconds) in enumerate(steps, 1):
        stop = len(clip) / clip.fps if number == len(steps) else start + float(seconds)
        held = shown[label].copy()
        for first, last in runs(~held):
            held[first:last] = first > 0 and last - first < LAPSE_SECONDS * clip.fps
        spans = [(first / clip.fps, last / clip.fps) for first, last in runs(held)]
        spans = [(a, b) for a, b in spans if a < stop and b > start] or [(np.inf, -np.inf)]
        first, last = max(spans, key=lambda span: min(span[1], stop) - max(span[0], start))
        result.append(Beat(label, first - start, stop - last))
        start = stop
    return result


def _for_yardstick(clip):
    if body_map(clip.skeleton).four_legged:
        return with_paws(clip)
    return measured(standard_copy(clip))


def _accelerations(clip):
    """As in the yardstick's `quality`, which refuses a sitting dog as not upright."""
    take, rate_of = _for_yardstick(clip), yardstick()._rate_of
    points = take.in_cm(yardstick().RATE * yardstick().PHASES)[:, take.body()]
    return np.linalg.norm(rate_of(rate_of(points)), axis=2).mean(axis=1)


@cache
def _pop(takes):
    return np.percentile(np.concatenate([_accelerations(_as_played(t)) for t in takes]), 99.5)


def worst_ratio(clip, takes):
    """The yardstick's, against the liveliest label of `takes`."""
    return _accelerations(clip).max() / max(_pop(tuple(clips)) for clips in takes.values())


@cache
def _slide(clips):
    return yardstick().quality([_for_yardstick(_as_played(clip)) for clip in clips])["slide"]


def slide_ratio(clip, takes):
    """The yardstick's, against the label of `takes` that slides most."""
    ours = yardstick().quality([_for_yardstick(clip)])["slide"]
    return ours / max(_slide(tuple(clips)) for clips in takes.values())


def plan_misses(clip, plan, takes):
    """The beats that come too late or early, and `worst_ratio` if it is too high."""
    misses = {
        f"{number} {beat.label}": round(beat.late, 2)
        for number, beat in enumerate(beats(clip, plan, takes), 1)
        if abs(beat.late) > LATEST_SECONDS
    }
    worst = worst_ratio(clip, takes)
    return misses | ({"worst_ratio": round(worst, 2)} if worst > WORST_RATIO else {})


def farthest_from_capture(clip, takes):
    """Cm a joint from the least familiar pose of `clip` to the nearest that `takes` hold."""
    known = np.concatenate([_poses(take) for take in takes])
    return 100 * body_map(clip.skeleton).size * distances(_poses(clip), known).min(axis=1).max()


def driven(graph, plan, seed=0):
    """The plan by Drive, each label's key pressed at its time."""
    steps = [step.split(":") for step in plan.split(",")]
    keys = [(float(seconds), Command(graph.labels.index(label))) for label, seconds in steps]
    return run(replay_commands(graph, seed, keys).performing())
