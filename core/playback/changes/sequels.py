"""Takes that are ranges of one capture. A change of label often lies across the cut."""

import numpy as np

from ...arrays import Array, length
from ...body.body_map import body_map
from ...motion.kinematics import world_positions
from ...stats.medoids import distances
from ..library import Library, Stretch

LONGEST_OVERLAP = 0.5  # Seconds that two ranges may share.
LONGEST_GAP = 2  # Frames that may be missing between them.
SLOWEST_CUT = 0.1  # Leg lengths a second. At rest, clips that only share a pose would pass.
LARGEST_MISFIT = 1.0  # Of how far the joints move in a frame there.


def unbroken_frames(library: Library) -> list[Array]:
    """The frames of each stretch, followed by those of any that go on where it ends."""
    stretches, sequels = library.stretches, _sequels(library)
    chains = []
    for index in sorted(set(range(len(stretches))) - {later for later, _ in sequels.values()}):
        parts = []
        while index in sequels:
            later, stop = sequels[index]
            parts.append(np.arange(stretches[index].start, stop))
            index = later
        parts.append(np.arange(stretches[index].start, stretches[index].stop))
        chains.append(np.concatenate(parts))
    return chains


def _sequels(library: Library) -> dict[int, tuple[int, int]]:
    """For a stretch, one of another label that takes over from it, and the frame where it does."""
    stretches = library.stretches
    starts = np.array([stretch.start for stretch in stretches])
    openings, labels = _figure(library, starts), library.label_of(starts)
    free = np.array([not stretch.period for stretch in stretches])
    sequels: dict[int, tuple[int, int]] = {}
    earliest = np.arange(len(stretches))  # Of each one's chain, which must not close to a ring.
    for index, stretch in enumerate(stretches):
        others = free & (labels != labels[index])
        others[earliest[index]] = False
        if stretch.period or not others.any():
            continue
        frames, ending, steps = _ending(library, stretch)
        misfits = distances(openings[others], ending) / (steps + 1e-9)
        misfits[:, steps < SLOWEST_CUT / library.clip.fps] = np.inf
        if misfits.min() < LARGEST_MISFIT:
            row, column = np.unravel_index(misfits.argmin(), misfits.shape)
            later = int(np.flatnonzero(others)[row])
            sequels[index], free[later] = (later, min(int(frames[column]), stretch.stop)), False
            earliest[earliest == later] = earliest[index]
    return sequels


def _ending(library: Library, stretch: Stretch) -> tuple[Array, Array, Array]:
    """Its last frames and a few more, the figure in them, and how far that moves into each."""
    fps = library.clip.fps
    first = max(stretch.stop - 1 - round(LONGEST_OVERLAP * fps), stretch.start)
    figure = _figure(library, np.arange(first, stretch.stop))
    onward = figure[-1] + np.outer(np.arange(1, LONGEST_GAP + 2), figure[-1] - figure[-2])
    figure = np.r_[figure, onward]
    steps = length(np.diff(figure, axis=0))
    return first + 1 + np.arange(len(steps)), figure[1:], steps


def _figure(library: Library, frames: Array) -> Array:
    """Rows of the joints' places on the ground, in leg lengths. Each take has its own floor."""
    body = body_map(library.clip.skeleton)
    points = world_positions(library.clip[frames], body.major.tolist())[..., :2]
    return np.asarray(points.reshape(len(frames), -1) / body.size / np.sqrt(len(body.major)))
