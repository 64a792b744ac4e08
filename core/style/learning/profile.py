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
from ..analysis import ClipAnalysis
from .measures import measures

CYCLE_SAMPLES = 32
SLOWEST_PACE = 0.2  # Share of the usual rate of the phase.
LIVELIEST_PERCENTILE, USUAL_SPEED_PERCENTILE, STRAIGHTEST_PERCENTILE = 98, 70, 40
STEADY_SPEEDS = (0.5, 0.85)  # Shares of the usual speed: none of a moment counts, and all.
STEADY_TURNING = (0.7, 0.3)  # Likewise, in radians a second over the straightest.
UNSTEADY_WEIGHT = 1e-3  # What is left to any step.
STEADY_CYCLE = 0.6  # The mean trust from which a cycle is an example.
LEAST_STEPPING = 0.3  # Share of a take that is about its steps.
RUN_DUTY_FACTOR, WALK_DUTY_FACTOR = 0.41, 0.45  # A foot is down less in a run, more in a walk.
SHORTEST_STRIDE = 0.05  # Heights. Less has no direction.
FORWARD_COURSE = 0.6  # Radians within which the direction of travel is taken as the heading.
SIDEWAYS_COURSE = 1  # Radians off forward and backward from which steps go to the side.
ON_THE_SPOT_SPEED = 0.1  # Heights a second.
LEAST_FIT = 0.5  # The correlation that takes without steps must reach.


@dataclass(frozen=True, eq=False)
class Profile:
    analysis: ClipAnalysis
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
    """The distance travelled in one cycle, in heights."""
    course: float
    """From the facing direction to that of the travel."""
    fit: float = 1.0
    """The correlation with the reference, where there is one."""

    def cycles(self, clip: Clip | None = None) -> Array:
        """(cycles, places, channels) of the take, or of `clip`, which has its frames and steps."""
        analysis = self.analysis
        values = measures(
            clip or analysis.clip,
            self.heading,
            float(analysis.foot_contacts.levels.min(axis=1).mean()),
        )
        if self.periodic:
            pace = np.maximum(rate(self.phase, analysis.clip.fps) * self.seconds, SLOWEST_PACE)
            values[:, -1] = np.log(pace)
        return interpolate(values, self.frames.ravel()).reshape(*self.frames.shape, -1)

    def typical(self, cycles: Array) -> Array:
        """(places, channels): their average."""
        mean = np.einsum("kp,kpc->pc", self.weights / self.weights.sum(axis=0), cycles)
        mean[:, -1] -= mean[:, -1].mean()
        return mean

    def spread(self, table: Array) -> Array:
        """(frames, channels) from (places, channels). Where it stands, only the mean is left."""
        gait = self.analysis.gait
        if not (self.periodic and gait):
            return interpolate(table, self.phase * (CYCLE_SAMPLES - 1))
        wrapped = table[np.arange(-2, CYCLE_SAMPLES + 3) % CYCLE_SAMPLES]
        moving = interpolate(wrapped, self.phase % 1 * CYCLE_SAMPLES + 2)
        return table.mean(axis=0) + gait.stepping[:, None] * (moving - table.mean(axis=0))

    @property
    def liveliness(self) -> float:
        """How abrupt a cycle is at its liveliest, whatever its tempo."""
        level = interpolate_linear(
            mean_acceleration(self.analysis.clip)[:, None],
            self.frames[self.weights > self.weights.max() / 2],
        )
        return float(np.percentile(level, LIVELIEST_PERCENTILE) * self.seconds**2)

    @property
    def action(self) -> str:
        """In the user's words; 'steps' fits a walk and a run."""
        if not self.periodic:
            return "motion without steps"
        if self.stride < ON_THE_SPOT_SPEED * self.seconds:
            return "steps on the spot"
        down = [steps.planted[self.frames.round().astype(int)] for steps in self.analysis.footsteps]
        duty_factor = np.average(np.mean(down, axis=0), weights=self.weights)
        if (course := abs(self.course)) > SIDEWAYS_COURSE:
            return "steps to the side" if course < np.pi - SIDEWAYS_COURSE else "steps backward"
        if duty_factor < RUN_DUTY_FACTOR:
            return "a run"
        return "a walk" if duty_factor > WALK_DUTY_FACTOR else "steps"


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
    steady = shares >= min(STEADY_CYCLE, shares.max())
    return Example(profile, typical, (typical + trust * (cycles - typical))[steady])


def walks(analysis: ClipAnalysis) -> bool:
    """Whether the take is about its steps, and holds a whole cycle of them."""
    if (gait := analysis.gait) is None:
        return False
    return gait.stepping.mean() > LEAST_STEPPING and gait.stepping.sum() >= gait.period


def gait_profile(analysis: ClipAnalysis) -> Profile:
    """Straight, steady steps count; turns on the spot, starts and stops do not."""
    gait, fps = analysis.gait, analysis.clip.fps
    assert gait is not None
    velocity = rotate_2d(rate(analysis.root_path + analysis.treadmill, fps), -analysis.heading)
    speed, turning = length(velocity), np.abs(rate(analysis.heading, fps))
    moving = gait.stepping > 0.5
    usual_speed = max(float(np.percentile(speed[moving], USUAL_SPEED_PERCENTILE)), 1e-9)
    straightest = np.percentile(turning[moving], STRAIGHTEST_PERCENTILE)
    steady = gait.stepping * smoothstep(speed / usual_speed, *STEADY_SPEEDS)
    steady *= smoothstep(turning - straightest, *STEADY_TURNING)
    steady += UNSTEADY_WEIGHT * gait.stepping + 1e-6

    phase, times = gait.phase, np.arange(len(speed))
    cycle_starts = np.arange(np.floor(phase[0]), phase[-1])
    places = cycle_starts[:, None] + np.arange(CYCLE_SAMPLES) / CYCLE_SAMPLES
    frames = np.interp(places, phase, times)
    weights = (
        np.interp(frames, times, steady) * ((places >= phase[0]) & (places <= phase[-1])) + 1e-12
    )
    # Each place in the cycle counts the same, or a limp's extra half cycle would tip the tempo.
    shares = (weights / weights.sum(axis=0)).ravel()
    paces = np.interp(frames, times, rate(phase, fps)).ravel()
    durations = 1 / np.maximum(paces, SLOWEST_PACE * fps / gait.period)
    seconds = float(np.average(durations, weights=shares))
    travel = np.average(
        interpolate_linear(velocity, frames.ravel()) * durations[:, None], axis=0, weights=shares
    )
    stride = float(length(travel)) / analysis.anatomy.height
    course = float(np.arctan2(travel[1], travel[0])) if stride > SHORTEST_STRIDE else 0.0
    heading = analysis.heading + (course if abs(course) < FORWARD_COURSE else 0)
    return Profile(analysis, phase, True, heading, frames, weights, seconds, stride, course)


def warped_profile(analysis: ClipAnalysis, reference: Clip) -> Profile:
    """For motion without steps: the whole of `reference` is the cycle."""
    clip = analysis.clip
    with reporting_warnings(lambda _: None):  # The caller judges the fit.
        warp = run(warping(clip, reference, AlignSettings()))
    shares = np.linspace(0, 1, len(reference))
    frames = np.interp(np.linspace(0, 1, CYCLE_SAMPLES), shares, warp.frames)[None]
    phase = np.interp(np.arange(len(clip)), warp.frames, shares)
    seconds = float(np.ptp(frames)) / clip.fps
    weights = np.ones((1, CYCLE_SAMPLES))
    return Profile(
        analysis, phase, False, analysis.heading, frames, weights, seconds, 0.0, 0.0, warp.after
    )


def is_same_action(first: str, second: str) -> bool:
    return first == second or {first, second} in ({"steps", "a walk"}, {"steps", "a run"})


def check_same_action(first: Profile, second: Profile) -> None:
    names = f"{first.analysis.clip.name} and {second.analysis.clip.name}"
    if not is_same_action(first.action, second.action):
        raise different_actions(names, f"{first.action} and {second.action}")
    if (fit := min(first.fit, second.fit)) < LEAST_FIT:
        raise different_actions(names, f"their correlation is only {fit:.2f}")


def different_actions(names: str, evidence: str) -> MotionLoomError:
    return MotionLoomError(
        f"{names} show different actions: {evidence}. "
        "Supply takes of one action that differ only in how it is done."
    )
