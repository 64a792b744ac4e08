"""Where the channels of a rig put its joints in the world, quickly enough to ask many times."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array

LOCATION, ROTATION, SCALE = slice(0, 3), slice(3, 7), slice(7, 10)
CHANNELS = 10
_TINY = 1e-12


class Link(NamedTuple):
    """A bone, or the object. Its matrix is its parent's, times `offset`, times its channels'."""

    parent: int
    """An earlier link, or -1 for the world."""
    offset: Array
    """(frames or 1, 4, 4)"""
    to_quaternions: Callable[[Array], Array] | None = None
    """From its (frames, 4) rotation channels, unless those are a quaternion's."""
    location_axes: Array | None = None
    """(3, 3): along which its location counts, unless those are its own."""


class Point(NamedTuple):
    link: int
    place: Array
    """(frames or 1, 3): in the link's space."""


class Hinge(NamedTuple):
    """The points of a limb that two-bone IK bends. A nearly straight knee magnifies any error."""

    top: int
    middle: int
    goal: int
    upper: Array
    """(frames,): the length of each bone, which stretchy IK changes."""
    lower: Array


class Linkage:
    """Arrays have the frames on their last axis and single precision, which is much the fastest."""

    def __init__(
        self, links: Sequence[Link], points: Sequence[Point], hinges: Sequence[Hinge] = ()
    ) -> None:
        self.links, self.points, self.hinges = links, points, hinges
        self._offsets = [_frames_last(link.offset[:, :3]) for link in links]
        self._carried = []
        for link in sorted({point.link for point in points}):
            rows = [row for row, point in enumerate(points) if point.link == link]
            places = np.stack(np.broadcast_arrays(*(points[row].place for row in rows)), axis=1)
            self._carried.append((link, rows, _frames_last(places)))

    def worlds(self, channels: Array) -> list[Array]:
        """Each link's (3, 4, frames) matrices, from (links, CHANNELS, frames)."""
        own, worlds = own_matrices(self.links, channels), list[Array]()
        for link, offset, matrix in zip(self.links, self._offsets, own, strict=True):
            local = _compose(offset, matrix)
            worlds.append(local if link.parent < 0 else _compose(worlds[link.parent], local))
        return worlds

    def base(self, link: int, worlds: list[Array]) -> Array:
        """Its matrices without its own channels."""
        parent, offset = self.links[link].parent, self._offsets[link]
        offset = np.broadcast_to(offset, worlds[link].shape)
        return offset if parent < 0 else _compose(worlds[parent], offset)

    def positions(self, channels: Array) -> Array:
        """(points, 3, frames)"""
        worlds = self.worlds(channels)
        positions = np.empty((len(self.points), 3, channels.shape[-1]), np.float32)
        for index, rows, places in self._carried:
            world = worlds[index]
            positions[rows] = np.einsum("ijf,pjf->pif", world[:, :3], places) + world[:, 3]
        for hinge in self.hinges:
            positions[hinge.middle] = bent(hinge, *positions[[hinge.top, hinge.middle, hinge.goal]])
        return positions

    def moved_by(self, link: int) -> Array:
        """(points,): which hang from this link."""
        below = {link}
        for index, other in enumerate(self.links):
            if other.parent in below:
                below.add(index)
        return np.array([point.link in below for point in self.points])


def own_matrices(links: Sequence[Link], channels: Array) -> Array:
    """(links, 3, 4, frames): what each link's channels do. A quaternion is normalised first."""
    turns = channels[:, ROTATION].copy()
    matrices = np.empty((len(links), 3, 4, channels.shape[-1]), channels.dtype)
    matrices[:, :, 3] = channels[:, LOCATION]
    for index, link in enumerate(links):
        if link.to_quaternions is not None:
            turns[index] = link.to_quaternions(turns[index].T.astype(float)).T
        if link.location_axes is not None:
            matrices[index, :, 3] = link.location_axes @ channels[index, LOCATION]
    turns *= np.sqrt(2 / (np.einsum("lif,lif->lf", turns, turns) + _TINY))[:, None]
    w, *axes = turns.swapaxes(0, 1)
    squares = [axis * axis for axis in axes]
    for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        along, about = axes[i] * axes[j], w * axes[k]
        matrices[:, k, k] = 1 - squares[i] - squares[j]
        matrices[:, i, j], matrices[:, j, i] = along - about, along + about
    matrices[:, :, :3] *= channels[:, None, SCALE]
    return matrices


def _frames_last(values: Array) -> Array:
    return np.ascontiguousarray(np.moveaxis(values, 0, -1), np.float32)


def _compose(first: Array, second: Array) -> Array:
    """The product of (3, 4, frames) matrices. `first` may have one frame for all."""
    if first.shape[-1] == 1:
        product = (first[:, :3, 0] @ second.reshape(3, -1)).reshape(second.shape)
    else:
        product = np.einsum("ijf,jkf->ikf", first[:, :3], second)
    product[:, 3] += first[:, 3]
    return product


def bent(hinge: Hinge, top: Array, middle: Array, goal: Array) -> Array:
    """Where IK puts the middle, on the side where it is. Places are (3, ...)."""
    span, side = goal - top, middle - top
    reach = np.linalg.norm(span, axis=0) + _TINY
    span /= reach
    side -= span * (side * span).sum(axis=0)
    side /= np.linalg.norm(side, axis=0) + _TINY
    along = (reach + (hinge.upper**2 - hinge.lower**2) / reach) / 2
    along = along.clip(-hinge.upper, hinge.upper)
    return top + along * span + np.sqrt(np.maximum(hinge.upper**2 - along**2, 0)) * side
