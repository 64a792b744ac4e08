"""The frames in which the IK control of a planted foot can stand quite still."""

import numpy as np

from ...arrays import Array, runs
from .fitting import PLANTED_TOLERANCE, Fitting, Hold, distances

_SHARE = 0.8  # Of the limits, which a hold may use up.
_SHORTEST_SECONDS = 0.06
_FURTHER_SECONDS = 0.4  # A foot that shifts while it stands is held again, if for this long.
_TRIES = 7  # Poses of one contact that are tried.


def find_holds(fitting: Fitting, link: int, planted: Array, fps: float) -> list[Hold]:
    """Within each run of `planted` frames, the longest stretch that one pose serves.

    That is where the sole is flat. The roll from the heel and over the toe keeps its own keys.
    """
    open_frames, holds, shortest = planted.copy(), list[Hold](), _SHORTEST_SECONDS
    while contacts := [run for run in runs(open_frames) if run[1] - run[0] > shortest * fps + 1]:
        best: dict[tuple[int, int], Hold] = {}
        for share in (np.arange(_TRIES) + 0.5) / _TRIES:
            for run, hold in _served(fitting, link, contacts, share).items():
                if run not in best or hold.last - hold.first > best[run].last - best[run].first:
                    best[run] = hold
        open_frames[:] = False
        for (first, stop), hold in best.items():
            if hold.last - hold.first >= shortest * fps:
                holds.append(hold)
                open_frames[first:stop] = True
                open_frames[max(0, hold.first - 2) : hold.last + 3] = False
        shortest = _FURTHER_SECONDS
    return holds


def _served(
    fitting: Fitting, link: int, contacts: list[tuple[int, int]], share: float
) -> dict[tuple[int, int], Hold]:
    """For each contact, the hold in the pose that it has this `share` of the way through."""
    channels, source = fitting.channels.astype(np.float32), fitting.channels[link]
    chosen = [round(first + share * (stop - 1 - first)) for first, stop in contacts]
    for (first, stop), frame in zip(contacts, chosen, strict=True):
        channels[link, :, first:stop] = source[:, frame, None]
    errors, moved = distances(fitting.apart_of(channels)), fitting.linkage.moved_by(link)
    fits = (errors < _SHARE * fitting.limits).all(axis=0)
    fits &= errors[moved].max(axis=0) < _SHARE * PLANTED_TOLERANCE
    # An exact pose is not given up for a flat curve.
    fits &= ~fitting.exact | (errors.max(axis=0) < 1e-5)
    holds = {}
    for (first, stop), frame in zip(contacts, chosen, strict=True):
        for start, end in runs(fits[first:stop]):
            if start <= frame - first < end:
                holds[first, stop] = Hold(link, first + start, first + end - 1, source[:, frame])
    return holds
