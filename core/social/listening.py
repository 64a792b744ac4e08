"""A character who takes part in a conversation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, runs
from ..body.acceleration import limit_acceleration
from ..body.body_map import body_map
from ..body.root_trajectory import move_root, root_trajectory
from ..errors import MotionLoomError, warn
from ..formats.signals import Span
from ..jobs import Job, Progress, part, run
from ..motion.clip import Clip
from ..motion.root_motion import rotate_2d, transform_between
from ..playback.planning.settings import LONGEST_SECONDS
from ..samples.conversation import sample_idle
from ..settings import Settings, option
from .idling import Idles, gathering, playing
from .overlay import looking, nodding
from .planning import responses, speaking
from .rules import Rules, load_rules
from .timeline import GAZE, GESTURE, NOD, RATE, SHAKE, TALK, frames_in, people_of, shown, spans_of

AFTERWARDS = 1.0  # Seconds past the last signal, in which its response comes.
_ACTED = [NOD, SHAKE, GESTURE]
_WORTH = np.array([2.0, 2.0, 0.8])  # A node that shows each of those as planned, or against it.
SWAYING = 0.2  # Leg lengths a second that still count as standing,
WALKING_COST = 1.0  # and the cost of each one more.
TURNED = 0.35  # Radians from a take's usual heading that still count as facing that way,
TURNING_COST = 1.5  # and the cost of each one more.
UNNOTICED = 2.0  # Leg lengths a second squared. A take that is stiller may still nod.
APART = 1.4  # Metres to a speaker whose place is not known.


@dataclass(frozen=True, kw_only=True)
class ListenSettings(Settings):
    interest: float = option(
        1.0,
        "Interest",
        "From 0, the bored listener's rules, to 1, the interested one's",
        limits=(0, 1),
    )
    person: str = option(
        "listener", "Person", "Who is made. One whom the signals name performs their own, talk too"
    )
    seconds: float = option(
        0.0, "Length", "0 is as long as the conversation", limits=(0, LONGEST_SECONDS), unit="s"
    )
    seed: int = option(0, "Seed", "Each seed gives another take", limits=(0, 2**31 - 1))
    raw: bool = option(False, "Raw", "Skip the finishing: joins show, feet slide")


class Listening(NamedTuple):
    clip: Clip
    signals: list[Span]
    """What the character was to show, with the sounds that they would make."""


def listen(
    signals: Sequence[Span],
    takes: Sequence[Clip] = (),
    settings: ListenSettings | None = None,
    progress: Progress | None = None,
    *,
    rules: Sequence[Rules] = (),
    interest: ArrayLike | None = None,
    heads: Mapping[str, ArrayLike] | None = None,
    place: ArrayLike | None = None,
) -> Listening:
    """A finished listener to `signals`, made of `takes`: listening takes, any idle, or none.

    `rules` are those of a bored and of an interested listener, or one set for both. `interest` has
    25 values a second, the last holding. So may each of `heads`, the points at which the others are
    looked at. `place` is x, y and heading.
    """

    def job() -> Job[Listening]:
        idles = yield from part(gathering(takes or [sample_idle()]), 0.0, 0.4)
        own = listening(signals, idles, settings or ListenSettings(), rules, interest, heads, place)
        return (yield from part(own, 0.4, 1.0))

    return run(job(), progress)


def planned(
    spans: Sequence[Span],
    settings: ListenSettings,
    rules: Sequence[Rules],
    interest: ArrayLike | None,
    rng: np.random.Generator,
) -> tuple[Array, dict[str, Array]]:
    """(frames, signals) at `RATE`: what the character is to show, and what each other one does."""
    seconds = settings.seconds or frames_in(spans) / RATE + AFTERWARDS
    if not (spans or settings.seconds):
        raise MotionLoomError("No voice or signal was found. Give some, or a length to wait for.")
    if seconds > LONGEST_SECONDS:
        raise MotionLoomError(
            f"The signals last {seconds - AFTERWARDS:.0f} s. Give a length of up to "
            f"{LONGEST_SECONDS:g} s."
        )
    frames = int(np.ceil(seconds * RATE))
    others = {name: shown(spans, name, frames) for name in people_of(spans)}
    if not any(own[:, TALK].any() for own in others.values()):
        warn("Nobody talks, so the character only waits. Give a voice, or signals with 'talk'.")
    given = others.pop(settings.person, shown((), "", frames))
    curve = _held(np.ravel(settings.interest if interest is None else interest), frames)
    ends = [*rules, *rules][:2] or [load_rules("bored"), load_rules("interested")]
    found = responses(list(others.values()), ends, curve.clip(0, 1), rng)
    found = np.where(given[:, [TALK]], speaking(given, rng), found | given)
    told = given[:, GAZE].any(axis=1)
    found[told, GAZE] = given[told, GAZE]
    return found, others


def listening(
    spans: Sequence[Span],
    idles: Idles,
    settings: ListenSettings,
    rules: Sequence[Rules] = (),
    interest: ArrayLike | None = None,
    heads: Mapping[str, ArrayLike] | None = None,
    place: ArrayLike | None = None,
) -> Job[Listening]:
    rng, fps = np.random.default_rng(settings.seed), idles.library.clip.fps
    plan, others = planned(spans, settings, rules, interest, rng)
    count = max(round((settings.seconds or len(plan) / RATE) * fps), 2)
    acted = idles.by_node(idles.signals[:, _ACTED]) * _WORTH
    size = body_map(idles.library.clip.skeleton).size
    restless = WALKING_COST * (idles.by_node(idles.library.travel.effort) / size - SWAYING).clip(0)
    restless += TURNING_COST * (idles.by_node(_turned_away(idles)) - TURNED).clip(0)

    def costs(time: float) -> Array:
        return restless + acted @ (1 - 2.0 * plan[min(int(time * RATE), len(plan) - 1), _ACTED])

    clip, played = yield from part(playing(idles, costs, count, settings.raw, rng), 0.0, 0.9)
    moments = np.minimum(np.arange(count) * RATE / fps, len(plan) - 1).astype(int)
    if place is not None:
        trajectory = root_trajectory(clip)
        clip = move_root(
            clip, transform_between(np.median(trajectory, axis=0), np.asarray(place, float))
        )
    lacking = plan[moments]
    for signal in (NOD, SHAKE):  # What the takes could not show in time is laid over them.
        for start, stop in runs(lacking[:, signal]):
            lacking[start:stop, signal] = idles.signals[played[start:stop], signal].mean() < 0.5
    points = {
        name: _held(np.reshape(own, (-1, 3)), len(plan)) for name, own in (heads or {}).items()
    }
    trajectory, height = (
        np.median(root_trajectory(clip), axis=0),
        idles.neck.gaze(clip)[1][:, 2].mean(),
    )
    ahead = np.r_[trajectory[:2] + rotate_2d(np.array([APART, 0]), trajectory[2]), height]
    targets, aside = _looks(plan, others, points, ahead, rng)
    clip = nodding(
        looking(clip, idles.neck, targets[moments], aside[moments]), idles.neck, lacking, rng
    )
    if not settings.raw:
        clip = limit_acceleration(clip, max(idles.library.ceilings[0], UNNOTICED))
    return Listening(replace(clip, name=settings.person), spans_of(settings.person, plan))


def _turned_away(idles: Idles) -> Array:
    """For each library frame, radians from the usual heading of its take."""
    headings = (
        idles.library.trajectory[own.start : own.stop, 2] for own in idles.library.stretches
    )
    return np.concatenate([np.abs(own - np.median(own)) for own in headings])


def _held(values: ArrayLike, frames: int) -> Array:
    own = np.asarray(values, float)
    if not len(own) or not np.isfinite(own).all():
        raise MotionLoomError("An interest or a head's place is no number. Give finite numbers.")
    return own[np.minimum(np.arange(frames), len(own) - 1)]


def _looks(
    plan: Array,
    others: Mapping[str, Array],
    heads: Mapping[str, Array],
    ahead: Array,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """(frames, 3) points to look at, and (frames, 2) angles by which to miss them."""
    names, frames = list(dict.fromkeys([*others, *heads])) or [""], np.arange(len(plan))
    points = np.array([heads.get(name, np.tile(ahead, (len(plan), 1))) for name in names])
    floor = np.full(len(plan), -1)
    turns = sorted((a, n) for n, own in enumerate(others.values()) for a, _ in runs(own[:, TALK]))
    for start, speaker in turns:
        floor[start + 5 if floor[0] >= 0 else 0 :] = speaker
    floor, aside = floor.clip(0), np.zeros((len(plan), 2))
    watched, kinds = floor.copy(), plan[:, GAZE].argmax(axis=1)
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(kinds)) + 1), len(plan)]):
        placed = [n for n, name in enumerate(names) if name in heads and n != floor[start]]
        if kinds[start] == 1 and placed:
            watched[start:stop] = rng.choice(placed)
        elif kinds[start]:
            aside[start:stop] = rng.choice([-1, 1]) * rng.uniform(0.5, 0.7), rng.uniform(-0.3, 0.05)
    return points[watched, frames], aside
