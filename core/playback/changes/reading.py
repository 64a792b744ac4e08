"""Which label each frame of the takes shows, and so where they change from one to another.

A take's label may fit only a part of it. Each label's home is the bearing (heights, pace and
liveliness) that its takes hold more of than any other label's do. Frames away from home are
compared, pose by pose, with the homes of all labels.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...arrays import Array, length, runs
from ...body.body_map import body_map
from ...motion.filters import average, rate
from ...motion.kinematics import world_positions
from ...motion.root_motion import in_root_space
from ...stats.medoids import distances
from ..library import Library
from .passage import passage_of
from .sequels import unbroken_frames

NO_LABEL = -1
BEARING_SECONDS = 0.2  # Over which a bearing is averaged.
# Bearings are in leg lengths. Speeds count by their logarithm, from this many a second on:
SLOW_SPEED = 0.4
SPEED_WEIGHT = 0.2
ALIKE_BEARING = 0.1  # The width of the kernel by which a label's share of a bearing is counted.
HOME_RADIUS = 0.17
LEAST_HOME_SHARE = 0.12  # Of a label's frames. With less it has no motion of its own.
MIXED_SHARE = 0.15  # Of a label's frames at a home far from its own: its takes hold changes.
NEARLY_AS_MUCH = 0.9  # Of another label's share of a bearing: enough to be at home there too.
ALIKE_POSE = 0.25  # Leg lengths from the nearest frame of a home, up to which a frame shows it.
NEARLY_AS_NEAR = 0.03  # Leg lengths farther than the nearest home, up to which it shows both.
BEARING_SAMPLES, POSE_SAMPLES = 200, 400  # Of each label.
BLOCK_SIZE = 4000  # Frames compared at once.
SAME_POSE = 0.12  # The same for a take's first or last frame, whatever its bearing.
SHORTEST_SHOWING = 0.5  # Seconds, unless the take begins or ends with it and it does not travel.
LONGEST_CHANGE = 3.0  # Seconds.
LEAD_SECONDS = 1.2  # Kept before and after a change: a whole stride, to enter at any phase.
SETTLING_SECONDS = 0.25  # A change begins and ends this far inside what its two labels show.


class Change(NamedTuple):
    """From `start` to `begin` its frames show the label `source`, from `end` to `stop` `target`."""

    source: int
    target: int
    start: int
    begin: int
    switch: int
    """The first frame that counts as the target's."""
    end: int
    stop: int

    def shifted(self, frames: int) -> "Change":
        return Change(self.source, self.target, *(frame + frames for frame in self[2:]))


class Captured(NamedTuple):
    change: Change
    """Counted from its start."""
    frames: Array
    """Of the library. They may run from one take on into the next."""


class Reading(NamedTuple):
    stray: Array
    """(frames,): whether each shows another label than its take's, or is on the way to that."""
    captured: list[Captured]
    """The quickest first."""


def library_features(library: Library) -> Array:
    """The `Passage.features` of all frames."""
    whole = passage_of(library)
    parts = [whole.at(slice(s.start, s.stop)).features() for s in library.stretches]
    return np.concatenate(parts, dtype=np.float32)


def read_labels(library: Library, features: Array | None = None) -> Reading:
    """`features` are the `library_features`, if they are at hand."""
    labels, stray = library.frame_labels, np.zeros(len(library.clip), bool)
    if len(np.unique(labels)) < 2:
        return Reading(stray, [])
    features = library_features(library) if features is None else features
    bearings = _bearings(library)
    homes = _homes(bearings, labels, library.stretch_of(np.arange(len(labels))))
    shown = _shown(library, features, bearings, homes)
    at_rest = [label for label, home in homes.items() if _is_at_rest(home)]
    captured = []
    fps = library.clip.fps
    for frames in unbroken_frames(library):
        showings = _showings(shown[frames], at_rest, fps)
        shown[frames] = False
        for start, stop, of in showings:
            shown[frames[start:stop], of] = True
        captured += [
            Captured(change.shifted(-change.start), frames[change.start : change.stop])
            for change in _changes(showings, bearings[frames], homes, fps)
        ]
        for label in homes.keys() & set(labels[frames].tolist()):
            for start, stop in runs(~shown[frames, label]):
                away = frames[start:stop]
                stray[away[labels[away] == label]] = shown[away].any()
    captured.sort(key=lambda each: each.change.end - each.change.begin)
    return Reading(stray, captured)


def captured_lines(pairs: Iterable[Iterable[str]]) -> list[str]:
    """For a model's summary: a line that names these changes, if there are any."""
    changes = ", ".join(" to ".join(pair) for pair in pairs)
    return [f"Captured changes: {changes}"] * bool(changes)


def spread(frames: Array, most: int) -> Array:
    """At most `most` of `frames`, evenly."""
    return frames[np.linspace(0, len(frames) - 1, min(most, len(frames))).astype(int)]


def _bearings(library: Library) -> Array:
    body, fps, parts = body_map(library.clip.skeleton), library.clip.fps, []
    for stretch in library.stretches:
        frames = slice(stretch.start, stretch.stop)
        trajectory = library.trajectory[frames]
        points = world_positions(library.clip[frames], body.major.tolist())
        points = in_root_space(points, trajectory) / body.size
        pace = length(average(rate(trajectory[:, :2], fps), BEARING_SECONDS * fps)) / body.size
        liveliness = average(length(rate(points, fps)).mean(axis=1), BEARING_SECONDS * fps)
        heights = average(points[..., 2], BEARING_SECONDS * fps) / np.sqrt(len(body.major))
        speeds = SPEED_WEIGHT * np.log1p(np.c_[pace, liveliness] / SLOW_SPEED)
        parts.append(np.c_[heights, speeds])
    return np.concatenate(parts)


def _homes(bearings: Array, labels: Array, stretches: Array) -> dict[int, Array]:
    """The home of each label that has motion of its own."""
    samples = {
        label: bearings[spread(np.flatnonzero(labels == label), BEARING_SAMPLES)]
        for label in np.unique(labels).tolist()
    }
    homes = {}
    for row, (label, candidates) in enumerate(samples.items()):
        shares = np.array(
            [
                np.exp(-((distances(candidates, others) / ALIKE_BEARING) ** 2) / 2).mean(axis=1)
                for others in samples.values()
            ]
        )
        claims = shares[row] * (shares[row] >= NEARLY_AS_MUCH * shares.max(axis=0))
        if claims.max() > LEAST_HOME_SHARE:
            homes[label] = candidates[claims.argmax()]
    for label in list(homes):
        frames = spread(np.flatnonzero(labels == label), BEARING_SAMPLES)
        others = [home for other, home in homes.items() if other != label]
        if _only_mixes(bearings[frames], stretches[frames], homes[label], others):
            del homes[label]
    return homes


def _only_mixes(bearings: Array, stretches: Array, home: Array, others: list[Array]) -> bool:
    """Whether a label's takes all go between the `others`, and its `home` is just one of those.

    A mixed take's own way of sitting is still sitting, if there is a label for that. Gaits lie
    closer together than ways of resting do: a walk is no way of running.
    """
    if len(others) < 2:
        return False
    resting = np.array([_is_at_rest(home) and _is_at_rest(other) for other in others])
    is_near = length(np.array(others) - home) < np.where(resting, 2, 1) * HOME_RADIUS
    visits = (distances(bearings, np.array(others)) < HOME_RADIUS)[:, ~is_near].any(axis=1)
    at_home = length(bearings - home) < HOME_RADIUS
    has_own_take = any(
        (at_home | ~visits)[stretches == stretch].all() for stretch in np.unique(stretches[at_home])
    )
    return bool(is_near.any() and (visits & ~at_home).mean() > MIXED_SHARE and not has_own_take)


def _is_at_rest(bearing: Array) -> bool:
    return bool(bearing[-2] < SPEED_WEIGHT * np.log(2))


def _shown(library: Library, features: Array, bearings: Array, homes: dict[int, Array]) -> Array:
    """(frames, labels). A frame may show several, so that a label takes no change from its like."""
    labels = library.frame_labels
    ends = [frame for stretch in library.stretches for frame in (stretch.start, stretch.stop - 1)]
    shown = np.zeros((len(labels), len(library.labels)), bool)
    for label, home in homes.items():
        shown[:, label] = (labels == label) & (length(bearings - home) < HOME_RADIUS)
    examples = {
        label: features[spread(np.flatnonzero(shown[:, label]), POSE_SAMPLES)] for label in homes
    }
    away = np.flatnonzero(~shown.any(axis=1))
    for frames in np.array_split(away, len(away) // BLOCK_SIZE + 1):
        misfits = np.full(shown[frames].shape, np.inf)
        for label, home in homes.items():
            gaps = distances(features[frames], examples[label]).min(axis=1)
            # A keyed change starts and ends in the very poses, with no time to show a bearing.
            fits = np.isin(frames, ends) & (gaps < SAME_POSE) & _is_at_rest(home)
            fits |= (gaps < ALIKE_POSE) & (length(bearings[frames] - home) < HOME_RADIUS)
            misfits[fits, label] = gaps[fits]
        shown[frames] = misfits < misfits.min(axis=1, keepdims=True) + NEARLY_AS_NEAR
    return shown


def _showings(shown: Array, at_rest: list[int], fps: float) -> list[tuple[int, int, int]]:
    """The start, stop and label of each run of one label that lasts, in order."""
    return sorted(
        (start, stop, label)
        for label in np.flatnonzero(shown.any(axis=0)).tolist()
        for start, stop in runs(shown[:, label])
        if stop - start >= SHORTEST_SHOWING * fps
        or (label in at_rest and (start == 0 or stop == len(shown)))
    )


def _changes(
    showings: list[tuple[int, int, int]], bearings: Array, homes: dict[int, Array], fps: float
) -> list[Change]:
    """A change may pass through other labels: a run stops by way of a walk."""
    changes, lead, settling = [], round(LEAD_SECONDS * fps), round(SETTLING_SECONDS * fps)
    for index, (start, left, source) in enumerate(showings):
        passed = {source}
        for reached, stop, target in showings[index + 1 :]:
            if target == source or reached - left > LONGEST_CHANGE * fps:
                break
            if reached < left:
                continue
            if target not in passed and length(homes[source] - homes[target]) > HOME_RADIUS:
                begin, end = max(left - settling, start + 1), min(reached + settling, stop - 1)
                between = bearings[begin : end + 1]
                is_past = length(between - homes[target]) < length(between - homes[source])
                switch = min(begin + int((~is_past).sum()), (begin + 3 * end) // 4)
                first, last = max(begin - lead, start), min(end + lead, stop)
                changes.append(Change(source, target, first, begin, switch, end, last))
            passed.add(target)
    return changes
