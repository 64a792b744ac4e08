"""A body's travel over the ground: measuring it, taking it out and putting it back."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array, length
from ..motion.clip import Clip
from ..motion.filters import average, rate, smooth
from ..motion.root_motion import root_velocity, rotate_2d
from .body_map import body_map
from .contacts import FootContacts, detect_contacts, foot_points, limb_drift
from .limbs import leg_length, point_positions
from .loop_seam import seam_of, with_margins
from .root_trajectory import hip_centres, move_root
from .supports import detect_supports

STRIDE_SMOOTHING = 0.35  # Seconds. What is quicker than this is sway, and stays in the clip.
SPEED_SMOOTHING, PACE_SMOOTHING = 0.08, 0.25  # Seconds.
STANDSTILL = 0.25  # Leg lengths a second below which the direction of travel means little.
SLOWEST_TREADMILL = 0.2  # Leg lengths a second.
WALK_CYCLE = 1.0  # Seconds.
LONGEST_CYCLE = 4.5  # Times that. Slower than this is a change of course.
SWAY_SHARE = 0.7
LEAST_CONTACT = 0.1  # Planted foot points. With fewer, their slide counts for less.


class Travel(NamedTuple):
    """Each field has one value a frame. Metres, radians and seconds."""

    speed: Array
    pace: Array
    """The speed over about a stride."""
    turning: Array
    effort: Array
    """Speed and turning as one speed."""
    travel_angle: Array
    """From the heading to the direction of travel."""
    slip: Array
    """`travel_angle` less what is usual: not zero when sidling, backing or leading a turn."""


def measure_travel(
    trajectories: list[Array], fps: float, size: float, slowness: float = 1.0
) -> Travel:
    """The travel of the root trajectories of one kind of motion, end to end.

    `slowness` is the length of its gait cycle over that of a walk: a crawl sways for longer.
    """
    longer = (slowness - 1) * STRIDE_SMOOTHING
    rates = [rate(trajectory, fps) for trajectory in trajectories]
    quick, slow = (
        np.concatenate([smooth(r, (s + longer) * fps) for r in rates])
        for s in (SPEED_SMOOTHING, PACE_SMOOTHING)
    )
    speed, turning = length(quick[:, :2]), slow[:, 2]
    velocity = rotate_2d(slow[:, :2], -np.concatenate(trajectories)[:, 2])
    usual = _usual_direction(velocity, STANDSTILL * size / slowness)
    # At a standstill the direction of travel is taken to be the usual one.
    ahead = rotate_2d(velocity, -usual) + np.outer(
        np.exp(-((length(velocity) / (STANDSTILL * size / slowness)) ** 2)), [size, 0]
    )
    slip = np.arctan2(ahead[:, 1], ahead[:, 0])
    effort = speed + 0.5 * size * np.abs(quick[:, 2])
    return Travel(speed, length(slow[:, :2]), turning, effort, slip + usual, slip)


def _usual_direction(velocity: Array, standstill: float) -> float:
    """Of a body that mostly stands, that of its travel; ahead if it has none."""
    speeds = length(velocity)
    if np.median(speeds) < standstill / 2:
        velocity = velocity[speeds > standstill]
    return float(np.arctan2(*np.median(velocity, axis=0)[::-1])) if len(velocity) else 0.0


def gait_slowness(trajectories: list[Array], fps: float) -> float:
    """How many times as long as a walk's the gait cycle is, by the hips' sway; at least 1."""
    sway = np.concatenate([root_velocity(trajectory, fps)[:, 1] for trajectory in trajectories])
    power = np.abs(np.fft.rfft(sway - sway.mean()))[1:] ** 2
    slowness = 1 / np.fft.rfftfreq(len(sway), 1 / fps)[1:] / WALK_CYCLE
    power *= slowness < LONGEST_CYCLE
    if not power.any():
        return 1.0
    # The period below which most of the sway lies.
    share = np.cumsum(power) / power.sum()
    return max(float(slowness[np.searchsorted(share, 1 - SWAY_SHARE)]), 1.0)


def travel_of(clip: Clip) -> Array:
    """(frames, 3): the move that carries the body from its start along its way, without sway."""
    return _from_start(over_seam(_way, clip))


def travel_from_feet(clip: Clip) -> Array:
    """(frames, 3): the move that brings the planted feet of an in-place clip to rest."""
    return _from_start(over_seam(_travel_from_feet, clip))


def over_seam(measure: Callable[[Clip], Array], clip: Clip) -> Array:
    """A `measure` of each frame. A loop's ends are judged with the playings around them."""
    if (seam := seam_of(clip)) is None:
        return measure(clip)
    playing, margin = with_margins(clip, seam)
    return measure(playing)[margin : margin + len(clip)]


def _from_start(moves: Array) -> Array:
    return moves - moves[0]


def _way(clip: Clip) -> Array:
    way = smooth(hip_centres(clip)[:, :2], STRIDE_SMOOTHING * clip.fps)
    return np.c_[way, np.zeros(len(clip))]


def _travel_from_feet(clip: Clip) -> Array:
    move = np.zeros((len(clip), 3))
    body = body_map(clip.skeleton)
    by_limbs = body.legs is None or body.four_legged
    drift = limb_drift(clip) if by_limbs else detect_contacts(clip).drift
    move[:, :2] = -np.cumsum(drift, axis=0) / clip.fps
    # The first guess is good enough to tell the contacts, and those give the speed closely.
    guess = move_root(clip, move)
    if by_limbs:
        planted, points = detect_supports(guess).planted[:, None], point_positions(guess)[:, None]
    else:
        planted, points = detect_contacts(guess).contacts, foot_points(guess)
    weights = planted[..., None] ** 4
    slide = (rate(points[..., :2], clip.fps) * weights).sum(axis=(1, 2))
    width = STRIDE_SMOOTHING * clip.fps
    held = np.maximum(average(weights.sum(axis=(1, 2)), width), LEAST_CONTACT)
    move[:, :2] -= np.cumsum(average(slide, width) / held, axis=0) / clip.fps
    return move


def in_place(clip: Clip) -> Clip:
    """The motion on the spot where it starts, as on a treadmill. Sway and turning stay."""
    return move_root(clip, -travel_of(clip))


def is_in_place(clip: Clip, feet: FootContacts | None = None) -> bool:
    """Whether the feet walk while the body stays where it is. `feet` are its contacts."""
    drift = length((feet or detect_contacts(clip)).drift).mean()
    travel = length(rate(travel_of(clip), clip.fps)).mean()
    return bool(drift > max(SLOWEST_TREADMILL * leg_length(clip.skeleton), 3 * travel))
