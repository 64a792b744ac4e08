import re

import numpy as np
import pytest
from helpers import (
    finish_misses,
    mocap,
    path_errors,
    real_graph,
    sample_graph,
    samples,
    slide,
    swaying_tail,
)
from motionloom.core import MotionLoomError, MotionLoomWarning
from motionloom.core.body.contacts import detect_contacts, foot_points
from motionloom.core.body.root_trajectory import root_trajectory
from motionloom.core.formats import read_path
from motionloom.core.graph import GenerateSettings, build_graph, generate
from motionloom.core.graph.drive import Command, replay_commands
from motionloom.core.jobs import run
from motionloom.core.motion.root_motion import rotate_2d, wrap_angle

LINE = np.array([[2.0, 1.0], [-6.0, 7.0]])
CIRCLE = rotate_2d(np.array([2.5, 0]), np.linspace(0, 2 * np.pi, 60))
SETS = [("cmu/walk/*", False), ("bandai/normal/walk*", True)]
SMOOTH = {"mean": 6, "max": 20, "missed": 25, "end": 10}
LIMITS = {
    "figure-eight": SMOOTH,
    "slalom": SMOOTH,
    "corridor": {"max": 45, "missed": 45, "end": 10},
}


def along(path, graph=None, ground=None, **settings):
    return generate(graph or sample_graph(), GenerateSettings(**settings), path=path, ground=ground)


def speeds(clip):
    return np.linalg.norm(np.diff(root_trajectory(clip)[:, :2], axis=0), axis=1) * clip.fps


def real_path(name):
    return read_path(mocap(f"paths/{name}.csv")[0], real_graph("cmu/walk/*").skeleton)


@pytest.mark.slow
@pytest.mark.parametrize("name", LIMITS)
@pytest.mark.parametrize(("takes", "mirror"), SETS)
def test_real_takes_follow_real_paths_wherever_they_lie(takes, mirror, name):
    for seed, (angle, shift) in enumerate([(0, (0, 0)), (2.2, (40, -17))]):
        path = rotate_2d(real_path(name), angle) + shift
        clip = along(path, real_graph(takes, mirror), seed=seed)
        errors = path_errors(clip, path)
        assert {key: errors[key] for key, most in LIMITS[name].items() if errors[key] > most} == {}
        assert finish_misses(clip, takes) == {}


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0.85, 1.15])
@pytest.mark.parametrize(("takes", "mirror"), SETS)
def test_real_takes_arrive_on_time(takes, mirror, factor):
    graph, path = real_graph(takes, mirror), real_path("slalom")
    seconds = factor * along(path, graph).seconds
    clip = along(path, graph, seconds=seconds)
    assert len(clip) == round(seconds * clip.fps)
    assert path_errors(clip, path)["end"] < 1
    assert path_errors(clip[: -round(1.5 * clip.fps)], path)["end"] > 30, "it does not wait there"
    assert finish_misses(clip, takes) == {}


@pytest.mark.parametrize("direction", [0, 90, 200])
def test_planted_feet_of_real_takes_lie_on_a_slope(direction):
    graph, rise = (
        real_graph("cmu/walk/*"),
        rotate_2d(np.array([np.tan(np.radians(10)), 0]), np.radians(direction)),
    )
    level, sloped = (
        along(real_path("corridor"), graph, ground) for ground in (None, lambda xy: xy @ rise + 2)
    )
    points, planted = foot_points(sloped), detect_contacts(level).contacts > 0.99
    clearance = (points[..., 2] - points[..., :2] @ rise - 2) * np.cos(np.radians(10))
    assert np.abs(clearance - foot_points(level)[..., 2])[planted].max() < 0.015
    assert slide(sloped) < slide(level) + 0.01


def test_it_starts_on_the_path_facing_along_it_and_stops_at_its_end():
    clip = along(LINE)
    trajectory = root_trajectory(clip)
    assert np.allclose(trajectory[[0, -1], :2], LINE, atol=0.01)
    assert abs(wrap_angle(trajectory[0, 2] - np.arctan2(6, -8))) < 0.15
    assert speeds(clip)[-1] < 0.2
    assert speeds(along(LINE, stop=False))[-1] > 0.8


def test_a_long_path_is_walked_to_its_end_at_a_walk():
    clip = along([[0, 0], [300, 0]])
    assert np.allclose(root_trajectory(clip)[-1, :2], [300, 0], atol=0.01)
    assert speeds(clip).max() < 1.9


@pytest.mark.filterwarnings("ignore:No stop of the takes")
@pytest.mark.parametrize("metres", [0.15, 0.5, 1.5])
def test_short_paths(metres):
    trajectory = root_trajectory(along([[0, 0], [metres, 0]]))
    assert np.allclose(trajectory[[0, -1], :2], [[0, 0], [metres, 0]], atol=0.01)
    assert len(trajectory) < 100


@pytest.mark.parametrize(("settings", "laps"), [({}, 1), ({"laps": 3}, 3), ({"seconds": 27}, 2)])
def test_closed_paths_give_laps(settings, laps):
    trajectory = root_trajectory(along(CIRCLE, **settings))
    assert (trajectory[-1, 2] - trajectory[0, 2]) / (2 * np.pi) == pytest.approx(laps, abs=0.06)
    assert np.abs(np.linalg.norm(trajectory[:, :2], axis=1) - 2.5).max() < 0.08


def test_a_time_that_fits_no_whole_laps_ends_part_way():
    with pytest.warns(MotionLoomWarning, match=r"after 1\.4 laps"):
        assert along(CIRCLE, build_graph(samples()["walk"][:1]), seconds=19).seconds == 19


def test_a_plan_holds_along_a_path_and_its_last_label_goes_on():
    pace = speeds(along(LINE * 3, plan="walk:3,run:3,walk:1"))
    assert max(pace[:75].max(), pace[200:].max()) < 1.9 < pace[105:165].min()


def test_a_label_beyond_the_end_of_the_path_changes_nothing():
    with pytest.warns(MotionLoomWarning, match="before 'run' begins"):
        clip = along(LINE, plan="walk:37,run")
    assert clip.seconds == pytest.approx(along(LINE).seconds, abs=1)
    assert speeds(clip)[-1] < 0.2


def test_without_a_plan_it_runs_if_only_that_arrives_on_time():
    assert [along(LINE * 2, seconds=seconds).name for seconds in (16, 8.5)] == ["walk", "run"]


@pytest.mark.parametrize(("seconds", "words"), [(1, "needs at least"), (60, "can fill at most")])
@pytest.mark.filterwarnings("ignore:To arrive on time", "ignore:No stop of the takes")
def test_an_impossible_arrival_names_a_time_that_works(seconds, words):
    with pytest.raises(MotionLoomError, match=words) as caught:
        along(LINE, seconds=seconds)
    offered = float(re.search(rf"{words} ([\d.]+) s", str(caught.value))[1])
    assert along(LINE, seconds=offered).seconds == pytest.approx(offered, abs=0.02)


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ([[1, 1]], "fewer than two points"),
        ([[1, 1, 0], [1, 1, 5]], "only 0.0 cm long"),
        ([[0, 0], [np.nan, 1]], "NaN"),
        ([[0, 0], [1e6, 0]], "takes' unit"),
    ],
)
def test_paths_that_cannot_be_walked(path, words):
    with pytest.raises(MotionLoomError, match=words):
        along(path)


@pytest.mark.parametrize("path", [[[0, 0], [5, 0], [0, 0.01]], [[0, 0], [5, 0], [2, 4], [9, 5]]])
def test_takes_without_turns_give_the_closest_result_and_its_error(path):
    with pytest.warns(MotionLoomWarning, match=r"misses it by up to \d+ cm"):
        clip = along(path, build_graph(samples()["walk"][:2]))
    assert np.allclose(root_trajectory(clip)[-1, :2], path[-1], atol=0.01)
    assert slide(clip) < 0.03


def test_takes_that_do_not_travel():
    with pytest.raises(MotionLoomError, match="does not travel"):
        along(LINE, build_graph([samples()["walk"][-1][np.zeros(90, int)]]))


def test_a_creature_follows_head_first():
    tails = [swaying_tail(seed=seed) for seed in range(2)]
    trajectory = root_trajectory(along([[0, 0], [6, 0]], build_graph(tails)))
    assert np.allclose(trajectory[-1, :2], [6, 0], atol=0.01)
    assert (
        abs(
            wrap_angle(trajectory[:, 2].mean() - root_trajectory(tails[0])[:, 2].mean() - np.pi / 2)
        )
        < 0.2
    )


def driven(graph, *commands):
    driver = replay_commands(graph, 0, commands)
    return driver, run(driver.performing())


def test_driving_goes_straight_turns_and_changes_gait():
    driver, clip = driven(
        sample_graph(),
        (3, Command()),
        (2, Command(turn=1)),
        (2, Command(turn=-1, pace=1)),
        (3, Command(1)),
    )
    trajectory = root_trajectory(clip)
    assert np.diff(trajectory[[0, 90, 150, 210], 2]) == pytest.approx([0, 2.3, -2.1], abs=0.45)
    assert speeds(clip)[:200].max() < 1.9 < speeds(clip)[245:].min()
    assert np.linalg.norm(root_trajectory(driver.pose())[0, :2] - trajectory[-1, :2]) < 0.3


def test_driving_real_takes_is_finished():
    turns = [(2.5, Command(turn=turn, pace=pace)) for turn in (0, 1, -1) for pace in (0, 1, -1)]
    assert finish_misses(driven(real_graph("cmu/walk/*"), *turns)[1], "cmu/walk/*") == {}
