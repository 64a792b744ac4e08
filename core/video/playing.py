"""New footage from a texture."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import MotionLoomError, warn
from ..formats.files import write_json
from ..formats.footage import sidecar_path
from ..formats.signals import SIGNALS, Span
from ..generative.flow.density import building_density
from ..generative.flow.stream import Stream
from ..jobs import Job, Progress, part, run
from ..motion.filters import average, dilate
from ..motion.sampling import MIN_FPS
from ..playback.frame_graph import only_node, steering, wandering
from ..playback.planning.labels import schedule
from ..playback.planning.locomotion_limits import LocomotionLimits
from ..settings import LARGEST_SEED, Settings, option
from ..social.listening import ListenSettings, plan_signals
from ..social.rules import Rules
from ..social.timeline import SIGNAL_FPS
from .texture import Texture

DEFAULT_FPS = 25.0
SHORTEST_RUN = 6  # Frames between two cuts.
REPEAT_COST = 0.25  # For each recent playing of a frame.
COST_NOISE = 0.08  # The standard deviation of a frame's random cost,
NOISE_BLOCK = 12  # which so many frames of the footage share,
NOISE_STEPS = 24  # and which changes after so many new ones.
LABEL_COST = 1.5  # For each frame that misses its label.
CLOSING_SECONDS = 4.0  # In which a loop finds its way back.
DEFAULT_LENGTH = 3  # Times the footage.
BLENDED_FRAMES = 4  # Of the footage, in one of a flow.
FLOW_COMPONENTS = 16
FLOW_VARIATION = 0.5  # As in `Stream`.
MIX_SECONDS = 0.15  # Of smoothing, from one label's density into the next.
LEAST_MIX = 0.01  # A smaller share of a density is dropped.


@dataclass(frozen=True, kw_only=True)
class TextureSettings(Settings):
    frames: int = option(
        0, "Frames", "How many to make; 0 is three times the footage", limits=(0, 1_000_000)
    )
    seed: int = option(0, "Seed", "Each seed gives another order", limits=(0, LARGEST_SEED))
    loop: bool = option(False, "Loop", "The last frame leads back into the first")
    plan: str = option("", "Plan", "Labels with their seconds, such as calm:3,windy:2")
    interest: float = option(1.0, "Interest", "Of a face that listens: 0 is bored", limits=(0, 1))
    fade: int = option(
        2, "Fade", "Frames on each side of a cut that are cross-faded", limits=(0, 3)
    )
    method: str = option(
        "graph",
        "Method",
        "Replay joins pieces of the footage; Flow blends like frames, which suits smoke and flames",
        choices={"graph": "Replay", "flow": "Flow"},
    )
    fps: float = option(
        0.0,
        "Frame Rate",
        f"0 takes the movie's, or {DEFAULT_FPS:g} for a folder",
        limits=(0, 1000),
        least=MIN_FPS,
    )


class Playlist(NamedTuple):
    sources: Array
    """(frames, n): the frames of the footage in each new one, the main one first."""
    weights: Array
    fps: float

    @property
    def frames(self) -> list[int]:
        return self.sources[:, 0].tolist()


def play_texture(
    texture: Texture,
    settings: TextureSettings | None = None,
    progress: Progress | None = None,
    *,
    signals: Sequence[Span] = (),
    rules: Sequence[Rules] = (),
) -> Playlist:
    """Which frames to show. With a speaker's `signals`, labels such as nod follow the `rules`."""
    return run(playing(texture, settings or TextureSettings(), signals, rules), progress)


def texture_frames(texture: Texture, playlist: Playlist) -> Iterator[Array]:
    """The pictures, one at a time."""
    for sources, weights in zip(playlist.sources, playlist.weights, strict=True):
        parts = (
            texture.footage[n] * np.float32(w) for n, w in zip(sources, weights, strict=True) if w
        )
        yield np.rint(sum(parts)).clip(0, 255).astype(np.uint8)


def write_playlist(playlist: Playlist, beside: Path) -> None:
    write_json({"frames": playlist.frames}, sidecar_path(beside))


def output_fps(texture: Texture, settings: TextureSettings) -> float:
    return settings.fps or texture.footage.fps or DEFAULT_FPS


def playing(
    texture: Texture, settings: TextureSettings, signals: Sequence[Span], rules: Sequence[Rules]
) -> Job[Playlist]:
    rng, fps = np.random.default_rng(settings.seed), output_fps(texture, settings)
    wanted = _wanted_labels(texture, settings, fps, signals, rules, rng)
    if settings.method == "flow":
        if settings.loop:
            raise MotionLoomError("A flow does not loop. Use Replay for a loop.")
        return (yield from _flowing(texture, wanted, fps, rng))
    path = yield from _replaying(texture, wanted, settings.loop, fps, rng)
    for name, asked, shown in zip(
        texture.labels, wanted.T > 0, texture.showing[path].T, strict=True
    ):
        if (late := asked & ~dilate(shown, round(fps))).any():
            warn(f"'{name}' comes late, first at {late.argmax() / fps:.1f} s. Film more of it.")
    return Playlist(*cross_fades(texture, path, settings.fade, settings.loop), fps)


def _wanted_labels(
    texture: Texture,
    settings: TextureSettings,
    fps: float,
    signals: Sequence[Span],
    rules: Sequence[Rules],
    rng: np.random.Generator,
) -> Array:
    """(frames, labels): 1 where a label is to show, -1 where it is not, and 0 for either."""
    labels, count = texture.labels, settings.frames
    if signals:
        if not (known := [label for label in labels if label in SIGNALS]):
            raise MotionLoomError(
                "No frames are labelled as a signal. Label those that nod as 'nod'."
            )
        listener = ListenSettings(interest=settings.interest, seconds=count / fps)
        plan = plan_signals(signals, listener, rules, None, rng)[0]
        plan_frames = np.arange(count or round(len(plan) / SIGNAL_FPS * fps)) * SIGNAL_FPS / fps
        plan = plan[np.minimum(plan_frames.astype(int), len(plan) - 1)]
        wanted = np.zeros((len(plan), len(labels)))
        for label in known:
            wanted[:, labels.index(label)] = 2.0 * plan[:, SIGNALS.index(label)] - 1
        return wanted
    if not settings.plan:
        return np.zeros((max(count or DEFAULT_LENGTH * len(texture.footage), 1), len(labels)))
    if not labels:
        raise MotionLoomError("A plan needs labels. Say which frames show what.")
    limits = LocomotionLimits(labels, labels, fps, 1.0, np.zeros(0), np.zeros(0))
    return np.eye(len(labels))[schedule(limits, settings.plan, count / fps)][: count or None]


def _replaying(
    texture: Texture, wanted: Array, loop: bool, fps: float, rng: np.random.Generator
) -> Job[Array]:
    edges, count = texture.edges, len(wanted)
    blocks = np.arange(len(texture.playable)) // NOISE_BLOCK
    barred = np.where(texture.playable, 0, np.inf)
    noise = COST_NOISE * rng.normal(size=(count // NOISE_STEPS + 2, blocks[-1] + 1))

    def costs(step: int) -> Array:
        matches = texture.showing @ wanted[step % count]
        return barred + noise[step // NOISE_STEPS, blocks] - LABEL_COST * matches

    if not loop:
        return (yield from wandering(edges, costs, count, SHORTEST_RUN, REPEAT_COST))
    for closing in (round(CLOSING_SECONDS * fps), len(barred), count):
        free = max(count - closing, 1)
        path = yield from part(wandering(edges, costs, free, SHORTEST_RUN, REPEAT_COST), 0, 0.8)
        start, end = (only_node(path[n], len(barred)) for n in (-1, 0))

        def closing_costs(step: int, free: int = free) -> Array:
            return costs(free - 1 + step)

        job = steering(edges, closing_costs, count - free + 2, SHORTEST_RUN, start, end)
        ending = yield from part(job, 0.8, 1)
        cuts = np.flatnonzero(np.diff(ending) != 1) + 1
        joins = edges.sources[ending[cuts]] == ending[cuts - 1, None]
        allowed = (joins & np.isfinite(edges.costs[ending[cuts]])).any(axis=1)
        closes = (ending[[0, -1]] == path[[-1, 0]]).all()
        if closes and allowed.all() and texture.playable[ending].all():
            return np.r_[path, ending[1:-1]]
    raise MotionLoomError(
        f"{texture.footage.name}: no loop of exactly {count} frames fits. Try another length."
    )


def cross_fades(texture: Texture, path: Array, fade: int, loop: bool) -> tuple[Array, Array]:
    """Around a cut, each side plays on under the other."""
    fade_frames, shares, count = path.copy(), np.zeros(len(path)), len(path)
    for cut in np.flatnonzero(path != np.roll(path, 1) + 1)[not loop :]:
        for offset in range(-fade, fade):
            source = path[cut] + offset if offset < 0 else path[cut - 1] + 1 + offset
            frame, share = (cut + offset) % count, 0.5 - abs(offset + 0.5) / (2 * fade + 1)
            if 0 <= source < len(texture.footage) and (loop or frame == cut + offset):
                fade_frames[frame], shares[frame] = source, share
    return np.c_[path, fade_frames], np.c_[1 - shares, shares]


def _flowing(
    texture: Texture, wanted: Array, fps: float, rng: np.random.Generator
) -> Job[Playlist]:
    """With labels, each that is wanted has a density, and the flow goes from one into the next."""
    asked, follows, densities = np.flatnonzero((wanted > 0).any(axis=0)), texture.links.follows, []
    mixes = average(1.0 * (wanted[:, asked] > 0), MIX_SECONDS * fps)
    mixes = np.c_[mixes, 1 - mixes.sum(axis=1).clip(0, 1)]
    mixes[mixes < LEAST_MIX] = 0
    groups = np.c_[texture.showing[:, asked], ~texture.showing[:, asked].any(axis=1)]
    mixes, groups = (columns[:, mixes.any(axis=0)] for columns in (mixes, groups))
    for group in groups.T:
        job = building_density(texture.features[:, :FLOW_COMPONENTS], follows & group, fps)
        densities.append((yield from part(job, 0, 0)))
    if None in densities:
        raise MotionLoomError(
            f"{texture.footage.name}: too little of it recurs for a flow. Use Replay."
        )
    stream = Stream(list(filter(None, densities)), FLOW_VARIATION, rng)
    sources, shares = [], []
    for step, mix in enumerate(mixes):
        rows, weights = stream.step(mix / mix.sum(), lambda _, rows: np.zeros(len(rows)))
        totals = np.bincount(rows, weights, BLENDED_FRAMES).clip(0)
        sources.append(strongest := np.argsort(-totals)[:BLENDED_FRAMES])
        shares.append(totals[strongest] / totals[strongest].sum())
        yield 0.1 + 0.9 * step / len(wanted)
    return Playlist(np.array(sources), np.array(shares), fps)
