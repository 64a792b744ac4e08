"""Labels proposed from names and motion."""

from dataclasses import replace

from helpers import samples
from motionloom.core.playback.planning.proposals import Proposal, propose_labels


def named(clip, name):
    return replace(clip, name=name)


def test_motion_tells_walks_from_runs_whatever_they_are_called():
    labelled = [(label, clip) for label in ("walk", "run") for clip in samples()[label][:2]]
    clips = [named(clip, f"Action.{index:03}") for index, (_, clip) in enumerate(labelled)]
    assert propose_labels(clips) == [Proposal(label) for label, _ in labelled]


def test_walking_backwards_is_no_walk_even_if_it_is_called_one():
    walk = samples()["walk"][0]
    assert propose_labels([named(walk[::-1], "Walk")])[0].label == "backwards"


def test_a_pose_is_unticked_and_a_short_move_is_a_one_shot():
    walk = samples()["walk"][0]
    clips = [named(walk[:1], "T-Pose"), named(walk[: round(walk.fps * 0.4)], "Hero|DodgeLeft")]
    assert propose_labels(clips) == [Proposal("pose", use=False), Proposal("dodge_left", once=True)]


def test_a_label_that_is_taken_goes_only_to_a_take_of_that_name():
    walk = samples()["walk"][0]
    clips = [named(walk, name) for name in ("Walking_B", "Zombie_Walk", "Action.004")]
    labels = [proposal.label for proposal in propose_labels(clips, taken=["walk"])]
    assert labels == ["walk", "zombie_walk", "action_004"]
