"""A partner who answers as the leader moves, a fixed number of frames behind (Zheng, 6.3.2).

Every step is final: no pose that was given out depends on a leader's frame that came later.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from ..arrays import Array, length
from ..motion.clip import Clip
from ..motion.root_motion import compose, relative, rotate_2d, wrap_angle
from ..playback.pose_features import look_back_frames
from .expectation import HINDSIGHT_SECONDS, Belief, Expectation, likelihoods_of
from .figure import LIVE_FEATURES, Figure
from .frame_selection import (
    frame_costs,
    frame_edges,
    join_costs,
    leader_distances,
    novelty_of,
)
from .live_body import LiveBody
from .model import Responder
from .published import AVERAGING_SECONDS, Trellis
from .targets import first_frame_costs, separation, target_places

MIN_RUN_SECONDS = 0.5  # Between two joins.
PAST_WEIGHT = 0.25  # How much the leader's past counts, beside the window.
PAST_SECONDS = 1.0  # In which it fades.
HORIZON_SECONDS = 0.5  # A choice is judged for this long, however short the window.
JOIN_FACTORS = {"nearest": 0.5, "expected": 3}  # A forecast changes its mind more readily.
WINDOW_SAMPLES = 4  # Frames at which a choice is judged.
TAKE_END_COST = 0.004  # For each frame of the horizon that lies past the end of a take.
MIN_NOVELTY = 0.01  # Less counts as none.
LEAD_SECONDS = 0.34  # Of the window, over which the targets are averaged.
STEERING_SECONDS = 0.3  # To make up an error,
STEERING_EASE_SECONDS = 0.1  # and to change the speed of doing so.
MAX_STEERING = np.array([0.8, 2.0])  # Leg lengths and radians a second, while the feet step.
MIN_JUMP_SPEED = 1.0  # Leg lengths a second, out of a calibration pose,
JUMP_RATIO = 3  # and times the speed that follows.
GLITCH_SPEED = 7.0  # Leg lengths a second, of a body's points on average.
NOVELTY_RATE, TOUCH_RATE, STEP_RATE, SEPARATION_RATE = 5, 10, 10, 8  # Of easing, a second.


class _Seen(NamedTuple):
    """A frame of the leader."""

    figure: Figure
    projected: Array
    distances: Array
    likelihoods: Array


class Follower:
    """Call `see` with each frame of the leader, at the model's rate, and `answer` when `ready`."""

    def __init__(
        self,
        model: Responder,
        touch_weights: Array,
        window: int,
        start: Array | None = None,
        raw: bool = False,
        method: str = "expected",
    ) -> None:
        self.model, self._touch_weights = model, touch_weights
        self._window, self._start, self._method = window, start, method
        self._trellis = Trellis(model) if method == "published" else None
        self._belief: Belief | None = None
        self._edges, self._body = frame_edges(model), LiveBody(model, raw)
        self._recent: deque[Figure] = deque(
            maxlen=look_back_frames(LIVE_FEATURES, model.clip.fps) + 1
        )
        self._waiting: deque[_Seen] = deque()
        self._previous: Figure | None = None
        self._frame, self._run_frames = -1, 0
        self._totals = np.zeros(len(model.clip), np.float32)
        self._place, self._steering, self._touch = np.zeros(3), np.zeros(3), np.zeros((1, 2, 2))
        overrun = np.maximum(HORIZON_SECONDS * model.clip.fps - model.frames_left, 0)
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
        leaders = [seen.figure for seen in self._waiting]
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

    def _score(self, leader: Figure) -> _Seen:
        self._recent.append(leader)
        ends = (self._recent[0], leader)
        span = Figure(np.concatenate([figure.points for figure in ends]), leader.palms, leader.size)
        projected, distances = leader_distances(self.model, span.features(self.model.clip.fps)[1:])
        likelihoods = likelihoods_of(self.model, projected, distances)
        return _Seen(leader, projected[0], distances[0], likelihoods[0])

    def answer(self) -> Clip:
        """The partner for the oldest frame that has none yet."""
        model, fps = self.model, self.model.clip.fps
        if (previous := self._frame) < 0:
            self._skip_calibration()
        leader, distances = self._waiting[0].figure, self._waiting[0].distances
        self.novelty += (float(novelty_of(distances)) - self.novelty) * min(NOVELTY_RATE / fps, 1)
        expected = self._expect() if self._method == "expected" else None
        if self._trellis:
            projected = np.array([seen.projected for seen in self._waiting])
            self._frame = int(self._trellis.frames(projected, 1)[0])
        else:
            self._choose(expected)
        touch = self._touch_weights[[self._frame]] * (1 - self.novelty)
        self._touch += (touch - self._touch) * min(TOUCH_RATE / fps, 1)
        target = self._target(expected, previous < 0)
        if previous < 0:
            self._place = np.r_[target[:2] if self._start is None else self._start, target[2]]
            self._step = model.steps[self._frame]
        elif self._trellis:
            self._place += self._error(target, self._place) * min(1 / (AVERAGING_SECONDS * fps), 1)
        else:
            self._steer(leader, target)
        self._waiting.popleft()
        if previous >= 0 and self._frame != previous + 1:
            self._body.join(previous + (model.frames_left[previous] > 0), self._frame)
        return self._body.pose(self._frame, self._place, leader, self._touch)

    def _expect(self) -> Expectation:
        """Up to the horizon, however short the window is."""
        model, fps = self.model, self.model.clip.fps
        if self._belief is None:
            start_costs = first_frame_costs(model, self._waiting[0].figure, self._start)
            self._belief = Belief(model, start_costs)
        likelihoods = [seen.likelihoods for seen in self._waiting]
        hindsight = round(HINDSIGHT_SECONDS * fps)
        return self._belief.expect(
            likelihoods[: hindsight + 1], round(HORIZON_SECONDS * fps) + 1, 1
        )

    def _target(self, expected: Expectation | None, is_first: bool) -> Array:
        """The place from which playing on comes nearest to the targets of the frames ahead."""
        model, lead = self.model, 0 if self._trellis else round(LEAD_SECONDS * self.model.clip.fps)
        count = 1 + min(lead, len(self._waiting) - 1, model.frames_left[self._frame])
        frames, figures = self._frame + np.arange(count), [seen.figure for seen in self._waiting]
        leader = Figure(
            np.concatenate([figure.points for figure in figures[:count]]),
            np.concatenate([figure.palms for figure in figures[:count]]),
            figures[0].size,
        )
        offsets = None if expected is None else expected.offsets[:count]
        targets = target_places(model, leader, frames, self._touch.repeat(count, axis=0), offsets)
        travel = relative(model.trajectory[frames], model.trajectory[self._frame])
        heading = np.angle(np.exp(1j * (targets[:, 2] - travel[:, 2])).sum())
        ground = targets[:, :2] - rotate_2d(travel[:, :2], heading if is_first else self._place[2])
        return np.r_[ground.mean(axis=0), heading]

    def _choose(self, expected: Expectation | None) -> None:
        model, fps, seen = self.model, self.model.clip.fps, len(self._waiting)
        reach = seen if expected is None else len(expected.partners)
        ahead = np.unique(np.linspace(0, reach - 1, WINDOW_SAMPLES).round().astype(int))
        novelty = np.full(len(ahead), self.novelty * (self.novelty > MIN_NOVELTY))
        # Past the window, a run is as like the leader as it was at the window's end.
        known = np.minimum(ahead, seen - 1)
        distances = np.array(
            [
                np.roll(self._waiting[at].distances, past)
                for at, past in zip(known, ahead - known, strict=True)
            ]
        )
        partners = None if expected is None else expected.partners[ahead]
        costs = frame_costs(model, distances, partners, novelty)
        if self._frame < 0:
            start_costs = first_frame_costs(model, self._waiting[0].figure, self._start)
            self._totals = (start_costs / PAST_WEIGHT).astype(np.float32)
        else:
            fading = self._totals * (1 - 1 / (PAST_SECONDS * fps))
            self._totals = self._edges.arrivals(fading).min(axis=1)
        self._totals += costs[0]
        self._totals -= self._totals.min()

        playing_on = self._frame >= 0 and model.frames_left[self._frame] > 0
        self._run_frames += 1
        if playing_on and self._run_frames < MIN_RUN_SECONDS * fps:
            self._frame += 1
            return
        frames, scores = np.arange(len(model.clip)), PAST_WEIGHT * self._totals + self._end_costs
        frames_per_sample = max(HORIZON_SECONDS * fps, reach) / len(ahead)
        for delay, row in zip(ahead, costs, strict=True):
            scores += frames_per_sample * row[frames + np.minimum(delay, model.frames_left)]
        if self._frame >= 0:
            following = self._frame + playing_on
            joining = join_costs(length(model.partners - model.partners[following]))
            joining[following] *= not playing_on
            scores = scores + joining * JOIN_FACTORS[self._method]
        chosen = int(scores.argmin())
        self._frame, self._run_frames = chosen, self._run_frames * (chosen == self._frame + 1)

    def _error(self, target: Array, place: Array) -> Array:
        error = target - place
        error[2], self.position_error = wrap_angle(error[2]), float(length(error[:2]))
        return error

    def _steer(self, leader: Figure, target: Array) -> None:
        model, fps = self.model, self.model.clip.fps
        # The step eases after a join, as the pose does.
        share = 1.0 if self._run_frames > MIN_RUN_SECONDS * fps else min(STEP_RATE / fps, 1)
        captured_step = model.steps[self._frame] * (model.frames_left[self._frame] > 0)
        self._step = self._step + share * (captured_step - self._step)
        place = compose(self._place, self._step)
        speeds = self._error(target, place) / STEERING_SECONDS
        limits = MAX_STEERING * [model.size, 1] * model.mobility[self._frame] * (1 - self.novelty)
        speeds[:2] *= min(1, limits[0] / (length(speeds[:2]) + 1e-9))
        speeds[2] = np.clip(speeds[2], -limits[1], limits[1])
        speeds[:2] += separation(model, leader, place[None])[0] / STEERING_EASE_SECONDS
        self._steering += (speeds - self._steering) * min(1 / (STEERING_EASE_SECONDS * fps), 1)
        self._place = place + self._steering / fps
        push = separation(model, leader, self._place[None])[0]
        self._place[:2] += push * min(SEPARATION_RATE / fps, 1)
