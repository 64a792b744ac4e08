"""Pieces of capture laid end to end, each going on from where the last one ends."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, ranges
from ..body.root_trajectory import move_root
from ..motion.clip import Clip
from ..motion.root_motion import compose, relative, transform_between, wrap_angle
from .transitions import inertialization_offsets, pose_offsets, with_offsets

VELOCITY_RATE = 40  # The velocity at a join is taken over one frame of this rate to each side.
LARGEST_STANCE_TURN = 0.25  # Radians that a join may turn the body to keep its feet in place.


class Pieces(NamedTuple):
    """Frames `starts[i]` up to, not including, `stops[i]` of one source clip, in playing order.

    Frame `stops[i]` is the pose that `starts[i + 1]` stands in for, so it must exist.
    """

    starts: Array
    stops: Array

    @property
    def frames(self) -> Array:
        """The source frame of each frame of the result."""
        return ranges(self.starts, self.stops - self.starts)

    def merged(self) -> "Pieces":
        """Pieces that follow each other in the source made one."""
        joins = self.starts[1:] != self.stops[:-1]
        return Pieces(self.starts[np.r_[True, joins]], self.stops[np.r_[joins, True]])

    def cut_to(self, count: int) -> "Pieces":
        """The first `count` frames."""
        ends = np.cumsum(self.stops - self.starts)
        keep = int(np.searchsorted(ends, count)) + 1
        surplus = np.maximum(ends[:keep] - count, 0)
        return Pieces(self.starts[:keep], self.stops[:keep] - surplus)


def stitched_trajectory(
    trajectory: Array, pieces: Pieces, start: Array | None = None, standing: Array | None = None
) -> Array:
    """(frames, 3): where `pieces` of a clip with this root trajectory lead from `start`.

    Each piece begins where the hips were. With `standing`, the clip's `standing_places`, one that
    begins standing begins where the feet were instead, or the sway of a standing body would add up
    and carry it away.
    """
    leaving, entering = trajectory[pieces.stops[:-1]], trajectory[pieces.starts[1:]]
    if standing is not None:
        before, after = standing[pieces.stops[:-1]], standing[pieces.starts[1:]]
        # Between unlike stances, lining up the feet would spin the body.
        spins = np.nan_to_num((before - leaving - after + entering)[:, 2:], nan=np.pi)
        stands = np.abs(wrap_angle(spins)) < LARGEST_STANCE_TURN
        leaving, entering = np.where(stands, before, leaving), np.where(stands, after, entering)
    moves = [
        transform_between(trajectory[pieces.starts[0]], np.zeros(3) if start is None else start)
    ]
    for join in transform_between(entering, leaving):
        moves.append(compose(moves[-1], join))
    return compose(
        np.repeat(moves, pieces.stops - pieces.starts, axis=0), trajectory[pieces.frames]
    )


def stitch(
    source: Clip,
    trajectory: Array,
    pieces: Pieces,
    places: Array,
    root_joints: Sequence[int],
    blend: bool = True,
) -> Clip:
    """Play `pieces` of `source` at `places`: their `stitched_trajectory`, or a gently bent one."""
    counts = pieces.stops - pieces.starts
    clip = move_root(
        source[pieces.frames],
        transform_between(trajectory[pieces.frames], places),
        joints=root_joints,
    )
    if not blend or len(counts) < 2:
        return clip

    gap = max(1, round(source.fps / VELOCITY_RATE))
    sides = np.stack([pieces.stops[:-1], pieces.starts[1:]], axis=1)
    frames = np.clip(sides[..., None] + [-gap, 0, gap], 0, len(source) - 1)
    at, last = np.cumsum(counts)[:-1], pieces.stops[:-1] - 1
    onward = compose(places[at - 1], relative(trajectory[last + 1], trajectory[last]))
    meeting = np.stack([onward, places[at]], axis=1)
    side_moves = np.repeat(transform_between(trajectory[sides], meeting).reshape(-1, 3), 3, axis=0)
    around = move_root(source[frames.ravel()], side_moves, joints=root_joints)
    leaving, entering = (around[np.arange(len(around)) // 3 % 2 == side] for side in range(2))
    # (joins, before/at/after, joints, rotation and translation)
    jumps = pose_offsets(entering, leaving).reshape(len(at), 3, -1, 6)
    velocity_jumps = (jumps[:, 2] - jumps[:, 0]) / (2 * gap)
    return with_offsets(
        clip, inertialization_offsets(jumps[:, 1], counts, clip.fps, velocity_jumps)
    )
