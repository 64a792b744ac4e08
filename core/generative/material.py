"""What both generative models keep of their takes, and how their drafts become clips."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, smoothstep
from ..body.body_map import body_map
from ..body.contacts import floor_levels, foot_points
from ..body.finish import finishing
from ..body.pose_coding import PoseCoding, fit_coding
from ..body.travel import measure_travel
from ..formats.archive import Archive, pack_coding, unpack_coding
from ..jobs import Job
from ..motion.clip import Clip
from ..motion.filters import dilate, smooth
from ..motion.skeleton import Skeleton
from ..playback.library import Library, Take
from ..playback.path_warping import warp_to_path
from ..playback.planning.locomotion_limits import LocomotionLimits, locomotion_limits
from ..playback.planning.path_plan import PathPlan
from ..playback.transitions import BLEND_SECONDS

CONTACT_WEIGHT = 0.01  # In a code, a foot point down against one up counts as this distance.
CONTACT_COLUMNS = 6  # At the end of a code: three points of each foot.
CONTACT_OFF, CONTACT_ON = 0.05, 0.65  # An averaged contact is sharpened to 0 and 1 at these.
FIRM_CONTACT = 0.9  # With more, once sharpened, a foot point is surely planted.
CONTACT_SMOOTHING_SECONDS = 0.008
MIN_LABEL_SHARE = 0.01  # With less, a label counts as absent from a frame.


@dataclass(frozen=True, eq=False)
class Material:
    coding: PoseCoding
    limits: LocomotionLimits
    ceilings: Array
    """For each label, the `abruptness_ceiling` of its takes."""
    levels: Array
    """As in `Footing`."""
    start: Array
    """The place at which the first take starts."""
    takes: tuple[Take, ...]


class GenerativeModel:
    """What a user may ask any generative model."""

    material: Material

    @property
    def labels(self) -> tuple[str, ...]:
        """The labels that a plan can ask for."""
        return self.material.limits.playable

    @property
    def limits(self) -> LocomotionLimits:
        return self.material.limits

    @property
    def skeleton(self) -> Skeleton:
        return self.material.coding.mean.skeleton


class Draft(NamedTuple):
    codes: Array
    """(frames, n): a pose's code, then its six contacts."""
    trajectory: Array
    shares: Array
    """(frames, labels): how much of each label there is."""


def encode_library(library: Library) -> tuple[PoseCoding, Array]:
    """The library's frames as a `Draft` has them."""
    coding = fit_coding(library.clip, library.trajectory, library.root_joints)
    # At the precision of a file, so that saving does not change what a seed gives.
    coding = unpack_coding(pack_coding(coding))
    contacts = CONTACT_WEIGHT * library.contacts.reshape(-1, CONTACT_COLUMNS)
    return coding, np.c_[coding.encode(library.clip, library.trajectory), contacts]


def contacts_of(codes: Array) -> Array:
    """(frames, 2, 3). Averaging blurs the moment at which a foot lands, so it is sharpened."""
    contacts = codes[:, -CONTACT_COLUMNS:].reshape(-1, 2, 3) / CONTACT_WEIGHT
    return smoothstep(contacts, CONTACT_OFF, CONTACT_ON)


def material_of(library: Library, coding: PoseCoding, frames: Array) -> Material:
    """For a model that learned from the library's `frames`."""
    levels = np.zeros((2, 3))
    if body_map(library.clip.skeleton).legs:
        levels = floor_levels(foot_points(library.clip)[..., 2], library.contacts)
    limits = locomotion_limits(library, frames)
    return Material(
        coding, limits, np.array(library.ceilings), levels, library.trajectory[0], library.takes
    )


def draft_on_path(
    material: Material,
    draft: Draft,
    path_plan: PathPlan,
    pins: list[tuple[int, float]] | None = None,
) -> Draft:
    limits = material.limits
    travel = measure_travel([draft.trajectory], limits.fps, limits.size)
    trajectory = warp_to_path(
        limits, path_plan, draft.trajectory, travel.travel_angle, travel.speed, pins
    )
    return draft._replace(trajectory=trajectory)


def decoding(material: Material, draft: Draft, raw: bool) -> Job[Clip]:
    limits = material.limits
    present = draft.shares > MIN_LABEL_SHARE
    played = np.flatnonzero(present.any(axis=0))
    name = "+".join(limits.labels[i] for i in played[np.argsort(present.argmax(axis=0)[played])])
    clip = replace(material.coding.decode(draft.codes, draft.trajectory), name=name)
    yield 0.0
    if raw:
        return clip
    # A mix or a change of gait may be as lively as the livelier of the two.
    ceilings = dilate((present * material.ceilings).max(axis=1), round(BLEND_SECONDS * limits.fps))
    contacts = smooth(contacts_of(draft.codes), CONTACT_SMOOTHING_SECONDS * limits.fps).clip(0, 1)
    return (yield from finishing(clip, ceilings, contacts, material.levels))


def describe_material(material: Material) -> dict[str, Any]:
    limits = material.limits
    return {
        "fps": limits.fps,
        "joints": len(material.coding.mean.skeleton),
        "labels": list(limits.playable),
        "seconds": round(sum(take.seconds for take in material.takes), 3),
        "takes": [
            {"name": take.name, "label": limits.labels[take.label], "notes": list(take.notes)}
            for take in material.takes
        ],
    }


def take_remarks(takes: Iterable[dict[str, Any]]) -> list[str]:
    return [f"{take['name']}: {'; '.join(take['notes'])}" for take in takes if take["notes"]]


def pack_material(material: Material) -> Archive:
    header, arrays = pack_coding(material.coding)
    limits = material.limits
    header |= {
        "labels": limits.labels,
        "playable": limits.playable,
        "takes": [take._asdict() for take in material.takes],
    }
    statistics = {"ceilings": material.ceilings, "levels": material.levels, "start": material.start}
    statistics |= {"speeds": limits.speeds, "turn_rates": limits.turning}
    return Archive(header, {**arrays, **statistics})


def unpack_material(archive: Archive) -> Material:
    header, arrays = archive
    coding, labels = unpack_coding(archive), tuple(header["labels"])
    limits = LocomotionLimits(
        labels,
        tuple(header["playable"]),
        coding.mean.fps,
        body_map(coding.mean.skeleton).size,
        arrays["speeds"].reshape(len(labels), 3),
        arrays["turn_rates"].reshape(len(labels)),
    )
    if not limits.playable or not set(limits.playable) <= set(labels):
        raise ValueError("inconsistent")
    return Material(
        coding,
        limits,
        arrays["ceilings"].reshape(len(labels)),
        arrays["levels"].reshape(2, 3),
        arrays["start"].reshape(3),
        tuple(Take(**take | {"notes": tuple(take["notes"])}) for take in header["takes"]),
    )
