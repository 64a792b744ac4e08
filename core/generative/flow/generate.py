"""A new take from a density flow."""

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array, length, unit
from ...body.terrain import Ground, adapt_to_ground
from ...errors import MotionLoomError
from ...jobs import Job, part
from ...motion.clip import Clip
from ...motion.filters import average, interpolate, smooth
from ...motion.root_motion import rotate_2d
from ...playback.planning.labels import schedule
from ...playback.planning.locomotion_limits import LocomotionLimits
from ...playback.planning.mix import Weights, parse_mix, weight_table
from ...playback.planning.path_plan import PathPlan, plan_path
from ...playback.planning.settings import LONGEST_SECONDS, USUAL_SECONDS, GenerateSettings
from ..material import Draft, decoding, placed
from ..settings import FlowSettings
from .model import Flow
from .stream import Stream

CHANGE = 0.25  # Seconds of smoothing on a plan's change of label.
SETTLING = 0.4  # Seconds that are run and left out, in which a mix finds its own poses.
DETAIL = 0.06  # Seconds.
LOOK_AHEAD = 0.3  # Seconds.
TURN_TOLERANCE = 0.3  # Radians a second.
SPEED_TOLERANCE = 0.1  # Share of the usual speed.
LEANING = (1.5, 0.5)  # How far the slower and the faster gait go towards the speed of their mix.


def generating(
    model: Flow,
    settings: FlowSettings,
    path: ArrayLike | None,
    ground: Ground | None,
    weights: Weights | None = None,
) -> Job[Clip]:
    material = model.material
    shares, path_plan = _directions(material.limits, settings, path, weights)
    draft = yield from part(_flowing(model, shares, path_plan, settings), 0.0, 0.7)
    if path_plan:
        draft = placed(material, draft, path_plan)
        if frames := path_plan.pace.frames:
            times = np.linspace(0, len(draft.codes) - 1, frames)
            draft = Draft(*(interpolate(own, times) for own in draft))
    clip = yield from part(decoding(material, draft, settings.raw), 0.7, 1.0)
    return clip if ground is None else adapt_to_ground(clip, ground)


def _directions(
    limits: LocomotionLimits,
    settings: FlowSettings,
    path: ArrayLike | None,
    weights: Weights | None,
) -> tuple[Array, PathPlan | None]:
    """(frames, labels): each label's share, the last holding on a path; and the course."""
    weights = parse_mix(settings.mix) if weights is None else weights
    if weights and settings.plan:
        raise MotionLoomError("Both a plan and a mix are given. Leave one of them empty.")
    timing = GenerateSettings(
        seconds=settings.seconds, plan=settings.plan, laps=settings.laps, stop=False
    )
    if not weights:
        path_plan = None if path is None else plan_path(limits, path, timing)
        wanted = (
            path_plan.pace.wanted if path_plan else schedule(limits, timing.plan, timing.seconds)
        )
        shares = average(np.eye(len(limits.labels))[wanted], CHANGE * limits.fps)
        return shares * (shares > 0.005), path_plan
    own = weight_table(weights, limits.playable, "label")
    shares = np.zeros((len(own), len(limits.labels)))
    shares[:, [limits.labels.index(name) for name in limits.playable]] = own / own.max()
    shares /= shares.sum(axis=1, keepdims=True)
    frames = max(2, round((settings.seconds or USUAL_SECONDS) * limits.fps))
    if path is None or settings.seconds:
        shares = shares[np.minimum(np.arange(frames), len(shares) - 1)]
    if path is None:
        return shares, None
    # For the pace, the mix counts as one gait.
    usual = shares.mean(axis=0) if settings.seconds else shares[-1]
    mixed = limits._replace(
        labels=("the mix",),
        playable=("the mix",),
        speeds=usual[None] @ limits.speeds,
        turning=usual[None] @ limits.turning,
    )
    return shares, plan_path(mixed, path, timing)


class _Steering:
    """Prefers the kernels that are about to travel as is wanted."""

    def __init__(self, model: Flow, path_plan: PathPlan | None) -> None:
        limits = model.limits
        self._path_plan, self._fps = path_plan, limits.fps / model.stride
        travel = model.travel(model.values)
        self._speeds, self._ahead = length(travel[:, :2]), travel.copy()
        for own in model.densities:
            for frames in np.split(own.frames, np.flatnonzero(np.diff(own.passes)) + 1):
                self._ahead[frames] = average(travel[frames], 0.2 * self._fps)
        self._usual = np.array([np.median(self._ahead[own, :2], axis=0) for own in model.kernels])
        self._limits = np.array(
            [np.percentile(self._speeds[own], [5, 95]) for own in model.kernels]
        )
        spread = SPEED_TOLERANCE * np.maximum(length(self._usual), 0.3 * limits.size)
        self._tolerances = np.c_[spread, spread, np.full(len(spread), TURN_TOLERANCE)]
        self._wanted, self._attention = np.zeros((len(spread), 3)), 0.0
        self._stride = path_plan.pace.stride if path_plan else 1.0
        self._haste = path_plan.pace.speeds.mean() / path_plan.usual_speed if path_plan else 1.0
        self.come = 0.0

    def aim(self, shares: Array) -> None:
        """In a mix each gait leans towards the other: a brisk walk is most like a slow run."""
        own = length(self._usual)
        gaps: Array = shares @ own - own
        speed = self._haste * (own + gaps * np.where(gaps > 0, *LEANING))
        self._wanted[:, :2] = (
            unit(self._usual) * np.clip(np.minimum(speed, 2 * own), *self._limits.T)[:, None]
        )
        self._attention = 1.0 if self._path_plan else min(8 * (1 - shares.max()), 1.0)

    def bias(self, index: int, rows: Array) -> Array:
        if not self._attention:
            return np.zeros(len(rows))
        misses = (self._ahead[rows] - self._wanted[index]) / self._tolerances[index]
        return -self._attention * 2 * np.sqrt(1 + misses**2).sum(axis=1)

    def advance(self, rows: Array, weights: Array) -> None:
        speed = float(weights @ self._speeds[rows]) * self._stride
        self.come += speed / self._fps
        if self._path_plan:
            directions = self._path_plan.route.direction_at(
                self.come + speed * LOOK_AHEAD * np.arange(2)
            )
            self._wanted[:, 2] = (directions[1] - directions[0]) / LOOK_AHEAD


def _flowing(
    model: Flow, shares: Array, path_plan: PathPlan | None, settings: FlowSettings
) -> Job[Draft]:
    limits, stride = model.limits, model.stride
    stream = Stream(model.densities, settings.variation, np.random.default_rng(settings.seed))
    steering = _Steering(model, path_plan)
    own = shares[::stride, [limits.labels.index(name) for name in limits.playable]]
    own = own / own.sum(axis=1, keepdims=True)
    steering.aim(own[0])
    for _ in range(lead := round(SETTLING * limits.fps / stride)):
        stream.step(own[0], steering.bias)
    steps, done, changes = 0, 0.0, np.diff(own, axis=0, prepend=own[:1]).any(axis=1)
    while (done < 1 or steps < 3) and steps * stride < 2 * LONGEST_SECONDS * limits.fps:
        now = own[min(steps, len(own) - 1)]
        if steps < len(own) and changes[steps]:
            steering.aim(now)
        steering.advance(*stream.step(now, steering.bias))
        done = steering.come / path_plan.route.length if path_plan else steps * stride / len(shares)
        steps += 1
        yield min(done, 1.0)
    frames = np.arange((steps - 1) * stride + 1 if path_plan else len(shares))
    used = own[np.clip(np.arange(-lead, steps), 0, len(own) - 1)]
    values = interpolate(_replayed(model, stream, used), lead + frames / stride)
    trajectory = _track(model.material.start, model.travel(values) / limits.fps)
    return Draft(values[:, :-3], trajectory, shares[np.minimum(frames, len(shares) - 1)])


def _replayed(model: Flow, stream: Stream, shares: Array) -> Array:
    """The stronger gait of a mix gives the quick detail, the hips' bob and the contacts.

    Averaged, they would cancel: a walk's hips rise where a run's sink. And a foot that is half
    planted by each gait in turn would never be let go.
    """
    material = model.material
    values = stream.replay(model.values, model.axes, shares)
    if (shares.max(axis=1) < 1).any():
        lively = material.ceilings[[material.limits.labels.index(n) for n in model.labels]]
        strengths = shares**6 * (lively**3 + 1e-9)
        strengths /= strengths.sum(axis=1, keepdims=True)
        lost = stream.replay(model.values, model.axes, strengths) - values
        hips, pose = material.coding.root_shift_columns, slice(material.coding.width)
        detail = lost - smooth(lost, DETAIL * model.densities[0].fps)
        detail[:, hips] = lost[:, hips]
        values[:, pose] += detail[:, pose]
        values[:, pose.stop : -3] += lost[:, pose.stop : -3]
    return values


def _track(start: Array, travel: Array) -> Array:
    def summed(steps: Array) -> Array:
        return np.cumsum(steps, axis=0) - (steps + steps[0]) / 2

    headings = start[2] + summed(travel[:, 2])
    return np.c_[start[:2] + summed(rotate_2d(travel[:, :2], headings)), headings]
