import numpy as np
import pytest
from helpers import finish_misses, real_takes, samples, slide, standard_copy, swaying_tail
from motionloom.core import MotionLoomError, MotionLoomWarning
from motionloom.core.align import BlendSettings, blend
from motionloom.core.body.root_trajectory import hip_centres, move_root, root_trajectory
from motionloom.core.motion import EditSettings, edit_clip, resample, world_positions

WALK, OTHER = samples()["walk"][:2]


def speeds(clip):
    return np.linalg.norm(np.diff(hip_centres(clip)[:, :2], axis=0), axis=1) * clip.fps


@pytest.mark.parametrize(
    "pair", ["walk/16_[12][51]*", "walk/16_[23]2*", "jump/16_0[12]*", "jump/16_0[36]*"]
)
def test_half_and_half_is_finished(pair):
    takes = real_takes(f"cmu/{pair}")
    takes = takes[1:3] if len(takes) > 2 else takes
    mixed = blend(takes)
    assert finish_misses(mixed, f"cmu/{pair}") == {}
    assert mixed.seconds > 0.85 * min(take.seconds for take in takes)


def test_speed_height_and_turning_lie_between():
    slow, fast = real_takes("cmu/walk/16_15*")[0], real_takes("cmu/walk/16_21*")[0]
    halfway = (speeds(slow).mean() + speeds(fast).mean()) / 2
    assert speeds(blend([slow, fast])).mean() == pytest.approx(halfway, rel=0.05)
    jumps = real_takes("cmu/jump/16_0[13]*")
    peaks = [hip_centres(clip)[:, 2].max() for clip in (*jumps, blend(jumps, [1, 3]))]
    assert peaks[2] == pytest.approx(0.25 * peaks[0] + 0.75 * peaks[1], abs=0.02)
    left, right = real_takes("cmu/walk/16_1[13]*")
    assert np.ptp(root_trajectory(blend([left, right]))[:, 2]) < 0.4 * np.ptp(
        root_trajectory(left)[:, 2]
    )


def test_keyed_weights_go_from_one_take_into_the_other():
    slow, fast = real_takes("cmu/walk/16_15*")[0], real_takes("cmu/walk/16_21*")[0]
    share = np.clip(np.linspace(-1, 2, 300), 0, 1)
    mixed = blend([slow, fast], np.c_[1 - share, share])
    assert speeds(mixed)[:70].mean() == pytest.approx(speeds(slow).mean(), rel=0.1)
    assert speeds(mixed)[-70:].mean() == pytest.approx(speeds(fast).mean(), rel=0.1)
    assert finish_misses(mixed, "cmu/walk/*") == {}


def test_keys_past_the_end_warn():
    with pytest.warns(MotionLoomWarning, match="ends before its last key"):
        blend([WALK, OTHER], np.linspace([1, 0], [0, 1], 999))


def test_the_average_of_many_unlike_jumps_still_jumps():
    assert np.ptp(hip_centres(blend(real_takes("cmu/jump/*")))[:, 2]) > 0.4


def test_one_take_comes_back_wherever_the_other_stands():
    away = move_root(WALK, np.array([3, -2, 2.5]))
    for clips, weights in (([WALK, OTHER], [2, 0]), ([WALK, away], None)):
        mixed = blend(clips, weights, BlendSettings(raw=True))
        assert np.abs(world_positions(mixed) - world_positions(WALK)).max() < 0.002


def test_other_rates_skeletons_creatures_and_treadmills():
    mixed = blend([WALK, resample(standard_copy(OTHER), 50)])
    assert (mixed.skeleton, mixed.fps, slide(mixed) < 0.02) == (WALK.skeleton, 30, True)
    tail = blend([swaying_tail(6, 1.0), swaying_tail(6, 1.2, seed=1)])
    assert np.ptp(tail.rotations[:, 3, 3]) == pytest.approx(0.4, abs=0.02)
    on_the_spot = [edit_clip(clip, EditSettings(in_place=True)) for clip in (WALK, OTHER)]
    assert np.ptp(hip_centres(blend(on_the_spot)), axis=0).max() < 0.15


@pytest.mark.parametrize(
    ("clips", "weights", "words"),
    [
        ([], None, "no takes"),
        ([WALK, OTHER], [1], "one for each"),
        ([WALK, OTHER], [1, -1], "negative"),
        ([WALK, OTHER], [1, np.nan], "no number"),
        ([WALK, OTHER], [0, 0], "All weights are 0"),
        ([WALK, OTHER[:3]], None, "too short"),
    ],
)
def test_bad_input_names_the_remedy(clips, weights, words):
    with pytest.raises(MotionLoomError, match=words):
        blend(clips, weights)
