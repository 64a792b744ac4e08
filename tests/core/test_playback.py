"""The machinery that every method shares."""

from itertools import product

import numpy as np
import pytest
from blending import jolts_at_joins
from helpers import real_graph, samples
from motionloom.core.body.body_map import body_map
from motionloom.core.body.contacts import detect_contacts, foot_points
from motionloom.core.body.finish.contact_lock import LiveFootLock
from motionloom.core.body.root_trajectory import move_root, root_trajectory
from motionloom.core.body.travel import travel_of
from motionloom.core.body.two_bone_ik import (
    hinge_axis,
    limb_poses,
    solve_two_bone_ik,
    two_bone_rotations,
)
from motionloom.core.jobs import run
from motionloom.core.motion import quaternions as quat
from motionloom.core.playback.frame_search import FEW_EDGES, Edges, FrameSearch, cheapest_nodes
from motionloom.core.playback.nearest_frames import FORBIDDEN, nearest_frames
from motionloom.core.playback.pose_features import FeatureWeights, body_features
from motionloom.core.playback.transitions import (
    LiveInertialization,
    inertialization_offsets,
    pose_offsets,
    with_offsets,
)


def walk():
    return samples()["walk"][0]


@pytest.mark.parametrize(("nodes", "steps"), [(3, 6), (FEW_EDGES, 3)])
def test_the_frame_search_equals_brute_force(nodes, steps):
    rng = np.random.default_rng(0)
    moves, costs = rng.normal(size=(nodes, nodes)), rng.normal(size=(steps, nodes))
    paths = np.array(list(product(range(nodes), repeat=steps)))
    totals = moves[paths[:, 1:], paths[:, :-1]].sum(1) + costs[range(steps), paths].sum(1)
    assert (cheapest_nodes(Edges.between_all(moves), costs) == paths[totals.argmin()]).all()


@pytest.mark.parametrize("joins", [4, FEW_EDGES])
def test_joins_keep_the_shortest_run_apart(joins):
    rng, nodes = np.random.default_rng(1), np.arange(50)
    sources = np.c_[nodes - 1, rng.integers(50, size=(50, joins))]
    edges, costs = Edges(sources, np.zeros(sources.shape)), rng.random((40, 50))

    def runs(shortest):
        search = FrameSearch(costs[0], shortest)
        for row in costs[1:]:
            search.step(edges, row)
        path, taken = search.backtrack()
        assert (sources[path[1:], taken[1:]] == path[:-1]).all()
        return np.diff(np.flatnonzero(taken))

    assert runs(0).min() == 1 and runs(5).min() >= 5


def test_nearest_frames_are_other_visits_to_a_pose():
    frames = np.arange(100)
    circle = np.c_[np.cos(frames * np.pi / 10), np.sin(frames * np.pi / 10), frames / 1000]
    nearest, _ = run(nearest_frames(circle, 4, 5, one_per_pass=True))
    assert sorted(nearest[47]) == [7, 27, 67, 87]

    follows, kinds = frames % 50 > 0, np.where(frames < 10, -1, frames // 80)
    nearest, gaps = run(nearest_frames(circle, 8, 5, follows=follows, kinds=kinds, spread=True))
    starts, ends = np.nonzero(gaps < FORBIDDEN)[0], nearest[gaps < FORBIDDEN]
    assert (kinds[starts] == kinds[ends]).all() and starts.min() == 10 and follows[ends].all()
    close = np.abs(starts - ends) < 5
    assert close.any() and (starts[close] // 50 != ends[close] // 50).all()


@pytest.mark.parametrize("look_back", [0, 0.2])
def test_pose_features_ignore_place_and_heading(look_back):
    weights = FeatureWeights(velocity_seconds=0.1, root_seconds=0.1, look_back=look_back)
    here, there = (
        body_features(clip, root_trajectory(clip), weights)
        for clip in (walk(), move_root(walk(), np.array([5.0, -3.0, 2.0])))
    )
    assert np.allclose(here, there) and here.std(axis=0)[-3:].all()
    start = body_features(walk()[:30], root_trajectory(walk())[:30], weights)
    assert np.allclose(start, here[:30]) == bool(look_back)


def test_inertialization_hides_a_jump_in_pose_and_in_velocity():
    curve = np.r_[0.01 * np.arange(40), 1.4 - 0.02 * np.arange(40)]
    offsets = inertialization_offsets(np.ones(1), np.array([40, 40]), 30, np.array([-0.03]))
    assert np.abs(np.diff(curve + offsets, 2)).max() < 0.025
    assert not offsets[:30].any() and not offsets[50:].any()


def test_joins_are_smooth_before_finishing_and_only_by_their_blending():
    graph = real_graph("bandai/normal/walk_*")
    assert jolts_at_joins(graph, 0)[0] < 1.3
    assert jolts_at_joins(graph, 0, blend=False)[0] > 2


def test_a_live_transition_starts_at_the_old_pose_and_fades():
    old, new = walk()[5:6], walk()[20:21]
    assert np.allclose(pose_offsets(with_offsets(new, pose_offsets(old, new)), old), 0)
    live, left = LiveInertialization(len(old.skeleton), rate=10, fps=100), []
    live.transition(old, new)
    for _ in range(150):
        left.append(np.linalg.norm(pose_offsets(live.apply(new), new)))
        live.advance()
    shares = np.array(left) / np.linalg.norm(pose_offsets(old, new))
    assert shares[0] == pytest.approx(1) and shares[27] == pytest.approx(0.5, abs=0.03)
    assert (np.diff(shares) < 0).all() and shares[-1] < 0.001


def test_two_bone_ik_meets_its_targets_in_a_clip_and_in_one_frame():
    clip, body = walk(), body_map(walk().skeleton)
    limbs = body.legs + body.arms
    poses = limb_poses(clip, limbs)
    roots, _, ends = poses.positions.swapaxes(0, 1)
    targets = roots + 0.8 * (ends - roots) + [0.05, 0.02, 0]
    solved = solve_two_bone_ik(clip, limbs, targets)
    after = limb_poses(solved, limbs)
    assert np.allclose(after.positions[:, 2], targets)
    assert np.allclose(after.rotations[:, 2], poses.rotations[:, 2])

    hinges = hinge_axis(poses.rotations[:, 0], *poses.bones)[9:10]
    single = solve_two_bone_ik(clip[9:10], limbs, targets[9:10], hinges=hinges)
    assert np.allclose(single.rotations[0], solved.rotations[9])


def test_a_pole_swivels_the_middle_joint_and_leaves_the_end():
    upper, lower, goal = np.array([[[0, 0.6, -0.8]], [[0, -0.6, -0.8]], [[0, 0, -1.2]]])
    hinge, pole = np.array([[[-1.0, 0, 0]], [[0.5, 0.7, -0.6]]])
    upper_turn, lower_turn = two_bone_rotations(upper, lower, hinge, goal, pole=pole)
    knee = quat.rotate(upper_turn, upper)
    assert np.allclose(knee + quat.rotate(lower_turn, lower), goal)
    assert knee[0, 0] / knee[0, 1] == pytest.approx(0.5 / 0.7, abs=0.02)


def test_the_live_lock_holds_planted_feet_of_a_skating_walk():
    feet = detect_contacts(walk())
    points = foot_points(move_root(walk(), 0.15 * travel_of(walk())))
    lock = LiveFootLock(feet.levels, body_map(walk().skeleton).size, walk().fps)
    offsets = np.array([lock.offsets(*frame) for frame in zip(points, feet.contacts, strict=True)])
    planted = np.minimum(feet.contacts[1:], feet.contacts[:-1]).max(axis=2) > 0.99
    before, after = (
        np.linalg.norm(np.diff(soles[..., :2], axis=0), axis=3).min(axis=2)[planted].mean()
        for soles in (points, points + offsets[:, :, None])
    )
    assert after < 0.2 * before
