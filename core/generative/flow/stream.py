"""Stepping through one density or a blend of several (3.3.3 to 3.4)."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...arrays import Array, dot
from ...motion.filters import average, cubic_weights
from ...stats.density import KERNEL_WIDTH
from .density import Density

NEIGHBOURS = 64
NEIGHBOURS_IN_A_MIX = 160  # Between two densities the nearest kernels are few passes.
CORRECTION_SECONDS = 0.12  # In which a pose that has drifted comes back to the density.
VELOCITY_NOISE = 0.07  # The thesis's share of the velocities' spread.
VELOCITY_NOISE_SECONDS = 0.25  # Noise that is new in each frame would be jitter.
PASS_NOISE = 1.5  # In logs: how much one pass is preferred to another, for a while.
PASS_NOISE_SECONDS = 0.7
SPREAD_GAIN = 1.6  # More than 1, because the correction and the guide take part of it back.
GUIDE_SHARE = 0.35  # Of a step.
LONE_GUIDE_SHARE = 0.65  # The same in a dance, whose other passes are only roughly alike.
GUIDE_SECONDS = 0.6  # How long one kernel's pass leads.
GUIDE_PENALTY = 1.0  # In logs: how much a kernel is avoided for each time that it led.
PASS_END_PENALTY = 50  # In logs, for a new guide whose pass is about to end.
JUST_LED_PENALTY = 30  # In logs, for a new guide that the present one has just played.
MIN_GUIDE_SCORE = -6  # In logs. With no better neighbour the guide stays.
MAX_SLIDE = 0.7  # Frames that a kernel moves along its pass.
PASS_WEIGHT_FLOOR = 0.02  # Keeps a pass of almost no weight from getting a full spread.

Bias = Callable[[int, Array], Array]
"""For a density's index and some of its kernels' rows, the logarithms of their priors."""


class Stream:
    """Each `step` goes one frame on; `replay` then gives any quantity of the rows along the way."""

    def __init__(
        self, densities: Sequence[Density], variation: float, rng: np.random.Generator
    ) -> None:
        self._densities, self._variation, self._rng = densities, variation, rng
        self._fps, self._rows = densities[0].fps, densities[0].rows
        self._ahead = np.hstack([np.roll(self._rows, -frames, axis=0) for frames in range(3)])
        self._slopes = np.roll(self._ahead, -1, axis=0) - self._ahead
        self._correction = 1 - np.exp(-1 / (CORRECTION_SECONDS * self._fps))
        self._centres = np.array([density.centre for density in densities])
        self._scales = np.array([density.scales for density in densities])
        self._spreads = np.array([density.velocities.std(axis=0) for density in densities])
        self._guide_penalties = [np.zeros(len(density.frames)) for density in densities]
        self._pass_noise = [
            _smooth_noise((2, density.passes[-1] + 1), PASS_NOISE_SECONDS * self._fps, rng)
            for density in densities
        ]
        self._velocity_noise = _smooth_noise(
            self._rows.shape[1:], VELOCITY_NOISE_SECONDS * self._fps, rng
        )
        self._pose: Array | None = None
        self._velocity = np.zeros(0)
        self._guide: tuple[int, int] | None = None  # A density and a kernel of it.
        self._guide_share = GUIDE_SHARE
        self._visits: list[tuple[Array, Array, Array]] = []
        self._added_noise: list[Array] = []
        self._restarts: set[int] = set()  # The steps that do not go on from the pose before.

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
        neighbours = [self._nearest(n, state, count, n == strongest, bias) for n in present]
        owners = np.repeat(present, [len(rows) for rows, _ in neighbours])
        kernel_weights = np.concatenate([weights for _, weights in neighbours])
        weights = kernel_weights * shares[owners]
        rows = np.concatenate([rows for rows, _ in neighbours])
        whole = rows.astype(int)
        ahead = weights @ self._ahead[whole] + (weights * (rows - whole)) @ self._slopes[whole]
        before, after, last = ahead.reshape(3, -1)
        spread = shares @ self._spreads
        noise = next(self._velocity_noise) * VELOCITY_NOISE * self._variation * spread
        move = after - before + noise
        self._pose = self._pose + move + self._correction * (before - self._pose)
        self._velocity = (last - before) / 2
        self._visits.append(
            (rows.astype(np.float32), kernel_weights.astype(np.float32), owners.astype(np.int16))
        )
        self._added_noise.append(noise)
        return rows.round().astype(int), weights

    def follow(self, kernel: int, steps: int) -> None:
        """Starts afresh at a kernel of the only density, whose pass guides it for `steps`."""
        density = self._densities[0]
        self._pose, self._velocity = self._rows[density.frames[kernel]], density.velocities[kernel]
        self._guide_share = LONE_GUIDE_SHARE
        self._restarts.add(len(self._visits))
        for guide in range(kernel, kernel + steps):
            self._guide = (0, guide)
            self._guide_penalties[0][:] = 0  # Whoever chooses the guide keeps it from repeating.
            self.step(np.ones(1), lambda _, rows: np.zeros(len(rows)))

    def replay(self, values: Array, axes: Array, shares: Array) -> Array:
        """(steps, m) from `values` (n, m) of the rows. `axes` (m, d) span the eigenspace.

        `shares` (steps, densities) need not be those that the steps were taken with.
        """
        rows, weights, owners = map(np.concatenate, zip(*self._visits, strict=True))
        steps = np.repeat(np.arange(len(self._visits)), [len(visit[0]) for visit in self._visits])
        weights = weights * shares[steps, owners]
        before, after = (_weighted_sums(values, steps, rows + k, weights) for k in (0, 1))
        drive = after - (1 - self._correction) * before + np.array(self._added_noise) @ axes.T
        replayed = np.vstack([before[:1], drive[:-1]])
        for step in range(1, len(replayed)):
            if step in self._restarts:
                replayed[step] = before[step]
            else:
                replayed[step] += (1 - self._correction) * replayed[step - 1]
        return replayed

    def _start(self, shares: Array, bias: Bias) -> tuple[Array, Array]:
        index = int(shares.argmax())
        density = self._densities[index]
        noise = self._variation * self._rng.gumbel(size=len(density.frames))
        kernel = int((density.log_priors + bias(index, density.frames) + noise).argmax())
        pose, velocity = density.states[kernel].reshape(2, -1) * (shares @ self._scales)[:, None]
        return pose + shares @ self._centres, velocity

    def _nearest(
        self, index: int, state: Array, count: int, leads: bool, bias: Bias
    ) -> tuple[Array, Array]:
        """Fractional rows of one density that are like `state`, with weights that add up to 1."""
        density, penalties = self._densities[index], self._guide_penalties[index]
        pass_noise = next(self._pass_noise[index])
        guide = self._guide[1] if leads and self._guide and self._guide[0] == index else None
        kernels = density.tree.query(state, min(count, len(penalties)))[1]
        # A kernel slides along its own pass, so that the frames' spacing blurs nothing.
        gaps, tangents = state - density.states[kernels], density.tangents[kernels]
        slides = dot(gaps, tangents) / (dot(tangents, tangents) + 1e-12)
        slides = slides.clip(-MAX_SLIDE, MAX_SLIDE)
        gaps -= slides[:, None] * tangents
        passes = density.passes[kernels]
        priors = density.log_priors[kernels] + bias(index, density.frames[kernels])
        priors += PASS_NOISE * self._variation * pass_noise[0, passes]
        priors -= penalties[kernels]
        weights = _kernel_weights(gaps, priors)
        # The gradient step (3.3.4), as a mean shift half of the way to the nearest mode.
        weights = _kernel_weights(gaps - weights @ gaps / 2, priors)
        if leads:
            self._advance_guide(index, guide, kernels, weights)
        # An average of passes is duller than any of them. This gives their spread back.
        pass_weights = np.bincount(passes, weights)[passes] + PASS_WEIGHT_FLOOR
        spread = pass_noise[1, passes] * weights / np.sqrt(pass_weights)
        weights += SPREAD_GAIN * self._variation * (spread - weights * spread.sum())
        rows = density.frames[kernels] + slides
        if guide is None:
            return rows, weights
        weights = np.append((1 - self._guide_share) * weights, self._guide_share)
        return np.append(rows, density.frames[guide]), weights

    def _advance_guide(self, index: int, guide: int | None, kernels: Array, weights: Array) -> None:
        """Averages have points of rest that no take has. So one kernel always plays on, as a guide.

        Now and then a neighbour takes over, preferably one that has not led for a long time.
        """
        density, penalties = self._densities[index], self._guide_penalties[index]
        if (
            guide is None
            or density.remaining[guide] < 2
            or len(self._visits) % round(GUIDE_SECONDS * self._fps + 1) == 0
        ):
            noise = self._variation * self._rng.gumbel(size=len(kernels))
            scores = np.log(weights + 1e-30) + noise
            scores -= PASS_END_PENALTY * (density.remaining[kernels] < 3)
            if guide is not None:
                just_led = (kernels <= guide) & (kernels > guide - GUIDE_SECONDS * self._fps)
                scores -= JUST_LED_PENALTY * just_led
            if guide is None or density.remaining[guide] < 2 or scores.max() > MIN_GUIDE_SCORE:
                guide = int(kernels[scores.argmax()])
        penalties *= 1 - 1 / len(penalties)
        penalties[guide] += GUIDE_PENALTY
        self._guide = (index, guide + int(density.remaining[guide] > 0))


def _kernel_weights(gaps: Array, priors: Array) -> Array:
    log_weights = priors - dot(gaps, gaps) / (2 * KERNEL_WIDTH**2)
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def _smooth_noise(
    shape: tuple[int, ...], frames: float, rng: np.random.Generator
) -> Iterator[Array]:
    """Noise of unit variance without end, smoothed over `frames`."""
    margin = int(4 * frames) + 1
    white = rng.normal(size=(2 * margin, *shape))
    while True:
        white = np.concatenate([white[-2 * margin :], rng.normal(size=(4 * margin, *shape))])
        yield from average(white, frames)[margin:-margin] * np.sqrt(2 * np.sqrt(np.pi) * frames)


def _weighted_sums(values: Array, steps: Array, rows: Array, weights: Array) -> Array:
    """For each step, the weighted sum of `values` at its fractional rows."""
    from scipy.sparse import coo_array

    whole = rows.astype(int)
    coefficients = weights * np.array(cubic_weights(rows - whole))
    indices = (np.tile(steps, 4), (whole + np.arange(-1, 3)[:, None]).ravel())
    return coo_array((coefficients.ravel(), indices), (steps[-1] + 1, len(values))).tocsr() @ values
