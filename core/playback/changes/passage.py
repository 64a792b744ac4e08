"""Unbroken frames, with all that placing and finishing them needs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...body.contacts import detect_contacts
from ...body.root_trajectory import move_root, root_trajectory
from ...body.supports import Supports, detect_supports, resting_levels, stands_on_feet
from ...motion.clip import Clip, concatenate
from ...motion.root_motion import compose
from ..library import Library, with_still_dummies
from ..pose_features import FeatureWeights, body_features

LIKENESS = FeatureWeights(
    velocity_seconds=0.08, velocity_smoothing=0.03, root_seconds=0.125, root_smoothing=0.05
)


class Passage(NamedTuple):
    clip: Clip
    trajectory: Array
    contacts: Array
    supports: Supports | None
    """None if the body stands on its two feet throughout."""
    root_joints: tuple[int, ...]

    def at(self, frames: slice | Array) -> "Passage":
        indices, trajectory = np.arange(len(self.clip))[frames], self.trajectory[frames]
        if not isinstance(frames, slice):
            trajectory = unwound(trajectory)
        return self._replace(
            clip=self.clip[frames],
            trajectory=trajectory,
            contacts=self.contacts[frames],
            supports=self.supports and self.supports.at(indices),
        )

    def moved(self, move: Array) -> "Passage":
        """By one transform, or by one for each frame."""
        return self._replace(
            clip=move_root(self.clip, move, joints=self.root_joints),
            trajectory=compose(move, self.trajectory),
        )

    def features(self) -> Array:
        """(frames, n): rows whose distance tells how unlike two frames are, in leg lengths."""
        return body_features(self.clip, self.trajectory, LIKENESS)


def unwound(trajectory: Array) -> Array:
    """For places of several takes, whose headings may differ by whole turns."""
    return np.c_[trajectory[:, :2], np.unwrap(trajectory[:, 2])]


def without_motion(features: Array) -> Array:
    """The columns of `Passage.features` that hold the pose, not its velocity or the root's."""
    return features[:, : (features.shape[1] - 3) // 2]


def passage_of(library: Library) -> Passage:
    """All its stretches, end to end."""
    return Passage(
        library.clip, library.trajectory, library.contacts, library.supports, library.root_joints
    )


def passages_of(clips: Sequence[Clip]) -> list[Passage]:
    """For clips of one skeleton, rate and floor."""
    whole, joints = with_still_dummies(concatenate(clips))
    resting = resting_levels(whole)
    on_feet = stands_on_feet(whole, resting)
    stops = np.cumsum([len(clip) for clip in clips])
    parts = [whole[stop - len(clip) : stop] for clip, stop in zip(clips, stops, strict=True)]
    return [
        Passage(
            part,
            root_trajectory(part),
            detect_contacts(part).contacts,
            None if on_feet else detect_supports(part, resting),
            tuple(joints),
        )
        for part in parts
    ]


def end_to_end(passages: Sequence[Passage]) -> Passage:
    """Each where it is, with no blending."""
    supports = [passage.supports for passage in passages if passage.supports]
    return Passage(
        concatenate([passage.clip for passage in passages]),
        np.concatenate([passage.trajectory for passage in passages]),
        np.concatenate([passage.contacts for passage in passages]),
        supports[0]._replace(
            planted=np.concatenate([part.planted for part in supports]),
            clearance=np.concatenate([part.clearance for part in supports]),
        )
        if supports
        else None,
        passages[0].root_joints,
    )
