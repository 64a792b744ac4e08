"""Finishing on hands, knees, paws and many legs."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from ground_work import (
    FORE_PAWS,
    HIND_PAWS,
    KNEES,
    arc,
    measured_once,
    skate_ratio,
    slalom_for,
    takes_of,
    whole_body,
    whole_body_misses,
)
from helpers import measured, path_errors, real_takes, samples, skating, swaying_tail
from many_legs import creature, toe_slide, toe_tips
from motionloom.core.body.finish.contact_lock import lock_feet
from motionloom.core.body.finish.finishing import lock_contacts
from motionloom.core.body.full_body_ik import solve_full_body_ik
from motionloom.core.body.limbs import contact_points, limb_chains, point_positions
from motionloom.core.body.root_trajectory import move_root
from motionloom.core.body.supports import detect_supports, floor_of
from motionloom.core.body.travel import in_place, travel_of
from motionloom.core.generative import load_flow, save_flow
from motionloom.core.graph.drive import Command, replay_commands
from motionloom.core.jobs import run
from motionloom.core.motion import EditSettings, body_map, edit_clip, world_positions
from motionloom.core.performance.perform import building, performing
from motionloom.core.performance.request import Request
from motionloom.core.playback.library import GatherSettings, building_library
from motionloom.core.playback.planning.settings import GenerateSettings
from motionloom.core.style import apply_style, load_preset

pytestmark = pytest.mark.filterwarnings("ignore:.*segments of a kind of step")
METHODS = ("graph", "primitives", "flow")
WALK = samples()["walk"][0]


@cache
def model_of(method, name):
    return run(building(method, takes_of(name), GatherSettings()))


def made(method, model, path=None, **settings):
    return run(performing(method, model, Request(GenerateSettings(**settings), path)))


def locked(clip):
    return edit_clip(clip, EditSettings(lock_feet=True))


@pytest.mark.parametrize(("pairs", "bones"), [(1, 4), (2, 2), (2, 4), (3, 3), (4, 5), (5, 8)])
def test_every_leg_of_any_creature_is_found_locked_and_lifted_out_of_the_floor(pairs, bones):
    clean = creature(pairs, bones, seconds=5)
    assert [len(chain) for chain in limb_chains(clean.skeleton)].count(bones) == 2 * pairs
    dip = -0.04 * np.exp(-(((np.arange(len(clean)) - 70) / 12) ** 2))
    bad = move_root(skating(clean, 1.25), lift=dip)
    mended = locked(bad)
    assert toe_slide(mended) < 0.1 * toe_slide(bad)
    assert toe_tips(mended)[..., 2].min() > -0.02
    assert np.array_equal(mended.translations[:, 1:], bad.translations[:, 1:])


@pytest.mark.parametrize("method", METHODS)
def test_six_legs_made_in_place_walk_round_a_bend(method):
    takes = [in_place(creature(seed=seed)) for seed in range(3)]
    model = run(building(method, takes, GatherSettings()))
    raw, finished = (made(method, model, arc(1.5, 2.0), raw=raw) for raw in (True, False))
    assert toe_slide(finished) < 0.15 * toe_slide(raw)


def test_what_hovers_or_glides_is_not_pinned_to_a_floor():
    standing = creature()[np.zeros(120, int)]
    hovering = move_root(standing, lift=2 + 0.2 * np.sin(np.arange(120) / 8))
    for clip in (hovering, swaying_tail()):
        assert np.abs(world_positions(lock_contacts(clip)) - world_positions(clip)).max() < 0.002


def test_a_walk_needs_only_its_feet_locked():
    assert np.array_equal(lock_contacts(WALK).rotations, lock_feet(WALK).rotations)


def test_full_body_ik_meets_targets_and_bends_a_knee_only_about_its_hinge():
    names, clip = contact_points(WALK.skeleton).names, WALK[:40]
    targets = point_positions(clip)
    weights = np.zeros(targets.shape)
    ends = [names.index(name) for name in ("LeftFoot", "RightFoot", "LeftHand")]
    weights[:, ends] = 1
    targets[:, ends[0], 2] += 0.08
    solved = solve_full_body_ik(clip, targets, weights)
    assert np.abs(point_positions(solved) - targets)[:, ends].max() < 0.012
    knee = body_map(clip.skeleton).legs[0].middle
    assert np.abs(solved.rotations - clip.rotations)[:, knee, 2:].max() < 0.01


def test_a_crawl_rests_on_its_knees_and_arms_and_not_on_its_head():
    (crawl,) = takes_of("crawl")
    names = contact_points(crawl.skeleton).names
    shares = dict(zip(names, detect_supports(crawl).planted.mean(axis=0), strict=True))
    assert min(shares[name] for name in ("LeftLeg", "RightLeg", "LeftHand", "RightHand")) > 0.3
    assert shares["Head"] == shares["Hips"] == 0
    assert floor_of(crawl) == 0
    assert floor_of(move_root(crawl, lift=1.0)) == pytest.approx(1, abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["crawl", "belly crawl", "other ground work", "dog"])
def test_lock_feet_and_styles_keep_the_limits(name):
    take = takes_of(name)[0]
    assert not whole_body_misses(locked(take), [take])
    tired = apply_style(take, load_preset("tired"))
    assert not whole_body_misses(tired, [take], tempo=len(take) / len(tired))


def test_a_sitting_dog_s_tail_is_no_floor():
    (sitting,) = real_takes("dog/sit/*.bvh")
    assert floor_of(sitting) == 0
    lowest = [point_positions(clip)[..., 2].min() for clip in (sitting, locked(sitting))]
    assert lowest[0] < -0.035 < -0.025 < lowest[1]


def test_a_tired_dog_hangs_its_head_and_takes_shorter_steps_with_all_four():
    take = takes_of("dog")[0]
    tired, head = apply_style(take, load_preset("tired")), body_map(take.skeleton).head
    before, after = (world_positions(clip, [head])[..., 2].mean() for clip in (take, tired))
    assert after < before - 0.03
    assert np.linalg.norm(travel_of(tired)[-1]) < 0.9 * np.linalg.norm(travel_of(take)[-1])
    assert skate_ratio(tired, [take], FORE_PAWS) < 0.6


@pytest.mark.parametrize("method", METHODS)
def test_the_belly_crawl_along_an_arc(method):
    takes = takes_of("belly crawl")
    clip = made(method, model_of(method, "belly crawl"), arc(3, 1.2))
    assert not whole_body_misses(clip, takes, new_steps=method != "graph")
    assert skate_ratio(clip, takes, KNEES) < (1 if method == "graph" else 1.5)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_new_ground_work(method):
    clip = made(method, model_of(method, "ground work"), seconds=40)
    misses = whole_body_misses(clip, takes_of("ground work"), new_steps=method != "graph")
    if method != "graph" and list(misses) == ["liveliness"]:
        pytest.xfail("The result stays in the take's slow crawls and never comes to its quick one.")
    assert not misses


@pytest.mark.parametrize("method", METHODS)
def test_the_dog_holds_all_four_paws_on_a_slalom(method):
    takes = takes_of("dog")
    clip = made(method, model_of(method, "dog"), path := slalom_for(takes[0]))
    assert not whole_body_misses(clip, takes)
    assert max(skate_ratio(clip, takes, paws) for paws in (FORE_PAWS, HIND_PAWS)) <= 0.6
    assert path_errors(clip, path)["mean"] < 15


def test_new_steps_keep_a_trot_and_a_pace_apart():
    takes = takes_of("trotting dog")
    clip = made("primitives", model_of("primitives", "trotting dog"), seconds=8)
    assert skate_ratio(clip, takes, FORE_PAWS) <= 0.6


def test_a_driven_dog_holds_its_paws():
    turning = [(2.0, Command(turn=1)), (2.0, Command(turn=-1))]
    clip = run(replay_commands(model_of("graph", "dog"), 0, turning).performing())
    assert skate_ratio(clip, takes_of("dog"), FORE_PAWS) <= 0.6


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_a_walk_into_a_bow_steps_instead_of_lunging(method):
    takes = {"walk": real_takes("actions/walk*.bvh"), "bow": real_takes("actions/bow.bvh")}
    model = run(building(method, takes, GatherSettings()))
    sources = [measured_once(take) for take in takes["walk"] + takes["bow"]]
    for seed in range(6):
        take = measured(made(method, model, plan="walk:3,bow:4.6,walk:3", seed=seed))
        assert whole_body().hip_dip(take, sources) <= 3
        assert whole_body().knee_pop_ratio(take, sources) <= 2


def test_a_crawl_and_a_walk_share_one_floor():
    (crawl,), walk = takes_of("crawl"), takes_of("ground work")[0][:240]
    library = run(building_library([("walk", walk), ("crawl", move_root(crawl, lift=0.5))]))
    lowest = point_positions(library.clip)[..., 2].min(axis=1)
    walking, crawling = (np.median(lowest[library.frame_labels == label]) for label in range(2))
    assert abs(walking - crawling) < 0.03


def test_a_saved_flow_keeps_the_heights_at_which_its_body_rests(tmp_path):
    model = model_of("flow", "belly crawl")
    save_flow(model, tmp_path / "crawl.npz")
    assert np.allclose(load_flow(tmp_path / "crawl.npz").profile.resting, model.profile.resting)
    without = replace(model, profile=replace(model.profile, resting=None))
    clip = made("flow", without, seconds=10)
    assert "sinking" not in whole_body_misses(clip, takes_of("belly crawl"))
