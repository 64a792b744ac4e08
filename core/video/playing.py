"""New footage from a texture."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import MotionLoomError, warn
from ..formats.audio import Sound
from ..formats.files import write_json
from ..formats.footage import sidecar_path
from ..formats.signals import SIGNALS, Span
from ..generative.flow.density import building_density
from ..generative.flow.stream import Stream
from ..jobs import Job, Progress, part, run
from ..motion.filters import average, dilate
from ..motion.sampling import MIN_FPS
from ..playback.frame_graph import NodeCosts, only_node, steering, wandering
from ..playback.planning.labels import schedule
from ..playback.planning.locomotion_limits import LocomotionLimits
from ..settings import LARGEST_SEED, Settings, option
from ..social.listening import ListenSettings, plan_signals
from ..social.published import published_walk
from ..social.rules import Rules
from ..social.sound_mapping import Hearing, check_sounds, hear, mapping_sound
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
SOUND_COST = 3.0  # Of a frame that is one standard deviation from what the sound foretells.
SOUND_SECONDS = 0.06  # The least over which a sound is taken.
SPEED_COMPONENTS, SPEED_SECONDS = 16, 0.1  # Whose speeds may follow a sound, and their smoothing.
LEAST_USED = 0.5  # Of the footage; a result that shows less is warned of.


@dataclass(frozen=True, kw_only=True)
class TextureSettings(Settings):
    frames: int = option(
        0,
        "Frames",
        "How many to make; 0 is three times the footage",
        limits=(0, 1_000_000),
        auto=250,
    )
    seed: int = option(0, "Seed", "Each seed gives another order", limits=(0, LARGEST_SEED))
    loop: bool = option(False, "Loop", "The last frame leads back into the first")
    plan: str = option("", "Plan", "Labels with their seconds, such as calm:3,windy:2")
    interest: float = option(1.0, "Interest", "Of a face that listens: 0 is bored", limits=(0, 1))
    fade: int = option(
        2,
        "Fade",
        "Frames of cross-fade on each side of a cut; more where the footage needs it",
        limits=(0, 3),
    )
    method: str = option(
        "graph",
        "Method",
        "Replay joins pieces of the footage; Flow blends like frames, which suits smoke and "
        "flames. As Published is for comparison",
        choices={"graph": "Replay", "flow": "Flow", "published": "As Published"},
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
    heard: Sound | None = None,
    sound: Sound | None = None,
) -> Playlist:
    """Which frames to show. With a speaker's `signals`, labels such as nod follow the `rules`.

    With its own sound track `heard`, the footage answers a new `sound` alike, and lasts as long.
    """
    job = playing(texture, settings or TextureSettings(), signals, rules, heard, sound)
    return run(job, progress)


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
    texture: Texture,
    settings: TextureSettings,
    signals: Sequence[Span],
    rules: Sequence[Rules],
    heard: Sound | None = None,
    sound: Sound | None = None,
) -> Job[Playlist]:
    rng, fps = np.random.default_rng(settings.seed), output_fps(texture, settings)
    if settings.method != "graph" and settings.loop:
        raise MotionLoomError("Only Replay makes a loop. Use that method, or no loop.")
    if (heard is None) != (sound is None):
        raise MotionLoomError("To follow a sound, give both it and the footage's own.")
    if sound and settings.method == "flow":
        raise MotionLoomError("A flow does not follow a sound. Use Replay.")
    times = np.arange(len(texture.footage)) / (texture.footage.fps or fps)
    hearings = []
    if heard and sound:
        _check_sound_track(texture.footage.name, times[-1], heard, sound)
        settings = replace(settings, frames=settings.frames or max(round(sound.seconds * fps), 1))
        hearings = hear(heard, sound, max(1 / fps, SOUND_SECONDS))
    wanted = _wanted_labels(texture, settings, fps, signals, rules, rng)
    if settings.method == "flow":
        playlist = yield from _flowing(texture, wanted, fps, rng)
        _warn_if_little_is_shown(texture, playlist.sources[playlist.weights > 0], wanted)
        return playlist
    if settings.method == "published":
        path = yield from _as_published(texture, wanted, hearings, times, fps, rng)
    elif hearings:
        old, new = hearings
        job = mapping_sound(old, new, times, _movement(texture, fps), texture.footage.name)
        costs = (yield from part(job, 0, 0.3)).costs
        walk = replaying(
            texture, wanted, settings.loop, fps, rng, lambda step: SOUND_COST * costs(step / fps)
        )
        path = yield from part(walk, 0.3, 1)
    else:
        path = yield from replaying(texture, wanted, settings.loop, fps, rng)
    is_warned = settings.method == "graph" and warn_of_cuts(texture, settings)
    if not (is_warned or hearings):
        _warn_if_little_is_shown(texture, path, wanted)
    for name, asked, shown in zip(
        texture.labels, wanted.T > 0, texture.showing[path].T, strict=True
    ):
        if (late := asked & ~dilate(shown, round(fps))).any():
            warn(f"'{name}' comes late, first at {late.argmax() / fps:.1f} s. Film more of it.")
    return Playlist(*cross_fades(texture, path, settings.fade, settings.loop), fps)


def warn_of_cuts(texture: Texture, settings: TextureSettings) -> bool:
    """Returns whether the footage was found to have too few."""
    name, playable = texture.footage.name, np.flatnonzero(texture.playable)
    if texture.dissolve and not settings.fade:
        warn(f"{name}: its cuts show without a cross-fade. Set Fade to 1 or more.")
    if has_few := len(playable) < LEAST_USED * len(texture.playable):
        warn(
            f"{name}: only {len(playable)} of its {len(texture.playable)} frames are used, within "
            f"{playable[0] + 1} to {playable[-1] + 1}, since the others never lead back. Use "
            "longer footage that comes back to how it began, filmed from a tripod."
        )
    return has_few


def _warn_if_little_is_shown(texture: Texture, shown: Array, wanted: Array) -> None:
    used, count = len(np.unique(shown)), len(texture.footage)
    if not wanted.any() and len(wanted) >= 2 * count and used < LEAST_USED * count:
        warn(
            f"{texture.footage.name}: the result repeats {used} of its {count} frames. "
            "Try another seed or method, or longer footage."
        )


def _check_sound_track(name: str, seconds: float, heard: Sound, sound: Sound) -> None:
    check_sounds(name, seconds, heard, sound)
    if heard.seconds < seconds - 1:
        warn(
            f"{name}: it lasts {seconds:.1f} s and its sound only {heard.seconds:.1f} s. "
            "Cut both to one length."
        )


def _movement(texture: Texture, fps: float) -> Array:
    """(frames, n): how the picture looks, and how fast that changes."""
    speeds = np.abs(np.gradient(texture.features[:, :SPEED_COMPONENTS], axis=0))
    return np.c_[texture.features, average(speeds, SPEED_SECONDS * fps)]


def _as_published(
    texture: Texture,
    wanted: Array,
    hearings: Sequence[Hearing],
    times: Array,
    fps: float,
    rng: np.random.Generator,
) -> Job[Array]:
    """Its symbols are those of the sounds, or else the labels."""
    symbols, asked = texture.showing, wanted.clip(0)
    if hearings:
        old, new = hearings
        symbols, asked = old.symbols_at(times), new.symbols_at(np.arange(len(wanted)) / fps)
    follows = texture.links.follows
    return published_walk(
        texture.features, follows, 1 / fps, symbols, lambda n: asked[n], len(asked), rng
    )


def shortest_run(texture: Texture) -> int:
    """Frames between two cuts, whose dissolves must not meet."""
    return max(SHORTEST_RUN, 2 * texture.dissolve)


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


def replaying(
    texture: Texture,
    wanted: Array,
    loop: bool,
    fps: float,
    rng: np.random.Generator,
    sound_costs: NodeCosts | None = None,
) -> Job[Array]:
    edges, count, least_run = texture.edges, len(wanted), shortest_run(texture)
    blocks = np.arange(len(texture.playable)) // NOISE_BLOCK
    barred = np.where(texture.playable, 0, np.inf)
    noise = COST_NOISE * rng.normal(size=(count // NOISE_STEPS + 2, blocks[-1] + 1))

    def costs(step: int) -> Array:
        matches = texture.showing @ wanted[step % count]
        own = barred + noise[step // NOISE_STEPS, blocks] - LABEL_COST * matches
        return own + sound_costs(step % count) if sound_costs else own

    if not loop:
        return (yield from wandering(edges, costs, count, least_run, REPEAT_COST))
    for closing in (round(CLOSING_SECONDS * fps), len(barred), count):
        free = max(count - closing, 1)
        path = yield from part(wandering(edges, costs, free, least_run, REPEAT_COST), 0, 0.8)
        start, end = (only_node(path[n], len(barred)) for n in (-1, 0))

        def closing_costs(step: int, free: int = free) -> Array:
            return costs(free - 1 + step)

        job = steering(edges, closing_costs, count - free + 2, least_run, start, end)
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
    """Around a cut, each side plays on under the other, at most half way to the next cut."""
    fade = fade and max(fade, texture.dissolve)
    fade_frames, shares, count = path.copy(), np.zeros(len(path)), len(path)
    cuts = np.flatnonzero((path != np.roll(path, 1) + 1) & ((np.arange(count) > 0) | loop))
    ends = (cuts[-1] - count, cuts[0] + count) if loop and len(cuts) else (-count, 2 * count)
    gaps = np.diff(cuts, prepend=ends[0], append=ends[1])
    for cut, half in zip(cuts, np.minimum(np.minimum(gaps[:-1], gaps[1:]) // 2, fade), strict=True):
        for offset in range(-half, half):
            source = path[cut] + offset if offset < 0 else path[cut - 1] + 1 + offset
            frame, share = (cut + offset) % count, 0.5 - abs(offset + 0.5) / (2 * half + 1)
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
