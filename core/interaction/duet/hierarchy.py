"""The three layers, and their training (Taubert et al., 4.1 to 4.3)."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...jobs import Job, part
from ...motion.filters import smooth
from ...stats import sparse_gp
from ...stats.pca import fit_eigenspace

ACTOR_DIMENSIONS, PUBLISHED_ACTOR_DIMENSIONS, SHARED_DIMENSIONS = 12, 6, 6
INDUCING_POINTS, PREDICTOR_POINTS = 160, 480  # While training, and in the trained model.
VELOCITY_WEIGHT = 3.0  # Of the latents' velocity against their position, in the dynamics.
# Joint training alone would shrink the latents and pull the styles apart, so that no mix lay
# between them. Their priors are therefore centred on the layer-by-layer start, with these spreads.
PRIOR_SPREADS = (0.05, 0.03)  # Of the actors' latents, and of the shared ones.
JOINT_ROUNDS = 6  # Progress is reported between them.
ITERATIONS = 12  # Of L-BFGS, in a round or for one layer's kernel.
LATENT_STEP = 0.005  # In latent units: a step of one for the optimiser.
INITIAL_PROGRESS_STEP = 0.06  # In latent units: from one sample of the first path to the next,
INITIAL_PATH_SPREAD = 0.6  # and that path's deviation in its other dimensions.
# For poses, interaction and dynamics: the kernel's settings to start from, and their limits.
_START = np.log([[0.01, 0.6, 0.05, 1e-3], [0.1, 0.5, 0.01, 1e-3], [0.01, 0.5, 0.01, 1e-4]])
_LOWEST = np.log([[1e-4, 0.3, 0.02, 1e-5], [1e-3, 0.15, 1e-4, 1e-5], [1e-5, 0.2, 1e-4, 1e-6]])
_HIGHEST = np.log([[1, 3, 1, 1e-2], [2, 2, 1, 1e-2], [1, 3, 1, 1e-2]])
LINEAR, NO_VARIANCE = 2, np.log(1e-10)  # As published, only the dynamics have that setting.


class Latents(NamedTuple):
    actors: Array
    """(pairs, samples, 2, dimensions)"""
    shared: Array
    """(pairs, samples, dimensions)"""
    settings: Array
    """(3, 4): of the kernels of poses, interaction and dynamics."""

    def flat(self) -> Array:
        return np.concatenate([values.ravel() for values in self])

    def shaped(self, flat: Array) -> "Latents":
        parts = np.split(flat, np.cumsum([values.size for values in self])[:-1])
        return Latents(*(new.reshape(old.shape) for new, old in zip(parts, self, strict=True)))


def rows(values: Array) -> Array:
    """A row for each sample of each pair."""
    return values.reshape(values.shape[0] * values.shape[1], -1)


def histories(shared: Array) -> Array:
    """What second-order dynamics see of (..., samples, dimensions): each position and velocity."""
    return np.concatenate([shared[..., 1:, :], VELOCITY_WEIGHT * np.diff(shared, axis=-2)], axis=-1)


class Hierarchy:
    """`groups` lists the pairs of each style and couple.

    With their factors the upper kernels are zero between groups, so each group is a process of
    its own, with the settings in common. As `published`, the latents are free and have dynamics.
    Otherwise the takes are in step, and their latents are tied to one path.
    """

    def __init__(self, poses: Array, groups: Sequence[Array], published: bool = False) -> None:
        self.poses, self.groups = poses.reshape(-1, poses.shape[3]), groups
        self.start = start = _free_latents(poses) if published else _latents_in_step(poses)
        self.published, self.layers = published, (0, 1, 2) if published else (0, 1)
        self._spreads = () if published else PRIOR_SPREADS
        self._limits = np.array([_LOWEST, _HIGHEST])
        if published:
            start.settings[:2, LINEAR] = self._limits[:, :2, LINEAR] = NO_VARIANCE
        spread_out = partial(sparse_gp.farthest_points, count=INDUCING_POINTS)
        self._pose_inducing = spread_out(self._actor_rows(start))
        self._shared_inducing = [spread_out(rows(start.shared[g])) for g in groups]
        self._dynamics_inducing = [spread_out(_dynamics_data(start.shared[g])[0]) for g in groups]

    def cost(self, latents: Latents, layers: Sequence[int] = ()) -> tuple[float, Latents]:
        """Equation 12, and its gradient: of some `layers`, or of all."""
        gradients, total = Latents(*map(np.zeros_like, latents)), 0.0
        for values, initial, gradient, spread in zip(
            latents, self.start, gradients, self._spreads, strict=False
        ):
            total += float(((values - initial) ** 2).sum()) / spread**2 / 2
            gradient += (values - initial) / spread**2
        layer_costs = (self._pose_cost, self._shared_cost, self._dynamics_cost)
        for layer in layers or self.layers:
            total += layer_costs[layer](latents, gradients)
        return total, gradients

    def _pose_cost(self, latents: Latents, gradients: Latents) -> float:
        inputs = self._actor_rows(latents)
        bound = sparse_gp.cost(inputs, self.poses, self._pose_inducing, latents.settings[0])
        gradients.actors[:] += bound.inputs.reshape(latents.actors.shape)
        gradients.settings[0] += bound.settings
        return bound.value

    def _shared_cost(self, latents: Latents, gradients: Latents) -> float:
        total = 0.0
        for group, inducing in zip(self.groups, self._shared_inducing, strict=True):
            shared, actors = latents.shared[group], latents.actors[group]
            bound = sparse_gp.cost(rows(shared), rows(actors), inducing, latents.settings[1])
            gradients.shared[group] += bound.inputs.reshape(shared.shape)
            gradients.actors[group] += bound.outputs.reshape(actors.shape)
            gradients.settings[1] += bound.settings
            total += bound.value
        return total

    def _dynamics_cost(self, latents: Latents, gradients: Latents) -> float:
        total = 0.0
        for group, inducing in zip(self.groups, self._dynamics_inducing, strict=True):
            shared = latents.shared[group]
            bound = sparse_gp.cost(*_dynamics_data(shared), inducing, latents.settings[2])
            nexts = bound.outputs.reshape(len(group), -1, shared.shape[2])
            positions, velocities = np.split(bound.inputs.reshape(*nexts.shape[:2], -1), 2, axis=2)
            gradients.shared[group, 2:] += nexts
            gradients.shared[group, 1:-1] += positions + VELOCITY_WEIGHT * velocities
            gradients.shared[group, :-2] -= VELOCITY_WEIGHT * velocities
            gradients.settings[2] += bound.settings
            total += bound.value
        return total

    def training(self) -> Job[tuple[Latents, tuple[float, float]]]:
        """The latents, and the cost layer by layer and after joint training."""
        latents = self.start
        for layer in self.layers:
            latents = self._fit_kernel(latents, layer)
            yield 0.1 * (layer + 1)
        before = self.cost(latents)[0]
        latents = yield from part(self._training_jointly(latents), 0.3, 1.0)
        return latents, (before, self.cost(latents)[0])

    def _fit_kernel(self, latents: Latents, layer: int) -> Latents:
        """With the best kernel for one layer."""
        settings = latents.settings.copy()

        def objective(kernel: Array) -> tuple[float, Array]:
            settings[layer] = kernel
            value, gradients = self.cost(latents._replace(settings=settings), [layer])
            return value / self.poses.size, gradients.settings[layer] / self.poses.size

        settings[layer] = _minimise(objective, settings[layer], *self._limits[:, layer])
        return latents._replace(settings=settings)

    def _training_jointly(self, latents: Latents) -> Job[Latents]:
        # In these units a step of one changes the cost about alike, whatever is stepped.
        units = latents.shaped(np.full(latents.flat().shape, LATENT_STEP))
        units.settings[:] = 2 / np.sqrt(self.poses.size)
        scale, flat = units.flat(), latents.flat() / units.flat()
        lowest, highest = (
            np.r_[np.full(len(flat) - limits.size, sign * np.inf), limits.ravel()] / scale
            for limits, sign in zip(self._limits, (-1, 1), strict=True)
        )

        def objective(point: Array) -> tuple[float, Array]:
            value, gradients = self.cost(latents.shaped(point * scale))
            return value, gradients.flat() * scale

        for done in range(JOINT_ROUNDS):
            flat = _minimise(objective, flat, lowest, highest)
            yield (done + 1) / JOINT_ROUNDS
        return latents.shaped(flat * scale)

    def pose_predictor(self, latents: Latents) -> sparse_gp.Predictor:
        return _predictor(self._actor_rows(latents), self.poses, latents.settings[0])

    def interaction_predictor(
        self, latents: Latents, group: Array, stages: Array
    ) -> sparse_gp.Predictor:
        """Of the actors' latents, followed by the `stages`."""
        outputs = np.c_[rows(latents.actors[group]), rows(stages[group])]
        return _predictor(rows(latents.shared[group]), outputs, latents.settings[1])

    def dynamics_predictor(self, latents: Latents, group: Array) -> sparse_gp.Predictor:
        return _predictor(*_dynamics_data(latents.shared[group]), latents.settings[2])

    @staticmethod
    def _actor_rows(latents: Latents) -> Array:
        return latents.actors.reshape(-1, latents.actors.shape[3])


def _predictor(inputs: Array, outputs: Array, settings: Array) -> sparse_gp.Predictor:
    inducing = sparse_gp.farthest_points(inputs, PREDICTOR_POINTS)
    return sparse_gp.fit_predictor(inputs, outputs, inducing, settings)


def _dynamics_data(shared: Array) -> tuple[Array, Array]:
    """Each history, and the state that follows it."""
    return rows(histories(shared)[:, :-1]), rows(shared[:, 2:])


def _components(values: Array, count: int) -> Array:
    """Along the last axis, the first `count` principal components."""
    return values @ fit_eigenspace(values.reshape(-1, values.shape[-1]), 1.0).axes[:, :count]


def _free_latents(poses: Array) -> Latents:
    """Principal components, layer by layer."""
    actors = _components(poses, PUBLISHED_ACTOR_DIMENSIONS)
    shared = _components(actors.reshape(*poses.shape[:2], -1), SHARED_DIMENSIONS)
    return Latents(actors, shared, _START.copy())


def _latents_in_step(poses: Array) -> Latents:
    """Principal components, layer by layer. The takes are in step, so they start on one path."""
    actors = _components(poses, ACTOR_DIMENSIONS)
    mean_take = smooth(actors.mean(axis=0).reshape(poses.shape[1], -1), 1.0)
    path = fit_eigenspace(mean_take, 1.0).project(mean_take)[:, : SHARED_DIMENSIONS - 1]
    # One dimension is the progress, so that the path never stands still or crosses itself.
    progress = INITIAL_PROGRESS_STEP * (np.arange(len(path)) - len(path) / 2)
    path = np.c_[progress, INITIAL_PATH_SPREAD * path / (np.sqrt(path.var(axis=0).sum()) + 1e-6)]
    return Latents(actors, np.tile(path, (len(poses), 1, 1)), _START.copy())


def _minimise(
    objective: Callable[[Array], tuple[float, Array]], start: Array, lowest: Array, highest: Array
) -> Array:
    from scipy.optimize import Bounds, minimize
    from threadpoolctl import threadpool_limits

    def guarded(point: Array) -> tuple[float, Array]:
        try:
            return objective(point)
        except np.linalg.LinAlgError:  # The search then takes a shorter step.
            return np.inf, np.zeros_like(point)

    bounds, options = Bounds(lowest, highest), {"maxiter": ITERATIONS, "maxfun": 2 * ITERATIONS}
    # On matrices this small, threads only wait for each other, the more so on a busy machine.
    with threadpool_limits(1):
        optimum = minimize(
            guarded, start.copy(), jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
    return optimum.x
