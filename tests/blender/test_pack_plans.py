"""Plans played from nothing but a game pack's short loops."""

import numpy as np
import pytest
from motionloom.core import generative, graph
from motionloom.core.body.root_trajectory import root_trajectory
from plan_timing import driven, pack_loops, plan_misses

EVERY_CHANGE = "run:2,idle:2,walk:2,run:2,walk:2,idle:2,run:2"


@pytest.mark.filterwarnings("ignore:.*under 10 segments", "ignore:.*See Check and Mend")
def test_every_label_reaches_every_other_in_time():
    loops = pack_loops("knight")
    replay = graph.generate(graph.build_graph(loops), graph.GenerateSettings(plan=EVERY_CHANGE))
    steps = generative.generate_primitives(
        generative.build_primitives(loops), generative.PrimitiveSettings(plan=EVERY_CHANGE)
    )
    flow = generative.generate_flow(
        generative.build_flow(loops), generative.FlowSettings(plan=EVERY_CHANGE)
    )
    assert not plan_misses(replay, EVERY_CHANGE, loops)
    assert not plan_misses(steps, EVERY_CHANGE, loops)
    assert not plan_misses(flow, EVERY_CHANGE, loops)


def test_a_driven_run_slows_to_a_walk_without_stopping():
    loops = pack_loops("knight")
    clip = driven(graph.build_graph(loops), "run:2,walk:2")
    assert not plan_misses(clip, "run:2,walk:2", loops)
    steps = np.linalg.norm(np.diff(root_trajectory(clip)[:, :2], axis=0), axis=1)
    assert steps.min() > 0.6 * steps[-20:].mean()
