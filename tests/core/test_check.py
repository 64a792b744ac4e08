import re
import warnings
from dataclasses import replace

import numpy as np
import planting
import pytest
from helpers import random_clip, real_graph, real_takes, samples, skating, swaying_tail
from motionloom.core import MotionLoomWarning
from motionloom.core.body.body_map import body_map
from motionloom.core.body.contacts import detect_contacts
from motionloom.core.body.finish import finishing as finishing_module
from motionloom.core.body.finish.self_check import Delivery, counting_frames_at, warn_of_faults
from motionloom.core.body.root_trajectory import move_root
from motionloom.core.body.travel import in_place
from motionloom.core.graph import GenerateSettings, generate
from motionloom.core.jobs import run
from motionloom.core.motion import Clip, EditSettings, edit_clip, world_positions
from motionloom.core.motion import quaternions as quat
from motionloom.core.motion.cycles import is_loop
from motionloom.core.performance import CheckSettings, check_clip, mend_clip
from motionloom.core.performance.check import summary_of
from motionloom.core.style import apply_style, load_preset

WALK = samples()["walk"][0]


def kinds(clip, **settings):
    return {fault.kind for fault in check_clip(clip, CheckSettings(**settings)).faults}


def jumping(clip, frame, metres=0.1):
    return move_root(clip, lift=metres * (np.arange(len(clip)) == frame))


@pytest.mark.slow
def test_nine_in_ten_planted_faults_are_found():
    patterns = (
        "cmu/walk/16_2*.bvh",
        "bandai/active/*1.bvh",
        "dog/walk/*.bvh",
        "actions/dance*.bvh",
    )
    hits = [
        is_found
        for pattern in patterns
        for planter in planting.PLANTERS
        for _, is_found in planting.trials(real_takes(pattern), planter, 4, seed=0)
    ]
    assert len(hits) > 100
    assert np.mean(hits) >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize("pattern", ["cmu/walk/*.bvh", "bandai/normal/*.bvh"])
def test_finished_walks_are_quiet(pattern):
    assert check_clip(generate(real_graph(pattern), GenerateSettings(seconds=30))).faults == []


def test_a_fault_has_its_bone_frame_and_size():
    (pop,) = check_clip(jumping(WALK, 40)).faults
    assert (pop.kind, pop.bone, pop.first, pop.worst) == ("pop", "Hips", 40, 40)
    assert pop.size == pytest.approx(0.1, abs=0.015)
    assert kinds(jumping(WALK, 40, 0.03)) == set()
    assert kinds(jumping(WALK, 40, 0.03), sensitivity=2) == {"pop"}


def test_quick_motion_is_no_pop():
    for take in real_takes("actions/[kpd]*.bvh") + real_takes("dog/run/010b.bvh"):
        assert "pop" not in kinds(take), take.name


def test_a_calibration_pose_is_named_and_stairs_are_no_fault():
    check = check_clip(real_takes("cmu/turns/69_01.bvh")[0])
    assert check.calibration_frames > 0
    assert all(fault.kind != "pop" for fault in check.faults)
    stairs = check_clip(real_takes("lafan/obstacles1_subject1.bvh")[0][:1000])
    assert stairs.off_level
    assert stairs.faults == []


def test_the_floor_is_found_or_given():
    assert kinds(move_root(WALK, lift=2.0)) == set()
    assert kinds(WALK, floor=0.1) == {"penetration"}
    assert kinds(move_root(WALK, lift=-2.0), detect_floor=False) == {"penetration"}
    (sunk,) = check_clip(move_root(WALK, lift=-0.08)).faults
    assert (sunk.kind, sunk.first, sunk.last) == ("penetration", 0, len(WALK) - 1)
    raised = world_positions(mend_clip(move_root(WALK, lift=-0.08))) - world_positions(WALK)
    assert np.ptp(raised[..., 2]) < 1e-9
    assert np.abs(raised).max() < 0.03


def test_a_treadmill_is_no_fault_but_a_foot_that_leaves_it_is():
    on_the_spot = in_place(WALK)
    check = check_clip(on_the_spot)
    assert check.faults == []
    assert check.treadmill_speed > 0.5
    planted = planting.body_slides(WALK, 0.15, np.random.default_rng(1))
    offsets = world_positions(planted.clip)[:, 0] - world_positions(WALK)[:, 0]
    slipping = move_root(on_the_spot, offsets * [1, 1, 0])
    assert kinds(slipping) == {"slide"}
    mended = mend_clip(slipping)
    assert np.ptp(world_positions(mended)[:, 0, :2], axis=0).max() < 0.3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("planter", "pattern"),
    [(planter, "dog/walk/*.bvh") for planter in planting.PLANTERS]
    # A straight leg cannot reach into the floor.
    + [
        (p, "bandai/active/walk_00[12].bvh")
        for p in planting.PLANTERS
        if p is not planting.limb_sinks
    ],
)
def test_mending_takes_out_the_fault_and_leaves_the_rest(planter, pattern):
    trials = planting.trials(real_takes(pattern), planter, 4, seed=3, sizes=(6, 10))
    clip = next(planted.clip for planted, is_found in trials if is_found)
    faults, mended = check_clip(clip).faults, mend_clip(clip)
    assert check_clip(mended).faults == []
    far = np.ones(len(clip), bool)
    for fault in faults:
        far[max(fault.first - int(1.5 * clip.fps), 0) : fault.last + int(1.5 * clip.fps)] = False
    assert np.allclose(world_positions(mended)[far], world_positions(clip)[far], atol=1e-9)


def test_mending_keeps_a_cycle_closed_and_says_what_is_left():
    cycle = skating(edit_clip(WALK, EditSettings(loop=True)), 1.3)
    assert kinds(cycle) == {"slide"}
    assert is_loop(mend_clip(cycle), 0.1)
    assert mend_clip(WALK) is WALK
    teleported = move_root(WALK, np.outer(np.arange(len(WALK)) > 40, [5.0, 0, 0]))
    with pytest.warns(MotionLoomWarning, match="could not be mended. At worst, .* in frame"):
        mend_clip(teleported)


def test_any_creature_and_any_length():
    tail = swaying_tail()
    assert kinds(tail) == set()
    assert kinds(jumping(tail, 30, 0.3)) == {"pop"}
    assert kinds(mend_clip(jumping(tail, 30, 0.3))) == set()
    odd = [random_clip(seed, joints, 12, roots) for seed, joints, roots in [(0, 1, 1), (1, 7, 2)]]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MotionLoomWarning)
        for clip in [*odd, WALK[:1], WALK[:2], WALK[:5], replace(WALK[:7], fps=240)]:
            assert len(mend_clip(clip, CheckSettings(floor=0.2))) == len(clip)


def test_a_tool_warns_of_its_own_faults_in_the_frames_of_its_result(monkeypatch):
    monkeypatch.setattr(finishing_module, "lock_feet", lambda clip, *_: jumping(clip, 40))
    contacts = detect_contacts(WALK).contacts

    def finish(delivery=None):
        run(finishing_module.finishing(WALK, 100.0, contacts, delivery=delivery))

    with pytest.warns(MotionLoomWarning, match=r"Hips pops \S+ cm in frames? 41 "):
        finish()
    with counting_frames_at(2 * WALK.fps), pytest.warns(MotionLoomWarning, match="frames? 81 "):
        finish()
    finish(Delivery(np.full(len(WALK), np.nan)))
    with pytest.warns(MotionLoomWarning, match="pops") as caught:
        slower = apply_style(WALK, load_preset("tired"))
    frame = int(re.search(r"frames? (\d+)", str(caught[0].message))[1])
    assert frame > 42
    assert abs(world_positions(slower)[:, 0, 2].argmax() + 1 - frame) <= 1


def test_a_tool_warns_of_contacts_that_it_did_not_hold(monkeypatch):
    monkeypatch.setattr(finishing_module, "lock_feet", lambda clip, *_: clip)
    contacts, levels, _ = detect_contacts(WALK)
    for clip, word in ((skating(WALK, 1.5), "slides"), (move_root(WALK, lift=-0.1), "sinks")):
        with pytest.warns(MotionLoomWarning, match=word):
            run(finishing_module.finishing(clip, 100.0, contacts, levels))


def test_lock_feet_warns_of_a_foot_that_it_lets_go(monkeypatch):
    monkeypatch.setattr(finishing_module, "lock_feet", lambda clip, *_: skating(clip, 1.5))
    with pytest.warns(MotionLoomWarning, match="Foot slides"):
        edit_clip(WALK, EditSettings(lock_feet=True))


def test_a_warning_names_only_a_clip_that_has_a_name():
    faults = check_clip(jumping(WALK, 40)).faults
    for name, start in (("stroll", "^stroll: Hips pops"), (Clip.name, "^Hips pops")):
        with pytest.warns(MotionLoomWarning, match=start):
            warn_of_faults(replace(WALK, name=name), faults)


def test_the_summary_says_what_was_not_checked():
    assert summary_of(check_clip(WALK)) == "no slides, penetrations or pops"
    assert "nothing touches the floor" in summary_of(check_clip(WALK, CheckSettings(floor=-1)))
    assert "slides were not checked" in summary_of(check_clip(swaying_tail()))
    stairs = check_clip(real_takes("lafan/obstacles1_subject1.bvh")[0][:1000])
    assert summary_of(stairs).startswith("no faults, but slides and penetrations were not checked")


def test_a_deep_dip_does_not_take_the_floor_along():
    seconds = np.arange(0, 3, 1 / WALK.fps)
    dip = -0.4 * np.sin(np.pi * np.clip(seconds - 0.3, 0, 1))
    check = check_clip(move_root(WALK[np.full(len(dip), 40)], lift=dip))
    assert check.floor == 0
    assert max(f.size for f in check.faults if f.kind == "penetration") > 0.35


def test_paws_that_sweep_the_floor_while_others_hold_slide():
    dog = real_takes("dog/walk/*.bvh")[0]
    body, heights = body_map(dog.skeleton), world_positions(dog)[..., 2]
    paws = [limb.end for limb in body.legs + body.arms]
    down = heights[:, paws] - np.median(heights[:, paws], axis=0)
    still = dog[np.full(round(2 * dog.fps), down.max(axis=1).argmin())]
    turns = quat.about_z(np.interp(np.linspace(0, 2, len(still)), [0.5, 1.5], [0, 2]))
    pivot = world_positions(still)[0, paws[0]]
    rotations, translations = still.rotations.copy(), still.translations.copy()
    rotations[:, 0] = quat.multiply(turns, rotations[:, 0])
    translations[:, 0] = pivot + quat.rotate(turns, translations[:, 0] - pivot)
    faults = check_clip(replace(still, rotations=rotations, translations=translations)).faults
    swept = {fault.bone for fault in faults if fault.size > body.size}
    assert swept & {dog.skeleton.names[paw] for paw in paws[2:]}


def test_a_slide_that_only_flying_would_mend_stays_and_is_listed():
    statue = move_root(WALK[np.full(120, 40)], np.outer(np.linspace(0, 2.2, 120), [0, 1, 0]))
    with pytest.warns(MotionLoomWarning, match="could not be mended. At worst, .* slides 2"):
        assert mend_clip(statue) is statue
