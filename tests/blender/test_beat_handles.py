"""What the timeline's handles and the viewport's overlay show and do, apart from the drawing."""

import bpy
import numpy as np
import pytest
from helpers import samples
from in_blender import played
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.common.takes import add_take
from motionloom.addon.direct.shot.overlay import captions_of, drawing_of
from motionloom.addon.direct.shot.properties import last_shot
from motionloom.addon.direct.shot.spans import spans_of
from motionloom.core.jobs import run

ops = bpy.ops.motionloom


@pytest.fixture
def figure():
    """Stays until frame 20, goes to a mark ahead from frame 21, and stays."""
    for obj, action in run(adding_takes(bpy.context, samples()["walk"][:2], "Figure")):
        add_take(obj, action, "walk")
    obj.location = (2, 1, 0.5)
    bpy.context.view_layer.update()
    for kind in ("STAY", "GO", "STAY"):
        ops.add_beat(kind=kind)
    stay, go, _ = obj.motionloom.performance.beats
    stay.until, go.frame = 20, 21
    return obj


def frames_of(figure):
    return [(beat.frame, beat.until) for beat in figure.motionloom.performance.beats]


def test_a_dragged_handle_sets_the_frame_and_updates(figure):
    performance = figure.motionloom.performance
    ops.drag_beat(index=1, handle="frame", frame=31)
    assert frames_of(figure) == [(0, 30), (31, 0), (0, 0)]
    arrival = spans_of(performance, last_shot(figure))[1].handles[1]
    assert not arrival.is_set
    ops.drag_beat(index=1, handle="until", frame=arrival.frame + 6)
    spans = spans_of(performance, last_shot(figure))
    assert last_shot(figure).played[performance.beats[1].key].last == arrival.frame + 6
    assert (spans[1].last, spans[2].first) == (arrival.frame + 6, arrival.frame + 7)
    ops.drag_beat(index=1, handle="until", free=True)
    assert performance.beats[1].until == 0


def test_a_handle_stops_at_set_ones_and_a_bad_frame_keeps_the_action(figure):
    performance = figure.motionloom.performance
    ops.update_performance()
    before = performance.action.frame_range[:]
    ops.drag_beat(index=1, handle="until", frame=-50)
    assert frames_of(figure)[1] == (21, 22) and "Beat 2" in performance.error
    assert performance.action.frame_range[:] == before
    with pytest.raises(RuntimeError, match="cannot be dragged"):
        ops.drag_beat(index=0, handle="frame", frame=5)


def test_the_overlay_lies_under_the_figure(figure):
    ops.update_performance()
    record, go = last_shot(figure), figure.motionloom.performance.beats[1]
    drawing, captions = drawing_of(record), dict(captions_of(figure.motionloom.performance, record))
    assert captions[21] == "21 Go to Mark" and record.played[go.key].last in captions
    assert np.allclose(drawing.way[-1], go.mark.location, atol=0.1)
    assert np.dot(drawing.arrow[1] - drawing.arrow[0], go.mark.location - figure.location) > 0
    for soles, foot in zip(drawing.soles, ("LeftFoot", "RightFoot"), strict=True):
        trail = played(figure, range(1, len(drawing.way), 2), [foot])
        gaps = np.linalg.norm(trail - soles.mean(axis=1), axis=2).min(axis=0)
        assert len(gaps) > 2 and gaps.max() < 0.15
