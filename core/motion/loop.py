"""Seamless loops."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, length
from ..errors import MotionLoomError, warn
from ..jobs import run
from . import quaternions as quat
from .clip import Clip
from .contacts import footing, stances
from .features import pose_features
from .filters import rate, smooth
from .finish import abruptness_ceiling, finishing
from .glitches import despike, sound_stretches
from .ground import carriers, ground_track, move_between, moved, steered, wrapped
from .stitch import Pieces, stitch, stitched_track

SHORTEST = (0.4, 0.3)  # A loop lasts at least this many seconds, and this share of the clip.
LENGTH_BONUS = 0.03  # A seam this much worse, in leg lengths, is worth the whole clip's length.
TURN_COST = 0.1  # Leg lengths for each radian that the loop would turn.
STILLNESS_COST = 1.0  # Standing still repeats best of all, but is not what the clip is about.
STRAIGHTENED = 0.5  # Radians. A loop that turns less is made to run straight.
EXACT = 0.1  # Of a frame's change: ends this close were keyed as a cycle.
POOR_SEAM = 0.14
CANDIDATES = 1200  # Most frames tried as ends.


def make_loop(clip: Clip) -> Clip:
    """The stretch of `clip` that repeats best, finished. Its last frame is its first, moved on."""
    start, stop = max(sound_stretches(clip), key=lambda span: span[1] - span[0], default=(0, 0))
    if stop - start <= max(SHORTEST[0] * clip.fps, 4):
        raise MotionLoomError(
            f"{clip.name}: too short to loop. Use at least {SHORTEST[0]} s, with a whole cycle."
        )
    clip = despike(clip[start:stop])
    track, joints = ground_track(clip), carriers(clip)
    first, last = (0, len(clip) - 1) if is_loop(clip, EXACT) else _best_ends(clip, track)
    period = last - first

    # The middle of three playings has a finished seam on both sides.
    pieces = Pieces(np.full(3, first), np.full(3, last))
    contacts, levels, _ = footing(clip)
    # One foot captured lower than the other would show as a limp once it repeats.
    levels = levels - levels.min(axis=1, keepdims=True) + levels.min(axis=1).mean()
    places = stitched_track(track, pieces, stances=stances(clip, track, contacts))
    turn = float(wrapped(places[period, 2] - places[0, 2]))
    if abs(turn) < STRAIGHTENED:
        places = steered(places, -turn * np.arange(len(places)) / period)
    tripled = stitch(clip, track, pieces, places, joints)
    finished = run(finishing(tripled, abruptness_ceiling([clip]), contacts[pieces.frames], levels))
    middle = finished[period : 2 * period + 1]
    closed = _closed(middle, move_between(places[period], places[2 * period]), joints)
    return moved(closed, move_between(places[period], track[first]), joints=joints)


def is_loop(clip: Clip, steps: float = 1.2) -> bool:
    """Whether the clip moves and ends within `steps` frames' change of its first pose."""
    if len(clip) < 6:
        return False
    limbs = np.delete(clip.rotations, clip.skeleton.stem, axis=1)
    step = np.median(length(quat.difference(limbs[1:], limbs[:-1])).sum(axis=1))
    return bool(length(quat.difference(limbs[-1], limbs[0])).sum() < steps * step)


def repeated(loop: Clip, times: int) -> Clip:
    """`loop` played `times` over, each time from where it ended."""
    track, pieces = ground_track(loop), Pieces(np.zeros(times, int), np.full(times, len(loop) - 1))
    return stitch(loop, track, pieces, stitched_track(track, pieces, track[0]), carriers(loop))


def _best_ends(clip: Clip, track: Array) -> tuple[int, int]:
    poses = pose_features(clip, track)
    features = np.c_[poses, 0.08 * smooth(rate(poses, clip.fps), 0.03 * clip.fps)]
    shortest = max(SHORTEST[0] * clip.fps, SHORTEST[1] * len(clip))
    activity = np.r_[0, np.cumsum(length(np.diff(features, axis=0)))]
    ends = np.arange(len(clip))
    best = (np.inf, 0.0, 0, 0)
    for first in range(0, int(len(clip) - shortest), -(-len(clip) // CANDIDATES)):
        later = ends[int(first + shortest) :]
        seams = length(features[later] - features[first])
        costs = seams + TURN_COST * np.abs(wrapped(track[later, 2] - track[first, 2]))
        costs -= LENGTH_BONUS * (later - first) / len(clip)
        share = (
            (activity[later] - activity[first])
            / (later - first)
            * len(clip)
            / (activity[-1] + 1e-9)
        )
        costs += STILLNESS_COST * np.maximum(0.8 - share, 0)
        at = int(costs.argmin())
        best = min(best, (costs[at], seams[at], first, int(later[at])))
    if best[1] > POOR_SEAM:
        warn(f"{clip.name}: no pose in it comes round again, so the loop's seam may show.")
    return best[2], best[3]


def _closed(clip: Clip, move: Array, joints: list[int]) -> Clip:
    """The last frame made exactly the first after `move`; what is left of the gap is tiny."""
    goal = moved(clip[:1], move, joints=joints)
    share = np.linspace(0, 1, len(clip))[:, None, None]
    turns = quat.from_vector(share * quat.difference(goal.rotations[0], clip.rotations[-1]))
    return replace(
        clip,
        rotations=quat.multiply(turns, clip.rotations),
        translations=clip.translations + share * (goal.translations[0] - clip.translations[-1]),
    )
