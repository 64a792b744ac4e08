"""A gap between kept frames, and what is known of the motion at its two ends."""

from collections.abc import Iterator
from dataclasses import dataclass
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from ...arrays import Array, length, runs
from ...body.body_map import body_map
from ...body.contacts import foot_points
from ...body.limbs import leg_length
from ...body.root_trajectory import root_trajectory
from ...motion.clip import Clip
from .carriers import at_origin
from .examples import LAGS, joint_points, motion_points, pose_points

LEAP_SPEED = 12.0  # Leg lengths a second. Kept frames further apart are two poses, not a motion.
# Leg lengths by which a standing pose's feet may differ in height, and a heel from a ball.
EVEN_FEET, FLAT_FEET = 0.01, 0.04
SHORTEST_LAG_SHARE = 0.7  # Of a longer lag, that the kept frames must span to describe it.


class End(NamedTuple):
    frame: int
    pose: Clip
    """Flat, at the origin."""
    place: Array
    height: float
    points: Array
    """(1, joints, 3): its `pose_points`."""
    motions: tuple[Array, ...]
    """Its `motion_points` at as many of the `LAGS` as the kept frames show."""
    rests: bool = False
    """Whether it is a single pose that stands, and so is taken to be still."""


@dataclass(frozen=True, eq=False)
class Gap:
    start: End
    stop: End
    route: Array | None = None
    """(frames, 3) with both ends: the places that the body keeps to, if the animator keyed them."""

    def __iter__(self) -> Iterator[End]:
        return iter((self.start, self.stop))

    def __getitem__(self, side: int) -> End:
        return (self.start, self.stop)[side]

    @property
    def frames(self) -> int:
        """From one end to the other."""
        return self.stop.frame - self.start.frame

    @property
    def seconds(self) -> float:
        return self.frames / self.start.pose.fps

    @property
    def span(self) -> slice:
        """With both ends."""
        return slice(self.start.frame, self.stop.frame + 1)

    @property
    def distance(self) -> float:
        return float(length(self.stop.place[:2] - self.start.place[:2]))

    @property
    def fingerprint(self) -> bytes:
        """The same for gaps that differ only in when they are."""
        values = [np.array([self.frames, self.seconds, len(self.start.motions)])]
        for end in self:
            values += [end.pose.rotations, end.pose.translations, end.place, *end.motions]
        values += [] if self.route is None else [self.route]
        return sha256(b"".join(array.tobytes() for array in values)).digest()

    def shifted(self, frames: int) -> "Gap":
        start, stop = (end._replace(frame=end.frame + frames) for end in self)
        return Gap(start, stop, self.route)


class Draft(NamedTuple):
    """A first guess at a gap, which does not meet its ends yet. It has a row for both of them."""

    poses: Clip
    """Flat, each at the origin."""
    places: Array
    contacts: Array
    perched: Array
    is_plain: bool = False
    """If so, no take had a part in it."""


def find_gaps(keys: Clip, kept: Array, levels: Array | None = None) -> tuple[list[Gap], Array]:
    """`keys` are the kept frames, flat. Also gives whether each frame flows into the next.

    With the takes' foot `levels`, it finds the poses that rest.
    """
    frames, size = np.flatnonzero(kept), leg_length(keys.skeleton)
    places = root_trajectory(keys, smoothing=0.0)
    points, heights = joint_points(keys)
    flows = np.zeros(len(kept), bool)
    flows[frames[:-1]] = (np.diff(frames) == 1) & (
        length(np.diff(points, axis=0)).mean(axis=1) * keys.fps < LEAP_SPEED * size
    )
    rows = np.cumsum(kept) - 1
    stands = np.zeros(len(keys), bool) if levels is None else _on_flat_feet(keys, levels)

    def end(frame: int, way: int) -> End:
        row, at = rows[frame], slice(rows[frame], rows[frame] + 1)
        beyond = flows[:frame][::-1] if way < 0 else flows[frame:]
        known = int(np.r_[beyond, False].argmin())
        motions: list[Array] = []
        for lag in LAGS:
            wanted = max(1, round(lag * keys.fps))
            if (reach := min(wanted, known)) >= (SHORTEST_LAG_SHARE * wanted if motions else 1):
                velocity = (points[row + way * reach] - points[at]) * way * keys.fps / reach
                motions.append(motion_points(velocity, places[at], size))
        posed = pose_points(points[at], places[at], heights[at], size)
        pose = at_origin(keys[at], places[at])
        if rests := bool(stands[row]) and not motions:
            motions = [np.zeros(posed.shape)]
        return End(frame, pose, places[row], heights[row], posed, tuple(motions), rests)

    inner = [(start, stop) for start, stop in runs(~kept) if start > 0 and stop < len(kept)]
    return [Gap(end(start - 1, -1), end(stop, 1)) for start, stop in inner], flows


def _on_flat_feet(keys: Clip, levels: Array) -> Array:
    """(frames,). In a walk, one heel or the other foot is always raised."""
    body = body_map(keys.skeleton)
    if body.legs is None or body.four_legged:
        return np.zeros(len(keys), bool)
    heights = (foot_points(keys)[..., 2] - levels)[..., :2] / leg_length(keys.skeleton)
    is_even = np.ptp(heights, axis=1).max(axis=1) < EVEN_FEET
    return is_even & (np.ptp(heights, axis=(1, 2)) < FLAT_FEET)
