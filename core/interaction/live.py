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
from .frame_selection import (
    frame_costs,
    frame_edges,
    join_costs,
    leader_distances,
    likeliest_states,
    novelty_of,
)
from .live_body import LiveBody
from .model import LEADER_COMPONENTS, Responder
from .targets import first_frame_costs, separation, target_places

MIN_RUN_SECONDS = 0.5  # Between two joins.
PAST_WEIGHT = 0.25  # How much the leader's past counts, beside the window.
PAST_SECONDS = 1.0  # In which it fades.
HORIZON_SECONDS = 0.5  # A choice is judged for this long; past the window, its end counts on.
WINDOW_SAMPLES = 4  # Frames of the window at which a choice is judged.
TAKE_END_COST = 0.004  # For each frame of the horizon that lies past the end of a take.
MIN_NOVELTY = 0.01  # Less counts as none.
STEERING_SECONDS = 0.3  # To make up an error,
STEERING_EASE_SECONDS = 0.1  # and to change the speed of doing so.
MAX_STEERING = np.array([0.8, 2.0])  # Leg lengths and radians a second, while the feet step.
MIN_JUMP_SPEED = 1.0  # Leg lengths a second, out of a calibration pose,
JUMP_RATIO = 3  # and times the speed that follows.
GLITCH_SPEED = 7.0  # Leg lengths a second, of a body's points on average.
NOVELTY_RATE, TOUCH_RATE, STEP_RATE, SEPARATION_RATE = 5, 10, 10, 8  # Of easing, a second.


class Follower:
    """Call `see` with each frame of the leader, at the model's rate, and `answer` when `ready`."""

    def __init__(
        self,
        model: Responder,
        touch_weights: Array,
        window: int,
        start: Array | None = None,
        raw: bool = False,
    ) -> None:
        self.model, self._touch_weights = model, touch_weights
        self._window, self._start = window, start
        self._edges, self._body = frame_edges(model), LiveBody(model, raw)
        self._recent: deque[Figure] = deque(
            maxlen=look_back_frames(LIVE_FEATURES, model.clip.fps) + 1
        )
        self._waiting: deque[tuple[Figure, Array, Array]] = deque()
        """For each frame in the window: the leader, its distances, and each state's density."""
        self._previous: Figure | None = None
        self._frame, self._run_frames, self._state = -1, 0, -1
        self._totals = np.zeros(len(model.clip), np.float32)
        self._place, self._steering, self._touch = np.zeros(3), np.zeros(3), np.zeros((1, 2, 2))
        self._frames_left = model.ends[model.take_of] - np.arange(len(model.clip)) - 1
        overrun = np.maximum(HORIZON_SECONDS * model.clip.fps - self._frames_left, 0)
        self._end_costs = TAKE_END_COST * overrun
        self.novelty, self.position_error = 0.0, 0.0

    @property
    def ready(self) -> bool:
        return len(self._waiting) > self._window

    def see(self, leader: Figure) -> None:
        """`leader` is one frame."""
        fps, previous, self._previous = self.model.clip.fps, self._previous, leader
        speed = length(leader.points - previous.points).mean() * fps if previous else 0.0
        is_glitch = speed > GLITCH_SPEED * leader.size
        self._waiting.append(
            self._score(self._recent[-1] if is_glitch and self._frame >= 0 else leader)
        )

    def _skip_calibration(self) -> None:
        """Replace a calibration pose at the start, as far as the first window shows one."""
        leaders = [leader for leader, _, _ in self._waiting]
        points = np.concatenate([leader.points for leader in leaders])
        speeds = (
            length(np.diff(points, axis=0)).mean(axis=1) * self.model.clip.fps / leaders[0].size
        )
        usual_speed = speeds[-2:].min() if len(speeds) > 2 else GLITCH_SPEED / JUMP_RATIO
        if len(jumps := np.flatnonzero(speeds > max(JUMP_RATIO * usual_speed, MIN_JUMP_SPEED))):
            self._recent.clear()
            self._waiting.clear()
            first_good = jumps[-1] + 1
            leaders[:first_good] = [leaders[first_good]] * first_good
            self._waiting.extend(map(self._score, leaders))

    def _score(self, leader: Figure) -> tuple[Figure, Array, Array]:
        self._recent.append(leader)
        ends = (self._recent[0], leader)
        span = Figure(np.concatenate([figure.points for figure in ends]), leader.palms, leader.size)
        projected, distances = leader_distances(self.model, span.features(self.model.clip.fps)[1:])
        densities = self.model.hmm.leader.log_densities(projected[:, :LEADER_COMPONENTS])
        return leader, distances[0], densities[0]

    def answer(self) -> Clip:
        """The partner for the oldest frame that has none yet."""
        model, fps = self.model, self.model.clip.fps
        if (previous := self._frame) < 0:
            self._skip_calibration()
        leader, distances, _ = self._waiting[0]
        self.novelty += (float(novelty_of(distances)) - self.novelty) * min(NOVELTY_RATE / fps, 1)
        self._choose()
        self._waiting.popleft()
        frames = np.array([self._frame])
        touch = self._touch_weights[frames] * (1 - self.novelty)
        self._touch += (touch - self._touch) * min(TOUCH_RATE / fps, 1)
        self._steer(leader, target_places(model, leader, frames, self._touch)[0], previous < 0)
        if previous >= 0 and self._frame != previous + 1:
            self._body.join(previous + (self._frames_left[previous] > 0), self._frame)
        return self._body.pose(self._frame, self._place, leader, self._touch)

    def _choose(self) -> None:
        model, fps, hmm = self.model, self.model.clip.fps, self.model.hmm
        leaders, distances, densities = zip(*self._waiting, strict=True)
        log_start = hmm.log_start if self._state < 0 else hmm.log_transitions[self._state]
        states = likeliest_states(model, log_start, np.array(densities))
        self._state = int(states[0])
        ahead = np.unique(np.linspace(0, len(states) - 1, WINDOW_SAMPLES).round().astype(int))
        novelty = np.full(len(ahead), self.novelty * (self.novelty > MIN_NOVELTY))
        costs = frame_costs(
            model, np.array([distances[delay] for delay in ahead]), states[ahead], novelty
        )
        if self._frame < 0:
            start_costs = first_frame_costs(model, leaders[0], self._start)
            self._totals = (start_costs / PAST_WEIGHT).astype(np.float32)
        else:
            fading = self._totals * (1 - 1 / (PAST_SECONDS * fps))
            self._totals = self._edges.arrivals(fading).min(axis=1)
        self._totals += costs[0]
        self._totals -= self._totals.min()

        playing_on = self._frame >= 0 and self._frames_left[self._frame] > 0
        self._run_frames += 1
        if playing_on and self._run_frames < MIN_RUN_SECONDS * fps:
            self._frame += 1
            return
        frames, scores = np.arange(len(model.clip)), PAST_WEIGHT * self._totals + self._end_costs
        frames_per_sample = max(HORIZON_SECONDS * fps, len(states)) / len(ahead)
        for delay, row in zip(ahead, costs, strict=True):
            scores += frames_per_sample * row[frames + np.minimum(delay, self._frames_left)]
        if self._frame >= 0:
            following = self._frame + playing_on
            joining = join_costs(length(model.partners - model.partners[following]))
            joining[following] *= not playing_on
            scores = scores + joining
        chosen = int(scores.argmin())
        self._frame, self._run_frames = chosen, self._run_frames * (chosen == self._frame + 1)

    def _steer(self, leader: Figure, target: Array, is_first: bool) -> None:
        model, fps = self.model, self.model.clip.fps
        if is_first:
            self._place = np.r_[target[:2] if self._start is None else self._start, target[2]]
            self._step = model.steps[self._frame]
            return
        # The step eases after a join, as the pose does.
        share = 1.0 if self._run_frames > MIN_RUN_SECONDS * fps else min(STEP_RATE / fps, 1)
        captured_step = model.steps[self._frame] * (self._frames_left[self._frame] > 0)
        self._step = self._step + share * (captured_step - self._step)
        place = compose(self._place, self._step)
        error = target - place
        error[2], self.position_error = wrap_angle(error[2]), float(length(error[:2]))
        speeds = error / STEERING_SECONDS
        limits = MAX_STEERING * [model.size, 1] * model.mobility[self._frame] * (1 - self.novelty)
        speeds[:2] *= min(1, limits[0] / (length(speeds[:2]) + 1e-9))
        speeds[2] = np.clip(speeds[2], -limits[1], limits[1])
        speeds[:2] += separation(model, leader, place[None])[0] / STEERING_EASE_SECONDS
        self._steering += (speeds - self._steering) * min(1 / (STEERING_EASE_SECONDS * fps), 1)
        self._place = place + self._steering / fps
        push = separation(model, leader, self._place[None])[0]
        self._place[:2] += push * min(SEPARATION_RATE / fps, 1)
