"""What both generative models keep of their takes, and how their drafts become clips."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, smoothstep
from ..directing.course import Course, onto_course
from ..directing.repertoire import Repertoire, repertoire_of
from ..formats.archive import Archive, pack_coding, unpack_coding
from ..jobs import Job
from ..motion import Clip, Skeleton, body_map
from ..motion.coding import Coding, fit_coding
from ..motion.contacts import floor_levels, foot_points
from ..motion.filters import dilate, smooth
from ..motion.finish import finishing
from ..motion.library import Library, Take
from ..motion.stitch import JOIN_SECONDS
from ..motion.travel import measure_travel

CONTACT_WEIGHT = 0.01  # In a code, a foot point down against one up counts as this distance.


@dataclass(frozen=True, eq=False)
class Material:
    coding: Coding
    repertoire: Repertoire
    ceilings: Array
    """For each label, the `abruptness_ceiling` of its takes."""
    levels: Array
    """As in `Footing`."""
    start: Array
    """The place at which the first take starts."""
    takes: tuple[Take, ...]


class Model:
    """What a user may ask any generative model."""

    material: Material

    @property
    def labels(self) -> tuple[str, ...]:
        """The labels that a plan can ask for."""
        return self.material.repertoire.playable

    @property
    def repertoire(self) -> Repertoire:
        return self.material.repertoire

    @property
    def skeleton(self) -> Skeleton:
        return self.material.coding.mean.skeleton


class Draft(NamedTuple):
    codes: Array
    """(frames, n): a pose's code, then its six contacts."""
    track: Array
    shares: Array
    """(frames, labels): how much of each label there is."""


def coded(library: Library) -> tuple[Coding, Array]:
    """The library's frames as a `Draft` has them."""
    coding = fit_coding(library.clip, library.track, library.carriers)
    # At the precision of a file, so that saving does not change what a seed gives.
    coding = unpack_coding(pack_coding(coding))
    contacts = CONTACT_WEIGHT * library.contacts.reshape(-1, 6)
    return coding, np.c_[coding.encode(library.clip, library.track), contacts]


def contacts_of(codes: Array) -> Array:
    """(frames, 2, 3). Averaging blurs the moment at which a foot lands, so it is sharpened."""
    return smoothstep(codes[:, -6:].reshape(-1, 2, 3) / CONTACT_WEIGHT, 0.05, 0.65)


def material_of(library: Library, coding: Coding, frames: Array) -> Material:
    """For a model that learned from the library's `frames`."""
    levels = np.zeros((2, 3))
    if body_map(library.clip.skeleton).legs:
        levels = floor_levels(foot_points(library.clip)[..., 2], library.contacts)
    able = repertoire_of(library, frames)
    return Material(
        coding, able, np.array(library.ceilings), levels, library.track[0], library.takes
    )


def placed(
    material: Material, draft: Draft, course: Course, pins: list[tuple[int, float]] | None = None
) -> Draft:
    able = material.repertoire
    travel = measure_travel([draft.track], able.fps, able.size)
    track = onto_course(able, course, draft.track, travel.course_offset, travel.speed, pins)
    return draft._replace(track=track)


def performing(material: Material, draft: Draft, raw: bool) -> Job[Clip]:
    able = material.repertoire
    present = draft.shares > 0.01
    played = np.flatnonzero(present.any(axis=0))
    name = "+".join(able.labels[i] for i in played[np.argsort(present.argmax(axis=0)[played])])
    clip = replace(material.coding.decode(draft.codes, draft.track), name=name)
    yield 0.0
    if raw:
        return clip
    # A mix or a change of gait may be as lively as the livelier of the two.
    ceilings = dilate((present * material.ceilings).max(axis=1), round(JOIN_SECONDS * able.fps))
    contacts = smooth(contacts_of(draft.codes), 0.008 * able.fps).clip(0, 1)
    return (yield from finishing(clip, ceilings, contacts, material.levels))


def describe_material(material: Material) -> dict[str, Any]:
    able = material.repertoire
    return {
        "fps": able.fps,
        "joints": len(material.coding.mean.skeleton),
        "labels": list(able.playable),
        "seconds": round(sum(take.seconds for take in material.takes), 3),
        "takes": [
            {"name": take.name, "label": able.labels[take.label], "notes": list(take.notes)}
            for take in material.takes
        ],
    }


def take_remarks(takes: Iterable[dict[str, Any]]) -> list[str]:
    return [f"{take['name']}: {'; '.join(take['notes'])}" for take in takes if take["notes"]]


def pack_material(material: Material) -> Archive:
    header, arrays = pack_coding(material.coding)
    able = material.repertoire
    header |= {
        "labels": able.labels,
        "playable": able.playable,
        "takes": [take._asdict() for take in material.takes],
    }
    own = {"ceilings": material.ceilings, "levels": material.levels, "start": material.start}
    return Archive(header, {**arrays, **own, "speeds": able.speeds, "turn_rates": able.turning})


def unpack_material(archive: Archive) -> Material:
    header, arrays = archive
    coding, labels = unpack_coding(archive), tuple(header["labels"])
    able = Repertoire(
        labels,
        tuple(header["playable"]),
        coding.mean.fps,
        body_map(coding.mean.skeleton).size,
        arrays["speeds"].reshape(len(labels), 3),
        arrays["turn_rates"].reshape(len(labels)),
    )
    if not able.playable or not set(able.playable) <= set(labels):
        raise ValueError("inconsistent")
    return Material(
        coding,
        able,
        arrays["ceilings"].reshape(len(labels)),
        arrays["levels"].reshape(2, 3),
        arrays["start"].reshape(3),
        tuple(Take(**take | {"notes": tuple(take["notes"])}) for take in header["takes"]),
    )
