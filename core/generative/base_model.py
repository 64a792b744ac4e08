"""What both generative models keep of their takes, and how that is stored and described."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..body.body_map import body_map
from ..body.limbs import contact_points, level_trunk_length
from ..body.pose_coding import PoseCoding
from ..formats.archive import Archive, pack_coding, unpack_coding
from ..motion.skeleton import Skeleton
from ..playback.changes.passage import unwound
from ..playback.changes.reading import Captured, Change, Reading, captured_lines
from ..playback.library import Library, Take
from ..playback.planning.locomotion_limits import LocomotionLimits, locomotion_limits
from ..playback.planning.one_shots import (
    OneShots,
    describe_one_shots,
    one_shot_lines,
    pack_one_shots,
    unpack_one_shots,
)

CONTACT_COLUMNS = 6  # At the end of a code: three points of each foot.
MOST_CHANGES = 4  # Kept from one label to another: the quickest.


class CapturedChange(NamedTuple):
    frames: Change
    """Counted from its start."""
    codes: Array
    """As in a `Draft`."""
    trajectory: Array


@dataclass(frozen=True, eq=False)
class CaptureProfile:
    coding: PoseCoding
    limits: LocomotionLimits
    ceilings: Array
    """For each label, the `acceleration_ceiling` of its takes."""
    levels: Array
    """As in `FootContacts`."""
    start: Array
    """The place at which the first take starts."""
    takes: tuple[Take, ...]
    resting: Array | None = None
    """The takes' `resting_levels`. A model without them goes by each result."""
    changes: tuple[CapturedChange, ...] | None = None
    """A model stored without any record of them blends from label to label, as it always did."""
    once: OneShots = field(default_factory=OneShots)


class GenerativeModel:
    """What a user may ask any generative model."""

    profile: CaptureProfile

    @property
    def labels(self) -> tuple[str, ...]:
        """The labels that a plan can ask for."""
        return self.profile.limits.playable

    @property
    def limits(self) -> LocomotionLimits:
        return self.profile.limits

    @property
    def once(self) -> OneShots:
        return self.profile.once

    @property
    def skeleton(self) -> Skeleton:
        return self.profile.coding.mean.skeleton


def capture_profile(
    library: Library, coding: PoseCoding, codes: Array, reading: Reading, frames: Array
) -> CaptureProfile:
    """For a model that learned from the library's `frames`."""
    limits = locomotion_limits(library, frames)
    return CaptureProfile(
        coding,
        limits,
        np.array(library.ceilings),
        library.foot_levels,
        library.trajectory[0],
        library.takes,
        library.resting,
        _captured_changes(library, codes, reading.captured),
    )


def _captured_changes(
    library: Library, codes: Array, changes: list[Captured]
) -> tuple[CapturedChange, ...]:
    kept: list[CapturedChange] = []
    for change, frames in changes:
        if sum(other.frames[:2] == change[:2] for other in kept) < MOST_CHANGES:
            places = unwound(library.trajectory[frames])
            kept.append(CapturedChange(change, codes[frames].astype(np.float32), places))
    return tuple(kept)


def describe_profile(profile: CaptureProfile) -> dict[str, Any]:
    limits, pairs = profile.limits, {change.frames[:2] for change in profile.changes or ()}
    return {
        "fps": limits.fps,
        "joints": len(profile.coding.mean.skeleton),
        "labels": list(limits.playable),
        "seconds": round(sum(take.seconds for take in profile.takes), 3),
        "captured_changes": [[limits.labels[label] for label in pair] for pair in sorted(pairs)],
        **describe_one_shots(profile.once),
        "takes": [
            {"name": take.name, "label": limits.labels[take.label], "notes": list(take.notes)}
            for take in profile.takes
        ],
    }


def remarks(description: dict[str, Any]) -> list[str]:
    lines = captured_lines(description.get("captured_changes", ())) + one_shot_lines(description)
    return lines + [
        f"{take['name']}: {'; '.join(take['notes'])}"
        for take in description["takes"]
        if take["notes"]
    ]


def pack_profile(profile: CaptureProfile) -> Archive:
    header, arrays = pack_coding(profile.coding)
    limits = profile.limits
    header |= {
        "labels": limits.labels,
        "playable": limits.playable,
        "slowness": limits.slowness,
        "takes": [take._asdict() for take in profile.takes],
    }
    statistics = {"ceilings": profile.ceilings, "levels": profile.levels, "start": profile.start}
    statistics |= {"speeds": limits.speeds, "turn_rates": limits.turning}
    if profile.resting is not None:
        header["resting_points"] = contact_points(profile.coding.mean.skeleton).names
        statistics["resting"] = profile.resting
    if profile.changes is not None:
        header["changes"] = [list(map(int, change.frames)) for change in profile.changes]
        for index, change in enumerate(profile.changes):
            statistics[f"change_codes_{index}"] = change.codes
            statistics[f"change_trajectory_{index}"] = change.trajectory
    once = pack_one_shots(profile.once)
    return Archive(header | once.header, {**arrays, **statistics, **once.arrays})


def unpack_profile(archive: Archive) -> CaptureProfile:
    header, arrays = archive
    coding, labels = unpack_coding(archive), tuple(header["labels"])
    limits = LocomotionLimits(
        labels,
        tuple(header["playable"]),
        coding.mean.fps,
        body_map(coding.mean.skeleton).size,
        arrays["speeds"].reshape(len(labels), 3),
        arrays["turn_rates"].reshape(len(labels)),
        tuple(map(float, header.get("slowness", ()))),
        level_trunk_length(coding.mean.skeleton),
    )
    if not limits.playable or not set(limits.playable) <= set(labels):
        raise ValueError("inconsistent")
    return CaptureProfile(
        coding,
        limits,
        arrays["ceilings"].reshape(len(labels)),
        arrays["levels"].reshape(2, 3),
        arrays["start"].reshape(3),
        tuple(Take(**take | {"notes": tuple(take["notes"])}) for take in header["takes"]),
        _stored_resting(archive, coding.mean.skeleton),
        _stored_changes(archive, coding),
        unpack_one_shots(archive, coding.mean.skeleton),
    )


def _stored_changes(archive: Archive, coding: PoseCoding) -> tuple[CapturedChange, ...] | None:
    header, arrays = archive
    if "changes" not in header:
        return None
    changes = []
    for index, record in enumerate(header["changes"]):
        frames = Change(*map(int, record))
        if not 0 == frames.start <= frames.begin <= frames.switch <= frames.end < frames.stop:
            raise ValueError("inconsistent")
        codes = arrays[f"change_codes_{index}"].reshape(frames.stop, coding.width + CONTACT_COLUMNS)
        trajectory = arrays[f"change_trajectory_{index}"].reshape(frames.stop, 3)
        changes.append(CapturedChange(frames, codes, trajectory))
    return tuple(changes)


def _stored_resting(archive: Archive, skeleton: Skeleton) -> Array | None:
    names = contact_points(skeleton).names
    if tuple(archive.header.get("resting_points", ())) != names:
        return None
    return archive.arrays["resting"].reshape(len(names))
