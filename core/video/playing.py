"""New footage from a texture."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import MotionLoomError, warn
from ..formats.files import write_facts
from ..formats.footage import facts_path
from ..formats.signals import SIGNALS, Span
from ..generative.flow.density import recurring
from ..generative.flow.stream import Stream
from ..jobs import Job, Progress, part, run
from ..motion.filters import average, dilate
from ..playback.frame_graph import only_node, steering, wandering
from ..playback.planning.labels import schedule
from ..playback.planning.locomotion_limits import LocomotionLimits
from ..settings import Settings, option
from ..social.listening import ListenSettings, planned
from ..social.rules import Rules
from ..social.timeline import RATE
from .texture import Texture

USUAL_RATE = 25.0
SHORTEST = 6  # Frames between two cuts.
WEAR = 0.25
WHIM = 0.08
WRONG_LABEL = 1.5  # A frame.
CLOSING = 4.0  # Seconds in which a loop finds its way back.
BLENDED = 4  # Frames of the footage in one of a flow.


@dataclass(frozen=True, kw_only=True)
class TextureSettings(Settings):
    frames: int = option(
        0, "Frames", "How many to make; 0 is three times the footage", limits=(0, 1_000_000)
    )
    seed: int = option(0, "Seed", "Each seed gives another order", limits=(0, 2**31 - 1))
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
        0.0, "Frame Rate", f"0 takes the movie's, or {USUAL_RATE:g} for a folder", limits=(0, 1000)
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
    write_facts({"frames": playlist.frames}, facts_path(beside))


def rate_of(texture: Texture, settings: TextureSettings) -> float:
    return settings.fps or texture.footage.fps or USUAL_RATE


def playing(
    texture: Texture, settings: TextureSettings, signals: Sequence[Span], rules: Sequence[Rules]
) -> Job[Playlist]:
    rng, fps = np.random.default_rng(settings.seed), rate_of(texture, settings)
    wanted = _wanted(texture, settings, fps, signals, rules, rng)
    if settings.method == "flow":
        if settings.loop:
            raise MotionLoomError("A flow does not loop. Use Replay for a loop.")
        return (yield from _flowing(texture, wanted, fps, rng))
    path = yield from _walking(texture, wanted, settings.loop, fps, rng)
    for name, asked, shown in zip(
        texture.labels, wanted.T > 0, texture.showing[path].T, strict=True
    ):
        if (late := asked & ~dilate(shown, round(fps))).any():
            warn(f"'{name}' comes late, first at {late.argmax() / fps:.1f} s. Film more of it.")
    return Playlist(*faded(texture, path, settings.fade, settings.loop), fps)


def _wanted(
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
        plan = planned(signals, listener, rules, None, rng)[0]
        moments = np.arange(count or round(len(plan) / RATE * fps)) * RATE / fps
        plan = plan[np.minimum(moments.astype(int), len(plan) - 1)]
        wanted = np.zeros((len(plan), len(labels)))
        for label in known:
            wanted[:, labels.index(label)] = 2.0 * plan[:, SIGNALS.index(label)] - 1
        return wanted
    if not settings.plan:
        return np.zeros((max(count or 3 * len(texture.footage), 1), len(labels)))
    if not labels:
        raise MotionLoomError("A plan needs labels. Say which frames show what.")
    limits = LocomotionLimits(labels, labels, fps, 1.0, np.zeros(0), np.zeros(0))
    return np.eye(len(labels))[schedule(limits, settings.plan, count / fps)][: count or None]


def _walking(
    texture: Texture, wanted: Array, loop: bool, fps: float, rng: np.random.Generator
) -> Job[Array]:
    edges, count = texture.edges, len(wanted)
    blocks, barred = np.arange(len(texture.alive)) // 12, np.where(texture.alive, 0, np.inf)
    whims = WHIM * rng.normal(size=(count // 24 + 2, blocks[-1] + 1))

    def costs(step: int) -> Array:
        return (
            barred
            + whims[step // 24, blocks]
            - WRONG_LABEL * (texture.showing @ wanted[step % count])
        )

    if not loop:
        return (yield from wandering(edges, costs, count, SHORTEST, WEAR))
    for closing in (round(CLOSING * fps), len(barred), count):
        free = max(count - closing, 1)
        path = yield from part(wandering(edges, costs, free, SHORTEST, WEAR), 0, 0.8)
        start, end = (only_node(path[n], len(barred)) for n in (-1, 0))

        def later(step: int, free: int = free) -> Array:
            return costs(free - 1 + step)

        back = yield from part(
            steering(edges, later, count - free + 2, SHORTEST, start, end), 0.8, 1
        )
        cuts = np.flatnonzero(np.diff(back) != 1) + 1
        joins = edges.sources[back[cuts]] == back[cuts - 1, None]
        allowed = (joins & np.isfinite(edges.costs[back[cuts]])).any(axis=1)
        if (back[[0, -1]] == path[[-1, 0]]).all() and allowed.all() and texture.alive[back].all():
            return np.r_[path, back[1:-1]]
    raise MotionLoomError(
        f"{texture.footage.name}: no loop of exactly {count} frames fits. Try another length."
    )


def faded(texture: Texture, path: Array, fade: int, loop: bool) -> tuple[Array, Array]:
    """Around a cut, each side plays on under the other."""
    others, shares, count = path.copy(), np.zeros(len(path)), len(path)
    for cut in np.flatnonzero(path != np.roll(path, 1) + 1)[not loop :]:
        for offset in range(-fade, fade):
            other = path[cut] + offset if offset < 0 else path[cut - 1] + 1 + offset
            frame, share = (cut + offset) % count, 0.5 - abs(offset + 0.5) / (2 * fade + 1)
            if 0 <= other < len(texture.footage) and (loop or frame == cut + offset):
                others[frame], shares[frame] = other, share
    return np.c_[path, others], np.c_[1 - shares, shares]


def _flowing(
    texture: Texture, wanted: Array, fps: float, rng: np.random.Generator
) -> Job[Playlist]:
    """With labels, each that is wanted has a density, and the flow goes from one into the next."""
    asked, follows, densities = np.flatnonzero((wanted > 0).any(axis=0)), texture.links.follows, []
    mixes = average(1.0 * (wanted[:, asked] > 0), 0.15 * fps)
    mixes = np.c_[mixes, 1 - mixes.sum(axis=1).clip(0, 1)]
    mixes[mixes < 0.01] = 0
    groups = np.c_[texture.showing[:, asked], ~texture.showing[:, asked].any(axis=1)]
    mixes, groups = (own[:, mixes.any(axis=0)] for own in (mixes, groups))
    for group in groups.T:
        densities.append(
            (yield from part(recurring(texture.rows[:, :16], follows & group, fps), 0, 0))
        )
    if None in densities:
        raise MotionLoomError(
            f"{texture.footage.name}: too little of it recurs for a flow. Use Replay."
        )
    stream, sources, shares = Stream(list(filter(None, densities)), 0.5, rng), [], []
    for step, mix in enumerate(mixes):
        rows, weights = stream.step(mix / mix.sum(), lambda _, rows: np.zeros(len(rows)))
        totals = np.bincount(rows, weights, BLENDED).clip(0)
        sources.append(main := np.argsort(-totals)[:BLENDED])
        shares.append(totals[main] / totals[main].sum())
        yield 0.1 + 0.9 * step / len(wanted)
    return Playlist(np.array(sources), np.array(shares), fps)
