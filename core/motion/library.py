"""Takes made fit to learn from, and laid end to end in one clip."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, length
from ..errors import MotionLoomError
from ..jobs import Job
from .body import body_map
from .clip import Clip, concatenate
from .contacts import footing
from .filters import rate, smooth
from .finish import abruptness_ceiling
from .glitches import calibration_frames, despike, sound_stretches
from .ground import carriers, ground_track, moved
from .kinematics import with_world_pose, world_pose
from .mirror import mirror
from .timing import resample
from .travel import is_in_place, restore_travel

SHORTEST_SECONDS = 0.6  # Less holds no stretch between two cuts.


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


@dataclass(frozen=True, eq=False)
class Library:
    clip: Clip
    track: Array
    """(frames, 3): the `ground_track` of each stretch."""
    contacts: Array
    """(frames, 2, 3), as in `Footing`."""
    carriers: tuple[int, ...]
    labels: tuple[str, ...]
    ceilings: tuple[float, ...]
    """For each label, the `abruptness_ceiling` of its takes."""
    takes: tuple[Take, ...]
    stretches: tuple[Stretch, ...]

    @cached_property
    def speeds(self) -> Array:
        """(frames, 2): metres a second over the ground, and radians a second of turning."""
        fps = self.clip.fps
        rates = [smooth(rate(self.track[s.start : s.stop], fps), 0.1 * fps) for s in self.stretches]
        change = np.concatenate(rates)
        return np.c_[length(change[:, :2]), change[:, 2]]

    @cached_property
    def paused(self) -> Array:
        """(frames,): standing about, in a label that otherwise travels."""
        size = body_map(self.clip.skeleton).size
        pace = self.speeds[:, 0] + 0.5 * size * np.abs(self.speeds[:, 1])
        labels, usual = self.label_of(np.arange(len(pace))), np.zeros(len(self.labels))
        for label in np.unique(labels):
            usual[label] = np.median(self.speeds[labels == label, 0])
        return (usual[labels] > 0.3 * size) & (pace < 0.3 * usual[labels])

    def stretch_of(self, frames: Array) -> Array:
        return np.searchsorted([stretch.stop for stretch in self.stretches], frames, side="right")

    def take_of(self, frames: Array) -> Array:
        return np.array([stretch.take for stretch in self.stretches])[self.stretch_of(frames)]

    def label_of(self, frames: Array) -> Array:
        return np.array([take.label for take in self.takes])[self.take_of(frames)]


def gather(labelled: Sequence[tuple[str, Clip]], mirrored: bool = False) -> Job[Library]:
    """One skeleton, rate and floor for all takes, without calibration poses and glitches."""
    _check_skeletons([clip for _, clip in labelled])
    first = labelled[0][1]
    labels = tuple(dict.fromkeys(label for label, _ in labelled))
    takes: list[Take] = []
    stretches: list[Stretch] = []
    parts: list[Clip] = []
    for index, (label, clip) in enumerate(labelled):
        found, notes = _sound_parts(resample(replace(clip, skeleton=first.skeleton), first.fps))
        takes.append(Take(clip.name, labels.index(label), clip.seconds, notes))
        for flipped in (False, True)[: 1 + mirrored]:
            for take_frame, part in found:
                start = stretches[-1].stop if stretches else 0
                stretches.append(Stretch(index, start, start + len(part), take_frame, flipped))
                parts.append(mirror(part) if flipped else part)
        yield 0.5 * (index + 1) / len(labelled)
    if not parts:
        longest = max(takes, key=lambda take: take.seconds)
        raise MotionLoomError(
            f"{longest.name}: too short to cut: it holds under {SHORTEST_SECONDS} s of clean "
            "motion. Use takes that hold at least one whole cycle, a second or more."
        )

    footings, tracks = [], []
    for part in parts:
        footings.append(footing(part))
        tracks.append(ground_track(part))
        yield 0.5 + 0.4 * len(tracks) / len(parts)
    floors = np.array([found.levels.mean() for found in footings])
    lifts = np.repeat(np.median(floors) - floors, [len(part) for part in parts])
    clip, joints = _with_still_dummies(concatenate(parts))
    by_label = [
        [part for part, of in zip(parts, stretches, strict=True) if takes[of.take].label == label]
        for label in range(len(labels))
    ]
    return Library(
        moved(clip, lift=lifts, joints=joints),
        np.concatenate(tracks),
        np.concatenate([found.contacts for found in footings]),
        tuple(joints),
        labels,
        tuple(abruptness_ceiling(group) if group else 0.0 for group in by_label),
        tuple(takes),
        tuple(stretches),
    )


def _check_skeletons(clips: Sequence[Clip]) -> None:
    if not clips:
        raise MotionLoomError("There are no takes. Give at least one.")
    for clip in clips[1:]:
        if difference := clip.skeleton.difference_from(clips[0].skeleton):
            raise MotionLoomError(
                f"{clip.name}: its skeleton differs from that of {clips[0].name} ({difference}). "
                "Use takes of one skeleton."
            )


def _sound_parts(clip: Clip) -> tuple[list[tuple[int, Clip]], tuple[str, ...]]:
    """The usable parts of a take with their first frames, and notes on what was done."""
    notes = []
    lead = calibration_frames(clip)
    if lead:
        notes.append(f"skipped {lead} calibration frame{'s' * (lead > 1)}")
    sound = sound_stretches(clip)
    if lost := len(clip) - lead - sum(stop - start for start, stop in sound):
        notes.append(f"cut out {lost} frames of glitches")
    parts = [
        (start, despike(clip[start:stop]))
        for start, stop in sound
        if stop - start >= max(SHORTEST_SECONDS * clip.fps, 4)
    ]
    if body_map(clip.skeleton).legs and parts and all(is_in_place(part) for _, part in parts):
        parts = [(start, restore_travel(part)) for start, part in parts]
        notes.append("made in place, so its travel was worked out from the feet")
    return parts, tuple(notes)


def _with_still_dummies(clip: Clip) -> tuple[Clip, list[int]]:
    """The same world motion with the joints above the carriers frozen, and the carriers."""
    joints = carriers(clip)
    above = sorted({dummy for joint in joints for dummy in clip.skeleton.lineage(joint)[1:]})
    if not above:
        return clip, joints
    rotations, translations = clip.rotations.copy(), clip.translations.copy()
    rotations[:, above], translations[:, above] = rotations[0, above], translations[0, above]
    still = replace(clip, rotations=rotations, translations=translations)
    return with_world_pose(still, joints, *world_pose(clip, joints)), joints
