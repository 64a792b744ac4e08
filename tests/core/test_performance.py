import numpy as np
import pytest
from helpers import sample_graph, samples
from motionloom.core import MotionLoomError
from motionloom.core.generative import FlowSettings, Mark, PrimitiveSettings
from motionloom.core.graph import BuildSettings
from motionloom.core.jobs import run
from motionloom.core.performance.model_kinds import METHODS, MODEL_KINDS
from motionloom.core.performance.perform import building, performing
from motionloom.core.performance.request import Request, variations


@pytest.mark.parametrize("method", METHODS)
def test_one_request_serves_every_method_and_its_stored_model(method):
    kind, model = MODEL_KINDS[method], run(building(method, samples(), BuildSettings()))
    stored = kind.from_archive(kind.to_archive(model), "model")
    request = Request(PrimitiveSettings(plan="run:2", seed=3))
    first, again = (run(performing(method, source, request)) for source in (model, stored))
    assert first.name == "run" and first.seconds == pytest.approx(2, abs=0.05)
    assert np.array_equal(first.rotations, again.rotations)
    assert kind.describe(model)["kind"] == method


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        (Request(marks=[Mark("left_foot", (1, 0, 0))]), "Replay takes no marks. Use New Steps."),
        (Request(weights={"walk": 1}), "Replay takes no weights. Use Flow."),
    ],
)
def test_what_a_method_cannot_do_is_refused_and_not_dropped(asked, message):
    with pytest.raises(MotionLoomError, match=message):
        performing("graph", sample_graph(), asked)


def test_keyframes_are_refused_by_a_method_that_does_not_cut_at_them():
    with pytest.raises(MotionLoomError, match="Flow does not cut at keyframes"):
        building("flow", samples(), BuildSettings(), {"step": [(samples()["walk"][0], 9)]})


def test_variations_count_on_from_the_seed_and_wrap_round():
    requests = variations(Request(FlowSettings(seed=2**31 - 2, mix="walk")), 3)
    assert [request.settings.seed for request in requests] == [2**31 - 2, 2**31 - 1, 0]
    assert {request.settings.mix for request in requests} == {"walk"}
