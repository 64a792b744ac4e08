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
from ..settings import LARGEST_SEED, Settings, option
from .idle_graph import IdleGraph, building_idle_graph, playing_idles
from .overlay import add_nods, look_at
from .planning import plan_responses, plan_speaker
from .published import as_published_option
from .rules import Rules, load_rules
from .timeline import (
    GAZE,
    GESTURE,
    NOD,
    SHAKE,
    SIGNAL_FPS,
    TALK,
    frames_in,
    people_of,
    spans_of,
    timeline_of,
)

TAIL_SECONDS = 1.0  # Past the last signal, in which its response comes.
_ACTED = [NOD, SHAKE, GESTURE]
_SIGNAL_COSTS = np.array([2.0, 2.0, 0.8])  # Of a node that shows each against the plan.
STANDING_SPEED = 0.2  # Leg lengths a second that still count as standing,
WALKING_COST = 1.0  # and the cost of each one more.
FACING_ANGLE = 0.35  # Radians from a take's usual heading that still count as facing that way,
TURNING_COST = 1.5  # and the cost of each one more.
LEAST_CEILING = 2.0  # Leg lengths a second squared. A take that is stiller may still nod.
SPEAKER_METRES = 1.4  # To a speaker whose place is not known.
REACTION_FRAMES = 5  # Before the look goes to a new speaker.
AVERTED_YAW, AVERTED_PITCH = (0.5, 0.7), (-0.3, 0.05)  # Ranges in radians, of a look away.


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
    seed: int = option(0, "Seed", "Each seed gives another take", limits=(0, LARGEST_SEED))
    raw: bool = option(False, "Raw", "Skip the finishing: joins show, feet slide")
    as_published: bool = as_published_option()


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
    settings = settings or ListenSettings()

    def job() -> Job[Listening]:
        idles = yield from part(building_idle_graph(takes or [sample_idle()]), 0.0, 0.4)
        listener = listening(signals, idles, settings, rules, interest, heads, place)
        return (yield from part(listener, 0.4, 1.0))

    return run(job(), progress)


def plan_signals(
    spans: Sequence[Span],
    settings: ListenSettings,
    rules: Sequence[Rules],
    interest: ArrayLike | None,
    rng: np.random.Generator,
) -> tuple[Array, dict[str, Array]]:
    """(frames, signals) at `SIGNAL_FPS`: what the character is to show, and what the others do."""
    seconds = settings.seconds or frames_in(spans) / SIGNAL_FPS + TAIL_SECONDS
    if not (spans or settings.seconds):
        raise MotionLoomError("No voice or signal was found. Give some, or a length to wait for.")
    if seconds > LONGEST_SECONDS:
        raise MotionLoomError(
            f"The signals last {seconds - TAIL_SECONDS:.0f} s. Give a length of up to "
            f"{LONGEST_SECONDS:g} s."
        )
    frames = int(np.ceil(seconds * SIGNAL_FPS))
    others = {name: timeline_of(spans, name, frames) for name in people_of(spans)}
    if not any(signals[:, TALK].any() for signals in others.values()):
        warn("Nobody talks, so the character only waits. Give a voice, or signals with 'talk'.")
    scripted = others.pop(settings.person, timeline_of((), "", frames))
    curve = _held(np.ravel(settings.interest if interest is None else interest), frames)
    rule_sets = [*rules, *rules][:2] or [load_rules("bored"), load_rules("interested")]
    plan = plan_responses(
        list(others.values()), rule_sets, curve.clip(0, 1), rng, settings.as_published
    )
    plan = np.where(scripted[:, [TALK]], plan_speaker(scripted, rng), plan | scripted)
    has_gaze = scripted[:, GAZE].any(axis=1)
    plan[has_gaze, GAZE] = scripted[has_gaze, GAZE]
    return plan, others


def listening(
    spans: Sequence[Span],
    idles: IdleGraph,
    settings: ListenSettings,
    rules: Sequence[Rules] = (),
    interest: ArrayLike | None = None,
    heads: Mapping[str, ArrayLike] | None = None,
    place: ArrayLike | None = None,
) -> Job[Listening]:
    rng, fps = np.random.default_rng(settings.seed), idles.library.clip.fps
    plan, others = plan_signals(spans, settings, rules, interest, rng)
    count = max(round((settings.seconds or len(plan) / SIGNAL_FPS) * fps), 2)
    acted = idles.by_node(idles.signals[:, _ACTED]) * _SIGNAL_COSTS
    size = body_map(idles.library.clip.skeleton).size
    speeds = idles.by_node(idles.library.travel.effort) / size
    motion_costs = WALKING_COST * (speeds - STANDING_SPEED).clip(0)
    deviations = idles.by_node(_heading_deviations(idles))
    motion_costs += TURNING_COST * (deviations - FACING_ANGLE).clip(0)

    def costs(time: float) -> Array:
        wanted = plan[min(int(time * SIGNAL_FPS), len(plan) - 1), _ACTED]
        return motion_costs + acted @ (1 - 2.0 * wanted)

    clip, played = yield from part(playing_idles(idles, costs, count, settings.raw, rng), 0.0, 0.9)
    plan_frames = np.minimum(np.arange(count) * SIGNAL_FPS / fps, len(plan) - 1).astype(int)
    if place is not None:
        standing = np.median(root_trajectory(clip), axis=0)
        clip = move_root(clip, transform_between(standing, np.asarray(place, float)))
    overlaid = plan[plan_frames]
    for signal in (NOD, SHAKE):  # What the takes could not show in time is laid over them.
        for start, stop in runs(overlaid[:, signal]):
            overlaid[start:stop, signal] = idles.signals[played[start:stop], signal].mean() < 0.5
    points = {
        name: _held(np.reshape(head, (-1, 3)), len(plan)) for name, head in (heads or {}).items()
    }
    standing = np.median(root_trajectory(clip), axis=0)
    height = idles.neck.gaze(clip)[1][:, 2].mean()
    ahead = np.r_[standing[:2] + rotate_2d(np.array([SPEAKER_METRES, 0]), standing[2]), height]
    targets, aside = _gaze_targets(plan, others, points, ahead, rng)
    clip = look_at(clip, idles.neck, targets[plan_frames], aside[plan_frames])
    clip = add_nods(clip, idles.neck, overlaid, rng)
    if not settings.raw:
        clip = limit_acceleration(clip, max(idles.library.ceilings[0], LEAST_CEILING))
    return Listening(replace(clip, name=settings.person), spans_of(settings.person, plan))


def _heading_deviations(idles: IdleGraph) -> Array:
    """For each library frame, radians from the usual heading of its take."""
    takes = (idles.library.trajectory[s.start : s.stop, 2] for s in idles.library.stretches)
    return np.concatenate([np.abs(headings - np.median(headings)) for headings in takes])


def _held(values: ArrayLike, frames: int) -> Array:
    curve = np.asarray(values, float)
    if not len(curve) or not np.isfinite(curve).all():
        raise MotionLoomError("An interest or a head's place is no number. Give finite numbers.")
    return curve[np.minimum(np.arange(frames), len(curve) - 1)]


def _gaze_targets(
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
    phrases = enumerate(runs(signals[:, TALK]) for signals in others.values())
    for start, speaker in sorted((start, n) for n, spans in phrases for start, _ in spans):
        floor[start + REACTION_FRAMES if floor[0] >= 0 else 0 :] = speaker
    floor, aside = floor.clip(0), np.zeros((len(plan), 2))
    watched, kinds = floor.copy(), plan[:, GAZE].argmax(axis=1)
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(kinds)) + 1), len(plan)]):
        placed = [n for n, name in enumerate(names) if name in heads and n != floor[start]]
        if kinds[start] == 1 and placed:
            watched[start:stop] = rng.choice(placed)
        elif kinds[start]:
            yaw = rng.choice([-1, 1]) * rng.uniform(*AVERTED_YAW)
            aside[start:stop] = yaw, rng.uniform(*AVERTED_PITCH)
    return points[watched, frames], aside
