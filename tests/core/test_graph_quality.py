"""The finish limits on real takes, judged by the outside measure."""

from functools import cache

import numpy as np
import pytest
from helpers import finish_misses, real_graph, real_takes
from motionloom.core.graph import GenerateSettings, build_graph, generate
from motionloom.core.graph.changing import pairs_in, with_changes
from motionloom.core.graph.random_walk import random_walk
from motionloom.core.jobs import run
from motionloom.core.playback.planning.labels import schedule

pytestmark = pytest.mark.slow

STYLES = ["active", "elderly", "exhausted", "feminine", "masculine", "normal", "youthful"]
SEEDS = range(5)


@cache
def gaits():
    return build_graph({label: real_takes(f"cmu/{label}/*") for label in ("walk", "run")})


def played(plan, seed):
    """The library, and its frames that the plan plays."""
    wanted = schedule(gaits().limits, plan, 0)
    graph = run(with_changes(gaits(), pairs_in(wanted)))
    return graph.library, run(random_walk(graph, wanted, np.random.default_rng(seed))).frames


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("label", "seconds"), [("walk", 60), ("run", 20)])
def test_each_gait_is_finished(label, seconds, seed):
    clip = generate(gaits(), GenerateSettings(plan=f"{label}:{seconds}", seed=seed))
    assert finish_misses(clip, f"cmu/{label}/*") == {}


@pytest.mark.parametrize("takes", ["cmu/turns/*", *(f"bandai/{style}/walk_*" for style in STYLES)])
def test_other_sets_are_finished(takes):
    for seed in SEEDS:
        clip = generate(real_graph(takes), GenerateSettings(seconds=60, seed=seed))
        assert finish_misses(clip, takes) == {}, seed


@pytest.mark.parametrize("seed", SEEDS)
def test_five_minutes_draw_on_most_takes(seed):
    library, frames = played("walk:300", seed)
    used = np.unique(library.take_of(frames))
    assert len(used) >= len(real_takes("cmu/walk/*")) / 2


@pytest.mark.parametrize("seed", SEEDS)
def test_a_change_of_gait_is_on_time_and_finished(seed):
    plan = "walk:4,run:3,walk:4"
    library, frames = played(plan, seed)
    changes = np.flatnonzero(np.diff(library.label_of(frames))) / 120
    assert changes == pytest.approx([4, 7], abs=0.7)
    clip = generate(gaits(), GenerateSettings(plan=plan, seed=seed))
    for start, stop, label in ((0, 3, "walk"), (3, 8, "run"), (8, 11, "walk")):
        assert finish_misses(clip[start * 120 : stop * 120], f"cmu/{label}/*") == {}
