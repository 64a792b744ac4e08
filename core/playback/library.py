"""Takes made fit to learn from, and laid end to end in one clip."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import jobs
from ..arrays import Array
from ..body.acceleration import acceleration_ceiling
from ..body.body_map import body_map
from ..body.contacts import FootContacts, detect_contacts, standing_levels
from ..body.glitches import calibration_frames, clean_stretches, dejitter, despike
from ..body.ground.level import level_stretches
from ..body.loop_seam import seam_of
from ..body.mirror import mirror
from ..body.resampling import resample
from ..body.retarget.retargeting import retargeting
from ..body.root_trajectory import move_root, root_joints
from ..body.supports import (
    Supports,
    beside_feet,
    detect_supports,
    ever_stands,
    floor_of,
    resting_levels,
    stands_on_feet,
)
from ..body.travel import Travel, gait_slowness, is_in_place, measure_travel, travel_from_feet
from ..errors import MotionLoomError
from ..jobs import Job
from ..motion.clip import Clip, concatenate
from ..motion.kinematics import with_world_pose, world_pose
from ..settings import Settings, option
from .loops import loop_trajectory, period_of, repeated

SHORTEST_SECONDS = 0.6  # Less holds no stretch between two cuts.
LONGEST_CYCLE = 20.0  # Seconds. A longer one has cuts enough without being repeated.
TRAVELLING = 0.3  # Leg lengths a second from which a label can pause,
PAUSE_SHARE = 0.3  # and the share of its usual speed below which it does.
OFF_LEVEL = "that leave the floor's level"  # Ends a take's note.


@dataclass(frozen=True, kw_only=True)
class GatherSettings(Settings):
    mirror: bool = option(
        False, "Mirrored Copies", "Also use every take with left and right swapped"
    )


class Take(NamedTuple):
    name: str
    label: int
    seconds: float
    notes: tuple[str, ...]
    """What was changed or left out, in the user's words."""


class Stretch(NamedTuple):
    """Sound, unbroken frames of one take."""

    take: int
    start: int
    stop: int
    take_frame: int
    """The frame of the take, at the library's rate, that `start` is."""
    mirrored: bool
    period: int
    """If the take is a cycle that is repeated here, its frames; otherwise 0."""


@dataclass(frozen=True, eq=False)
class Library:
    clip: Clip
    trajectory: Array
    """(frames, 3): the `root_trajectory` of each stretch."""
    contacts: Array
    """(frames, 2, 3), as in `FootContacts`."""
    root_joints: tuple[int, ...]
    labels: tuple[str, ...]
    ceilings: tuple[float, ...]
    """For each label, the `acceleration_ceiling` of its takes."""
    takes: tuple[Take, ...]
    stretches: tuple[Stretch, ...]

    @cached_property
    def frame_labels(self) -> Array:
        return self.label_of(np.arange(len(self.clip)))

    @cached_property
    def resting(self) -> Array:
        """The `resting_levels` of the takes."""
        return resting_levels(self.clip)

    @cached_property
    def supports(self) -> Supports | None:
        """None if the takes stand on their two feet throughout."""
        if stands_on_feet(self.clip, self.resting):
            return None
        parts = [detect_supports(self.clip[s.start : s.stop], self.resting) for s in self.stretches]
        return Supports(
            np.concatenate([part.planted for part in parts]),
            np.concatenate([part.clearance for part in parts]),
            self.resting,
        )

    @cached_property
    def foot_levels(self) -> Array:
        """(2, 3), as in `FootContacts`."""
        if body_map(self.clip.skeleton).legs is None:
            return np.zeros((2, 3))
        return standing_levels(self.clip, self.contacts)

    @cached_property
    def slowness(self) -> Array:
        """(labels,): the `gait_slowness` of each. Only a human on the ground is slower."""
        slowness, body = np.ones(len(self.labels)), body_map(self.clip.skeleton)
        if body.legs and not body.four_legged and self.supports is not None:
            propped = self.supports.planted[:, beside_feet(self.clip.skeleton)].max(axis=1)
            for label in np.unique(self.frame_labels):
                if propped[self.frame_labels == label].mean() > 0.5:
                    slowness[label] = gait_slowness(self._trajectories(label), self.clip.fps)
        return slowness

    @cached_property
    def travel(self) -> Travel:
        size = body_map(self.clip.skeleton).size
        columns = np.zeros((len(Travel._fields), len(self.clip)))
        for label in np.unique(self.frame_labels):
            columns[:, self.frame_labels == label] = measure_travel(
                self._trajectories(label), self.clip.fps, size, self.slowness[label]
            )
        return Travel(*columns)

    def _trajectories(self, label: int) -> list[Array]:
        stretches = [s for s in self.stretches if self.takes[s.take].label == label]
        return [self.trajectory[stretch.start : stretch.stop] for stretch in stretches]

    @cached_property
    def paused(self) -> Array:
        """(frames,): standing about, in a label that otherwise travels."""
        usual = np.zeros(len(self.clip))
        for label in np.unique(self.frame_labels):
            in_label = self.frame_labels == label
            usual[in_label] = np.median(self.travel.speed[in_label])
        slowest = TRAVELLING * body_map(self.clip.skeleton).size
        return (usual > slowest) & (self.travel.effort < PAUSE_SHARE * usual)

    def stretch_of(self, frames: Array) -> Array:
        return np.searchsorted([stretch.stop for stretch in self.stretches], frames, side="right")

    def take_of(self, frames: Array) -> Array:
        return np.array([stretch.take for stretch in self.stretches])[self.stretch_of(frames)]

    def take_frame_of(self, frames: Array) -> Array:
        """The frames of their own takes, at the library's rate, that `frames` are."""
        shifts, periods = np.array([(s.take_frame - s.start, s.period) for s in self.stretches]).T
        index = self.stretch_of(frames)
        take_frames = frames + shifts[index]
        return np.where(
            periods[index] > 0, take_frames % np.maximum(periods[index], 1), take_frames
        )

    def label_of(self, frames: Array) -> Array:
        return np.array([take.label for take in self.takes])[self.take_of(frames)]

    def ceiling_of(self, frames: Array) -> Array:
        return np.array(self.ceilings)[self.label_of(frames)]


def building_library(labelled: Sequence[tuple[str, Clip]], mirrored: bool = False) -> Job[Library]:
    """One skeleton, rate and floor for all takes, without calibration poses and glitches."""
    if not labelled:
        raise MotionLoomError("There are no takes. Give at least one.")
    first = labelled[0][1]
    labels = tuple(dict.fromkeys(label for label, _ in labelled))
    takes: list[Take] = []
    stretches: list[Stretch] = []
    parts: list[Clip] = []
    for index, (label, clip) in enumerate(labelled):
        done = 0.5 * index / len(labelled)
        fitted, remarks = yield from jobs.part(on_skeleton_of(first, clip), done, done)
        usable, period, notes = clean_parts(fitted, first.fps)
        takes.append(Take(clip.name, labels.index(label), fitted.seconds, remarks + notes))
        for flipped in (False, True)[: 1 + mirrored]:
            for take_frame, part in usable:
                start = stretches[-1].stop if stretches else 0
                stretches.append(
                    Stretch(index, start, start + len(part), take_frame, flipped, period)
                )
                parts.append(mirror(part) if flipped else part)
        yield 0.5 * (index + 1) / len(labelled)
    if not parts:
        longest = max(takes, key=lambda take: take.seconds)
        if any(note.endswith(OFF_LEVEL) for note in longest.notes):
            raise MotionLoomError(
                f"{longest.name}: it climbs or descends throughout, so nothing of it can be used "
                "on level ground. Use takes on a level floor, and pick a Ground for stairs."
            )
        raise MotionLoomError(
            f"{longest.name}: too short to cut: it holds under {SHORTEST_SECONDS} s of clean "
            "motion. Use takes that hold at least one whole cycle, a second or more."
        )

    contacts, trajectories = [], []
    for part, stretch in zip(parts, stretches, strict=True):
        contacts.append(detect_contacts(part))
        trajectories.append(loop_trajectory(part, stretch.period))
        yield 0.5 + 0.4 * len(trajectories) / len(parts)
    floors = floors_of(parts, contacts)
    lifts = np.repeat(np.median(floors) - floors, [len(part) for part in parts])
    clip, joints = with_still_dummies(concatenate(parts))
    by_label = [
        [part for part, of in zip(parts, stretches, strict=True) if takes[of.take].label == label]
        for label in range(len(labels))
    ]
    return Library(
        move_root(clip, lift=lifts, joints=joints),
        np.concatenate(trajectories),
        np.concatenate([feet.contacts for feet in contacts]),
        tuple(joints),
        labels,
        tuple(acceleration_ceiling(group) if group else 0.0 for group in by_label),
        tuple(takes),
        tuple(stretches),
    )


def floors_of(parts: Sequence[Clip], contacts: Sequence[FootContacts]) -> Array:
    """For each part, its floor's height and a constant. Flat feet show it best."""
    floors = np.array([feet.levels.mean() for feet in contacts])
    stands = np.array([ever_stands(part) for part in parts])
    if stands.all() or body_map(parts[0].skeleton).legs is None:
        return floors
    # A knee or an elbow lies at no fixed height over the floor, so takes on zero stay as they are.
    grounds = np.array([floor_of(part) for part in parts])
    above = np.median((floors - grounds)[stands]) if stands.any() else 0.0
    return np.where(stands, floors, grounds + above)


def on_skeleton_of(first: Clip, clip: Clip) -> Job[tuple[Clip, tuple[str, ...]]]:
    difference = clip.skeleton.difference_from(first.skeleton)
    if not difference:
        return replace(clip, skeleton=first.skeleton), ()
    try:
        return (yield from retargeting(clip, first)), (f"retargeted to {first.name}",)
    except MotionLoomError as error:
        raise MotionLoomError(
            f"{clip.name}: its skeleton differs from that of {first.name} ({difference}) and "
            f"cannot be retargeted. {error}"
        ) from None


def clean_parts(
    clip: Clip, fps: float, level_only: bool = True
) -> tuple[list[tuple[int, Clip]], int, tuple[str, ...]]:
    """The usable parts of a take with their first frames, its period, and notes on it."""
    notes, period = [], 0
    if clip.seconds < LONGEST_CYCLE and period_of(clip):
        clip = resample(clip, fps) if seam_of(clip) else clip
        period = max(1, round((period_of(clip) or len(clip) - 1) / clip.fps * fps))
        clip = repeated(clip, max(3, int(3 / clip.seconds)))
        notes.append("used as a cycle")
    clip = resample(clip, fps)
    lead = calibration_frames(clip)
    if lead:
        notes.append(f"skipped {lead} calibration frame{'s' * (lead > 1)}")
    clean = clean_stretches(clip)
    if lost := len(clip) - lead - sum(stop - start for start, stop in clean):
        notes.append(f"cut out {lost} frames of glitches")
    level = level_stretches(clip, clean) if level_only else clean
    if climbed := sum(stop - start for start, stop in clean) - sum(b - a for a, b in level):
        notes.append(f"left out {climbed} frames {OFF_LEVEL}")
    parts = [
        (start, dejitter(despike(clip[start:stop])))
        for start, stop in level
        if stop - start >= max(SHORTEST_SECONDS * clip.fps, 4)
    ]
    if parts and all(is_in_place(part) for _, part in parts):
        parts = [(start, move_root(part, travel_from_feet(part))) for start, part in parts]
        notes.append("made in place, so its travel was worked out from the feet")
    return parts, period, tuple(notes)


def with_still_dummies(clip: Clip) -> tuple[Clip, list[int]]:
    """The same world motion with the joints above the root joints frozen, and the root joints."""
    joints = root_joints(clip)
    above = sorted({dummy for joint in joints for dummy in clip.skeleton.lineage(joint)[1:]})
    if not above:
        return clip, joints
    rotations, translations = clip.rotations.copy(), clip.translations.copy()
    rotations[:, above], translations[:, above] = rotations[0, above], translations[0, above]
    still = replace(clip, rotations=rotations, translations=translations)
    return with_world_pose(still, joints, *world_pose(clip, joints)), joints
