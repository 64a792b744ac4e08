"""The contact lock: planted feet stay on one spot of the floor, while heel and toe still roll.

The slide of the point that a foot pivots on is cancelled by an offset, which the legs then meet by
two-bone IK. `lock_feet` finds that offset for a whole clip; `LiveFootLock` is the causal form.
"""

import numpy as np

from ...arrays import Array, length, runs, smoothstep
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.filters import dilate, envelope, smooth
from ...motion.kinematics import world_pose
from ...motion.root_motion import wrap_angle
from ...motion.springs import Spring
from ..body_map import body_map, limb_length
from ..contacts import JITTER_SECONDS, detect_contacts, floor_levels, foot_points, standing_legs
from ..root_trajectory import move_root
from ..two_bone_ik import solve_two_bone_ik
from .catch_up import RELEASED, catch_up_steps, held_shares, skates

FEWEST_FRAMES = 4
RELEASE_SECONDS = 0.25  # Over which an offset fades once the foot is free.
CREEP_SECONDS = 30.0  # A planted foot gives way to a steady pull only over about this long.
KEPT_WEIGHT = 1e4  # Of a kept frame, against a planted foot.
STILL_SPEED = 0.03  # Leg lengths a second. Of points that are slower, none is more the pivot.
SLIP_RATE, PIVOT_RATE = 0.8, 1.6  # Radians a second: a slower twist is a slip, a faster one meant.
TWIST_SMOOTHING = 0.04  # Seconds.
LIFT_SMOOTHING = 0.06  # Seconds.
LARGEST_LIFT = 0.08  # Leg lengths by which a planted foot is brought to the floor.
ALLOWED_SINKING = 0.015  # Leg lengths that a free foot may dip into the floor,
SINKING_SMOOTHING = 0.04  # and the seconds over which it is lifted out.
FULL_STRETCH = 0.996  # Share of its length to which a leg is pulled before the hips come down.
DEEPEST_HIP_DROP = 0.12  # Leg lengths.
DEEPEST_LUNGE = 0.024  # Leg lengths that the hips sink to hold a foot, before it steps instead.
LUNGE_SECONDS = 0.5  # To each side.
MOST_CATCH_UP_STEPS = 3  # In one hold.
MOST_ANCHORS = 3  # The same.
ANCHOR_SECONDS = 20.0  # An anchor counts as this much of a hold: it moves one, but hardly drags it.
EDGE_SECONDS = 0.07  # At each end of a hold, in which the hips do not lunge for the foot.
HIP_DROP_SMOOTHING = 0.08  # Seconds.
KNEE_DAMPING = 0.02  # Seconds.
LIVE_RELEASE_RATE = 14.0  # A second: of the spring that takes a free foot back.
LONGEST_LIVE_HOLD = 0.5  # Leg lengths that a foot stays behind at most.


def lock_feet(
    clip: Clip,
    contacts: Array | None = None,
    levels: Array | None = None,
    kept: Array | None = None,
) -> Clip:
    """`contacts` and `levels` are as in `FootContacts`, and are detected if left out.

    The hips keep their path and sink where a leg could not reach otherwise. A clip without legs, or
    of under four frames, comes back as it is.
    """
    body = body_map(clip.skeleton)
    if body.legs is None or len(clip) < FEWEST_FRAMES:
        return clip
    contacts = detect_contacts(clip).contacts if contacts is None else contacts
    rotations, joints = world_pose(clip, [joint for leg in body.legs for joint in leg])
    standing, thighs = standing_legs(clip, joints), joints[:, ::3]
    if not standing.any():
        return clip
    contacts = contacts * standing[..., None]
    points = foot_points(clip)
    levels = floor_levels(points[..., 2], contacts) if levels is None else levels
    ankles = points[:, :, :1]
    untwist = quat.about_z(_twist_offsets(points, contacts, clip.fps, kept))
    points = ankles + quat.rotate(untwist[:, :, None], points - ankles)

    targets = points[:, :, 0].copy()
    targets[:, :, 2] += _lifts(_clearance(points, levels), contacts, clip.fps, body.size)
    offsets, planted = _holding_offsets(clip, points, contacts, targets, thighs, kept)
    targets += offsets
    targets += (1 - standing[..., None]) * (ankles[:, :, 0] - targets)
    return place_feet(clip, targets, quat.multiply(untwist, rotations[:, 2::3]), planted, joints)


def _holding_offsets(
    clip: Clip, points: Array, contacts: Array, ankles: Array, thighs: Array, kept: Array | None
) -> tuple[Array, Array]:
    """(frames, 2, 3): what keeps each foot from sliding; and (frames, 2): while it is planted."""
    size, planted = body_map(clip.skeleton).size, contacts.max(axis=2)
    steps, between = np.diff(points[..., :2], axis=0), (contacts[1:] + contacts[:-1]) / 2
    speeds = length(smooth(steps, JITTER_SECONDS * clip.fps)) * clip.fps / size
    slides, held = pivot_slide(steps, speeds, between), between.max(axis=2)
    spans, offsets = points[:, :, 0] - thighs, np.zeros(ankles.shape)
    # Sinking to where the hips go anyway in the steps around is no lunge.
    hips = thighs[..., 2].mean(axis=1, keepdims=True)
    room = hips + dilate(-hips, round(LUNGE_SECONDS * clip.fps))
    unheld = _drops(clip, spans, ankles - thighs)
    needed = np.maximum(unheld, room)
    is_skating = skates(slides, held, np.diff(thighs[..., :2].mean(axis=1), axis=0), clip.fps, size)

    anchors = np.zeros(planted.shape)

    def solve() -> Array:
        """Fills in `offsets`, and gives the lunge that they need over what is allowed."""
        for foot in range(2):
            offsets[:, foot, :2] = cancelling_offsets(
                slides[:, foot], held[:, foot], clip.fps, kept, anchors[:, foot]
            )
        lunge = (_drops(clip, spans, ankles + offsets - thighs) - needed) * planted
        return lunge / (DEEPEST_LUNGE * size)

    def lunging() -> Array:
        drops = _drops(clip, spans, ankles + offsets - thighs) - np.maximum(unheld, 0)
        return _lunges(drops * planted / size, room[:, 0] / size, clip.fps)

    strains = solve()
    for _ in range(0 if is_skating else MOST_CATCH_UP_STEPS):
        free, lifts = catch_up_steps(slides, held, strains > 1, clip.fps, size)
        if not free.any():
            break
        held, planted = held * (1 - free[1:] * free[:-1]), planted * (1 - free)
        offsets[..., 2] = np.maximum(offsets[..., 2], lifts)
        strains = solve()
    # A foot that is out of reach at one end of its hold is set down nearer to that end.
    for _ in range(MOST_ANCHORS):
        if not (lunges := lunging()).any():
            break
        for foot in range(2):
            for start, stop in runs(lunges[:, foot] > 0):
                anchors[start + lunges[start:stop, foot].argmax(), foot] += 1
        strains = solve()
    if not is_skating and (shares := held_shares(slides, held, strains, clip.fps, size)).min() < 1:
        slides = slides * shares[..., None]
        solve()
    # One that is so at both ends lands a moment later, and leaves a moment sooner.
    at_edge = dilate(planted < RELEASED, max(1, round(EDGE_SECONDS * clip.fps)))
    return offsets, planted * ~(at_edge & (lunging() > 0))


def _lunges(drops: Array, room: Array, fps: float) -> Array:
    """(frames, 2): those `drops` that take the hips lower than they may go; the others are 0.

    The hips sink and rise slowly, so a drop at the top of a bounce still deepens the next low.
    """
    width = HIP_DROP_SMOOTHING * fps
    too_low = envelope(drops.max(axis=1).clip(0), width) - room > DEEPEST_LUNGE
    return np.asarray(drops * (drops > DEEPEST_LUNGE) * dilate(too_low, round(3 * width))[:, None])


class LiveFootLock:
    """Sees one frame at a time, so an offset builds up while a foot is planted and fades after."""

    def __init__(self, levels: Array, size: float, fps: float) -> None:
        self._levels, self._size, self._fps = levels, size, fps
        self._offsets = Spring((2, 3), LIVE_RELEASE_RATE, fps)
        self._points: Array | None = None

    def offsets(self, points: Array, contacts: Array) -> Array:
        """(2, 3): the shift of each ankle, from the next frame's `foot_points` and contacts."""
        steps = points - (points if self._points is None else self._points)
        self._points, spring, before = points, self._offsets, self._offsets.value
        slide = pivot_slide(steps, length(steps) * self._fps / self._size, contacts)
        planted, clearance = contacts.max(axis=1), _clearance(points, self._levels)
        lifts = np.where(clearance < 0, 1, planted) * -clearance
        free = spring.towards(np.outer(lifts, [0, 0, 1])) - before
        in_reach = np.clip(3 - 3 * length(before) / (LONGEST_LIVE_HOLD * self._size), 0, 1)
        held = np.outer(planted * in_reach, [1, 1, 0])
        change = free + held * (-slide - free)
        spring.value = before + change
        spring.velocity += held * (change / 2 - spring.velocity)
        return spring.value


def place_feet(
    clip: Clip, targets: Array, rotations: Array, planted: Array, positions: Array | None = None
) -> Clip:
    """Ankles at `targets`, turned as `rotations`. The hips sink for a planted foot out of reach.

    `positions` are as for `standing_legs`.
    """
    legs = body_map(clip.skeleton).legs
    assert legs is not None
    if positions is None:
        positions = world_pose(clip, [joint for leg in legs for joint in leg])[1]
    thighs, ankles = positions[:, ::3], positions[:, 2::3]
    lowered = move_root(clip, lift=-hip_drop(clip, ankles - thighs, targets - thighs, planted))
    return solve_two_bone_ik(lowered, legs, targets, rotations, KNEE_DAMPING)


def hip_drop(clip: Clip, spans: Array, wanted: Array, planted: Array) -> Array:
    """(frames,): how far the hips sink for `planted` legs to span `wanted` instead of `spans`."""
    drop = (_drops(clip, spans, wanted) * planted).max(axis=1)
    deepest = DEEPEST_HIP_DROP * body_map(clip.skeleton).size
    return envelope(np.clip(drop, 0, deepest), HIP_DROP_SMOOTHING * clip.fps)


def _drops(clip: Clip, spans: Array, wanted: Array) -> Array:
    """(frames, 2): how far the hips would have to sink for each leg."""
    legs = body_map(clip.skeleton).legs
    assert legs is not None
    lengths = np.array([limb_length(clip.skeleton, leg) for leg in legs])
    longest = np.maximum(length(spans), FULL_STRETCH * lengths)
    return -wanted[..., 2] - np.sqrt(np.maximum(longest**2 - length(wanted[..., :2]) ** 2, 0))


def pivot_slide(steps: Array, speeds: Array, contacts: Array) -> Array:
    """From the (..., points, n) `steps` of a foot, that of its stillest planted point."""
    weights = (contacts**2 / (speeds**2 + STILL_SPEED**2) ** 2 + 1e-12)[..., None]
    return (steps * weights).sum(axis=-2) / weights.sum(axis=-2)


def _clearance(points: Array, levels: Array) -> Array:
    """(..., 2): how far each foot is above the floor."""
    return (points[..., 2] - levels).min(axis=-1)


def _twist_offsets(points: Array, contacts: Array, fps: float, kept: Array | None) -> Array:
    """(frames, 2): the turn about the vertical that stops a flat foot from swivelling."""
    soles = points[:, :, 1, :2] - points[:, :, 0, :2]
    steps = wrap_angle(np.diff(np.arctan2(soles[..., 1], soles[..., 0]), axis=0))
    flat = np.minimum(contacts[..., 0], contacts[..., 1])
    slips = smoothstep(np.abs(smooth(steps, TWIST_SMOOTHING * fps)) * fps, PIVOT_RATE, SLIP_RATE)
    held = (flat[1:] + flat[:-1]) / 2 * slips
    return np.hstack(
        [cancelling_offsets(steps[:, [foot]], held[:, foot], fps, kept) for foot in range(2)]
    )


def _lifts(clearance: Array, contacts: Array, fps: float, size: float) -> Array:
    """(frames, 2): the lift that puts planted feet on the floor and keeps free ones out of it."""
    planted, width = contacts.max(axis=2) ** 4, LIFT_SMOOTHING * fps
    lift = -smooth(clearance * planted, width) / np.maximum(smooth(planted, width), 0.5)
    lift = np.clip(lift, -LARGEST_LIFT * size, LARGEST_LIFT * size)
    sunk = np.maximum(-(clearance + lift) - ALLOWED_SINKING * size, 0)
    return lift + envelope(sunk, SINKING_SMOOTHING * fps)


def cancelling_offsets(
    steps: Array, held: Array, fps: float, kept: Array | None = None, anchors: Array | float = 0.0
) -> Array:
    """The smallest smooth curve whose own steps cancel `steps` as far as they are `held`.

    Least squares over the whole clip: its size, its acceleration, and, weighted by `held`, its
    failure to cancel. The normal equations are banded, so the time is linear. On frames that
    are `kept`, the curve is zero, and at `anchors` it is drawn towards zero.
    """
    from scipy.linalg import solveh_banded

    grip = (CREEP_SECONDS * fps) ** 2 * held**4
    grip = grip if kept is None else grip * ~(kept[1:] & kept[:-1])
    stiffness = (RELEASE_SECONDS * fps / 2) ** 4
    bands = np.zeros((3, len(steps) + 1))
    bands[0] = 1 if kept is None else 1 + KEPT_WEIGHT * (CREEP_SECONDS * fps) ** 2 * kept
    bands[0] += ANCHOR_SECONDS * fps * anchors
    bands[0, :-1] += grip
    bands[0, 1:] += grip
    bands[1, :-1] -= grip
    for start, weight in enumerate((1, 4, 1)):
        bands[0, start : len(steps) - 1 + start] += weight * stiffness
    bands[1, :-2] -= 2 * stiffness
    bands[1, 1:-1] -= 2 * stiffness
    bands[2, :-2] = stiffness
    pull = np.pad(steps * (grip * held)[:, None], [(1, 1), (0, 0)])
    return solveh_banded(bands, np.diff(pull, axis=0), lower=True)
