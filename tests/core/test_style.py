from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from helpers import (
    finish_misses,
    measured,
    real_takes,
    samples,
    slide,
    standard_copy,
    style_figures,
    swaying_tail,
    yardstick,
)
from motionloom.core import MotionLoomError, MotionLoomWarning
from motionloom.core.body.root_trajectory import hip_centres, move_root
from motionloom.core.motion import EditSettings, body_map, edit_clip, foot_contacts, world_positions
from motionloom.core.motion.cycles import is_loop
from motionloom.core.style import (
    Feature,
    LimitSettings,
    Preset,
    Style,
    StyleSettings,
    apply_style,
    load_preset,
)
from motionloom.core.style.fit import fit_gaussians
from motionloom.core.style.styler import Styler

WALK = samples()["walk"][0]
BODY = body_map(WALK.skeleton)
RAW = StyleSettings(raw=True, keep_timing=True)
TAKES = {
    "cmu/walk/16_16*": "cmu/walk/*",
    "cmu/walk/16_29*": "cmu/walk/*",
    "bandai/normal/walk_002*": "bandai/normal/walk*",
    "bandai/normal/walk-turn-left_002*": "bandai/normal/walk*",
}
preset = cache(load_preset)


def one(weight=1.0, **feature):
    return Style(Preset(features=[Feature(**feature)]), weight)


def moves(style, clip=WALK, **arguments):
    return world_positions(apply_style(clip, style, RAW, **arguments)) - world_positions(clip)


@pytest.mark.slow
@pytest.mark.parametrize("take", TAKES)
@pytest.mark.parametrize("name", ["happy", "sad", "energetic", "tired", "feminine", "masculine"])
def test_the_six_presets_on_real_walks(name, take):
    clip, tempo = real_takes(take)[0], preset(name).tempo ** 0.7
    styled = apply_style(clip, preset(name))
    before, after = style_figures(clip), style_figures(styled)
    if name in ("sad", "tired"):
        assert after["head"] <= before["head"] - 2.5
    elif name in ("happy", "energetic"):
        assert after["hands"] >= 1.2 * before["hands"]
    elif name == "feminine":
        assert (after["stance"] < before["stance"] - 2, after["hips"] > 1.1 * before["hips"]) == (
            True,
            True,
        )
    else:
        assert (
            after["stance"] > before["stance"] + 2,
            after["shoulders"] > 1.1 * before["shoulders"],
        ) == (True, True)
    assert styled.seconds == pytest.approx(clip.seconds / tempo, abs=0.06)
    bones = np.delete(styled.translations - clip.translations[-1], clip.skeleton.stem, axis=1)
    assert np.abs(bones).max() < 1e-4
    assert finish_misses(styled, TAKES[take], tempo) == {}


@pytest.mark.parametrize("take", ["cmu/pairs/22_08*", "bandai/youthful/walk_001*"])
@pytest.mark.parametrize("name", ["happy", "energetic"])
def test_arms_out_of_step_or_far_out_swing_wider_too(name, take):
    clip = real_takes(take)[0]
    wider, narrower = (
        style_figures(apply_style(clip, Style(preset(name), weight)))["hands"]
        / style_figures(clip)["hands"]
        for weight in (0.7, -0.35)
    )
    assert wider >= 1.2 > 0.95 >= narrower


@pytest.mark.parametrize("name", ["happy", "tired", "masculine"])
def test_unfinished_feet_stay_as_planted_as_they_were(name):
    clip = real_takes("cmu/walk/16_18*")[0]
    figures = yardstick().against_source(
        measured(apply_style(clip, preset(name), RAW)), [measured(clip)]
    )
    assert figures["slide_ratio"] <= 1.05


def test_weight_zero_is_the_source_and_a_negative_one_the_opposite():
    assert apply_style(WALK, Style(preset("sad"), 0)) is WALK
    forth, back = (moves(Style(preset("sad"), w))[:, BODY.head, 1].mean() for w in (0.7, -0.7))
    assert forth < -0.03 < 0.03 < back  # It walks towards -Y.


@pytest.mark.parametrize(
    ("part", "direction", "joint", "expected"),
    [
        ("left_hand", "forward", BODY.arms[0].end, (0, -1, 0)),
        ("hands", "outward", BODY.arms[1].end, (-1, 0, 0)),
        ("hips", "down", BODY.head, (0, 0, -1)),
        ("chest", "left", BODY.head, (1, 0, 0)),
        ("feet", "inward", BODY.legs[0].end, (-1, 0, 0)),
    ],
)
def test_parts_go_where_they_are_sent_whichever_way_the_body_faces(
    part, direction, joint, expected
):
    style, size = (
        one(part=part, direction=direction, amount=0.02),
        0.02 * Styler(WALK).analysis.anatomy.height,
    )
    assert np.allclose(
        moves(style)[:, joint].mean(axis=0), size * np.array(expected), atol=0.15 * size
    )
    turned = moves(style, move_root(WALK, np.array([4, 1, np.pi])))
    assert np.allclose(turned * [-1, -1, 1], moves(style), atol=1e-5)


@pytest.mark.parametrize("take", ["cmu/walk/16_18*", "cmu/run/16_36*", "bandai/elderly/walk_001*"])
def test_the_cycle_starts_as_the_left_foot_lands(take):
    clip = real_takes(take)[0]
    phase, planted = Styler(clip).places(True), foot_contacts(clip)
    assert np.diff(phase).min() >= 0
    middles = [
        np.angle(np.exp(2j * np.pi * phase[foot]).mean()) / (2 * np.pi) % 1 for foot in planted.T
    ]
    assert np.allclose(middles, [0.33, 0.83], atol=0.12)


def test_the_right_side_follows_half_a_cycle_later():
    style = one(part="hands", direction="up", shape="bump", amount=0.03, place=0.2, width=0.05)
    phase, lifts = Styler(WALK).places(True) % 1, moves(style)[:, [arm.end for arm in BODY.arms], 2]
    assert np.allclose(phase[lifts.argmax(axis=0)], [0.2, 0.7], atol=0.03)


def test_movement_rests_while_the_figure_stands():
    clip = next(clip for clip in samples()["walk"] if clip.name == "walk_start_stop")
    sway = np.abs(moves(one(part="chest", direction="left", shape="swing", amount=0.02), clip)).max(
        axis=(1, 2)
    )
    assert sway[-3:].max() < 1e-9 < 0.02 < sway.max()


def test_keyed_weights_limits_and_stacks():
    weights = np.linspace(-1, 2, len(WALK)).clip(0, 1)
    lowered = moves(Style(preset("tired"), weights))[:, BODY.head, 2]
    assert (abs(lowered[0]) < 1e-6, lowered[-1] < -0.05) == (True, True)
    arms = moves(Style(preset("happy"), limits=LimitSettings(only="arms")))
    assert np.abs(arms[:, [BODY.legs[0].end, BODY.hips]]).max() < 1e-6 < 0.05 < np.abs(arms).max()
    first = replace(preset("sad"), features=preset("sad").features[:2])
    assert np.array_equal(moves(Style(preset("sad"), limits=LimitSettings(top=2))), moves(first))
    assert np.allclose(moves([Style(preset("sad"), 0.3)] * 2), moves(Style(preset("sad"), 0.6)))


def test_a_widened_loop_closes():
    assert is_loop(apply_style(edit_clip(WALK, EditSettings(loop=True)), preset("energetic")), 0.3)


@pytest.mark.parametrize("in_place", [False, True])
def test_a_loop_still_closes_and_a_treadmill_stays(in_place):
    loop = edit_clip(WALK, EditSettings(loop=True, in_place=in_place))
    styled = apply_style(loop, preset("tired"))
    assert is_loop(styled, 0.3)
    assert np.linalg.norm(hip_centres(styled)[0] - hip_centres(loop)[0]) < 0.1
    gone = [np.linalg.norm(np.diff(hip_centres(clip)[[0, -1]], axis=0)) for clip in (loop, styled)]
    assert gone[1] == pytest.approx(gone[0] * (1 - 0.7 * 0.2), abs=0.03)


def test_stride_and_rhythm():
    short = apply_style(WALK, one(part="stride", amount=-0.4), StyleSettings(raw=True))
    assert np.ptp(hip_centres(short)[:, 1]) == pytest.approx(
        0.6 * np.ptp(hip_centres(WALK)[:, 1]), rel=0.02
    )
    assert slide(short) < slide(WALK) + 0.005
    limp = apply_style(WALK, one(part="rhythm", shape="swing", amount=0.4, place=0.3))
    left, right = foot_contacts(limp).mean(axis=0)
    assert left < right - 0.1


def test_a_creature_takes_features_on_its_bones_over_a_frame_range():
    tail = swaying_tail()
    style = one(
        bone="s2",
        channel="location_z",
        shape="bump",
        amount=0.1,
        place=0.5,
        width=0.1,
        repeat=False,
    )
    lift = moves(style, tail, span=(20, 60))[:, 2, 2]
    assert (lift.argmax(), lift.max(), abs(lift[90])) == pytest.approx((40, 0.1, 0))
    with pytest.warns(MotionLoomWarning, match="has no shoulders, hands, knees"):
        apply_style(tail, preset("happy"))


def test_a_bone_is_found_by_its_role_on_another_rig():
    style = one(
        bone="Nod",
        role="left_upper_arm",
        channel="euler_x",
        amount=0.3,
        axes=(1, 0, 0, 0),
        mirror=True,
    )
    other = standard_copy(WALK)
    on_source, on_copy = (
        moves(style, c)[:, [arm.end for arm in body_map(c.skeleton).arms]] for c in (WALK, other)
    )
    assert np.abs(on_source).max(axis=(0, 2)).min() > 0.02
    assert np.allclose(on_source, on_copy, atol=1e-3)


@pytest.mark.parametrize("frames", [1, 2, 5])
def test_a_few_frames_and_a_calibration_pose(frames):
    assert len(apply_style(WALK[:frames], preset("happy"), RAW)) == frames
    assert len(apply_style(WALK[:frames], preset("tired"))) >= frames
    posed = real_takes("cmu/styles/137_29*")[0]
    assert np.array_equal(apply_style(posed, preset("sad"), RAW).rotations[0], posed.rotations[0])
    assert len(apply_style(posed, preset("sad"), StyleSettings(keep_timing=True))) < len(posed)


@pytest.mark.parametrize(
    ("weight", "words"), [(9, "from -3 to 3"), (np.nan, "out of range"), ([1, 2], "2 weights")]
)
def test_bad_weights(weight, words):
    with pytest.raises(MotionLoomError, match=words):
        apply_style(WALK, Style(preset("sad"), weight))


@pytest.mark.parametrize("periodic", [False, True])
def test_the_fewest_gaussians_are_fitted(periodic):
    places, truth = np.linspace(0, 1, 120), [[0.8, 0.3, 0.09], [-0.5, 0.9, 0.05]]
    values = sum(
        Feature(part="stride", shape="bump", amount=a, place=p, width=w, repeat=periodic).values(
            places
        )
        for a, p, w in truth
    )
    offset, gaussians = fit_gaussians(places, values + 0.2 * periodic, 0.01, 8, periodic)
    assert offset == pytest.approx(0.2 * periodic, abs=0.01)
    assert np.allclose(gaussians, truth, atol=0.02)
