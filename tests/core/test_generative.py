"""Both generative models on the synthetic samples."""

from functools import cache

import numpy as np
import pytest
from helpers import limb_error, samples, slide, swaying_tail
from motionloom.core import Cancelled, MotionLoomError, MotionLoomWarning
from motionloom.core.body.contacts import foot_points
from motionloom.core.body.pose_coding import fit_coding
from motionloom.core.body.root_trajectory import move_root, root_trajectory
from motionloom.core.formats.archive import Archive, read_archive, write_archive
from motionloom.core.generative import (
    FlowSettings,
    Mark,
    PrimitiveSettings,
    build_flow,
    build_primitives,
    describe_primitives,
    generate_flow,
    generate_primitives,
    load_flow,
    load_primitives,
    mark_errors,
    save_flow,
    save_primitives,
)
from motionloom.core.motion import body_map, foot_contacts, world_positions
from motionloom.core.motion.root_motion import transform_between

WALKS = samples()["walk"]
CORNER = np.array([(0, 0), (5, 0), (5, 4.0)])
METHODS = {
    "primitives": (build_primitives, generate_primitives, PrimitiveSettings),
    "flow": (build_flow, generate_flow, FlowSettings),
}
both = pytest.mark.parametrize("method", METHODS)


@cache
def model(method):
    return METHODS[method][0](samples())


def take(method, arguments=None, **settings):
    _, generate, kind = METHODS[method]
    return generate(model(method), kind(**settings), **arguments or {})


def speeds(clip):
    return np.linalg.norm(np.diff(root_trajectory(clip)[:, :2], axis=0), axis=1) * clip.fps


def near_start(x, y, z=0.0):
    return (*(model("primitives").profile.start[:2] + np.array([x, y])), z)


def test_a_code_gives_its_pose_back_and_measures_in_leg_lengths():
    clip, trajectory = WALKS[3], root_trajectory(WALKS[3])
    coding = fit_coding(clip, trajectory, [0])
    codes = coding.encode(clip, trajectory)
    assert world_positions(coding.decode(codes, trajectory)) == pytest.approx(world_positions(clip))
    points = world_positions(coding.decode(codes[[0, 10]], np.zeros(3)))
    distance = (
        np.sqrt((np.diff(points, axis=0) ** 2).sum(axis=2).mean()) / body_map(clip.skeleton).size
    )
    assert np.linalg.norm(codes[0] - codes[10]) == pytest.approx(distance, rel=0.5)


@pytest.mark.slow
@both
def test_a_seed_gives_one_take_and_variation_scales_the_difference(method):
    def difference(variation, seeds):
        return limb_error(*(take(method, seconds=3, variation=variation, seed=s) for s in seeds))

    assert difference(1, (1, 1)) < 1e-3
    assert difference(1, (1, 2)) > 1
    assert difference(0, (1, 2)) < 1e-3


@both
def test_a_plan_changes_gait_on_time(method):
    clip = take(method, plan="walk:4,run:3,walk:4")
    assert (clip.name, len(clip)) == ("walk+run", 330)
    pace = speeds(clip)
    assert max(pace[:100].mean(), pace[240:].mean()) < 1.6 < 2.2 < pace[140:190].mean()


@both
def test_a_path_is_walked_to_its_end_on_time_and_on_the_ground(method):
    clip = take(method, {"path": CORNER, "ground": lambda xy: 0.1 * xy[:, 0]}, seconds=8)
    assert len(clip) == 240
    assert root_trajectory(clip)[[0, -1], :2] == pytest.approx(CORNER[[0, -1]], abs=0.03)
    assert np.ptp(world_positions(clip)[[0, -1], 0, 2]) == pytest.approx(0.5, abs=0.08)
    assert slide(clip) < 0.05


def test_primitives_stop_at_the_end_of_a_path():
    assert speeds(take("primitives", {"path": CORNER}))[-3:].max() < 0.2
    assert speeds(take("primitives", {"path": CORNER}, stop=False))[-3:].min() > 0.6


@pytest.mark.parametrize("seconds", [0.01, 0.3])
@both
def test_the_shortest_takes(method, seconds):
    assert len(take(method, seconds=seconds)) == max(2, round(30 * seconds))


@pytest.mark.parametrize("seed", range(3))
def test_feet_and_hands_meet_their_marks(seed):
    marks = [
        Mark("left_foot", near_start(3, 1), 2.6),
        Mark("right_hand", near_start(6, 1, 1.25)),
        Mark("right_foot", near_start(7, 4), 7.5),
    ]
    clip = take("primitives", {"marks": marks}, seed=seed)
    legs = body_map(clip.skeleton).legs
    assert world_positions(clip)[78, legs[0].end, :2] == pytest.approx(marks[0].point[:2], abs=0.01)
    assert foot_contacts(clip)[[78, 225], [0, 1]].all()
    assert max(mark_errors(clip, marks)) < 0.02
    assert slide(clip) < 0.05


def test_a_mark_beside_a_path_is_met_and_the_path_still_ends():
    marks = [Mark("right_foot", (2.5, 0.15, 0))]
    clip = take("primitives", {"marks": marks, "path": CORNER})
    assert mark_errors(clip, marks)[0] < 0.02
    assert root_trajectory(clip)[-1, :2] == pytest.approx(CORNER[-1], abs=0.03)


def test_a_mark_out_of_reach_gives_the_closest_take_and_its_error():
    marks = [Mark("left_foot", near_start(12, 0), 3)]
    with pytest.warns(MotionLoomWarning, match=r"Mark 1 is out of reach.* \d+ cm"):
        clip = take("primitives", {"marks": marks})
    assert 5 < mark_errors(clip, marks)[0] < 12 - 3 * 1.25
    assert slide(clip) < 0.08


@pytest.mark.parametrize("frame", [40, 50, 60])
def test_a_take_ends_in_the_pose_that_is_given(frame):
    pose = WALKS[0][:frame]
    clip = take("primitives", {"end_pose": pose}, seconds=5)
    reached, wanted = (
        world_positions(
            move_root(motion[-1:], transform_between(root_trajectory(motion[-1:]), np.zeros(3)))
        )
        for motion in (clip, pose)
    )
    assert len(clip) == 150
    assert np.linalg.norm(reached - wanted, axis=2).mean() < 0.02


@pytest.mark.parametrize(
    ("marks", "message"),
    [
        ([("nose", (0, 0, 0))], "cannot be for 'nose'"),
        ([("left_foot", (0, np.nan, 0))], "not three numbers"),
        ([("left_foot", (3, 0, 0), 9)], "after the take's 8 s"),
        ([("left_foot", (3, 0, 0), 4), ("left_foot", (6, 0, 0), 2)], "not in the order"),
        ([("left_foot", (1e6, 0, 0))], "takes' unit"),
    ],
)
def test_bad_marks(marks, message):
    with pytest.raises(MotionLoomError, match=message):
        take("primitives", {"marks": [Mark(*mark) for mark in marks]}, seconds=8)


def test_few_segments_fall_back_to_a_simpler_model():
    with pytest.warns(MotionLoomWarning, match="simpler model"):
        small = build_primitives([WALKS[0][:60]])
    assert not small.transitions
    assert speeds(generate_primitives(small)).mean() == pytest.approx(1.25, abs=0.15)


def test_motion_without_contacts_is_cut_at_poses_like_the_marked_ones():
    tails = [swaying_tail(8.4, turns, seed) for seed, turns in enumerate((1.0, 0.94, 1.05))]
    with pytest.raises(MotionLoomError, match="Mark a few keyframes"):
        build_primitives(tails)
    marked = {"out": [(tails[0], 30)], "back": [(tails[0], 45)]}
    built = build_primitives(tails, keyframes=marked)
    by_kind = {
        (record["from"], record["to"]): record
        for record in describe_primitives(built)["primitives"]
    }
    assert set(by_kind) == {("out", "back"), ("back", "out")}
    assert all(21 <= record["segments"] <= 26 for record in by_kind.values())
    swing = generate_primitives(built).rotations[:, 3, 3]
    assert (np.diff(np.sign(swing)) > 0).sum() == pytest.approx(20, abs=1)
    with pytest.raises(MotionLoomError, match="outside its 252 frames"):
        build_primitives(tails, keyframes={"out": [(tails[0], 252)]})


def test_a_flow_needs_no_legs_and_never_freezes_on_a_single_take():
    swing = generate_flow(build_flow([swaying_tail(3)]), FlowSettings(seconds=60)).rotations[
        :, 3, 3
    ]
    assert swing.reshape(30, -1).std(axis=1).min() > 0.1


def test_motion_that_never_comes_back_makes_no_flow():
    with pytest.raises(MotionLoomError, match="never comes back"):
        build_flow([swaying_tail(3, turns=0.15)])


def test_keyed_weights_take_a_walk_into_a_run():
    rising = np.linspace(-1, 2, 360).clip(0, 1)
    clip = take("flow", {"weights": {"walk": 1 - rising, "run": rising}}, seconds=12)
    first, middle, last = speeds(clip)[:357].reshape(3, -1).mean(axis=1)
    assert first + 0.3 < middle < last - 0.3
    assert len(take("flow", {"path": 2 * CORNER}, mix="walk,RUN:1")) < len(
        take("flow", {"path": 2 * CORNER})
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"mix": "wlak:1"}, "Did you mean 'walk'"),
        ({"mix": "walk:0,run:0"}, "All weights are 0"),
        ({"mix": "walk:-1"}, "negative"),
        ({"mix": "walk:much"}, "Give a number"),
        ({"mix": "walk", "plan": "run:2"}, "Both a plan and a mix"),
    ],
)
def test_bad_mixes(settings, message):
    with pytest.raises(MotionLoomError, match=message):
        take("flow", **settings)


@pytest.mark.parametrize(
    ("method", "save", "load"),
    [("primitives", save_primitives, load_primitives), ("flow", save_flow, load_flow)],
)
def test_a_saved_model_gives_the_same_take_and_damage_is_named(method, save, load, tmp_path):
    save(model(method), file := tmp_path / "model.npz")
    again = METHODS[method][1](load(file), METHODS[method][2](seconds=3))
    assert again.rotations == pytest.approx(take(method, seconds=3).rotations, abs=1e-5)
    header, arrays = read_archive(file)
    for name in ("speeds", "turning", "values" if method == "flow" else "shape_axes_0"):
        write_archive(Archive(header, {**arrays, name: arrays[name][:1]}), file)
        with pytest.raises(MotionLoomError, match="damaged"):
            load(file)


@both
def test_work_can_be_cancelled(method):
    with pytest.raises(Cancelled):
        METHODS[method][0](WALKS, progress=lambda share: share < 0.5)
    with pytest.raises(Cancelled):
        take(method, {"progress": lambda share: share < 0.2})


@pytest.mark.parametrize("share", [0.25, 0.4, 0.5])
def test_a_mix_keeps_stepping_so_that_locking_leaves_no_foot_behind(share):
    mix = f"walk:{1 - share},run:{share}"
    raw, locked = (
        foot_points(take("flow", seconds=6, mix=mix, raw=is_raw)) for is_raw in (True, False)
    )
    assert np.linalg.norm(raw - locked, axis=-1).max() < 0.4
