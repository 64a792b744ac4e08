"""Stepping through one density or a blend of several (3.3.3 to 3.4)."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...arrays import Array, dot
from ...motion.filters import average, cubic_weights
from ...stats.density import KERNEL_WIDTH
from .density import Density

NEIGHBOURS = 64
NEIGHBOURS_IN_A_MIX = 160  # Between two densities the nearest kernels are few passes.
CORRECTION = 0.12  # Seconds in which a pose that has drifted comes back to the density.
NOISE = 0.07  # The thesis's share of the velocities' spread.
NOISE_SECONDS = 0.25  # Noise that is new in each frame would be jitter, so it changes this slowly.
WHIM = 1.5  # In logs: how much one pass is preferred to another, for a while.
WHIM_SECONDS = 0.7
SPREAD = 1.6  # More than 1, because the correction and the guide take part of it back.
GUIDE = 0.35  # The guide's share of a step,
LEADING = 0.6  # and the seconds for which it leads.
TIRING = 1.0  # In logs: how much a kernel is avoided for each time that it led.

Bias = Callable[[int, Array], Array]
"""For a density's index and some of its kernels' rows, logarithms of how welcome they are."""


class Stream:
    """Each `step` goes one frame on; `replay` then gives any quantity of the rows along the way."""

    def __init__(
        self, densities: Sequence[Density], variation: float, rng: np.random.Generator
    ) -> None:
        self._densities, self._variation, self._rng = densities, variation, rng
        self._fps, self._rows = densities[0].fps, densities[0].rows
        self._ahead = np.hstack([np.roll(self._rows, -frames, axis=0) for frames in range(3)])
        self._slopes = np.roll(self._ahead, -1, axis=0) - self._ahead
        self._pull = 1 - np.exp(-1 / (CORRECTION * self._fps))
        self._centres = np.array([own.centre for own in densities])
        self._scales = np.array([own.scales for own in densities])
        self._spreads = np.array([own.velocities.std(axis=0) for own in densities])
        self._tired = [np.zeros(len(own.frames)) for own in densities]
        self._whims = [
            _drifting((2, own.passes[-1] + 1), WHIM_SECONDS * self._fps, rng) for own in densities
        ]
        self._gusts = _drifting(self._rows.shape[1:], NOISE_SECONDS * self._fps, rng)
        self._pose: Array | None = None
        self._velocity = np.zeros(0)
        self._guide: tuple[int, int] | None = None  # A density and a kernel of it.
        self._visits: list[tuple[Array, Array, Array]] = []
        self._noise: list[Array] = []

    def step(self, shares: Array, bias: Bias) -> tuple[Array, Array]:
        """The rows that carry this frame, and their weights. `shares` are the densities'."""
        if self._pose is None:
            self._pose, self._velocity = self._start(shares, bias)
        scales = shares @ self._scales
        state = (
            np.array([self._pose - shares @ self._centres, self._velocity]).T / scales
        ).T.ravel()
        present, strongest = np.flatnonzero(shares), int(shares.argmax())
        if self._guide and self._guide[0] == strongest:
            state = (state + self._densities[strongest].states[self._guide[1]]) / 2
        count = NEIGHBOURS if len(present) == 1 else NEIGHBOURS_IN_A_MIX
        found = [self._nearest(n, state, count, n == strongest, bias) for n in present]
        owners = np.repeat(present, [len(own) for own, _ in found])
        own = np.concatenate([weights for _, weights in found])
        weights = own * shares[owners]
        moments = np.concatenate([moments for moments, _ in found])
        whole = moments.astype(int)
        ahead = weights @ self._ahead[whole] + (weights * (moments - whole)) @ self._slopes[whole]
        before, after, last = ahead.reshape(3, -1)
        gust = next(self._gusts) * NOISE * self._variation * (shares @ self._spreads)
        move = after - before + gust
        self._pose = self._pose + move + self._pull * (before - self._pose)
        self._velocity = (last - before) / 2
        self._visits.append(
            (moments.astype(np.float32), own.astype(np.float32), owners.astype(np.int16))
        )
        self._noise.append(gust)
        return moments.round().astype(int), weights

    def replay(self, values: Array, axes: Array, shares: Array) -> Array:
        """(steps, m) from `values` (n, m) of the rows. `axes` (m, d) span the eigenspace.

        `shares` (steps, densities) need not be those that the steps were taken with.
        """
        moments, weights, owners = map(np.concatenate, zip(*self._visits, strict=True))
        steps = np.repeat(np.arange(len(self._visits)), [len(own[0]) for own in self._visits])
        weights = weights * shares[steps, owners]
        before, after = (_weighted(values, steps, moments + k, weights) for k in (0, 1))
        drive = after - (1 - self._pull) * before + np.array(self._noise) @ axes.T
        found = np.vstack([before[:1], drive[:-1]])
        for step in range(1, len(found)):
            found[step] += (1 - self._pull) * found[step - 1]
        return found

    def _start(self, shares: Array, bias: Bias) -> tuple[Array, Array]:
        index = int(shares.argmax())
        own = self._densities[index]
        chance = self._variation * self._rng.gumbel(size=len(own.frames))
        kernel = int((own.welcome + bias(index, own.frames) + chance).argmax())
        pose, velocity = own.states[kernel].reshape(2, -1) * (shares @ self._scales)[:, None]
        return pose + shares @ self._centres, velocity

    def _nearest(
        self, index: int, state: Array, count: int, leads: bool, bias: Bias
    ) -> tuple[Array, Array]:
        """Fractional rows of one density that are like `state`, with weights that add up to 1."""
        own, tired, whims = self._densities[index], self._tired[index], next(self._whims[index])
        guide = self._guide[1] if leads and self._guide and self._guide[0] == index else None
        kernels = own.tree.query(state, min(count, len(tired)))[1]
        # A kernel slides along its own pass, so that the frames' spacing blurs nothing.
        gaps, headings = state - own.states[kernels], own.headings[kernels]
        slides = (dot(gaps, headings) / (dot(headings, headings) + 1e-12)).clip(-0.7, 0.7)
        gaps -= slides[:, None] * headings
        passes = own.passes[kernels]
        priors = own.welcome[kernels] + bias(index, own.frames[kernels])
        priors += WHIM * self._variation * whims[0, passes]
        priors -= tired[kernels]
        weights = _kernel_weights(gaps, priors)
        # The gradient step (3.3.4), as a mean shift half of the way to the nearest mode.
        weights = _kernel_weights(gaps - weights @ gaps / 2, priors)
        if leads:
            self._lead_on(index, guide, kernels, weights)
        # An average of passes is duller than any of them. This gives their spread back.
        spread = whims[1, passes] * weights / np.sqrt(np.bincount(passes, weights)[passes] + 0.02)
        weights += SPREAD * self._variation * (spread - weights * spread.sum())
        moments = own.frames[kernels] + slides
        if guide is None:
            return moments, weights
        return np.append(moments, own.frames[guide]), np.append((1 - GUIDE) * weights, GUIDE)

    def _lead_on(self, index: int, guide: int | None, kernels: Array, weights: Array) -> None:
        """Averages have points of rest that no take has. So one kernel always plays on, as a guide.

        Now and then a neighbour takes over, preferably one that has not led for a long time.
        """
        own, tired = self._densities[index], self._tired[index]
        if (
            guide is None
            or own.left[guide] < 2
            or len(self._visits) % round(LEADING * self._fps + 1) == 0
        ):
            chances = np.log(weights + 1e-30) + self._variation * self._rng.gumbel(
                size=len(kernels)
            )
            chances -= 50 * (own.left[kernels] < 3)
            if guide is not None:
                chances -= 30 * ((kernels <= guide) & (kernels > guide - LEADING * self._fps))
            if guide is None or own.left[guide] < 2 or chances.max() > -6:
                guide = int(kernels[chances.argmax()])
        tired *= 1 - 1 / len(tired)
        tired[guide] += TIRING
        self._guide = (index, guide + int(own.left[guide] > 0))


def _kernel_weights(gaps: Array, priors: Array) -> Array:
    logs = priors - dot(gaps, gaps) / (2 * KERNEL_WIDTH**2)
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def _drifting(shape: tuple[int, ...], frames: float, rng: np.random.Generator) -> Iterator[Array]:
    """Noise of unit variance without end, smoothed over `frames`."""
    margin = int(4 * frames) + 1
    white = rng.normal(size=(2 * margin, *shape))
    while True:
        white = np.concatenate([white[-2 * margin :], rng.normal(size=(4 * margin, *shape))])
        yield from average(white, frames)[margin:-margin] * np.sqrt(2 * np.sqrt(np.pi) * frames)


def _weighted(values: Array, steps: Array, moments: Array, weights: Array) -> Array:
    """For each step, the weighted sum of `values` at its fractional rows."""
    from scipy.sparse import coo_array

    whole = moments.astype(int)
    parts = weights * np.array(cubic_weights(moments - whole))
    places = (np.tile(steps, 4), (whole + np.arange(-1, 3)[:, None]).ravel())
    return coo_array((parts.ravel(), places), (steps[-1] + 1, len(values))).tocsr() @ values
