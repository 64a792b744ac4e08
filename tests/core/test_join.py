from dataclasses import replace

import numpy as np
import pytest
from ground_work import whole_body_figures
from helpers import real_takes, samples, swaying_tail
from joins import clip_changes, join_figures, join_spans
from loop_seams import off_axis
from motionloom.core import MotionLoomError
from motionloom.core.body.acceleration import mean_acceleration
from motionloom.core.body.contacts import foot_points
from motionloom.core.body.root_trajectory import hip_centres, move_root, root_trajectory
from motionloom.core.jobs import run
from motionloom.core.motion import EditSettings, body_map, edit_clip, world_positions
from motionloom.core.motion import quaternions as quat
from motionloom.core.performance import JoinSettings, join_clips
from motionloom.core.performance.join.joining import joining
from motionloom.core.performance.join.links import linking
from motionloom.core.playback.changes.sides import opening_side

WALK = samples()["walk"][0]
STAND = samples()["walk"][-1][:15]  # Before it sets off.


def take(pattern):
    return real_takes(pattern)[0]


def joined(clips, takes=(), **settings):
    return run(joining(clips, takes, JoinSettings(**settings)))


@pytest.mark.slow
@pytest.mark.parametrize(
    "patterns",
    [
        ("cmu/walk/16_15*", "cmu/run/16_35*", "cmu/walk/16_21*"),
        ("actions/walk-left*", "actions/run*"),
        ("actions/walk.bvh", "actions/bow*", "actions/kick*"),
    ],
)
def test_real_clips_play_whole_with_finished_joins(patterns):
    result = joined(clips := list(map(take, patterns)))
    assert max(clip_changes(result, clips)) < 0.01
    for figures in join_figures(result, clips):
        assert figures["slide_ratio"] <= 1
        assert figures["worst_ratio"] <= 1.5
        assert figures["hip_dip"] <= 3
    assert whole_body_figures(result.clip, clips)["hip_dip"] <= 3


def test_each_goes_on_from_the_place_and_heading_where_the_last_ends():
    first = move_root(WALK[:60], np.array([3.0, -2.0, 1.0]))
    result = join_clips([first, move_root(WALK[:50], np.array([-7.0, 0.0, 3.0]))])
    assert np.allclose(world_positions(result[:30]), world_positions(first[:30]))
    places = root_trajectory(result)
    assert np.ptp(places[:, 2]) < 0.2
    assert np.linalg.norm(np.diff(places[:, :2], axis=0), axis=1).max() * result.fps < 1.7


def test_another_rate_skeleton_and_floor_and_a_calibration_pose():
    first, second = take("cmu/turns/69_02*")[:100], take("bandai/normal/walk_002*")[:90]
    joins = joined(clips := [first, second, move_root(first, lift=0.3)])
    result = joins.clip
    assert (result.skeleton, result.fps) == (first.skeleton, first.fps)
    assert np.allclose(world_positions(result[:20]), world_positions(first[1:21]))
    assert np.ptp(foot_points(result)[..., 2].min(axis=(1, 2))) < 0.06
    assert all(each["worst_ratio"] <= 1.5 for each in join_figures(joins, clips))


def test_a_loop_made_in_place_travels_and_follows_itself_without_a_gap():
    loop = edit_clip(WALK[:45], EditSettings(loop=True, in_place=True))
    for clip in (loop, loop[:-1]):
        result = join_clips([clip] * 5)
        assert len(result) == 5 * (len(loop) - 1) + 1
        assert off_axis(result, -90) < 1
        way = np.linalg.norm(np.ptp(hip_centres(result), axis=0))
        assert way / result.seconds == pytest.approx(1.25, abs=0.1)


def test_clips_keyed_on_one_spot_keep_their_floor_and_direction():
    def at_origin(clip):
        return move_root(clip, np.r_[-hip_centres(clip)[0, :2], 0])

    walk = at_origin(edit_clip(WALK[:45], EditSettings(loop=True, in_place=True)))
    stand = at_origin(STAND)
    twisting = move_root(stand, np.outer(np.linspace(0, 0.4, len(stand)), [0, 0, 1]))
    hovering = move_root(stand, lift=0.3)
    result = joined([walk, twisting, hovering, walk, walk], raw=True)
    heights = hip_centres(result.clip)[result.starts, 2]
    assert heights[2] - heights[1] == pytest.approx(0.3, abs=0.005)
    assert off_axis(result.clip[result.starts[3] :], -90) < 2


def test_clips_that_nearly_meet_get_no_frames_between():
    stand = STAND
    rotations = stand.rotations.copy()
    rotations[:, stand.skeleton.names.index("LeftForeArm")] += 0.05
    bent = replace(stand, rotations=rotations / np.linalg.norm(rotations, axis=2, keepdims=True))
    result = join_clips([stand, bent[-1:], bent[::-1]])
    assert len(result) == 2 * len(stand) + 1
    assert np.linalg.norm(np.diff(world_positions(result), axis=0), axis=2).max() < 0.01


def test_an_action_that_travels_is_not_taken_for_a_gait_and_played_twice():
    jump = take("cmu/jump/16_09*")[60:]
    result = joined(clips := [take("cmu/walk/16_21*"), jump], raw=True)
    ((start, stop),) = join_spans(result, clips)
    assert not opening_side(run(linking([jump]))[0].opening).period
    assert np.ptp(hip_centres(result.clip[start:stop])[:, 2]) < 0.12


def test_a_take_that_was_cut_in_two_is_whole_again():
    whole = take("cmu/walk/16_21*")[5:]
    result = join_clips([whole[:150], move_root(whole[150:], np.array([2.0, 1.0, 2.0]))])
    assert np.abs(world_positions(result) - world_positions(whole)).max() < 0.03


def test_a_way_that_the_takes_hold_is_learned_from():
    clips = [take("dog/sit/*")[-90:], take("dog/walk/*")[:120]]
    made, learned = joined(clips), joined(clips, real_takes("dog/sit_walk_sit.bvh"))
    assert (made.captured, learned.captured) == (0, 1)
    assert max(clip_changes(learned, clips)) < 0.01
    ((start, stop),) = join_spans(learned, clips)
    ceiling = mean_acceleration(take("dog/sit_walk_sit.bvh")).max()
    assert mean_acceleration(learned.clip)[start - 5 : stop + 5].max() < ceiling


def test_creatures_single_poses_and_too_few_clips():
    tails = join_clips([swaying_tail(1.6), swaying_tail(2.2, 1.4, seed=2)])
    assert mean_acceleration(tails).max() < 1.2 * mean_acceleration(swaying_tail(2, 1.4)).max()
    pose = replace(samples()["run"][0][:1], fps=24)
    result = join_clips([WALK[:40], pose, WALK[:2]], settings=JoinSettings(raw=True))
    assert np.linalg.norm(np.diff(world_positions(result), axis=0), axis=2).max() < 0.2
    with pytest.raises(MotionLoomError, match="two clips or more"):
        join_clips([WALK])


def test_a_joint_half_a_turn_from_its_next_pose_does_not_flip():
    arm = body_map(WALK.skeleton).arms[0].upper
    rotations = STAND.rotations.copy()
    half_turn = quat.from_vector(np.array([np.pi, 0, 0]))
    rotations[:, arm] = quat.multiply(half_turn, quat.mean(WALK.rotations)[arm])
    result = joined([WALK[:60], replace(STAND, rotations=rotations)], raw=True).clip
    turns = quat.difference(result.rotations[1:, arm], result.rotations[:-1, arm])
    assert np.degrees(np.linalg.norm(turns, axis=1)).max() < 20


def test_a_rig_that_turns_its_root_and_turns_its_hips_back_does_not_squat():
    clips = [take("exporters/iclone_cc_base.bvh"), take("actions/bow*")[:40]]
    assert join_figures(joined(clips), clips)[0]["hip_dip"] <= 3


@pytest.mark.parametrize("frames", [12, 16, 20, 24])
def test_a_walk_shorter_than_a_cycle_stops_without_stepping_back(frames):
    result = join_clips([WALK[:frames], STAND])
    hips = hip_centres(result)[:, :2]
    onward = hips @ (hips[frames - 1] - hips[0]) / np.linalg.norm(hips[frames - 1] - hips[0])
    assert onward.max() - onward[-1] < 0.03
    speeds = np.linalg.norm(np.diff(foot_points(result)[..., :2], axis=0), axis=3) * result.fps
    assert speeds.min(axis=(1, 2))[frames:].mean() < 0.05  # One foot always stands.
