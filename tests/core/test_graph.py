import json
from dataclasses import replace

import numpy as np
import pytest
from helpers import random_clip, sample_graph, samples, swaying_tail
from motionloom.core import Cancelled, MotionLoomError, MotionLoomWarning
from motionloom.core.body.acceleration import mean_acceleration
from motionloom.core.body.finish.contact_lock import lock_feet
from motionloom.core.body.root_trajectory import move_root, root_trajectory
from motionloom.core.body.travel import in_place
from motionloom.core.formats import archive
from motionloom.core.graph import (
    BuildSettings,
    GenerateSettings,
    build_graph,
    describe_graph,
    generate,
    load_graph,
    save_graph,
    store,
)
from motionloom.core.graph.model import Moves
from motionloom.core.motion import EditSettings, edit_clip, foot_contacts, resample
from motionloom.core.playback.planning.labels import schedule
from motionloom.core.playback.variety.moves import largest_cycle
from motionloom.core.stats.medoids import k_medoids

WALKS = samples()["walk"]


def made(graph=None, **settings):
    return generate(graph or sample_graph(), GenerateSettings(**settings))


def speeds(clip):
    return np.linalg.norm(np.diff(root_trajectory(clip)[:, :2], axis=0), axis=1) * clip.fps


def test_medoids_are_the_middle_samples_of_as_many_groups_as_there_are():
    points = np.array([0, 1, 2, 10, 11, 12, 30, 31, 32], float)[:, None]
    assert sorted(k_medoids(points, radius=3, most=9)) == [1, 4, 7]


def test_dead_ends_and_small_islands_are_pruned():
    source, target = np.array([[0, 1], [1, 2], [2, 3], [3, 1], [3, 4], [5, 5]]).T
    entry = np.where(target > source, source, target - 1)
    core = largest_cycle(np.arange(6) * 10, Moves(source, entry, target, source, source))
    assert np.flatnonzero(core).tolist() == [1, 2, 3]


def test_one_seed_repeats_and_seeds_differ():
    first, again, reseeded = (made(seconds=10, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.rotations, again.rotations)
    assert not np.allclose(first.rotations, reseeded.rotations, atol=0.05)


def test_a_saved_graph_gives_the_very_same_take(tmp_path):
    save_graph(sample_graph(), tmp_path / "model")
    loaded = load_graph(tmp_path / "model")
    assert np.array_equal(made(loaded, seed=3).rotations, made(seed=3).rotations)
    assert describe_graph(loaded) == describe_graph(sample_graph())


def test_a_plan_sets_length_and_gait():
    clip = made(plan="walk:4,run:3,walk:4")
    assert len(clip) == 330
    assert speeds(clip)[:105].max() < 1.9 < speeds(clip)[135:195].min()
    assert speeds(clip)[225:].max() < 1.9


@pytest.mark.parametrize(
    ("plan", "seconds", "expected"),
    [
        ("", 2, "ww"),
        ("RUN", 2, "rr"),
        (" walk : 1 , run:2s,", 0, "wrr"),
        ("walk:1,run:1", 5, "wrwrw"),
        ("walk:9", 2, "ww"),
        ("walk,run:1,walk", 5, "wwrww"),
    ],
)
def test_schedules(plan, seconds, expected):
    assert (
        "".join("wr"[label] for label in schedule(sample_graph().limits, plan, seconds)[15::30])
        == expected
    )


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        ("wlak:3", "no label 'wlak'. Did you mean 'walk'"),
        ("walk:soon", "seconds above 0"),
        ("walk:-1", "seconds above 0"),
        ("walk:nan", "seconds above 0"),
        ("walk:1e9", "limit"),
    ],
)
def test_bad_plans(plan, words):
    with pytest.raises(MotionLoomError, match=words):
        made(plan=plan)


@pytest.mark.parametrize("seconds", [0.01, 0.2, 1])
def test_very_short_results(seconds):
    assert len(made(seconds=seconds)) == max(2, round(30 * seconds))


def test_a_long_walk_neither_stops_nor_flips_nor_stretches():
    clip = made(seconds=120)
    assert np.convolve(speeds(clip), np.ones(15) / 15, "valid").min() > 0.3
    assert (clip.rotations[1:] * clip.rotations[:-1]).sum(axis=-1).min() > 0.9
    assert np.allclose(clip.translations[:, 1:], clip.skeleton.offsets[1:])


def test_raw_skips_the_finish():
    raw, finished = (mean_acceleration(made(seconds=60, raw=raw)).max() for raw in (True, False))
    assert finished < 1.1 * max(mean_acceleration(take).max() for take in WALKS) < raw


def test_mirrored_copies_turn_the_other_way():
    left = [take for take in WALKS if take.name == "walk_turn_left"]
    rates = [
        np.diff(
            root_trajectory(made(build_graph(left, BuildSettings(mirror=on)), seconds=60))[::30, 2]
        )
        for on in (False, True)
    ]
    assert rates[0].min() > -0.3 > -0.7 > rates[1].min()


def test_takes_of_other_rates_places_and_floors_are_joined():
    moved = resample(move_root(WALKS[1], np.array([5, 3, 2.0]), lift=0.2), 50)
    graph = build_graph([WALKS[0], moved, WALKS[2]])
    assert [take["dropped"] for take in describe_graph(graph)["takes"]] == [None] * 3
    assert foot_contacts(made(graph, seconds=30)).any(axis=1).mean() > 0.98


def test_takes_made_in_place_walk():
    graph = build_graph([in_place(take) for take in WALKS[:3]])
    assert "in place" in describe_graph(graph)["takes"][0]["notes"][0]
    assert speeds(made(graph)).mean() == pytest.approx(1.25, abs=0.25)


def test_a_single_keyed_cycle_is_enough():
    cycle = edit_clip(WALKS[0][:45], EditSettings(loop=True, in_place=True))
    graph = build_graph([cycle])
    (take,) = describe_graph(graph)["takes"]
    assert take["kept_seconds"] == pytest.approx(take["seconds"], abs=0.05)
    assert speeds(made(graph)).mean() == pytest.approx(1.25, abs=0.1)


def test_a_standing_body_is_not_carried_away_by_its_sway():
    times = np.arange(150) / 30
    sway = np.c_[0.03 * np.sin(2 * times) + 0.01 * times, 0 * times, 0.03 * times]
    idle = lock_feet(move_root(WALKS[-1][np.zeros(150, int)], sway), np.ones((150, 2, 3)))
    trajectory = root_trajectory(made(build_graph([idle]), seconds=120))
    assert np.ptp(trajectory, axis=0).max() < 0.2


def test_a_creature_without_limbs():
    tails = [swaying_tail(seed=seed) for seed in range(2)]
    clip = made(build_graph(tails), seconds=30)
    assert speeds(clip).mean() == pytest.approx(0.5, abs=0.05)
    assert mean_acceleration(clip).max() < 1.3 * mean_acceleration(tails[0]).max()


def test_a_pose_that_never_moves():
    still = WALKS[-1][np.zeros(90, int)]
    assert np.allclose(
        made(build_graph([still]), seconds=5).translations, still.translations[0], 0, 1e-3
    )


def test_the_report_says_why_takes_were_dropped():
    takes = {"walk": [*WALKS[:2], replace(WALKS[2][:10], name="stub")], "step": [WALKS[3][:25]]}
    with pytest.warns(MotionLoomWarning, match="'step' has no cycle"):
        description = json.loads(json.dumps(describe_graph(build_graph(takes))))
    reasons = [take["dropped"] for take in description["takes"]]
    assert description["labels"] == ["walk"]
    assert reasons[:2] == [None, None]
    assert "too short" in reasons[2]
    assert "no cycle" in reasons[3]


@pytest.mark.parametrize(
    ("takes", "words"),
    [
        ([], "no takes"),
        (
            [WALKS[0], random_clip(0)],
            "random: its skeleton differs from that of walk_straight.*left thigh",
        ),
        ([WALKS[0][:12]], "too short to cut"),
        ([WALKS[0][:1]], "too short to cut"),
        ([WALKS[0][:26]], "no cycle"),
        ([swaying_tail(seconds=3, turns=0.15)], "no cycle"),
        ({"a:b": WALKS}, "cannot be a label"),
    ],
)
def test_takes_that_make_no_graph(takes, words):
    with pytest.raises(MotionLoomError, match=words):
        build_graph(takes)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda header, arrays: header.update(kind="flow"), "a 'flow' model, not a 'graph' model"),
        (lambda header, arrays: header.update(format=99), "Update Motion Loom"),
        (lambda header, arrays: arrays.pop("cuts"), "damaged"),
        (lambda header, arrays: arrays.update(track=np.zeros((3, 3))), "damaged"),
        (lambda header, arrays: arrays.update(cuts=np.array([{}], object)), "damaged"),
    ],
)
def test_models_that_cannot_be_used(tmp_path, change, words):
    stored = store.to_archive(sample_graph())
    change(*stored)
    archive.write_archive(stored, tmp_path / "model.npz")
    with pytest.raises(MotionLoomError, match=words):
        load_graph(tmp_path / "model.npz")


def test_a_cut_model(tmp_path):
    (tmp_path / "cut.npz").write_bytes(archive.to_bytes(store.to_archive(sample_graph()))[:9000])
    with pytest.raises(MotionLoomError, match="damaged"):
        load_graph(tmp_path / "cut.npz")


def test_progress_is_reported_and_can_cancel():
    shares = []
    build_graph(WALKS[:2], progress=shares.append)
    assert 0 <= min(shares) < 0.5 < max(shares) <= 1
    with pytest.raises(Cancelled):
        generate(sample_graph(), progress=lambda share: False)


def test_settings_out_of_range():
    with pytest.raises(MotionLoomError, match=r"from 0\.25 to 4"):
        BuildSettings(tolerance=0)
