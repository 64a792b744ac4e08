"""Rules and listeners. All conversations here are simulated."""

from functools import cache
from itertools import combinations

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
    right = [
        social.predict_interest(mined(), made.conversation(label, 90, seed, "cy"), "cy").label
        == label
        for label in made.PLANTED
        for seed in range(100, 150)
    ]
    assert np.mean(right) >= 0.9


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


def test_new_sound_brings_the_matching_motion():
    heard, cues, _ = made.cued_sound(90, 0)
    take = made.with_head_moves(
        made.waiting(sample_idle(), 90), [("nod", cue + 0.15, 9, 2.5, 2) for cue in cues]
    )
    (sound, cues, _), shuffled = made.cued_sound(60, 1), made.cued_sound(60, 2)[0]
    right, wrong = (
        made.answered(cues, social.find_signals({"": social.follow_sound(take, heard, played)}))
        for played in (sound._replace(samples=sound.samples / 4), shuffled)
    )
    assert right >= max(0.8, 2 * wrong)
