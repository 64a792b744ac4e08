from functools import cache

import numpy as np
import pytest
from helpers import real_takes, samples, skating
from loop_seams import course, kink, off_axis, opening
from motionloom.core.align import align, blend, find_warp
from motionloom.core.body.loop_seam import played_on, seam_of
from motionloom.core.body.root_trajectory import hip_centres, move_root, root_trajectory
from motionloom.core.generative import FlowSettings, build_flow, generate_flow
from motionloom.core.graph import GenerateSettings, build_graph, generate
from motionloom.core.motion import EditSettings, edit_clip, retarget, world_positions
from motionloom.core.motion.root_motion import rotate_2d
from motionloom.core.performance import mend_clip
from motionloom.core.playback.loops import repeated
from motionloom.core.style import Style, apply_style, load_preset

WALK = samples()["walk"][0]


def edited(clip, **tools):
    return edit_clip(clip, EditSettings(**tools))


@cache
def loop(travels=True, take="cmu/walk/16_15*"):
    clip = edited(real_takes(take)[0], fps=30)[2:62]
    return edited(clip, loop=True, in_place=not travels)


def turning(clip, angle):
    """Bent round a circle, by `angle` from end to end."""
    hips = hip_centres(clip)[:, :2]
    turns = np.linspace(0, angle, len(clip))
    steps = rotate_2d(np.diff(hips, axis=0), turns[1:])
    way = np.cumsum(np.vstack([hips[0], steps]), axis=0)
    return move_root(clip, np.c_[way - rotate_2d(hips, turns), turns])


TOOLS = {
    "retarget": lambda clip, other: retarget(clip, WALK),
    "lock feet": lambda clip, other: edited(skating(clip, 1.15), lock_feet=True),
    "mend": lambda clip, other: mend_clip(move_root(skating(clip, 1.3), lift=-0.05)),
    "frame rate": lambda clip, other: edited(clip, fps=25, mirror=True),
    "style": lambda clip, other: apply_style(clip, load_preset("old")),
    "blend": lambda clip, other: blend([clip, other]),
    "align": align,
}


@pytest.mark.slow
@pytest.mark.parametrize(("travels", "repeats_first"), [(True, True), (False, True), (True, False)])
@pytest.mark.parametrize("tool", TOOLS)
def test_a_loop_stays_closed(tool, travels, repeats_first):
    frames = slice(None if repeats_first else -1)
    result = TOOLS[tool](loop(travels)[frames], loop(travels, "cmu/walk/16_21*")[frames])
    assert seam_of(result).repeats_first == repeats_first
    assert not repeats_first or opening(result, travels) < 0.05
    assert kink(result, repeats_first, travels) < 1.2


@pytest.mark.parametrize("frames", [slice(None), slice(-1)])
def test_travel_comes_out_of_a_loop_and_goes_back_along_its_axis(frames):
    still = edited(loop()[frames], in_place=True)
    assert not seam_of(still).move.any()
    walked = edited(still, travel=True)
    assert len(walked) == len(loop()[frames])
    assert off_axis(repeated(walked, 18), course(repeated(loop(), 18))) < 1


def test_what_is_no_loop():
    take = real_takes("cmu/walk/16_15*")[0]
    assert [seam_of(clip) for clip in (take, loop()[:-4], take[np.zeros(30, int)])] == [None] * 3


@pytest.mark.parametrize("frames", [slice(None), slice(-1)])
def test_a_turning_loop_goes_on_turning(frames):
    bend = retarget(turning(loop(), 0.6)[frames], WALK)
    for clip in (repeated(bend, 5), generate(build_graph([bend]), GenerateSettings(seconds=5))):
        turn = np.diff(root_trajectory(clip)[[0, -1], 2])[0]
        assert turn / clip.seconds == pytest.approx(0.6 / bend.seconds, rel=0.15)


@pytest.mark.parametrize("turn", [0.0, 0.5])
def test_generating_from_a_loop_keeps_its_axis(turn):
    still, axis = move_root(loop(False), np.array([0, 0, turn])), course(repeated(loop(), 18))
    for clip in (
        generate(build_graph([still]), GenerateSettings(seconds=20)),
        generate_flow(build_flow([still]), FlowSettings(seconds=20)),
    ):
        assert off_axis(clip, axis + np.degrees(turn)) < 1


def test_loops_are_put_in_step_from_any_phase_and_over_several_strides():
    seam = seam_of(loop())
    later = played_on(loop(), seam, np.arange(2 * seam.period + 1) + seam.period // 3)
    assert find_warp(loop(), later).after > 0.99
    mixed = blend([loop(), later])
    assert len(mixed) == len(later)
    assert np.abs(world_positions(mixed[: len(loop())]) - world_positions(loop())).max() < 0.04


def test_a_style_that_grows_along_a_loop_is_not_undone_at_its_end():
    weights = np.linspace(0, 1, len(loop()))
    assert opening(apply_style(loop(), Style(load_preset("old"), weights)), True) > 5
