"""Generated motion as pose codes and a trajectory, and how it becomes a clip."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array, held_over_zeros, length, smoothstep
from ..body.body_map import body_map
from ..body.finish.dragging import lift_dragging_feet
from ..body.finish.finishing import finishing
from ..body.pose_coding import PoseCoding, fit_coding
from ..body.travel import measure_travel
from ..formats.archive import pack_coding, unpack_coding
from ..jobs import Job
from ..motion.clip import Clip
from ..motion.filters import dilate, smooth
from ..motion.kinematics import with_world_pose, world_pose
from ..playback.changes.reading import NO_LABEL
from ..playback.library import Library
from ..playback.path_warping import warp_to_path
from ..playback.planning.misses import warn_of_missed_labels
from ..playback.planning.path_plan import PathPlan
from ..playback.transitions import BLEND_SECONDS
from .base_model import CONTACT_COLUMNS, CaptureProfile

CONTACT_WEIGHT = 0.01  # In a code, a foot point down against one up counts as this distance.
CONTACT_OFF, CONTACT_ON = 0.05, 0.65  # An averaged contact is sharpened to 0 and 1 at these.
FIRM_CONTACT = 0.9  # With more, once sharpened, a foot point is surely planted.
CONTACT_SMOOTHING_SECONDS = 0.008
MIN_LABEL_SHARE = 0.01  # With less, a label counts as absent from a frame.
SHOWN_SHARE = 0.7  # With more, it counts as shown.


class Draft(NamedTuple):
    codes: Array
    """(frames, n): a pose's code, then its six contacts."""
    trajectory: Array
    shares: Array
    """(frames, labels): how much of each label there is."""

    def at(self, frames: slice | Array) -> "Draft":
        return Draft(*(channel[frames] for channel in self))


def encode_library(library: Library) -> tuple[PoseCoding, Array]:
    """The library's frames as a `Draft` has them."""
    clip, joints = _carried_alike(library)
    coding = fit_coding(clip, library.trajectory, joints)
    # At the precision of a file, so that saving does not change what a seed gives.
    coding = unpack_coding(pack_coding(coding))
    contacts = CONTACT_WEIGHT * library.contacts.reshape(-1, CONTACT_COLUMNS)
    return coding, np.c_[coding.encode(clip, library.trajectory), contacts]


def _carried_alike(library: Library) -> tuple[Clip, Sequence[int]]:
    """Its clip and root joints, with all travel on one joint.

    Where some takes travel on a root bone and others on the hips, a pose would hold metres of it.
    """
    clip, skeleton, body = library.clip, library.clip.skeleton, body_map(library.clip.skeleton)
    lineage = list(skeleton.lineage(body.hips))
    travels = length(np.ptp(clip.translations[:, lineage], axis=0)) > body.size
    above = lineage[int(travels.argmax()) + 1 :]
    if not travels.any() or not set(above) & set(library.root_joints):
        return clip, library.root_joints
    below = {child for joint in above for child in skeleton.children[joint]}
    joints = sorted((below | set(library.root_joints)) - set(above))
    rotations, translations = clip.rotations.copy(), clip.translations.copy()
    rotations[:, above], translations[:, above] = rotations[0, above], translations[0, above]
    still = replace(clip, rotations=rotations, translations=translations)
    return with_world_pose(still, joints, *world_pose(clip, joints)), joints


def contacts_of(codes: Array) -> Array:
    """(frames, 2, 3). Averaging blurs the moment at which a foot lands, so it is sharpened."""
    contacts = codes[:, -CONTACT_COLUMNS:].reshape(-1, 2, 3) / CONTACT_WEIGHT
    return smoothstep(contacts, CONTACT_OFF, CONTACT_ON)


def distances_covered(profile: CaptureProfile, draft: Draft) -> Array:
    """(frames,): how far along its way it has come."""
    limits = profile.limits
    slowness = limits.mean_slowness(draft.shares.argmax(axis=1))
    speeds = measure_travel([draft.trajectory], limits.fps, limits.size, slowness).speed
    return np.cumsum(speeds) / limits.fps


def with_even_stride(profile: CaptureProfile, draft: Draft, path_plan: PathPlan) -> PathPlan:
    """All steps share the stretch to the path's end, as the last ones may be standing."""
    stride = path_plan.route.length / max(distances_covered(profile, draft)[-1], 1e-9)
    return path_plan._replace(pace=path_plan.pace._replace(stride=stride))


def check_labels(profile: CaptureProfile, draft: Draft, wanted: Array) -> None:
    """Warns of a label that is not shown in time. Each holds until the next is clear."""
    shown = held_over_zeros(draft.shares >= min(SHOWN_SHARE, draft.shares.max())).argmax(axis=1)
    if (wanted[len(shown) - 1 :] != wanted[-1]).any():  # The path ended before the last label.
        shown = np.pad(shown, (0, len(wanted) - len(shown)), constant_values=NO_LABEL)
    warn_of_missed_labels(profile.limits.labels, shown, wanted, profile.limits.fps)


def draft_on_path(
    profile: CaptureProfile,
    draft: Draft,
    path_plan: PathPlan,
    pins: list[tuple[int, float]] | None = None,
) -> Draft:
    limits = profile.limits
    slowness = limits.mean_slowness(path_plan.pace.wanted)
    travel = measure_travel([draft.trajectory], limits.fps, limits.size, slowness)
    trajectory = warp_to_path(
        limits, path_plan, draft.trajectory, travel.travel_angle, travel.speed, pins
    )
    return draft._replace(trajectory=trajectory)


def decoding(
    profile: CaptureProfile, draft: Draft, raw: bool, dances: Sequence[int] = ()
) -> Job[Clip]:
    """`dances` are the free-form labels."""
    limits = profile.limits
    present = draft.shares > MIN_LABEL_SHARE
    played = np.flatnonzero(present.any(axis=0))
    name = "+".join(limits.labels[i] for i in played[np.argsort(present.argmax(axis=0)[played])])
    clip = replace(profile.coding.decode(draft.codes, draft.trajectory), name=name)
    yield 0.0
    if raw:
        return clip
    # A mix or a change of gait may be as lively as the livelier of the two.
    ceilings = dilate((present * profile.ceilings).max(axis=1), round(BLEND_SECONDS * limits.fps))
    contacts = smooth(contacts_of(draft.codes), CONTACT_SMOOTHING_SECONDS * limits.fps).clip(0, 1)
    clip = lift_dragging_feet(clip, contacts, profile.levels, draft.shares[:, dances].sum(axis=1))
    return (yield from finishing(clip, ceilings, contacts, profile.levels, resting=profile.resting))
