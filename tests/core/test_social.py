"""Rules and listeners. All conversations here are simulated."""

from functools import cache
from itertools import combinations, product

import conversations as made
import numpy as np
import pytest
from helpers import finish_misses, real_takes, slide, swaying_tail
from motionloom.core import MotionLoomError, MotionLoomWarning, social
from motionloom.core.body.root_trajectory import root_trajectory
from motionloom.core.formats import Span
from motionloom.core.jobs import run
from motionloom.core.motion.root_motion import wrap_angle
from motionloom.core.samples import sample_duets, sample_idle
from motionloom.core.social.head import neck_of
from motionloom.core.social.idle_graph import building_idle_graph
from motionloom.core.social.listening import plan_signals
from motionloom.core.social.published import published_walk
from motionloom.core.social.timeline import spans_of
from motionloom.core.stats.apriori import frequent_sets

WAITING = "cmu/styles/137_28*"


@cache
def mined():
    return social.mine_rules(
        {
            label: [made.conversation(label, 900, seed) for seed in range(10)]
            for label in made.PLANTED
        }
    )


def nods(clip):
    return np.array([s.start for s in social.find_signals({"": clip}) if s.signal == "nod"])


@pytest.mark.parametrize("seed", range(20))
def test_apriori_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    baskets, least = rng.random((rng.integers(1, 40), 6)) < rng.random(6), rng.uniform(0.01, 0.5)
    every = (items for size in range(1, 7) for items in combinations(range(6), size))
    shares = {items: baskets[:, items].all(axis=1).mean() for items in every}
    assert frequent_sets(baskets, least) == pytest.approx(
        {k: v for k, v in shares.items() if v >= least}
    )


def test_planted_rules_come_back():
    for rules in mined():
        for (cue, response), chance in made.PLANTED[rules.name].items():
            assert rules.confidences[cue,][response] == pytest.approx(chance, abs=0.05)


def test_unseen_listeners_are_labelled_by_how_often_they_nod_and_answer():
    assert made.labelled_rightly(mined(), made.conversation, range(100, 150)) >= 0.97


@pytest.mark.filterwarnings("ignore:The labels fit")
@pytest.mark.parametrize("as_published", [False, True])
def test_the_cues_tell_listeners_apart_who_nod_equally_often(as_published):
    simulate, settings = made.timed_conversation, social.PredictSettings(as_published=as_published)
    labels = social.mine_rules({label: [simulate(label, 1800, 0)] for label in made.PLANTED})
    assert made.labelled_rightly(labels, simulate, range(100, 125), settings) >= 0.85


def test_a_listener_answers_the_cues_and_keeps_closer_to_the_rules_than_by_lot():
    rules = social.Rules("", {(): {"nod": 0.15}, ("nod",): {"nod": 0.6}, ("plain",): {"nod": 0}})
    shares = {False: [], True: []}
    for seed, by_lot in product(range(12), shares):
        spans = made.speech(90, rng := np.random.default_rng(seed))
        settings = social.ListenSettings(as_published=by_lot)
        spans += spans_of("bo", plan_signals(spans, settings, [rules], None, rng)[0])
        shares[by_lot].append(social.mine_rules({"": [spans]})[0].confidences["nod",]["nod"])
    assert np.mean(shares[False]) > 0.5 and np.mean(shares[True]) > 0.25
    assert np.std(shares[False]) < np.std(shares[True]) / 2


def test_a_window_and_a_single_person():
    late = [
        s._replace(start=s.start + 200, end=s.end + 200) for s in made.conversation("bored", 200, 1)
    ]
    spans = made.conversation("interested", 200, 1) + late
    windows = (social.PredictSettings(seconds=200), social.PredictSettings(start=200))
    assert [
        social.predict_interest(mined(), spans, "BO", window).label for window in windows
    ] == list(made.PLANTED)
    spans.append(Span("cy", "gaze_away", 0, 400))
    (rules,) = social.mine_rules({"cy": [spans]}, social.MineSettings(listener="cy"))
    assert rules.confidences[()]["nod"] == 0 < 0.99 < rules.confidences[()]["gaze_away"]
    with pytest.raises(MotionLoomError, match="no person 'dee'"):
        social.predict_interest(mined(), spans, "dee")
    with pytest.raises(MotionLoomError, match="widen the window"):
        social.predict_interest(mined(), spans, "bo", social.PredictSettings(start=900))
    with pytest.raises(MotionLoomError, match="nobody listens"):
        social.mine_rules({"alone": [[Span("ann", "talk", 0, 9)]]})


def test_rules_come_back_from_a_model_and_from_toml(tmp_path):
    social.save_social(mined(), tmp_path / "m.npz")
    assert social.load_social(tmp_path / "m.npz") == mined()
    social.write_rules(mined()[0], tmp_path / "r.toml")
    again = social.load_rules(tmp_path / "r.toml").confidences
    assert again == {k: pytest.approx(v, abs=1e-4) for k, v in mined()[0].confidences.items()}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[when.nood]\nnod = 1", "Did you mean 'nod'"),
        ("[when.talk]\nwink = 1", "'wink' is no signal"),
        ("[when.talk]\nnod = 40", "from 0 to 1"),
        ("format = 9\n[when.talk]", "Update"),
        ("name = 'x'", "no listener"),
    ],
)
def test_bad_rules(text, message, tmp_path):
    (tmp_path / "r.toml").write_text(text)
    with pytest.raises(MotionLoomError, match=message):
        social.load_rules(tmp_path / "r.toml")


@pytest.mark.slow
def test_listeners_on_a_real_idle_follow_their_rules_and_are_finished():
    counts = []
    for rules in map(social.load_rules, ("bored", "interested")):
        clip, spans = made.listening(real_takes(WAITING)[0], rules, 300, 0)
        counts.append(len(cued := made.nods_after_cues(spans)))
        assert np.mean(cued) > 0.85
        assert max(made.rule_misses(rules, [spans])) < 0.1
        assert finish_misses(clip, WAITING) == {}
    assert counts[1] >= 1.5 * counts[0]


def test_interest_can_be_keyed():
    spans = made.speech(240, np.random.default_rng(0))
    times = nods(social.listen(spans, interest=np.arange(6000) > 3000).clip)
    assert (times > 120).sum() >= 1.5 * (times < 120).sum() > 0


def test_a_listener_turns_to_whoever_speaks_and_stays_in_place():
    spans = [Span("left", "talk", 0, 4), Span("right", "talk", 5, 60)]
    heads, rules = (
        {"left": (1, 1.5, 1.6), "right": (1, -1, 1.6)},
        [social.Rules("", {(): {"gaze_at": 1}})],
    )
    clip = social.listen(spans, rules=rules, heads=heads, place=(0, 0, 0)).clip
    yaws = neck_of(clip).gaze(clip)[0][[90, 200, -1], 0]
    assert wrap_angle(yaws) == pytest.approx([np.arctan(1.5), -np.pi / 4, -np.pi / 4], abs=0.1)
    assert np.abs(root_trajectory(clip)[:, :2]).max() < 0.06
    assert slide(clip) < 0.003


def test_the_takes_own_nods_are_played_and_never_cut():
    take = made.with_head_moves(
        made.waiting(sample_idle(), 30), [("nod", t, 14, 2, 2) for t in range(2, 28, 4)]
    )
    idles = run(building_idle_graph([take]))
    usable = (idles.links.gaps < 1).any(axis=1)
    assert usable.any() and not idles.signals[idles.frames[usable], 3].any()
    spans = made.speech(40, np.random.default_rng(1))
    clip, planned = social.listen(spans, [take])
    detected = social.find_signals({"": clip})
    wanted = [("nod", s.start, 0, 1, s.end - s.start) for s in planned if s.signal == "nod"]
    hits, right, finds = made.head_hits(wanted, [s for s in detected if s.signal == "nod"])
    assert hits == len(wanted) and right == finds
    assert np.degrees(neck_of(clip).gaze(clip)[0][:, 1].max()) > 9, "only the take's nods go up"


def test_a_speaker_performs_their_own_signals_and_gestures_from_the_takes():
    spans = [Span("ann", "talk", t, t + 4) for t in range(1, 40, 8)] + [Span("ann", "shake", 6, 7)]
    takes = [sample_idle(), sample_duets()[0][0][66:]]
    detected = social.find_signals(
        {"": social.listen(spans, takes, social.ListenSettings(person="ann")).clip}
    )
    assert [round(s.start) for s in detected if s.signal == "shake"] == [6]
    assert any(s.signal == "gesture" for s in detected)


def test_a_single_pose_is_idle_enough_and_a_tail_is_not():
    talk = [Span("ann", "talk", 0, 9)]
    assert len(nods(social.listen(talk, [sample_idle()[:1]]).clip))
    with pytest.raises(MotionLoomError, match="cannot find its"):
        social.listen(talk, [swaying_tail()])
    with pytest.warns(MotionLoomWarning, match="Nobody talks"):
        assert len(social.listen([], settings=social.ListenSettings(seconds=2)).clip) == 60


@cache
def long_idle():
    return made.waiting(sample_idle(), 60)


@pytest.mark.parametrize("move", made.MOVES.values(), ids=made.MOVES)
def test_new_sound_brings_the_movement_that_loosely_answered_it(move):
    (heard, cues, _), (sound, new_cues, _) = made.cued_sound(60, 0), made.cued_sound(40, 1)
    take = move.added(long_idle(), made.loosely(cues, 60, np.random.default_rng(0)))
    clip = social.follow_sound(take, heard, sound._replace(samples=sound.samples / 4))
    assert min(made.answered(new_cues, move.found(clip, take))) >= 0.85


def test_a_take_that_does_not_move_with_its_sound_is_warned_of():
    take = made.MOVES["nod"].added(long_idle(), made.cued_sound(60, 5)[1])
    with pytest.warns(MotionLoomWarning, match="no more than by chance"):
        social.follow_sound(take, made.cued_sound(60, 0)[0], made.cued_sound(5, 1)[0])


def test_the_published_walk_goes_to_the_clusters_of_the_symbol_that_is_heard():
    """Two loops that meet in one pose, each with a symbol of its own."""
    rng = np.random.default_rng(0)
    sides, angles = np.repeat(rng.choice([-1, 1], 60), 16), np.arange(960) * np.pi / 8
    features = np.c_[sides * (1 - np.cos(angles)), np.sin(angles)] + rng.normal(0, 0.02, (960, 2))
    symbols, asked = np.c_[sides < 0, sides > 0], np.arange(2000) // 200 % 2
    follows = np.arange(960) > 0
    job = published_walk(
        features, follows, 0.125, symbols, lambda n: np.eye(2)[asked[n]], 2000, rng
    )
    path = run(job)
    assert symbols[path, asked].mean() > 0.7
    assert np.linalg.norm(np.diff(features[path], axis=0), axis=1).max() < 0.8


def test_following_as_published_is_another_walk_of_the_same_length():
    heard, cues, _ = made.cued_sound(30, 0)
    take, sound = made.MOVES["nod"].added(long_idle(), cues), made.cued_sound(10, 1)[0]
    default, published = (
        social.follow_sound(take, heard, sound, social.FollowSettings(as_published=choice))
        for choice in (False, True)
    )
    assert len(published) == 10 * take.fps
    assert not np.allclose(default.rotations, published.rotations)
