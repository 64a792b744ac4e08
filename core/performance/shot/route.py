"""The way that a Go takes over the ground, and the pace at which its styles cover it."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, dot, length, unit
from ...body.finish.finishing import lock_contacts
from ...body.limbs import figure_joints, leg_length
from ...body.root_trajectory import hip_centres, root_trajectory
from ...errors import MotionLoomError
from ...jobs import Job
from ...motion.clip import Clip, concatenate
from ...motion.filters import smooth
from ...motion.kinematics import world_positions
from ...motion.root_motion import in_root_space, wrap_angle
from ...motion.route import Route, even_route, ground_points, is_closed, length_of
from ...playback.inbetween.carriers import flattened, moved
from ...playback.path_warping import WARP_SMOOTHING
from ...playback.planning.labels import parse_plan
from ...playback.planning.pace import ROUTE_POINTS, SLOWEST_TRAVEL
from ...playback.planning.settings import LONGEST_SECONDS
from .beats import Go
from .stage import Stage, is_travelling, retimed, velocity_of
from .styles import gait_from, in_style, weights_from

# Lengths are shares of the leg's length.
ON_PATH = 1.0  # A character this near a path joins it where it stands,
JOINING = 1.5  # and is on it after this many times as far as it stood beside it, and a step.
APPROACH_RADIUS = 1.2  # Of the turn by which it enters a path from further away.
TURN_RATE = 1.2  # Radians a second at which a moving character swings round to its way,
ASTRAY, ON_COURSE = 0.6, 0.1  # if that lies so many radians off; and until it is this near.
HALF_CYCLE_SECONDS = 0.65  # Of travel, by which steps may be shifted along the way to fall in step,
STRIDE_GIVE = 0.1  # if that changes their length by no more than this share.
SWING_WEIGHT = 2.0  # Of how the joints move, against where they are.
STRETCH = 1.15  # How far a gait is pushed past its takes. The methods refuse a little beyond.
TIMING_SHARES = np.linspace(1, 0, 11)  # Of the styles' stride and tempo, that are tried in turn.


class Pacing(NamedTuple):
    label: str
    frames: int
    """From one end of the way to the other."""
    share: float
    """Of the styles' stride and tempo that is kept."""
    is_timed: bool


def target_points(beat: Go, size: float) -> Array:
    """(n, 2): what the beat itself gives."""
    parts = [] if beat.path is None else [ground_points(beat.path, size)]
    if beat.laps > 1:
        if not parts or not is_closed(parts[0]):
            raise MotionLoomError("Laps need a closed path. End it where it starts.")
        parts += [parts[0][1:]] * (beat.laps - 1)
    if beat.to is not None:
        if np.shape(beat.to) != (2,) or not np.isfinite(beat.to).all():
            raise MotionLoomError("Its mark is not two numbers. Give x and y.")
        parts.append(np.array([beat.to], float))
    if not parts:
        raise MotionLoomError("It has nowhere to go. Give it a curve or a mark.")
    return np.vstack(parts)


def way_from(place: Array, velocity: Array, targets: Array, size: float) -> Array:
    """(n, 2): from `place`, where the body has this `velocity`, onto `targets` and along them."""
    lead = [place[:2]]
    if len(targets) > 1 and length_of(targets) > 0:
        route = even_route(targets, size / ROUTE_POINTS)
        gaps = length(route.points - place[:2])
        # The first pass counts, or a closed path would be over at once.
        near = np.flatnonzero(gaps < ON_PATH * size)
        if len(near) and near[0] < len(gaps) - 1 - ON_PATH * ROUTE_POINTS:
            near = near[: int(np.r_[np.diff(near) > 1, True].argmax()) + 1]
            nearest = near[gaps[near].argmin()]
            ahead = round((JOINING * gaps[nearest] + size / 4) / route.spacing)
            targets = route.points[min(nearest + ahead, len(gaps) - 1) :]
        elif gaps[0] > ON_PATH * size:
            targets = np.vstack([_approach(place[:2], route, size), targets])
    speed, step = float(length(velocity)), size / ROUTE_POINTS
    radius = speed / TURN_RATE
    # A moving body swings round to the first point that is far enough away for that.
    far = np.flatnonzero(length(targets - place[:2]) > 2 * radius)
    if speed and len(far) and far[0] < len(targets) / 2 + 1:
        aim, heading = targets[far[0]], float(np.arctan2(velocity[1], velocity[0]))
        for _ in range(int(2 * np.pi * radius / step)):
            x, y = aim - lead[-1]
            if abs(off := wrap_angle(np.arctan2(y, x) - heading)) < ON_COURSE:
                break
            heading += np.sign(off) * step / radius
            lead.append(lead[-1] + step * np.array([np.cos(heading), np.sin(heading)]))
        is_astray = len(lead) > 1 and unit(
            targets[min(ROUTE_POINTS // 2, len(targets) - 1)] - place[:2]
        ) @ unit(velocity) < np.cos(ASTRAY)
        lead, targets = (lead, targets[far[0] :]) if is_astray else (lead[:1], targets)
    return np.vstack([lead, targets])


def _approach(start: Array, route: Route, size: float) -> Array:
    """(n, 2): from `start` to the beginning of `route`, which it enters in its own direction."""
    entry, ahead = route.points[0], unit(route.points[1] - route.points[0])
    chord = entry - start
    side = np.array([-ahead[1], ahead[0]]) * (
        1 if (start - entry) @ [-ahead[1], ahead[0]] >= 0 else -1
    )
    radius = min(APPROACH_RADIUS * size, float(length(chord)) / 2.5)
    centre = entry + radius * side
    # Backwards round the circle, until the start lies straight behind.
    angles = np.arange(0, 1.5 * np.pi, size / ROUTE_POINTS / radius)[1:, None]
    arc = centre - radius * (np.cos(angles) * side + np.sin(angles) * ahead)
    backwards = np.sin(angles) * side - np.cos(angles) * ahead
    arc = arc[: int(dot(unit(start - arc), backwards).argmax())][::-1]
    leg = (arc[0] if len(arc) else entry) - start
    shares = np.linspace(0, 1, 2 + int(length(leg) / size * ROUTE_POINTS))[1:-1, None]
    return np.vstack([start + shares * leg, arc])


def way_left(points: Array, walked: Clip) -> Array:
    """What lies ahead of a body that has `walked` along `points` from their start."""
    size, ground = leg_length(walked.skeleton), root_trajectory(walked)[:, :2]
    route, at = even_route(points, size / ROUTE_POINTS), 0
    # It is followed from the start, since a way may cross itself.
    for place in [*ground[:: max(1, round(walked.fps / 10))], ground[-1]]:
        at += int(length(route.points[at : at + 2 * ROUTE_POINTS] - place).argmin())
    return route.points[at:]


def speeds_of(stage: Stage, label: str) -> Array:
    """Slow, usual and fast, of a label or of a plan as a whole."""
    limits = stage.repertoire.limits
    steps = parse_plan(label, limits.playable)
    rows = limits.speeds[[limits.labels.index(name) for name, _ in steps]]
    speeds = np.average(rows, 0, [seconds or 3.0 for _, seconds in steps])
    if not any(name in stage.repertoire.travelling for name, _ in steps):
        raise MotionLoomError(
            f"'{steps[-1][0]}' does not travel, so it cannot go anywhere. Pick a label that does, "
            "such as a walk."
        )
    return np.maximum(speeds, SLOWEST_TRAVEL * limits.size / 2)


def labels_for(stage: Stage, label: str) -> list[str]:
    if not (labels := [label] if label else list(stage.repertoire.travelling)):
        raise MotionLoomError("No take travels. Add one that does, such as a walk.")
    return labels


def frames_at(stage: Stage, frame: int, distance: float, speed: float, share: float = 1.0) -> int:
    """How long takes of this `speed` need for `distance`, in the styles from `frame` on."""
    count = 2 * round(distance / speed * stage.fps) + 2
    while True:
        covered = np.cumsum(np.prod(gait_from(stage, frame, count, share), axis=0))
        if (frames := np.searchsorted(covered, distance / speed * stage.fps)) < count:
            return int(frames) + 1
        if (count := 2 * count) > 2 * LONGEST_SECONDS * stage.fps:
            return count


def pacing_for(stage: Stage, label: str, frame: int, distance: float, frames: int) -> Pacing | None:
    """The styles keep as much of their stride and tempo as arriving in `frames` allows."""
    for share in TIMING_SHARES if stage.performance.styles else [1.0]:
        gait = gait_from(stage, frame, frames, share)
        speed = distance / np.prod(gait, axis=0).sum() * stage.fps
        for name in labels_for(stage, label):
            slow, _, fast = speeds_of(stage, name)
            if slow / STRETCH <= speed <= fast * STRETCH:
                return Pacing(name, frames, float(share), True)
    return None


def travelling(stage: Stage, points: Array, pacing: Pacing, frame: int, seed: int) -> Job[Clip]:
    """In full stride from the first of `points` to the last, in the styles from `frame` on.

    After a body that is on its way, it begins in step with it.
    """
    label, frames, share, is_timed = pacing
    route = even_route(points, stage.size / ROUTE_POINTS)
    gait, is_styled = (
        gait_from(stage, frame, frames, share),
        weights_from(stage, frame, 2 * frames).any(),
    )
    speed = length(velocity_of(stage.played, -1)) * is_travelling(stage.played, -1)
    run_up = min(HALF_CYCLE_SECONDS * float(speed), STRIDE_GIVE * route.length)
    if is_styled:
        # Short steps cover less ground, so the takes are led along a path that is longer for them.
        covered = np.cumsum(gait.stride * gait.tempo)
        strides = np.interp(
            np.linspace(0, covered[-1], len(route.points) - 1), covered, gait.stride
        )
        steps = np.diff(route.points, axis=0) / strides[:, None]
        points = np.cumsum(np.vstack([route.points[0], steps]), axis=0)
    if run_up:
        points = np.vstack([points[0] - run_up * unit(route.points[1] - route.points[0]), points])
    seconds = float(gait.tempo.sum() / stage.fps) * (1 + run_up / route.length) * is_timed
    clip = yield from stage.generating(label, seed, seconds, points, frame)
    if run_up:
        clip = clip[_in_step(stage.played, clip, 2 * run_up) :]
    clip = yield from in_style(stage, clip, frame, share)
    if is_styled or run_up:
        clip = _onto(route, clip, stage.performance.raw)
    return retimed(clip, frames + 1, stage.fps) if is_timed else clip


def _in_step(played: Clip, clip: Clip, distance: float) -> int:
    """Of the frames of `clip` within `distance` of its start, the one most like the last played."""
    ground, lag = hip_centres(clip[: round(4 * clip.fps)])[:, :2], max(1, round(clip.fps / 15))
    count = max(int(np.r_[length(ground - ground[0]) > distance, True].argmax()) - lag, 1)
    poses = concatenate(
        [played[np.array([max(len(played) - 1 - lag, 0), -1])], clip[: count + lag]]
    )
    points = world_positions(poses, figure_joints(clip.skeleton))
    rows = in_root_space(points, root_trajectory(poses, 0.0)).reshape(len(poses), -1)
    (before, now), earlier, later = rows[:2], rows[2:-lag], rows[2 + lag :]
    motions = later - earlier - (now - before)
    return int((length(later - now) + SWING_WEIGHT * length(motions)).argmin()) + lag


def _onto(route: Route, clip: Clip, raw: bool) -> Clip:
    """Takes out the slow drift of a styled clip from its route."""
    ground, sigma = root_trajectory(clip)[:, :2], WARP_SMOOTHING * clip.fps
    along = np.r_[0, np.cumsum(length(np.diff(smooth(ground, sigma / 2), axis=0)))]
    shifts = smooth(route.at(along * route.length / along[-1]) - ground, 2 * sigma)
    shifted = moved(clip, np.c_[shifts, np.zeros(len(clip))])
    return shifted if raw else flattened(lock_contacts(shifted))
