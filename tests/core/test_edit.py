import numpy as np
import pytest
from helpers import (
    finish_misses,
    measured,
    real_takes,
    samples,
    skating,
    slide,
    swaying_tail,
    yardstick,
)
from motionloom.core import MotionLoomError, MotionLoomWarning
from motionloom.core.body.acceleration import mean_acceleration
from motionloom.core.body.root_trajectory import hip_centres, move_root
from motionloom.core.motion import EditSettings, edit_clip, world_positions
from motionloom.core.motion.clip import concatenate

WALK = samples()["walk"][0]
WALKS = ["cmu/walk/16_15*", "cmu/walk/16_21*", "cmu/turns/69_02*", "bandai/normal/walk_002*"]


def edited(clip, **tools):
    return edit_clip(clip, EditSettings(**tools))


def three_times(loop):
    """As a game would play it: each time shifted by the travel of one."""
    shift = np.r_[np.diff(hip_centres(loop)[[0, -1], :2], axis=0)[0], 0]
    return concatenate([move_root(loop, times * shift)[:-1] for times in range(3)])


@pytest.mark.parametrize(
    "take", [*WALKS, "cmu/walk/16_13*", "cmu/run/16_35*", "bandai/active/walk_003*"]
)
def test_a_real_loop_played_three_times_is_finished(take):
    others = take.rpartition("/")[0] + ("/walk_*" if "bandai" in take else "/*")
    others = take if "turns" in take else others  # That set is largely turning on the spot.
    assert finish_misses(three_times(edited(real_takes(take)[0], loop=True)), others) == {}


@pytest.mark.parametrize("in_place", [False, True])
def test_a_loop_ends_as_it_starts(in_place):
    loop = edited(WALK, loop=True, in_place=in_place)
    travel = np.diff(world_positions(loop)[[0, -1]], axis=0)[0]
    assert np.allclose(travel, 0 if in_place else travel[0], atol=1e-6)
    assert mean_acceleration(three_times(loop)).max() < 1.15 * mean_acceleration(WALK).max()


def test_a_keyed_cycle_stays_whole_and_travels_evenly():
    loop = edited(WALK[:45], loop=True, in_place=True)
    assert np.array_equal(edited(loop, loop=True).rotations, loop.rotations)
    walked = edited(loop, travel=True, loop=True)
    assert len(walked) == len(loop)
    assert np.allclose(
        np.linalg.norm(np.diff(hip_centres(walked)[:, :2], axis=0), axis=1) * 30, 1.25, atol=0.2
    )


def test_loops_of_creatures_and_of_what_never_repeats():
    assert (len(edited(swaying_tail(), loop=True)) - 1) % 30 == 0
    with pytest.warns(MotionLoomWarning, match="seam may show"):
        edited(WALK[:18], loop=True)
    with pytest.raises(MotionLoomError, match="too short to loop"):
        edited(WALK[:5], loop=True)


@pytest.mark.parametrize("factor", [0.75, 1.3])
@pytest.mark.parametrize("take", WALKS)
def test_locking_cuts_the_slide_of_a_real_skate(take, factor):
    bad = skating(real_takes(take)[0][2:], factor)
    before, after = (
        yardstick().quality([measured(c)])["slide"] for c in (bad, edited(bad, lock_feet=True))
    )
    assert after < 0.2 * before


@pytest.mark.parametrize("take", [*WALKS, "cmu/walk/16_17*", "cmu/run/16_36*"])
def test_travel_comes_out_and_goes_back_in(take):
    clip = real_takes(take)[0][2:]
    still = edited(clip, in_place=True)
    assert np.ptp(hip_centres(still)[:, :2], axis=0).max() < 0.35
    way, restored = (
        hip_centres(c)[-1] - hip_centres(c)[0] for c in (clip, edited(still, travel=True))
    )
    assert np.linalg.norm(restored - way) < 0.12 * np.linalg.norm(way)


def test_locking_leaves_a_treadmill_running():
    still = edited(WALK, in_place=True)
    locked = edited(still, lock_feet=True)
    assert np.abs(world_positions(locked) - world_positions(still)).max() < 0.05
    assert slide(edited(locked, travel=True)) < 0.02


def test_tools_keep_a_calibration_frame_as_it_is():
    clip = real_takes("cmu/turns/69_02*")[0]
    result = edited(clip, lock_feet=True, in_place=True)
    assert len(result) == len(clip)
    assert np.array_equal(result.rotations[0], clip.rotations[0])


def test_tools_that_cannot_apply():
    with pytest.raises(MotionLoomError, match="no pair of legs"):
        edited(swaying_tail(), lock_feet=True)
    with pytest.raises(MotionLoomError, match="Choose one"):
        edited(WALK, in_place=True, travel=True)
    with pytest.warns(MotionLoomWarning, match="no travel to restore"):
        edited(WALK, travel=True)
