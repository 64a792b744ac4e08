"""A long gap, from short pieces of the takes that follow a route and join well.

A frame search picks a piece for each hop of the route. The two keys, held still, are pieces too, so
a body can wait even if no take stands.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Array, dot, length, ranges
from ...body.limbs import leg_length
from ...motion.clip import concatenate
from ...motion.filters import average, interpolate_linear, smooth
from ...motion.offsets import pose_offsets, with_offsets
from ...motion.root_motion import compose, relative, rotate_2d
from ..pose_features import TURN_LEVER
from ..transitions import inertialization_offsets
from .actions import Action, action_at
from .examples import Examples
from .gaps import Draft, Gap
from .own_steps import with_feet_down
from .routes import MOVING_SPEED, routes
from .windows import MOTION_SECONDS, end_costs, least

HOP_SECONDS = 0.25
TEMPOS = (1.0, 0.85, 1.18)  # At which the takes may be played, on a route that never rests.
KEYED_TEMPOS = (*TEMPOS, 0.7, 1.4)
PACE_PERCENTILES = (15, 50, 85, 98)
# Costs are squares of leg lengths.
JOIN_COST = 0.04**2
HOLD_COST = 0.025**2  # Of each hop for which a key is held still.
TEMPO_COST = 0.15**2  # Of each hop, times the square of the tempo's logarithm.
LIKENESS_WEIGHT = 0.15**2  # Of each hop's distance from the nearer key's pose.
REPLAY_COST = 0.2**2  # Of each hop that shows a key's action once more.
STRIDE_WEIGHT = 0.4  # On a keyed route, of a difference in pace,
SHORTEST_STRIDE = 0.55  # from this share of the slowest one on.
END_WEIGHT = 2.0
SEED_COST = 0.03**2  # The most by which a seed favours one stretch of the takes over another.
POOL, GLANCE = 6000, 1000  # Most frames that pieces may start at; and that routes are ranked by.
CANDIDATES = 150  # For each hop: so many fresh pieces, and so many that go on from the last hop's.
SEARCHED_ROUTES = 3
LIKELY_ENDS = 8  # Examples from which an end's velocity is taken.
STEERING_SECONDS, CONTACT_SMOOTHING, LANDING_SECONDS = 0.4, 0.02, 0.15


class _Pieces(NamedTuple):
    """A row for each frame of the takes, and then one for each key, held."""

    hop: int
    moves: Array
    """Where a hop from that frame leads, as a feature."""
    costs: Array
    """Of playing it on any hop; infinite if its take ends too soon."""
    ends: Array
    """(2, rows): of beginning and of ending the gap on that frame."""
    replays: Array
    """The cost of showing the action of a key,"""
    action_hops: list[int]
    """other than in so many hops beside each key."""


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
    actions = [action_at(examples, end, side) for side, end in enumerate(gap)]
    pieces = _pieces(examples, gap, actions, rng)
    usable = np.flatnonzero(np.isfinite(pieces.costs[:count]))
    pool, glance = (
        np.r_[usable[:: 1 + len(usable) // most], count, count + 1] for most in (POOL, GLANCE)
    )
    travelling = examples.speeds[examples.speeds > MOVING_SPEED * size]
    paces = np.percentile(travelling, PACE_PERCENTILES) if len(travelling) else np.empty(0)
    paces = paces[np.diff(np.log(paces), prepend=-np.inf) > 0.1]

    if gap.route is None:
        velocities = _end_velocities(examples, gap, pieces)
        groups = [list(routes(gap, velocities, paces, size))]
        groups += [list(_routes_with_actions(examples, gap, actions, velocities, paces))]
    else:
        groups = [[(gap.route, True)]]
    tempos = TEMPOS if gap.route is None else KEYED_TEMPOS
    slowest = paces[0] * HOP_SECONDS / size if len(paces) and gap.route is not None else None
    pieces = pieces._replace(moves=_with_any_stride(pieces.moves, slowest))
    unhurried, searched = gap.seconds * examples.fps / pieces.hop, []
    for group in groups:
        plans = []
        for route, never_rests in group:
            for hops in {max(2, round(unhurried * t)) for t in (tempos if never_rests else [1])}:
                places = interpolate_linear(route, np.linspace(0, len(route) - 1, hops + 1))
                wanted = _with_any_stride(_move_features(places[:-1], places[1:], size), slowest)
                hurry = hops * TEMPO_COST * np.log(hops / unhurried) ** 2
                # Tempos that are far apart are compared by the time, and not by the hop.
                weight = 1.0 if gap.route is None else unhurried / hops
                rough = _hop_costs(pieces, glance, wanted).min(axis=1).sum()
                plans.append((weight * (rough + hurry), weight, hurry, wanted, route))
        plans.sort(key=lambda plan: plan[0])
        for _, weight, hurry, wanted, route in plans[:SEARCHED_ROUTES]:
            chain = _search(examples, pieces, pool, wanted)
            searched.append((weight * (chain.cost + hurry), chain, route))
    cost, chain, route = min(searched, key=lambda result: result[0])
    return _played(examples, gap, chain, pieces.hop, route), cost


def _routes_with_actions(
    examples: Examples, gap: Gap, actions: list[Action | None], velocities: Array, paces: Array
) -> Iterator[tuple[Array, bool]]:
    """Those that leave or reach a key as the take of its action does, with a spin if it has one."""
    if not any(actions):
        return
    fps, ways, ends = gap.start.pose.fps, [], []
    for end, action, inward in zip(gap, actions, (1, -1), strict=True):
        key, calm = action or (0, 0)
        times = np.linspace(key, calm, round(abs(calm - key) * fps / examples.fps) + 1)
        own = relative(interpolate_linear(examples.trajectory, times), examples.trajectory[key])
        ways.append(compose(end.place, own))
        ends.append(end._replace(frame=end.frame + inward * (len(own) - 1), place=ways[-1][-1]))
    if (inner := Gap(ends[0], ends[1])).frames < 2:
        return
    velocities = velocities * [[action is None] for action in actions]
    for route, _ in routes(inner, velocities, paces, leg_length(examples.poses.skeleton)):
        between = interpolate_linear(route, np.linspace(0, len(route) - 1, inner.frames + 1))
        places = np.vstack([ways[0][:-1], between, ways[1][-2::-1]])
        yield np.c_[places[:, :2], np.unwrap(places[:, 2])], False


def _with_any_stride(moves: Array, slowest: float | None) -> Array:
    """On a keyed route a gait with shorter or longer steps is nearer than standing is.

    `slowest` is the length of a hop at the takes' slowest pace.
    """
    if slowest is None:
        return moves
    ways = length(moves[:, :2])[:, None] + 1e-9
    felt = STRIDE_WEIGHT * ways + (1 - STRIDE_WEIGHT) * np.minimum(ways / SHORTEST_STRIDE, slowest)
    return np.c_[moves[:, :2] * felt / ways, moves[:, 2]].astype(np.float32)


def _move_features(start: Array, stop: Array, size: float) -> Array:
    return (relative(stop, start) * [1 / size, 1 / size, TURN_LEVER]).astype(np.float32)


def _pieces(
    examples: Examples, gap: Gap, actions: list[Action | None], rng: np.random.Generator | None
) -> _Pieces:
    hop, count = max(2, round(HOP_SECONDS * examples.fps)), len(examples)
    later = np.arange(count) + np.minimum(hop, examples.frames_left)
    size = leg_length(examples.poses.skeleton)
    moves = _move_features(examples.trajectory, examples.trajectory[later], size)
    ends = np.array([end_costs(examples, end, side) for side, end in enumerate(gap)])
    likeness = [end_costs(examples, end._replace(motions=()), 0) for end in gap]
    features, replays = examples.pose_features, np.zeros(count + 2)
    for side, action in enumerate(actions):
        if action:  # What lasts is the pose that the action starts from, or ends in.
            likeness[side] = np.minimum(
                likeness[side], length(features - features[action.calm]) ** 2
            )
            nearness = action.nearness(examples, features)
            replays[:count] += REPLAY_COST * np.maximum(nearness, nearness[later])
            replays[count + side] += REPLAY_COST
    costs = np.where(examples.frames_left >= hop, LIKENESS_WEIGHT * np.minimum(*likeness), np.inf)
    if rng is not None:
        costs += SEED_COST * rng.random(1 + count // (4 * hop)).repeat(4 * hop)[:count]
    # Holding a key costs as much as it is unlike any moment at which the takes are still.
    speeds = [
        end.motions[0].ravel() if end.motions else examples.velocities(least(costs_of, 1))[0]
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
        replays,
        [1 + action.frames // hop if action else 0 for action in actions],
    )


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
        speeds = examples.velocities(frames) * (rows < count)[:, None]
        return np.hstack([examples.pose_features[frames], MOTION_SECONDS[0] * speeds])

    arriving = least(pieces.ends[1, :count], CANDIDATES)
    rows = np.unique(np.r_[least(pieces.ends[0, :count], CANDIDATES), held])
    totals = pieces.ends[0, rows] + _hop_costs(pieces, rows, wanted[:1])[0]
    steps = [(rows, rows)]
    for hop in range(1, len(wanted)):
        best = least(totals, CANDIDATES)
        best = best[np.isfinite(totals[best])]
        fresh = [pool[least(fits[hop], CANDIDATES)], held, after(rows[best])]
        if (left := len(wanted) - hop) <= max(
            3, pieces.action_hops[1]
        ):  # Those that lead on to the last key.
            fresh.append(after(arriving, -left))
        following, ended = np.unique(np.concatenate(fresh)), after(rows[best])
        leaving, entering = features(ended), features(following)
        joins = dot(leaving, leaving)[:, None] - 2 * leaving @ entering.T + dot(entering, entering)
        joins = np.where(ended[:, None] == following, 0, joins + JOIN_COST) + totals[best, None]
        totals = joins.min(axis=0) + _hop_costs(pieces, following, wanted[hop : hop + 1])[0]
        if hop >= pieces.action_hops[0] and left > pieces.action_hops[1]:
            totals += pieces.replays[following]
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
    # A body does not wait with a foot in the air.
    waiting = [with_feet_down(end.pose) if is_held.any() else end.pose for end in gap]
    source = concatenate([examples.poses[used[:-2]], *waiting])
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
    if gap.route is not None:
        places[:, :2] = _with_strides_of(places, route, examples.fps)
    contacts = np.where(moves[..., None], examples.contacts[frames], 1.0)
    for join in at:  # A foot that a join finds in the air takes a moment to come down.
        in_air = contacts[join - 1].max(axis=1) < 0.5
        contacts[
            join : min(join + round(LANDING_SECONDS * examples.fps), len(rows) - 1), in_air
        ] = 0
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


def _with_strides_of(places: Array, route: Array, fps: float) -> Array:
    """(frames, 2): the way of `places`, with its steps as long as `route` needs them."""
    route = interpolate_linear(route, np.linspace(0, len(route) - 1, len(places)))
    steps, wanted = np.diff(places[:, :2], axis=0), np.diff(route[:, :2], axis=0)
    usual = average(length(steps), STEERING_SECONDS * fps)
    shares = average(length(wanted), STEERING_SECONDS * fps) / (usual + 1e-9)
    return places[0, :2] + np.vstack(
        [np.zeros(2), np.cumsum(steps * shares.clip(0, 1)[:, None], 0)]
    )
