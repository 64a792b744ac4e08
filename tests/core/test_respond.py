import csv
import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from helpers import (
    boundary_hits,
    finish_misses,
    measured,
    real_takes,
    samples,
    shared,
    slide,
    standard_copy,
    swaying_tail,
    yardstick,
)
from motionloom.core import MotionLoomError, MotionLoomWarning
from motionloom.core.align import split_clip, split_times
from motionloom.core.body.acceleration import mean_acceleration
from motionloom.core.body.root_trajectory import hip_centres, move_root
from motionloom.core.interaction import (
    RespondSettings,
    describe_responder,
    load_responder,
    respond,
    save_responder,
    train_responder,
)
from motionloom.core.interaction.expectation import Belief, likelihoods_of
from motionloom.core.interaction.figure import figure_of
from motionloom.core.interaction.frame_selection import leader_distances
from motionloom.core.motion import resample, world_positions
from motionloom.core.motion.clip import concatenate
from motionloom.core.motion.root_motion import relative
from motionloom.core.samples import sample_pairs
from motionloom.core.stats.hmm import Gaussians

WINDOWS = [RespondSettings(), RespondSettings(window=10)]
greetings = cache(sample_pairs)


def pair(name):
    other = f"{int(name[:2]) + 1}{name[2:]}"
    return tuple(real_takes(f"cmu/*/{stem}.bvh")[0] for stem in (name, other))


@cache
def model(*names):
    return train_responder([pair(name) for name in names] if names else greetings()[:2])


def salsa():
    return model(*(f"60_{number:02}" for number in (1, 2, 4, 5, 6, 7, 9, 12)))


def pulls():
    return model("18_01", "18_03", "18_05")


def wrist_gaps(a, b):
    return np.linalg.norm(figure_of(a).points[1:, 5] - figure_of(b).points[1:, 5], axis=1)


@pytest.mark.slow
@pytest.mark.parametrize(("settings", "limit"), list(zip(WINDOWS, (42, 47), strict=True)))
def test_salsas_left_out_are_answered(settings, limit):
    distances = []
    for leader, partner in map(pair, ("60_03", "60_10")):
        clip = respond(salsa(), leader, settings).clip
        assert (len(clip), clip.fps) == (len(leader), leader.fps)
        assert finish_misses(clip, "cmu/salsa/61_?[1245679].bvh") == {}
        assert np.linalg.norm((hip_centres(clip) - hip_centres(leader))[9:, :2], axis=1).min() > 0.2
        distances.append(yardstick().distance(measured(clip), measured(partner))["world"])
    assert np.mean(distances) <= limit


@pytest.mark.filterwarnings("ignore:.*unlike any")
def test_the_hmm_brings_the_partner_nearer_than_the_nearest_frames_do():
    leader, partner = pair("60_10")

    def distance(method):
        clip = respond(salsa(), leader, RespondSettings(raw=True, method=method)).clip
        return yardstick().distance(measured(clip), measured(partner))["world"]

    assert distance("expected") < 0.92 * distance("nearest")


def test_the_states_and_their_transitions_foresee_the_partner():
    leader, partner = (figure_of(clip[10:]) for clip in pair("60_10"))
    hmm, features = salsa().hmm, leader.features(30)
    real = relative(partner.places, leader.places)[:, :2] / salsa().size

    def error(**parts):
        """Half a second after the last frame that was seen."""
        responder = replace(salsa(), hmm=hmm._replace(**parts))
        likelihoods = list(likelihoods_of(responder, *leader_distances(responder, features)))
        belief, starts = Belief(responder, np.zeros(len(responder.clip))), range(0, 540, 15)
        foreseen = [belief.expect(likelihoods[n : n + 15], 30, 15).offsets[-1, :2] for n in starts]
        return np.linalg.norm(foreseen - real[np.add(starts, 29)], axis=1).mean()

    count = len(hmm.log_start)
    anywhere = np.full((count, count), -np.log(count))
    alike = Gaussians(*(values[[0] * count] for values in hmm.leader))
    assert error() < 0.9 * min(error(log_transitions=anywhere), error(leader=alike))


@pytest.mark.slow
@pytest.mark.parametrize("settings", WINDOWS)
def test_each_method_shakes_hands_and_only_the_baseline_ignores_the_hmm(settings):
    leader, hmm = greetings()[2][0][:150], model().hmm
    mixed_up = Gaussians(*(values[::-1] for values in hmm.leader))
    spoiled = replace(model(), hmm=hmm._replace(leader=mixed_up))
    for method in ("expected", "published", "nearest"):
        clip = respond(model(), leader, replace(settings, method=method)).clip
        assert wrist_gaps(leader, clip)[115:140].max() < 0.2 < 3 < wrist_gaps(leader, clip)[0]
        with warnings.catch_warnings(action="ignore", category=MotionLoomWarning):
            other = respond(spoiled, leader, replace(settings, method=method)).clip
        change = np.abs(world_positions(other) - world_positions(clip)).max()
        assert change == 0 if method == "nearest" else change > 0.02


@pytest.mark.slow
@pytest.mark.parametrize("settings", WINDOWS)
def test_moving_and_turning_the_leader_changes_nothing_else(settings):
    leader, move = pair("60_10")[0][:250], np.array([7, -3, 2.2])
    there = respond(salsa(), move_root(leader, move), settings).clip
    assert (
        np.abs(
            world_positions(there)
            - world_positions(move_root(respond(salsa(), leader, settings).clip, move))
        ).max()
        < 0.002
    )


# The altered leader leaps across the floor at the cut.
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(unlike any|no steps to keep up)")
@pytest.mark.parametrize(
    ("fps", "window", "change"), [(30, 10, 80), (30, 3, 5), (24, 6, 40), (60, 12, 100)]
)
def test_no_frame_depends_on_input_beyond_the_window(fps, window, change):
    leader, other = (resample(pair(name)[0], fps)[:150] for name in ("60_10", "60_03"))
    altered = concatenate([leader[:change], replace(other, skeleton=leader.skeleton)[change:]])
    a, b = (
        world_positions(respond(salsa(), shown, RespondSettings(window=window)).clip)
        for shown in (leader, altered)
    )
    assert np.array_equal(a[: change - window], b[: change - window])
    assert np.abs(a - b).max() > 0.01


@pytest.mark.parametrize("settings", WINDOWS)
def test_one_model_shakes_hands_and_resists(settings):
    leader, real = pair("18_02")
    gaps, captured_gaps = (
        wrist_gaps(leader, partner) for partner in (respond(pulls(), leader, settings).clip, real)
    )
    shaking = captured_gaps < 0.23
    assert gaps[shaking].max() <= captured_gaps[shaking].max()
    assert settings.window or (gaps[shaking] <= captured_gaps[shaking]).all()
    assert gaps[-1] > 0.5
    leader, real = pair("18_04")
    clip = respond(pulls(), leader, settings).clip
    assert hip_centres(clip)[40:, 2].mean() < hip_centres(clip)[:10, 2].mean() - 0.08
    assert yardstick().distance(measured(clip), measured(real))["world"] < 30


@pytest.mark.filterwarnings("ignore:With only")
@pytest.mark.parametrize(
    ("name", "touches"),
    [
        ("18_02", True),
        ("22_08", True),
        ("20_11", True),
        ("20_06", False),
        ("20_04", False),
        ("18_10", False),
    ],
)
def test_touches_are_told_from_hands_that_are_only_near(name, touches):
    assert bool(model(name).touches) == touches


def test_a_removed_contact_and_a_smaller_partner():
    leader, size = greetings()[2][0], 0.8
    copy = standard_copy(greetings()[0][1])
    small = replace(
        copy.skeleton, offsets=copy.skeleton.offsets * size, tips=copy.skeleton.tips * size
    )
    rig = replace(copy, skeleton=small, translations=copy.translations * size)

    def gap(**arguments):
        clip = respond(model(), leader, **arguments).clip
        return np.linalg.norm(figure_of(clip).palms - figure_of(leader).palms, axis=2)[
            115:145, 1
        ].max()

    assert max(gap(), gap(rig=rig)) < 0.06 < gap(rig=rig, without=[0, 1])


@pytest.mark.parametrize("settings", WINDOWS)
def test_the_partner_walks_in_from_the_start(settings):
    leader, real = greetings()[2]
    start = hip_centres(real)[0, :2] + [0.6, 0.2]
    clip = respond(model(), leader, settings, start=start).clip
    assert np.allclose(hip_centres(clip)[0, :2], start, atol=0.02)
    assert np.linalg.norm(hip_centres(clip)[130] - hip_centres(real)[130]) < 0.2
    assert slide(clip) < (0.05 if settings.window else 0.02)


def test_the_partner_is_not_dragged_when_the_leader_turns_away():
    leader, real = pair("18_02")
    lowest = [
        hip_centres(partner)[1:, 2].min() for partner in (respond(pulls(), leader).clip, real)
    ]
    assert lowest[0] > lowest[1] - 0.08


@pytest.mark.parametrize("settings", WINDOWS)
def test_a_partner_without_the_steps_stays_behind_and_says_so(settings):
    leader = resample(real_takes("cmu/walk/16_15.bvh")[0], pulls().clip.fps)
    with pytest.warns(MotionLoomWarning, match="no steps to keep up|unlike any"):
        clip = respond(pulls(), leader, settings).clip
    partner_travel, leader_travel = (
        np.ptp(hip_centres(actor), axis=0).max() for actor in (clip, leader)
    )
    assert partner_travel < 0.6 * leader_travel


@pytest.mark.parametrize("settings", WINDOWS)
def test_a_start_out_of_reach_warns(settings):
    with pytest.warns(MotionLoomWarning, match="start them nearer"):
        respond(model(), greetings()[2][0], settings, start=(40, 0))


@pytest.mark.parametrize("settings", WINDOWS)
def test_an_unfamiliar_leader_gets_a_calm_partner(settings):
    leader = pair("22_14")[0]
    with pytest.warns(MotionLoomWarning, match="unlike any training take"):
        answer = respond(model(), leader, settings)
    assert answer.unfamiliar
    assert mean_acceleration(answer.clip).max() < 1.5 * model().ceiling


def test_rates_and_lengths_are_matched_and_little_data_warns():
    leader, partner = greetings()[0]
    with pytest.warns(MotionLoomWarning, match="differ in length"):
        mixed = train_responder([(resample(leader, 60), partner[:-5])])
    for take in (resample(leader, 120), leader[:1], leader[:3]):
        assert len(respond(mixed, take).clip) == len(take)
    still = np.zeros(30, int)
    with pytest.warns(MotionLoomWarning, match="at most 2 states"):
        frozen = train_responder([(leader[still], partner[still])])
    assert all(
        np.isfinite(values).all() for values in (*frozen.hmm.leader, frozen.hmm.log_transitions)
    )
    assert len(respond(frozen, leader[still]).clip) == 30


@pytest.mark.parametrize(
    ("job", "words"),
    [
        (lambda a, b: train_responder([]), "no paired takes"),
        (lambda a, b: train_responder([(a, b[:100])]), r"210 frames.*100 frames"),
        (lambda a, b: train_responder([(a[:9], b[:9])]), "too short"),
        (lambda a, b: train_responder([(a, a)]), "one spot"),
        (lambda a, b: respond(model(), swaying_tail()), "cannot find its"),
        (lambda a, b: respond(model(), a, without=[7]), "no contact 8"),
        (lambda a, b: respond(model(), a, start=(np.nan, 0)), "two numbers"),
        (lambda a, b: respond(model(), resample(a, 120), RespondSettings(window=2)), "9 or more"),
    ],
)
def test_bad_input_names_the_remedy(job, words):
    with pytest.raises(MotionLoomError, match=words):
        job(*greetings()[0])


def test_a_model_is_saved_whole(tmp_path):
    save_responder(model(), tmp_path / "m.npz")
    back, leader = load_responder(tmp_path / "m.npz"), greetings()[2][0]
    assert describe_responder(back) == describe_responder(model())
    assert np.allclose(
        *(world_positions(respond(responder, leader).clip) for responder in (back, model())),
        atol=1e-3,
    )


def test_long_takes_are_split_at_their_activities():
    with shared("mocap/cmu/long/activities.csv").open() as file:
        rows = list(csv.DictReader(file))
    hits = count = 0
    for clip in real_takes("cmu/long/*.bvh"):
        truth = [float(row["ends_at_s"]) for row in rows if row["take"] == clip.name][:-1]
        times = split_times(clip)
        hits, count = hits + boundary_hits(times, truth), count + len(times) + len(truth)
        assert sum(map(len, split_clip(clip, times))) == len(clip) - 1
    assert 2 * hits / count >= 0.8


def test_one_activity_is_not_split():
    walk = samples()["walk"][0]
    for clip in (real_takes("bandai/elderly/walk_001*")[0], walk[np.zeros(300, int)], walk[:2]):
        assert split_times(clip) == []
