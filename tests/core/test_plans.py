"""Requests that are played as beats: one-shots, a clip to go on from, a facing, a rig, marks."""

from functools import cache

import numpy as np
import pytest
from helpers import ROOT, real_takes, samples, slide
from motionloom.core import MotionLoomError, MotionLoomWarning
from motionloom.core.body.root_trajectory import root_joints, root_trajectory
from motionloom.core.errors import reporting_warnings
from motionloom.core.formats.archive import Archive
from motionloom.core.formats.space import transformed
from motionloom.core.generative import FlowSettings, Mark, build_flow, generate_flow, mark_errors
from motionloom.core.jobs import run
from motionloom.core.motion import world_positions
from motionloom.core.motion.root_motion import wrap_angle
from motionloom.core.performance.directing import directing, repertoire_of
from motionloom.core.performance.model_kinds import METHODS, MODEL_KINDS
from motionloom.core.performance.perform import building, performing
from motionloom.core.performance.request import Request
from motionloom.core.performance.shot.marks import onto_marks
from motionloom.core.playback.library import GatherSettings
from motionloom.core.playback.planning.one_shots import is_one_off
from motionloom.core.playback.planning.pace import ArrivalError, plan_pace
from motionloom.core.playback.planning.settings import GenerateSettings
from motionloom.core.style import Style, load_preset
from one_offs import bow, bowing_times, walks

PATH = np.array([[0, 0], [0, -3], [2, -6.0]])
pytestmark = pytest.mark.filterwarnings("ignore:.*under 10 segments")
each_method = pytest.mark.parametrize("method", METHODS)


@cache
def repertoire(method):
    """'bow' is given as a one-shot, and 'nod' as an ordinary label."""
    takes = walks() | {"nod": [bow()]}
    model = run(building(method, takes, GatherSettings(), once={"bow": [bow()]}))
    return repertoire_of(method, model)


def make(plan="", seconds=0.0, method="graph", **asked):
    request = Request(GenerateSettings(plan=plan, seconds=seconds), **asked)
    return run(directing(method, repertoire(method).model, request, repertoire(method)))


def assert_ends(clip, point, face=None):
    *place, heading = root_trajectory(clip)[-1]
    assert np.hypot(*np.subtract(place, point)) < 0.05
    if face is not None:
        assert abs(wrap_angle(heading - np.arctan2(*np.subtract(face, place)[::-1]))) < 0.09


@each_method
def test_what_needs_no_beats_is_left_to_the_method(method):
    request = Request(GenerateSettings(plan="idle:1,walk:2"))
    straight = run(performing(method, repertoire(method).model, request))
    assert np.array_equal(make("idle:1,walk:2", method=method).rotations, straight.rotations)


@pytest.mark.slow
@each_method
@pytest.mark.parametrize("label", ["bow", "nod"])
def test_a_one_shot_is_played_once_at_its_time(method, label):
    clip = make(f"walk:3,{label}:2,walk:3", method=method)
    assert clip.seconds == pytest.approx(8) and bowing_times(clip) == pytest.approx([4], abs=0.07)


@pytest.mark.parametrize(
    ("plan", "seconds", "length", "bows"),
    [("bow", 0, 2, 1), ("nod", 0, 2, 1), ("bow", 7, 7, 1), ("idle,bow,nod,idle", 9, 9, 2)],
)
def test_a_one_shot_is_not_repeated_to_fill_the_time(plan, seconds, length, bows):
    clip = make(plan, seconds)
    assert (clip.seconds, len(bowing_times(clip))) == (pytest.approx(length), bows)


def test_an_ordinary_label_goes_on_for_its_time_and_ends_between_two_actions():
    clip = make("nod", 9)
    times = bowing_times(clip)
    assert clip.seconds == pytest.approx(9) and len(times) > 1 and 0.3 < times[0] < times[-1] < 8.7


@pytest.mark.parametrize(("plan", "seconds"), [("bow:1", 0), ("idle:1,bow", 2)])
def test_a_one_shot_that_overruns_is_whole_and_warned_of(plan, seconds):
    with pytest.warns(MotionLoomWarning, match="played whole|cut short"):
        assert len(bowing_times(make(plan, seconds))) == 1


@pytest.mark.parametrize("seconds", [0, 12])
def test_what_follows_the_last_travel_happens_at_the_end_of_the_path(seconds):
    clip = make("idle:1,walk,bow,idle:1", seconds, path=PATH, face=(5, -9))
    (time,) = bowing_times(clip)
    assert np.hypot(*(root_trajectory(clip)[round(time * clip.fps), :2] - PATH[-1])) < 0.1
    assert clip.seconds == pytest.approx(seconds or time + 2, abs=0.05)


def test_a_one_shot_can_come_halfway_along_a_path():
    clip = make("walk:3,bow,walk", path=PATH)
    assert bowing_times(clip) == pytest.approx([4], abs=0.07)
    assert_ends(clip, PATH[-1])
    with pytest.raises(MotionLoomError, match="'bow' does not travel"):
        make("bow", path=PATH)


def test_without_a_path_it_stops_and_faces_the_point():
    clip = make("walk", 7, face=(0, 0))
    assert clip.seconds == pytest.approx(7)
    assert_ends(clip, root_trajectory(clip)[-1, :2], (0, 0))


@pytest.mark.parametrize("size", [1, 0.6])
def test_it_is_the_rig_that_goes_on_from_a_clip_and_arrives(size):
    rig = transformed(samples()["walk"][0], np.eye(3), size)
    after = transformed(bow(), np.eye(3), size)
    styles = [Style(load_preset("sad"), 0.5)]
    clip = make(path=PATH, face=(9, -6), rig=rig, after=after, styles=styles)
    assert not clip.skeleton.difference_from(rig.skeleton)
    np.testing.assert_allclose(world_positions(clip[:60]), world_positions(after), atol=1e-4)
    assert_ends(clip, PATH[-1], (9, -6))
    assert len(make("walk", 3, rig=rig, after=after)) == 150


def test_a_mix_survives_the_way_through_beats():
    model, styles = (
        build_flow({label: takes[:1] for label, takes in samples().items()}),
        [Style(load_preset("sad"), 0.1)],
    )
    requests = (
        Request(FlowSettings(mix=f"walk:2,run:{n}", seconds=3), styles=styles) for n in "01"
    )
    ends = [
        root_trajectory(run(directing("flow", model, request)))[[0, -1]] for request in requests
    ]
    slow, fast = (np.hypot(*(end - start)[:2]) for start, end in ends)
    assert fast > 1.15 * slow


@each_method
def test_it_stops_standing_on_foot_marks_and_passes_a_hand_mark(method):
    marks = [Mark("right_hand", (-0.5, -2, 1.0))]
    marks += [Mark("left_foot", (0.12, -5, 0)), Mark("right_foot", (-0.12, -5.1, 0))]
    clip = make(method=method, path=[[0, 0], [0, -5.3]], marks=marks)
    assert max(mark_errors(clip, marks)) < 0.02
    assert max(np.linalg.norm(mark.gaps(clip)[-1]) for mark in marks[1:]) < 0.02


def test_a_foot_is_down_on_its_mark_in_time_and_kept_frames_stay():
    clip = make("walk", 7)
    kept = np.arange(len(clip)) < 20
    for seconds in (3.0, 3.3, 3.6):
        marks = [Mark("left_foot", (*root_trajectory(clip)[round(seconds * 30), :2], 0), seconds)]
        marked = onto_marks(clip, marks, kept)
        assert mark_errors(marked, marks)[0] < 0.02 < mark_errors(clip, marks)[0]
        assert slide(marked) < 0.1
        np.testing.assert_allclose(
            world_positions(marked[:20]), world_positions(clip[:20]), atol=1e-4
        )


@pytest.mark.parametrize("plan", ["idle:4,walk", "idle:4,walk:6", "walk:3,idle:3"])
@pytest.mark.parametrize(("seconds", "nearer"), [(3, -0.2), (90, 0.3)])
def test_the_advised_arrival_is_the_nearest_that_works(plan, seconds, nearer):
    def arrive(seconds):
        plan_pace(repertoire("graph").limits, PATH, GenerateSettings(plan=plan, seconds=seconds))

    with pytest.raises(ArrivalError) as raised:
        arrive(seconds)
    arrive(raised.value.possible)
    for earlier in np.linspace(seconds, raised.value.possible + nearer, 20):
        with pytest.raises(ArrivalError):
            arrive(earlier)


@each_method
def test_a_stored_model_plays_its_one_shot(method):
    model = MODEL_KINDS[method].load(ROOT / f"tests/stored/{method}_1_once.npz")
    clip = run(directing(method, model, Request(GenerateSettings(plan="walk:2,bow"))))
    assert bowing_times(clip) == pytest.approx([3], abs=0.1)


def test_one_off_labels_are_found_in_a_graph_that_was_stored_without_any():
    header, arrays = MODEL_KINDS["graph"].to_archive(repertoire("graph").model)
    older = Archive({key: value for key, value in header.items() if "once" not in key}, arrays)
    assert MODEL_KINDS["graph"].from_archive(older, "old.npz").once.found == ("nod",)


def test_real_actions_are_told_from_gaits():
    actions = [*real_takes("actions/[bkp]*"), *real_takes("cmu/jump/16_0[19]*")]
    others = [*real_takes("actions/[drw]*"), *real_takes("cmu/walk/16_3[13]*")]
    assert all(map(is_one_off, actions)) and not any(map(is_one_off, others))


def test_takes_that_travel_on_different_joints_do_not_crouch():
    walk, running = (real_takes(f"actions/{name}.bvh")[0] for name in ("walk", "run"))
    assert root_joints(walk) != root_joints(running)
    clip = generate_flow(build_flow({"walk": [walk], "run": [running]}), FlowSettings(seconds=3))
    made, captured = (world_positions(take)[:, 1, 2].mean() for take in (clip, walk))
    assert abs(made - captured) < 0.02


def test_a_length_that_beats_cannot_meet_gets_one_that_they_can():
    with pytest.raises(ArrivalError, match="cannot be played in 4 s") as raised:
        make("walk,bow", 4, path=PATH)
    with reporting_warnings(lambda message: None):
        clip = make("walk,bow", raised.value.possible, path=PATH)
    assert clip.seconds == pytest.approx(raised.value.possible, abs=0.04)
    assert clip.seconds < make("walk,bow", path=PATH).seconds
