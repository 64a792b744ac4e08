import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from ground_work import skate_ratio, whole_body
from helpers import (
    measured,
    mocap,
    random_clip,
    real_takes,
    samples,
    slide,
    swaying_tail,
    yardstick,
)
from left_out import SETS, errors, filled, split, with_gaps
from many_legs import creature, toe_slide
from motionloom.core import MotionLoomError, MotionLoomWarning
from motionloom.core.arrays import runs, smoothstep
from motionloom.core.body.acceleration import acceleration_ceiling, mean_acceleration
from motionloom.core.body.contacts import foot_points
from motionloom.core.body.root_trajectory import hip_centres, move_root, root_trajectory
from motionloom.core.body.t_pose import rest_clip
from motionloom.core.jobs import run
from motionloom.core.motion import body_map, world_positions
from motionloom.core.motion import quaternions as quat
from motionloom.core.motion.clip import concatenate
from motionloom.core.motion.kinematics import with_world_pose, world_pose
from motionloom.core.motion.root_motion import transform_between
from motionloom.core.performance import InbetweenSettings, inbetween
from motionloom.core.playback.inbetween import fill
from motionloom.core.playback.inbetween.examples import building_examples
from motionloom.core.samples.conversation import sample_idle


def walks():
    return samples()["walk"]


def standing():
    return sample_idle()[:1]


def keyed(*keys):
    """From (frame, pose, x, y, degrees): a clip that holds each key, and the keys' frames."""
    poses = [
        move_root(
            pose, transform_between(root_trajectory(pose), np.array([x, y, np.radians(turn)]))
        )
        for _, pose, x, y, turn in keys
    ]
    frames = [key[0] for key in keys]
    return concatenate(poses)[np.searchsorted(frames, np.arange(frames[-1] + 1))], frames


def fill_keeping(clip, frames, takes=(), **settings):
    result = inbetween(clip, frames, takes, InbetweenSettings(**settings))
    assert len(result) == len(clip)
    assert np.abs(world_positions(result[frames]) - world_positions(clip[frames])).max() < 1e-6
    return result


def steps_of(clip):
    speeds = np.linalg.norm(np.diff(foot_points(clip)[..., :2], axis=0), axis=3).min(axis=2)
    return sum(len(runs(foot * clip.fps > 0.4)) for foot in speeds.T)


def apart(a, b):
    return np.linalg.norm(world_positions(a) - world_positions(b), axis=2).mean()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "limits"),
    [("cmu/walk", (0.3, 0.4)), ("cmu/turns", (0.4, 0.55)), ("cmu/salsa", (0.6, 0.9))],
)
def test_takes_that_were_left_out_are_filled_closely_and_finished(name, limits):
    examples, takes = split(name)
    captured = yardstick().quality([yardstick().read(path) for path in mocap(SETS[name])])
    middles = [take[max(len(take) // 2 - round(3 * take.fps), 0) :] for take in takes]
    for kept_frames, limit in zip((10, 1), limits, strict=True):
        cases = list(with_gaps([take[: round(6 * take.fps)] for take in middles], 1, kept_frames))
        results = [filled(*case, examples) for case in cases]
        worst_kept, ratio = errors(results, cases)
        assert worst_kept < 0.1
        assert ratio < limit
        assert whole_body().liveliness(measured(results[1]), [measured(cases[1][0])]) > 0.7
        made = yardstick().quality([measured(result, trim=False) for result in results])
        assert made["slide"] < captured["slide"]
    # Of single poses, since ten kept frames may hold a glitch of the capture.
    assert 0.4 < made["pop"] / captured["pop"] < 1.1
    assert made["pop_max"] < 1.5 * captured["pop"]


def test_no_obstacle_is_made_up_between_keys_on_the_floor():
    examples, (take,) = split("lafan/obstacles")
    truth, kept = next(with_gaps([take[:1200]], 1, 1))
    lowest = foot_points(filled(truth, kept, examples, raw=True))[..., 2].min(axis=(1, 2))
    assert lowest.min() > -0.08
    on_floor = lowest[kept] < 0.05
    between = lowest[:-1].reshape(len(on_floor) - 1, -1)[on_floor[1:] & on_floor[:-1]]
    assert len(between) > 5
    assert np.median(between, axis=1).max() < 0.1


@pytest.mark.parametrize("with_takes", [True, False])
def test_a_longer_way_takes_more_steps_and_the_feet_hold(with_takes):
    takes, counts = [*walks(), sample_idle()] * with_takes, []
    for metres, seconds in ((0.4, 1), (2, 3), (9, 10)):
        clip, frames = keyed((0, standing(), 0, 0, 0), (30 * seconds, standing(), metres, 0, 0))
        result = fill_keeping(clip, frames, takes)
        counts.append(steps_of(result))
        assert slide(result) < 0.05
        heights = foot_points(result)[..., 2].min(axis=2)
        heights -= heights[0].min()
        assert np.abs(heights.min(axis=1)).max() < 0.04
        assert heights.max() > 0.02
        assert mean_acceleration(result).max() < 2 * acceleration_ceiling(walks())
    assert 2 <= counts[0] <= counts[1] < counts[2]
    assert 11 <= counts[2] <= 24


def test_a_standing_key_starts_from_rest_and_a_repeated_one_holds():
    pose = standing()
    clip, frames = keyed((0, pose, 0, 0, 0), (50, pose, 1.5, 0, 0), (80, pose, 1.5, 0, 0))
    points = world_positions(fill_keeping(clip, frames, walks()))
    speeds = 30 * np.linalg.norm(np.diff(points, axis=0), axis=2).mean(axis=1)
    assert max(speeds[0], speeds[49]) < 0.3 < speeds[25] / 2
    assert speeds[50:].max() < 0.01


@pytest.mark.parametrize("frames", [1, 3, 8])
def test_short_gaps_follow_the_motion_around_them(frames):
    truth = walks()[0][:60]
    result = fill_keeping(truth, np.r_[:25, 25 + frames : 60], walks()[1:])
    assert apart(result[25 : 25 + frames], truth[25 : 25 + frames]) < 0.002 * (1 + frames)


@pytest.mark.parametrize("seconds", [1, 4])
def test_a_seed_gives_another_answer_and_always_the_same(seconds):
    examples, takes = split("cmu/turns")
    truth, kept = next(with_gaps([takes[1][: 24 * seconds + 2]], seconds, 1))
    first, second, third = (filled(truth, kept, examples, seed=seed) for seed in range(3))
    assert min(apart(first, second), apart(second, third)) > 0.005
    examples.filled.clear()
    assert apart(second, filled(truth, kept, examples, seed=1)) == 0


def test_after_moving_a_key_only_the_gaps_beside_it_are_drafted(monkeypatch):
    truth, kept = next(with_gaps([walks()[0][:81]], 19 / 30, 1))
    examples = run(building_examples(walks()[1:], truth))
    filled(truth, kept, examples)
    kept[[20, 22]] = False, True
    drafted, draft_of = [], fill.draft_of
    monkeypatch.setattr(fill, "draft_of", lambda *given: drafted.append(1) or draft_of(*given))
    again = filled(truth, kept, examples)
    assert len(drafted) == 2
    examples.filled.clear()
    assert apart(again, filled(truth, kept, examples)) == 0


def test_a_dog_and_a_crawl_keep_their_paws_and_hands_from_sliding():
    dog, other = real_takes("dog/walk/*")
    ground = real_takes("lafan/ground1_subject4.bvh")[0]
    for take, learned in ((dog, other), (ground[680:830], ground[300:650])):
        truth, kept = next(with_gaps([take], 1, 10))
        result = fill_keeping(truth, np.flatnonzero(kept), [learned])
        assert errors([result], [(truth, kept)])[1] < 0.9
        assert skate_ratio(result, [truth], whole_body().HANDS) < 1.5


def test_six_legs_step_with_takes_and_without():
    take = creature(seed=3)
    clip, frames = keyed((0, take[:1], 0, 0, 0), (60, take[:1], 0.7, 0, 0))
    assert toe_slide(fill_keeping(clip, frames, [creature()])) < 0.1
    pose = rest_clip(take.skeleton)
    clip, frames = keyed((0, pose, 0, 0, 0), (60, pose, 0.4, 0, 0))
    assert toe_slide(fill_keeping(clip, frames)) < 0.05


def test_a_creature_without_limbs_moves_as_its_takes_do():
    truth = swaying_tail(seed=2)[:56]
    frames = np.r_[:10, 46:56]
    learned, plain = (fill_keeping(truth, frames, takes) for takes in ([swaying_tail()], []))
    assert apart(learned, truth) < 0.1 * apart(plain, truth)


@pytest.mark.filterwarnings("ignore::motionloom.core.MotionLoomWarning")
@pytest.mark.parametrize("seed", range(6))
def test_any_skeleton_in_any_pose_keeps_its_keys(seed):
    clip = random_clip(seed, frames=40, roots=1 + seed % 2)
    takes = [clip[np.repeat([5, 6], 30)]] * (seed > 2)
    result = fill_keeping(clip, [0, 1, 2, 4, 8, 30, 39], takes)
    assert np.allclose(np.linalg.norm(result.rotations, axis=2), 1)
    assert np.isfinite(result.translations).all()


def test_a_joint_that_wheels_round_is_not_averaged_across_its_turn():
    def wheeling(take):
        rotations = take.rotations.copy()
        rotations[:, -1] = quat.about_z(2 * np.pi * np.arange(len(take)) / 30)
        return replace(take, rotations=rotations)

    truth = wheeling(swaying_tail())[7:63]
    result = fill_keeping(truth, np.r_[:10, 46:56], [wheeling(swaying_tail())], mirror=False)
    assert np.abs(quat.difference(result.rotations[:, -1], truth.rotations[:, -1])).max() < 0.2


def test_takes_that_are_retargeted_in_bulk_teach_as_finished_ones_do(monkeypatch):
    takes, rig = real_takes("cmu/walk/*.bvh")[:3], walks()[0]
    finished = run(building_examples(takes, rig))
    monkeypatch.setattr("motionloom.core.playback.inbetween.examples.FINISHED_SECONDS", 0)
    bulk = run(building_examples(takes, rig))
    assert 0 < apart(bulk.poses, finished.poses) < 0.02
    assert np.abs(bulk.foot_levels - finished.foot_levels).max() < 0.005
    assert np.abs(bulk.contacts - finished.contacts).mean() < 0.1


def lowest_foot(clip):
    heights = foot_points(clip)[..., 2].min(axis=2)
    return heights - heights[0].min()


def hips_of(clip):
    return root_trajectory(clip, smoothing=0.0)


@pytest.mark.parametrize("with_takes", [True, False])
@pytest.mark.parametrize(("height", "metres"), [(0.2, 0), (0.6, 0.5), (0.5, 2.5)])
def test_a_key_in_the_air_is_the_top_of_a_jump(with_takes, height, metres):
    pose = standing()
    air = move_root(with_feet_pointed(pose), lift=height)
    clip, frames = keyed((0, pose, 0, 0, 0), (75, air, metres, 0, 0), (150, pose, 2 * metres, 0, 0))
    result = fill_keeping(clip, frames, walks() * with_takes)
    feet, hips = lowest_foot(result).min(axis=1), hip_centres(result)
    ((start, stop),) = runs(feet > 0.05)
    assert (stop - start) / 30 == pytest.approx(2 * np.sqrt(2 * feet[75] / 9.81), abs=0.15)
    pull = np.diff(hips[start + 1 : stop - 1], 2, axis=0) * 30**2
    assert np.abs(pull - [0, 0, -9.81]).max() < 2
    assert max(hips[start - 15 : start, 2].min(), hips[stop:, 2].min()) < hips[0, 2] - 0.07
    assert feet.min() > -0.03
    assert steps_of(result[:start]) >= 2 * int(metres / 2)


def with_feet_pointed(pose):
    ankles = [leg.end for leg in body_map(pose.skeleton).legs]
    turns, places = world_pose(pose, ankles)
    across = quat.rotate(quat.about_z(hips_of(pose)[0, 2]), np.array([0, 0.5, 0]))
    return with_world_pose(pose, ankles, quat.multiply(quat.from_vector(across), turns), places)


def test_two_keys_in_the_air_share_an_arc_or_are_warned_of():
    pose = standing()
    air = move_root(with_feet_pointed(pose), lift=0.4)

    def jump(frames):
        keys = (0, pose, 0), (30, air, 0.3), (30 + frames, air, 0.7), (60 + frames, pose, 1)
        return fill_keeping(*keyed(*((*key, 0, 0) for key in keys)))

    heights = hip_centres(jump(12))[:, 2]
    assert heights[36] - heights[30] == pytest.approx(9.81 * 0.2**2 / 2, abs=0.02)
    with pytest.warns(MotionLoomWarning, match="In frames 31 to 91 the body stays above"):
        jump(60)
    with pytest.warns(MotionLoomWarning, match="In frames 1 to 5 .* faster than gravity"):
        fill_keeping(*keyed((0, pose, 0, 0, 0), (4, move_root(air, lift=1), 0, 0, 0)))


def test_a_low_key_far_off_is_walked_up_to():
    pose = standing()
    clip, frames = keyed((0, pose, 0, 0, 0), (90, move_root(pose, lift=0.3), 3, 0, 0))
    assert np.abs(np.diff(hip_centres(fill_keeping(clip, frames, walks()))[:, 2])).max() < 0.03


def with_leg_raised(pose, radians):
    """`pose` for each angle, with its left thigh swung forwards by it."""
    thigh, poses = [body_map(pose.skeleton).legs[0].upper], pose[np.zeros(len(radians), int)]
    turns, places = world_pose(poses, thigh)
    across = quat.rotate(quat.about_z(hips_of(pose)[0, 2]), np.array([0.0, -1, 0]))
    swings = quat.from_vector(np.outer(radians, across))[:, None]
    return with_world_pose(poses, thigh, quat.multiply(swings, turns), places)


@pytest.mark.parametrize("frames", [55, 150])
def test_a_kick_that_is_keyed_once_is_played_once(frames):
    kicks = with_leg_raised(
        standing(), 1.5 * np.sin(np.pi * (np.arange(170) % 34 / 24).clip(0, 1)) ** 2
    )
    pose = kicks[:1]
    clip, keep = keyed(
        (0, pose, 0, 0, 0), (frames, kicks[12:13], 0, 0, 0), (2 * frames, pose, 0, 0, 0)
    )
    ((start, stop),) = runs(lowest_foot(fill_keeping(clip, keep, [kicks])).max(axis=1) > 0.2)
    assert frames - 15 < start < frames < stop < frames + 15


@pytest.mark.parametrize(("with_takes", "metres", "frames"), [(0, 3, 45), (0, 3, 120), (1, 1, 240)])
def test_a_foot_that_a_key_has_in_the_air_comes_down_and_steps(with_takes, metres, frames):
    pose = with_leg_raised(standing(), np.array([0.7]))
    last = standing() if with_takes else pose
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The takes hold nothing like")
        keys = keyed((0, pose, 0, 0, 0), (frames, last, metres, 0, 0))
        result = fill_keeping(*keys, walks() * with_takes)
    feet = lowest_foot(result)
    assert max(stop - start for foot in feet.T for start, stop in runs(foot > 0.03)) < 25
    speeds = 30 * np.linalg.norm(np.diff(foot_points(result)[:, :, 1, :2], axis=0), axis=2)
    for foot in speeds.T:
        assert len(runs(foot < 0.05)) >= (2 if metres > 1 else 1)


@pytest.mark.parametrize("with_takes", [True, False])
@pytest.mark.parametrize(("metres", "degrees", "frames"), [(3, 0, 240), (0, 360, 90), (0, 270, 50)])
def test_the_body_stays_with_keyed_travel(with_takes, metres, degrees, frames):
    clip, keep = keyed((0, standing(), 0, 0, 0), (frames, standing(), metres, 0, degrees))
    travel = np.outer(smoothstep(np.linspace(0, 1, frames + 1)), [metres, 0, np.radians(degrees)])
    examples = run(building_examples([*walks(), sample_idle()] * with_takes, clip))
    kept = np.isin(np.arange(frames + 1), keep)
    result = run(fill.inbetweening(clip, kept, examples, InbetweenSettings(), travel=travel))
    assert np.abs(hips_of(result) - travel).max() < 0.3
    assert steps_of(result) >= 4
    assert slide(result) < 0.05


def test_the_frames_that_a_warning_asks_for_are_enough():
    def cross(frames):
        clip, keep = keyed((0, standing(), 0, 0, 0), (frames, standing(), 6, 0, 0))
        return fill_keeping(clip, keep, walks())

    with pytest.warns(MotionLoomWarning) as caught:
        cross(30)
    result = cross(int(re.search(r"Give it (\d+) frames", str(caught[0].message))[1]))
    assert lowest_foot(result).min(axis=1).max() < 0.04
    assert steps_of(result) >= 7
    assert slide(result) < 0.05


def upside_down():
    pose = standing()
    rotations, hips = pose.rotations.copy(), body_map(pose.skeleton).hips
    rotations[:, hips] = quat.multiply(quat.from_vector(np.array([2.8, 0, 0])), rotations[:, hips])
    return replace(pose, rotations=rotations)


@pytest.mark.filterwarnings("ignore:.*See Check and Mend")
@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ([(6, standing, 0)], "Only frame 7 is kept"),
        ([(0, standing, 0), (20, standing, 0), (21, standing, 1)], "leaps in frames 21 to 22"),
        ([(0, standing, 0), (30, upside_down, 0)], "nothing like the pose on frame 31"),
        ([(0, standing, 0), (30, standing, 10)], "In frames 1 to 31 .* 10.0 m to cover in 1 s"),
    ],
)
def test_what_cannot_be_done_well_is_kept_and_named(keys, warning):
    clip, frames = keyed(*((frame, pose(), x, 0, 0) for frame, pose, x in keys))
    with pytest.warns(MotionLoomWarning, match=warning):
        fill_keeping(clip, frames, walks())


@pytest.mark.parametrize("keep", [[], [-1, 5], [0, 70], [0.5, 9.0]])
def test_frames_that_the_clip_lacks_are_refused(keep):
    with pytest.raises(MotionLoomError, match="whole numbers from 0 to 69"):
        inbetween(walks()[0][:70], keep)
