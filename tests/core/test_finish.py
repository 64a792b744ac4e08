import numpy as np
from helpers import samples, skating, slide, swaying_tail
from motionloom.core.body.acceleration import limit_acceleration, mean_acceleration
from motionloom.core.body.contacts import detect_contacts, foot_points
from motionloom.core.body.finish.contact_lock import lock_feet
from motionloom.core.body.root_trajectory import move_root, root_joints, root_trajectory
from motionloom.core.body.two_bone_ik import solve_two_bone_ik
from motionloom.core.motion import body_map, calibration_frames, world_positions
from motionloom.core.motion.kinematics import world_pose
from motionloom.core.playback.stitch import Pieces, stitch, stitched_trajectory

WALK = samples()["walk"][0]
LEGS = body_map(WALK.skeleton).legs
ANKLES = [leg.end for leg in LEGS]


def test_ik_reaches_its_target_and_keeps_the_foot_turned_as_asked():
    turns, places = world_pose(WALK, ANKLES)
    targets = places + np.array([0.02, 0.01, 0.06])
    new_turns, new_places = world_pose(solve_two_bone_ik(WALK, LEGS, targets, turns), ANKLES)
    assert np.allclose(new_places, targets, atol=1e-6)
    assert np.allclose(new_turns, turns)


def test_ik_out_of_reach_neither_stretches_nor_locks_the_knee():
    turns, places = world_pose(WALK, ANKLES)
    result = solve_two_bone_ik(WALK, LEGS, places - np.array([0, 0, 1.0]), turns)
    hip, _, ankle = world_positions(result, list(LEGS[0])).swapaxes(0, 1)
    assert np.array_equal(result.translations, WALK.translations)
    assert np.all(np.linalg.norm(ankle - hip, axis=1) < 0.839)


def test_locking_hardly_changes_a_clean_walk():
    # The ankle is held as the heel lands, where it would roll on by two centimetres.
    changes = np.linalg.norm(world_positions(lock_feet(WALK)) - world_positions(WALK), axis=2)
    assert changes.mean() < 0.005
    assert changes.max() < 0.03


def test_locking_stops_a_skate_and_keeps_the_path():
    bad = skating(WALK, 1.25)
    locked = lock_feet(bad)
    assert slide(locked) < 0.2 * slide(bad)
    assert np.allclose(locked.translations[:, 0, :2], bad.translations[:, 0, :2])


def test_locking_brings_planted_feet_to_one_floor():
    wavy = move_root(WALK, lift=0.02 * np.sin(np.arange(len(WALK)) / 25))
    contacts = detect_contacts(WALK).contacts
    heights = foot_points(lock_feet(wavy, contacts))[..., 1, 2][contacts[..., 1] > 0.99]
    assert np.ptp(np.percentile(heights, [5, 95])) < 0.008


def test_locking_a_creature_or_a_few_frames_changes_nothing():
    for clip in (swaying_tail(), WALK[:2]):
        assert lock_feet(clip) is clip


def test_calming_touches_only_the_abrupt_moment():
    jolted = move_root(WALK, lift=0.05 * (np.arange(len(WALK)) == 90))
    ceiling = mean_acceleration(WALK).max()
    calmed = limit_acceleration(jolted, ceiling)
    assert mean_acceleration(jolted).max() > 5 * ceiling
    assert mean_acceleration(calmed).max() < 1.25 * ceiling
    assert np.allclose(world_positions(calmed)[:80], world_positions(WALK)[:80])


def stitched(pieces, blend=True):
    trajectory = root_trajectory(WALK)
    return stitch(
        WALK,
        trajectory,
        pieces,
        stitched_trajectory(trajectory, pieces, trajectory[0]),
        root_joints(WALK),
        blend,
    )


def test_stitching_a_take_to_its_own_continuation_changes_nothing():
    clip = stitched(Pieces(np.array([0, 60]), np.array([60, 150])))
    assert np.allclose(world_positions(clip), world_positions(WALK)[:150])


def test_a_poor_join_is_hidden():
    pieces = Pieces(np.array([0, 95]), np.array([60, 150]))
    usual = mean_acceleration(WALK).max()
    assert mean_acceleration(stitched(pieces, blend=False)).max() > 3 * usual
    assert mean_acceleration(stitched(pieces)).max() < 1.3 * usual


def test_a_brisk_keyed_start_is_no_calibration_pose():
    standing = WALK[np.zeros(40, int)]
    drop = np.cumsum(np.r_[0, 0.03, 0.1, 0.12, 0.06, np.full(35, 0.003)])
    assert calibration_frames(move_root(standing, lift=-drop)) == 0
    assert calibration_frames(move_root(standing, lift=-0.3 * (drop > 0) - drop / 20)) > 0
