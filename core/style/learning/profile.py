"""A take as one typical cycle: what extraction, recognition and translation all compare."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...align.alignment import warping
from ...align.settings import AlignSettings
from ...arrays import Array, length, smoothstep
from ...body.acceleration import mean_acceleration
from ...errors import MotionLoomError, reporting_warnings
from ...jobs import run
from ...motion.clip import Clip
from ...motion.filters import interpolate, interpolate_linear, rate
from ...motion.root_motion import rotate_2d
from ..stage import Stage
from .measures import measures

PLACES = 32
STRAIGHT = (0.3, 0.7)  # Radians a second over the straightest: all of a moment counts, and none.
RUNNING = (0.41, 0.45)  # A foot is down for less of a run's cycle, and for more of a walk's.
ON_THE_SPOT = 0.1  # Heights a second.
SAME_ACTION = 0.5  # The correlation that takes without steps must reach.


@dataclass(frozen=True, eq=False)
class Profile:
    stage: Stage
    phase: Array
    """(frames,): in cycles, or for motion without steps from 0 to 1 along a reference."""
    periodic: bool
    heading: Array
    frames: Array
    """(cycles, places): when the take is at each place."""
    weights: Array
    """(cycles, places): how typical that moment is; 0 outside the take."""
    seconds: float
    """Of one cycle."""
    stride: float
    """The way made in one cycle, in heights."""
    course: float
    """From the facing direction to that of the travel."""
    fit: float = 1.0
    """The correlation with the reference, where there is one."""

    def cycles(self, clip: Clip | None = None) -> Array:
        """(cycles, places, channels) of the take, or of `clip`, which has its frames and steps."""
        stage = self.stage
        values = measures(
            clip or stage.clip, self.heading, float(stage.footing.levels.min(axis=1).mean())
        )
        if self.periodic:
            pace = np.maximum(rate(self.phase, stage.clip.fps) * self.seconds, 0.2)
            values[:, -1] = np.log(pace)
        return interpolate(values, self.frames.ravel()).reshape(*self.frames.shape, -1)

    def typical(self, cycles: Array) -> Array:
        """(places, channels): their average."""
        mean = np.einsum("kp,kpc->pc", self.weights / self.weights.sum(axis=0), cycles)
        mean[:, -1] -= mean[:, -1].mean()
        return mean

    def spread(self, table: Array) -> Array:
        """(frames, channels) from (places, channels). Where it stands, only the mean is left."""
        gait = self.stage.gait
        if not (self.periodic and gait):
            return interpolate(table, self.phase * (PLACES - 1))
        moving = interpolate(table[np.arange(-2, PLACES + 3) % PLACES], self.phase % 1 * PLACES + 2)
        return table.mean(axis=0) + gait.stepping[:, None] * (moving - table.mean(axis=0))

    @property
    def liveliness(self) -> float:
        """How abrupt a cycle is at its liveliest, whatever its tempo."""
        level = interpolate_linear(
            mean_acceleration(self.stage.clip)[:, None],
            self.frames[self.weights > self.weights.max() / 2],
        )
        return float(np.percentile(level, 98) * self.seconds**2)

    @property
    def action(self) -> str:
        """In the user's words; 'steps' fits a walk and a run."""
        if not self.periodic:
            return "motion without steps"
        if self.stride < ON_THE_SPOT * self.seconds:
            return "steps on the spot"
        down = [steps.planted[self.frames.round().astype(int)] for steps in self.stage.footsteps]
        share = np.average(np.mean(down, axis=0), weights=self.weights)
        if abs(self.course) > 1:
            return "steps to the side" if abs(self.course) < np.pi - 1 else "steps backward"
        return "a run" if share < RUNNING[0] else "a walk" if share > RUNNING[1] else "steps"


class Example(NamedTuple):
    profile: Profile
    typical: Array
    """(places, channels)"""
    cycles: Array
    """(n, places, channels): the steady ones, their gaps filled from the typical one."""


def example_of(profile: Profile) -> Example:
    cycles = profile.cycles()
    typical = profile.typical(cycles)
    trust = np.minimum(2 * profile.weights / profile.weights.max(), 1)[..., None]
    shares = trust.mean(axis=(1, 2))
    steady = shares >= min(0.6, shares.max())
    return Example(profile, typical, (typical + trust * (cycles - typical))[steady])


def walks(stage: Stage) -> bool:
    """Whether the take is about its steps, and holds a whole cycle of them."""
    gait = stage.gait
    return gait is not None and gait.stepping.mean() > 0.3 and gait.stepping.sum() >= gait.period


def gait_profile(stage: Stage) -> Profile:
    """Straight, steady steps count; turns on the spot, starts and stops do not."""
    gait, fps = stage.gait, stage.clip.fps
    assert gait is not None
    velocity = rotate_2d(rate(stage.way + stage.belt, fps), -stage.heading)
    speed, turning = length(velocity), np.abs(rate(stage.heading, fps))
    moving = gait.stepping > 0.5
    usual = max(float(np.percentile(speed[moving], 70)), 1e-9)
    straightest = np.percentile(turning[moving], 40)
    steady = gait.stepping * smoothstep(speed / usual, 0.5, 0.85)
    steady *= smoothstep(turning - straightest, STRAIGHT[1], STRAIGHT[0])
    steady += 1e-3 * gait.stepping + 1e-6

    phase, times = gait.phase, np.arange(len(speed))
    places = np.arange(np.floor(phase[0]), phase[-1])[:, None] + np.arange(PLACES) / PLACES
    frames = np.interp(places, phase, times)
    weights = (
        np.interp(frames, times, steady) * ((places >= phase[0]) & (places <= phase[-1])) + 1e-12
    )
    # Each place in the cycle counts the same, or a limp's extra half cycle would tip the tempo.
    shares = (weights / weights.sum(axis=0)).ravel()
    lasts = 1 / np.maximum(
        np.interp(frames, times, rate(phase, fps)).ravel(), 0.2 * fps / gait.period
    )
    seconds = float(np.average(lasts, weights=shares))
    travel = np.average(
        interpolate_linear(velocity, frames.ravel()) * lasts[:, None], axis=0, weights=shares
    )
    stride = float(length(travel)) / stage.anatomy.height
    course = float(np.arctan2(travel[1], travel[0])) if stride > 0.05 else 0.0
    heading = stage.heading + (course if abs(course) < 0.6 else 0)
    return Profile(stage, phase, True, heading, frames, weights, seconds, stride, course)


def warped_profile(stage: Stage, reference: Clip) -> Profile:
    """For motion without steps: the whole of `reference` is the cycle."""
    clip = stage.clip
    with reporting_warnings(lambda _: None):  # The caller judges the fit.
        warp = run(warping(clip, reference, AlignSettings()))
    shares = np.linspace(0, 1, len(reference))
    frames = np.interp(np.linspace(0, 1, PLACES), shares, warp.frames)[None]
    phase = np.interp(np.arange(len(clip)), warp.frames, shares)
    seconds = float(np.ptp(frames)) / clip.fps
    return Profile(
        stage,
        phase,
        False,
        stage.heading,
        frames,
        np.ones((1, PLACES)),
        seconds,
        0.0,
        0.0,
        warp.after,
    )


def is_same_action(one: str, other: str) -> bool:
    return one == other or {one, other} in ({"steps", "a walk"}, {"steps", "a run"})


def check_same_action(take: Profile, other: Profile) -> None:
    names = f"{take.stage.clip.name} and {other.stage.clip.name}"
    if not is_same_action(take.action, other.action):
        raise different_actions(names, f"{take.action} and {other.action}")
    if (fit := min(take.fit, other.fit)) < SAME_ACTION:
        raise different_actions(names, f"their correlation is only {fit:.2f}")


def different_actions(names: str, evidence: str) -> MotionLoomError:
    return MotionLoomError(
        f"{names} show different actions: {evidence}. "
        "Supply takes of one action that differ only in how it is done."
    )
