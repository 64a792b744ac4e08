"""A side of a change: motion that can be played at any time, before its start or past its end."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Array, length
from ...body.body_map import body_map
from ...motion.clip import Clip
from ...motion.filters import interpolate_linear
from ...motion.root_motion import relative, transform_between
from ...motion.sampling import sample
from ..transitions import pose_offsets, with_offsets
from .passage import Passage

SHORTEST_CYCLE, LONGEST_CYCLE = 0.25, 4.5  # Seconds.
SLOWEST_GAIT = 0.12  # Leg lengths a second.
WIDEST_SEAM = 0.55  # Between a cycle's ends, as a share of how far its poses get from the first.
NEARLY_AS_GOOD = 0.2  # The same share: by less, two cycles are no better than one.
COASTING_SECONDS = 0.12  # In which motion that is no gait dies away beyond its end.
DEEPEST_IN_GAIT = 0.3  # Seconds, as in `Side.depths`.
DEEPEST_AT_REST = 0.05  # Small, so that a gait's steps last until it has nearly stopped.
PHASES = 48  # At which two gaits are compared.


@dataclass(frozen=True, eq=False)
class Side:
    poses: Clip
    """Each at the origin. A gait's last is its first."""
    steps: Array
    """(frames, 3): the root's step from each frame to the next."""
    planted: Array
    """(frames, n): the six foot contacts, and then the supports if there are any."""
    clearance: Array
    """(frames, n): of the supports."""
    period: int
    """The frames of its gait cycle; 0 if it is no gait."""
    source: Passage

    @cached_property
    def features(self) -> Array:
        return self.source.features()

    @cached_property
    def depths(self) -> Array:
        """As `planted`: the seconds to the nearer end of a contact; negative between contacts."""
        planted = self.planted > 0.5
        if self.period:
            planted = np.tile(planted[:-1], (3, 1))
        frames, depths = np.arange(len(planted))[:, None], np.zeros(planted.shape)
        for sign, other in ((1, ~planted), (-1, planted)):
            since = frames - np.maximum.accumulate(np.where(other, frames, -np.inf))
            until = np.minimum.accumulate(np.where(other, frames, np.inf)[::-1])[::-1] - frames
            depths += sign * np.maximum(np.minimum(since, until) - 0.5, 0) / self.poses.fps
        deepest = DEEPEST_IN_GAIT if self.period else DEEPEST_AT_REST
        return depths[self.period : self.period + len(self.poses)].clip(-deepest, deepest)

    def within(self, times: Array) -> Array:
        """The frames that are played at `times`."""
        return times % self.period if self.period else np.clip(times, 0, len(self.poses) - 1)

    def values_at(self, values: Array, times: Array) -> Array:
        return interpolate_linear(values, self.within(times))

    def poses_at(self, times: Array) -> Clip:
        frames = self.within(times)
        poses = sample(self.poses, frames)
        if self.period:
            return poses
        beyond, fading = times - frames, COASTING_SECONDS * self.poses.fps
        ends = np.where(beyond < 0, 0, len(self.poses) - 2)
        coasted = np.sign(beyond) * fading * (1 - np.exp(-np.abs(beyond) / fading))
        velocities = pose_offsets(self.poses[ends + 1], self.poses[ends])
        return with_offsets(poses, velocities * coasted[:, None, None])

    def steps_at(self, times: Array) -> Array:
        steps = self.values_at(self.steps, times)
        if self.period:
            return steps
        beyond = np.abs(times - self.within(times)) / self.poses.fps
        return steps * np.exp(-beyond / COASTING_SECONDS)[:, None]


def side_of(passage: Passage, is_cycle: bool = False, exact_end: bool = False) -> Side:
    """A cycle is closed: its last frame is made its first, or with `exact_end` the reverse."""
    if len(passage.clip) < 2:
        passage = passage.at(np.zeros(2, int))
    poses = passage.moved(transform_between(passage.trajectory, np.zeros(3))).clip
    steps = relative(passage.trajectory[1:], passage.trajectory[:-1])
    planted, clearance = passage.contacts.reshape(-1, 6), np.zeros((len(poses), 0))
    if passage.supports:
        planted, clearance = np.c_[planted, passage.supports.planted], passage.supports.clearance
    if not is_cycle:
        return Side(poses, np.r_[steps, steps[-1:]], planted, clearance, 0, passage)
    shares = np.linspace(0, 1, len(poses))[:, None, None]
    if exact_end:
        poses = with_offsets(poses, (1 - shares) * pose_offsets(poses[-1:], poses[:1]))
    else:
        poses = with_offsets(poses, shares * pose_offsets(poses[:1], poses[-1:]))
    return Side(poses, np.r_[steps, steps[:1]], planted, clearance, len(steps), passage)


def gait_cycle(features: Array, trajectory: Array, clip: Clip) -> tuple[int, float]:
    """The frames after which the first of `features` comes round, and how wide that seam is.

    No frames if the motion is no gait. `clip` only gives the body and the rate.
    """
    seams = length(features[: round(LONGEST_CYCLE * clip.fps)] - features[0])
    seams = seams / np.maximum(np.maximum.accumulate(seams), 1e-9)
    padded = np.r_[np.inf, seams, np.inf]
    closes = (seams <= padded[:-2]) & (seams <= padded[2:]) & (seams < WIDEST_SEAM)
    closes[: max(3, round(SHORTEST_CYCLE * clip.fps))] = False
    if not closes.any():
        return 0, np.inf
    period = int((closes & (seams < seams[closes].min() + NEARLY_AS_GOOD)).argmax())
    speed = length(trajectory[period, :2] - trajectory[0, :2]) * clip.fps / period
    if speed < SLOWEST_GAIT * body_map(clip.skeleton).size:
        return 0, np.inf
    return period, float(seams[period])


def opening_side(passage: Passage) -> Side:
    """Its frame 0 is the passage's first."""
    passage = passage.at(slice(round(LONGEST_CYCLE * passage.clip.fps)))
    period = _period(passage, 1)
    return side_of(passage.at(slice(period + 1)), True) if period else side_of(passage)


def closing_side(passage: Passage) -> Side:
    """Its last frame is the passage's last."""
    passage = passage.at(slice(-round(LONGEST_CYCLE * passage.clip.fps), None))
    period = _period(passage, -1)
    return side_of(passage.at(slice(-period - 1, None)), True, True) if period else side_of(passage)


def _period(passage: Passage, direction: int) -> int:
    if passage.clip.seconds < SHORTEST_CYCLE or len(passage.clip) < 4:
        return 0
    features, trajectory = passage.features()[::direction], passage.trajectory[::direction]
    return gait_cycle(features, trajectory, passage.clip)[0]


def phase_shift(first: Side, second: Side) -> float:
    """The share of a cycle to add to the first gait's phase for the same moment of the second."""
    swings = []
    for side in (first, second):
        times = np.arange(PHASES) / PHASES * side.period
        features = side.values_at(side.features, times)
        swings.append(np.fft.rfft(features - features.mean(axis=0), axis=0))
    agreement = np.fft.irfft((swings[0].conj() * swings[1]).sum(axis=1), PHASES)
    return float(agreement.argmax() / PHASES)
