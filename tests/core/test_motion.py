from dataclasses import replace

import numpy as np
import pytest
from helpers import mocap, random_clip, real_takes, samples, swaying_tail
from motionloom.core import MotionLoomError
from motionloom.core.body.glitches import clean_stretches, despike
from motionloom.core.body.root_trajectory import move_root, root_joints, root_trajectory
from motionloom.core.formats import read_bvh
from motionloom.core.motion import (
    Clip,
    Skeleton,
    body_map,
    calibration_frames,
    foot_contacts,
    mirror,
    resample,
    world_positions,
)
from motionloom.core.motion import quaternions as quat
from motionloom.core.motion.clip import concatenate
from motionloom.core.motion.kinematics import to_local, world_pose

WALK = samples()["walk"][0]


def with_t_pose(clip, frames=1):
    pose = replace(clip[:1], rotations=np.tile(quat.IDENTITY, (1, len(clip.skeleton), 1)))
    return concatenate([pose] * frames + [clip])


def test_a_clip_cannot_be_changed_even_through_the_array_it_was_made_from():
    rotations = WALK.rotations.copy()
    clip = replace(WALK, rotations=rotations)
    rotations[:] = 0
    assert np.array_equal(clip.rotations, WALK.rotations)
    with pytest.raises(ValueError, match="read-only"):
        clip.rotations[0] = 0


def test_a_clip_refuses_nan_with_its_frame():
    translations = WALK.translations.copy()
    translations[6, 2] = np.nan
    with pytest.raises(MotionLoomError, match="frame 7"):
        replace(WALK, translations=translations)


def test_a_skeleton_refuses_a_child_before_its_parent():
    with pytest.raises(MotionLoomError, match="parents first"):
        Skeleton(("a", "b"), (1, -1), np.zeros((2, 3)))


def test_world_and_local_poses_are_inverses_with_several_roots():
    clip = random_clip(1, roots=2)
    rotations, translations = to_local(clip.skeleton, *world_pose(clip))
    assert np.allclose(rotations, clip.rotations)
    assert np.allclose(translations, clip.translations)


def test_resampling_keeps_the_poses_and_their_times():
    faster = resample(WALK, 120)
    assert len(faster) == 4 * len(WALK) - 3
    assert np.allclose(world_positions(faster)[::4], world_positions(WALK))
    back = world_positions(resample(resample(WALK, 50), 30))
    assert np.abs(back - world_positions(WALK)[: len(back)]).max() < 0.005


def test_resampling_a_single_frame():
    assert np.allclose(resample(WALK[:1], 60).rotations, WALK.rotations[:1])


def test_resampling_does_not_blend_a_calibration_pose_into_the_motion():
    clip = resample(with_t_pose(WALK), 120)
    assert calibration_frames(clip) == 4
    assert np.allclose(world_positions(clip[4::4]), world_positions(WALK))


@pytest.mark.parametrize("frames", [0, 1, 20])
def test_calibration_poses_are_counted(frames):
    assert calibration_frames(with_t_pose(WALK, frames)) == frames


def test_starting_from_a_stand_is_no_calibration():
    standing = samples()["walk"][-1]
    assert calibration_frames(concatenate([standing[:1]] * 10 + [standing])) == 0


def test_real_calibration_poses():
    assert all(1 <= calibration_frames(take) <= 2 for take in real_takes("cmu/turns/*"))
    assert not any(calibration_frames(take) for take in real_takes("bandai/normal/*"))


def test_a_jump_in_the_middle_splits_a_take():
    shift = np.where(np.arange(len(WALK))[:, None] >= 90, [0.3, 0, 0], 0)
    (_, stop), (start, _) = clean_stretches(move_root(WALK, shift))
    assert 85 < stop <= 90 <= start < 95


def test_a_twitch_of_one_hand_is_smoothed_and_nothing_else():
    hand = WALK.skeleton.names.index("LeftHand")
    rotations = WALK.rotations.copy()
    rotations[50, hand] = quat.about_z(1.5)
    errors = np.abs(despike(replace(WALK, rotations=rotations)).rotations - WALK.rotations)
    assert errors[:, hand].max() < 0.2
    assert np.delete(errors, hand, axis=1).max() < 1e-9


@pytest.mark.parametrize(
    ("file", "leg", "arm"),
    [
        ("cmu/walk/16_11", "lfemur ltibia lfoot", "rhumerus rradius rwrist"),
        ("cmu/turns/69_01", "lThigh lShin lFoot", "rShldr rForeArm rHand"),
        ("bandai/normal/run_001", "UpperLeg_L LowerLeg_L Foot_L", "UpperArm_R LowerArm_R Hand_R"),
        ("exporters/cgspeed_motionbuilder", "LeftUpLeg LeftLeg LeftFoot", "RightArm"),
        ("exporters/cmu_10_01_variant", "LeftHip LeftKnee LeftAnkle", "RightShoulder RightElbow"),
        ("exporters/makehuman_walk", "UpLeg_L LoLeg_L Foot_L", "UpArm_R LoArm_R Hand_R"),
        ("exporters/iclone_cc_base", "CC_Base_L_Thigh CC_Base_L_Calf", "CC_Base_R_Upperarm"),
    ],
)
def test_body_map_of_real_skeletons(file, leg, arm):
    skeleton = read_bvh(mocap(f"{file}.bvh")[0]).skeleton
    body = body_map(skeleton)
    assert " ".join(skeleton.names[joint] for joint in body.legs[0]).startswith(leg)
    assert " ".join(skeleton.names[joint] for joint in body.arms[1]).startswith(arm)
    assert skeleton.names[body.head].lower().endswith("head")


def test_body_map_without_telling_names():
    named = body_map(WALK.skeleton)
    body = body_map(replace(WALK.skeleton, names=[f"b{i}" for i in range(len(WALK.skeleton))]))
    assert (body.legs, body.arms, body.head) == (named.legs, named.arms, named.head)
    assert body.twins == named.twins


def test_a_creature_has_no_limbs_and_no_contacts():
    assert body_map(swaying_tail().skeleton).legs is None
    assert not foot_contacts(swaying_tail()).any()


@pytest.mark.parametrize(
    "file",
    ["cmu/walk/16_17", "cmu/turns/69_20", "bandai/normal/walk-turn-left_001", "exporters/rokoko"],
)
def test_mirroring_reflects_every_joint_and_twice_gives_the_clip_back(file):
    clip = read_bvh(mocap(f"{file}.bvh")[0])
    once, twins = mirror(clip), list(body_map(clip.skeleton).twins)
    # Performers' left and right bones differ by up to a few centimetres.
    assert np.allclose(world_positions(once)[:, twins] * [-1, 1, 1], world_positions(clip), 0, 0.04)
    assert np.allclose(world_positions(mirror(once)), world_positions(clip), atol=1e-9)


def test_a_mirrored_left_turn_is_a_right_turn():
    left = next(take for take in samples()["walk"] if take.name == "walk_turn_left")
    turns = [
        np.ptp(t[:, 2]) * np.sign(t[-1, 2] - t[0, 2])
        for t in map(root_trajectory, (left, mirror(left)))
    ]
    assert turns == pytest.approx([np.pi, -np.pi], abs=0.2)


def test_a_walk_always_has_a_foot_down_and_a_run_does_not():
    walking, running = foot_contacts(WALK), foot_contacts(samples()["run"][0])
    assert walking.any(axis=1).all()
    assert np.allclose(walking.mean(axis=0), 0.65, atol=0.08)
    assert not running.all(axis=1).any()
    assert 0.1 < (~running.any(axis=1)).mean() < 0.5


def test_a_dummy_root_stays_where_it_is():
    clip = real_takes("bandai/normal/walk_*")[0]
    assert [clip.skeleton.names[joint] for joint in root_joints(clip)] == ["Hips"]
    assert np.array_equal(move_root(clip, np.ones(3)).translations[:, 0], clip.translations[:, 0])


def test_shapes_that_do_not_fit_are_refused():
    with pytest.raises(MotionLoomError, match="do not fit"):
        Clip(WALK.skeleton, WALK.rotations[:, 1:], WALK.translations, 30)
