"""The partner's answer to a leader."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import runs
from ..errors import MotionLoomError, warn
from ..jobs import Job, Progress, part, run
from ..motion import quaternions as quat
from ..motion.clip import Clip, concatenate
from ..motion.filters import interpolate_linear
from ..motion.sampling import sample
from ..settings import Settings, option
from .figure import Figure, figure_of
from .live import Follower
from .model import Responder
from .offline import responding_offline
from .pairs import repair_glitches
from .targets import Answer, touch_weights_of
from .train import retargeting_model

MAX_SEARCH_CELLS = 500_000_000  # The leader's frames times the model's, at a byte each.
SAME_RATE_TOLERANCE = 1e-4  # Of the ratio of two frame rates.
MIN_UNFAMILIAR_SECONDS = 0.3
LAG_DISTANCE = 1.2  # Leg lengths. A partner further from their target
LAG_SHARE = 0.25  # for this share of the frames gets a warning.


@dataclass(frozen=True, kw_only=True)
class RespondSettings(Settings):
    window: int = option(
        0,
        "Window",
        "Look only this many frames of the leader ahead, as live use must; 0 sees the whole take",
        limits=(0, 240),
        auto=10,
    )
    contacts: bool = option(True, "Hands Meet", "Join the hands where they touched in the takes")
    raw: bool = option(False, "Raw", "Skip the finishing: joins show, feet slide, hands miss")
    method: str = option(
        "expected",
        "Method",
        "Expected follows what the HMM foresees of the partner; As Published picks each frame from "
        "Viterbi's state and averages them, so feet slide; Nearest Frames uses no HMM",
        choices={"expected": "Expected", "published": "As Published", "nearest": "Nearest Frames"},
    )


class Response(NamedTuple):
    clip: Clip
    unfamiliar: list[tuple[int, int]]
    """(start, stop) of the frames in which the leader is unlike any training take."""


def respond(
    model: Responder,
    leader: Clip,
    settings: RespondSettings | None = None,
    progress: Progress | None = None,
    *,
    start: Sequence[float] | None = None,
    rig: Clip | None = None,
    without: Collection[int] = (),
) -> Response:
    """The finished partner, with the leader's frame rate and frame count, in the leader's world.

    `start` is where on the ground they begin. `rig` gives them another skeleton. `without` holds
    the indices of the model's touches that are none.
    """
    job = responding(model, leader, settings or RespondSettings(), start, rig, without)
    return run(job, progress)


def responding(
    model: Responder,
    leader: Clip,
    settings: RespondSettings,
    start: Sequence[float] | None = None,
    rig: Clip | None = None,
    without: Collection[int] = (),
) -> Job[Response]:
    place = None if start is None else np.array(start, float)
    if place is not None and not (place.shape == (2,) and np.isfinite(place).all()):
        raise MotionLoomError("The start is no place on the ground. Give two numbers.")
    if rig is not None:
        model = yield from part(retargeting_model(model, rig), 0, 0.2)
    touch_weights = touch_weights_of(model, without) * settings.contacts
    ratio = model.clip.fps / leader.fps
    ratio = 1.0 if abs(ratio - 1) < SAME_RATE_TOLERANCE else ratio
    figure = figure_of(leader if settings.window else repair_glitches(leader)[0])
    if ratio != 1 and len(leader) > 1:
        times = np.minimum(
            np.arange(np.ceil((len(leader) - 1) * ratio) + 1) / ratio, len(leader) - 1
        )
        points, palms = (
            interpolate_linear(track.reshape(len(track), -1), times).reshape(len(times), -1, 3)
            for track in (figure.points, figure.palms)
        )
        figure = Figure(points, palms, figure.size)
    if settings.window:
        window = _model_window(settings.window, ratio)
        follower = Follower(model, touch_weights, window, place, settings.raw, settings.method)
        clip, novelty, errors = yield from part(_following(follower, figure), 0.2, 1)
    elif len(figure.points) * len(model.clip) > MAX_SEARCH_CELLS:
        raise MotionLoomError(
            f"{leader.name}: too long to answer at once with this model. "
            f"Use {MAX_SEARCH_CELLS / len(model.clip) / model.clip.fps:.0f} s or less, or a window."
        )
    else:
        job = responding_offline(
            model, figure, touch_weights, place, settings.raw, leader.fps, settings.method
        )
        clip, novelty, errors = yield from part(job, 0.2, 1)
    times = np.arange(len(leader)) * ratio
    clip = clip if ratio == 1 else sample(clip, times)
    clip = replace(clip, rotations=quat.continuous(clip.rotations), fps=leader.fps)
    unfamiliar = runs(np.interp(times, np.arange(len(novelty)), novelty) > 0.5)
    shortest = min(MIN_UNFAMILIAR_SECONDS * leader.fps, len(leader))
    unfamiliar = [(a, b) for a, b in unfamiliar if b - a >= shortest]
    if unfamiliar:
        outcome = "may not fit" if settings.method == "published" else "keeps calm"
        warn(
            f"{leader.name}: for {sum(b - a for a, b in unfamiliar) / leader.fps:.1f} s, from "
            f"{unfamiliar[0][0] / leader.fps:.1f} s on, it is unlike any training take, so the "
            f"partner {outcome}. Train on a pair that shows this."
        )
    elif (errors > LAG_DISTANCE * model.size).mean() > LAG_SHARE:
        remedy = "Train on a pair that travels like this" + (
            ", or start them nearer" if place is not None else ""
        )
        warn(
            f"{leader.name}: the partner has no steps to keep up with, and is up to "
            f"{errors.max():.1f} m from their place. {remedy}."
        )
    return Response(replace(clip, name=f"{leader.name} (partner)"), unfamiliar)


def _model_window(window: int, ratio: float) -> int:
    """In the model's frames. Changing the rate twice looks a little ahead as well."""
    frames = window if ratio == 1 else int((window - 1) * ratio) - 2
    if frames < 0:
        raise MotionLoomError(
            f"A window of {window} is too short at the leader's frame rate. "
            f"Give {int(np.ceil(2 / ratio)) + 1} or more."
        )
    return frames


def _following(follower: Follower, leader: Figure) -> Job[Answer]:
    count, seen, readings = len(leader.points), 0, []
    poses: list[Clip] = []
    while len(poses) < count:
        while seen < count and not follower.ready:
            follower.see(leader.at(slice(seen, seen + 1)))
            seen += 1
        poses.append(follower.answer())
        readings.append((follower.novelty, follower.position_error))
        yield len(poses) / count
    return Answer(concatenate(poses), *np.transpose(readings))
