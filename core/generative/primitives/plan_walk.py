"""The steps of a plan, with each change of label as a primitive of its own."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...jobs import Job
from ...motion.filters import interpolate, interpolate_linear
from ...motion.root_motion import relative
from ...stats.mixture import Mixture
from ..bridges import CONTEXT_SECONDS, bridge, end_to_end, next_change
from ..draft import Draft
from .model import MARGIN, SPANS, Kind, Primitive, Primitives
from .sampling import Step
from .sequence import Goal, Milestone, random_walk
from .stitch import stitch_steps


class PlanWalk(NamedTuple):
    model: Primitives
    """With the changes after its own primitives."""
    steps: Iterator[int]
    cues: list[Milestone]
    """The middle of each change, with the time at which it is due."""


class _Beat(NamedTuple):
    """Mean steps of one label."""

    steps: list[int]
    keys: Array
    """The fractional frame of `draft` at which each step begins, and at which the last ends."""
    draft: Draft
    opening: int
    """The first step with enough before it to show the gait."""
    onward: Iterator[int]


def walking_plan(
    model: Primitives, wanted: Array, tempo: float, rng: np.random.Generator
) -> Job[PlanWalk]:
    """The steps will be played at `tempo` times their speed."""
    fps = model.limits.fps
    if model.profile.changes is None or (wanted == wanted[0]).all():
        return PlanWalk(model, random_walk(model, wanted, rng), [])
    wanted = wanted[(np.arange(max(int(len(wanted) * tempo), 1)) / tempo).astype(int)]

    def beat_from(frame: int, label: int) -> _Beat:
        following = next_change(wanted, label, frame, fps)
        return _beat(model, label, (following[0] - frame) / fps if following else 0, rng)

    primitives, steps, cues = list(model.primitives), list[int](), list[Milestone]()
    label, now = int(wanted[0]), 0.0
    beat = beat_from(0, label)
    first = beat.opening
    while now < len(wanted) or label != wanted[-1]:
        if not (change := next_change(wanted, label, int(now), fps)):
            break
        due, label = change
        following, free = beat_from(due, label), beat.keys[first]
        due_here = np.clip(round(free + due - now), 0, len(beat.draft.codes) - 2 * round(fps))
        entry = int(following.keys[following.opening])
        joint = bridge(
            model.profile, beat.draft, int(np.ceil(free)), int(due_here), following.draft, entry
        )
        last = int(np.searchsorted(beat.keys, joint.leaves, "right")) - 1
        onto = int(np.searchsorted(following.keys, joint.enters))
        whole = end_to_end(
            [
                beat.draft.at(slice(joint.leaves + 1)),
                joint.draft,
                following.draft.at(slice(joint.enters, None)),
            ]
        )
        start = beat.keys[last]
        stop = joint.leaves + len(joint.draft.codes) - 1 + following.keys[onto] - joint.enters
        keys = (
            primitives[beat.steps[last]].kind.start,
            primitives[following.steps[onto]].kind.start,
        )
        steps += [*beat.steps[first:last], len(primitives)]
        primitives.append(_as_primitive(Kind(label, *keys), whole, start, stop, fps))
        share = (joint.leaves + joint.switch - start) / (stop - start)
        sample = MARGIN + round(share * (primitives[-1].last - MARGIN))
        cues.append(Milestone(len(steps) - 1, sample, Goal(None, due / tempo / fps)))
        beat, first, now = following, onto, now + stop - free
        yield min(now / len(wanted), 1.0)
    walk = chain(steps, beat.steps[first:], beat.onward)
    return PlanWalk(replace(model, primitives=tuple(primitives)), walk, cues)


def _beat(model: Primitives, label: int, seconds: float, rng: np.random.Generator) -> _Beat:
    walk, steps, times = random_walk(model, np.array([label]), rng), list[int](), [0.0]
    opening = 0
    # Two whole steps more, so that one begins wherever a change ends.
    while len(steps) < opening + 3 or times[-3] < times[opening] + seconds + CONTEXT_SECONDS:
        steps.append(next(walk))
        primitive = model.primitives[steps[-1]]
        opening += times[-1] < CONTEXT_SECONDS
        times.append(times[-1] + primitive.seconds[primitive.last])
    means = [Step(label, model.primitives[i].shape, model.primitives[i].seconds) for i in steps]
    end = Milestone(len(steps) - 1, primitive.last, Goal(None, None))
    draft, _ = stitch_steps(model.profile, means, [end], blend=True)
    return _Beat(steps, np.array(times) * model.limits.fps, draft, opening, walk)


def _as_primitive(kind: Kind, draft: Draft, start: float, stop: float, fps: float) -> Primitive:
    """The frames from `start` to `stop`, as a primitive that never varies."""
    intervals = max(round(stop - start), SPANS)
    frames = start + np.arange(-MARGIN, intervals + 1 + MARGIN) * (stop - start) / intervals
    places = interpolate(draft.trajectory, frames)
    shape = np.c_[interpolate(draft.codes, frames), relative(places, places[MARGIN])]
    return Primitive(
        kind,
        1,
        shape,
        np.zeros((*shape.shape, 0), np.float32),
        np.full(SPANS, np.log((stop - start) / fps / SPANS)),
        np.zeros((SPANS, 0)),
        Mixture(np.ones(1), np.zeros((1, 0)), np.zeros((1, 0, 0)), 0.0),
        False,
        {},
        interpolate_linear(draft.shares, frames),
    )
