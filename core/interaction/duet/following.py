"""What one actor's motion says of the interaction: how far it has come, and the other's pose."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, smoothstep
from ...body.root_trajectory import root_trajectory
from ...errors import warn
from ...jobs import Job
from ...motion.clip import Clip
from ...motion.filters import average, interpolate, smooth
from ...playback.frame_search import Edges, FrameSearch
from ...playback.pose_features import FeatureWeights
from ...stats.gp import rbf_kernel
from ...stats.medoids import distances
from ..figure import POINT_WEIGHTS, WRISTS, figure_of
from .footwork import leg_columns
from .model import Duet
from .settings import IN_STEP
from .stage_columns import PLACES

STATES_PER_SAMPLE = 2  # Of the takes' path.
MAX_ADVANCE = 8  # States in a frame.
MAX_TEMPO = 1.7  # Times the takes'.
TEMPO_COST = 0.025  # For a tempo that is off by as much as the takes' own.
REWIND_COST = 0.04  # For each state; going back lets a long interaction repeat a part.
PHASE_SMOOTHING_SECONDS = 0.16
FEATURES = FeatureWeights(  # The hands count double.
    points=POINT_WEIGHTS * (1 + np.isin(np.arange(len(POINT_WEIGHTS)), WRISTS)),
    velocity_seconds=0.12,
    root_seconds=0.24,
    turn_lever=0.5,
)
MAX_POSE_DISTANCE = 0.5  # Leg lengths from the takes' poses; more gets a warning.
FAMILIAR, UNFAMILIAR = 0.15, 0.3  # Likewise: an actor who replays a take, and a new performance.
# The poses of a new performance fit nowhere well. Left to them, it would stall and then race.
UNEVEN_TEMPO_COST = 0.5
WAITING_SHARE = 0.6  # Of that cost, for standing by before the interaction or after it.
SKIP_COST = 0.25  # Likewise, for each frame of the takes that is left out at either end.
MAX_REGRESSION_SHARE = 0.7  # Of the upper body's pose; the rest is the script's.
REGRESSION_WIDTH = 0.6  # In pose features.
REGRESSION_NOISE_SECONDS = 0.04  # Of a take, which weigh as much as the mean pose.
REGRESSION_SMOOTHING_SECONDS = 0.06


class Match(NamedTuple):
    phases: Array
    """For each frame, the place along the takes' path."""
    features: Array
    """Of the given actor."""
    expected: Array
    """Of that role along the path, in the style that fits best."""
    novelty: float
    """From 0 for an actor who replays a take to 1 for a new performance."""


def regressed(model: Duet, match: Match, codes: Array, weights: Array, actor: int) -> Array:
    """`codes` of `actor`, moved towards what a Gaussian process expects from the other's pose.

    A script repeats all that was chance in its take. The process keeps what went with the other's
    pose, and falls back to the usual pose where that is new. The legs must step, so they stay.
    """
    known, given = match.expected / REGRESSION_WIDTH, match.features / REGRESSION_WIDTH
    noise = REGRESSION_NOISE_SECONDS / np.exp(model.tempos).mean()
    system = rbf_kernel(known, known) + noise * np.eye(len(known))
    similarity, expected = rbf_kernel(given, known), np.zeros_like(codes)
    for number in np.flatnonzero(weights.any(axis=0)):
        poses = model.pure(number)[0][:, actor]
        usual = np.average(poses, 0, np.exp(model.tempos[number]))
        deviations = similarity @ np.linalg.solve(system, poses - usual)
        expected += weights[:, number, None] * (usual + deviations)
    change = average(expected, REGRESSION_SMOOTHING_SECONDS * model.coding.mean.fps) - codes
    change[:, leg_columns(model)] = 0
    return codes + MAX_REGRESSION_SHARE * match.novelty * change


def _features(clip: Clip) -> Array:
    """What any humanoid shows of its pose and travel."""
    return figure_of(clip).features(clip.fps, FEATURES, root_trajectory(clip))


def _expected_features(model: Duet, number: int, role: int) -> Array:
    """For each sample of one group, with the velocities of its own tempo."""
    codes, stage = model.pure(number)
    steps = np.exp(model.tempos[number]) * model.coding.mean.fps
    frames = np.r_[0, np.cumsum(steps[1:] + steps[:-1]) / 2]
    phases = np.interp(np.arange(frames[-1] + 1), frames, range(len(frames)))
    places = interpolate(stage[:, PLACES].reshape(-1, 2, 3)[:, role], phases)
    clip = model.coding.decode(interpolate(codes[:, role], phases), places)
    return interpolate(_features(clip), frames)


def matching(model: Duet, observed: Clip, role: int) -> Job[Match]:
    """For each frame the likeliest place along the takes' path, in whichever style fits best."""
    fps, count = observed.fps, model.samples
    features = _features(observed)
    phases = np.arange((count - 1) * STATES_PER_SAMPLE + 1) / STATES_PER_SAMPLE
    costs = np.full((len(observed), len(phases)), np.inf, np.float32)
    styles, fits = [_expected_features(model, n, role) for n in range(len(model.groups))], []
    for expected in styles:
        gaps = distances(features, interpolate(expected, phases))
        np.minimum(costs, gaps, out=costs)
        fits.append(float(gaps.min(axis=1).mean()))
    expected = styles[best := int(np.argmin(fits))]
    novelty = float(smoothstep(fits[best], FAMILIAR, UNFAMILIAR)) * (model.method in IN_STEP)

    advances, states = np.arange(-STATES_PER_SAMPLE, MAX_ADVANCE + 1), np.arange(len(phases))
    durations = np.exp(np.interp(phases, range(count), model.tempos[best]))
    usual = STATES_PER_SAMPLE / (fps * durations[:, None])  # States in a frame.
    advance_costs = TEMPO_COST * np.abs(advances / usual - 1)
    advance_costs += REWIND_COST * np.maximum(-advances, 0)
    unevenness = UNEVEN_TEMPO_COST * novelty * (advances / usual - 1) ** 2
    unevenness[np.ix_([0, -1], advances == 0)] *= WAITING_SHARE
    advance_costs += unevenness
    advance_costs[np.abs(advances) > np.maximum(MAX_TEMPO * usual, 2)] = np.inf
    sources = states[:, None] - advances
    advance_costs = np.where((sources < 0) | (sources >= len(phases)), np.inf, advance_costs)
    skipping = SKIP_COST * novelty * np.cumsum(1 / usual)
    edges = Edges(sources.clip(0, len(phases) - 1), advance_costs)
    search = FrameSearch(costs[0] + skipping)
    for frame, row in enumerate(costs[1:]):
        search.step(edges, row)
        yield frame / len(costs)
    path = search.backtrack(-skipping)[0]
    if np.mean(costs[np.arange(len(observed)), path]) > MAX_POSE_DISTANCE:
        warn(
            f"{observed.name} is unlike the {('first', 'second')[role]} actor of any training "
            "take, so the other may not fit. Check the role, or train on a pair that shows this."
        )
    phases = smooth(phases[path], PHASE_SMOOTHING_SECONDS * fps).clip(0, count - 1)
    return Match(phases, features, expected, novelty)
