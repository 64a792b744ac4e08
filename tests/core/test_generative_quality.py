"""Both generative models on real takes, judged by the outside measure."""

from functools import cache

import numpy as np
import pytest
from helpers import (
    finish_misses,
    held_out_novelty,
    measured,
    mocap,
    novelty_of,
    path_errors,
    real_takes,
    yardstick,
)
from motionloom.core.formats import read_path
from motionloom.core.generative import (
    FlowSettings,
    Mark,
    PrimitiveSettings,
    build_flow,
    build_primitives,
    generate_flow,
    generate_primitives,
    mark_errors,
)

pytestmark = pytest.mark.slow

WALK, BANDAI = "cmu/walk/*", "bandai/feminine/walk_*"
both = pytest.mark.parametrize("method", ["primitives", "flow"])


@cache
def model(method, pattern):
    return (build_flow if method == "flow" else build_primitives)(real_takes(pattern))


def take(method, pattern, path=None, **settings):
    if method == "flow":
        return generate_flow(model(method, pattern), FlowSettings(**settings), path=path)
    return generate_primitives(model(method, pattern), PrimitiveSettings(**settings), path=path)


@pytest.mark.parametrize("pattern", [WALK, BANDAI])
@both
def test_a_minute_is_finished_for_five_seeds(method, pattern):
    for seed in range(5):
        assert finish_misses(take(method, pattern, seconds=60, seed=seed), pattern) == {}, seed


@both
def test_ten_minutes_end_as_they_begin(method):
    clip = take(method, BANDAI, seconds=600)
    assert finish_misses(clip[:1800], BANDAI) == finish_misses(clip[-1800:], BANDAI) == {}


@both
def test_the_motion_is_new_but_plausible(method):
    novelty = novelty_of(take(method, WALK, seconds=30, raw=True), WALK)
    assert held_out_novelty(WALK) / 2 <= novelty <= 5


@both
def test_the_slalom_is_followed(method):
    path = read_path(mocap("paths/slalom.csv")[0], real_takes(WALK)[0].skeleton)
    clip = take(method, WALK, path)
    assert path_errors(clip, path)["mean"] <= 6
    assert finish_misses(clip, WALK) == {}


@pytest.mark.parametrize("seed", range(4))
def test_a_foot_lands_on_a_mark(seed):
    rng, built = np.random.default_rng(seed), model("primitives", WALK)
    angle, distance = rng.uniform(0, 6.3), rng.uniform(3, 6)
    point = built.profile.start[:2] + distance * np.array([np.cos(angle), np.sin(angle)])
    marks = [Mark(("left_foot", "right_foot")[seed % 2], (*point, 0), distance / 1.15)]
    clip = generate_primitives(built, PrimitiveSettings(seed=seed), marks=marks)
    assert mark_errors(clip, marks)[0] <= 0.02
    assert finish_misses(clip, WALK) == {}


def test_speed_rises_with_the_share_of_running():
    built = build_flow({label: real_takes(f"cmu/{label}/*") for label in ("walk", "run")})
    speeds = []
    for share in np.linspace(0, 1, 5):
        clip = generate_flow(built, weights={"walk": 1 - share, "run": share})
        assert finish_misses(clip, "cmu/run/*" if share else WALK) == {}, share
        speeds.append(yardstick().quality([measured(clip)])["speed"])
    assert (np.diff(speeds) > 0).all()


@pytest.mark.parametrize("pattern", ["cmu/styles/91_09*", "cmu/styles/137_28*", "cmu/jump/*"])
def test_a_flow_finds_no_point_of_rest_in_a_stagger_a_wait_or_jumps(pattern):
    assert finish_misses(take("flow", pattern, seconds=30), pattern) == {}
