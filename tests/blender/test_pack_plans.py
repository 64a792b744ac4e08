"""Plans played from nothing but a game pack's short loops."""

import numpy as np
import pytest
from helpers import mocap
from motionloom.addon.bridge.files import read_clips
from motionloom.core import generative, graph
from motionloom.core.body.contacts import foot_points
from motionloom.core.body.root_trajectory import hip_centres, root_trajectory
from motionloom.core.errors import reporting_warnings
from motionloom.core.performance import (
    Do,
    Performance,
    Stay,
    join_clips,
    perform_shot,
    prepare_repertoire,
)
from plan_timing import PACKS, driven, pack_loops, plan_misses

EVERY_CHANGE = "run:2,idle:2,walk:2,run:2,walk:2,idle:2,run:2"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*under 10 segments", "ignore:.*See Check and Mend")
@pytest.mark.once
def test_every_label_reaches_every_other_in_time():
    loops = pack_loops("knight")
    replay = graph.generate(graph.build_graph(loops), graph.GenerateSettings(plan=EVERY_CHANGE))
    steps = generative.generate_primitives(
        generative.build_primitives(loops), generative.PrimitiveSettings(plan=EVERY_CHANGE)
    )
    flow = generative.generate_flow(
        generative.build_flow(loops), generative.FlowSettings(plan=EVERY_CHANGE)
    )
    assert not plan_misses(replay, EVERY_CHANGE, loops)
    assert not plan_misses(steps, EVERY_CHANGE, loops)
    assert not plan_misses(flow, EVERY_CHANGE, loops)


def test_a_driven_run_slows_to_a_walk_without_stopping():
    loops = pack_loops("knight")
    clip = driven(graph.build_graph(loops), "run:2,walk:2")
    assert not plan_misses(clip, "run:2,walk:2", loops)
    steps = np.linalg.norm(np.diff(root_trajectory(clip)[:, :2], axis=0), axis=1)
    assert steps.min() > 0.6 * steps[-20:].mean()


def test_a_start_into_a_run_at_full_stretch_does_not_lunge():
    loops = pack_loops("mannequiny")
    clip = graph.generate(graph.build_graph(loops), graph.GenerateSettings(plan="idle:2,run:2"))
    assert hip_centres(loops["run"][0])[:, 2].min() - hip_centres(clip)[:, 2].min() < 0.03


@pytest.mark.slow
@pytest.mark.once
def test_a_clip_that_only_plays_in_a_join_is_not_called_left_out():
    knight = mocap("packs/knight.glb")[0]
    clips = [read_clips(knight, name, False)[0] for name in ("Idle", "Running_Strafe_Right")]
    notes = []
    with reporting_warnings(notes.append):
        join_clips(clips)
    assert not [note for note in notes if "left out" in note]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*See Check and Mend")
@pytest.mark.once
def test_a_pack_s_jump_leaves_the_floor_and_lands_at_once():
    repertoire, (path,) = prepare_repertoire(pack_loops("mannequin")), mocap(PACKS["mannequin"][0])
    beats = [Do(take=read_clips(path, name, False)[0]) for name in ("Jump_Start", "Jump_Land")]
    shot = perform_shot(Performance(beats=[Stay(frames=10), *beats]), repertoire)
    assert foot_points(shot.clip)[..., 2].min(axis=(1, 2)).max() > 0.4
    assert shot.played[2].moment - shot.played[1].last <= 4
    assert np.ptp(shot.trajectory[:, :2], axis=0).max() < 0.4
