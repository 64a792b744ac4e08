"""Seamless loops."""

import numpy as np

from ..arrays import Array, length
from ..body.acceleration import acceleration_ceiling
from ..body.contacts import detect_contacts, standing_places
from ..body.finish.finishing import finishing
from ..body.finish.self_check import Delivery
from ..body.glitches import clean_stretches, despike
from ..body.limbs import leg_length
from ..body.loop_seam import Seam, cut_loop, played_on, seam_of
from ..body.root_trajectory import move_root, root_joints, root_trajectory
from ..body.supports import detect_supports
from ..body.travel import SLOWEST_TREADMILL, STRIDE_SMOOTHING
from ..errors import MotionLoomError, warn
from ..jobs import run
from ..motion.clip import Clip
from ..motion.cycles import is_loop
from ..motion.filters import smooth
from ..motion.root_motion import steer_trajectory, transform_between, wrap_angle
from .pose_features import POSE_AND_ROOT_MOTION, body_features, velocity_features
from .stitch import Pieces, stitch, stitched_trajectory

SHORTEST_SECONDS, SHORTEST_SHARE = 0.4, 0.3  # Of a loop; the share is of the clip.
LENGTH_BONUS = 0.03  # A seam this much worse, in leg lengths, is worth the whole clip's length.
TURN_COST = 0.1  # Leg lengths for each radian that the loop would turn.
STILLNESS_COST = 1.0  # Standing still repeats best of all, but is not what the clip is about.
STRAIGHTENED = 0.5  # Radians. A loop that turns less is made to run straight.
SEAM_VELOCITY_SECONDS, SEAM_SMOOTHING = 0.08, 0.03  # As in `FeatureWeights`.
POOR_SEAM = 0.14  # Leg lengths between a loop's ends.
CANDIDATES = 1200  # Most frames tried as ends.
STRAIGHT_TURN = 0.005  # Radians by which a straight loop may turn in a playing,
STEADY_HEADING = 0.6  # over which its course may swing,
ASKEW_HIPS = 0.35  # and by which its hips may be turned from its axis.
LIVELY_SHARE = 0.8  # Of the clip's mean activity; a loop with less pays for its stillness.


def make_loop(clip: Clip) -> Clip:
    """The stretch of `clip` that repeats best, finished. Its last frame is its first, moved on."""
    start, stop = max(clean_stretches(clip), key=lambda span: span[1] - span[0], default=(0, 0))
    if stop - start <= max(SHORTEST_SECONDS * clip.fps, 4):
        raise MotionLoomError(
            f"{clip.name}: too short to loop. "
            f"Use at least {SHORTEST_SECONDS} s, with a whole cycle."
        )
    clip = despike(clip[start:stop])
    trajectory, joints = root_trajectory(clip), root_joints(clip)
    first, last = _best_ends(clip, trajectory)
    period = last - first

    # The middle of three playings has a finished seam on both sides.
    pieces = Pieces(np.full(3, first), np.full(3, last))
    contacts, levels, _ = detect_contacts(clip)
    # One foot captured lower than the other would show as a limp once it repeats.
    levels = levels - levels.min(axis=1, keepdims=True) + levels.min(axis=1).mean()
    places = stitched_trajectory(
        trajectory, pieces, standing=standing_places(clip, trajectory, contacts)
    )
    turn = float(wrap_angle(places[period, 2] - places[0, 2]))
    if abs(turn) < STRAIGHTENED:
        places = steer_trajectory(places, -turn * np.arange(len(places)) / period)
    tripled = stitch(clip, trajectory, pieces, places, joints)
    supports = detect_supports(clip).at(pieces.frames)
    times = np.full(len(tripled), np.nan)
    times[period : 2 * period + 1] = np.arange(period + 1) / clip.fps
    ceiling, contacts = acceleration_ceiling([clip]), contacts[pieces.frames]
    finished = run(
        finishing(tripled, ceiling, contacts, levels, supports, delivery=Delivery(times))
    )
    seam = Seam(period, True, transform_between(places[period], places[2 * period]))
    loop = cut_loop(finished, period, seam)
    return move_root(loop, transform_between(places[period], trajectory[first]), joints=joints)


def repeated(loop: Clip, times: int) -> Clip:
    """`loop` played `times` over, each time from where it ended."""
    if seam := seam_of(loop):
        return played_on(loop, seam, np.arange(times * seam.period))
    # Its ends only roughly meet, so each seam is blended.
    trajectory, pieces = (
        root_trajectory(loop),
        Pieces(np.zeros(times, int), np.full(times, len(loop) - 1)),
    )
    return stitch(
        loop,
        trajectory,
        pieces,
        stitched_trajectory(trajectory, pieces, trajectory[0]),
        root_joints(loop),
    )


def period_of(clip: Clip) -> int:
    """The frames of one playing, if the clip's ends at least roughly meet; otherwise 0."""
    if seam := seam_of(clip):
        return seam.period
    return len(clip) - 1 if is_loop(clip) else 0


def loop_trajectory(playing: Clip, period: int) -> Array:
    """The `root_trajectory` of a loop played over and over; one heading, if it runs straight.

    The twist of each step then counts as pose, and no join or drawn step can veer off the axis.
    """
    trajectory = root_trajectory(playing)
    if not 0 < period < len(playing) / 2:
        return trajectory
    move = np.median(trajectory[period:] - trajectory[:-period], axis=0)
    middle = slice((len(playing) - period) // 2, (len(playing) + period) // 2)
    course = smooth(trajectory[:, 2], STRIDE_SMOOTHING * playing.fps)[middle]
    if abs(move[2]) > STRAIGHT_TURN or np.ptp(course) > STEADY_HEADING:
        return trajectory
    heading = trajectory[middle, 2].mean()
    if length(move[:2]) > SLOWEST_TREADMILL * leg_length(playing.skeleton) * period / playing.fps:
        # Forwards, backwards or sideways, the hips may be held askew to the way.
        askew = wrap_angle(4 * (np.arctan2(move[1], move[0]) - heading)) / 4
        heading += askew * (abs(askew) < ASKEW_HIPS)
    return np.c_[trajectory[:, :2], np.full(len(playing), heading)]


def _best_ends(clip: Clip, trajectory: Array) -> tuple[int, int]:
    poses = body_features(clip, trajectory, POSE_AND_ROOT_MOTION)
    features = np.c_[
        poses, velocity_features(poses, clip.fps, SEAM_VELOCITY_SECONDS, SEAM_SMOOTHING)
    ]
    shortest = max(SHORTEST_SECONDS * clip.fps, SHORTEST_SHARE * len(clip))
    activity = np.r_[0, np.cumsum(length(np.diff(features, axis=0)))]
    ends = np.arange(len(clip))
    best = (np.inf, 0.0, 0, 0)
    for first in range(0, int(len(clip) - shortest), -(-len(clip) // CANDIDATES)):
        later = ends[int(first + shortest) :]
        seams = length(features[later] - features[first])
        costs = seams + TURN_COST * np.abs(wrap_angle(trajectory[later, 2] - trajectory[first, 2]))
        costs -= LENGTH_BONUS * (later - first) / len(clip)
        share = (
            (activity[later] - activity[first])
            / (later - first)
            * len(clip)
            / (activity[-1] + 1e-9)
        )
        costs += STILLNESS_COST * np.maximum(LIVELY_SHARE - share, 0)
        at = int(costs.argmin())
        best = min(best, (costs[at], seams[at], first, int(later[at])))
    if best[1] > POOR_SEAM:
        warn(f"{clip.name}: no pose in it comes round again, so the loop's seam may show.")
    return best[2], best[3]
