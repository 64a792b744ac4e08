"""Choosing how a gap is drafted: from windows, from a chain of pieces, or with no take."""

import numpy as np

from ...arrays import dot, length
from ...body.limbs import leg_length
from ...motion.root_motion import wrap_angle
from ..pose_features import TURN_LEVER
from .actions import action_at, is_replayed
from .chains import chained_draft
from .examples import Examples
from .gaps import Draft, Gap
from .meeting import at_rate_of
from .regression import window_draft
from .windows import Windows, end_costs, nearest_windows, pose_distance

LONGEST_WINDOW, SHORTEST_CHAIN = 2.2, 0.75  # Seconds.
# Lengths are shares of the leg's length.
POOR_WINDOW = 0.15  # From the gap's ends, beyond
POOR_WINDOW_RATIO = 2.0  # this many times the distance at which each end alone is matched.
CHAIN_RATIO = 3.0  # A chain, which also pays for its joins, may cost this many times as much.
STRIDE_GIVE, STANCE_GIVE = 0.25, 0.35  # Of a draft's own travel, and on top of that.
TURN_GIVE = 1.0  # Radians.
HOLD = 0.01  # Keys that differ by less are one pose, held.
FAMILIAR_POSE = 0.12


def draft_of(gap: Gap, examples: Examples, seed: int) -> Draft | None:
    """None if the takes have nothing to add."""
    if _is_better_plain(gap, examples):
        return None
    rng = np.random.default_rng([seed, gap.frames]) if seed else None
    costs = [end_costs(examples, end, side) for side, end in enumerate(gap)]
    windows = nearest_windows(examples, gap, costs) if gap.seconds <= LONGEST_WINDOW else None
    if windows is None:
        return at_rate_of(gap, chained_draft(examples, gap, rng)[0])
    draft = window_draft(examples, windows, gap, seed)
    misfit, miss = dot(windows.offsets, windows.offsets).min(), _travel_miss(gap, draft)
    is_poor = misfit > POOR_WINDOW**2 + POOR_WINDOW_RATIO**2 * np.min(costs, axis=1).sum()
    if gap.seconds >= SHORTEST_CHAIN:
        is_wrong = _strays(gap, draft) or _replays(examples, gap, windows)
        if is_wrong or is_poor or miss > 1:
            chain, cost = chained_draft(examples, gap, rng)
            is_better = is_poor and cost < CHAIN_RATIO * misfit
            if is_wrong or is_better or miss > max(1, 2 * _travel_miss(gap, chain)):
                draft = chain
    return at_rate_of(gap, draft)


def _replays(examples: Examples, gap: Gap, windows: Windows) -> bool:
    """Whether the nearest window fills the time by playing a key's action once more."""
    frames = windows.starts[0] + np.arange(windows.lengths[0] + 1)
    actions = [action_at(examples, end, side) for side, end in enumerate(gap)]
    inner = frames[: 3 * len(frames) // 4], frames[: len(frames) // 4 : -1]
    return any(a and is_replayed(examples, a, away) for a, away in zip(actions, inner, strict=True))


def _strays(gap: Gap, draft: Draft) -> bool:
    """Whether it goes another way than the keyed one, or at other times."""
    if gap.route is None:
        return False
    off = at_rate_of(gap, draft).places - gap.route
    off -= off[0]
    bend = off[:, :2] - np.linspace(0, off[-1, :2], len(off))
    size = leg_length(draft.poses.skeleton)
    return bool(length(bend).max() > STANCE_GIVE * size or np.abs(off[:, 2]).max() > TURN_GIVE)


def _travel_miss(gap: Gap, draft: Draft) -> float:
    """How far the draft's steps fall short or wide, over what longer or shorter ones make up."""
    way, wanted = draft.places[-1] - draft.places[0], gap.stop.place - gap.start.place
    give = STRIDE_GIVE * length(way[:2]) + STANCE_GIVE * leg_length(draft.poses.skeleton)
    return float(length((wanted - way)[:2]) / give)


def _is_better_plain(gap: Gap, examples: Examples) -> bool:
    """A hold; or a change on the spot that is smaller than the keys' distance from the takes."""
    size = leg_length(examples.poses.skeleton)
    turn = wrap_angle(gap.stop.place[2] - gap.start.place[2])
    way = np.hypot(gap.distance / size, TURN_LEVER * turn)
    if gap.route is not None:
        way = length(np.ptp(gap.route, axis=0) * [1 / size, 1 / size, TURN_LEVER])
    change = np.hypot(way, length((gap.stop.points - gap.start.points).ravel()))
    speed = max((length(end.motions[0].ravel()) for end in gap if end.motions), default=0.0)
    if change + speed * gap.seconds < HOLD:
        return True
    strangeness = max(pose_distance(examples, end) for end in gap)
    return bool(strangeness > max(FAMILIAR_POSE, way + speed * min(gap.seconds, 1) / 4))
