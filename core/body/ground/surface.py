"""The ground along the way of a clip: its heights, and where its edges are."""

from collections.abc import Callable

import numpy as np

from ...arrays import Array, length, runs
from ...motion.clip import Clip
from ...motion.filters import running_median
from ..root_trajectory import hip_centres, move_root
from .mesh import GroundMesh

Ground = Callable[[Array], Array]
"""The heights at (n, 2) points. The points come in the order in which they are walked over."""

# Lengths are shares of the leg's length.
SPACING = 0.02  # Between samples of the way.
LOWEST_EDGE = 0.04  # A smaller ledge is only rough ground.
EDGE_SLOPE = 1.2  # Rise over run, beyond the slope around it, from which a face is a riser.
SLOPE_SAMPLES = 4  # To each side, whose median is the slope around a sample.
WALL_PROBE = 0.8  # Above the ground: what stands in the way at this height is a wall.
LIVE_HALF_LIFE = 0.1  # Seconds.


class Surface:
    """`ground` along `way`, the (frames, 2) places of a body with legs of `size`."""

    def __init__(self, ground: Ground, way: Array, size: float) -> None:
        self.ground, self.size = ground, size
        travelled = np.r_[0, np.cumsum(length(np.diff(way, axis=0)))]
        along = np.linspace(0, travelled[-1], int(travelled[-1] / (SPACING * size)) + 2)
        self._points = np.transpose([np.interp(along, travelled, column) for column in way.T])
        self._heights = np.asarray(ground(self._points), float)
        self._frames = np.interp(along, travelled, np.arange(len(way)))
        self.under = np.interp(travelled, along, self._heights)
        """(frames,): the height under the way."""

    def heights(self, points: Array, frames: Array) -> Array:
        """At (n, ..., 2) points near the way, each row near where it is in one of `frames`."""
        flat, shape = points.reshape(-1, 2), points.shape[:-1]
        if isinstance(self.ground, GroundMesh):
            near = np.repeat(self.under[frames], len(flat) // max(len(frames), 1))
            return self.ground.heights_near(flat, near).reshape(shape)
        return np.asarray(self.ground(flat), float).reshape(shape)

    def edges(self) -> tuple[Array, Array]:
        """The fractional frames in which the way crosses a riser, and each one's rise or drop."""
        rises = np.diff(self._heights)
        abrupt = np.abs(rises - running_median(rises, SLOPE_SAMPLES)) > (
            EDGE_SLOPE * SPACING * self.size
        )
        starts, stops = np.array(runs(abrupt), int).reshape(-1, 2).T
        sizes = self._heights[stops] - self._heights[starts]
        is_edge = np.abs(sizes) > LOWEST_EDGE * self.size
        return ((self._frames[starts] + self._frames[stops]) / 2)[is_edge], sizes[is_edge]

    def rises(self) -> Array:
        """(frames,): the largest of the `edges` in each."""
        rises, (frames, sizes) = np.zeros(len(self.under)), self.edges()
        order = np.argsort(np.abs(sizes))
        rises[frames.round().astype(int)[order]] = sizes[order]
        return rises

    def rises_over(self, run: float) -> Array:
        """(frames,): how much the ground rises over the `run` leg lengths around each."""
        samples, reach = np.arange(len(self._heights)), round(run / SPACING / 2)
        behind, ahead = (self._heights.take(samples + gap, mode="clip") for gap in (-reach, reach))
        return np.interp(np.arange(len(self.under)), self._frames, ahead - behind)

    def walls(self) -> Array:
        """(frames,): the height of what the way goes through instead of over; else zero."""
        heights = np.zeros(len(self.under))
        if isinstance(self.ground, GroundMesh):
            line = np.c_[self._points, self._heights + WALL_PROBE * self.size]
            tops = self.ground.wall_tops(line) - self._heights[:-1]
            level = np.abs(np.diff(self._heights)) < WALL_PROBE * self.size
            met = np.isfinite(tops) & level
            np.maximum.at(heights, self._frames[:-1][met].round().astype(int), tops[met])
        return heights


class LiveRise:
    """For a preview, a frame at a time: the body follows the ground, but its feet do not."""

    def __init__(self, ground: GroundMesh, floor: float) -> None:
        self._ground, self._floor = ground, floor
        self._under: float | None = None
        self._height, self._frame = 0.0, 0

    def raised(self, pose: Clip, frame: int) -> Clip:
        """`pose` is the one frame, on the level floor, that shows as number `frame`."""
        kept = 0.5 ** ((frame - self._frame) / pose.fps / LIVE_HALF_LIFE) * (
            self._under is not None
        )
        self._under = self._ground.height_after(hip_centres(pose)[0, :2], self._under)
        self._height, self._frame = self._under + kept * (self._height - self._under), frame
        return move_root(pose, lift=self._height - self._floor)
