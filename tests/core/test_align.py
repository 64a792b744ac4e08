import warnings
from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest
from helpers import (
    ALIGNED_PAIRS,
    measured,
    real_takes,
    samples,
    standard_copy,
    swaying_tail,
    yardstick,
)
from motionloom.core import MotionLoomError, MotionLoomWarning
from motionloom.core.align import AlignSettings, align, best_reference, find_warp
from motionloom.core.align.channels import shared_channels
from motionloom.core.align.cotw import Problem, best_boundaries, segment_scores
from motionloom.core.align.dtw import dtw_keys
from motionloom.core.align.reference import similarity
from motionloom.core.jobs import run
from motionloom.core.motion import body_map, resample, world_positions
from motionloom.core.motion.sampling import sample

WALK, OTHER = samples()["walk"][:2]


def cmu(number):
    return real_takes(f"cmu/*/16_{number:02}.bvh")[0]


def sync(clip, reference, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MotionLoomWarning)
        aligned = align(clip, reference, AlignSettings(**settings))
    return yardstick().sync(measured(aligned), measured(reference))


def wavy(frames, depth=0.3):
    share = np.linspace(0, 1, frames)
    return (share + depth * np.sin(2 * np.pi * share) / (2 * np.pi)) * (frames - 1)


@pytest.mark.slow
@pytest.mark.parametrize("overlap", [0, 0.8])
@pytest.mark.parametrize(("free_start", "free_end"), list(product([False, True], repeat=2)))
@pytest.mark.parametrize("seed", range(4))
def test_the_dynamic_programme_equals_brute_force(seed, free_start, free_end, overlap):
    rng, size, count, last = np.random.default_rng(seed), 4, 4, 13 + 2 * seed
    reference, clip = rng.normal(0, 0.4, (size * count + 1, 3)), rng.normal(0, 0.4, (last + 1, 3))
    problem = Problem(reference, clip, size, 2, free_start, free_end, 0.1, overlap)
    table = {
        (k, a, n): float(segment_scores(problem, k, np.array(a, float), np.array(a + n, float)))
        for k, a, n in product(range(count), range(last), range(2, 7))
    }
    tried = {}
    for first, stop, start in product(range(count), range(1, count + 1), range(last)):
        for lengths in product(range(2, 7), repeat=max(stop - first, 0)):
            places = np.cumsum([start, *lengths]).tolist()
            starts = (first == 0 and (free_start or not start)) or (
                overlap and free_start and start < size
            )
            ends = (stop == count and (free_end or places[-1] == last)) or (
                overlap and free_end and places[-1] > last - size
            )
            if lengths and starts and ends and places[-1] <= last:
                steps = zip(range(first, stop), places, lengths, strict=False)
                tried[first, *places] = sum(table[step] for step in steps)
    first, places, score = run(best_boundaries(problem))
    assert (first, *places) == max(tried, key=tried.get)
    assert score == pytest.approx(max(tried.values()))


def test_dtw_finds_held_frames():
    values = np.random.default_rng(0).normal(size=(9, 3))
    frames = [0, 1, 1, 1, 2, 3, 4, 4, 5, 6, 7, 8]
    assert run(dtw_keys(values, values[frames]))[:, 1].tolist() == frames


@pytest.mark.parametrize(
    "take", ["cmu/walk/16_18*", "cmu/run/16_36*", "cmu/jump/16_02*", "bandai/active/walk_003*"]
)
def test_a_known_warp_is_recovered(take):
    clip = real_takes(take)[0]
    frames = 0.05 * len(clip) + 0.9 * wavy(len(clip))
    assert np.abs(find_warp(clip, sample(clip, frames)).frames - frames).mean() < 1


@pytest.mark.slow
def test_real_pairs_come_into_step_without_stills():
    figures = [sync(cmu(a), cmu(b)) for a, b in ALIGNED_PAIRS]
    assert np.mean([row["correlation"] for row in figures]) >= 0.90
    assert max(row["stills"] for row in figures) == 0


@pytest.mark.slow
def test_between_styles_it_comes_close_to_dtw():
    walks = [
        real_takes(f"bandai/{s}/walk_004*")[0] for s in ("normal", "elderly", "active", "feminine")
    ]
    cotw, dtw = (
        np.mean([sync(*pair, method=method)["correlation"] for pair in permutations(walks, 2)])
        for method in ("cotw", "dtw")
    )
    assert cotw >= 0.95 * dtw


def test_the_warp_rises_smoothly_and_plays_only_the_clips_poses():
    clip, reference = cmu(33), cmu(34)
    warp = find_warp(clip, reference)
    speeds = np.diff(warp.frames)
    assert speeds.min() > 0
    assert np.abs(np.diff(speeds)).max() < 0.15 * np.ptp(speeds)
    whole = np.abs(warp.frames - warp.frames.round()) < 0.02
    captured = world_positions(clip)[warp.frames[whole].round().astype(int)]
    assert np.abs(world_positions(warp.apply(clip))[whole] - captured).max() < 0.002


@pytest.mark.filterwarnings("ignore:.*correlation of only")
def test_given_segment_and_slack_bound_the_speed():
    warp = find_warp(cmu(15), cmu(16), AlignSettings(segment=51, slack=5, pin_ends=True))
    lengths = np.diff(warp.keys[:, 1])
    assert (len(lengths), warp.segment, warp.slack, warp.keys[-1, 1]) == (10, 51, 5, 470)
    assert np.abs(lengths / lengths.mean() - 1).max() <= 5 / 51 + 1e-9


def test_evenness_trades_correlation_for_less_distortion():
    close, even = (find_warp(cmu(33), cmu(34), AlignSettings(evenness=v)) for v in (0, 3))
    assert close.after > even.after
    assert abs(close.distortion) > abs(even.distortion)


def test_focus_and_bones_follow_their_part():
    body, late = body_map(WALK.skeleton), 9
    arms = [joint for arm in body.arms for joint in WALK.skeleton.subtree(arm.upper)]
    rotations = WALK.rotations[20:70].copy()
    rotations[:, arms] = WALK.rotations[20 + late : 70 + late, arms]
    reference, clip = replace(WALK[20:70], rotations=rotations), WALK[10:88]
    legs, hands = (find_warp(clip, reference, AlignSettings(focus=f)) for f in ("legs", "arms"))
    chosen = find_warp(clip, reference, bones=["LeftArm"])
    assert np.abs(legs.frames - np.arange(10, 60)).mean() < 1
    for warp in (hands, chosen):
        assert np.abs(warp.frames - np.arange(10, 60) - late).mean() < 2


def test_rates_and_skeletons_may_differ():
    reference = real_takes("bandai/normal/walk_001*")[0][30:100]
    aligned = align(cmu(16), reference)
    assert (len(aligned), aligned.fps, aligned.skeleton) == (70, 30, cmu(16).skeleton)
    assert find_warp(cmu(16), reference).after > 0.8
    slow = resample(standard_copy(cmu(16)), 24)
    assert find_warp(slow, resample(slow, 50)).after > 0.99


def test_a_creature_and_a_take_at_a_quarter_of_the_tempo():
    assert find_warp(swaying_tail(8, 0.8), swaying_tail(4, 1.1, seed=2)).after > 0.98
    slow = sample(WALK, np.arange(0, len(WALK) - 1, 0.25))
    assert np.abs(find_warp(slow, WALK).frames / 4 - np.arange(len(WALK))).mean() < 0.5


def test_no_calibration_pose_is_played():
    clip, reference = real_takes("cmu/styles/*")[:2]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MotionLoomWarning)
        assert find_warp(clip[:100], reference[:100]).frames[0] >= 1


@pytest.mark.filterwarnings("ignore:.*correlation of only")
@pytest.mark.parametrize("method", ["cotw", "dtw", "uniform"])
def test_markers_of_one_name_meet(method):
    markers = ({"a": 30, "b": 55.5, "own": 3}, {"b": 60, "a": 25})
    frames = find_warp(WALK, OTHER, AlignSettings(method=method), markers=markers).frames
    assert np.allclose(frames[[25, 60]], [30, 55.5])
    assert np.diff(frames).min() >= 0


def test_a_marker_on_the_first_frame_pins_the_start():
    assert find_warp(WALK, OTHER, markers=({"go": 7}, {"go": 0})).frames[0] == 7


def test_the_best_reference_is_one_that_all_can_follow():
    clips = [cmu(1), cmu(16), cmu(58), cmu(47)]
    assert best_reference(clips[1:]) == 1
    index = similarity(shared_channels([cmu(1), cmu(16), cmu(16)[3:], cmu(16)[:-3]], "full"))
    assert index.argmin() == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"settings": AlignSettings(segment=500)}, r"segment from 2 to \d+"),
        ({"settings": AlignSettings(segment=10, slack=10)}, "slack from 1 to 9"),
        ({"bones": ["LeftArn"]}, "Did you mean 'LeftArm'"),
        ({"markers": ({"a": 9, "b": 30}, {"a": 30, "b": 9})}, "'b' and 'a' do not follow"),
        ({"markers": ({"a": 0}, {"a": 30})}, "no frames before 'a'"),
        ({"reference": OTHER[:1]}, "single pose"),
        ({"reference": swaying_tail()}, "too little in common"),
    ],
)
def test_bad_input_names_the_remedy(arguments, words):
    with pytest.raises(MotionLoomError, match=words):
        align(**{"clip": WALK, "reference": OTHER} | arguments)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["cotw", "dtw", "uniform"])
def test_odd_lengths_and_stillness_give_a_result(method):
    still = WALK[np.zeros(40, int)]
    takes = [WALK[:2], WALK[:3], WALK[:7], WALK[:15], still, WALK]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MotionLoomWarning)
        for clip, reference in product(takes, repeat=2):
            warp = find_warp(clip, reference, AlignSettings(method=method))
            assert np.isfinite([warp.before, warp.after, warp.distortion]).all()
            assert len(warp.apply(clip)) == len(reference)
            assert method == "dtw" or np.diff(warp.frames).min() > 0


def test_what_cannot_be_matched_warns():
    with pytest.warns(MotionLoomWarning, match=r"correlation of only 0\.\d\d"):
        align(cmu(16), cmu(3))
    with pytest.warns(MotionLoomWarning, match="nothing in focus moves"):
        align(WALK[np.zeros(90, int)], WALK)
    with pytest.warns(MotionLoomWarning) as caught:
        align(WALK[:12], WALK)
    assert "times slower" in str(caught[0].message)
