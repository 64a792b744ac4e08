"""What one shot tells of the person over all its frames: their silhouettes, or their joints."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..arrays import Array
from ..formats.cameras import Camera
from .body_model import KEYPOINTS, TRUNK
from .confidence import joint_confidence, silhouette_confidence
from .evidence import Extent, SilhouetteView, View, extent_of
from .joints.sightings import JointView, Sightings
from .silhouettes import Background


class Witness(Protocol):
    """`leg` is the length of the takes' legs, `points` are `BodyModel.points` in `frames`."""

    def extent(self, frame: int) -> Extent | None: ...

    def view(self, frame: int, camera: Camera, leg: float) -> View | None: ...

    def sightings(self, frames: Array, camera: Camera, leg: float, points: Array) -> Sightings:
        """The joints in the picture. `points` are the filter's, and NaN where it has none."""

    def confidence(
        self, frames: Array, camera: Camera, leg: float, points: Array, girths: Array
    ) -> Sequence[float] | Array:
        """NaN where it does not show the person."""


@dataclass(frozen=True)
class SilhouetteWitness:
    background: Background

    def extent(self, frame: int) -> Extent | None:
        if not (silhouette := self.background.silhouette(frame)):
            return None
        feet, height = extent_of(silhouette)
        return Extent(feet * self.background.factor, height * self.background.factor)

    def view(self, frame: int, camera: Camera, leg: float) -> SilhouetteView | None:
        silhouette = self.background.silhouette(frame)
        return silhouette and SilhouetteView(camera.reduced(self.background.factor), silhouette)

    def sightings(self, frames: Array, camera: Camera, leg: float, points: Array) -> Sightings:
        """A silhouette shows no joints, so the filter's own stand in for them."""
        pixels, depths = camera.project(np.nan_to_num(points))
        weights = np.isfinite(points[:, KEYPOINTS, 0]).astype(float)
        scales = leg * camera.K[1, 1] / depths[:, TRUNK].mean(axis=1)
        return Sightings(pixels[:, KEYPOINTS], weights, scales)

    def confidence(
        self, frames: Array, camera: Camera, leg: float, points: Array, girths: Array
    ) -> list[float]:
        views = (self.view(frame, camera, leg) for frame in frames)
        return [
            silhouette_confidence(body[None], girths, view, leg) if view else np.nan
            for body, view in zip(points, views, strict=True)
        ]


@dataclass(frozen=True)
class JointWitness:
    seen: Sightings
    size: tuple[int, int]

    def extent(self, frame: int) -> Extent | None:
        return self.seen.at(frame).extent if self.seen.weights[frame].any() else None

    def view(self, frame: int, camera: Camera, leg: float) -> JointView | None:
        seen = self.seen.at(frame)
        return JointView(camera, seen, leg) if seen.weights.any() else None

    def sightings(self, frames: Array, camera: Camera, leg: float, points: Array) -> Sightings:
        return self.seen.at(frames)

    def confidence(
        self, frames: Array, camera: Camera, leg: float, points: Array, girths: Array
    ) -> Array:
        return joint_confidence(points, camera, self.size, self.seen.at(frames), leg)
