"""Wide joins, for a dance or a fight.

Such motion seldom comes back to a pose, so a threshold that suits a gait finds few joins in it or
none. But it is quick: a blend that moves the body no faster than it moves anyway does not show, as
long as the feet that bear it stay where they are.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, length, runs
from ...body.body_map import body_map
from ...body.contacts import foot_points
from ...body.supports import beside_feet
from ...motion.filters import average, dilate
from ...motion.root_motion import in_root_space, root_velocity
from ...stats.medoids import distances
from ..library import TRAVELLING, Library
from ..pose_space import PoseSpace, thinned
from ..transitions import BLEND_SECONDS
from .moves import Joins

# Of its speed, the share that a label's mean velocity has as seen from the body:
SURE_GAIT, LIKELY_GAIT = 0.9, 0.6  # with the second, it is a gait if it also repeats,
REPEAT_SHARE = 0.45  # to within this share of its agility.
CLOSE_REPEAT = 0.05  # Leg lengths. What travels and repeats so closely is a gait, whichever way.
LEAST_AGILITY = 0.12  # Leg lengths that the pose changes in a blend's time.
NOVELTY_PERCENTILE = 75
OTHER_MOMENT_SECONDS = 0.6  # A shorter join is a stutter or a skip.
REST_SHARE = 0.2  # Of the agility, below which the body rests.
MOST_REST = 0.4  # Share of what is played.
REST_EDGE_SECONDS = 0.6  # Kept at each end of a rest at least.
LEAST_COVER = 0.6  # Slow moments hide less of a join, down to this share.
WIDEST_JOIN = 1.25  # Times the agility.
WIDEST_WAY_BACK = 1.75  # The same, where motion would otherwise be lost.
STANCE_WEIGHT = 1.0  # Of the gap between the places of a planted foot.
CONTACT_WEIGHT = 0.15  # Leg lengths that a foot down against a foot up counts as.
CONTACT_SECONDS = 0.06
SPAN_SECONDS = 0.4  # Each span of this length gets its best joins,
JOINS_PER_SPAN = 3  # to so many other moments.


class FreeForm(NamedTuple):
    joins: Joins
    """Their cost is 1 for a join as wide as the body moves by itself in a blend's time."""
    idle: Array
    """(frames,): the middles of long rests, which are not to be played."""


def may_be_free_form(library: Library, in_label: Array, gaits_too: bool = False) -> bool:
    """A quick look, which rules out plain gaits, crawls, and loops made to be played whole."""
    if all(stretch.period for stretch in library.stretches if in_label[stretch.start]):
        return False
    travels, steadiness = _travel(library, in_label)
    is_gait = travels and steadiness > SURE_GAIT
    return (gaits_too or not is_gait) and _propped(library)[in_label].mean() < 0.5


def free_form(
    library: Library,
    space: PoseSpace,
    in_label: Array,
    barred: Array,
    tolerance: float = 1.0,
    gaits_too: bool = False,
) -> FreeForm | None:
    """None for a label that is a gait, a crawl, a loop or calm."""
    fps, usable = library.clip.fps, in_label & ~barred
    frames = thinned(np.flatnonzero(usable & space.cuttable), fps)
    if len(frames) < 2 or not may_be_free_form(library, in_label, gaits_too):
        return None
    change = _pose_change(library, space)
    # Weighted by movement, so that no length of standing about hides a dance.
    agility = _weighted_percentile(change[frames], change[frames], 50)
    if agility < LEAST_AGILITY:
        return None
    gaps = distances(space.windows[frames], space.windows[frames])
    stretches = library.stretch_of(frames)
    is_near = np.abs(frames[:, None] - frames) < OTHER_MOMENT_SECONDS * fps
    gaps[is_near & (stretches[:, None] == stretches)] = np.inf
    novelty = _weighted_percentile(gaps.min(axis=1), change[frames], NOVELTY_PERCENTILE)
    travels, steadiness = _travel(library, in_label)
    is_gait = travels and novelty < CLOSE_REPEAT
    is_gait |= steadiness > LIKELY_GAIT and novelty < REPEAT_SHARE * agility
    if is_gait and not gaits_too:
        return None
    idle = _idle(usable & (change < REST_SHARE * agility), usable, fps)
    widths = np.sqrt(gaps**2 + _stance_gaps(library, frames) ** 2) / (tolerance * agility)
    unfit = dilate(idle | barred | _propped(library), round(BLEND_SECONDS * fps))[frames]
    widths[unfit], widths[:, unfit] = np.inf, np.inf
    pairs = _narrowest(widths, frames, fps) + _ways_back(widths, frames, fps)
    start, to = np.unique(
        np.array(pairs + [pair[::-1] for pair in pairs], int).reshape(-1, 2), axis=0
    ).T
    cover = np.clip((change[frames[start]] + change[frames[to]]) / (2 * agility), LEAST_COVER, 1)
    return FreeForm(Joins(frames[start], frames[to], widths[start, to] ** 2 / cover), idle)


def _travel(library: Library, in_label: Array) -> tuple[bool, float]:
    """Whether these frames mostly travel, and from 0 to 1 how steadily one way from the body."""
    places = [library.trajectory[s.start : s.stop] for s in library.stretches if in_label[s.start]]
    velocity = np.concatenate([root_velocity(part, library.clip.fps)[:, :2] for part in places])
    speeds, size = length(velocity), body_map(library.clip.skeleton).size
    steadiness = length(velocity.mean(axis=0)) / (speeds.mean() + 1e-9)
    return bool(np.median(speeds) > TRAVELLING * size), float(steadiness)


def _pose_change(library: Library, space: PoseSpace) -> Array:
    """(frames,): how far the pose moves in a blend's time."""
    frames, half = np.arange(len(library.clip)), max(1, round(BLEND_SECONDS / 2 * library.clip.fps))
    bounds = np.array([(stretch.start, stretch.stop - 1) for stretch in library.stretches])
    before, after = (
        np.clip(frames + k, *bounds[library.stretch_of(frames)].T) for k in (-half, half)
    )
    return length(space.windows[after] - space.windows[before])


def _weighted_percentile(values: Array, weights: Array, percent: float) -> float:
    order = np.argsort(values)
    totals = np.cumsum(weights[order])
    return float(values[order][np.searchsorted(totals, percent / 100 * totals[-1])])


def _idle(resting: Array, usable: Array, fps: float) -> Array:
    """The frames to leave out of the longest rests, so that rests are `MOST_REST` of the others."""
    depth = np.zeros(len(resting))
    for start, stop in runs(resting):
        depth[start:stop] = np.minimum(np.arange(stop - start), np.arange(stop - start)[::-1])
    allowed = int(MOST_REST / (1 - MOST_REST) * (usable & ~resting).sum())
    deepest = np.sort(depth[resting])[allowed:][:1].min(initial=np.inf)
    return np.asarray(depth > max(deepest, REST_EDGE_SECONDS * fps))


def _propped(library: Library) -> Array:
    """(frames,): on a hand or a knee, which a wide join would drag over the floor."""
    if library.supports is None:
        return np.zeros(len(library.clip), bool)
    planted = library.supports.planted[:, beside_feet(library.clip.skeleton)]
    return np.asarray(planted.max(axis=1, initial=0) > 0.5)


def _stance_gaps(library: Library, frames: Array) -> Array:
    """(frames, frames) in leg lengths: how unlike each two stand."""
    body, squares = body_map(library.clip.skeleton), np.zeros((len(frames), len(frames)))
    if body.legs is None:
        return squares
    points = foot_points(library.clip[frames]).reshape(len(frames), 6, 3)
    feet = in_root_space(points, library.trajectory[frames]).reshape(len(frames), 2, 9)
    planted = average(library.contacts.max(axis=2), CONTACT_SECONDS * library.clip.fps)[frames]
    for foot, down in zip(feet.swapaxes(0, 1) / (body.size * np.sqrt(3)), planted.T, strict=True):
        squares += np.maximum(down[:, None], down) * (STANCE_WEIGHT * distances(foot, foot)) ** 2
        squares += (CONTACT_WEIGHT * (down[:, None] - down)) ** 2
    return np.sqrt(squares)


def _spans(frames: Array, fps: float) -> list[Array]:
    """Indices of `frames`, span by span."""
    spans = frames // max(1, round(SPAN_SECONDS * fps))
    return np.split(np.arange(len(frames)), np.flatnonzero(np.diff(spans)) + 1)


def _narrowest(widths: Array, frames: Array, fps: float) -> list[tuple[int, int]]:
    """For each span its narrowest joins, each to another moment, as indices of `frames`."""
    pairs = []
    for rows in _spans(frames, fps):
        nearest = widths[rows].min(axis=0)
        for _ in range(JOINS_PER_SPAN):
            if nearest[column := int(nearest.argmin())] > WIDEST_JOIN:
                break
            pairs.append((int(rows[widths[rows, column].argmin()]), column))
            nearest[np.abs(frames - frames[column]) < OTHER_MOMENT_SECONDS * fps] = np.inf
    return pairs


def _ways_back(widths: Array, frames: Array, fps: float) -> list[tuple[int, int]]:
    """For each span the narrowest join from after it to before it, which puts it on a cycle."""
    pairs, from_later = [], np.minimum.accumulate(widths[::-1])[::-1]
    for rows in _spans(frames, fps)[1:-1]:
        later = rows[-1] + 1
        if (
            from_later[later, column := int(from_later[later, : rows[0]].argmin())]
            < WIDEST_WAY_BACK
        ):
            pairs.append((int(later + widths[later:, column].argmin()), column))
    return pairs
