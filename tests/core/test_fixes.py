from dataclasses import replace

import numpy as np
import pytest
from fixing import beside, crouch_and_lift, gaps, hips_moved, jolts, planted_shift
from ground_work import takes_of, whole_body_misses
from helpers import finish_misses, real_graph, real_takes, samples, swaying_tail
from many_legs import creature, toe_tips
from motionloom.core import MotionLoomError, MotionLoomWarning
from motionloom.core.body.body_map import body_map
from motionloom.core.body.contacts import foot_contacts
from motionloom.core.body.loop_seam import seam_of
from motionloom.core.body.resampling import resample
from motionloom.core.body.root_trajectory import move_root, root_trajectory
from motionloom.core.graph import GenerateSettings, generate
from motionloom.core.motion import quaternions as quat
from motionloom.core.motion.kinematics import with_world_pose, world_pose, world_positions
from motionloom.core.performance import (
    LookAt,
    Performance,
    Pin,
    PoseFix,
    Stay,
    fix_clip,
    perform_shot,
    prepare_repertoire,
)
from motionloom.core.performance.fixes.fixer import Fixer
from motionloom.core.performance.fixes.reaching import posed_by_drag

WALK = samples()["walk"][0]
MIDDLE, BODY = len(WALK) // 2, body_map(WALK.skeleton)
HAND, ANKLE = BODY.arms[1].end, BODY.legs[0].end
STANDING = WALK[np.full(120, foot_contacts(WALK).all(axis=1).argmax())]
EXACT = 1e-5


def fixed(clip, *fixes):
    return fix_clip(clip, fixes, first_frame=0)


def turned(pose, joint, vector):
    turns, places = world_pose(pose, [joint])
    turn = quat.from_vector(np.array(vector, float))
    return with_world_pose(pose, [joint], quat.multiply(turn, turns), places)


def head_turn(clip, frame, angle=0.6, **details):
    base = clip[frame : frame + 1]
    pose = turned(base, body_map(clip.skeleton).head, [0, 0, angle])
    return PoseFix(frame=frame, pose=pose, base=base, **details)


def path_of(clip, joint):
    return world_positions(clip, [joint])[:, 0]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_crouch_with_a_raised_hand_is_exact_and_within_the_finish_limits(seed):
    walk = generate(real_graph("cmu/walk/*.bvh"), GenerateSettings(seconds=8, seed=seed))
    frame = len(walk) // 2
    fix = crouch_and_lift(walk, frame)
    result = Fixer(walk, 0).apply([fix])
    first, last = result.ranges[0]
    assert gaps(result.clip[frame : frame + 1], fix.pose).max() < EXACT
    outside = np.r_[: first + 1, last : len(walk)]
    np.testing.assert_array_equal(result.clip.rotations[outside], walk.rotations[outside])
    assert planted_shift(result.clip, walk) < 0.002
    assert not finish_misses(result.clip, "cmu/walk/*.bvh")
    assert set(whole_body_misses(result.clip, real_takes("cmu/walk/*.bvh"))) <= {"hip_dip"}


def test_hips_that_are_lowered_in_fk_leave_the_feet_on_the_floor():
    base = WALK[MIDDLE : MIDDLE + 1]
    fix = PoseFix(frame=MIDDLE, pose=hips_moved(base, [0, 0, -0.15]), base=base)
    result = fixed(WALK, fix)
    assert gaps(result, WALK, [BODY.hips, HAND])[MIDDLE] == pytest.approx(0.15)
    assert planted_shift(result, WALK) < 0.002
    with pytest.warns(MotionLoomWarning, match=r"Fix 1 \(pose\): .* sinks 1\d cm into the floor"):
        assert planted_shift(fixed(WALK, replace(fix, plant_feet=False)), WALK) > 0.1


def test_a_second_crouch_starts_from_the_first():
    fixer, first = Fixer(WALK, 0), crouch_and_lift(WALK, MIDDLE)
    shown = fixer.apply([first]).clip[MIDDLE + 9 :][:1]
    pose = fixer.settled(hips_moved(shown, [0, 0, -0.05]), shown, MIDDLE + 9)
    second = PoseFix(frame=MIDDLE + 9, pose=pose, base=WALK[MIDDLE + 9 :])
    assert planted_shift(fixer.apply([first, second]).clip, WALK) < 0.002


def test_a_hand_that_was_pulled_off_its_arm_is_reached_for():
    base = WALK[MIDDLE : MIDDLE + 1]
    turns, places = world_pose(base, [HAND])
    point = beside(WALK, MIDDLE, 0.3, -0.25, 1.2)
    pose = with_world_pose(base, [HAND], turns, point[None, None])
    result = fixed(WALK, PoseFix(frame=MIDDLE, pose=pose, base=base))
    np.testing.assert_allclose(path_of(result, HAND)[MIDDLE], point, atol=EXACT)
    np.testing.assert_allclose(result.translations[:, HAND], WALK.translations[:, HAND], atol=1e-9)
    assert np.linalg.norm(places - point) > 0.2


def test_fixes_stay_exact_and_keep_to_their_ranges_whatever_the_others_do():
    crouch = crouch_and_lift(WALK, MIDDLE, fade_in=20, fade_out=20)
    alone = fixed(WALK, crouch)
    head = replace(head_turn(alone, MIDDLE + 9, fade_in=14, fade_out=8), base=WALK[MIDDLE + 9 :])
    both = fixed(WALK, crouch, head)
    assert gaps(both, alone)[np.r_[: MIDDLE + 1, MIDDLE + 17 : len(WALK)]].max() < EXACT
    for fixes in ([crouch, head], [replace(crouch, fade_out=30), head], [head], [head, crouch]):
        result = fixed(WALK, *fixes)
        for fix in fixes:
            assert gaps(result[fix.frame :][:1], fix.pose).max() < EXACT


def test_a_fix_goes_with_the_body_when_the_motion_changes():
    fix = replace(crouch_and_lift(WALK, MIDDLE), frame=MIDDLE - 11)
    elsewhere = move_root(WALK, np.array([3.0, -2.0, 2.0]))
    result = fixed(elsewhere, fix)
    shift = (path_of(result, BODY.hips) - path_of(elsewhere, BODY.hips))[fix.frame]
    np.testing.assert_allclose(
        shift, (path_of(fix.pose, BODY.hips) - path_of(fix.base, BODY.hips))[0], atol=EXACT
    )
    assert path_of(result, HAND)[fix.frame, 2] == pytest.approx(
        path_of(fix.pose, HAND)[0, 2], abs=0.05
    )
    assert planted_shift(result, elsewhere) < 0.002


def test_a_fix_that_left_the_legs_alone_still_does_when_the_character_is_moved():
    elsewhere = move_root(WALK, np.array([0.3, 0, 0]))
    assert gaps(fixed(elsewhere, head_turn(WALK, MIDDLE)), elsewhere, [ANKLE]).max() < EXACT


def test_a_pose_wins_over_an_earlier_look_without_a_word():
    look = LookAt(frame=MIDDLE - 9, until=MIDDLE + 9, points=beside(WALK, MIDDLE, 5, 0, 1.6))
    fix = head_turn(WALK, MIDDLE)
    assert gaps(fixed(WALK, look, fix)[MIDDLE:][:1], fix.pose).max() < EXACT


@pytest.mark.parametrize("frame", range(MIDDLE, MIDDLE + 30, 5))
def test_a_small_change_stays_small_while_a_knee_straightens(frame):
    base = WALK[frame : frame + 1]
    pose = turned(base, BODY.legs[0].middle, [0.01, 0, 0])
    assert gaps(fixed(WALK, PoseFix(frame=frame, pose=pose, plant_feet=False)), WALK).max() < 0.008


def test_a_held_pose_keeps_its_strength():
    result = fixed(WALK, crouch_and_lift(WALK, MIDDLE, until=MIDDLE + 15))
    assert np.ptp(gaps(result, WALK, [BODY.hips])[MIDDLE : MIDDLE + 16]) < 0.005
    assert planted_shift(result, WALK) < 0.002


@pytest.mark.parametrize("clip", [WALK, STANDING], ids=["in its swing", "by a step"])
def test_a_planted_foot_that_is_moved_does_not_slide_there(clip):
    down = foot_contacts(clip)[:, 0]
    frame = next(f for f in range(len(clip) // 2, len(clip)) if down[f - 3 : f + 4].all())
    base, aside = (
        clip[frame : frame + 1],
        beside(clip, frame, 0, 0.1, 0) - beside(clip, frame, 0, 0, 0),
    )
    pose = posed_by_drag(base, "left_foot", path_of(base, ANKLE)[0] + aside)
    shifts = path_of(fixed(clip, PoseFix(frame=frame, pose=pose, base=base)), ANKLE) - path_of(
        clip, ANKLE
    )
    np.testing.assert_allclose(shifts[frame], aside, atol=0.001)
    on_floor = down & (shifts[:, 2] < 0.01)
    slips = np.linalg.norm(np.diff(shifts[:, :2], axis=0), axis=1)
    assert slips[on_floor[1:] & on_floor[:-1]].sum() < 0.015


def test_the_paws_of_a_dog_and_the_legs_of_an_insect_stay_too():
    dog = resample(real_takes("dog/walk/*.bvh")[0], 30)
    paws = [
        limb.end
        for pair in (body_map(dog.skeleton).legs, body_map(dog.skeleton).arms)
        for limb in pair
    ]
    insect = creature(seconds=3)
    for clip, feet in ((dog, lambda c: world_positions(c, paws)), (insect, toe_tips)):
        base, drop = clip[45:46], 0.1 * body_map(clip.skeleton).size
        result = fixed(clip, PoseFix(frame=45, pose=hips_moved(base, [0, 0, -drop]), base=base))
        assert gaps(result, clip, [body_map(clip.skeleton).hips]).max() == pytest.approx(drop)
        assert np.abs(feet(result) - feet(clip)).max() < drop / 10


def test_a_creature_without_limbs_takes_a_pose():
    tail = swaying_tail()
    pose = turned(tail[60:61], 2, [0.4, 0, 0])
    result = fixed(tail, PoseFix(frame=60, pose=pose, base=tail[60:61]))
    assert gaps(result[60:61], pose).max() < EXACT < 0.01 < gaps(result, tail)[65].max()


def test_a_look_in_a_crawl_leaves_the_hands_on_the_floor():
    crawl = takes_of("crawl")[0][100:250]
    hands = [arm.end for arm in body_map(crawl.skeleton).arms]
    result = fixed(crawl, LookAt(frame=60, until=80, points=beside(crawl, 70, 2, 2, 1)))
    assert gaps(result, crawl, hands).max() < 0.01


@pytest.mark.parametrize("frame", [0, 1, len(WALK) - 1])
def test_fixes_work_at_either_end_of_a_clip(frame):
    fix = head_turn(WALK, frame)
    assert gaps(fixed(WALK, fix)[frame:][:1], fix.pose).max() < EXACT
    point = beside(WALK, frame, 0.2, -0.3, 1.1)
    pinned = fixed(WALK, Pin(frame=frame - 2, until=frame + 2, part="right_hand", points=point))
    np.testing.assert_allclose(path_of(pinned, HAND)[frame], point, atol=EXACT)


def test_a_hand_on_a_rail_stays_on_it_and_does_not_pop():
    point = beside(WALK, MIDDLE, 0.05, -0.4, 1.05)
    result = fixed(WALK, Pin(frame=MIDDLE - 7, until=MIDDLE + 7, part="right_hand", points=point))
    hand = path_of(result, HAND)
    assert np.abs(hand[MIDDLE - 7 : MIDDLE + 8] - point).max() < EXACT
    speeds = np.linalg.norm(np.diff(hand, axis=0), axis=1) * WALK.fps
    assert speeds[[MIDDLE - 8, MIDDLE + 7]].max() < 0.4 * np.median(speeds)
    assert jolts(result, HAND).max() < 20
    assert planted_shift(result, WALK) < 0.002


def test_a_hand_goes_and_turns_with_a_door():
    angles = np.linspace(0, 0.6, 31)
    hinge = beside(STANDING, 0, 0.35, 0.3, 1.1)
    points = hinge + quat.rotate(quat.about_z(angles), beside(STANDING, 0, 0.35, -0.2, 1.1) - hinge)
    pin = Pin(frame=40, until=70, part="right_hand", points=points, rotations=quat.about_z(angles))
    turns, places = world_pose(fixed(STANDING, pin)[40:71], [HAND])
    np.testing.assert_allclose(places[:, 0], points, atol=EXACT)
    np.testing.assert_allclose(quat.difference(turns[-1, 0], turns[0, 0]), [0, 0, 0.6], atol=0.05)


@pytest.mark.parametrize("place", [(0.85, -0.2, 1.1), (0.4, -0.25, 0.3)], ids=["far", "low"])
def test_the_trunk_reaches_what_the_arm_cannot(place):
    point = beside(STANDING, 0, *place)
    result = fixed(STANDING, Pin(frame=50, until=70, part="right_hand", points=point))
    assert np.abs(path_of(result, HAND)[50:71] - point).max() < 0.005
    assert gaps(result, STANDING, [BODY.arms[1].upper]).max() > 0.15
    assert planted_shift(result, STANDING) < 0.005


def test_what_is_out_of_reach_is_said_each_time():
    fixer = Fixer(STANDING, 0)
    pin = Pin(frame=50, until=70, part="right_hand", points=beside(STANDING, 0, 3, 0, 1), name="a")
    for _ in range(2):
        with pytest.warns(
            MotionLoomWarning, match=r"Fix 1 \(a\).* out of reach in frames 50 to 70"
        ):
            fixer.apply([pin])


def test_a_pin_holds_under_a_later_pose_and_a_second_pin():
    points = [beside(STANDING, 0, 0.7, side * 0.25, 1.0) for side in (1, -1)]
    pins = [
        Pin(frame=40, until=80, part=f"{side}_hand", points=point)
        for side, point in zip(("left", "right"), points, strict=True)
    ]
    pose = hips_moved(fixed(STANDING, *pins)[60:61], [0, 0, -0.08])
    result = fixed(STANDING, *pins, PoseFix(frame=60, pose=pose, base=STANDING))
    hands = world_positions(result[40:81], [arm.end for arm in BODY.arms])
    assert np.abs(hands - points).max() < 0.005


@pytest.mark.parametrize("pattern", ["cmu/walk/16_15.bvh", "bandai/normal/walk_002*", "dog/walk/*"])
def test_the_head_turns_as_far_as_its_target_lies_aside(pattern):
    clip = resample(real_takes(pattern)[0][2:], 30)
    head, turns = body_map(clip.skeleton).head, []
    heading = root_trajectory(clip)[40, 2]
    for angle in (0, 1):
        point = (
            path_of(clip, head)[40]
            + 50 * np.r_[np.cos(heading + angle), np.sin(heading + angle), 0]
        )
        result = fixed(clip, LookAt(frame=35, until=45, points=point))
        turns.append(world_pose(result[40:41], [head])[0][0, 0])
        assert planted_shift(result, clip) < 0.002
    own = world_pose(clip[40:41], [head])[0][0, 0]
    assert np.linalg.norm(quat.difference(turns[0], own)) < 0.6
    np.testing.assert_allclose(quat.difference(turns[1], turns[0]), [0, 0, 1], atol=0.02)


def test_the_head_does_not_whip_round_for_what_passes_behind():
    points = [beside(STANDING, 0, -1, left, 1.6) for left in np.linspace(2, -2, 61)]
    with pytest.warns(MotionLoomWarning, match="too far behind in frames 3"):
        result = fixed(STANDING, LookAt(frame=30, until=90, points=points))
    turns = world_pose(result, [BODY.head])[0][:, 0]
    assert np.linalg.norm(quat.difference(turns[1:], turns[:-1]), axis=1).max() < 0.3


def test_a_loop_stays_closed_or_is_said_not_to():
    cycle = swaying_tail(seconds=31 / 30)
    fix = PoseFix(frame=10, pose=turned(cycle[10:11], 1, [0.8, 0, 0]), base=cycle[10:])
    assert seam_of(cycle)
    assert seam_of(fixed(cycle, fix))
    with pytest.warns(MotionLoomWarning, match="reaches frame 0, so the loop no longer closes"):
        fixed(cycle, replace(fix, fade_in=25))
    with pytest.warns(MotionLoomWarning, match="Fix 2 .* reaches frame 30"):
        fixed(cycle, replace(fix, frame=20, fade_out=10), replace(fix, frame=28, base=cycle[28:]))


def test_a_fade_of_no_frames_is_called_a_pop():
    with pytest.warns(MotionLoomWarning, match=rf"pops .* frames? {MIDDLE}.*longer fade"):
        fixed(WALK, crouch_and_lift(WALK, MIDDLE, fade_in=0, fade_out=0))


@pytest.mark.parametrize(
    ("fix", "words"),
    [
        (Pin(frame=5, part="rigt_hand", points=[0, 0, 1]), "Did you mean 'right_hand'"),
        (Pin(frame=5, part=WALK.skeleton.names[BODY.head], points=[0, 0, 1]), "no part of an arm"),
        (Pin(frame=5, until=9, part="left_hand", points=np.ones((3, 3))), "each of its 5 frames"),
        (LookAt(frame=5, points=[0, np.nan, 1]), "one point of 3 numbers"),
        (PoseFix(frame=5, pose=swaying_tail()), "other bones"),
    ],
)
def test_a_wrong_fix_is_named(fix, words):
    with pytest.raises(MotionLoomError, match=rf"^Fix 1 \({fix.kind}\): .*{words}"):
        fixed(WALK, fix)


def test_a_fix_beyond_the_motion_is_not_passed_over_in_silence():
    with pytest.warns(MotionLoomWarning, match="on frame 9000, outside the motion"):
        assert fixed(WALK, replace(head_turn(WALK, 5), frame=9000)) is WALK


def test_the_fixes_of_a_performance_outlive_another_seed():
    repertoire = prepare_repertoire(samples())
    plain = Performance(beats=[Stay(label="walk", frames=120)], first_frame=10)
    fix = replace(crouch_and_lift(perform_shot(plain, repertoire).clip, 60), frame=70)
    for seed in (0, 5):
        unfixed, result = (
            perform_shot(replace(plain, seed=seed, fixes=fixes), repertoire).clip
            for fixes in ((), [fix])
        )
        drops = gaps(result, unfixed, [BODY.hips])[:, 0]
        assert drops[60] == pytest.approx(gaps(fix.pose, fix.base, [BODY.hips])[0, 0])
        assert planted_shift(result, unfixed) < 0.002
