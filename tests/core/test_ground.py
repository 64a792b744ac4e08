"""Stairs and uneven ground. The takes are real; the grounds are made up."""

from functools import cache

import numpy as np
import pytest
from helpers import path_errors, real_graph, real_takes, sample_graph
from motionloom.core import MotionLoomError, MotionLoomWarning
from motionloom.core.body.ground.mesh import GroundMesh
from motionloom.core.body.ground.surface import LiveRise
from motionloom.core.body.ground.terrain import adapt_to_ground
from motionloom.core.body.root_trajectory import hip_centres
from motionloom.core.formats.meshes import read_obj
from motionloom.core.graph import GenerateSettings, generate
from motionloom.core.graph.drive import Command, replay_commands
from motionloom.core.jobs import run
from motionloom.core.motion import body_map, world_positions
from motionloom.core.performance.perform import building, performing
from motionloom.core.performance.request import Request
from motionloom.core.playback.library import GatherSettings
from stairs import Stairs, feet_in_metres, stair_figures, treads_taken, triangles_of

pytestmark = pytest.mark.filterwarnings("error::motionloom.core.MotionLoomWarning")
STAIRS = Stairs(count=5, start=2.0, landing=2.0)
BANDAI = "bandai/normal/walk_*"


def way(stairs, kind="straight"):
    x = np.linspace(0, stairs.end, 40)
    return np.c_[x, {"straight": 0 * x, "diagonal": 0.6 * x, "curved": np.sin(0.6 * x)}[kind]]


@cache
def model(method, pattern):
    if method == "graph":
        return real_graph(pattern)
    return run(building(method, real_takes(pattern)[:8], GatherSettings()))


@cache
def level_walk(pattern=BANDAI):
    return generate(real_graph(pattern), GenerateSettings(stop=False), path=way(STAIRS))


def check_feet(clip, level, ground, flat_treads=True):
    leg = body_map(clip.skeleton).size
    feet, level_feet = feet_in_metres(clip), feet_in_metres(level)
    figures = stair_figures(feet, level_feet, ground, clip.fps, leg)
    before = stair_figures(level_feet, level_feet, lambda p: 0 * p[..., 0], clip.fps, leg)
    assert figures["off"] < 2 and figures["inside"] < 2
    assert figures["straddle"] == 0 or not flat_treads
    assert figures["slide"] < before["slide"] + 2 and figures["planted"] > 0.65
    return feet


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:No stop of the takes")
@pytest.mark.parametrize(
    ("method", "pattern", "kind", "seed"),
    [
        ("graph", "cmu/walk/*", "straight", 0),
        ("graph", "cmu/run/*", "diagonal", 1),
        ("graph", BANDAI, "curved", 2),
        ("primitives", BANDAI, "diagonal", 3),
        ("flow", BANDAI, "straight", 5),
        ("flow", "cmu/walk/*", "curved", 6),
    ],
)
def test_each_planted_foot_lies_on_one_tread(method, pattern, kind, seed):
    path, settings = way(STAIRS, kind), GenerateSettings(seed=seed)
    level, clip = (
        run(performing(method, model(method, pattern), Request(settings, path, ground)))
        for ground in (None, STAIRS)
    )
    feet = check_feet(clip, level, STAIRS)
    errors, before = path_errors(clip, path), path_errors(level, path)
    assert errors["end"] < before["end"] + 1 and errors["max"] < before["max"] + 8
    if "walk" in pattern:
        rises = np.diff(treads_taken(feet, STAIRS, clip.fps)) / STAIRS.rise
        assert rises[np.abs(rises) > 0.5].round().tolist() == 5 * [1] + 5 * [-1]


@pytest.mark.parametrize(
    "stairs",
    [Stairs(0.18, 0.25, 5, 2, 2), Stairs(0.12, 0.35, 4, 2, 2), Stairs(0.15, 0.3, 1, 2, 2)],
    ids=["short treads", "long treads", "kerb"],
)
def test_other_steps_without_pops_or_lunges(stairs):
    level = level_walk()
    clip = adapt_to_ground(level, stairs, keep_time=False)
    check_feet(clip, level, stairs)

    def knee_pop(take):
        legs = np.array(body_map(take.skeleton).legs)
        thigh, shin = np.moveaxis(np.diff(world_positions(take)[:, legs], axis=2), 2, 0)
        bend = np.arctan2(np.linalg.norm(np.cross(thigh, shin), axis=2), (thigh * shin).sum(axis=2))
        return np.abs(np.diff(bend, 2, axis=0)).max()

    assert knee_pop(clip) < 2 * max(map(knee_pop, real_takes(BANDAI)))
    hips = hip_centres(clip)
    assert np.abs(np.diff(hips[:, 2], 2)).max() * clip.fps**2 < 7
    assert (hips[:, 2] - stairs(hips)).min() > hip_centres(level)[:, 2].min() - stairs.rise - 0.05


def test_an_arrival_time_is_kept_and_a_rush_is_warned_of():
    graph, path = real_graph(BANDAI), way(STAIRS)
    level, clip = (
        generate(graph, GenerateSettings(seconds=9), path=path, ground=g) for g in (None, STAIRS)
    )
    assert len(clip) == len(level) and path_errors(clip, path)["end"] < 1
    check_feet(clip, level, STAIRS)
    with pytest.warns(MotionLoomWarning) as warned:
        adapt_to_ground(level_walk(), Stairs(0.26, 0.28, 28, 0.2, 5))
    assert any("times as fast as captured" in str(warning.message) for warning in warned)


def test_a_drive_is_put_onto_stairs_and_its_preview_rises():
    driver = replay_commands(real_graph(BANDAI), 0, [(9.0, Command(0, 0, 0))])
    level = run(driver.performing(False))
    start, end = hip_centres(level)[[0, -1], :2]
    ahead = (end - start) / np.linalg.norm(end - start)

    def ground(points):
        return STAIRS(((points[..., :2] - start) @ ahead)[..., None])

    clip = adapt_to_ground(level, ground)
    assert len(clip) == len(level) and np.ptp(hip_centres(clip)[:, 2]) > 0.85
    check_feet(clip, level, ground)

    walk, rise = level_walk(), LiveRise(GroundMesh(triangles_of(*STAIRS.mesh()), "g", 0, 0.85), 0)
    shown = np.vstack(
        [hip_centres(rise.raised(walk[f : f + 1], f)) for f in range(0, len(walk), 3)]
    )
    assert np.abs(shown[:, 2] - STAIRS(shown) - hip_centres(walk)[::3, 2]).max() < 0.3


@pytest.mark.parametrize(
    "ground",
    [
        lambda p: 0.4 * np.clip(p[..., 0] - 2, 0, 3),
        lambda p: 0.05 * np.sin(5 * p[..., 0]) * np.cos(4 * p[..., 1]) + 0.2 * np.sin(p[..., 0]),
    ],
    ids=["ramp", "bumps"],
)
def test_ramps_and_bumps(ground):
    clip = adapt_to_ground(level_walk(), ground)
    feet = check_feet(clip, level_walk(), ground, flat_treads=False)
    assert np.ptp(feet[..., 2]) > np.ptp(feet_in_metres(level_walk())[..., 2]) + 0.1


def box(start, stop, height):
    vertices = [
        (x, y, z)
        for x, z in ((start, 0), (start, height), (stop, height), (stop, 0))
        for y in (-3, 3)
    ]
    return triangles_of(vertices, [(i, i + 2, i + 3, i + 1) for i in (0, 2, 4)])


def test_walls_and_drops_are_warned_of_with_their_frames_and_size():
    level = level_walk()
    at_wall = int(np.argmax(hip_centres(level)[:, 0] > 3))
    with pytest.warns(MotionLoomWarning) as warned:
        adapt_to_ground(level, lambda p: 0.7 * (p[:, 0] > 3) - 1.2 * (p[:, 0] > 6))
    wall, drop = (str(warning.message) for warning in warned)
    assert "too high to climb: 70 cm in frame" in wall and "step down: 120 cm in frame" in drop
    assert abs(int(wall.split("frame ")[1].split(".")[0]) - at_wall) <= 2
    # A wall that stands on the floor has floor under it, and its top could be a roof.
    walled = GroundMesh(np.vstack([box(-9, 19, 0), box(3, 3.2, 2.5)]), "yard", 0, 0.85, (101, 60))
    with pytest.warns(MotionLoomWarning, match="too high to climb: 250 cm in frames") as warned:
        adapt_to_ground(level, walled)
    first = int(str(warned[0].message).split("frames ")[1].split()[0])
    assert abs(first - 101 - 2 * at_wall) <= 4


def test_a_walk_keeps_to_its_floor_under_a_bridge_and_over_a_crack():
    planks = [box(x, x + 0.26, 2.0)[2:4] for x in np.arange(-1, 9, 0.3)]
    triangles, line = (
        np.vstack([box(-9, 19, 0), *planks]),
        np.c_[np.arange(0, 8, 0.02), np.zeros(400)],
    )
    assert not GroundMesh(triangles, "g", 0, 0.85)(line).any()
    assert np.median(GroundMesh(triangles, "g", 2, 0.85)(line)[-50:]) == 2
    with pytest.raises(MotionLoomError, match="never crosses the ground g"):
        GroundMesh(triangles, "g", 0, 0.85)(line + 100)


@pytest.mark.parametrize("rise", [0.3, -0.3])
def test_a_dog_is_pitched_with_a_slope_on_all_four_paws(rise):
    level = real_takes("dog/trot/*")[0]
    body, (start, end) = body_map(level.skeleton), hip_centres(level)[[0, -1], :2]
    slope = rise * (end - start) / np.linalg.norm(end - start)
    clip = adapt_to_ground(level, lambda p: p[..., :2] @ slope)
    paws, before = (feet_in_metres(c, "(foot|hand)$")[:, :, -1] for c in (clip, level))
    down = before[..., 2] < np.percentile(before[..., 2], 25, axis=0)
    assert np.abs(paws[..., 2] - paws[..., :2] @ slope - before[..., 2])[down].max() < 0.015

    def pitch(take):
        back = np.diff(world_positions(take, [body.legs[0].upper, body.arms[0].upper]), axis=1)
        return np.arcsin(back[..., 2] / np.linalg.norm(back, axis=-1)).mean()

    assert pitch(clip) - pitch(level) == pytest.approx(np.arctan(rise), abs=0.08)


@pytest.mark.filterwarnings("ignore:No stop of the takes")
def test_a_dog_takes_stairs():
    level = level_walk("dog/walk/*")
    clip = adapt_to_ground(level, STAIRS, keep_time=False)
    paws, before = (feet_in_metres(c, "(foot|hand)$")[:, :, -1:] for c in (clip, level))
    figures = stair_figures(paws, before, STAIRS, clip.fps, 0.5)
    assert figures["off"] < 2 and figures["inside"] < 1
    assert STAIRS.depth(world_positions(clip)).max() < 0.02


@pytest.mark.parametrize("frames", [slice(300, 600), slice(2350, 2650)], ids=["knees", "belly"])
def test_a_crawl_rests_on_a_slope(frames):
    level, slope = real_takes("lafan/ground1_subject4.bvh")[0][frames], np.array([0.2, -0.15])
    points, before = (
        world_positions(adapt_to_ground(level, lambda p: p @ slope)),
        world_positions(level),
    )
    clearance = (points[..., 2] - points[..., :2] @ slope) / np.sqrt(1 + slope @ slope)
    low = before[..., 2] < 0.06
    assert low.sum(axis=1).mean() > 3 and np.abs(clearance - before[..., 2])[low].max() < 0.015
    speed, captured = (
        np.linalg.norm(np.gradient(p, axis=0), axis=2)[low] for p in (points, before)
    )
    assert speed.mean() < 1.1 * captured.mean()


@pytest.mark.parametrize("frames", [1, 3, 5, 12])
def test_a_clip_of_a_few_frames(frames):
    level = generate(sample_graph(), GenerateSettings(seconds=1))[:frames]
    raised = adapt_to_ground(level, lambda p: np.full(len(p), 2.0))
    assert np.allclose(world_positions(raised) - [0, 0, 2], world_positions(level), atol=0.02)


def test_an_obj_face_with_a_dent_is_not_filled(tmp_path):
    corners = [(2, 1), (1, 1), (1, 2), (0, 2), (0, 0), (2, 0)]
    lines = [f"v {x} {y} 0,5 # a corner" for x, y in corners] + ["f 1/1/1 2//1 3 \\", "-3 -2 -1"]
    (tmp_path / "l.obj").write_bytes("\r\n".join(lines).encode("utf-16"))
    sides = np.diff(triangles := read_obj(tmp_path / "l.obj"), axis=1)
    assert np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1).sum() / 2 == 3
    assert (triangles[..., 2] == 0.5).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("v 0 0 0\nv 1 0\n", "line 2: expected three numbers"),
        ("v 0 0 nan\n", "line 1: expected three numbers"),
        ("v 0 0 0\nf 1 1 2\n", "line 2: this face names a vertex"),
        ("v 0 0 0\nf 0 1 1\n", "line 2: this face names a vertex"),
        ("v 0 0 0\nf 1 one 1\n", "line 2: expected three or more vertex numbers"),
        ("v 0 0 0\n", "holds no faces"),
    ],
)
def test_a_bad_obj(tmp_path, text, message):
    (tmp_path / "bad.obj").write_text(text)
    with pytest.raises(MotionLoomError, match=message):
        read_obj(tmp_path / "bad.obj")
