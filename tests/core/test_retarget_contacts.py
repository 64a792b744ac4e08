from dataclasses import replace

import numpy as np
import pytest
from ground_work import takes_of
from helpers import limb_error, real_takes, retarget_misses, samples
from kept_contacts import arm_points, arm_pop_ratio, gap_errors, ground_misses
from motionloom.core import MotionLoomWarning
from motionloom.core.body.contacts import detect_contacts
from motionloom.core.body.limbs import point_positions
from motionloom.core.body.retarget.body_shape import Skin
from motionloom.core.body.retarget.retargeting import retargeting
from motionloom.core.body.root_trajectory import move_root
from motionloom.core.body.t_pose import t_pose_of
from motionloom.core.jobs import run
from motionloom.core.motion import RetargetSettings, body_map, retarget, world_positions
from motionloom.core.motion import quaternions as quat
from motionloom.core.motion.kinematics import world_pose

RAW = RetargetSettings(raw=True)
CRAWLS = ["crawl", "belly crawl"]


def take(pattern):
    return real_takes(pattern)[0]


def t_pose(clip):
    return t_pose_of(clip, detect_contacts(clip))


def with_other_arms(skeleton, arms, shoulders):
    """With arms this many times as long, and shoulders this many times as far out."""
    offsets = skeleton.offsets.copy()
    for arm in body_map(skeleton).arms:
        offsets[[arm.middle, arm.end]] *= arms
        offsets[arm.upper] *= shoulders
    return replace(skeleton, offsets=offsets)


@pytest.mark.parametrize("name", [*CRAWLS, "ground work"])
def test_ground_work_shows_the_t_pose_that_standing_does(name):
    clip = takes_of(name)[0]
    body, lying, standing = body_map(clip.skeleton), t_pose(clip), t_pose(take("lafan/ground2*"))
    apart = quat.difference(lying.world_rotations, standing.world_rotations)
    degrees = np.degrees(np.linalg.norm(apart, axis=1))
    assert degrees[[body.hips, *body.spine, body.head, *(arm.end for arm in body.arms)]].max() < 1
    assert degrees.max() < 25  # A limb's roll is read from its hinge, in each take anew.
    assert lying.ankle_height == pytest.approx(standing.ankle_height, abs=0.02)


def test_a_crawl_can_show_how_a_rig_stands():
    result = retarget(take("cmu/walk/16_17*"), takes_of("crawl")[0])
    assert retarget_misses(result, "cmu/walk/*") == {}
    assert 0 < np.median(point_positions(result)[..., 2].min(axis=1)) < 0.03


@pytest.mark.parametrize("rig", ["cmu/walk/16_17*", "cmu/turns/69_01*"])
@pytest.mark.parametrize("name", CRAWLS)
def test_crawls_reach_the_floor_and_hold(name, rig):
    assert ground_misses(retarget(takes_of(name)[0], take(rig)), takes_of(name)[0]) == {}


def test_a_crawl_on_a_raised_floor_comes_down_and_raw_limbs_point_as_captured():
    crawl, rig = takes_of("crawl")[0][:150], take("cmu/walk/16_17*")
    result = retarget(move_root(crawl, lift=1.0), rig, RAW)
    assert limb_error(result, crawl) < 0.01
    assert abs(np.median(point_positions(result)[..., 2].min(axis=1))) < 0.04


@pytest.mark.filterwarnings("ignore:.*wrist sinks")  # Under four frames, no contact is locked.
@pytest.mark.parametrize("frames", [1, 2, 5])
def test_a_few_frames_of_a_crawl_lie_on_the_floor(frames):
    result = retarget(takes_of("crawl")[0][:frames], take("cmu/walk/16_17*"))
    assert abs(point_positions(result)[..., 2].min()) < 0.06


def test_hands_that_meet_do_so_under_broad_shoulders():
    punch = take("actions/punch.bvh")
    rig = with_other_arms(take("cmu/turns/69_01*").skeleton, 0.85, 2.5)
    result, raw = retarget(punch, rig), retarget(punch, rig, RAW)
    assert max(gap_errors(result, punch)) < 2 < 15 < min(gap_errors(raw, punch))
    assert arm_pop_ratio(result, punch) < 1.2
    assert limb_error(raw, punch) < 0.01


@pytest.mark.parametrize(
    ("pattern", "frame", "side", "joint"),
    [
        ("cmu/styles/137_32*", 641, 0, "lThigh"),
        ("cmu/styles/137_28*", 482, 0, "abdomen"),
        ("cmu/styles/91_20*", 393, 0, "chest"),
        ("cmu/long/86_09*", 349, 1, "head"),
    ],
)
def test_a_hand_stays_on_the_body_when_the_arms_are_longer(pattern, frame, side, joint):
    whole = take(pattern)
    clip, rig = whole[frame - 24 : frame + 24], with_other_arms(whole.skeleton, 1.35, 1.5)

    def on_body(clip):
        rotations, positions = world_pose(clip, [clip.skeleton.names.index(joint)])
        wrist = arm_points(clip)[24, side, 2]
        return quat.rotate(quat.inverse(rotations[24, 0]), wrist - positions[24, 0])

    kept, raw = (
        np.linalg.norm(on_body(retarget(clip, rig, s)) - on_body(clip)) for s in (None, RAW)
    )
    assert kept < min(0.05, raw / 2)


def test_hands_that_only_pass_each_other_are_left_alone():
    walk = take("cmu/turns/69_18*")[1:]
    rig = with_other_arms(walk.skeleton, 1, 2)
    finished, raw = (arm_points(retarget(walk, rig, settings)) for settings in (None, RAW))
    swings = [points[:, :, 2] - points[:, :, 0] for points in (finished, raw)]
    assert np.median(np.linalg.norm(swings[0] - swings[1], axis=-1)) < 0.005


def barrel(skeleton, radius):
    """A made-up skin: rings around the trunk."""
    body, angles = body_map(skeleton), np.linspace(0, 2 * np.pi, 24, endpoint=False)
    ring = radius * np.c_[np.cos(angles), np.sin(angles), 0 * angles]
    joints = [body.hips, *body.spine[:-1]]
    return Skin(np.repeat(joints, len(ring)), np.tile(ring, (len(joints), 1)))


def test_arms_swing_clear_of_a_stout_skin():
    walk = samples()["walk"][3]

    def nearest(clip):
        spine = world_positions(clip, body_map(clip.skeleton).spine[:1])[:, :, None]
        return np.linalg.norm((arm_points(clip)[:, :, 1:] - spine)[..., :2], axis=-1).min()

    stout = run(retargeting(walk, walk.skeleton, skin=barrel(walk.skeleton, 0.3)))
    assert nearest(retarget(walk, walk.skeleton)) < 0.25 < 0.28 < nearest(stout)


def test_arms_that_cannot_leave_the_body_are_reported():
    walk = samples()["walk"][3]
    with pytest.warns(MotionLoomWarning, match=r"a hand is in the body in \d+.*at frame \d+"):
        run(retargeting(walk, walk.skeleton, skin=barrel(walk.skeleton, 1.5)))
