"""How small changes of a rig's channels move its points."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from .fitting import Fitting
from .linkage import CHANNELS, LOCATION, ROTATION, own_matrices

_NUDGE = 1e-3
_SHORTEST_LEVER = 0.3  # Metres. Bones that move less are not turned further to make up for it.


class Levers(NamedTuple):
    """Places count from the body's centre. Scale is taken to move nothing."""

    rows: Array
    """The free channels among the flattened (links, CHANNELS)."""
    lengths: Array
    """For each of those flattened: how strongly it moves all points together."""
    points: Array
    """(points, 3, frames)"""
    origins: Array
    """(links, 3, frames)"""
    hanging: Array
    """(links, points): 1 where the point moves with the link."""
    axes: Array
    """(free channels, 3, frames): the spin or the velocity that each gives its link."""
    gathering: Array
    """(2 * links, free channels): 1 where a channel adds to a link's spin, then its velocity."""

    def within(self, frames: Array) -> "Levers":
        moving = ("points", "origins", "axes")
        return self._replace(**{name: getattr(self, name).compress(frames, -1) for name in moving})

    def moves(self, changes: Array) -> Array:
        """(points, 3, frames) from (free channels, frames)."""
        spins, velocities = np.split(_mix(self.gathering, self.axes * changes[:, None]), 2)
        velocities += _cross(self.origins, spins)
        return _cross(_mix(self.hanging.T, spins), self.points) + _mix(self.hanging.T, velocities)

    def pulls(self, forces: Array) -> Array:
        """The transpose of `moves`."""
        summed = _mix(self.hanging, forces)
        torques = _mix(self.hanging, _cross(self.points, forces)) - _cross(self.origins, summed)
        return np.einsum("cif,cif->cf", self.axes, _mix(self.gathering.T, np.r_[torques, summed]))


def levers_of(fitting: Fitting) -> Levers:
    from scipy.sparse import csr_matrix

    linkage, channels = fitting.linkage, fitting.channels.astype(np.float32)
    own, worlds = own_matrices(linkage.links, channels), linkage.worlds(channels)
    bases = np.array([linkage.base(link, worlds)[:, :3] for link in range(len(own))])
    turned, centres = np.array(worlds)[:, :, :3], fitting.positions.mean(axis=0)
    duals = turned / (np.einsum("lijf,lijf->ljf", turned, turned)[:, None] + 1e-20)
    links, kinds = np.nonzero(fitting.free)
    axes = np.zeros((len(links), 3, channels.shape[-1]), np.float32)
    for kind in range(ROTATION.stop):
        if not len(moved := links[kinds == kind]):
            continue
        # Far from the origin, single precision would lose a small step of a location.
        nudged, step = channels[moved], 1 if kind < LOCATION.stop else _NUDGE
        nudged[:, kind] += step
        change = (own_matrices([linkage.links[link] for link in moved], nudged) - own[moved]) / step
        change = np.einsum("lijf,ljkf->likf", bases[moved], change)
        spins = sum(_cross(duals[moved, :, axis], change[:, :, axis]) for axis in range(3)) / 2
        axes[kinds == kind] = change[:, :, 3] if kind < LOCATION.stop else spins
    hanging = np.array([linkage.moved_by(link) for link in range(len(own))], np.float32)
    points, origins = fitting.positions - centres, np.array(worlds)[:, :, 3] - centres
    shifts, middle = kinds < LOCATION.stop, channels.shape[-1] // 2
    arms = points[None, ..., middle] - origins[links, None, :, middle]
    moves = np.where(
        shifts[:, None, None], axes[:, None, :, middle], np.cross(axes[:, None, :, middle], arms)
    )
    lengths, rows = np.ones(fitting.free.size), links * CHANNELS + kinds
    lengths[rows] = np.linalg.norm(moves * hanging[links, :, None], axis=(1, 2))
    lengths = np.where(fitting.steady.ravel(), np.inf, lengths.clip(min=_SHORTEST_LEVER))
    lengths[rows[kinds >= ROTATION.stop]] = np.inf
    gathering = np.arange(2 * len(own))[:, None] == links + len(own) * shifts
    return Levers(rows, lengths, points, origins, hanging, axes, csr_matrix(gathering, dtype="f"))


def _mix(shares: Array, vectors: Array) -> Array:
    """Sums of (n, 3, frames) vectors."""
    return (shares @ vectors.reshape(len(vectors), -1)).reshape(-1, *vectors.shape[1:])


def _cross(first: Array, second: Array) -> Array:
    """Along the second axis."""
    crossed = np.empty_like(second)
    for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        np.subtract(first[:, j] * second[:, k], first[:, k] * second[:, j], out=crossed[:, i])
    return crossed
