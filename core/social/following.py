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
from ..settings import Settings, option
from ..stats.medoids import distances
from ..stats.sparse_gp import spread_out
from . import voice
from .idling import Idles, gathering, playing
from .listening import UNNOTICED
from .timeline import GESTURE, NOD, SHAKE

SYMBOLS = 25
CLUSTERS = 6  # Of the nodes without a signal; each signal is a cluster of its own.
LAGS = np.arange(-1, 7) * 0.125  # Seconds by which motion may come after a sound.
PRIOR = 2.0  # Nodes' worth of belief that a symbol says nothing.
HEEDING = 0.6
SHORTEST = 5.0  # Seconds.


@dataclass(frozen=True, kw_only=True)
class FollowSettings(Settings):
    seed: int = option(0, "Seed", "Each seed gives another take", limits=(0, 2**31 - 1))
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
    if min(take.seconds, heard.seconds) < SHORTEST:
        raise MotionLoomError(
            f"{take.name} and {heard.name} last {take.seconds:.1f} and {heard.seconds:.1f} s. "
            f"Learn from {SHORTEST:g} s or more, and better a minute."
        )
    if sound.seconds > LONGEST_SECONDS:
        raise MotionLoomError(f"{sound.name}: it lasts over {LONGEST_SECONDS:g} s. Split it.")
    for own in (heard, sound):
        if not own.samples.any():
            raise MotionLoomError(f"{own.name}: it is silent. Give a sound that can be heard.")
    idles = yield from part(gathering([take[: round(heard.seconds * take.fps)]]), 0.0, 0.4)
    fps, rng = idles.library.clip.fps, np.random.default_rng(settings.seed)
    known, new = _symbols(heard, sound, idles.stride / fps)
    clusters = _clusters(idles)
    times = (idles.library.take_frame_of(idles.frames) + idles.stride / 2) / fps
    members = np.eye(clusters.max() + 1)[clusters]
    usual = members.mean(axis=0) + 1e-9
    # For each lag: how much likelier a cluster is after a symbol than at all (Equation 4.5).
    before = _at(known, times[:, None] - LAGS)
    counts = np.einsum("nls,nc->lsc", before, members) + PRIOR * usual
    lifts = np.log(counts / counts.sum(axis=2, keepdims=True) / usual).reshape(-1, len(usual))

    def costs(time: float) -> Array:
        return -HEEDING * (_at(new, time - LAGS).ravel() @ lifts)[clusters]

    job = playing(idles, costs, max(round(sound.seconds * fps), 2), settings.raw, rng)
    clip, _ = yield from part(job, 0.5, 1.0)
    if not settings.raw:  # Sound may pick only the liveliest moments.
        clip = limit_acceleration(clip, max(0.75 * idles.library.ceilings[0], UNNOTICED))
    return replace(clip, name=f"{take.name} to {sound.name}")


def _at(symbols: Array, times: Array) -> Array:
    return symbols[(times * voice.RATE).astype(int).clip(0, len(symbols) - 1)]


def _centres(samples: Array, count: int) -> Array:
    from scipy.cluster.vq import kmeans

    some = samples[:: 1 + len(samples) // 5000]
    return kmeans(some, some[spread_out(some, count)])[0]


def _symbols(heard: Sound, sound: Sound, seconds: float) -> list[Array]:
    """For both, (n, symbols): the share of each quantised sound within `seconds` of a moment."""
    features = [average(voice.sound_features(own), 2.0) for own in (heard, sound)]
    for own in features:  # Recordings differ in level.
        own[:, 0] = (own[:, 0] - np.percentile(own[:, 0], 99)) / 3
    centres = _centres(features[0], SYMBOLS)
    chosen = (np.eye(len(centres))[distances(own, centres).argmin(axis=1)] for own in features)
    return [average(own, seconds / 2 * voice.RATE) for own in chosen]


def _clusters(idles: Idles) -> Array:
    """For each node, the kind of movement in it."""
    clip, figure = idles.library.clip, idles.neck.figure
    points = idles.neck.turns(
        clip, [idles.neck.head, *(limb.end for limb in figure.arms + figure.legs)]
    )[1]
    curves = np.c_[
        0.3 * idles.neck.carriage(clip), points.reshape(len(clip), -1) / figure.body.size
    ]
    speeds = np.abs(rate(smooth(curves, 0.03 * clip.fps), clip.fps))
    features = np.sqrt(idles.by_node(average(speeds, 0.1 * clip.fps)))
    clusters = distances(features, _centres(features, CLUSTERS)).argmin(axis=1)
    for number, signal in enumerate((GESTURE, SHAKE, NOD)):
        clusters[idles.by_node(idles.signals[:, signal]) > 0.5] = CLUSTERS + number
    return clusters
