"""The few seconds of a set of takes that show how a character starts, stops and turns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import length, runs
from ...body.glitches import calibration_frames
from ...body.limbs import leg_length
from ...body.root_trajectory import root_trajectory
from ...motion.clip import Clip
from ...motion.filters import rate, smooth

RATE = 30.0  # Frames a second that are kept at least.
SMOOTHING_SECONDS = 0.15
STANDING, TRAVELLING = 0.15, 0.6  # Leg lengths a second.
TURNING = 0.8  # Radians a second.
PIECE_SECONDS = 3.5
MARGIN_SECONDS = 0.8  # Of standing, that is kept before a start and after a stop.
MOST_PIECES = 2  # Of each kind and label.


def footwork_of(takes: Sequence[Clip]) -> list[Clip]:
    """Some starts, stops and turns on the spot of one label's takes; none if they hold none."""
    starts: list[Clip] = []
    stops: list[Clip] = []
    turns: list[Clip] = []
    for take in map(thinned, takes):
        if len(take) < 4:
            continue
        changes = smooth(rate(root_trajectory(take), take.fps), SMOOTHING_SECONDS * take.fps)
        speeds = length(changes[:, :2]) / leg_length(take.skeleton)
        frames, margin = (round(seconds * take.fps) for seconds in (PIECE_SECONDS, MARGIN_SECONDS))
        for first, stop in runs(speeds < STANDING):
            if (speeds[stop : stop + frames - margin] > TRAVELLING).any():
                starts.append(take[max(stop - margin, 0) :][:frames])
            if (speeds[max(first - frames + margin, 0) : first] > TRAVELLING).any():
                stops.append(take[: first + margin][-frames:])
        for first, stop in runs((speeds < TRAVELLING / 2) & (np.abs(changes[:, 2]) > TURNING)):
            if stop - first > margin / 2:
                turns.append(take[max(first - margin, 0) :][:frames])
    return [piece for pieces in (starts, stops, turns) for piece in _spread(pieces)]


def thinned(take: Clip) -> Clip:
    step = max(1, int(take.fps / RATE + 0.01))
    return replace(take[calibration_frames(take) :: step], fps=take.fps / step)


def _spread(pieces: list[Clip]) -> list[Clip]:
    picks = np.linspace(0, len(pieces) - 1, min(len(pieces), MOST_PIECES)).round()
    return [pieces[int(pick)] for pick in picks]


def usual_piece(takes: Sequence[Clip]) -> Clip:
    """The middle of the longest take."""
    take = thinned(max(takes, key=lambda take: take.seconds))
    frames = round(PIECE_SECONDS * take.fps)
    return take[max((len(take) - frames) // 2, 0) :][:frames]
