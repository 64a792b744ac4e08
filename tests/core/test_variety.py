"""A long take from one short dance or fight: all of it, in new orders."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from helpers import measured, novelty, real_takes, sample_graph, samples
from motionloom.core import MotionLoomError, generative, graph
from motionloom.core.graph.drive import Command, replay_commands
from motionloom.core.graph.random_walk import random_walk
from motionloom.core.jobs import run
from motionloom.core.motion import world_positions
from motionloom.core.playback.planning.one_shots import is_one_off
from variety import falls, variety_figures, variety_misses

CUTS = {
    "dance": ("lafan/dance1_subject1.bvh", slice(2000, 2360)),
    "other dance": ("actions/dance-short.bvh", slice(300, 660)),
    "mostly standing": ("actions/dance-short.bvh", slice(0, 360)),
    "hops": ("lafan/dance1_subject1.bvh", slice(1696, 2056)),
    "jumps": ("actions/dance-short.bvh", slice(788, 1148)),
    "glides": ("lafan/dance1_subject1.bvh", slice(0, 360)),
    "fight": ("martial/05.bvh", slice(None, None, 4)),
}
METHODS = {
    "graph": (graph.build_graph, graph.generate, graph.ReplaySettings),
    "flow": (generative.build_flow, generative.generate_flow, generative.FlowSettings),
    "steps": (
        generative.build_primitives,
        generative.generate_primitives,
        generative.PrimitiveSettings,
    ),
}
each_method = pytest.mark.parametrize("method", METHODS)
# What the capture itself holds, such as a slide, is not in question here.
pytestmark = pytest.mark.filterwarnings("ignore:.*See Check and Mend")


def take(name):
    pattern, frames = CUTS[name]
    whole = real_takes(pattern)[0]
    return replace(whole[frames], fps=whole.fps / (frames.step or 1))


@cache
def model(method, name):
    return METHODS[method][0]([take(name)])


def made(method, built, path=None, **settings):
    _, generate, kind = METHODS[method]
    return generate(built, kind(**settings), path=path)


def figures(method, name, **settings):
    clip = made(method, model(method, name), seconds=60, **settings)
    return variety_figures(clip, measured(take(name)))


@pytest.mark.slow
@each_method
@pytest.mark.parametrize("name", ["dance", "other dance", "fight"])
def test_a_minute_shows_nearly_all_of_a_clip_in_new_orders(method, name):
    found = figures(method, name)
    assert variety_misses(found, is_new=method != "graph") == {}
    assert found["coverage"] > (0.7 if method == "steps" else 0.8)
    assert found["looping"] < 0.35


@pytest.mark.parametrize("method", ["graph", "flow"])
def test_the_order_is_not_the_clips_own_again_and_again(method):
    built = model(method, "other dance")
    for rng in map(np.random.default_rng, range(6)):
        if method == "graph":
            frames = run(random_walk(built, np.zeros(1800, int), rng)).frames
        else:
            frames = built.tours[0].pieces(1800, 30, 1, rng).frames
        assert max((frames[lag:] == frames[:-lag]).mean() for lag in range(60, 900)) < 0.2


@each_method
def test_a_long_rest_does_not_swallow_the_dance(method):
    found = figures(method, "mostly standing")
    assert found["liveliness"] > 0.9
    assert found["looping"] < 0.5
    if method == "graph":  # No catch-up step lifts the foot that bears the body.
        assert found["slide_ratio"] < 1


def test_feet_do_not_skim_the_floor_between_steps():
    assert figures("graph", "glides")["skate_ratio"] < 1


def test_a_travelling_figure_of_hops_is_not_averaged():
    assert variety_misses(figures("steps", "hops"), is_new=True) == {}


def test_new_steps_fall_as_captured():
    found = falls(measured(made("steps", model("steps", "jumps"), seconds=60)))
    assert len(found) > 2
    np.testing.assert_allclose(found, np.mean(falls(measured(take("jumps")))), rtol=0.1)


def test_new_steps_vary_the_moves_of_a_dance():
    built, source = model("steps", "dance"), [measured(take("dance"))]
    clips = [made("steps", built, seconds=10, raw=True, variation=share) for share in (0, 1)]
    plain, varied = (novelty([measured(clip)], source) for clip in clips)
    assert varied > plain + 0.5


@pytest.mark.slow
@each_method
def test_as_published_it_shows_less(method):
    published = figures(method, "other dance", as_published=True)
    assert published["coverage"] < figures(method, "other dance")["coverage"] - 0.1


@each_method
def test_as_published_it_walks_but_follows_no_path(method):
    walks = samples()["walk"]
    built = METHODS[method][0](walks)
    hips = world_positions(made(method, built, seconds=5, as_published=True))[:, 0, :2]
    assert np.linalg.norm(np.diff(hips, axis=0), axis=1).sum() > 3
    with pytest.raises(MotionLoomError, match="follows no path"):
        made(method, built, np.array([[0, 0], [5, 0]]), as_published=True)


def test_a_dance_that_is_calm_at_both_ends_is_no_one_shot():
    assert not is_one_off(real_takes("actions/dance-short.bvh")[0][1461:1821])
    assert is_one_off(real_takes("actions/kick.bvh")[0])


def test_gaits_get_no_wide_joins():
    assert graph.describe_graph(sample_graph())["free_form"] == []
    assert graph.describe_graph(model("graph", "dance"))["free_form"] == ["motion"]


@pytest.mark.parametrize(
    ("method", "save", "load"),
    [
        ("graph", graph.save_graph, graph.load_graph),
        ("flow", generative.save_flow, generative.load_flow),
        ("steps", generative.save_primitives, generative.load_primitives),
    ],
)
def test_a_saved_dance_plays_the_same(method, save, load, tmp_path):
    save(built := model(method, "dance"), tmp_path / "dance.npz")
    clips = [made(method, each, seconds=30) for each in (built, load(tmp_path / "dance.npz"))]
    np.testing.assert_allclose(clips[0].rotations, clips[1].rotations, atol=1e-4)


@each_method
def test_a_plan_goes_into_a_dance_and_out_of_it(method):
    """A label that came late would be a warning, and so an error."""
    walks = real_takes("actions/walk*")
    built = METHODS[method][0]({"walk": walks, "dance": [take("other dance")]})
    clip = made(method, built, plan="walk:3,dance:20,walk:3")
    assert (clip.name, round(clip.seconds)) == ("walk+dance", 26)
    shown = variety_figures(clip[120:660], measured(take("other dance")))["coverage"]
    assert shown > (0.5 if method == "steps" else 0.6)


def test_a_dance_can_be_driven():
    driver = replay_commands(model("graph", "dance"), 0, [(5, Command()), (5, Command(turn=1))])
    assert driver.frames == 301
