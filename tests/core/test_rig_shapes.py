"""What retargeting makes of a character's skeleton without Blender."""

import numpy as np
import pytest
from helpers import real_takes, samples
from motionloom.core.body.body_map import named_parts
from motionloom.core.body.retarget.retargeting import retarget
from motionloom.core.body.rigs.fingers import with_finger_pose
from motionloom.core.body.rigs.loose_limbs import rehung, with_limbs_attached
from motionloom.core.body.t_pose import rest_clip
from motionloom.core.formats.archive import Archive, pack_clip, unpack_clip
from motionloom.core.motion import Skeleton, body_map, world_positions


def figure(arm=("collar", "upper_arm", "forearm", "hand"), foot_parent=None, toe_tip=(0, -0.07, 0)):
    rows = {
        "root": (None, (0, 0, 0)),
        "hips": ("root", (0, 0, 0.95)),
        "chest": ("hips", (0, 0, 1.3)),
    }
    rows["head"] = "chest", (0, 0, 1.55)
    for side, x in (("L", 1), ("R", -1)):
        reach = [0.04, *np.linspace(0.18, 0.72, len(arm) - 1)]
        leg = [(0, 0.9), (-0.02, 0.5), (0, 0.08), (-0.12, 0.02)]
        for parent, parts, points in (
            ("chest", (*arm, "index1", "index2"), [(x * r, 0, 1.4) for r in (*reach, 0.81, 0.85)]),
            ("hips", ("thigh", "shin", "foot", "toe"), [(x * 0.1, y, z) for y, z in leg]),
        ):
            for part, point in zip(parts, points, strict=True):
                rows[f"{part}.{side}"] = (foot_parent if part == "foot" else None) or parent, point
                parent = f"{part}.{side}"
    names = list(rows)
    parents = [names.index(parent) if parent else -1 for parent, _ in rows.values()]
    places = np.array([point for _, point in rows.values()] + [(0, 0, 0)], float)
    tips = np.outer([name.startswith("toe") for name in names], toe_tip)
    return Skeleton(names, parents, places[:-1] - places[parents], tips)


@pytest.mark.parametrize(
    ("arm", "old", "new"),
    [
        (("shoulder", "arm_stretch", "forearm_stretch", "hand"), "shoulder", "arm_stretch"),
        (("肩", "腕", "腕捩", "ひじ", "手捩", "手首"), None, "腕"),
        (("collar", "a", "a_twist", "b", "b_twist", "hand"), "b", "a"),
    ],
)
def test_an_older_model_keeps_the_limbs_that_it_was_measured_on(arm, old, new):
    def upper_arm(skeleton):
        return named_parts(skeleton).get("left_upper_arm", "")[:-2] or None

    header, arrays = pack_clip(rest_clip(figure(arm)))
    assert upper_arm(unpack_clip(Archive(header, arrays)).skeleton) == new
    del header["limb_rules"]
    older = unpack_clip(Archive(header, arrays))
    assert upper_arm(older.skeleton) == upper_arm(unpack_clip(pack_clip(older)).skeleton) == old


@pytest.mark.parametrize("traits", [{"foot_parent": "root"}, {"toe_tip": (0, 0, 0.08)}])
def test_odd_feet_walk_as_plain_ones(traits):
    walk, skeleton = samples()["walk"][0][:60], figure(**traits)
    plain, odd = retarget(walk, figure()), retarget(walk, skeleton)
    assert odd.skeleton is skeleton
    assert np.abs(world_positions(odd) - world_positions(plain)).max() < 0.01


@pytest.mark.parametrize("foot_parent", [None, "root"])
def test_a_pole_called_knee_is_no_shin(foot_parent):
    plain = figure(foot_parent=foot_parent)
    poles = np.array([(x, -0.5, 0.5) for x in (0.1, -0.1)])
    skeleton = Skeleton(
        (*plain.names, "knee.L", "knee.R"), (*plain.parents, 0, 0), np.r_[plain.offsets, poles]
    )
    assert named_parts(with_limbs_attached(skeleton))["left_shin"] == "shin.L"


def test_a_take_with_feet_under_the_root_is_retargeted():
    plain = retarget(samples()["walk"][0][:60], figure())
    back = retarget(rehung(plain, figure(foot_parent="root")), figure())
    assert np.abs(world_positions(back) - world_positions(retarget(plain, figure()))).max() < 1e-6


def test_a_hand_that_bears_weight_opens():
    crawl = retarget(real_takes("lafan/ground1*")[0][300:900], figure())
    fist = with_finger_pose(crawl, "fist")
    knuckle, wrist = crawl.skeleton.names.index("index1.L"), body_map(crawl.skeleton).arms[0].end
    heights = world_positions(crawl, [wrist])[:, 0, 2]
    assert (heights < 0.08).any()
    assert np.median(np.abs(fist.rotations[heights < 0.08, knuckle, 0])) > 0.99
    standing = with_finger_pose(rest_clip(figure()), "fist")
    assert standing.rotations[0, knuckle, 0] < 0.8
