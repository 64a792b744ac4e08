"""Moving all curves together, so that their errors cancel at the joints that are off.

Fitted one by one, the errors of hip, knee and ankle add up at the toe. Here the joints that have
room give some of it up. The rig is linearised about the motion, and the excess is minimised.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from .descent import descend
from .fitting import Fit, Fitting, distances
from .levers import Levers
from .linkage import Hinge, bent
from .splines import basis_matrix

_AIM = 0.88  # Of a limit. Errors below it cost nothing.
_STAYING = 3e-5  # The weight of a change itself, which keeps the curves near their own best fit.
_HINGE_NUDGE = 1e-5
_GIVE = 0.8  # Of its own limit, up to which a channel strays for the sake of others.
_LEAST_SIZE = 0.1  # Of an unknown: the slope between close keys moves no frame, but all between.
_NEAR_KEYS = 2  # To each side of a miss, which may change.


def balance(fitting: Fitting, levers: Levers, fit: Fit, keys: Array, steps: int) -> None:
    """Makes `fitting` aim at curves with less excess than `fit`. More keys keep their shape."""
    if not (frames := _near_misses(fit.excess, keys)).any():
        return
    excess = _excess_in(frames, fitting, levers, fit)
    unit = float(np.median(fitting.limits.min(axis=0)))
    bases, scales, unknowns = [], [], []
    for rows, splines in fit.curves:
        basis = basis_matrix(fitting.times, splines.keys)
        is_inside = abs(basis).T @ ~frames == 0
        unknowns.append(loose := splines.loose.ravel() & is_inside)
        bases.append(basis := basis[frames][:, loose].astype(np.float32))
        sizes = np.sqrt(basis.power(2).T @ np.ones(basis.shape[0]) + _LEAST_SIZE)
        scales.append((unit / np.outer(sizes, levers.lengths[rows])).astype(np.float32))
    cuts = np.cumsum([scale.size for scale in scales])
    places = [np.searchsorted(levers.rows, rows) for rows, _ in fit.curves]

    def shifts_of(flattened: Array) -> list[Array]:
        parts = zip(np.split(flattened, cuts[:-1]), scales, strict=True)
        return [part.reshape(scale.shape) * scale for part, scale in parts]

    def cost(flattened: Array) -> tuple[float, Array]:
        changes = np.empty_like(excess.strays)
        for rows, basis, shifts in zip(places, bases, shifts_of(flattened), strict=True):
            changes[rows] = (basis @ shifts).T
        total, pulls = excess.after(changes)
        slopes = [
            (basis.T @ pulls[rows].T * scale).ravel()
            for rows, basis, scale in zip(places, bases, scales, strict=True)
        ]
        staying = _STAYING * flattened
        return total + staying @ flattened / 2, np.concatenate(slopes) + staying

    whole = []
    for loose, shifts in zip(unknowns, shifts_of(descend(cost, cuts[-1], steps)), strict=True):
        whole.append(np.zeros((len(loose), shifts.shape[1])))
        whole[-1][loose] = shifts
    fitting.aim_at(fit, whole)


def _near_misses(excess: Array, keys: Array) -> Array:
    """(frames,): which lie within a few keys of one that is off."""
    is_off = np.maximum.reduceat(excess, keys[:-1]) > 1
    spans = np.convolve(is_off, np.ones(2 * _NEAR_KEYS + 1))[_NEAR_KEYS:-_NEAR_KEYS] > 0
    return np.r_[np.repeat(spans, np.diff(keys)), spans[-1]]


class _Excess(NamedTuple):
    """Half the sum of the squares by which points and channels pass the aim."""

    levers: Levers
    apart: Array
    """(points, 3, frames): their errors before any change."""
    inverse_limits: Array
    bias: Array
    strays: Array
    """(free channels, frames): the same for those."""
    inverse_channel_limits: Array
    hinges: Sequence[Hinge]

    def after(self, changes: Array) -> tuple[float, Array]:
        """That sum, and its gradient."""
        errors, bends = self.apart + self.levers.moves(changes), []
        for hinge in self.hinges:
            rows = [hinge.top, hinge.middle, hinge.goal]
            middle, slopes = _bend(hinge, self.levers.points[rows] + errors[rows].astype(float))
            errors[hinge.middle] = middle - self.levers.points[hinge.middle]
            bends.append((rows, slopes))
        errors += self.bias
        lengths = distances(errors) + 1e-9
        over = np.maximum(lengths * self.inverse_limits - _AIM, 0)
        forces = errors * (over * self.inverse_limits / lengths)[:, None]
        for rows, slopes in bends:
            forces[rows] = np.einsum("pjif,if->pjf", slopes, forces[rows[1]])
        shares = (self.strays + changes) * self.inverse_channel_limits
        own_over = shares - shares.clip(-_AIM, _AIM)
        pulls = own_over * self.inverse_channel_limits
        pulls += self.levers.pulls(forces)
        return float(np.vdot(over, over) + np.vdot(own_over, own_over)) / 2, pulls


def _excess_in(frames: Array, fitting: Fitting, levers: Levers, fit: Fit) -> _Excess:
    def near(values: Array) -> Array:
        return np.ascontiguousarray(values[..., frames], np.float32)

    strays = near(fit.channels[fitting.free]) - near(fitting.channels[fitting.free])
    own_limits = fitting.channel_limits[fitting.free, None].astype(np.float32)
    return _Excess(
        levers.within(frames),
        near(fit.apart - fitting.bias),
        1 / near(fitting.limits),
        near(fitting.bias),
        strays,
        1 / np.clip(np.abs(strays) / _AIM, _GIVE * own_limits, own_limits),
        [h._replace(upper=near(h.upper), lower=near(h.lower)) for h in fitting.linkage.hinges],
    )


def _bend(hinge: Hinge, places: Array) -> tuple[Array, Array]:
    """Where IK puts the middle of (3, 3, frames) `places`, and how that changes with each."""
    nudges = np.r_[np.zeros((1, 9)), _HINGE_NUDGE * np.eye(9)].T.reshape(3, 3, -1, 1)
    middles = bent(hinge, *(places[:, :, None] + nudges))
    slopes = (middles[:, 1:] - middles[:, :1]).swapaxes(0, 1) / _HINGE_NUDGE
    return middles[:, 0], slopes.reshape(3, 3, 3, -1)
