"""The changes between the labels of a library: captured where there are any, otherwise made."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Array, length
from ...body.acceleration import acceleration_ceiling
from ...body.body_map import body_map
from ...body.supports import Supports
from ...body.travel import Travel, measure_travel
from ...stats.medoids import distances, k_medoids
from ..library import Library, Stretch
from .making import blend, change_frames, cycles_passed, fade, mean_heights
from .passage import Passage, end_to_end, passage_of, without_motion
from .reading import Change, library_features, read_labels, spread
from .sides import LONGEST_CYCLE, Side, gait_cycle, opening_side, phase_shift, side_of

MADE_CHANGES = 6  # From one label to another: one for each phase, or for each kind of pose.
MOST_CAPTURED = 8  # The same; the quickest are kept.
LEAD_SECONDS = 0.3  # Of a made change, before it and after it.
CYCLES_TRIED = 40  # For the one that stands for a label.
NEAR_CYCLE = 0.16  # Leg lengths from its nearest pose, within which it stands for another.
GAIT_SHARE = 0.5  # Of a label's frames must be that near, for it to be a gait.
TURN_COST = 0.5  # For each radian that the cycle turns; its seam and its pace count as shares.
ALIKE_POSES = 0.05  # Leg lengths, within which one change serves for all.
POSE_SAMPLES = 400
OTHER_POSTURE = 0.25  # Leg lengths between two labels' mean heights, as of standing and sitting.
RISEN_SHARE = 0.8  # Of that, from which a captured rise can be left for another label.


@dataclass(frozen=True, eq=False)
class LibraryWithChanges(Library):
    """`captured` and, as further stretches, `changes`. What is measured on takes stays theirs."""

    captured: Library
    changes: tuple[Change, ...]
    change_ceilings: tuple[float, ...]
    all_supports: Supports | None

    @cached_property
    def frame_labels(self) -> Array:
        added = [
            np.where(np.arange(c.start, c.stop) < c.switch, c.source, c.target)
            for c in self.changes
        ]
        return np.concatenate([self.captured.frame_labels, *added])

    def label_of(self, frames: Array) -> Array:
        return self.frame_labels[frames]

    def ceiling_of(self, frames: Array) -> Array:
        ceilings = [self.ceilings[self.takes[s.take].label] for s in self.captured.stretches]
        return np.array([*ceilings, *self.change_ceilings])[self.stretch_of(frames)]

    @cached_property
    def resting(self) -> Array:
        return self.captured.resting

    @cached_property
    def supports(self) -> Supports | None:
        return self.all_supports

    @cached_property
    def foot_levels(self) -> Array:
        return self.captured.foot_levels

    @cached_property
    def slowness(self) -> Array:
        return self.captured.slowness

    @cached_property
    def travel(self) -> Travel:
        size, parts = body_map(self.clip.skeleton).size, [self.captured.travel]
        for change in self.changes:
            trajectory = self.trajectory[change.start : change.stop]
            slowness = self.slowness[[change.source, change.target]].max()
            parts.append(measure_travel([trajectory], self.clip.fps, size, slowness))
        return Travel(*map(np.concatenate, zip(*parts, strict=True)))

    @cached_property
    def paused(self) -> Array:
        return np.pad(self.captured.paused, (0, len(self.clip) - len(self.captured.clip)))


class Changes:
    """Each pair's are worked out when first asked for, so many labels cost nothing beforehand.

    `played` marks the frames that a method can play, from which changes are then made.
    """

    def __init__(self, library: Library, played: Array | None = None) -> None:
        self.library, self._whole = library, passage_of(library)
        self.features = library_features(library)
        self.reading = read_labels(library, self.features)
        self._played = np.ones(len(library.clip), bool) if played is None else played
        self._gaits: dict[int, Side | None] = {}
        self._leavings: dict[int, list[tuple[Side, float]]] = {}
        self._between: dict[tuple[int, int, bool], list[tuple[Passage, Change]]] = {}

    def between(
        self, source: int, target: int, hurried: bool = False
    ) -> list[tuple[Passage, Change]]:
        """Each with its frames counted from the start of its passage."""
        if (key := (source, target, hurried)) not in self._between:
            changes = self._captured(source, target) or self._borrowed(*key)
            self._between[key] = changes or self._made(*key)
        return self._between[key]

    def library_with(
        self, pairs: Iterable[tuple[int, int]], hurried: bool = False
    ) -> LibraryWithChanges:
        library, passages = self.library, [self._whole]
        stretches, changes, ceilings = list(library.stretches), [], []
        takes = [take.label for take in library.takes]
        for pair in pairs:
            for passage, change in self.between(*pair, hurried):
                passages.append(passage)
                changes.append(placed := change.shifted(stretches[-1].stop))
                ceilings.append(self._ceiling(passage, change))
                take = takes.index(change.source)
                stretches.append(Stretch(take, placed.start, placed.stop, 0, False, 0))
        whole = end_to_end(passages)
        return LibraryWithChanges(
            whole.clip,
            whole.trajectory,
            whole.contacts,
            library.root_joints,
            library.labels,
            library.ceilings,
            library.takes,
            tuple(stretches),
            library,
            tuple(changes),
            tuple(ceilings),
            whole.supports,
        )

    def _ceiling(self, passage: Passage, change: Change) -> float:
        """That of the livelier label. Sitting down is livelier than standing or sitting, though."""
        labels = change.source, change.target
        ceiling = max(self.library.ceilings[label] for label in labels)
        is_captured = any(other[:2] == labels for other, _ in self.reading.captured)
        if is_captured or self._rises(*labels) or not any(map(self._gait, labels)):
            return max(ceiling, acceleration_ceiling([passage.clip]))
        return ceiling

    def _captured(self, source: int, target: int) -> list[tuple[Passage, Change]]:
        found = [each for each in self.reading.captured if each.change[:2] == (source, target)]
        return [(self._whole.at(frames), change) for change, frames in found[:MOST_CAPTURED]]

    def _made(self, source: int, target: int, hurried: bool) -> list[tuple[Passage, Change]]:
        made = []
        for first, at in self._leaving(source):
            second, onto = self._entering(target, first.features[round(at)])
            frames = change_frames(first, second, hurried)
            # The likest poses meet early in a start, and midway otherwise.
            onto -= frames / (4 if second.period else 2)
            made.append(self._faded((source, target), (first, second), (at, onto), frames))
        return made

    def _borrowed(self, source: int, target: int, hurried: bool) -> list[tuple[Passage, Change]]:
        """A captured sitting down or getting up serves every label of the same posture."""
        labels, borrowed = (source, target), []
        if not self._rises(source, target):
            return []
        for change, captured in self.reading.captured:
            if self._rises(change.source, source) or self._rises(change.target, target):
                continue
            side = side_of(self._whole.at(captured))
            low, high = self._posture(change.source), self._posture(change.target)
            risen = (mean_heights(side.poses) - low) / (high - low)
            if change.source == source:
                at = int((risen > RISEN_SHARE).argmax())
                second, onto = self._entering(target, side.features[at])
                frames = change_frames(side_of(side.source.at(slice(at, at + 2))), second, hurried)
                before = at - change.begin
                times: tuple[float, float] = at, onto - frames / 4
                borrowed.append(self._faded(labels, (side, second), times, frames, before, 0))
            elif change.target == target:
                onto = len(risen) - 1 - int((risen[::-1] < 1 - RISEN_SHARE).argmax())
                after = change.end - onto
                for first, since in self._leaving(source):
                    frames = change_frames(
                        first, side_of(side.source.at(slice(onto, onto + 2))), hurried
                    )
                    times = since, onto - frames
                    borrowed.append(self._faded(labels, (first, side), times, frames, 0, after))
            if borrowed:
                break
        return borrowed

    def _faded(
        self,
        labels: tuple[int, int],
        sides: tuple[Side, Side],
        starts: tuple[float, float],
        frames: int,
        before: int = 0,
        after: int = 0,
    ) -> tuple[Passage, Change]:
        """A fade of so many `frames`, from these `starts` of the sides.

        The change also takes in frames `before` the fade and `after` it.
        """
        (first, second), lead = sides, round(LEAD_SECONDS * self.library.clip.fps)
        before, after = max(before, 0), max(after, 0)
        weights = fade(frames, lead + before, lead + after)
        if first.period and second.period:
            phases = cycles_passed(first, second, weights)
            phases += starts[0] / first.period - phases[lead]
            times = phases * first.period, (phases + phase_shift(first, second)) * second.period
        else:
            passed = np.arange(len(weights), dtype=float) - lead - before
            times = starts[0] + passed, starts[1] + passed
        end = lead + before + frames + after
        change = Change(*labels, 0, lead, (lead + end) // 2, end, len(weights))
        return blend(sides, times, weights), change

    def _posture(self, label: int) -> float:
        frames = spread(self._frames(label), CYCLES_TRIED)
        return float(np.median(mean_heights(self.library.clip[frames])))

    def _rises(self, source: int, target: int) -> bool:
        """Whether the body gets up or down between the two."""
        return abs(self._posture(source) - self._posture(target)) > OTHER_POSTURE

    def _leaving(self, label: int) -> list[tuple[Side, float]]:
        """Sides, each with the frame at which a change begins."""
        if label not in self._leavings:
            frames, leaving = spread(self._frames(label), POSE_SAMPLES), []
            if gait := self._gait(label):
                leaving = [(gait, gait.period * n / MADE_CHANGES) for n in range(MADE_CHANGES)]
                frames = frames[~self._is_near(frames, gait)]
            if len(frames):
                radius = NEAR_CYCLE if gait else ALIKE_POSES
                medoids = frames[k_medoids(self.features[frames], radius, MADE_CHANGES)]
                for side, at in map(self._around, medoids.tolist()):
                    onward = opening_side(side.source.at(slice(round(at), None)))
                    leaving.append((onward, 0.0) if onward.period else (side, at))
            self._leavings[label] = leaving
        return self._leavings[label]

    def _is_near(self, frames: Array, gait: Side) -> Array:
        gaps = distances(without_motion(self.features[frames]), without_motion(gait.features))
        return np.asarray(gaps.min(axis=1) < NEAR_CYCLE)

    def _entering(self, label: int, pose: Array) -> tuple[Side, float]:
        """A side, with its frame that is most like `pose`."""
        if gait := self._gait(label):
            return gait, float(length(without_motion(gait.features - pose)).argmin())
        frames = spread(self._frames(label), POSE_SAMPLES)
        return self._around(int(frames[distances(pose[None], self.features[frames]).argmin()]))

    def _around(self, frame: int) -> tuple[Side, float]:
        stretch = self.library.stretches[int(self.library.stretch_of(np.array(frame)))]
        reach = round(LONGEST_CYCLE / 2 * self.library.clip.fps)
        start, stop = max(stretch.start, frame - reach), min(stretch.stop, frame + reach)
        astray = start + np.flatnonzero(self.reading.stray[start:stop] > self.reading.stray[frame])
        start = astray[astray < frame].max(initial=start - 1) + 1
        stop = astray[astray > frame].min(initial=stop)
        return side_of(self._whole.at(slice(start, stop))), float(frame - start)

    def _frames(self, label: int) -> Array:
        """Those that stand for the label best."""
        usable = self.library.frame_labels == label
        for better in (self._played, ~self.reading.stray, ~self.library.paused):
            usable = usable & better if (usable & better).any() else usable
        return np.flatnonzero(usable)

    def _gait(self, label: int) -> Side | None:
        if label not in self._gaits:
            self._gaits[label] = self._usual_cycle(self._frames(label))
        return self._gaits[label]

    def _usual_cycle(self, frames: Array) -> Side | None:
        """The cycle that closes best, runs straightest and goes at the label's usual pace."""
        library, cycles = self.library, []
        paces, starts = library.travel.pace, spread(frames, CYCLES_TRIED)
        usual = np.median(paces[frames]) + 1e-9
        for start, index in zip(starts.tolist(), library.stretch_of(starts), strict=True):
            onward = slice(start, library.stretches[index].stop)
            trajectory = library.trajectory[onward]
            period, seam = gait_cycle(self.features[onward], trajectory, library.clip)
            if period:
                cost = seam + TURN_COST * abs(trajectory[period, 2] - trajectory[0, 2])
                cost += np.abs(paces[start : start + period] / usual - 1).mean()
                cycles.append((cost, start, period))
        if not cycles:
            return None
        _, start, period = min(cycles)
        gait = side_of(self._whole.at(slice(start, start + period + 1)), is_cycle=True)
        is_usual = self._is_near(spread(frames, POSE_SAMPLES), gait).mean() > GAIT_SHARE
        return gait if is_usual else None
