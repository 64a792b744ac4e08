"""Capsules with three radii, in motion: how far points are from them, and which way is out."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, dot, length


class Location(NamedTuple):
    """Each array is (frames, capsules, points, ...)."""

    along: Array
    """From 0 at the start to 1 at the end."""
    directions: Array
    """From the capsule's axis, as if its radii were all 1."""
    clearance: Array
    """Negative inside."""
    normals: Array


class Capsules(NamedTuple):
    starts: Array
    """(frames, capsules, 3), like `ends`."""
    ends: Array
    axes: Array
    """(frames, capsules, 3, 3): each row is one of its axes."""
    radii: Array

    def only(self, frames: Array | slice, capsules: slice = slice(None)) -> "Capsules":
        moving = (array[frames, capsules] for array in self[:3])
        return Capsules._make((*moving, self.radii[capsules]))

    def locate(self, points: Array, padding: Array | float) -> Location:
        """Where (frames, points, 3) lie on the capsules, made thicker by each one's `padding`."""
        radii = self.radii[:, None] + np.reshape(padding, (-1, 1))
        into_axes = self.axes.swapaxes(-1, -2)
        outward = (points[:, None] - self.starts[:, :, None]) @ into_axes / radii
        spans = (self.ends - self.starts)[:, :, None] @ into_axes / radii
        along = np.clip(dot(outward, spans) / np.maximum(dot(spans, spans), 1e-12), 0, 1)
        outward -= along[..., None] * spans
        distances = np.maximum(length(outward), 1e-9)
        directions = outward / distances[..., None]
        steepness = np.maximum(length(directions / radii), 1e-9)
        normals = (directions / (radii * steepness[..., None])) @ self.axes
        return Location(along, directions, (distances - 1) / steepness, normals)

    def surface(self, location: Location, padding: float) -> Array:
        """(frames, capsules, points, 3): the points at that location, with no clearance."""
        spans = (self.ends - self.starts)[:, :, None]
        outward = (location.directions * (self.radii[:, None] + padding)) @ self.axes
        return self.starts[:, :, None] + location.along[..., None] * spans + outward

    def lowest(self) -> Array:
        """(frames, capsules, 2): the height of the underside at start and end."""
        drop = length(self.axes[..., 2] * self.radii)
        return np.stack([self.starts[..., 2] - drop, self.ends[..., 2] - drop], axis=-1)
