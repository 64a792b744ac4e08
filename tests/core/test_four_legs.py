"""Retargeting between four-legged bodies. The rigs are synthetic; the dog is captured."""

from dataclasses import replace

import numpy as np
import pytest
from creatures import paw_misses, quadruped, six_legged_walk
from helpers import real_takes, samples
from motionloom.core import MotionLoomError
from motionloom.core.motion import RetargetSettings, body_map, retarget, world_positions

WOLF = quadruped(
    "thigh.{} shin.{} foot.{} toe.{}", "front_thigh.{} front_shin.{} front_foot.{} front_toe.{}"
)
RAW = RetargetSettings(raw=True)


def dog(name):
    return real_takes(f"dog/{name}.bvh")[0]


def dachshund():
    offsets, body = WOLF.offsets.copy(), body_map(WOLF)
    offsets[[j for leg in body.legs + body.arms for j in WOLF.subtree(leg.middle)]] *= 0.5
    offsets[0, 2] -= 0.25
    return replace(WOLF, offsets=offsets)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["walk/007", "trot/009b", "run/010c", "sit_walk_sit"])
@pytest.mark.parametrize("rig", [WOLF, dachshund()], ids=["wolf", "dachshund"])
def test_all_four_paws_reach_the_floor_and_hold(name, rig):
    assert paw_misses(retarget(dog(name), rig), dog(name)) == {}


def test_each_joint_of_a_leg_bends_its_own_way():
    result = retarget(dog("trot/009a"), WOLF)
    body, points = body_map(WOLF), world_positions(result)
    left = points[:, body.legs[0].upper] - points[:, body.legs[1].upper]

    def bend(*joints):
        upper, lower = np.diff(points[:, list(joints)], axis=1).swapaxes(0, 1)
        return (np.cross(upper, lower) * left).sum(axis=1)

    for hind, fore, toe in zip(body.legs, body.arms, body.toes, strict=True):
        assert bend(*hind).min() > 0
        assert bend(hind.middle, hind.end, toe).max() < 0
        assert bend(*fore).max() < 0


def test_on_its_own_skeleton_the_dog_moves_as_captured():
    clip = dog("run/010b")
    gaps = world_positions(retarget(clip, clip, RAW)) - world_positions(clip)
    assert np.linalg.norm(gaps, axis=2).mean() < 0.005


def test_paw_tips_that_an_importer_made_too_long_are_cut_to_the_floor():
    clip = dog("walk/007")
    imported = replace(clip, skeleton=replace(clip.skeleton, tips=2 * clip.skeleton.tips))
    assert paw_misses(retarget(imported, WOLF), clip) == {}


def test_head_and_tail_go_as_the_dog_s_do():
    clip = dog("sit_walk_sit")
    theirs, ours = (world_positions(take) for take in (clip, retarget(clip, WOLF)))

    def heights(points, skeleton, start, end):
        return np.diff(points[:, [skeleton.names.index(n) for n in (start, end)], 2])[:, 0]

    walking = theirs[:, 0, 2] > 0.4
    for source, target, frames in (
        (("Neck", "Head"), ("neck", "skull"), slice(None)),
        (("Tail", "Tail1"), ("tail1", "tail2"), walking),
    ):
        rises = heights(theirs, clip.skeleton, *source), heights(ours, WOLF, *target)
        assert np.corrcoef(rises[0][frames], rises[1][frames])[0, 1] > 0.9
    assert ours[..., 2].min() > 0


def test_another_body_plan_is_refused():
    human = samples()["walk"][0]
    for clip, rig in ((human, WOLF), (dog("run/010b"), human), (six_legged_walk(), WOLF)):
        with pytest.raises(MotionLoomError, match=r"is four-legged and .* is not"):
            retarget(clip, rig)


def test_a_rig_whose_rest_pose_is_no_pose_needs_an_action():
    with pytest.raises(MotionLoomError, match="does not stand on four legs"):
        retarget(dog("run/010b"), dog("run/010b").skeleton)


@pytest.mark.parametrize("frames", [1, 2, 5])
def test_a_pose_or_a_few_frames(frames):
    result = retarget(dog("stand/001")[:frames], WOLF)
    paws = [WOLF.names.index(f"{leg}toe.L") for leg in ("", "front_")]
    assert len(result) == frames
    assert np.abs(world_positions(result, paws)[..., 2] - WOLF.rest[paws, 2]).max() < 0.02
