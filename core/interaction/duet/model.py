"""A trained duet, and how it is trained."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...body.glitches import calibration_frames
from ...body.pose_coding import PoseCoding
from ...errors import MotionLoomError
from ...formats.archive import pack_clip, pack_coding, unpack_clip, unpack_coding
from ...jobs import Job, Progress, part, run
from ...motion.clip import Clip
from ...motion.filters import average, interpolate
from ...playback.planning.labels import check_label
from ...stats.pca import fit_eigenspace
from ...stats.sparse_gp import Predictor
from .hierarchy import Hierarchy, Latents
from .registration import registering
from .settings import LAYERED, DuetTrainSettings
from .stage_columns import TEMPO, WIDTH

POSE_COMPONENTS = 40
MAX_PAIRS = 100
TEMPO_SMOOTHING_SAMPLES = 2.0
SECOND_ACTOR_SECONDS = 4  # Of their first take, kept as an example of their rig.


class StyledPair(NamedTuple):
    first: Clip
    second: Clip
    style: str
    couple: str = ""
    """Who performs, where several couples do."""


class Group(NamedTuple):
    """What one couple does in one style."""

    style: str
    couple: str
    pairs: int
    home: Array
    """Where the stage lay in the world of its first take."""
    path: Array
    """(samples, dimensions): its takes' shared latents; without layers, only their progress."""
    mean_stage: Array
    """(WIDTH,), or for each sample where no layer gives the rest."""
    detail: Array
    """(samples, 2, components): what the layers leave out of its takes' poses."""
    interaction: Predictor | None = None
    dynamics: Predictor | None = None

    def outputs(self, shared: Array) -> Array:
        """Both actors' latents, followed by the stage. Without layers, along its own path."""
        if self.interaction is None:
            return self.mean_stage
        outputs = self.interaction.predict(shared)
        outputs[:, -WIDTH:] += self.mean_stage
        return outputs


@dataclass(frozen=True, eq=False)
class Duet:
    """Made by `train_duet` or `load_duet`. Only `styles` is public."""

    method: str
    coding: PoseCoding
    axes: Array
    """(components, n): from the pose layer's outputs to codes."""
    poses: Predictor | None
    groups: tuple[Group, ...]
    second: Clip
    """A few poses of the second actor, on their own skeleton."""
    fps: float
    """Of the first take; the model's own is that of its coding."""
    floors: Array
    ceilings: Array
    costs: tuple[float, float]
    """The negative log likelihood, layer by layer and after joint training; 0 without layers."""

    @property
    def styles(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(group.style for group in self.groups))

    @property
    def samples(self) -> int:
        return len(self.groups[0].path)

    @cached_property
    def tracks(self) -> Array:
        """(groups, samples, n): each group's `outputs` along its path."""
        return np.array([group.outputs(group.path) for group in self.groups])

    @property
    def stages(self) -> Array:
        return self.tracks[..., -WIDTH:]

    @cached_property
    def tempos(self) -> Array:
        """(groups, samples): the logarithm of the seconds that each sample lasts."""
        return average(self.stages[..., TEMPO].T, TEMPO_SMOOTHING_SAMPLES).T

    @cached_property
    def postures(self) -> Array:
        """(groups, 2, width): each actor's mean code."""
        return np.array([self.pure(number)[0].mean(axis=0) for number in range(len(self.groups))])

    def borrowed(self, weights: Array) -> Array:
        """(n, groups) weights without the part that carries a couple's way to another style."""
        styles = np.array([group.style for group in self.groups])
        same_style = styles == styles[:, None]
        totals = weights @ same_style
        agreeing = np.where(weights * totals > 0, weights, 0)
        return agreeing * np.abs(totals) / np.maximum(np.abs(agreeing @ same_style), 1e-12)

    def shares(self, weights: Array) -> Array:
        """The `borrowed` weights without exaggeration."""
        shares = self.borrowed(weights).clip(0)
        return shares / shares.sum(axis=1, keepdims=True)

    def pure(self, number: int) -> tuple[Array, Array]:
        """The codes and the stage along the path of one group."""
        actors, detail = self.tracks[number, :, :-WIDTH], self.groups[number].detail
        return self._codes(actors, detail), self.stages[number]

    def mixed(self, phases: Array, weights: Array) -> tuple[Array, Array]:
        """(n, 2, width) codes and (n, WIDTH) stages. Both arguments are (n, groups)."""
        actors = np.zeros((len(weights), self.tracks.shape[2] - WIDTH))
        detail, stage = np.zeros((len(weights), 2, len(self.axes))), np.zeros((len(weights), WIDTH))
        # Exaggeration is for poses; the two must still pass within reach.
        shares, borrowed = self.shares(weights), self.borrowed(weights)
        for number in np.flatnonzero(borrowed.any(axis=0)):
            at, weight = phases[:, number], borrowed[:, number, None]
            track = interpolate(self.tracks[number], at)
            actors += weight * track[:, :-WIDTH]
            detail += weight[..., None] * interpolate(self.groups[number].detail, at)
            stage += shares[:, number, None] * track[:, -WIDTH:]
        # Of a couple's way only the posture carries over; the rest is mostly chance in one take.
        posture = np.tensordot(weights - borrowed, self.postures, 1)
        return self._codes(actors, detail) + posture, stage

    def observed(self, shared: Array, weights: Array) -> tuple[Array, Array]:
        """As `mixed`, but top-down through the layers alone, from any shared latents."""
        outputs = np.zeros((len(shared), self.tracks.shape[2]))
        for number in np.flatnonzero(weights.any(axis=0)):
            outputs += weights[:, number, None] * self.groups[number].outputs(shared)
        no_detail = np.zeros((len(shared), 2, len(self.axes)))
        return self._codes(outputs[:, :-WIDTH], no_detail), outputs[:, -WIDTH:]

    def _codes(self, actors: Array, detail: Array) -> Array:
        if self.poses is None:
            return detail @ self.axes
        poses = self.poses.predict(actors.reshape(2 * len(actors), -1)).reshape(detail.shape)
        return (poses + detail) @ self.axes


def train_duet(
    pairs: Sequence[tuple[Clip, Clip, str] | tuple[Clip, Clip, str, str]],
    progress: Progress | None = None,
    *,
    settings: DuetTrainSettings | None = None,
) -> Duet:
    """From takes of one interaction: two actors, their style, and optionally the couple's name."""
    styled = [StyledPair(*pair) for pair in pairs]
    return run(training(styled, settings or DuetTrainSettings()), progress)


def training(pairs: Sequence[StyledPair], settings: DuetTrainSettings) -> Job[Duet]:
    if not 0 < len(pairs) <= MAX_PAIRS:
        raise MotionLoomError(f"There are {len(pairs)} pairs of takes. Give 1 to {MAX_PAIRS}.")
    names = [(check_label(pair.style), pair.couple.strip()) for pair in pairs]
    published = settings.method == "published"
    done = 0.15 if settings.method in LAYERED else 0.95
    takes = yield from part(registering([pair[:2] for pair in pairs], not published), 0.0, done)
    yield done
    flat = takes.codes.reshape(-1, takes.coding.width)
    scale = float(np.sqrt(flat.var(axis=0).sum())) + 1e-6
    axes = fit_eigenspace(np.vstack([flat, -flat]), 1.0).axes[:, :POSE_COMPONENTS]
    members = {name: np.flatnonzero([pair_name == name for pair_name in names]) for name in names}
    poses = takes.codes @ axes / scale
    progress = np.arange(poses.shape[1], dtype=float)[:, None]
    groups = [
        Group(
            *name,
            len(indices),
            takes.homes[indices[0]],
            progress,
            takes.stages[indices].mean(axis=0),
            poses[indices].mean(axis=0),
        )
        for name, indices in members.items()
    ]
    pose_layer, costs = None, (0.0, 0.0)
    if settings.method in LAYERED:
        layers = Hierarchy(poses, list(members.values()), published)
        latents, costs = yield from part(layers.training(), done, 0.95)
        pose_layer = layers.pose_predictor(latents)
        groups = [
            _with_layers(group, indices, layers, latents, pose_layer, takes.stages)
            for group, indices in zip(groups, members.values(), strict=True)
        ]
    second = pairs[0].second[calibration_frames(pairs[0].second) :]
    # At the precision of a file, so that saving changes no result.
    return Duet(
        settings.method,
        unpack_coding(pack_coding(takes.coding)),
        scale * axes.T,
        pose_layer,
        tuple(groups),
        unpack_clip(pack_clip(second[: round(SECOND_ACTOR_SECONDS * second.fps)])),
        pairs[0].first.fps,
        takes.floors,
        takes.ceilings,
        costs,
    )


def _with_layers(
    group: Group,
    pairs: Array,
    layers: Hierarchy,
    latents: Latents,
    pose_layer: Predictor,
    stages: Array,
) -> Group:
    mean = group.mean_stage.mean(axis=0)
    interaction = layers.interaction_predictor(latents, pairs, stages - mean)
    group = group._replace(mean_stage=mean, interaction=interaction)
    if layers.published:  # Takes that are not in step have no mean path.
        return group._replace(
            path=latents.shared[pairs[0]],
            detail=np.zeros_like(group.detail),
            dynamics=layers.dynamics_predictor(latents, pairs),
        )
    path = latents.shared[pairs].mean(axis=0)
    actors = interaction.predict(path)[:, :-WIDTH].reshape(2 * len(path), -1)
    smoothed = pose_layer.predict(actors).reshape(group.detail.shape)
    return group._replace(path=path, detail=group.detail - smoothed)
