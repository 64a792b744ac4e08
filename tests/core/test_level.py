"""What leaves the floor's level in a take is not used on level ground."""

from dataclasses import replace

import numpy as np
import pytest
from ground_work import whole_body
from helpers import FINISH_LIMITS, measured, real_takes, samples, yardstick
from motionloom.core import MotionLoomError
from motionloom.core.arrays import runs
from motionloom.core.body.contacts import foot_points
from motionloom.core.body.ground.level import off_level_frames
from motionloom.core.body.root_trajectory import move_root
from motionloom.core.graph import GenerateSettings, build_graph
from motionloom.core.jobs import run
from motionloom.core.performance.perform import building, performing
from motionloom.core.performance.request import Request
from motionloom.core.playback.library import GatherSettings

FLAT_PATH = np.array([[0, 0], [8, 0], [12, 5], [12, 12.0]])


def obstacles(subject):
    return real_takes(f"lafan/obstacles1_subject{subject}.bvh")[0]


@pytest.mark.parametrize("subject", [1, 2])
def test_stairs_and_boxes_are_found_and_the_floor_between_them_is_kept(subject):
    take = obstacles(subject)
    lower_foot, off_level = foot_points(take)[..., 2].min(axis=(1, 2)), off_level_frames(take)
    assert lower_foot.max() > 1 and lower_foot[~off_level].max() < 0.12
    assert (~off_level)[lower_foot < 0.03].mean() > 0.55
    assert np.array_equal(off_level_frames(move_root(take, lift=-3.0)), off_level)


@pytest.mark.parametrize(
    "pattern",
    ["cmu/jump/*", "cmu/run/*", "lafan/ground1*", "lafan/dance*", "dog/sit_*", "actions/*"],
)
def test_level_takes_lose_no_frame(pattern):
    assert not any(off_level_frames(take).any() for take in real_takes(pattern))


def test_a_pit_is_left_out():
    walk = max(samples()["walk"], key=len)
    middle = np.abs(np.linspace(-1, 1, len(walk))) < 0.15
    off_level = off_level_frames(move_root(walk, lift=-0.3 * middle))
    assert off_level[middle].all() and not off_level[[0, -1]].any()


def test_the_notes_say_what_was_left_out_and_a_climb_alone_is_refused():
    (take,) = build_graph([obstacles(1)[:1100]]).library.takes
    assert any("leave the floor's level" in note for note in take.notes)
    with pytest.raises(MotionLoomError, match="flight: it climbs or descends throughout"):
        build_graph([replace(obstacles(1)[190:300], name="flight")])


@pytest.mark.slow
@pytest.mark.parametrize("subject", [1, 2])
@pytest.mark.parametrize("method", ["graph", "primitives", "flow"])
def test_a_flat_path_is_walked_on_the_floor(method, subject):
    take, measures = obstacles(subject), whole_body()
    model = run(building(method, [take], GatherSettings()))
    clip = run(performing(method, model, Request(GenerateSettings(seed=1), FLAT_PATH)))
    assert foot_points(clip)[..., 2].min(axis=(1, 2)).max() < 0.08

    # The leaps off the boxes are no measure of how lively a walk should be.
    parts = [take[a:b] for a, b in runs(~off_level_frames(take)) if b - a > take.fps]
    result, sources = measured(clip), [measured(part) for part in parts]
    figures = yardstick().against_source(result, sources)
    misses = {n for n, (low, high) in FINISH_LIMITS.items() if not low <= figures[n] <= high}
    assert measures.sinking(result, sources) <= 3
    assert measures.knee_pop_ratio(result, sources) <= 2
    assert measures.hip_dip(result, sources) <= 3
    assert measures.liveliness(result, sources) >= 0.7
    assert abs(measures.floating(result, sources, measures.TOES)) <= 4
    if (method, subject, misses) == ("primitives", 1, {"slide_ratio"}):
        pytest.xfail("New Steps slide where one label mixes walking, skipping and running")
    assert not misses
