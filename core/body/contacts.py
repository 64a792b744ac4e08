"""When feet are planted."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Array, length, runs, smoothstep
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.filters import average, envelope, rate, running_median, smooth
from ..motion.kinematics import world_pose, world_positions
from ..motion.root_motion import wrap_angle
from .body_map import body_map
from .limbs import contact_points, has_limbs, leg_length, point_positions
from .root_trajectory import hip_centres

# Lengths are shares of the leg's length, speeds shares of it a second.
PLANTED_HEIGHT, FREE_HEIGHT = 0.04, 0.08  # Fully planted below one, free above the other.
PLANTED_SPEED = 0.2  # The same for this speed and twice it,
SPEED_PER_TRAVEL = 0.1  # raised by this share of the body's speed: a runner's foot rolls fast.
LARGEST_ALLOWANCE = 3.0  # Times that speed.
LOWEST_SOLE, HIGHEST_SOLE = -0.04, 0.12  # A planted foot's lowest joint, if the floor is at zero.
SOLE_THICKNESS = 0.02  # Below that joint, where the floor is not at zero.
STANDING_SPEED = 0.4
LOWEST_END = 0.02  # Above the floor, for the end of a limb to show how the floor moves.
JITTER_SECONDS = 0.015  # Seconds of smoothing before speeds are taken.
LIFTED_FOOT = 0.1  # Above the usual height of the lower foot, from which a foot is never planted.
FIRM = 0.9  # A contact above this is beyond doubt.
TRAVEL_SMOOTHING, DRIFT_SMOOTHING = 0.2, 0.1  # Seconds.
DRIFT_MEDIAN_SECONDS = 0.4  # To each side.
LOW_PERCENTILE = 3  # Of a foot point's heights: how low it comes.
FLOOR_PERCENTILE = 10  # Of the heights of the lowest foot point.
FLAT_PERCENTILE = 35  # Of a planted point's heights; above it the foot is rolling.
# A leg stands, not at all or fully, by the height of its hip over its ankle, and of its knee:
STANDING_HIP, STANDING_KNEE = (0.25, 0.45), (0.05, 0.2)
STANDING_SMOOTHING = 0.05  # Seconds.
SHORTEST_KNEELING = 0.5  # Seconds.
FEWEST_STANDING = 0.03  # Share of the frames from which those that stand show the floor.


class FootContacts(NamedTuple):
    contacts: Array
    """(frames, 2, 3): how firmly heel, ball and tip of each foot are planted, 0 to 1."""
    levels: Array
    """(2, 3): the height of each of those points when it is on the floor."""
    drift: Array
    """(frames, 2): ground velocity of the planted feet; not zero in place or when skating."""


_detected: WeakKeyDictionary[Clip, FootContacts] = WeakKeyDictionary()


def foot_points(clip: Clip) -> Array:
    """(frames, 2, 3, 3): ankle, ball and tip of the left and right foot. The body needs legs."""
    skeleton, body = clip.skeleton, body_map(clip.skeleton)
    assert body.legs is not None
    joints, offsets = [], []
    for leg, toe in zip(body.legs, body.toes, strict=True):
        last = leg.end if toe is None else toe
        ball = skeleton.tips[last] if toe is None else np.zeros(3)
        beyond = [skeleton.tips[last], *skeleton.offsets[list(skeleton.children[last])]]
        joints += [leg.end, last, last]
        offsets += [np.zeros(3), ball, max(beyond, key=lambda offset: float(offset @ offset))]
    rotations, positions = world_pose(clip, joints)
    return (positions + quat.rotate(rotations, np.array(offsets))).reshape(len(clip), 2, 3, 3)


def standing_legs(clip: Clip, positions: Array | None = None) -> Array:
    """(frames, 2): how far each leg is one that stands or steps, not one that kneels or lies.

    `positions` are those of both legs' three joints, if they are at hand.
    """
    body = body_map(clip.skeleton)
    assert body.legs is not None
    joints = [joint for leg in body.legs for joint in leg]
    positions = world_positions(clip, joints) if positions is None else positions
    heights = positions[..., 2].reshape(len(clip), 2, 3) / body.size
    lower_ankle = heights[..., 2].min(axis=1, keepdims=True)
    standing = smoothstep(heights[..., 0] - lower_ankle, *STANDING_HIP)
    standing *= smoothstep(heights[..., 1] - lower_ankle, *STANDING_KNEE)
    # Rounded, so that a leg that never stands is at 0 and not a last bit above it.
    return 1 - envelope(1 - standing, STANDING_SMOOTHING * clip.fps).clip(0, 1).round(9)


def planted_speed_limit(clip: Clip, drift: Array | float = 0.0) -> Array:
    """(frames,): the speed up to which a low point is fully planted."""
    velocity = rate(hip_centres(clip)[:, :2], clip.fps) - drift
    travel = length(smooth(velocity, TRAVEL_SMOOTHING * clip.fps))
    return PLANTED_SPEED * leg_length(clip.skeleton) + SPEED_PER_TRAVEL * travel


def sliding_allowance(speeds: Array, low: Array) -> float:
    """How many times the usual limit an animal's low paws may move, if they seldom hold still.

    A hand-keyed cycle may slide throughout. `speeds` are in limits; points are on the last axis.
    """
    stillest = np.where(low > 0.5, speeds, np.inf).min(axis=-1)
    down = stillest[np.isfinite(stillest)]
    return float(np.clip(np.median(down), 1, LARGEST_ALLOWANCE)) if len(down) else 1.0


def detect_contacts(clip: Clip) -> FootContacts:
    """Contacts with a level floor, found from the height and speed of the feet."""
    if clip not in _detected:
        _detected[clip] = _contacts_of(clip)
    return FootContacts(*(array.copy() for array in _detected[clip]))


def _contacts_of(clip: Clip) -> FootContacts:
    body = body_map(clip.skeleton)
    if body.legs is None:
        return FootContacts(np.zeros((len(clip), 2, 3)), np.zeros((2, 3)), limb_drift(clip))
    points = smooth(foot_points(clip), JITTER_SECONDS * clip.fps)
    velocity, heights = rate(points, clip.fps), points[..., 2]
    stands = _level_frames(clip)
    low = _lowness(heights - np.percentile(heights[stands], LOW_PERCENTILE, axis=0), body.size)
    # A foot that stays lifted through the whole clip has no low of its own to go by.
    soles = heights.min(axis=2)
    low *= (soles < np.percentile(soles.min(axis=1), 50) + LIFTED_FOOT * body.size)[..., None]

    drift = _drift(velocity[..., :2], low > 0.5, clip.fps)
    slip = velocity.copy()
    slip[..., :2] -= drift[:, None, None]
    speed = np.minimum(length(velocity), length(slip))
    limit = planted_speed_limit(clip, drift)[:, None, None]
    if body.four_legged:
        limit = limit * sliding_allowance(speed / limit, low)
    contacts = low * smoothstep(speed, 2 * limit, limit)
    return FootContacts(contacts, floor_levels(heights[stands], contacts[stands]), drift)


def standing_levels(clip: Clip, contacts: Array) -> Array:
    """The `floor_levels` of a clip with these contacts. Lying, an ankle comes lower."""
    stands = _level_frames(clip)
    return floor_levels(foot_points(clip)[stands, ..., 2], contacts[stands])


def standing_frames(clip: Clip) -> Array | None:
    """(frames,): whether the body is up on both legs. None if it hardly ever is, or has none."""
    if body_map(clip.skeleton).legs is None:
        return None
    stands = standing_legs(clip).min(axis=1) > 0.5
    return stands if stands.mean() > FEWEST_STANDING else None


def _level_frames(clip: Clip) -> Array | slice:
    """Those in which the feet show their levels."""
    stands = standing_frames(clip)
    if stands is None:
        return slice(None)
    # A short leg that folds under a running body looks like kneeling, just when its foot is down.
    for start, stop in runs(~stands):
        stands[start:stop] = stop - start < SHORTEST_KNEELING * clip.fps
    return stands


def foot_contacts(clip: Clip) -> Array:
    """(frames, 2): whether the left and the right foot are planted. All False without legs."""
    return detect_contacts(clip).contacts.max(axis=2) > 0.5


def standing_places(clip: Clip, trajectory: Array, contacts: Array) -> Array:
    """(frames, 3): the place of the pair of feet while the body stands on both; otherwise NaN."""
    body = body_map(clip.skeleton)
    places = np.full((len(clip), 3), np.nan)
    speed = length(rate(trajectory[:, :2], clip.fps))
    stands = (contacts.max(axis=2).min(axis=1) > FIRM) & (speed < STANDING_SPEED * body.size)
    if stands.any():
        feet = foot_points(clip[stands])[..., :2].mean(axis=2)
        across = feet[:, 0] - feet[:, 1]
        askew = wrap_angle(np.arctan2(-across[:, 0], across[:, 1]) - trajectory[stands, 2])
        places[stands] = np.c_[feet.mean(axis=1), trajectory[stands, 2] + askew]
    return places


def floor_height(clip: Clip) -> float:
    """How low the feet come, their rarest dips left out."""
    return float(np.percentile(foot_points(clip)[..., 2].min(axis=(1, 2)), FLOOR_PERCENTILE))


def stands_on_zero(height: float, size: float) -> bool:
    """Whether planted feet whose lowest joint is at `height` have their floor at zero."""
    return bool(LOWEST_SOLE < height / size < HIGHEST_SOLE)


def floor_levels(heights: Array, contacts: Array) -> Array:
    """(2, 3): the height of each foot point while its foot stands flat."""
    levels = np.percentile(heights, LOW_PERCENTILE, axis=0)
    for foot, point in np.ndindex(2, 3):
        if (planted := contacts[:, foot, point] > FIRM).any():
            levels[foot, point] = np.percentile(heights[planted, foot, point], FLAT_PERCENTILE)
    return levels


def _lowness(heights: Array, size: float) -> Array:
    return smoothstep(heights, FREE_HEIGHT * size, PLANTED_HEIGHT * size)


def limb_drift(clip: Clip) -> Array:
    """The `drift` by the ends of all limbs, for a creature that has more legs than two."""
    ends = contact_points(clip.skeleton).parts >= 0
    if not has_limbs(clip.skeleton) or not ends.any():
        return np.zeros((len(clip), 2))
    points = smooth(point_positions(clip), JITTER_SECONDS * clip.fps)
    heights = points[:, ends, 2] - np.percentile(points[..., 2].min(axis=1), FLOOR_PERCENTILE)
    low = heights < LOWEST_END * leg_length(clip.skeleton)
    return _drift(rate(points[:, ends, :2], clip.fps), low, clip.fps)


def _drift(velocity: Array, low: Array, fps: float) -> Array:
    """The velocity of the stillest low point, steadied over about a second."""
    velocity, low = velocity.reshape(len(low), -1, 2), low.reshape(len(low), -1)
    frames = np.flatnonzero(low.any(axis=1))
    if not len(frames):
        return np.zeros((len(low), 2))
    stillest = np.where(low, length(velocity), np.inf).argmin(axis=1)
    steady = running_median(
        velocity[frames, stillest[frames]], max(1, round(DRIFT_MEDIAN_SECONDS * fps))
    )
    filled = [np.interp(np.arange(len(low)), frames, column) for column in steady.T]
    return average(np.transpose(filled), DRIFT_SMOOTHING * fps)
