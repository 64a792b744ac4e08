"""How a person is expected to move: the takes' principal components and their HMM."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..align.splitting import group_by_activity
from ..arrays import Array, smoothstep
from ..body.pose_coding import PoseCoding, fit_coding
from ..jobs import Job, part
from ..motion.clip import Clip
from ..motion.filters import interpolate
from ..motion.root_motion import relative
from ..motion.sampling import sample
from ..playback.library import Library, building_library
from ..playback.planning.labels import with_labels
from ..playback.pose_features import velocity_features
from ..stats.hmm import DualHmm, training_hmm
from ..stats.pca import fit_eigenspace
from .body_model import BodyModel

COMPONENTS = 18
OBSERVED_COMPONENTS = 5  # Components that tell the HMM's state, with their velocities.
ENERGY = 0.999  # The share of the poses' variance after which no component is added.
NEIGHBOURS = 6  # Captured frames that vote on a contact.
FREE_VOTES, PLANTED_VOTES = 0.1, 0.7  # The shares of them at which it weighs 0, and 1.
FEWEST_STEPS = 2.5  # A shorter take is held, so that it has three poses.
VELOCITY_SECONDS = 0.12  # A velocity counts as the gap it opens in this time.


@dataclass(frozen=True, eq=False)
class Prior:
    library: Library
    coding: PoseCoding
    mean: Array
    axes: Array
    """(n, components)"""
    body: BodyModel
    hmm: DualHmm
    """Its second Gaussians are over a pose, its change in a frame, and the body's step."""
    fps: float
    poses: Array
    """(frames, components): those of the library."""

    @property
    def components(self) -> int:
        return self.axes.shape[1]

    def posed(self, poses: Array, places: Array) -> Clip:
        return self.coding.decode(self.mean + poses @ self.axes.T, places)

    def observation(self, poses: Array, changes: Array) -> Array:
        return _observation(poses, changes, self.fps)

    def contacts(self, poses: Array, fps: float) -> Array:
        """(frames, 2, 3): how the feet were planted in the captured frames that are most alike."""
        from scipy.spatial import KDTree

        def features(rows: Array, row_fps: float) -> Array:
            return np.c_[rows, velocity_features(rows, row_fps, VELOCITY_SECONDS)]

        captured = KDTree(features(self.poses, self.library.clip.fps))
        ranks = range(1, min(NEIGHBOURS, captured.n) + 1)
        nearest = captured.query(features(poses, fps), ranks)[1]
        return smoothstep(self.library.contacts[nearest].mean(axis=1), FREE_VOTES, PLANTED_VOTES)

    @cached_property
    def moves(self) -> tuple[Array, Array, Array]:
        """For each state: the pose's precision, and the gain and covariance of what follows it."""
        whiteners, count = self.hmm.leader.whiteners, self.components
        joint = np.linalg.inv(whiteners.swapaxes(1, 2) @ whiteners)
        precisions = np.linalg.inv(joint[:, :count, :count])
        gains = joint[:, count:, :count] @ precisions
        return precisions, gains, joint[:, count:, count:] - gains @ joint[:, :count, count:]


def _observation(poses: Array, changes: Array, fps: float) -> Array:
    velocities = VELOCITY_SECONDS * fps * changes[..., :OBSERVED_COMPONENTS]
    return np.concatenate([poses[..., :OBSERVED_COMPONENTS], velocities], axis=-1)


def learning(takes: Sequence[Clip], fps: float) -> Job[Prior]:
    """For steps of `fps` a second."""
    library = yield from part(building_library(with_labels(takes)), 0.0, 0.4)
    coding = fit_coding(library.clip, library.trajectory, library.root_joints)
    codes = coding.encode(library.clip, library.trajectory)
    space = fit_eigenspace(codes, ENERGY)
    axes, step = space.axes[:, :COMPONENTS], library.clip.fps / fps
    captured = (codes - space.mean) @ axes
    rows, clips, observations = [], [], []
    for stretch in library.stretches:
        span = slice(stretch.start, stretch.stop)
        frames = np.arange(0, max(stretch.stop - stretch.start - 1, FEWEST_STEPS * step), step)
        poses = interpolate(captured[span], frames)
        trajectory, changes = interpolate(library.trajectory[span], frames), np.diff(poses, axis=0)
        rows.append(np.c_[poses[:-1], changes, relative(trajectory[1:], trajectory[:-1])])
        observations.append(_observation(poses[:-1], changes, fps))
        clips.append(replace(sample(library.clip[span], frames[:-1]), fps=fps))
    job = training_hmm(observations, np.concatenate(rows), group_by_activity(clips, observations))
    hmm = yield from part(job, 0.5, 1.0)
    return Prior(library, coding, space.mean, axes, BodyModel(library.clip), hmm, fps, captured)
