"""Two legs or four, from the skeleton alone."""

import pytest
from helpers import real_takes
from motionloom.core.motion import body_map


def test_the_dog_has_four_legs_though_its_rest_pose_is_no_pose():
    assert body_map(real_takes("dog/run/010b.bvh")[0].skeleton).four_legged


@pytest.mark.parametrize(
    "pattern",
    ["actions/run.bvh", "cmu/run/16_35.bvh", "exporters/iclone*", "exporters/makehuman_walk*"],
)
def test_humans_have_two(pattern):
    assert not any(body_map(take.skeleton).four_legged for take in real_takes(pattern))
