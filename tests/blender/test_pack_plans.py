"""Plans played by New Steps and Flow from nothing but a game pack's short loops."""

import pytest
from motionloom.core import generative
from plan_timing import pack_loops, plan_misses

EVERY_CHANGE = "run:2,idle:2,walk:2,run:2,walk:2,idle:2,run:2"


@pytest.mark.filterwarnings("ignore:.*under 10 segments", "ignore:.*See Check and Mend")
def test_every_label_reaches_every_other_in_time():
    loops = pack_loops("knight")
    steps = generative.generate_primitives(
        generative.build_primitives(loops), generative.PrimitiveSettings(plan=EVERY_CHANGE)
    )
    flow = generative.generate_flow(
        generative.build_flow(loops), generative.FlowSettings(plan=EVERY_CHANGE)
    )
    assert not plan_misses(steps, EVERY_CHANGE, loops)
    assert not plan_misses(flow, EVERY_CHANGE, loops)
