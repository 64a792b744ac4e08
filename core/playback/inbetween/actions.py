"""Keys that are a moment of an action on the spot, such as a kick, which is played only once."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, length
from ...body.limbs import leg_length
from .examples import Examples
from .gaps import End, Gap
from .own_steps import lowest_heights
from .windows import end_costs, pose_distance

# Lengths are shares of the leg's length.
LONGEST_SECONDS = 1.5  # From the key to the calm before or after it.
CALM_SPEED, CALM_SHARE = 0.7, 0.3  # Of the joints: a second, or of the action's highest.
FURTHEST = 1.0  # That the body travels meanwhile.
LEAST_CHANGE = 0.15  # From the calm pose to the key's.
SAME_HEIGHT = 0.25  # Of a jump's.
LIKE_KEY, SAME_MOMENT = 0.45, 0.3  # Of that change: to be the key's action, and its pose again.


class Action(NamedTuple):
    """The part of it that lies in the gap."""

    key: int
    calm: int
    """Frames of the examples."""

    @property
    def frames(self) -> int:
        return abs(self.calm - self.key)

    def nearness(self, examples: Examples, features: Array) -> Array:
        """For each pose: 1 if it is the key's, and 0 if it is as unlike it as the calm one."""
        key, calm = examples.pose_features[[self.key, self.calm]]
        return (1 - length(features - key) / length(calm - key)).clip(0)


def action_at(examples: Examples, end: End, side: int) -> Action | None:
    """`side` is 0 at a gap's start. None for a pose that can last, or one of a gait or a dance."""
    if end.rests:
        return None
    costs, way = end_costs(examples, end, side), 1 - 2 * side
    reach = np.arange(round(LONGEST_SECONDS * examples.fps))
    # Of the repeats of a cycle, one that the take's end does not cut short.
    for key in np.flatnonzero(costs <= costs.min() + 1e-4)[:4].tolist():
        frames = (key + way * reach).clip(0, len(examples) - 1)
        frames = frames[examples.frames_left[frames] == examples.frames_left[key] - way * reach]
        speeds = length(examples.velocities(frames))
        is_down = examples.contacts[frames].max(axis=2).min(axis=1) > 0.5
        changes = length(examples.pose_features[frames] - examples.pose_features[key])
        is_calm = is_down & (
            speeds < np.maximum(CALM_SPEED, CALM_SHARE * np.maximum.accumulate(speeds))
        )
        if is_calm[0]:
            return None
        if len(calm := frames[is_calm & (changes > LEAST_CHANGE)]):
            travel = length((examples.trajectory[calm[0]] - examples.trajectory[key])[:2])
            stays = travel < FURTHEST * leg_length(examples.poses.skeleton)
            change = length(examples.pose_features[calm[0]] - examples.pose_features[key])
            is_it = pose_distance(examples, end) < LIKE_KEY * change
            return Action(key, int(calm[0])) if stays and is_it else None
    return None


def is_jump_of_takes(examples: Examples, gap: Gap, side: int) -> bool:
    """Whether the key on `side` is a moment of an action that rises as high as it lies."""
    if (action := action_at(examples, gap[side], side)) is None:
        return False
    lows = lowest_heights(examples.poses[np.array(action)])
    keyed = [lowest_heights(gap[end].pose)[0] for end in (side, 1 - side)]
    return bool(abs(np.diff(keyed) - np.diff(lows)) < SAME_HEIGHT * np.ptp(lows))


def is_replayed(examples: Examples, action: Action, frames: Array) -> bool:
    """Whether `frames`, which lead away from the key, come back to it."""
    nearness = action.nearness(examples, examples.pose_features[frames])
    has_left = np.minimum.accumulate(nearness) < SAME_MOMENT
    return bool((nearness[has_left] > 1 - SAME_MOMENT).any())
