"""The three layers, and their training (Taubert et al., 4.1 to 4.3)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...jobs import Job, part
from ...motion.filters import smooth
from ...stats import sparse_gp
from ...stats.pca import fit_eigenspace

ACTOR_DIMENSIONS, SHARED_DIMENSIONS = 12, 6
INDUCING = 160
MOTION = 3.0  # The weight of the latents' velocity against their place, in the dynamics.
# Joint training alone would shrink the latents and pull the styles apart, so that no mix lay
# between them. Their priors are therefore centred on the layer-by-layer start, with these spreads.
TETHERS = (0.05, 0.03)
ROUNDS, STEPS = 6, 12  # Of joint training; progress is reported between rounds.
# For poses, interaction and dynamics: the kernel's settings to start from, and their limits.
_START = np.log([[0.01, 0.6, 0.05, 1e-3], [0.1, 0.5, 0.01, 1e-3], [0.01, 0.5, 0.01, 1e-4]])
_LOWEST = np.log([[1e-4, 0.3, 0.02, 1e-5], [1e-3, 0.15, 1e-4, 1e-5], [1e-5, 0.2, 1e-4, 1e-6]])
_HIGHEST = np.log([[1, 3, 1, 1e-2], [2, 2, 1, 1e-2], [1, 3, 1, 1e-2]])


class Latents(NamedTuple):
    actors: Array
    """(pairs, samples, 2, dimensions)"""
    shared: Array
    """(pairs, samples, dimensions)"""
    settings: Array
    """(3, 4): of the kernels of poses, interaction and dynamics."""

    def flat(self) -> Array:
        return np.concatenate([own.ravel() for own in self])

    def shaped(self, flat: Array) -> "Latents":
        parts = np.split(flat, np.cumsum([own.size for own in self])[:-1])
        return Latents(*(new.reshape(old.shape) for new, old in zip(parts, self, strict=True)))


def rows(values: Array) -> Array:
    """A row for each sample of each pair."""
    return values.reshape(values.shape[0] * values.shape[1], -1)


def histories(shared: Array) -> Array:
    """What second-order dynamics see of (..., samples, dimensions): each place and velocity."""
    return np.concatenate([shared[..., 1:, :], MOTION * np.diff(shared, axis=-2)], axis=-1)


class Hierarchy:
    """`groups` lists the pairs of each style and couple.

    With their factors the upper kernels are zero between groups, so each group is a process of
    its own, with the settings in common.
    """

    def __init__(self, poses: Array, groups: Sequence[Array]) -> None:
        self.poses, self.groups = poses.reshape(-1, poses.shape[3]), groups
        self.start = start = _first_latents(poses)
        self._actors = sparse_gp.spread_out(self._actor_rows(start), INDUCING)
        self._shared = [sparse_gp.spread_out(rows(start.shared[g]), INDUCING) for g in groups]
        self._moves = [
            sparse_gp.spread_out(rows(histories(start.shared[g])[:, :-1]), INDUCING) for g in groups
        ]

    def cost(self, now: Latents, layers: Sequence[int] = (0, 1, 2)) -> tuple[float, Latents]:
        """Equation 12, and its gradient."""
        slopes, total = Latents(*map(np.zeros_like, now)), 0.0
        for own, first, slope, spread in zip(now, self.start, slopes, TETHERS, strict=False):
            total += float(((own - first) ** 2).sum()) / spread**2 / 2
            slope += (own - first) / spread**2
        for layer in layers:
            total += (self._pose_cost, self._shared_cost, self._dynamics_cost)[layer](now, slopes)
        return total, slopes

    def _pose_cost(self, now: Latents, slopes: Latents) -> float:
        found = sparse_gp.cost(self._actor_rows(now), self.poses, self._actors, now.settings[0])
        slopes.actors[:] += found.inputs.reshape(now.actors.shape)
        slopes.settings[0] += found.settings
        return found.value

    def _shared_cost(self, now: Latents, slopes: Latents) -> float:
        total = 0.0
        for group, chosen in zip(self.groups, self._shared, strict=True):
            shared, actors = now.shared[group], now.actors[group]
            found = sparse_gp.cost(rows(shared), rows(actors), chosen, now.settings[1])
            slopes.shared[group] += found.inputs.reshape(shared.shape)
            slopes.actors[group] += found.outputs.reshape(actors.shape)
            slopes.settings[1] += found.settings
            total += found.value
        return total

    def _dynamics_cost(self, now: Latents, slopes: Latents) -> float:
        total = 0.0
        for group, chosen in zip(self.groups, self._moves, strict=True):
            shared = now.shared[group]
            found = sparse_gp.cost(*_moves(shared), chosen, now.settings[2])
            steps = found.outputs.reshape(len(group), -1, shared.shape[2])
            places, velocities = np.split(found.inputs.reshape(*steps.shape[:2], -1), 2, axis=2)
            slopes.shared[group, 2:] += steps
            slopes.shared[group, 1:-1] += places + MOTION * velocities - steps
            slopes.shared[group, :-2] -= MOTION * velocities
            slopes.settings[2] += found.settings
            total += found.value
        return total

    def training(self) -> Job[tuple[Latents, tuple[float, float]]]:
        """The latents, and the cost layer by layer and after joint training."""
        now = self.start
        for layer in range(3):
            now = self._settled(now, layer)
            yield 0.1 * (layer + 1)
        before = self.cost(now)[0]
        now = yield from part(self._jointly(now), 0.3, 1.0)
        return now, (before, self.cost(now)[0])

    def _settled(self, now: Latents, layer: int) -> Latents:
        """With the best kernel for one layer."""
        settings = now.settings.copy()

        def objective(own: Array) -> tuple[float, Array]:
            settings[layer] = own
            value, slopes = self.cost(now._replace(settings=settings), [layer])
            return value / self.poses.size, slopes.settings[layer] / self.poses.size

        settings[layer] = _minimised(objective, settings[layer], _LOWEST[layer], _HIGHEST[layer])
        return now._replace(settings=settings)

    def _jointly(self, now: Latents) -> Job[Latents]:
        # In these units a step of one changes the cost about alike, whatever is stepped.
        units = now.shaped(np.full(now.flat().shape, 0.005))
        units.settings[:] = 2 / np.sqrt(self.poses.size)
        scale, flat = units.flat(), now.flat() / units.flat()
        lowest, highest = (
            np.r_[np.full(len(flat) - own.size, sign * np.inf), own.ravel()] / scale
            for own, sign in ((_LOWEST, -1), (_HIGHEST, 1))
        )

        def objective(own: Array) -> tuple[float, Array]:
            value, slopes = self.cost(now.shaped(own * scale))
            return value, slopes.flat() * scale

        for done in range(ROUNDS):
            flat = _minimised(objective, flat, lowest, highest)
            yield (done + 1) / ROUNDS
        return now.shaped(flat * scale)

    def pose_predictor(self, now: Latents) -> sparse_gp.Predictor:
        inputs = self._actor_rows(now)
        chosen = sparse_gp.spread_out(inputs, 3 * INDUCING)
        return sparse_gp.predictor(inputs, self.poses, chosen, now.settings[0])

    def group_predictors(
        self, now: Latents, number: int, stages: Array
    ) -> list[sparse_gp.Predictor]:
        """Of the actors' latents followed by the `stages`, and of the shared latents' next step."""
        group = self.groups[number]
        outputs = np.c_[rows(now.actors[group]), rows(stages[group])]
        problems = ((rows(now.shared[group]), outputs), _moves(now.shared[group]))
        return [
            sparse_gp.predictor(inputs, own, sparse_gp.spread_out(inputs, 3 * INDUCING), settings)
            for (inputs, own), settings in zip(problems, now.settings[1:], strict=True)
        ]

    @staticmethod
    def _actor_rows(now: Latents) -> Array:
        return now.actors.reshape(-1, now.actors.shape[3])


def _moves(shared: Array) -> tuple[Array, Array]:
    return rows(histories(shared)[:, :-1]), rows(np.diff(shared, axis=1)[:, 1:])


def _first_latents(poses: Array) -> Latents:
    """Principal components, layer by layer. The takes are in step, so they start on one path."""
    flat = poses.reshape(-1, poses.shape[3])
    actors = poses @ fit_eigenspace(flat, 1.0).axes[:, :ACTOR_DIMENSIONS]
    usual = smooth(actors.mean(axis=0).reshape(poses.shape[1], -1), 1.0)
    path = fit_eigenspace(usual, 1.0).project(usual)[:, : SHARED_DIMENSIONS - 1]
    # One dimension is the progress, so that the path never stands still or crosses itself.
    progress = 0.06 * (np.arange(len(path)) - len(path) / 2)
    path = np.c_[progress, 0.6 * path / (np.sqrt(path.var(axis=0).sum()) + 1e-6)]
    return Latents(actors, np.tile(path, (len(poses), 1, 1)), _START.copy())


def _minimised(
    objective: Callable[[Array], tuple[float, Array]], start: Array, lowest: Array, highest: Array
) -> Array:
    from scipy.optimize import Bounds, minimize
    from threadpoolctl import threadpool_limits

    def guarded(own: Array) -> tuple[float, Array]:
        try:
            return objective(own)
        except np.linalg.LinAlgError:  # The search then takes a shorter step.
            return np.inf, np.zeros_like(own)

    options = {"maxiter": STEPS, "maxfun": 2 * STEPS}
    # On matrices this small, threads only wait for each other, the more so on a busy machine.
    with threadpool_limits(1):
        found = minimize(
            guarded,
            start.copy(),
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(lowest, highest),
            options=options,
        )
    return found.x
