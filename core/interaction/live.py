"""A partner who answers as the leader moves, a fixed number of frames behind (Zheng, 6.3.2).

Every step is final: no pose that was given out depends on a leader's frame that came later.
"""

from collections import deque

import numpy as np

from ..arrays import Array, length
from ..motion.clip import Clip
from ..motion.root_motion import compose, wrap_angle
from ..playback.pose_features import look_back_frames
from .figure import LIVE_FEATURES, Figure
from .live_body import LiveBody
from .model import LEADER_COMPONENTS, Responder
from .placing import making_room, opening_costs, wanted_places
from .trellis import (
    frame_costs,
    frame_edges,
    join_costs,
    leader_distances,
    likeliest_states,
    strangeness,
)

SHORTEST_RUN = 0.5  # Seconds between two joins.
PAST = 0.25  # How much the leader's past counts, beside the window.
PAST_FORGOTTEN = 1.0  # Seconds.
HORIZON = 0.5  # Seconds that a choice is judged for; past the window, its end counts on.
STEERING = (0.3, 0.1)  # Seconds: to make up an error, and to change the speed of doing so.
FASTEST = np.array([0.8, 2.0])  # Leg lengths and radians a second, while the feet step.
RUNNING_OUT = 0.004  # The cost of each frame of the horizon that lies past the end of a take.
SETTLED = 1.0  # Leg lengths a second.
LEAP = 7.0  # Leg lengths a second. A body whose points move faster on average has a glitch.


class Follower:
    """Call `see` with each frame of the leader, at the model's rate, and `answer` when `ready`."""

    def __init__(
        self,
        model: Responder,
        grips: Array,
        window: int,
        start: Array | None = None,
        raw: bool = False,
    ) -> None:
        self.model, self._grips, self._window, self._start = model, grips, window, start
        self._edges, self._body = frame_edges(model), LiveBody(model, raw)
        self._recent: deque[Figure] = deque(
            maxlen=look_back_frames(LIVE_FEATURES, model.clip.fps) + 1
        )
        self._waiting: deque[tuple[Figure, Array, Array]] = deque()
        """For each frame in the window: the leader, its distances, and each state's density."""
        self._seen: Figure | None = None
        self._frame, self._run, self._state = -1, 0, -1
        self._totals = np.zeros(len(model.clip), np.float32)
        self._place, self._drift, self._grip = np.zeros(3), np.zeros(3), np.zeros((1, 2, 2))
        self._left = model.ends[model.take_of] - np.arange(len(model.clip)) - 1
        self._ending = RUNNING_OUT * np.maximum(HORIZON * model.clip.fps - self._left, 0)
        self.strange, self.astray = 0.0, 0.0

    @property
    def ready(self) -> bool:
        return len(self._waiting) > self._window

    def see(self, leader: Figure) -> None:
        """`leader` is one frame."""
        fps, last, self._seen = self.model.clip.fps, self._seen, leader
        leaps = last and length(leader.points - last.points).mean() * fps > LEAP * leader.size
        self._waiting.append(
            self._judged(self._recent[-1] if leaps and self._frame >= 0 else leader)
        )

    def _settle(self) -> None:
        """Replace a calibration pose at the start, as far as the first window shows one."""
        leaders = [own[0] for own in self._waiting]
        points = np.concatenate([own.points for own in leaders])
        speeds = (
            length(np.diff(points, axis=0)).mean(axis=1) * self.model.clip.fps / leaders[0].size
        )
        usual = speeds[-2:].min() if len(speeds) > 2 else LEAP / 3
        if len(leaps := np.flatnonzero(speeds > max(3 * usual, SETTLED))):
            self._recent.clear()
            self._waiting.clear()
            lead = leaps[-1] + 1
            self._waiting.extend(map(self._judged, [leaders[lead]] * lead + leaders[lead:]))

    def _judged(self, leader: Figure) -> tuple[Figure, Array, Array]:
        self._recent.append(leader)
        ends = (self._recent[0], leader)
        both = Figure(np.concatenate([own.points for own in ends]), leader.palms, leader.size)
        known, distances = leader_distances(self.model, both.features(self.model.clip.fps)[1:])
        return (
            leader,
            distances[0],
            self.model.hmm.leader.log_densities(known[:, :LEADER_COMPONENTS])[0],
        )

    def answer(self) -> Clip:
        """The partner for the oldest frame that has none yet."""
        model, fps = self.model, self.model.clip.fps
        if (old := self._frame) < 0:
            self._settle()
        leader = self._waiting[0][0]
        self.strange += (float(strangeness(self._waiting[0][1])) - self.strange) * min(5 / fps, 1)
        self._choose()
        self._waiting.popleft()
        frames = np.array([self._frame])
        self._grip += (self._grips[frames] * (1 - self.strange) - self._grip) * min(10 / fps, 1)
        self._steer(leader, wanted_places(model, leader, frames, self._grip)[0], old < 0)
        if old >= 0 and self._frame != old + 1:
            self._body.join(old + (self._left[old] > 0), self._frame)
        return self._body.pose(self._frame, self._place, leader, self._grip)

    def _choose(self) -> None:
        model, fps, hmm = self.model, self.model.clip.fps, self.model.hmm
        leaders, distances, densities = zip(*self._waiting, strict=True)
        opening = hmm.log_start if self._state < 0 else hmm.log_transitions[self._state]
        states = likeliest_states(model, opening, np.array(densities))
        self._state = int(states[0])
        ahead = np.unique(np.linspace(0, len(states) - 1, 4).round().astype(int))
        strange = np.full(len(ahead), self.strange * (self.strange > 0.01))
        costs = frame_costs(
            model, np.array([distances[own] for own in ahead]), states[ahead], strange
        )
        if self._frame < 0:
            self._totals = (opening_costs(model, leaders[0], self._start) / PAST).astype(np.float32)
        else:
            fading = self._totals * (1 - 1 / (PAST_FORGOTTEN * fps))
            self._totals = self._edges.arrivals(fading).min(axis=1)
        self._totals += costs[0]
        self._totals -= self._totals.min()

        playing_on = self._frame >= 0 and self._left[self._frame] > 0
        self._run += 1
        if playing_on and self._run < SHORTEST_RUN * fps:
            self._frame += 1
            return
        frames, scores = np.arange(len(self._left)), PAST * self._totals + self._ending
        for own, row in zip(ahead, costs, strict=True):
            scores += (
                max(HORIZON * fps, len(states))
                / len(ahead)
                * row[frames + np.minimum(own, self._left)]
            )
        if self._frame >= 0:
            following = self._frame + playing_on
            joining = join_costs(length(model.partners - model.partners[following]))
            joining[following] *= not playing_on
            scores = scores + joining
        chosen = int(scores.argmin())
        self._frame, self._run = chosen, self._run * (chosen == self._frame + 1)

    def _steer(self, leader: Figure, wanted: Array, is_first: bool) -> None:
        model, fps = self.model, self.model.clip.fps
        if is_first:
            self._place = np.r_[wanted[:2] if self._start is None else self._start, wanted[2]]
            self._step = model.steps[self._frame]
            return
        # The step eases after a join, as the pose does.
        share = 1.0 if self._run > SHORTEST_RUN * fps else min(10 / fps, 1)
        own = model.steps[self._frame] * (self._left[self._frame] > 0)
        self._step = self._step + share * (own - self._step)
        place = compose(self._place, self._step)
        error = wanted - place
        error[2], self.astray = wrap_angle(error[2]), float(length(error[:2]))
        speeds = error / STEERING[0]
        limits = FASTEST * [model.size, 1] * model.mobility[self._frame] * (1 - self.strange)
        speeds[:2] *= min(1, limits[0] / (length(speeds[:2]) + 1e-9))
        speeds[2] = np.clip(speeds[2], -limits[1], limits[1])
        speeds[:2] += making_room(model, leader, place[None])[0] / STEERING[1]
        self._drift += (speeds - self._drift) * min(1 / (STEERING[1] * fps), 1)
        self._place = place + self._drift / fps
        self._place[:2] += making_room(model, leader, self._place[None])[0] * min(8 / fps, 1)
