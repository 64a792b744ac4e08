"""Two legs or four, from the skeleton alone."""

from dataclasses import replace

import numpy as np
import pytest
from creatures import FORE, quadruped, six_legged_walk
from helpers import real_takes, samples
from motionloom.core import MotionLoomError
from motionloom.core.body.body_map import missing_parts, named_parts, plan_of
from motionloom.core.body.t_pose import rest_clip
from motionloom.core.formats import read_body_map, with_body_map, write_body_map
from motionloom.core.formats.archive import Archive, pack_clip, unpack_clip
from motionloom.core.motion import body_map, mirror, world_positions

NAMINGS = [
    ("thigh.{} shin.{} foot.{} toe.{}", "front_thigh.{} front_shin.{} front_foot.{} front_toe.{}"),
    ("thigh.{} lower_leg.{} hind_foot.{} r_toe.{}", "upper_arm.{} forearm.{} forefoot.{} f_toe.{}"),
    (
        "{}_BackUpperLeg {}_BackLowerLeg {}_BackAnkle {}_BackPaw",
        "{}_FrontUpperLeg {}_FrontLowerLeg {}_FrontAnkle {}_FrontPaw",
    ),
    (
        "RearLeg1_{} RearLeg2_{} RearLeg3_{} RearPaw_{}",
        "ForeLeg1_{} ForeLeg2_{} ForeLeg3_{} Paw_{}",
    ),
    ("{}H_hip {}H_knee {}H_hock {}H_paw", "{}F_shoulder {}F_elbow {}F_wrist {}F_paw"),
    ("leg_B{}_1 leg_B{}_2 leg_B{}_3 leg_B{}_4", "leg_F{}_1 leg_F{}_2 leg_F{}_3 leg_F{}_4"),
]
WOLF = quadruped(*NAMINGS[0])


def dog():
    return real_takes("dog/trot/009a.bvh")[0]


def nameless(skeleton):
    return replace(skeleton, names=[f"j{joint}" for joint in range(len(skeleton))])


def limb_names(skeleton):
    body = body_map(skeleton)
    return [[skeleton.names[joint] for joint in limb] for limb in body.legs + body.arms]


def test_the_dog_has_four_legs_with_or_without_names():
    named, unnamed = body_map(dog().skeleton), body_map(nameless(dog().skeleton))
    assert named.four_legged
    for field in ("four_legged", "legs", "arms", "head", "hips", "twins"):
        assert getattr(unnamed, field) == getattr(named, field)


@pytest.mark.parametrize(
    "pattern",
    ["actions/run.bvh", "cmu/run/16_35.bvh", "exporters/iclone*", "exporters/*_walk*"],
)
def test_humans_have_two_with_or_without_names(pattern):
    skeleton = real_takes(pattern)[0].skeleton
    assert plan_of(skeleton) == "two_legs"
    assert not body_map(nameless(skeleton)).four_legged


@pytest.mark.parametrize(("hind", "fore"), NAMINGS)
def test_the_usual_names_of_an_animal_s_legs(hind, fore):
    skeleton = quadruped(hind, fore)
    assert body_map(skeleton).four_legged
    assert limb_names(skeleton) == [
        names.replace("{}", side).split()[:3] for names in (hind, fore) for side in "LR"
    ]
    assert skeleton.names[body_map(skeleton).head] == "skull"
    twins = list(body_map(skeleton).twins)
    assert np.allclose(skeleton.rest[twins] * [-1, 1, 1], skeleton.rest)


def test_wings_are_no_legs_and_six_legs_are_not_four():
    wings = ("wing1.{} wing2.{} wing3.{} wing4.{}", "spine", FORE[:, ::-1] * -2)
    assert limb_names(quadruped(*NAMINGS[0], extra=[wings])) == limb_names(WOLF)
    middle = ("mid_thigh.{} mid_shin.{} mid_foot.{} mid_toe.{}", "spine", FORE)
    assert not body_map(quadruped(*NAMINGS[0], extra=[middle])).four_legged
    assert plan_of(six_legged_walk().skeleton) == ""


def test_the_user_has_the_last_word(tmp_path):
    human = samples()["walk"][0].skeleton
    assert body_map(with_body_map(human, {"plan": "four_legs"})).four_legged
    write_body_map(dog().skeleton, path := tmp_path / "dog.toml")
    assert '"LeftHand"  # left fore foot' in path.read_text()
    assert read_body_map(path) == named_parts(dog().skeleton) | {"plan": "four_legs"}
    path.write_text(path.read_text().replace('plan = "four_legs"', 'plan = "Two Legs"'))
    assert not body_map(with_body_map(dog().skeleton, read_body_map(path))).four_legged
    with pytest.raises(MotionLoomError, match="Did you mean 'four_legs'"):
        with_body_map(human, {"plan": "four_leg"})
    beetle = with_body_map(six_legged_walk().skeleton, {"plan": "four_legs"})
    assert "left fore foot" in missing_parts(beetle)


def test_a_model_from_before_body_plans_keeps_the_limbs_that_it_was_measured_on():
    def reopened(skeleton, released):
        header, arrays = pack_clip(rest_clip(skeleton))
        header = {
            key: value for key, value in header.items() if key != "body_plans" or not released
        }
        return unpack_clip(Archive(header, arrays)).skeleton

    assert limb_names(reopened(WOLF, released=False)) == limb_names(WOLF)
    old = reopened(WOLF, released=True)
    assert named_parts(old)["left_thigh"] == "front_thigh.L"
    assert body_map(old).arms is None
    assert named_parts(reopened(old, released=False)) == named_parts(old)
    assert body_map(reopened(dog().skeleton, released=True)).four_legged


@pytest.mark.parametrize("pattern", ["dog/trot/009a.bvh", "dog/sit/025.bvh"])
@pytest.mark.parametrize("rename", [nameless, lambda skeleton: skeleton])
def test_the_mirrored_dog_is_its_reflection(pattern, rename):
    clip = real_takes(pattern)[0]
    clip = replace(clip, skeleton=rename(clip.skeleton))
    reflection = world_positions(clip)[:, list(body_map(clip.skeleton).twins)] * [-1, 1, 1]
    assert (
        np.abs(world_positions(mirror(clip)) - reflection).max()
        < 0.015 * body_map(clip.skeleton).size
    )
