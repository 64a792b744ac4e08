from dataclasses import replace

import numpy as np
import pytest
from helpers import real_takes, samples, swaying_tail
from motionloom.core.body.contacts import foot_contacts, foot_points
from motionloom.core.body.resampling import resample
from motionloom.core.errors import MotionLoomError
from motionloom.core.motion import body_map, world_positions
from motionloom.core.performance import ReduceSettings, reduce_keys
from scipy.interpolate import CubicHermiteSpline

WALK = samples()["walk"][0]


def played(reduction, clip, frames=None):
    """By SciPy's Hermite curves, from the keys alone."""
    curves = CubicHermiteSpline(reduction.keys, reduction.values, reduction.slopes)
    values = curves(np.arange(len(clip)) if frames is None else frames)
    rotations = values[..., 3:] / np.linalg.norm(values[..., 3:], axis=-1, keepdims=True)
    return replace(clip, rotations=rotations, translations=values[..., :3])


def worst(first, second):
    return np.linalg.norm(world_positions(first) - world_positions(second), axis=-1).max()


@pytest.mark.parametrize(
    ("pattern", "tolerance", "most"),
    [("cmu/walk/16_15*", 2, 6.5), ("cmu/walk/16_15*", 1, 10), ("dog/walk/007*", 2, 8)],
)
def test_few_keys_keep_a_real_take_within_the_tolerance(pattern, tolerance, most):
    clip = resample(real_takes(pattern)[0], 30)
    reduction = reduce_keys(clip, ReduceSettings(tolerance=tolerance))
    assert worst(played(reduction, clip), clip) <= reduction.error + 1e-5 <= tolerance / 100
    assert len(reduction.keys) / clip.seconds <= most


def test_the_curves_do_not_swing_between_the_frames():
    capture = real_takes("cmu/run/16_38*")[0]
    clip = replace(capture[::4], fps=30)
    between = np.arange(2, 4 * (len(clip) - 1), 4)
    assert worst(played(reduce_keys(clip), clip, between / 4), capture[between]) < 0.03


def test_planted_feet_stay_and_footfalls_get_keys_however_wide_the_tolerance():
    reduction = reduce_keys(WALK, ReduceSettings(tolerance=20))
    down = foot_contacts(WALK) > 0.5
    apart = np.linalg.norm(foot_points(played(reduction, WALK)) - foot_points(WALK), axis=-1)
    assert apart[down].max() < 0.01 < apart.max()
    falls = np.nonzero(down[1:] & ~down[:-1])[0] + 1
    assert len(falls) > 3
    assert np.abs(falls[:, None] - reduction.keys).min(axis=1).max() <= 1


def test_the_top_of_a_jump_gets_a_key():
    clip = resample(real_takes("cmu/jump/*")[0], 30)
    top = world_positions(clip)[:, body_map(clip.skeleton).hips, 2].argmax()
    assert np.abs(reduce_keys(clip, ReduceSettings(tolerance=20)).keys - top).min() <= 1


def test_exact_frames_keep_their_pose():
    reduction = reduce_keys(WALK, exact=[17, 18])
    frames = np.array([0, 17, 18, len(WALK) - 1])
    assert set(frames) <= set(reduction.keys)
    assert worst(played(reduction, WALK, frames), WALK[frames]) < 1e-6
    with pytest.raises(MotionLoomError, match="no frame -1"):
        reduce_keys(WALK, exact=[-1])


@pytest.mark.parametrize("frames", [1, 2, 3, 6, 60])
def test_any_creature_and_any_length(frames):
    clip = swaying_tail()[:frames]
    reduction = reduce_keys(clip)
    assert reduction.keys[[0, -1]].tolist() == [0, frames - 1]
    assert worst(reduction.clip, clip) <= 0.02


def test_a_still_pose_has_only_its_ends():
    assert reduce_keys(WALK[np.zeros(30, int)]).keys.tolist() == [0, 29]
