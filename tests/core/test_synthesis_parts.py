"""Each published part of Replay, New Steps and Flow shows in the result."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from helpers import measured, novelty, real_takes, sample_graph, samples
from keyframe_scores import keyframe_scores
from motionloom.core import generative
from motionloom.core.generative.flow.density import Density
from motionloom.core.generative.flow.stream import Stream
from motionloom.core.generative.primitives.keyframes import contact_keys, landings
from motionloom.core.generative.primitives.posterior import LatentPosterior
from motionloom.core.graph.random_walk import published_walk, random_walk
from motionloom.core.jobs import run
from motionloom.core.motion import foot_contacts, resample
from motionloom.core.playback.library import building_library


@cache
def two_tempos():
    """Steps of the same shapes at two tempos, so that a pose does not tell which it is."""
    walks = [resample(walk, 30) for walk in samples()["walk"][:4]]
    return generative.build_primitives(
        [resample(replace(walk, fps=fps), 30) for walk in walks for fps in (24, 36)]
    )


@pytest.mark.parametrize("as_published", [False, True])
def test_a_step_keeps_the_tempo_of_the_last_by_its_transition(as_published):
    settings = generative.PrimitiveSettings(seconds=60, raw=True, as_published=as_published)

    def tempo_change(model):
        planted = foot_contacts(generative.generate_primitives(model, settings))
        return np.mean(np.abs(np.diff(np.log(np.diff(landings(1.0 * planted[:, 0], 30))))))

    blind = replace(two_tempos(), transitions={})
    assert tempo_change(two_tempos()) < 0.8 * tempo_change(blind)


def test_the_mixture_draws_no_step_between_walking_and_running():
    model = generative.build_primitives([*samples()["walk"], *samples()["run"] * 2])
    step, rng = max(model.primitives, key=lambda own: own.segments), np.random.default_rng(0)
    values = np.array([LatentPosterior(step).draw(1, rng) for _ in range(400)])
    seconds = np.exp(step.timing + values @ step.timing_axes.T).sum(axis=1)
    speeds = (step.shape[step.last, -3] + values @ step.shape_axes[step.last, -3]) / seconds
    assert ((speeds > 1.75) & (speeds < 2.25)).mean() < 0.07
    assert min((speeds < 1.75).mean(), (speeds > 2.25).mean()) > 0.2


def test_the_density_makes_a_flow_new_and_keeps_it_near_the_takes():
    """Without noise, a guide alone would replay the takes."""
    walks = real_takes("bandai/feminine/walk_00[1-5]*")
    settings = generative.FlowSettings(seconds=10, raw=True, variation=0)
    clip = generative.generate_flow(generative.build_flow(walks), settings)
    found = novelty([measured(clip)], [measured(walk) for walk in walks])
    assert 0.55 < found < 1


def test_the_density_keeps_a_flow_out_of_the_gap_between_two_motions():
    angles = np.arange(48) * np.pi / 10
    rows = np.concatenate([radius * np.c_[np.cos(angles), np.sin(angles)] for radius in (1, 3)])
    density = Density(rows, np.r_[2:44, 50:92], 30)
    stream = Stream([density], 0, np.random.default_rng(0))
    for _ in range(150):
        stream.step(np.ones(1), lambda _, near: np.zeros(len(near)))
    radii = np.linalg.norm(stream.replay(rows, np.eye(2), np.ones((150, 1))), axis=1)
    assert np.median(np.abs(radii[:, None] - [1, 3]).min(axis=1)) < 0.05


def test_a_move_is_as_likely_as_the_takes_make_its_transition():
    graph = sample_graph()
    clusters, moves, stretches = graph.clusters, graph.moves, graph.library.stretch_of(graph.cuts)
    counts = np.zeros((clusters.max() + 1,) * 2)
    for cut in np.flatnonzero(np.diff(stretches) == 0):
        counts[clusters[cut], clusters[cut + 1]] += 1
    usual = (counts / counts.max(axis=1, keepdims=True).clip(1))[clusters[:-1], clusters[1:]]
    # Moves to one cut point share its density, and differ by their transitions alone.
    first, second = np.nonzero(moves.target[:, None] == moves.target)
    likelier = usual[moves.entry[first]] > 1.5 * usual[moves.entry[second]]
    assert likelier.sum() > 20
    assert (moves.weight[first] > moves.weight[second])[likelier].all()


@pytest.mark.parametrize("walk", [random_walk, published_walk])
def test_a_walk_prefers_likely_moves(walk):
    graph = sample_graph()
    moves = graph.moves
    weights = np.zeros(len(graph.library.clip))
    onward = moves.where(moves.source == moves.entry)
    weights[graph.cuts[onward.entry]] = onward.weight

    def likelihood(model):
        frames = run(walk(model, np.zeros(3600, int), np.random.default_rng(0))).frames
        return weights[frames[np.isin(frames, graph.cuts)]].mean()

    blind = replace(graph, moves=moves._replace(weight=0 * moves.weight))
    assert likelihood(graph) > likelihood(blind) + 0.08


def test_keyframes_are_the_heel_strikes_of_real_walks():
    walks = real_takes("bandai/*/walk_001.bvh")
    library = run(building_library([("walk", walk) for walk in walks], False))
    keys = [contact_keys(library, stretch) for stretch in library.stretches]
    precision, recall, _, strikes = keyframe_scores(library, keys)
    assert strikes > 50
    assert min(precision, recall) > 0.95
