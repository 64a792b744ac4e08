"""A new take from a density flow."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array, length, unit
from ...body.ground.terrain import Ground, adapting_to_ground
from ...body.travel import STRIDE_SMOOTHING
from ...errors import MotionLoomError
from ...jobs import Job, part
from ...motion.clip import Clip
from ...motion.filters import average, interpolate, smooth
from ...motion.root_motion import compose, relative, rotate_2d
from ...playback.planning.labels import schedule
from ...playback.planning.locomotion_limits import LocomotionLimits
from ...playback.planning.mix import Weights, parse_mix, weight_table
from ...playback.planning.pace import STRETCH
from ...playback.planning.path_plan import PathPlan, plan_path
from ...playback.planning.settings import (
    LONGEST_SECONDS,
    USUAL_SECONDS,
    GenerateSettings,
    has_set_time,
)
from ...playback.transitions import inertialization_offsets
from ...playback.variety.tour import Tour
from ..bridges import CONTEXT_SECONDS, HALF_CHANGE_SECONDS, bridge, end_to_end, next_change
from ..draft import (
    Draft,
    check_labels,
    decoding,
    distances_covered,
    draft_on_path,
    with_even_stride,
)
from ..settings import FlowSettings
from .model import Flow
from .published import published_values
from .stream import Stream

LABEL_CHANGE_SECONDS = 0.25  # Smoothing of a plan's change of label.
MIN_SHARE = 0.005  # A label with less is left out of a frame.
WARM_UP_SECONDS = 0.4  # Run and left out, so that a mix finds its own poses.
DETAIL_SECONDS = 0.06  # Quicker change is taken from the stronger gait of a mix.
SHARE_EXPONENT = 6  # On a gait's share, for its strength in a mix.
LOOK_AHEAD_SECONDS = 0.3
TRAVEL_SMOOTHING_SECONDS = 0.2
TURN_TOLERANCE = 0.3  # Radians a second.
SPEED_TOLERANCE = 0.1  # Share of the usual speed.
MIN_USUAL_SPEED = 0.3  # Leg lengths a second: a slower gait has the tolerance of this speed.
SPEED_PERCENTILES = (5, 95)  # Of a gait's speeds, between which it is steered.
SLOW_GAIT_PULL, FAST_GAIT_PULL = 1.5, 0.5  # Shares of the way to the speed of their mix.
TEMPO_ROUNDS, TEMPO_TOLERANCE = 3, 0.1  # Tries at a plan's tempo; the share the stride may differ.
MIX_STEERING_GAIN = 8  # Steering is full once the weaker gaits have one part in this many.


def generating(
    model: Flow,
    settings: FlowSettings,
    path: ArrayLike | None,
    ground: Ground | None,
    weights: Weights | None = None,
) -> Job[Clip]:
    settings.check_path(path is not None)
    profile = model.profile
    shares, wanted, path_plan = _plan_shares(profile.limits, settings, path, weights)
    rng = np.random.default_rng(settings.seed)
    if settings.as_published:
        draft = yield from part(_as_published(model, shares, settings.variation, rng), 0.0, 0.7)
    elif wanted is None or profile.changes is None or (wanted == wanted[0]).all():
        job = _flowing(model, shares, path_plan, settings.variation, rng, bool(path_plan))
        draft = yield from part(job, 0.0, 0.7)
    else:
        draft = yield from part(_playing_plan(model, wanted, path_plan, settings, rng), 0.0, 0.7)
        path_plan = path_plan and with_even_stride(profile, draft, path_plan)
    if path_plan:
        draft = draft_on_path(profile, draft, path_plan)
        if frames := path_plan.pace.frames:
            times = np.linspace(0, len(draft.codes) - 1, frames)
            draft = Draft(*(interpolate(channel, times) for channel in draft))
    if wanted is not None:
        check_labels(profile, draft, wanted)
    clip = yield from part(decoding(profile, draft, settings.raw, model.free_labels), 0.7, 0.95)
    if ground is None:
        return clip
    timed = has_set_time(settings, path is not None) or any(map(np.ndim, (weights or {}).values()))
    return (yield from part(adapting_to_ground(clip, ground, timed), 0.95, 1.0))


def _plan_shares(
    limits: LocomotionLimits,
    settings: FlowSettings,
    path: ArrayLike | None,
    weights: Weights | None,
) -> tuple[Array, Array | None, PathPlan | None]:
    """Each label's share (frames, labels), the last holding on a path; each frame's label, unless
    it is a mix; and the path's plan.
    """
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
        shares = average(np.eye(len(limits.labels))[wanted], LABEL_CHANGE_SECONDS * limits.fps)
        return shares * (shares > MIN_SHARE), wanted, path_plan
    table = weight_table(weights, limits.playable, "label")
    shares = np.zeros((len(table), len(limits.labels)))
    shares[:, [limits.labels.index(name) for name in limits.playable]] = table / table.max()
    shares /= shares.sum(axis=1, keepdims=True)
    frames = max(2, round((settings.seconds or USUAL_SECONDS) * limits.fps))
    if path is None or settings.seconds:
        shares = shares[np.minimum(np.arange(frames), len(shares) - 1)]
    if path is None:
        return shares, None, None
    # For the pace, the mix counts as one gait.
    usual_shares = shares.mean(axis=0) if settings.seconds else shares[-1]
    mixed = limits._replace(
        labels=("the mix",),
        playable=("the mix",),
        speeds=usual_shares[None] @ limits.speeds,
        turning=usual_shares[None] @ limits.turning,
    )
    return shares, None, plan_path(mixed, path, timing)


class _Steering:
    """Prefers the kernels that are about to travel as is wanted."""

    def __init__(self, model: Flow, path_plan: PathPlan | None) -> None:
        limits = model.limits
        self._path_plan, self._fps = path_plan, limits.fps / model.stride
        travel = model.travel(model.values)
        self._speeds, self._travel = length(travel[:, :2]), travel.copy()
        for label, density in zip(limits.playable, model.densities, strict=True):
            slowness = limits.mean_slowness(np.array([limits.labels.index(label)]))
            seconds = TRAVEL_SMOOTHING_SECONDS + (slowness - 1) * STRIDE_SMOOTHING
            for frames in np.split(density.frames, np.flatnonzero(np.diff(density.passes)) + 1):
                self._travel[frames] = average(travel[frames], seconds * self._fps)
                if slowness > 1:  # A crawl's sway is much of its hips' way, and no progress.
                    self._speeds[frames] = length(self._travel[frames, :2])
        self._usual = np.array(
            [np.median(self._travel[rows, :2], axis=0) for rows in model.kernels]
        )
        self._speed_ranges = np.array(
            [np.percentile(self._speeds[rows], SPEED_PERCENTILES) for rows in model.kernels]
        )
        spread = SPEED_TOLERANCE * np.maximum(length(self._usual), MIN_USUAL_SPEED * limits.size)
        self._tolerances = np.c_[spread, spread, np.full(len(spread), TURN_TOLERANCE)]
        self._targets, self._gain = np.zeros((len(spread), 3)), 0.0
        self._stride = path_plan.pace.stride if path_plan else 1.0
        self._speed_factor = (
            path_plan.pace.speeds.mean() / path_plan.usual_speed if path_plan else 1.0
        )
        self.distance = 0.0

    def aim(self, shares: Array) -> None:
        """In a mix each gait leans towards the other: a brisk walk is most like a slow run."""
        usual_speeds = length(self._usual)
        gaps: Array = shares @ usual_speeds - usual_speeds
        pulls = np.where(gaps > 0, SLOW_GAIT_PULL, FAST_GAIT_PULL)
        speed = self._speed_factor * (usual_speeds + gaps * pulls)
        speed = np.clip(np.minimum(speed, 2 * usual_speeds), *self._speed_ranges.T)
        self._targets[:, :2] = unit(self._usual) * speed[:, None]
        self._gain = 1.0 if self._path_plan else min(MIX_STEERING_GAIN * (1 - shares.max()), 1.0)

    def bias(self, index: int, rows: Array) -> Array:
        if not self._gain:
            return np.zeros(len(rows))
        misses = (self._travel[rows] - self._targets[index]) / self._tolerances[index]
        return -self._gain * 2 * np.sqrt(1 + misses**2).sum(axis=1)

    def advance(self, rows: Array, weights: Array) -> None:
        speed = float(weights @ self._speeds[rows]) * self._stride
        self.distance += speed / self._fps
        if self._path_plan:
            directions = self._path_plan.route.direction_at(
                self.distance + speed * LOOK_AHEAD_SECONDS * np.arange(2)
            )
            self._targets[:, 2] = (directions[1] - directions[0]) / LOOK_AHEAD_SECONDS


def _playing_plan(
    model: Flow,
    wanted: Array,
    path_plan: PathPlan | None,
    settings: FlowSettings,
    rng: np.random.Generator,
) -> Job[Draft]:
    """With an arrival time it is as long as its steps need, and has yet to be retimed."""
    if not path_plan or not path_plan.pace.frames:
        return (yield from _chaining_beats(model, wanted, path_plan, settings.variation, rng))
    tempo = path_plan.pace.stride
    for _ in range(TEMPO_ROUNDS):
        retimed = wanted[(np.arange(max(int(len(wanted) * tempo), 2)) / tempo).astype(int)]
        job = _chaining_beats(model, retimed, path_plan, settings.variation, rng)
        draft = yield from part(job, 0.5, 0.5)
        # Stride and tempo share what the steps fall short by.
        stride = with_even_stride(model.profile, draft, path_plan).pace.stride
        if abs(stride / tempo - 1) < TEMPO_TOLERANCE:
            break
        tempo = float(np.clip(np.sqrt(stride * tempo), 1 / STRETCH, STRETCH))
        path_plan = path_plan._replace(pace=path_plan.pace._replace(stride=tempo))
    return draft


def _chaining_beats(
    model: Flow,
    wanted: Array,
    path_plan: PathPlan | None,
    variation: float,
    rng: np.random.Generator,
) -> Job[Draft]:
    """Each beat flows by itself, and a bridge leads to the next."""
    profile, fps = model.profile, model.limits.fps
    context = round(CONTEXT_SECONDS * fps)
    until_arrival = bool(path_plan and not path_plan.pace.frames)
    stride = path_plan.pace.stride if path_plan else 1.0

    def flowing_from(frame: int, label: int, distance: float) -> Job[Draft]:
        following = next_change(wanted, label, frame, fps)
        frames = max((following[0] if following else len(wanted)) - frame, 0) + context
        shares = np.eye(len(model.limits.labels))[np.full(context + frames, label)]
        arrives = until_arrival and not following
        job = _flowing(model, shares, path_plan, variation, rng, arrives, context, distance)
        ends = np.clip(np.array([frame, frame + frames - context]) / len(wanted), 0, 1)
        return part(job, *ends)

    label, now, free, distance = int(wanted[0]), 0, context, 0.0
    beat, parts = (yield from flowing_from(0, label, distance)), []
    while now < len(wanted) or (until_arrival and label != wanted[-1]):
        if not (change := next_change(wanted, label, now, fps)):
            break
        due, label = change
        due_here = min(free + due - now, len(beat.codes) - 2 * round(fps))
        covered = stride * distances_covered(profile, beat)
        reached = distance + covered[max(due_here, free)] - covered[free]
        reached += stride * HALF_CHANGE_SECONDS * model.limits.speeds[label, 1]
        following = yield from flowing_from(due, label, reached)
        joint = bridge(profile, beat, free, due_here, following, context)
        parts += [beat.at(slice(free, joint.leaves + 1)), joint.draft]
        distance += covered[joint.leaves] - covered[free]
        distance += stride * distances_covered(profile, joint.draft)[-1]
        now += joint.leaves - free + len(joint.draft.codes) - 1
        beat, free = following, joint.enters
    draft = end_to_end([*parts, beat.at(slice(free, None))])
    frames = len(wanted)
    if path_plan and until_arrival:
        covered = stride * distances_covered(profile, draft)
        frames = max(int(np.searchsorted(covered, path_plan.route.length)) + 1, 3)
    places = compose(profile.start, relative(draft.trajectory, draft.trajectory[0]))
    return draft._replace(trajectory=places).at(slice(frames))


def _flowing(
    model: Flow,
    shares: Array,
    path_plan: PathPlan | None,
    variation: float,
    rng: np.random.Generator,
    arrives: bool,
    lead: int = 0,
    distance: float = 0.0,
) -> Job[Draft]:
    """As long as `shares`, or until it `arrives` and `lead` frames more.

    It is `distance` along the path after the first `lead` frames.
    """
    limits, stride = model.limits, model.stride
    step_shares = shares[::stride, [limits.labels.index(name) for name in limits.playable]]
    step_shares = step_shares / step_shares.sum(axis=1, keepdims=True)
    present = np.flatnonzero(step_shares.any(axis=0))
    if not path_plan and len(present) == 1 and (tour := model.tours[present[0]]):
        return (yield from _touring(model, tour, shares, variation, rng))
    stream = Stream(model.densities, variation, rng)
    steering = _Steering(model, path_plan)
    steering.aim(step_shares[0])
    for _ in range(warm_up := round(WARM_UP_SECONDS * limits.fps / stride)):
        stream.step(step_shares[0], steering.bias)
    steps, done, beyond = 0, 0.0, 0
    changes = np.diff(step_shares, axis=0, prepend=step_shares[:1]).any(axis=1)
    while (beyond <= lead or steps < 3) and steps * stride < 2 * LONGEST_SECONDS * limits.fps:
        current = step_shares[min(steps, len(step_shares) - 1)]
        if steps < len(step_shares) and changes[steps]:
            steering.aim(current)
        if steps * stride <= lead:
            steering.distance = distance
        steering.advance(*stream.step(current, steering.bias))
        if path_plan and arrives:
            done = steering.distance / path_plan.route.length
            beyond += stride * (done >= 1 and steps * stride >= lead)
        else:
            done = steps * stride / len(shares)
            beyond = (lead + 1) * (done >= 1)
        steps += 1
        yield min(done, 1.0)
    frames = np.arange((steps - 1) * stride + 1 if arrives else len(shares))
    used_shares = step_shares[np.clip(np.arange(-warm_up, steps), 0, len(step_shares) - 1)]
    values = interpolate(_blend_values(model, stream, used_shares), warm_up + frames / stride)
    return _draft(model, values, shares[np.minimum(frames, len(shares) - 1)])


def _touring(
    model: Flow, tour: Tour, shares: Array, variation: float, rng: np.random.Generator
) -> Job[Draft]:
    """A dance has no other pass nearby for the guide to hand over to, so it goes by wide joins."""
    density = replace(model.densities[0], frames=tour.frames)
    pieces = tour.pieces(len(shares) // model.stride + 3, density.fps, variation, rng)
    lengths, stream = pieces.stops - pieces.starts, Stream([density], variation, rng)
    for done, (start, count) in enumerate(zip(pieces.starts, lengths, strict=True)):
        stream.follow(int(np.searchsorted(density.frames, start)), count)
        yield done / len(lengths)
    values = stream.replay(model.values, model.axes, np.ones((lengths.sum(), 1)))
    joins, entered = np.cumsum(lengths)[:-1], pieces.starts[1:]
    before = values[joins - 1] - values[np.maximum(joins - 2, 0)]
    after = model.values[entered + 1] - model.values[entered]
    jumps = values[joins] - values[joins - 1] - before
    offsets = inertialization_offsets(jumps, lengths, density.fps, after - before)
    offsets[:, model.profile.coding.width : -3] = 0  # Contacts are not blended.
    return _draft(
        model, interpolate(values + offsets, np.arange(len(shares)) / model.stride), shares
    )


def _as_published(
    model: Flow, shares: Array, variation: float, rng: np.random.Generator
) -> Job[Draft]:
    limits, stride = model.limits, model.stride
    steps = np.minimum(stride * np.arange(len(shares) // stride + 3), len(shares) - 1)
    playable = [limits.labels.index(name) for name in limits.playable]
    values = yield from published_values(model, shares[steps][:, playable], variation, rng)
    return _draft(model, interpolate(values, np.arange(len(shares)) / stride), shares)


def _draft(model: Flow, values: Array, shares: Array) -> Draft:
    trajectory = _integrate_travel(model.profile.start, model.travel(values) / model.limits.fps)
    return Draft(values[:, :-3], trajectory, shares)


def _blend_values(model: Flow, stream: Stream, shares: Array) -> Array:
    """The stronger gait of a mix gives the quick detail, the hips' bob and the contacts.

    Averaged, they would cancel: a walk's hips rise where a run's sink. And a foot that is half
    planted by each gait in turn would never be let go.
    """
    profile = model.profile
    values = stream.replay(model.values, model.axes, shares)
    if (shares.max(axis=1) < 1).any():
        ceilings = profile.ceilings[[profile.limits.labels.index(n) for n in model.labels]]
        strengths = shares**SHARE_EXPONENT * (ceilings**3 + 1e-9)
        strengths /= strengths.sum(axis=1, keepdims=True)
        residual = stream.replay(model.values, model.axes, strengths) - values
        hips, pose = profile.coding.root_shift_columns, slice(profile.coding.width)
        detail = residual - smooth(residual, DETAIL_SECONDS * model.densities[0].fps)
        detail[:, hips] = residual[:, hips]
        values[:, pose] += detail[:, pose]
        values[:, pose.stop : -3] += residual[:, pose.stop : -3]
    return values


def _integrate_travel(start: Array, travel: Array) -> Array:
    def integrate(steps: Array) -> Array:
        return np.cumsum(steps, axis=0) - (steps + steps[0]) / 2

    headings = start[2] + integrate(travel[:, 2])
    return np.c_[start[:2] + integrate(rotate_2d(travel[:, :2], headings)), headings]
