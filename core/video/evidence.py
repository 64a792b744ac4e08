"""What one camera shows of the person in one frame: a silhouette, or joints."""

from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Array
from ..formats.cameras import Camera
from .body_model import misfits
from .silhouettes import Silhouette


class Extent(NamedTuple):
    """Of a standing person, in pixels."""

    feet: Array
    height: float


class View(Protocol):
    @property
    def camera(self) -> Camera: ...

    @property
    def extent(self) -> Extent: ...

    @property
    def slack(self) -> float:
        """How many times further than usual the filter may stray from the takes on its word."""

    def misfits(self, points: Array, girths: Array) -> Array:
        """(bodies, n) in metres, for `BodyModel.points` and their `girths`."""


class SilhouetteView(NamedTuple):
    camera: Camera
    silhouette: Silhouette
    slack: float = 1.0

    @property
    def extent(self) -> Extent:
        return extent_of(self.silhouette)

    def misfits(self, points: Array, girths: Array) -> Array:
        return misfits(points, girths, self.camera, self.silhouette)


def extent_of(silhouette: Silhouette) -> Extent:
    xs, ys = silhouette.outline.T
    return Extent(np.array([xs.mean(), ys.max()]), max(float(np.ptp(ys)), 1.0))
