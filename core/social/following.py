"""Motion that follows sound (Okwechime 2011, 4.4.1 and 4.5.3)."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..body.acceleration import limit_acceleration
from ..errors import MotionLoomError
from ..formats.audio import Sound
from ..jobs import Job, Progress, part, run
from ..motion.clip import Clip
from ..motion.filters import average, rate, smooth
from ..playback.planning.settings import LONGEST_SECONDS
from ..settings import LARGEST_SEED, Settings, option
from ..stats.medoids import distances
from ..stats.sparse_gp import farthest_points
from . import voice
from .idle_graph import IdleGraph, building_idle_graph, playing_idles
from .listening import LEAST_CEILING
from .timeline import GESTURE, NOD, SHAKE

SYMBOLS = 25
CLUSTERS = 6  # Of the nodes without a signal; each signal is a cluster of its own.
LAGS = np.arange(-1, 7) * 0.125  # Seconds by which motion may come after a sound.
PRIOR_COUNT = 2.0  # Nodes' worth of belief that a symbol says nothing.
SOUND_WEIGHT = 0.6  # The cost of a node for each unit of its log lift.
SHORTEST_SECONDS = 5.0
CEILING_SHARE = 0.75  # Of the take's ceiling on acceleration.
CLUSTERED_SAMPLES = 5000
FEATURE_FRAMES = 2.0  # Of smoothing on the sound's features.
LOUD_PERCENTILE = 99
ENERGY_DECIBELS = 3  # That count as much as 1 of a cepstral coefficient.
HEAD_LEVER = 0.3  # Leg lengths for each radian of the head.
JITTER_SECONDS, SPEED_SECONDS = 0.03, 0.1  # Of smoothing, before and after speeds are taken.


@dataclass(frozen=True, kw_only=True)
class FollowSettings(Settings):
    seed: int = option(0, "Seed", "Each seed gives another take", limits=(0, LARGEST_SEED))
    raw: bool = option(False, "Raw", "Skip the finishing: joins show, feet slide")


def follow_sound(
    take: Clip,
    heard: Sound,
    sound: Sound,
    settings: FollowSettings | None = None,
    progress: Progress | None = None,
) -> Clip:
    """Motion that answers `sound` as `take` answers `heard`, with which it starts together."""
    return run(following(take, heard, sound, settings or FollowSettings()), progress)


def following(take: Clip, heard: Sound, sound: Sound, settings: FollowSettings) -> Job[Clip]:
    if min(take.seconds, heard.seconds) < SHORTEST_SECONDS:
        raise MotionLoomError(
            f"{take.name} and {heard.name} last {take.seconds:.1f} and {heard.seconds:.1f} s. "
            f"Learn from {SHORTEST_SECONDS:g} s or more, and better a minute."
        )
    if sound.seconds > LONGEST_SECONDS:
        raise MotionLoomError(f"{sound.name}: it lasts over {LONGEST_SECONDS:g} s. Split it.")
    for recording in (heard, sound):
        if not recording.samples.any():
            raise MotionLoomError(
                f"{recording.name}: it is silent. Give a sound that can be heard."
            )
    overlap = take[: round(heard.seconds * take.fps)]
    idles = yield from part(building_idle_graph([overlap]), 0.0, 0.4)
    fps, rng = idles.library.clip.fps, np.random.default_rng(settings.seed)
    heard_symbols, new_symbols = _symbols(heard, sound, idles.stride / fps)
    clusters = _clusters(idles)
    times = (idles.library.take_frame_of(idles.frames) + idles.stride / 2) / fps
    members = np.eye(clusters.max() + 1)[clusters]
    base_rates = members.mean(axis=0) + 1e-9
    # For each lag: how much likelier a cluster is after a symbol than at all (Equation 4.5).
    before = _symbols_at(heard_symbols, times[:, None] - LAGS)
    counts = np.einsum("nls,nc->lsc", before, members) + PRIOR_COUNT * base_rates
    lifts = np.log(counts / counts.sum(axis=2, keepdims=True) / base_rates)
    lifts = lifts.reshape(-1, len(base_rates))

    def costs(time: float) -> Array:
        return -SOUND_WEIGHT * (_symbols_at(new_symbols, time - LAGS).ravel() @ lifts)[clusters]

    job = playing_idles(idles, costs, max(round(sound.seconds * fps), 2), settings.raw, rng)
    clip, _ = yield from part(job, 0.5, 1.0)
    if not settings.raw:  # Sound may pick only the liveliest moments.
        ceiling = max(CEILING_SHARE * idles.library.ceilings[0], LEAST_CEILING)
        clip = limit_acceleration(clip, ceiling)
    return replace(clip, name=f"{take.name} to {sound.name}")


def _symbols_at(symbols: Array, times: Array) -> Array:
    return symbols[(times * voice.RATE).astype(int).clip(0, len(symbols) - 1)]


def _centres(samples: Array, count: int) -> Array:
    from scipy.cluster.vq import kmeans

    subset = samples[:: 1 + len(samples) // CLUSTERED_SAMPLES]
    return kmeans(subset, subset[farthest_points(subset, count)])[0]


def _symbols(heard: Sound, sound: Sound, seconds: float) -> list[Array]:
    """For both, (n, symbols): the share of each quantised sound within `seconds` of a moment."""
    features = [
        average(voice.sound_features(recording), FEATURE_FRAMES) for recording in (heard, sound)
    ]
    for rows in features:  # Recordings differ in level.
        rows[:, 0] = (rows[:, 0] - np.percentile(rows[:, 0], LOUD_PERCENTILE)) / ENERGY_DECIBELS
    centres = _centres(features[0], SYMBOLS)
    nearest = (distances(rows, centres).argmin(axis=1) for rows in features)
    return [average(np.eye(len(centres))[symbols], seconds / 2 * voice.RATE) for symbols in nearest]


def _clusters(idles: IdleGraph) -> Array:
    """For each node, the kind of movement in it."""
    clip, figure = idles.library.clip, idles.neck.figure
    ends = [idles.neck.head, *(limb.end for limb in figure.arms + figure.legs)]
    points = idles.neck.world_pose(clip, ends)[1].reshape(len(clip), -1)
    curves = np.c_[HEAD_LEVER * idles.neck.local_gaze(clip), points / figure.body.size]
    speeds = np.abs(rate(smooth(curves, JITTER_SECONDS * clip.fps), clip.fps))
    features = np.sqrt(idles.by_node(average(speeds, SPEED_SECONDS * clip.fps)))
    clusters = distances(features, _centres(features, CLUSTERS)).argmin(axis=1)
    for number, signal in enumerate((GESTURE, SHAKE, NOD)):
        clusters[idles.by_node(idles.signals[:, signal]) > 0.5] = CLUSTERS + number
    return clusters
