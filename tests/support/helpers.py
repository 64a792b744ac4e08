"""What many tests need: the shared data, the outside measure, and made-up clips."""

import importlib.util
import os
import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from motionloom.core.body.contacts import foot_points
from motionloom.core.body.root_trajectory import move_root
from motionloom.core.body.travel import travel_of
from motionloom.core.formats import read_bvh, write_bvh
from motionloom.core.formats.bvh_layout import layout_of
from motionloom.core.graph import BuildSettings, build_graph
from motionloom.core.interaction.figure import WRISTS, figure_of
from motionloom.core.motion import Clip, Skeleton, body_map, world_positions
from motionloom.core.motion import quaternions as quat
from motionloom.core.motion.filters import interpolate, smooth
from motionloom.core.motion.kinematics import to_local, world_pose
from motionloom.core.samples import sample_takes
from motionloom.core.stats.medoids import distances

ROOT = Path(__file__).resolve().parents[2]
BANDAI_STYLES = ("normal", "active", "elderly", "exhausted", "feminine", "masculine", "youthful")
# Takes of CMU's subject 16: the first of each pair is aligned to the second.
ALIGNED_PAIRS = [
    (15, 16),
    (21, 22),
    (15, 31),
    (1, 2),
    (3, 4),
    (5, 6),
    (17, 18),
    (35, 36),
    (33, 34),
    (47, 58),
]
FINISH_LIMITS = {
    "slide_ratio": (0, 1.0),
    "pop_ratio": (0.4, 1.1),
    "worst_ratio": (0, 1.5),
    "floor_offset": (-3, 3),
    "grounded_margin": (-0.05, 1),
    "speed_ratio": (0.6, 1.5),
}


def missing(reason):
    """Skip, except in CI, where nothing may go untested in silence."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason, allow_module_level=True)


def shared(name):
    path = ROOT.parent / "shared" / name
    if not path.exists():
        missing(f"needs ../shared/{name}")
    return path


def mocap(pattern):
    found = sorted(shared("mocap").glob(pattern))
    assert found, pattern
    return found


@cache
def real_takes(pattern):
    return [read_bvh(path) for path in mocap(pattern)]


@cache
def real_graph(pattern, mirror=False):
    return build_graph(real_takes(pattern), BuildSettings(mirror=mirror))


samples = cache(sample_takes)


@cache
def sample_graph():
    return build_graph(samples())


@cache
def yardstick():
    spec = importlib.util.spec_from_file_location("yardstick", shared("tools/yardstick.py"))
    sys.modules["yardstick"] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def measured(clip, trim=True):
    """`clip` as the outside measure reads it from a file."""
    with tempfile.TemporaryDirectory() as folder:
        write_bvh(clip, path := Path(folder) / "clip.bvh")
        return yardstick().read(path, trim)


@cache
def _sources(pattern):
    return [yardstick().read(path) for path in mocap(pattern)]


def finish_misses(clip, pattern, tempo=1.0):
    """The finish limits that `clip` misses against the takes of `pattern`, with its figures."""
    figures = yardstick().against_source(measured(clip), _sources(pattern))
    for name, power in {"slide": 1, "speed": 1, "pop": 2, "worst": 2}.items():
        figures[f"{name}_ratio"] /= tempo**power
    return {
        name: round(float(figures[name]), 3)
        for name, (low, high) in FINISH_LIMITS.items()
        if not low <= figures[name] <= high
    }


def path_errors(clip, path):
    """How far `clip` strays from `path`, in cm, by the outside measure."""
    in_file = path * [1, -1] / layout_of(clip.skeleton).unit
    return yardstick().path_error(measured(clip), in_file)


def limb_directions(clip):
    """(frames, 8, 3): thighs, shins, upper arms and forearms."""
    body, points = body_map(clip.skeleton), world_positions(clip)
    bones = np.concatenate(
        [np.diff(points[:, list(limb)], axis=1) for limb in body.legs + body.arms], axis=1
    )
    return bones / np.linalg.norm(bones, axis=2, keepdims=True)


def limb_error(a, b):
    """Mean degrees between the limbs of two clips."""
    cosines = (limb_directions(a) * limb_directions(b)).sum(axis=2)
    return np.degrees(np.arccos(np.clip(cosines, -1, 1))).mean()


def standard_copy(clip):
    """Only the mapped bones, under names that the outside measure knows."""
    body, old = body_map(clip.skeleton), clip.skeleton
    ends = {leg.end: f"{side}Foot" for leg, side in zip(body.legs, ("Left", "Right"), strict=True)}
    ends |= {arm.end: f"{side}Hand" for arm, side in zip(body.arms, ("Left", "Right"), strict=True)}
    limbs = {joint for limb in body.legs + body.arms for joint in limb}
    kept = sorted({int(body.major[0]), *body.spine, body.head, *body.toes, *limbs} - {None})
    parents = [
        next((kept.index(j) for j in old.lineage(joint)[1:] if j in kept), -1) for joint in kept
    ]
    offsets = old.rest[kept] - np.vstack([old.rest[kept], np.zeros(3)])[parents]
    skeleton = Skeleton(
        [ends.get(joint, f"j{joint}") for joint in kept], parents, offsets, old.tips[kept]
    )
    return Clip(skeleton, *to_local(skeleton, *world_pose(clip, kept)), clip.fps)


def retarget_misses(clip, pattern):
    """`finish_misses` for another skeleton, whose joints lie at other heights above the floor."""
    misses = finish_misses(standard_copy(clip), pattern)
    return {name: value for name, value in misses.items() if name != "floor_offset"}


def slide(clip):
    """Mean speed of the stillest foot point."""
    speeds = np.linalg.norm(np.diff(foot_points(clip)[..., :2], axis=0), axis=-1)
    return speeds.min(axis=(1, 2)).mean() * clip.fps


def style_figures(clip):
    """In cm by the outside measure: the head's height, the stance's width, and three swings."""
    take = measured(clip)
    body, pose = body_map(clip.skeleton), yardstick().local_pose(take)
    names = [take.names[joint] for joint in take.body()]

    def points(joints):
        return pose[:, [names.index(clip.skeleton.names[joint]) for joint in joints]]

    hips = take.hips()[:, ::2] * take.cm_per_unit()
    way = smooth(hips, 0.3 * clip.fps)
    ahead = np.gradient(way, axis=0)
    sway = ((hips - way) * ahead[:, ::-1] * [1, -1]).sum(axis=1) / np.linalg.norm(ahead, axis=1)
    return {
        "head": points([body.head])[..., 1].mean(),
        "hands": points([arm.end for arm in body.arms])[..., 2].std(axis=0).mean(),
        "shoulders": np.diff(points([arm.upper for arm in body.arms])[..., 2]).std(),
        "stance": abs(np.diff(points([leg.end for leg in body.legs])[..., 0]).mean()),
        "hips": sway.std(),
    }


def _pose_statistics(take):
    pose = yardstick().local_pose(take)
    return np.r_[pose.mean(axis=0).ravel(), pose.std(axis=0).ravel()]


@cache
def _known_styles():
    takes = [(s, take) for s in BANDAI_STYLES for take in _sources(f"bandai/{s}/walk_*")]
    return [style for style, _ in takes], np.array([_pose_statistics(take) for _, take in takes])


def outside_style(clip, standardised=False):
    """The Bandai style of the nearest take, by its pose statistics in the outside measure."""
    styles, known = _known_styles()
    gaps = known - _pose_statistics(measured(clip))
    gaps = gaps / (known.std(axis=0) + 1e-9) if standardised else gaps
    return styles[np.linalg.norm(gaps, axis=1).argmin()]


def boundary_hits(found, truth):
    """How many pair off within a second, each at most once."""
    left, hits = list(found), 0
    for time in truth:
        near = [own for own in left if abs(own - time) <= 1]
        if near:
            left.remove(near[0])
            hits += 1
    return hits


def random_clip(seed, joints=7, frames=6, roots=1):
    """Any tree in any pose, with some joints that also move."""
    rng = np.random.default_rng(seed)
    parents = [-1] * roots + [int(rng.integers(joint)) for joint in range(roots, joints)]
    leaves = np.array([joint not in parents for joint in range(joints)])
    skeleton = Skeleton(
        tuple(f"joint {index}" for index in range(joints)),
        tuple(parents),
        rng.normal(0, 0.3, (joints, 3)),
        rng.normal(0, 0.1, (joints, 3)) * leaves[:, None],
    )
    moves = (rng.random(joints) < 0.3) | (np.arange(joints) == 0)
    translations = skeleton.offsets + rng.normal(0, 0.05, (frames, joints, 3)) * moves[:, None]
    rotations = quat.from_vector(rng.normal(0, 1.5, (frames, joints, 3)))
    return Clip(skeleton, rotations, translations, 30, "random")


def swaying_tail(seconds=6.0, turns=1.0, seed=0):
    """A creature without limbs: a chain that waves `turns` times a second as it glides along."""
    times = np.arange(round(30 * seconds)) / 30
    skeleton = Skeleton(tuple(f"s{i}" for i in range(6)), tuple(range(-1, 5)), [[0, 0.2, 0]] * 6)
    phase = 2 * np.pi * turns * times[:, None] - np.arange(6) + seed
    translations = np.tile(skeleton.offsets, (len(times), 1, 1))
    translations[:, 0, 1] -= 0.5 * times
    return Clip(skeleton, quat.about_z(0.4 * np.sin(phase)), translations, 30, f"tail {seed}")


def skating(clip, factor):
    """The root travels `factor` times as far as the steps carry it."""
    return move_root(clip, (factor - 1) * travel_of(clip))


def _windows(take, speed, every):
    """Half-second windows of local pose, one beginning `every` so many seconds."""
    pose = yardstick().local_pose(take)
    offsets = np.linspace(0, 0.5 * speed * take.fps, 7)
    starts = np.arange(0, len(pose) - 1 - offsets[-1], every * take.fps)
    found = interpolate(pose, (starts[:, None] + offsets).ravel())
    return found.reshape(len(starts), len(offsets) * pose.shape[1], 3).astype(np.float32)


def _captured_windows(take):
    if not hasattr(take, "windows"):
        speeds = np.geomspace(0.8, 1.25, 9)
        take.windows = np.concatenate([_windows(take, speed, 1 / 120) for speed in speeds])
    return take.windows


def novelty(takes, captures):
    """Median cm a joint from half a second of `takes` to the nearest that `captures` hold.

    All are as the outside measure reads them. Captures count at 0.8 to 1.25 times their speed.
    """
    known = np.concatenate([_captured_windows(own) for own in captures])
    asked = np.concatenate([_windows(take, 1, 0.25) for take in takes])
    rough = distances(asked.reshape(len(asked), -1), known.reshape(len(known), -1))
    nearest = known[np.argpartition(rough, 30, axis=1)[:, :30]]
    return float(np.median(np.linalg.norm(nearest - asked[:, None], axis=3).mean(2).min(1)))


@cache
def held_out_novelty(pattern):
    """`novelty` of a real take against all the others; the median over every third take."""
    takes = _sources(pattern)
    others = (takes[:index] + takes[index + 1 :] for index in range(len(takes)))
    return float(
        np.median([novelty([a], b) for a, b in list(zip(takes, others, strict=True))[::3]])
    )


def novelty_of(clip, pattern):
    return novelty([measured(clip)], _sources(pattern))


def cmu_pair(name):
    """Both actors of a take such as '20_11'."""
    subject, number = name.split("_")
    return [real_takes(f"cmu/pairs/{int(subject) + actor}_{number}.bvh")[0] for actor in range(2)]


def warped_distance(clip, other, world=False):
    """Mean cm a joint by the outside measure, along the best time warp."""
    a, b = (
        take.in_cm()[:, take.body()] if world else yardstick().local_pose(take)
        for take in map(measured, (clip, other))
    )
    costs = np.linalg.norm(a[:, None] - b, axis=3).mean(axis=2)
    totals = np.full((len(a) + 1, len(b) + 1, 2), np.inf)
    totals[0, 0] = 0
    for i, j in np.ndindex(costs.shape):
        before = min(totals[i, j], totals[i, j + 1], totals[i + 1, j], key=lambda own: own[0])
        totals[i + 1, j + 1] = before + np.array([costs[i, j], 1])
    return totals[-1, -1, 0] / totals[-1, -1, 1]


def closest_hands(first, second):
    """Metres between the wrists and between the palms where they are closest, and the height."""
    a, b = figure_of(first), figure_of(second)
    palms = np.linalg.norm(a.palms[:, :, None] - b.palms[:, None], axis=3)
    frame, ours, theirs = np.unravel_index(palms.argmin(), palms.shape)
    wrists = np.linalg.norm(a.points[frame, WRISTS[ours]] - b.points[frame, WRISTS[theirs]])
    return wrists, palms.min(), a.palms[frame, ours, 2]
