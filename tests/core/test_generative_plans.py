"""Changes of label in New Steps and Flow, judged by the motion of the result."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from ground_work import arc, whole_body_figures
from helpers import ROOT, real_takes, samples, swaying_tail
from motionloom.core import MotionLoomError, MotionLoomWarning, generative
from motionloom.core.body.root_trajectory import root_trajectory
from motionloom.core.formats.archive import Archive, read_archive, write_archive
from motionloom.core.motion import world_positions
from plan_timing import DOG_CHANGES, DOG_RANGES, dog_takes, farthest_from_capture, plan_misses

both = pytest.mark.parametrize("method", ["primitives", "flow"])
SETTINGS = {"primitives": generative.PrimitiveSettings, "flow": generative.FlowSettings}


def built(method, takes):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*under 10 segments")
        return getattr(generative, f"build_{method}")(takes)


def made(method, model, path=None, **settings):
    return getattr(generative, f"generate_{method}")(model, SETTINGS[method](**settings), path=path)


def loaded(method, path):
    return getattr(generative, f"load_{method}")(path)


@cache
def gaits(method):
    return built(method, samples())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "label", "path"),
    [
        ("primitives", "sit", None),
        ("primitives", "other", arc(8, 0.9)),
        ("flow", DOG_RANGES, None),
        ("flow", "sit", arc(8, 0.9)),
    ],
)
def test_the_dog_sits_and_gets_up_as_captured_however_the_take_is_labelled(method, label, path):
    plan, takes = "walk:3,sit:4,walk:3", dog_takes()
    clip = made(method, built(method, dog_takes(label)), path, plan=plan)
    assert not plan_misses(clip, plan, takes)
    captured = [*takes["walk"], *takes["sit"], *real_takes(DOG_CHANGES)]
    assert farthest_from_capture(clip, captured) < 5  # A blend into sitting strays 7 cm or more.
    assert whole_body_figures(clip, captured)["skate_ratio"] < 1.5
    sitting = root_trajectory(clip)[round(3.7 * clip.fps) : round(6.0 * clip.fps)]
    assert np.degrees(np.ptp(sitting[:, 2])) < 8


@pytest.mark.slow
@both
@pytest.mark.parametrize("metres", [12, 16])
def test_an_arrival_time_does_not_move_the_changes(method, metres):
    plan = "walk:3,run:3,walk:3"
    clip = made(method, gaits(method), [(0, 0), (metres, 0)], plan=plan, seconds=9)
    assert not plan_misses(clip, plan, samples())
    assert clip.seconds == pytest.approx(9, abs=0.05)
    assert root_trajectory(clip)[-1, :2] == pytest.approx((metres, 0), abs=0.05)


@both
def test_a_rest_that_ends_a_plan_happens_at_the_end_of_the_path(method):
    path = arc(8, 0.6)
    clip = made(method, built(method, dog_takes("walk")), path, plan="walk:1,sit:3")
    assert not plan_misses(clip, f"walk:{clip.seconds - 3},sit:3", dog_takes())
    assert np.abs(root_trajectory(clip)[-2 * round(clip.fps) :, :2] - path[-1]).max() < 0.05


def test_marks_are_met_after_a_change():
    x, y = gaits("primitives").profile.start[:2]
    marks = [generative.Mark("left_foot", (x + 3, y + 11, 0), 6.5)]
    settings = generative.PrimitiveSettings(plan="walk:2,run:3,walk:4")
    clip = generative.generate_primitives(gaits("primitives"), settings, marks=marks)
    assert max(generative.mark_errors(clip, marks)) < 0.01
    assert not plan_misses(clip, settings.plan, samples())


@both
def test_a_label_too_short_to_show_is_named_with_its_frames(method):
    with pytest.warns(MotionLoomWarning, match=r"'walk' is not shown in frames \d+ to \d+"):
        made(method, gaits(method), plan="walk:2,run:0.3,walk:0.2,run:2")


def test_a_loop_without_footfalls_keeps_its_whole_gesture():
    loop = swaying_tail(seconds=2.5 + 1 / 30, turns=0.4)
    clip = made("primitives", built("primitives", [loop]), seconds=10)
    angles = [np.ptp(take.rotations[:, 3], axis=0).max() for take in (clip, loop)]
    assert angles[0] == pytest.approx(angles[1], rel=0.1)


@both
def test_a_stored_change_is_played_and_damage_to_it_is_named(method, tmp_path):
    model = loaded(method, path := ROOT / f"tests/stored/{method}_1_changes.npz")
    without = replace(model, profile=replace(model.profile, changes=()))
    captured, blended = (made(method, each, plan="walk:2,run:2") for each in (model, without))
    assert np.abs(world_positions(captured) - world_positions(blended)).max() > 0.05
    header, arrays = read_archive(path)
    write_archive(Archive(header | {"changes": [[0, 1, 0, 9, 5, 2, 1]]}, arrays), tmp_path / "m")
    with pytest.raises(MotionLoomError, match="damaged"):
        loaded(method, tmp_path / "m")


def test_a_model_stored_without_changes_plays_its_plan_as_it_did():
    model = loaded("flow", ROOT / "tests/stored/flow_1.npz")
    clip = made("flow", model, plan="run:3,walk:3", seed=1, raw=True)
    assert root_trajectory(clip)[-1] == pytest.approx((0.268, -11.779, -1.541), abs=0.01)
