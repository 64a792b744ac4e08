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
from .hierarchy import Hierarchy
from .registration import registering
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
    """(samples, dimensions): its takes' shared latents."""
    mean_stage: Array
    detail: Array
    """(samples, 2, components): what the layers smooth away from its takes' poses."""
    interaction: Predictor
    dynamics: Predictor


@dataclass(frozen=True, eq=False)
class Duet:
    """Made by `train_duet` or `load_duet`. Only `styles` is public."""

    coding: PoseCoding
    axes: Array
    """(components, n): from the pose layer's outputs to codes."""
    poses: Predictor
    groups: tuple[Group, ...]
    second: Clip
    """A few poses of the second actor, on their own skeleton."""
    fps: float
    """Of the first take; the model's own is that of its coding."""
    floors: Array
    ceilings: Array
    costs: tuple[float, float]
    """The negative log likelihood, layer by layer and after joint training."""

    @property
    def styles(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(group.style for group in self.groups))

    @cached_property
    def tempos(self) -> Array:
        """(groups, samples): the logarithm of the seconds that each sample lasts."""
        tempos = [self.pure(number)[1][:, TEMPO] for number in range(len(self.groups))]
        return average(np.transpose(tempos), TEMPO_SMOOTHING_SAMPLES).T

    def pure(self, number: int) -> tuple[Array, Array]:
        """`observed` along the path of one group."""
        path = self.groups[number].path
        return self.observed(path, np.eye(len(self.groups))[[number] * len(path)])

    def observed(self, shared: Array, weights: Array) -> tuple[Array, Array]:
        """Top-down: (n, 2, width) codes and (n, WIDTH) stages for (n, groups) weights."""
        outputs = np.zeros((len(shared), self.groups[0].interaction.weights.shape[1]))
        detail = np.zeros((len(shared), 2, len(self.axes)))
        for group, shares in zip(self.groups, weights.T, strict=True):
            if shares.any():
                mean = np.pad(group.mean_stage, (outputs.shape[1] - WIDTH, 0))
                outputs += shares[:, None] * (group.interaction.predict(shared) + mean)
                progress = np.maximum.accumulate(group.path[:, 0])
                phases = np.interp(shared[:, 0], progress, range(len(progress)))
                detail += shares[:, None, None] * interpolate(group.detail, phases)
        actors = outputs[:, :-WIDTH].reshape(2 * len(shared), -1)
        poses = self.poses.predict(actors).reshape(detail.shape)
        return (poses + detail) @ self.axes, outputs[:, -WIDTH:]


def train_duet(
    pairs: Sequence[tuple[Clip, Clip, str] | tuple[Clip, Clip, str, str]],
    progress: Progress | None = None,
) -> Duet:
    """From takes of one interaction: two actors, their style, and optionally the couple's name."""
    return run(training([StyledPair(*pair) for pair in pairs]), progress)


def training(pairs: Sequence[StyledPair]) -> Job[Duet]:
    if not 0 < len(pairs) <= MAX_PAIRS:
        raise MotionLoomError(f"There are {len(pairs)} pairs of takes. Give 1 to {MAX_PAIRS}.")
    names = [(check_label(pair.style), pair.couple.strip()) for pair in pairs]
    takes = yield from part(registering([pair[:2] for pair in pairs]), 0.0, 0.15)
    flat = takes.codes.reshape(-1, takes.coding.width)
    scale = float(np.sqrt(flat.var(axis=0).sum())) + 1e-6
    axes = fit_eigenspace(np.vstack([flat, -flat]), 1.0).axes[:, :POSE_COMPONENTS]
    members = {name: np.flatnonzero([pair_name == name for pair_name in names]) for name in names}
    poses = takes.codes @ axes / scale
    layers = Hierarchy(poses, list(members.values()))
    latents, costs = yield from part(layers.training(), 0.15, 0.95)

    groups, pose_layer = [], layers.pose_predictor(latents)
    for number, (name, indices) in enumerate(members.items()):
        mean, path = takes.stages[indices].mean(axis=(0, 1)), latents.shared[indices].mean(axis=0)
        predictors = layers.group_predictors(latents, number, takes.stages - mean)
        actors = predictors[0].predict(path)[:, :-WIDTH].reshape(2 * len(path), -1)
        detail = poses[indices].mean(axis=0) - pose_layer.predict(actors).reshape(poses.shape[1:])
        home = takes.homes[indices[0]]
        groups.append(Group(*name, len(indices), home, path, mean, detail, *predictors))
    second = pairs[0].second[calibration_frames(pairs[0].second) :]
    # At the precision of a file, so that saving changes no result.
    return Duet(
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
