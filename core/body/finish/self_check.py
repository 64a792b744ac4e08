"""The check that a tool runs on its own result: what is clearly wrong, and its own doing."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from ...arrays import Array
from ...errors import warn
from ...jobs import Job
from ...motion.clip import Clip
from ..acceleration import mean_acceleration
from ..body_map import body_map
from ..contacts import (
    FIRM,
    SOLE_THICKNESS,
    floor_levels,
    foot_points,
    standing_legs,
    stands_on_zero,
)
from ..limbs import contact_points
from ..supports import Supports, floor_of
from .faults import Fault, frame_span
from .footing import Footing, footing_of
from .penetrations import find_penetrations
from .pops import USUAL_STEPS, find_pops
from .slides import find_slides

SENSITIVITY, FLOOR_SENSITIVITY = 0.5, 0.7  # A warning is for what nobody would miss.
OVER_CEILING = 1.5  # Times the takes' liveliest moments, from which a pop cannot be theirs.
_Result = TypeVar("_Result")
_shown_fps: ContextVar[float] = ContextVar("shown_fps", default=0.0)
_shown_seconds: ContextVar[tuple[float, float]] = ContextVar("shown", default=(0.0, np.inf))


class Delivery(NamedTuple):
    """How the clip that is finished becomes the result, where they differ."""

    times: Array | None = None
    """(frames,): the second of the result at which each frame plays; NaN if it does not."""
    fps: float = 0.0
    """Of the result."""


@contextmanager
def counting_frames_at(fps: float) -> Iterator[None]:
    """For a caller that shows every result at one rate, as a scene does."""
    token = _shown_fps.set(fps)
    try:
        yield
    finally:
        _shown_fps.reset(token)


def delivering_only(job: Job[_Result], start: float, stop: float) -> Job[_Result]:
    """`job`, for a caller that keeps its result only between these seconds."""
    with closing(job):
        while True:
            token = _shown_seconds.set((start, stop))
            try:
                share = next(job)
            except StopIteration as finished:
                return finished.value
            finally:
                _shown_seconds.reset(token)
            yield share


def is_delivered() -> bool:
    """Whether any of the result that is being made will be seen."""
    start, stop = _shown_seconds.get()
    return start < stop


def shown_span(first: float, last: float, fps: float) -> str:
    """These seconds of a result at this rate, in the frames that the user sees."""
    rate = shown_fps(fps)
    return frame_span(round(1 + first * rate), round(1 + last * rate))


def shown_fps(fps: float) -> float:
    """The rate at which the user counts the frames of a clip of this rate."""
    return _shown_fps.get() or fps


def faults_left(
    result: Clip,
    unfinished: Clip,
    ceiling: Array | float,
    contacts: Array | None,
    levels: Array | None,
    supports: Supports | None,
    resting: Array | None,
) -> list[Fault]:
    """Measured against the takes, of which the arguments of `finishing` tell."""
    resting = resting if supports is None else supports.levels
    footing = footing_of(result, _floor(result, levels, resting))
    if levels is None and contacts is not None and body_map(result.skeleton).legs is not None:
        levels = floor_levels(foot_points(unfinished)[..., 2], contacts)  # As the lock had them.
    faults = find_penetrations(footing, _soles(result, footing, levels, resting), FLOOR_SENSITIVITY)
    faults += find_slides(
        footing, SENSITIVITY, planted=_planted(result, footing, contacts, supports)
    )
    pops, ceilings = (
        find_pops(result, SENSITIVITY, unfinished),
        np.broadcast_to(ceiling, len(result)),
    )
    return faults + [pop for pop in pops if not _is_captured(pop, result, unfinished, ceilings)]


def warn_of_faults(clip: Clip, faults: list[Fault], delivery: Delivery | None = None) -> None:
    """One line, about the largest."""
    times, fps = delivery or Delivery()
    times = np.arange(len(clip)) / clip.fps if times is None else times
    start, stop = _shown_seconds.get()
    times = np.where((start <= times) & (times < stop), times - start, np.nan)
    if not (shown := [fault for fault in faults if np.isfinite(times[fault.worst])]):
        return
    worst = max(shown, key=lambda fault: fault.size)
    seconds = times[worst.first : worst.last + 1]
    span = shown_span(np.nanmin(seconds), np.nanmax(seconds), fps or clip.fps)
    others = f", the largest of {len(shown)} faults" if len(shown) > 1 else ""
    name = "" if clip.name == Clip.name else f"{clip.name}: "  # New motion is named later.
    warn(f"{name}{worst.words} in {span} of the result{others}. See Check and Mend.")


def _floor(clip: Clip, levels: Array | None, resting: Array | None) -> float:
    if resting is not None:
        return float(np.median(resting - contact_points(clip.skeleton).thickness))
    body = body_map(clip.skeleton)
    if levels is None or body.legs is None:
        return floor_of(clip)
    sole = float(levels.min())
    return 0.0 if stands_on_zero(sole, body.size) else sole - SOLE_THICKNESS * body.size


def _soles(clip: Clip, footing: Footing, levels: Array | None, resting: Array | None) -> Array:
    """(parts,): no higher than each comes in the takes."""
    soles = np.full(len(footing.parts), footing.floor)
    if resting is not None:
        soles = np.minimum(soles, [resting[part.columns].min() for part in footing.parts])
    if levels is not None and body_map(clip.skeleton).legs is not None:
        soles = np.minimum(soles, levels.min())
    return soles


def _planted(
    clip: Clip, footing: Footing, contacts: Array | None, supports: Supports | None
) -> Array:
    """(samples, parts): which hands, feet and paws held their place in the takes."""
    ankles = [leg.end for leg in body_map(clip.skeleton).legs or ()]
    planted = np.zeros((len(footing.frames), len(footing.parts)), bool)
    if ankles and contacts is not None:
        # The contacts are those of standing feet. Lying, a foot is dragged along.
        contacts = contacts[footing.frames].max(axis=2)
        if any(part.joint not in ankles for part in footing.parts):
            contacts = contacts * standing_legs(replace(clip[footing.frames], fps=footing.fps))
    for index, part in enumerate(footing.parts):
        if part.is_end and supports is not None:
            planted[:, index] = supports.planted[footing.frames][:, part.columns].max(1) > FIRM
        if part.joint in ankles and contacts is not None:
            planted[:, index] |= contacts[:, ankles.index(part.joint)] > FIRM
    return planted


def _is_captured(pop: Fault, result: Clip, unfinished: Clip, ceilings: Array) -> bool:
    """Whether it came with the takes, and is no more abrupt than they are."""
    around = slice(max(pop.first - 2 * USUAL_STEPS, 0), pop.last + 2 * USUAL_STEPS)
    if mean_acceleration(result[around]).max() > OVER_CEILING * ceilings[around].max():
        return False
    earlier = (fault.shifted(around.start) for fault in find_pops(unfinished[around], 2.0))
    return any(fault.first <= pop.last + 1 and pop.first <= fault.last + 1 for fault in earlier)
