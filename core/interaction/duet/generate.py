"""Both actors of a duet, or the one that is missing."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...arrays import Array, smoothstep
from ...body.contacts import floor_height
from ...body.finish.finishing import finishing
from ...body.finish.self_check import Delivery
from ...body.root_trajectory import move_root
from ...jobs import Job, Progress, part, run
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.filters import interpolate
from ...motion.root_motion import compose, fit_transform, wrap_angle
from ...motion.sampling import sample
from ...playback.planning.mix import Weights, parse_mix
from ...playback.transitions import inertialization_offsets
from .dynamics import predicting
from .hand_contact import join_hands, lean_in
from .model import Duet
from .retarget_pair import retargeting_pair
from .settings import DuetSettings
from .stage_columns import CONTACTS, PLACES, TOUCHES
from .style_weights import group_weights
from .timing import MAX_TIME_STRETCH, Rollout, rolling_out

IN_PLACE_TOLERANCE = 0.25  # Metres and radians. A part that goes no further repeats where it was.
HEADING_LEVER = 0.3  # Metres.
MIN_NAMED_WEIGHT = 0.01  # A style with less is left out of the clips' names.
CONTACT_RAMP = (0.1, 0.7)  # Predicted foot contacts that count as none, and as full.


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


def mix_weights(model: Duet, settings: DuetSettings, weights: Weights | None, fps: float) -> Array:
    """For each of the model's frames, from weights that are given `fps` times a second."""
    by_style = parse_mix(settings.mix) if weights is None else weights
    table = group_weights(model, by_style, settings.couple)
    return table[np.arange(0, len(table), fps / model.coding.mean.fps).astype(int)]


def generating(
    model: Duet, settings: DuetSettings, weights: Weights | None, rigs: Sequence[Clip] | None
) -> Job[tuple[Clip, Clip]]:
    table = mix_weights(model, settings, weights, model.fps)
    playing = predicting if model.method == "published" else rolling_out
    rollout = yield from part(playing(model, table, settings.seconds), 0.0, 0.5)
    codes, stage = _at_frame_rate(model, rollout, settings.seconds)
    places = compose(_home(model, model.shares(table[:1])[0]), stage[:, PLACES].reshape(-1, 2, 3))
    pair = [model.coding.decode(codes[:, actor], places[:, actor]) for actor in range(2)]
    rigs = rigs or (model.coding.mean, model.second)
    pair = yield from part(retargeting_pair(pair, rigs), 0.5, 0.7)
    if not settings.raw:
        job = finishing_pair(model, pair, stage, (0.5, 0.5), settings.contacts, model.fps)
        pair = yield from part(job, 0.7, 1)
    count = round(settings.seconds * model.fps)
    frames = np.arange(0, len(codes) - 1 + 1e-6, pair[0].fps / model.fps)
    if count and count - len(frames) < model.fps / pair[0].fps:
        frames = np.arange(max(count, 2)) * pair[0].fps / model.fps
    name = mix_name(model, rollout.weights)
    first, second = (
        output_clip(clip, frames, model.fps, f"{name} {role}")
        for clip, role in zip(pair, "AB", strict=True)
    )
    return first, second


def mix_name(model: Duet, weights: Array) -> str:
    largest = model.shares(weights).max(axis=0)
    used = (model.groups[n].style for n in np.flatnonzero(largest > MIN_NAMED_WEIGHT))
    return "+".join(dict.fromkeys(used))


def output_clip(clip: Clip, frames: Array, fps: float, name: str) -> Clip:
    clip = sample(clip, frames)
    return replace(clip, rotations=quat.continuous(clip.rotations), fps=fps, name=name)


def _home(model: Duet, shares: Array) -> Array:
    homes = np.array([group.home for group in model.groups])
    homes[:, 2] = homes[0, 2] + wrap_angle(homes[:, 2] - homes[0, 2])
    return shares @ homes


def _at_frame_rate(model: Duet, rollout: Rollout, seconds: float) -> tuple[Array, Array]:
    """Codes and stage at the model's rate, with what repeats carried on from where it ended."""
    fps, codes, stage = model.coding.mean.fps, rollout.codes, rollout.stage.copy()
    times = rollout.times * fps
    if seconds and 1 / MAX_TIME_STRETCH < rollout.times[-1] / seconds < MAX_TIME_STRETCH:
        times *= (np.ceil(seconds * fps) - 1) / times[-1]
    times *= max(round(times[-1]), 1) / times[-1]
    for step in rollout.restarts:
        places = stage[step:, PLACES].reshape(-1, 2, 3)
        reached = stage[step - 1, PLACES].reshape(2, 3)
        if np.abs(places[0] - reached).max() > IN_PLACE_TOLERANCE:
            places = compose(fit_transform(places[0], reached, HEADING_LEVER), places)
        places = places.copy()
        heading_gaps = places[0, :, 2] - reached[:, 2]
        places[..., 2] += wrap_angle(heading_gaps) - heading_gaps
        stage[step:, PLACES] = places.reshape(-1, 6)
    rows = np.c_[stage, codes.reshape(len(codes), -1)]
    edges = [0, *np.ceil(times[rollout.restarts]).astype(int), round(times[-1]) + 1]
    segments = zip(np.split(rows, rollout.restarts), np.split(times, rollout.restarts), strict=True)
    parts = [
        interpolate(segment, np.interp(np.arange(start, stop), clock, range(len(clock))))
        for (segment, clock), (start, stop) in zip(segments, pairwise(edges), strict=True)
    ]
    jumps = rows[rollout.restarts] - rows[rollout.restarts - 1]
    rows = np.concatenate(parts) + inertialization_offsets(jumps, np.diff(edges), fps)
    return rows[:, stage.shape[1] :].reshape(len(rows), 2, -1), rows[:, : stage.shape[1]]


def finishing_pair(
    model: Duet,
    pair: Sequence[Clip],
    stage: Array,
    shares: Sequence[float],
    hands_meet: bool,
    result_fps: float,
) -> Job[list[Clip]]:
    """`shares` of the gap between two hands are each actor's; one with none is left alone."""
    touches = stage[:, TOUCHES].reshape(-1, 2, 2) * hands_meet
    contacts = smoothstep(stage[:, CONTACTS].reshape(-1, 2, 2, 3), *CONTACT_RAMP)
    # Arms reach first, so that finishing calms them too, and again for what it has moved.
    clips = join_hands(lean_in(pair, touches, shares), touches, shares)
    for actor in np.flatnonzero(shares):
        delivery = Delivery(fps=result_fps)
        job = finishing(clips[actor], model.ceilings[actor], contacts[:, actor], delivery=delivery)
        clips[actor] = clip = yield from part(job, actor / 2, (actor + 1) / 2)
        if not clip.skeleton.difference_from(model.coding.mean.skeleton):
            clips[actor] = move_root(clip, lift=model.floors[actor] - floor_height(clip))
    return join_hands(clips, touches, shares)
