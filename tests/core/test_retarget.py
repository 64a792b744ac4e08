from dataclasses import replace

import numpy as np
import pytest
from helpers import limb_error, mocap, real_takes, retarget_misses, samples, slide, swaying_tail
from motionloom.core import MotionLoomError, MotionLoomWarning
from motionloom.core.body.body_map import named_parts
from motionloom.core.body.retarget.root_bone import with_root_motion
from motionloom.core.body.root_trajectory import hip_centres
from motionloom.core.body.travel import in_place
from motionloom.core.formats import read_body_map, read_bvh, with_body_map, write_body_map
from motionloom.core.graph import build_graph, describe_graph, generate, load_graph, save_graph
from motionloom.core.motion import (
    Clip,
    RetargetSettings,
    Skeleton,
    body_map,
    retarget,
    world_positions,
)
from motionloom.core.motion import quaternions as quat
from motionloom.core.motion.kinematics import to_local, world_pose

RAW = RetargetSettings(raw=True)
WALK = samples()["walk"][3]
FIGURE = WALK.skeleton
RIGS = [
    "assimp_boxing_toes",
    "axis_neuron",
    "cgspeed_daz",
    "cgspeed_motionbuilder",
    "cmu_10_01_variant",
    "cmu_amc2bvh",
    "fair1_dab",
    "iclone_cc_base",
    "makehuman_tpose",
    "makehuman_walk",
    "momask_template",
    "pybvh_bvh_test1",
    "pybvh_bvh_test3",
    "rokoko",
]
SOURCES = {"cmu/walk/16_17*": "cmu/walk/*", "bandai/normal/walk_002*": "bandai/normal/walk_*"}
# Hips, spine, chest, neck, head; then collar, arm, forearm, hand; then thigh, shin, foot, toe.
NAMINGS = {
    "mixamo": (
        "mixamorig:{} Hips Spine Spine2 Neck Head",
        "mixamorig:{Side}{} Shoulder Arm ForeArm Hand UpLeg Leg Foot ToeBase",
    ),
    "unreal": (
        "{} pelvis spine_01 spine_03 neck_01 head",
        "{}_{s} clavicle upperarm lowerarm hand thigh calf foot ball",
    ),
    "daz": (
        "{} hip abdomenLower chestUpper neckLower head",
        "{s}{} Collar ShldrBend ForearmBend Hand ThighBend Shin Foot Toe",
    ),
    "vrm": (
        "J_Bip_C_{} Hips Spine UpperChest Neck Head",
        "J_Bip_{S}_{} Shoulder UpperArm LowerArm Hand UpperLeg LowerLeg Foot ToeBase",
    ),
    "biped": (
        "Bip01_{} Pelvis Spine Spine2 Neck Head",
        "Bip01_{S}_{} Clavicle UpperArm Forearm Hand Thigh Calf Foot Toe0",
    ),
}


def with_other_axes(clip, turns):
    """The same motion on a skeleton whose joints have other axes, and so another rest pose."""
    old = clip.skeleton
    above = np.vstack([turns, quat.IDENTITY])[list(old.parents)]
    offsets, tips = (
        quat.rotate(quat.inverse(above), old.offsets),
        quat.rotate(quat.inverse(turns), old.tips),
    )
    skeleton = replace(old, offsets=offsets, tips=tips)
    rotations, places = world_pose(clip)
    return Clip(skeleton, *to_local(skeleton, quat.multiply(rotations, turns), places), clip.fps)


def degrees_apart(a, b):
    return np.degrees(np.linalg.norm(quat.difference(a, b), axis=-1))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::motionloom.core.MotionLoomWarning")
@pytest.mark.parametrize("rig", RIGS)
def test_real_walks_onto_real_skeletons(rig):
    target = read_bvh(mocap(f"exporters/{rig}.bvh")[0])
    for take, others in SOURCES.items():
        clip = real_takes(take)[0]
        assert limb_error(retarget(clip, target, RAW), clip) < 5
        assert retarget_misses(retarget(clip, target), others) == {}


@pytest.mark.filterwarnings("ignore::motionloom.core.MotionLoomWarning")
@pytest.mark.parametrize("rig", ["cmu_10_01_variant", "makehuman_walk", "momask_template"])
def test_a_jolt_in_a_short_take_does_not_grow_on_longer_bones(rig):
    target = real_takes(f"exporters/{rig}.bvh")[0]
    for take in ("69_02", "69_28", "69_31"):
        result = retarget(real_takes(f"cmu/turns/{take}*")[0], target)
        # Some turns are walked faster than the set's limit, and the speed is the take's.
        assert set(retarget_misses(result, "cmu/turns/*")) <= {"speed_ratio"}


@pytest.mark.parametrize("naming", NAMINGS)
def test_the_usual_names_are_understood(naming):
    (centre, *trunk), (sided, *limbs) = map(str.split, NAMINGS[naming])
    names = [centre.format(name) for name in trunk] + [
        sided.format(name, Side=side, S=side[0], s=side[0].lower())
        for limb in (limbs[:4], limbs[4:])
        for side in ("Left", "Right")
        for name in limb
    ]
    # With every bone of one length and a stub on one hand, only the names can tell.
    skeleton = Skeleton((*names, "prop"), (*FIGURE.parents, 8), np.ones((len(names) + 1, 3)))
    found, expected = body_map(skeleton), body_map(FIGURE)
    assert (found.legs, found.arms, found.head, found.toes) == (
        expected.legs,
        expected.arms,
        expected.head,
        expected.toes,
    )


def test_onto_its_own_skeleton_nothing_changes():
    assert np.abs(world_positions(retarget(WALK, FIGURE, RAW)) - world_positions(WALK)).max() < 0.02


def test_an_a_pose_lying_on_its_back_gets_no_twist():
    turns = np.tile(quat.IDENTITY, (len(FIGURE), 1))
    for arm, sign in zip(body_map(FIGURE).arms, (1, -1), strict=True):
        turns[FIGURE.subtree(arm.upper)] = quat.from_vector(np.array([0, -0.8 * sign, 0]))
    expected = with_other_axes(
        WALK, quat.multiply(turns, quat.from_vector(np.array([np.pi / 2, 0, 0])))
    )
    result = retarget(WALK, expected.skeleton, RAW)
    assert degrees_apart(world_pose(result)[0], world_pose(expected)[0]).max() < 8


def test_a_zero_pose_that_is_no_human_pose_gets_no_twist():
    quarters = np.random.default_rng(1).integers(0, 4, (2, len(FIGURE), 1)) * np.pi / 2
    turns = quat.multiply(
        quat.from_vector(quarters[0] * [1, 0, 0]), quat.from_vector(quarters[1] * [0, 1, 0])
    )
    result = retarget(with_other_axes(WALK, turns), FIGURE, RAW)
    assert degrees_apart(world_pose(result)[0], world_pose(WALK)[0]).mean(axis=0).max() < 15
    with pytest.raises(MotionLoomError, match=r"no standing human.*no motion"):
        retarget(WALK, with_other_axes(WALK, turns).skeleton)


def test_stride_scales_with_the_legs_and_feet_stay_planted():
    offsets = FIGURE.offsets.copy()
    for leg in body_map(FIGURE).legs:
        offsets[leg.middle] *= 0.4
        offsets[leg.end] *= 0.8
    dwarf = replace(FIGURE, offsets=offsets)
    result, share = retarget(WALK, dwarf), body_map(dwarf).size / body_map(FIGURE).size
    assert np.allclose(hip_centres(result)[:, :2], share * hip_centres(WALK)[:, :2], atol=0.01)
    assert slide(result) < 0.01 < slide(retarget(WALK, dwarf, RAW))


def test_a_walk_in_place_stays_in_place():
    assert np.ptp(hip_centres(retarget(in_place(WALK), FIGURE))[:, :2], axis=0).max() < 0.15


def test_twist_bones_share_the_turn_of_the_hand_and_fingers_follow():
    hand = FIGURE.names.index("LeftHand")
    names = (*FIGURE.names, "LeftForeArmTwist", "LeftHandIndex1", "LeftHandIndex2")
    offsets = np.vstack([FIGURE.offsets, 0.75 * FIGURE.offsets[hand], [[0.08, 0, 0], [0.03, 0, 0]]])
    skeleton = Skeleton(names, (*FIGURE.parents, hand - 1, hand, len(FIGURE) + 1), offsets)
    rotations = np.tile(quat.IDENTITY, (1, len(names), 1))
    rotations[0, hand], rotations[0, -2] = quat.from_vector(np.array([[1.2, 0, 0], [0, 0.7, 0]]))
    result = retarget(Clip(skeleton, rotations, offsets[None], 30), skeleton, RAW)
    assert np.allclose(
        quat.to_vector(result.rotations[0, -3:]), [[0.9, 0, 0], [0, 0.7, 0], [0, 0, 0]], atol=1e-6
    )


def test_the_root_can_carry_the_travel():
    result = retarget(WALK, real_takes("bandai/normal/walk_002*")[0])
    rooted = world_positions(with_root_motion(result))
    assert np.allclose(rooted[:, 1:], world_positions(result)[:, 1:])
    assert np.allclose(rooted[:, 0], rooted[:, 1] * [1, 1, 0], atol=0.1)
    with pytest.warns(MotionLoomWarning, match="no root bone"):
        with_root_motion(WALK)


def test_takes_of_other_skeletons_feed_one_graph(tmp_path):
    takes = real_takes("cmu/turns/69_0[12]*") + real_takes("bandai/elderly/walk_00[12]*")
    takes[0] = replace(takes[0], skeleton=with_body_map(takes[0].skeleton, {"head": "neck"}))
    save_graph(build_graph({"one": takes[:2], "other": takes[2:]}), tmp_path / "graph.npz")
    graph = load_graph(tmp_path / "graph.npz")
    assert "retargeted to 69_01" in describe_graph(graph)["takes"][-1]["notes"]
    assert graph.labels == ("one", "other")
    assert named_parts(generate(graph).skeleton)["head"] == "neck"


def test_rigs_that_would_come_out_twisted_are_refused():
    with pytest.raises(MotionLoomError, match="cannot find its left thigh, left shin"):
        retarget(WALK, swaying_tail())
    crossed = with_body_map(
        FIGURE,
        {"left_hand": "RightHand", "right_hand": "LeftHand"}
        | {
            f"{side}_{part}": other + bone
            for side, other in (("left", "Right"), ("right", "Left"))
            for part, bone in (("upper_arm", "Arm"), ("forearm", "ForeArm"))
        },
    )
    with pytest.raises(MotionLoomError, match="left arm is on the side of its right leg"):
        retarget(WALK, crossed)
    swapped = [
        name.replace("Left", "Was").replace("Right", "Left").replace("Was", "Right")
        for name in FIGURE.names
    ]
    with pytest.raises(MotionLoomError, match="left and right seem swapped"):
        retarget(WALK, replace(FIGURE, names=swapped))


def test_a_body_map_survives_odd_names_and_encodings(tmp_path):
    skeleton = replace(FIGURE, names=[f'é"\\{name}' for name in FIGURE.names])
    write_body_map(skeleton, path := tmp_path / "map.toml")
    path.write_bytes(path.read_text(encoding="utf-8").replace("\n", "\r\n").encode("utf-16"))
    assert read_body_map(path) == named_parts(skeleton)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ('format = 1\n[bones]\nleft_fot = "a"', "Did you mean 'left_foot'"),
        (
            'format = 1\n[bones]\nleft_foot = "LeftFot"',
            "no bone 'LeftFot' for left_foot. Did you mean 'LeftFoot'",
        ),
        ('format = 1\n[bones]\nleft_foot = "Head"', "are no limb"),
        ('format = 1\n[bones]\nhips = "Head"', "above both thighs"),
        ('format = 1\n[bones]\nhead = "LeftHand"', "outside the limbs"),
        ('format = 1\n[bones]\nleft_toe = "RightToeBase"', "below the left foot"),
        ("format = 1\n[bones]\nleft_foot = LeftFoot", "line 3"),
        ("format = 1\n[bones]\nleft_foot = 3", "in quotes"),
        ("format = 2\n[bones]", "Update Motion Loom"),
        ("name = 1", "no body map"),
    ],
)
def test_bad_body_maps(tmp_path, lines, words):
    (tmp_path / "map.toml").write_text(lines)
    with pytest.raises(MotionLoomError, match=words):
        with_body_map(FIGURE, read_body_map(tmp_path / "map.toml"))
