"""Clips end to end, with the motion that leads from each into the next."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...body.acceleration import acceleration_ceiling
from ...body.finish.finishing import finishing
from ...body.finish.self_check import Delivery
from ...body.loop_seam import seam_of
from ...errors import MotionLoomError
from ...jobs import Job, Progress, part, run
from ...motion import quaternions as quat
from ...motion.clip import Clip, concatenate
from ...playback.changes.making import change_between
from ...playback.changes.passage import Passage, end_to_end
from ...playback.inbetween.examples import HIGHEST_RATE, Examples, building_examples
from ...playback.inbetween.fill import inbetweening
from ...playback.inbetween.settings import InbetweenSettings
from ...playback.library import SHORTEST_SECONDS, clean_parts
from .captured import captured_way
from .links import Link, linking
from .meeting import eased_together, near_meeting, seam_between

CONTEXT_SECONDS = 1.5  # Of each clip, that the motion between two is made and finished with.
EASED_SECONDS = 0.3  # Of a clip beside a join, which the finishing may touch.
LONGEST_NAME = 50  # Letters. Blender cuts an action's name after 63.


@dataclass(frozen=True, kw_only=True)
class JoinSettings(InbetweenSettings):
    """Seed and mirrored copies matter where a join is filled from takes."""


class Joined(NamedTuple):
    clip: Clip
    starts: list[int]
    """The frame at which each clip begins."""
    captured: int
    """How many joins were filled from takes."""


def join_clips(
    clips: Sequence[Clip],
    takes: Sequence[Clip] = (),
    settings: JoinSettings | None = None,
    progress: Progress | None = None,
) -> Clip:
    """`clips` one after another, each whole and going on from where the last one ends.

    The result has the skeleton, rate, floor and place of the first. Where `takes` or the clips
    themselves hold a way from one clip into the next, it is learned from; otherwise one is made.
    """
    return run(joining(clips, takes, settings or JoinSettings()), progress).clip


def joining(clips: Sequence[Clip], takes: Sequence[Clip], settings: JoinSettings) -> Job[Joined]:
    if len(clips) < 2:
        raise MotionLoomError("There is nothing to join. Give two clips or more, or one twice.")
    distinct = list(dict.fromkeys(clips))
    linked = yield from part(linking(distinct), 0.0, 0.3)
    examples = yield from part(_learning(linked, takes, settings.mirror), 0.3, 0.7)
    links = [linked[distinct.index(clip)] for clip in clips]
    result, starts, captured, last = links[0].whole.clip, [0], 0, links[0]
    for index, link in enumerate(links[1:]):
        job = _going_on(result, last, link, examples, settings)
        done = 0.7 + 0.3 * np.array([index, index + 1]) / (len(links) - 1)
        result, last, is_captured = yield from part(job, *done)
        starts.append(len(result) - len(link.whole.clip))
        captured += is_captured
    names = [name for name, _ in groupby(clip.name for clip in clips)]
    if len(name := ", ".join(names)) > LONGEST_NAME and len(names) > 1:
        name = f"{names[0]} and {len(names) - 1} more"
    result = replace(result, rotations=quat.continuous(result.rotations), name=f"{name} (joined)")
    return Joined(result, starts, captured)


def _learning(links: list[Link], takes: Sequence[Clip], mirrored: bool) -> Job[Examples | None]:
    clips = [link.whole.clip for link in links]
    # A clip that teaches nothing still plays, so only a take is warned of as left out.
    fps = min(max(clip.fps for clip in (clips[0], *takes)), HIGHEST_RATE)
    teaching = [
        clip
        for clip in clips
        if (clip.seconds > 2 * SHORTEST_SECONDS or seam_of(clip))
        and clean_parts(clip, fps, level_only=False)[0]
    ]
    return (yield from building_examples([*teaching, *takes], clips[0], mirrored))


def _going_on(
    result: Clip, last: Link, link: Link, examples: Examples | None, settings: JoinSettings
) -> Job[tuple[Clip, Link, bool]]:
    """`result`, which ends with `last`, and then `link`; that where it has gone; if takes led."""
    context = round(CONTEXT_SECONDS * result.fps)
    before = last.whole.at(slice(-context, None))
    before = before._replace(clip=result[-len(before.clip) :])
    first_frame, way = len(result) - len(before.clip) + 1, None
    if (seam := seam_between(before.clip, link.whole.clip)) is not None:
        # They were made to follow each other, and may share a frame.
        link = Link(*(passage.moved(seam.move) for passage in link))
        head = result[: len(result) - seam.repeats_first]
        return concatenate([head, link.whole.clip]), link, False
    name = f"{last.whole.clip.name} to {link.whole.clip.name}"  # For the warnings.
    before = before._replace(clip=replace(before.clip, name=name))
    if (move := near_meeting(before, link.whole)) is not None:
        link = Link(*(passage.moved(move) for passage in link))
        stretch = eased_together(before.clip, link.whole.clip[:context])
    elif examples is not None and (way := captured_way(before.clip, link.whole.clip, examples)):
        link = Link(*(passage.moved(way.move) for passage in link))
        after = link.whole.clip[:context]
        stretch = concatenate([before.clip, after[np.zeros(way.frames, int)], after])
        kept = np.repeat([True, False, True], [len(before.clip), way.frames, len(after)])
        stretch = yield from inbetweening(
            stretch, kept, examples, settings, first_frame=first_frame
        )
    else:
        change, move = change_between(last.closing, link.opening)
        link = Link(*(passage.moved(move) for passage in link))
        sides = before, change, link.whole.at(slice(context))
        stretch = end_to_end(sides).clip
        if not settings.raw:
            ceiling = max(acceleration_ceiling([side.whole.clip]) for side in (last, link))
            stretch = yield from _finishing(sides, ceiling, first_frame)
    parts = [result[: first_frame - 1]] if first_frame > 1 else []
    parts += [stretch] + ([link.whole.clip[context:]] if len(link.whole.clip) > context else [])
    return concatenate(parts), link, way is not None


def _finishing(
    sides: tuple[Passage, Passage, Passage], ceiling: float, first_frame: int
) -> Job[Clip]:
    whole, (before, change, _) = end_to_end(sides), (len(side.clip) for side in sides)
    clip, frames = whole.clip, np.arange(len(whole.clip))
    eased = EASED_SECONDS * clip.fps
    kept = (frames < before - eased) | (frames >= before + change + eased)
    kept[[0, -1]] = True
    delivery = Delivery(np.where(kept, np.nan, (first_frame - 1 + frames) / clip.fps))
    return finishing(clip, ceiling, whole.contacts, None, whole.supports, None, delivery, kept)
