"""A long gap, from short pieces of the takes that follow a route and join well.

A frame search picks a piece for each hop of the route. The two keys, held still, are pieces too, so
a body can wait even if no take stands.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, dot, ranges
from ...body.limbs import leg_length
from ...motion.clip import concatenate
from ...motion.filters import average, interpolate_linear, smooth
from ...motion.offsets import pose_offsets, with_offsets
from ...motion.root_motion import relative, rotate_2d
from ..pose_features import TURN_LEVER
from ..transitions import inertialization_offsets
from .examples import Examples
from .gaps import Draft, Gap
from .routes import MOVING_SPEED, routes
from .windows import MOTION_SECONDS, end_costs, least

HOP_SECONDS = 0.25
TEMPOS = (1.0, 0.85, 1.18)  # At which the takes may be played, on a route that never rests.
PACE_PERCENTILES = (15, 50, 85, 98)
# Costs are squares of leg lengths.
JOIN_COST = 0.04**2
HOLD_COST = 0.025**2  # Of each hop for which a key is held still.
TEMPO_COST = 0.15**2  # Of each hop, times the square of the tempo's logarithm.
LIKENESS_WEIGHT = 0.15**2  # Of each hop's distance from the nearer key's pose.
END_WEIGHT = 2.0
SEED_COST = 0.03**2  # The most by which a seed favours one stretch of the takes over another.
POOL, GLANCE = 6000, 1000  # Most frames that pieces may start at; and that routes are ranked by.
CANDIDATES = 150  # For each hop: so many fresh pieces, and so many that go on from the last hop's.
SEARCHED_ROUTES = 3
LIKELY_ENDS = 8  # Examples from which an end's velocity is taken.
STEERING_SECONDS, CONTACT_SMOOTHING = 0.4, 0.02


class _Pieces(NamedTuple):
    """A row for each frame of the takes, and then one for each key, held."""

    hop: int
    moves: Array
    """Where a hop from that frame leads, as a feature."""
    costs: Array
    """Of playing it on any hop; infinite if its take ends too soon."""
    ends: Array
    """(2, rows): of beginning and of ending the gap on that frame."""


class Chain(NamedTuple):
    cost: float
    starts: Array
    """The row at which each hop begins."""
    last_length: int
    """Frames of the last hop, which ends where it is most like the key."""


def chained_draft(
    examples: Examples, gap: Gap, rng: np.random.Generator | None
) -> tuple[Draft, float]:
    """With its cost, in squares of leg lengths."""
    size, count = leg_length(examples.poses.skeleton), len(examples)
    pieces = _pieces(examples, gap, rng)
    usable = np.flatnonzero(np.isfinite(pieces.costs[:count]))
    pool, glance = (
        np.r_[usable[:: 1 + len(usable) // most], count, count + 1] for most in (POOL, GLANCE)
    )
    travelling = examples.speeds[examples.speeds > MOVING_SPEED * size]
    paces = np.percentile(travelling, PACE_PERCENTILES) if len(travelling) else np.empty(0)
    paces = paces[np.diff(np.log(paces), prepend=-np.inf) > 0.1]

    plans = []
    for route, never_rests in routes(gap, _end_velocities(examples, gap, pieces), paces, size):
        unhurried = gap.seconds * examples.fps / pieces.hop
        for hops in {max(2, round(unhurried * t)) for t in TEMPOS[: 1 + 2 * never_rests]}:
            places = interpolate_linear(route, np.linspace(0, len(route) - 1, hops + 1))
            wanted = _move_features(places[:-1], places[1:], size)
            hurry = hops * TEMPO_COST * np.log(hops / unhurried) ** 2
            rough = _hop_costs(pieces, glance, wanted).min(axis=1).sum()
            plans.append((rough + hurry, hurry, wanted, route))
    plans.sort(key=lambda plan: plan[0])
    searched = []
    for _, hurry, wanted, route in plans[:SEARCHED_ROUTES]:
        chain = _search(examples, pieces, pool, wanted)
        searched.append((chain.cost + hurry, chain, route))
    cost, chain, route = min(searched, key=lambda result: result[0])
    return _played(examples, gap, chain, pieces.hop, route), cost


def _move_features(start: Array, stop: Array, size: float) -> Array:
    return (relative(stop, start) * [1 / size, 1 / size, TURN_LEVER]).astype(np.float32)


def _pieces(examples: Examples, gap: Gap, rng: np.random.Generator | None) -> _Pieces:
    hop, count = max(2, round(HOP_SECONDS * examples.fps)), len(examples)
    later = np.arange(count) + np.minimum(hop, examples.frames_left)
    size = leg_length(examples.poses.skeleton)
    moves = _move_features(examples.trajectory, examples.trajectory[later], size)
    ends = np.array([end_costs(examples, end, side) for side, end in enumerate(gap)])
    likeness = [end_costs(examples, end._replace(motions=()), 0) for end in gap]
    costs = np.where(examples.frames_left >= hop, LIKENESS_WEIGHT * np.minimum(*likeness), np.inf)
    if rng is not None:
        costs += SEED_COST * rng.random(1 + count // (4 * hop)).repeat(4 * hop)[:count]
    # Holding a key costs as much as it is unlike any moment at which the takes are still.
    speeds = [
        end.motions[0].ravel() if end.motions else _velocities(examples, least(costs_of, 1))[0]
        for end, costs_of in zip(gap, ends, strict=True)
    ]
    stalls = MOTION_SECONDS[0] ** 2 * np.array([speed @ speed for speed in speeds])
    apart = float(((gap.start.points - gap.stop.points) ** 2).sum())
    held_ends = stalls + apart * (1 - np.eye(2))
    return _Pieces(
        hop,
        np.vstack([moves, np.zeros((2, 3), np.float32)]),
        np.r_[costs, HOLD_COST + stalls].astype(np.float32),
        END_WEIGHT * np.hstack([ends, held_ends]),
    )


def _velocities(examples: Examples, frames: Array) -> Array:
    projection = examples.projections[1]
    return examples.motion_features[1, 0, frames] + projection.mean @ projection.axes


def _end_velocities(examples: Examples, gap: Gap, pieces: _Pieces) -> Array:
    size, velocities = leg_length(examples.poses.skeleton), []
    for end, costs in zip(gap, pieces.ends[:, : len(examples)], strict=True):
        if end.motions:
            velocity = end.motions[-1][0, :, :2].mean(axis=0) * np.sqrt(end.points.shape[1])
        else:
            velocity = np.median(pieces.moves[least(costs, LIKELY_ENDS), :2], axis=0) / HOP_SECONDS
        velocities.append(rotate_2d(velocity * size, end.place[2]))
    return np.array(velocities)


def _hop_costs(pieces: _Pieces, rows: Array, wanted: Array) -> Array:
    """(hops, rows)"""
    moves = pieces.moves[rows]
    return (
        (pieces.costs[rows] + dot(moves, moves))
        - 2 * wanted @ moves.T
        + dot(wanted, wanted)[:, None]
    )


def _search(examples: Examples, pieces: _Pieces, pool: Array, wanted: Array) -> Chain:
    """The cheapest row for each hop, by the Viterbi algorithm over each hop's likeliest rows."""
    count, fits = len(examples), _hop_costs(pieces, pool, wanted)
    held = np.array([count, count + 1])
    likest = [least(costs[:count], 1) for costs in pieces.ends]

    def after(rows: Array, hops: int = 1) -> Array:
        return np.where(rows < count, (rows + hops * pieces.hop).clip(0, count - 1), rows)

    def features(rows: Array) -> Array:
        frames = np.r_[np.arange(count), *likest][rows]
        speeds = _velocities(examples, frames) * (rows < count)[:, None]
        return np.hstack([examples.pose_features[frames], MOTION_SECONDS[0] * speeds])

    arriving = least(pieces.ends[1, :count], CANDIDATES)
    rows = np.unique(np.r_[least(pieces.ends[0, :count], CANDIDATES), held])
    totals = pieces.ends[0, rows] + _hop_costs(pieces, rows, wanted[:1])[0]
    steps = [(rows, rows)]
    for hop in range(1, len(wanted)):
        best = least(totals, CANDIDATES)
        best = best[np.isfinite(totals[best])]
        fresh = [pool[least(fits[hop], CANDIDATES)], held, after(rows[best])]
        if (left := len(wanted) - hop) <= 3:  # Those that lead on to the last key.
            fresh.append(after(arriving, -left))
        following, ended = np.unique(np.concatenate(fresh)), after(rows[best])
        leaving, entering = features(ended), features(following)
        joins = dot(leaving, leaving)[:, None] - 2 * leaving @ entering.T + dot(entering, entering)
        joins = np.where(ended[:, None] == following, 0, joins + JOIN_COST) + totals[best, None]
        totals = joins.min(axis=0) + _hop_costs(pieces, following, wanted[hop : hop + 1])[0]
        steps.append((following, best[joins.argmin(axis=0)]))
        rows = following
    lengths, endings = _endings(examples, pieces, rows, len(wanted))
    totals = totals + endings
    chosen, starts = int(totals.argmin()), []
    last_length = int(lengths[chosen])
    for rows, before in reversed(steps):
        starts.append(rows[chosen])
        chosen = before[chosen]
    return Chain(float(totals.min()), np.array(starts[::-1]), last_length)


def _endings(examples: Examples, pieces: _Pieces, rows: Array, hops: int) -> tuple[Array, Array]:
    """For a last hop from each of `rows`, its best length and the cost of ending there."""
    count, lengths = len(examples), np.arange(pieces.hop // 2 + 1, 3 * pieces.hop // 2 + 1)
    is_held, frames = rows[:, None] >= count, rows.clip(0, count - 1)[:, None]
    costs = pieces.ends[1, np.where(is_held, rows[:, None], (frames + lengths).clip(0, count - 1))]
    # What it takes too long and goes too far is shared among all hops.
    moves = pieces.moves[rows]
    costs = costs + np.outer(TEMPO_COST + dot(moves, moves), (lengths / pieces.hop - 1) ** 2 / hops)
    costs[~is_held & (examples.frames_left[frames] < lengths)] = np.inf
    return lengths[costs.argmin(axis=1)], costs.min(axis=1)


def _played(examples: Examples, gap: Gap, chain: Chain, hop: int, route: Array) -> Draft:
    count, starts = len(examples), chain.starts
    is_held, lengths = starts >= count, np.r_[np.full(len(starts) - 1, hop), chain.last_length + 1]
    rows = np.where(is_held.repeat(lengths), starts.repeat(lengths), ranges(starts, lengths))
    stops = np.where(is_held, starts, starts + hop)
    joins = np.flatnonzero(stops[:-1] != starts[1:])
    sides = np.array([stops[joins], starts[joins + 1]])
    # One frame into the piece that each side belongs to shows its velocity.
    beside = sides + np.array([[-1], [1]]) * (sides < count)
    used, index = np.unique(
        np.r_[rows, sides.ravel(), beside.ravel(), 0, count, count + 1], return_inverse=True
    )
    source = concatenate([examples.poses[used[:-2]], gap.start.pose, gap.stop.pose])
    poses = source[index[: len(rows)]]
    pieces = np.diff(np.r_[0, (joins + 1) * hop, len(rows)])
    if len(joins):
        left, entered, before, following = (
            source[np.searchsorted(used, at)] for at in (*sides, *beside)
        )
        velocity_jumps = pose_offsets(following, entered) - pose_offsets(left, before)
        offsets = inertialization_offsets(
            pose_offsets(entered, left), pieces, examples.fps, velocity_jumps
        )
        poses = with_offsets(poses, offsets)

    frames, moves = rows.clip(0, count - 2), (rows < count)[:, None]
    steps = relative(examples.trajectory[frames + 1], examples.trajectory[frames]) * moves
    steps[-1] = steps[-2]
    at = np.cumsum(pieces)[:-1]
    steps += inertialization_offsets(steps[at] - steps[at - 1], pieces, examples.fps)
    places = _steered(
        steps[:-1],
        interpolate_linear(route, np.linspace(0, len(route) - 1, len(rows))),
        examples.fps,
    )
    contacts = np.where(moves[..., None], examples.contacts[frames], 1.0)
    width = CONTACT_SMOOTHING * examples.fps
    return Draft(
        poses, places, smooth(contacts, width).clip(0, 1), examples.perched[frames] * moves
    )


def _steered(steps: Array, route: Array, fps: float) -> Array:
    """The places that `steps` lead to, turned so that they keep to the headings of `route`."""
    headings = route[0, 2] + np.r_[0, np.cumsum(steps[:, 2])]
    headings += average(route[:, 2] - headings, STEERING_SECONDS * fps)
    ways = np.cumsum(rotate_2d(steps[:, :2], headings[:-1]), axis=0)
    return np.c_[route[0, :2] + np.vstack([np.zeros(2), ways]), headings]
