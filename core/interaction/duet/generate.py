"""Both actors of a duet, or the one that is missing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array, smoothstep
from ...body.contacts import floor_height
from ...body.finish import finishing
from ...body.root_trajectory import move_root
from ...jobs import Job, Progress, part, run
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.filters import interpolate
from ...motion.root_motion import compose, fit_transform, wrap_angle
from ...motion.sampling import sample
from ...playback.planning.mix import Weights, parse_mix
from ...playback.planning.settings import LONGEST_SECONDS
from ...playback.transitions import inertialization_offsets
from ...settings import Settings, option
from .dynamics import Run, running
from .hands import leaning, touching
from .mixing import group_weights
from .model import Duet
from .rigs import carried
from .stage import CONTACTS, GRIPS, PLACES
from .stepping import mixed

ON_THE_SPOT = 0.25  # Metres and radians. A part that goes no further repeats where it was.
STRETCH = 1.25  # How far the tempo gives way to a length that is asked for.


@dataclass(frozen=True, kw_only=True)
class DuetSettings(Settings):
    mix: str = option(
        "", "Mix", "Styles with their weights, such as warm:0.7,curt:0.3; above 1 exaggerates"
    )
    couple: str = option("", "Couple", "Whose way of moving; empty averages all couples")
    seconds: float = option(
        0.0,
        "Length",
        "Repeat a part of the interaction to last this long; 0 plays it once",
        limits=(0, LONGEST_SECONDS),
        unit="s",
    )
    contacts: bool = option(True, "Hands Meet", "Join the hands where they touched in the takes")
    raw: bool = option(False, "Raw", "Skip the finishing: feet slide, hands miss")


def generate_duet(
    model: Duet,
    settings: DuetSettings | None = None,
    progress: Progress | None = None,
    *,
    weights: Weights | None = None,
    rigs: Sequence[Clip] | None = None,
) -> tuple[Clip, Clip]:
    """Both actors, finished, in the world of the takes.

    `weights` stands in for the settings' mix: for each style a number, or one for each frame.
    `rigs` gives the two other skeletons.
    """
    return run(generating(model, settings or DuetSettings(), weights, rigs), progress)


def weights_of(model: Duet, settings: DuetSettings, weights: Weights | None, fps: float) -> Array:
    """For each of the model's frames, from weights that are given `fps` times a second."""
    given = parse_mix(settings.mix) if weights is None else weights
    table = group_weights(model, given, settings.couple)
    return table[np.arange(0, len(table), fps / model.coding.mean.fps).astype(int)]


def generating(
    model: Duet, settings: DuetSettings, weights: Weights | None, rigs: Sequence[Clip] | None
) -> Job[tuple[Clip, Clip]]:
    table = weights_of(model, settings, weights, model.fps)
    ran = yield from part(running(model, table, settings.seconds), 0.0, 0.5)
    codes, stage = _frames(model, ran, settings.seconds)
    places = compose(_home(model, table[0]), stage[:, PLACES].reshape(-1, 2, 3))
    pair = [model.coding.decode(codes[:, actor], places[:, actor]) for actor in range(2)]
    pair = yield from part(carried(pair, rigs or (model.coding.mean, model.second)), 0.5, 0.7)
    if not settings.raw:
        pair = yield from part(finished(model, pair, stage, (0.5, 0.5), settings.contacts), 0.7, 1)
    count = round(settings.seconds * model.fps)
    frames = np.arange(0, len(codes) - 1 + 1e-6, pair[0].fps / model.fps)
    if count and count - len(frames) < model.fps / pair[0].fps:
        frames = np.arange(max(count, 2)) * pair[0].fps / model.fps
    name = mix_name(model, ran.weights)
    first, second = (
        delivered(clip, frames, model.fps, f"{name} {role}")
        for clip, role in zip(pair, "AB", strict=True)
    )
    return first, second


def mix_name(model: Duet, weights: Array) -> str:
    used = (g.style for g, own in zip(model.groups, weights.T, strict=True) if own.max() > 0.01)
    return "+".join(dict.fromkeys(used))


def delivered(clip: Clip, frames: Array, fps: float, name: str) -> Clip:
    clip = sample(clip, frames)
    return replace(clip, rotations=quat.continuous(clip.rotations), fps=fps, name=name)


def _home(model: Duet, weights: Array) -> Array:
    homes, shares = np.array([group.home for group in model.groups]), weights.clip(0)
    homes[:, 2] = homes[0, 2] + wrap_angle(homes[:, 2] - homes[0, 2])
    return shares @ homes / shares.sum()


def _frames(model: Duet, ran: Run, seconds: float) -> tuple[Array, Array]:
    """Codes and stage at the model's rate, with what repeats carried on from where it ended."""
    fps, (codes, stage) = model.coding.mean.fps, mixed(model, ran.shared, ran.weights)
    times = ran.times * fps
    if seconds and 1 / STRETCH < ran.times[-1] / seconds < STRETCH:
        times *= (np.ceil(seconds * fps) - 1) / times[-1]
    times *= max(round(times[-1]), 1) / times[-1]
    for step in ran.restarts:
        places = stage[step:, PLACES].reshape(-1, 2, 3)
        reached = stage[step - 1, PLACES].reshape(2, 3)
        if np.abs(places[0] - reached).max() > ON_THE_SPOT:
            places = compose(fit_transform(places[0], reached, 0.3), places)
        places = places.copy()
        turns = places[0, :, 2] - reached[:, 2]
        places[..., 2] += wrap_angle(turns) - turns
        stage[step:, PLACES] = places.reshape(-1, 6)
    rows = np.c_[stage, codes.reshape(len(codes), -1)]
    edges = [0, *np.ceil(times[ran.restarts]).astype(int), round(times[-1]) + 1]
    parts = [
        interpolate(own, np.interp(np.arange(start, stop), clock, range(len(clock))))
        for own, clock, start, stop in zip(
            np.split(rows, ran.restarts),
            np.split(times, ran.restarts),
            edges,
            edges[1:],
            strict=False,
        )
    ]
    jumps = rows[ran.restarts] - rows[ran.restarts - 1]
    rows = np.concatenate(parts) + inertialization_offsets(jumps, np.diff(edges), fps)
    return rows[:, stage.shape[1] :].reshape(len(rows), 2, -1), rows[:, : stage.shape[1]]


def finished(
    model: Duet, pair: Sequence[Clip], stage: Array, shares: Sequence[float], touch: bool
) -> Job[list[Clip]]:
    """`shares` of the way to each other's hands are each actor's; one with none is left alone."""
    grips = stage[:, GRIPS].reshape(-1, 2, 2) * touch
    contacts = smoothstep(stage[:, CONTACTS].reshape(-1, 2, 2, 3), 0.1, 0.7)
    # Arms reach first, so that finishing calms them too, and again for what it has moved.
    found = touching(leaning(pair, grips, shares), grips, shares)
    for actor in np.flatnonzero(shares):
        job = finishing(found[actor], model.ceilings[actor], contacts[:, actor])
        found[actor] = clip = yield from part(job, actor / 2, (actor + 1) / 2)
        if not clip.skeleton.difference_from(model.coding.mean.skeleton):
            found[actor] = move_root(clip, lift=model.floors[actor] - floor_height(clip))
    return touching(found, grips, shares)
