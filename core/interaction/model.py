"""What is learned of a partner."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, length
from ..body.body_map import body_map
from ..body.contacts import foot_points
from ..body.root_trajectory import move_root, root_joints
from ..motion.clip import Clip
from ..motion.filters import average
from ..motion.root_motion import relative, transform_between
from ..playback.pose_features import TURN_LEVER
from ..stats.hmm import DualHmm
from ..stats.pca import Eigenspace
from .figure import HAND_COLUMNS, Figure, figure_of
from .touches import SIDES, Touch

LEADER_COMPONENTS, PARTNER_COMPONENTS = 12, 10  # Those that the HMM sees.
ROOT_SECONDS = 0.5  # A velocity of the root counts as the gap it opens in this time.
FOOT_SPEED_SMOOTHING_SECONDS = 0.15
STEPPING_SPEED = 0.6  # Leg lengths a second, of the faster foot.
MIN_MOBILITY = 0.1
RESTLESSNESS_SMOOTHING_SECONDS = 0.2
CEILING_PERCENTILE = 99.5
CLOSEST_PERCENTILE = 2
CLOSEST_LIMITS = (0.3, 0.55)  # Leg lengths.


@dataclass(frozen=True, eq=False)
class Responder:
    """Arrays have a row for each frame of the partner's takes, which `clip` holds end to end."""

    clip: Clip
    ends: Array
    """(takes,): the frame after each one's last."""
    names: tuple[tuple[str, str], ...]
    trajectory: Array
    """The partner's `root_trajectory`."""
    contacts: Array
    levels: Array
    broken: Array
    ceiling: float
    offsets: Array
    """The partner's place as seen from the leader's, in the mean of their leg lengths."""
    leader_space: Eigenspace
    leaders: Array
    """The leader's features in that space."""
    partners: Array
    """The partner's, with their place; frames that are near here can be joined."""
    links: Array
    """(n, frames): frames that each can be reached from by a join."""
    hmm: DualHmm
    touches: tuple[Touch, ...]
    touching: Array
    """(frames, 2): for each of the partner's hands its touch, or -1."""

    @property
    def size(self) -> float:
        return body_map(self.clip.skeleton).size

    @cached_property
    def take_of(self) -> Array:
        return np.searchsorted(self.ends, np.arange(len(self.clip)), "right")

    @cached_property
    def frames_left(self) -> Array:
        """(frames,): how many follow each in its take."""
        return self.ends[self.take_of] - np.arange(len(self.clip)) - 1

    @cached_property
    def state_of(self) -> Array:
        """(frames,): the HMM's state that each is likeliest in."""
        return self.hmm.partner.log_densities(self.partners[:, :PARTNER_COMPONENTS]).argmax(axis=1)

    @cached_property
    def answers(self) -> Array:
        """(frames, n): `partners` with the root's velocity, in which the partner is foreseen."""
        velocity = self.velocity_features(self.steps * self.clip.fps)
        return np.c_[self.partners, velocity].astype(np.float32)

    @cached_property
    def answer_squares(self) -> Array:
        return (self.answers**2).sum(axis=1)

    @cached_property
    def leader_squares(self) -> Array:
        return (self.leaders**2).sum(axis=1)

    @cached_property
    def held_hands(self) -> tuple[Array, Array, Array]:
        """The frames with a touch, and the terms of the squared distance to its hands."""
        sides = np.array([*(SIDES.index(touch.leader_hand) for touch in self.touches), -1])
        held = (sides[self.touching][..., None] == np.arange(2)).any(axis=1)
        frames, space = np.flatnonzero(held.any(axis=1)), self.leader_space
        hands = self.leaders[frames] @ space.axes[HAND_COLUMNS].T + space.mean[HAND_COLUMNS]
        shares = np.repeat(held[frames] / held[frames].sum(axis=1, keepdims=True), 3, axis=1)
        weights = np.c_[shares, -2 * shares * hands].T.astype(np.float32)
        return frames, weights, (shares * hands**2).sum(axis=1).astype(np.float32)

    @cached_property
    def root_joints(self) -> list[int]:
        return root_joints(self.clip)

    @cached_property
    def at_origin(self) -> Clip:
        return move_root(
            self.clip, transform_between(self.trajectory, np.zeros(3)), joints=self.root_joints
        )

    @cached_property
    def figure(self) -> Figure:
        """Of `at_origin`."""
        return figure_of(self.at_origin)

    @cached_property
    def steps(self) -> Array:
        """(frames, 3): the step from the frame before, as seen from there."""
        return self._into_each(relative(self.trajectory[1:], self.trajectory[:-1]))

    @cached_property
    def mobility(self) -> Array:
        """(frames,): 1 while the feet step, so that the body can be steered. Never 0."""
        speeds = length(np.diff(foot_points(self.clip)[:, :, 0], axis=0)).max(axis=1)
        speeds = self._into_each(speeds) * self.clip.fps / self.size
        speeds = average(speeds, FOOT_SPEED_SMOOTHING_SECONDS * self.clip.fps)
        return np.clip(speeds / STEPPING_SPEED, MIN_MOBILITY, 1)

    @cached_property
    def restlessness(self) -> Array:
        """(frames,): how much the partner moves, 1 being usual."""
        speeds = self._into_each(length(np.diff(self.partners, axis=0)))
        smoothed = average(speeds, RESTLESSNESS_SMOOTHING_SECONDS * self.clip.fps)
        return smoothed / (speeds.mean() + 1e-9)

    @cached_property
    def limb_ceiling(self) -> float:
        """Like `ceiling`, for the limbs alone and from one frame to the next."""
        points = np.split(figure_of(self.clip).points, self.ends[:-1])
        accelerations = [length(np.diff(take, 2, axis=0)).mean(axis=1) for take in points]
        ceiling = float(np.percentile(np.concatenate(accelerations), CEILING_PERCENTILE))
        return ceiling * self.clip.fps**2 / self.size + 1e-6

    @cached_property
    def closest(self) -> float:
        """In leg lengths, how near the two bodies may come."""
        distance = np.percentile(length(self.offsets[:, :2]), CLOSEST_PERCENTILE)
        return float(np.clip(distance, *CLOSEST_LIMITS))

    def velocity_features(self, velocity: Array) -> Array:
        """The last columns of `answers`, for a `root_velocity`."""
        return ROOT_SECONDS * velocity * [1 / self.size, 1 / self.size, TURN_LEVER]

    def _into_each(self, changes: Array) -> Array:
        """From the changes between frames. A take's first frame repeats its second."""
        frames = np.arange(len(self.clip))
        return changes[frames - ~np.isin(frames, [0, *self.ends])]
