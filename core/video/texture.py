"""A graph of the frames of footage (Okwechime 2011, 4.5.2 and 6.2)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, dot, length, unit
from ..errors import MotionLoomError
from ..formats.footage import Footage
from ..jobs import Job, Progress, part, run
from ..playback.frame_graph import Links, linking
from ..playback.frame_search import Edges
from ..playback.nearest_frames import FORBIDDEN
from ..playback.planning.labels import check_label
from ..stats.pca import fit_eigenspace

THUMBNAIL = 48  # Pixels along the longer side at which frames are compared.
SAMPLES = 24  # Frames in which the part of the picture that moves is looked for.
STILL = 0.01  # Of the largest variance of a pixel: less does not count as moving.
MOST_FRAMES = 20_000
COMPONENTS = 48
MOTION = 2.0  # The weight of a frame's change against its looks.
APART = 8  # Frames that a cut skips or repeats at least.
LARGEST_CUT = 1.1  # Times the largest ordinary step.
ONWARD = (0.7, 0.4, 0.0)  # How well a cut keeps the direction, against an ordinary step: the first
ENOUGH = 0.6  # that leaves this share of the frames in play.
JOIN = 0.5  # What any cut costs.

Labels = Mapping[str, Sequence[tuple[int, int]]]
"""For each label, (start, stop) of the frames that show it, counted from 0."""


@dataclass(frozen=True, eq=False)
class Texture:
    """Made by `build_texture`. Only `labels` is public."""

    footage: Footage
    rows: Array
    """(frames, n): in the eigenspace."""
    links: Links
    edges: Edges
    labels: tuple[str, ...]
    showing: Array
    """(frames, labels)"""
    alive: Array
    """(frames,): whether the footage can go on from each for ever."""


def build_texture(
    footage: Footage, labels: Labels | None = None, progress: Progress | None = None
) -> Texture:
    """Where `footage` can be cut without a jump and without turning its motion round."""
    return run(building(footage, labels or {}), progress)


def building(footage: Footage, labels: Labels) -> Job[Texture]:
    from PIL import Image

    count = len(footage)
    if not 2 * APART <= count <= MOST_FRAMES:
        raise MotionLoomError(
            f"{footage.name}: it has {count} frames. Use {2 * APART} to {MOST_FRAMES}."
        )
    showing = np.zeros((count, len(labels)), bool)
    for column, (name, spans) in enumerate(labels.items()):
        for start, stop in spans:
            if not 0 <= start < stop <= count:
                raise MotionLoomError(
                    f"{footage.name}: '{check_label(name)}' runs from frame {start + 1} to {stop}. "
                    f"Give a first and a later frame within 1 to {count}."
                )
            showing[start:stop, column] = True
    region, small = _lively_region(footage), []
    factor = -(-max(own.stop - own.start for own in region) // THUMBNAIL)
    for frame in range(count):
        own = np.ascontiguousarray(footage[frame][region])  # Pillow copies a view byte by byte.
        small.append(np.asarray(Image.fromarray(own).reduce(factor)).ravel())
        yield 0.6 * frame / count
    pixels = np.array(small, np.float32)
    space = fit_eigenspace(pixels[:: 1 + count // 600], 0.999)
    rows = (pixels - space.mean) @ space.axes[:, :COMPONENTS]
    yield 0.7
    changes, steps = np.gradient(rows, axis=0), length(np.diff(pixels, axis=0))
    ordinary = float(steps[steps <= 3 * np.percentile(steps, 90)].max()) + 1e-3
    follows = np.r_[False, steps <= ordinary]  # A cut in the footage itself is never played.
    job = linking(np.c_[rows, MOTION * changes], follows, np.zeros(count, int), APART)
    links = yield from part(job, 0.7, 0.85)
    small_step, ways, onward = links.gaps < FORBIDDEN, unit(changes), np.zeros(links.gaps.shape)
    for frame, sources in enumerate(links.sources):
        small_step[frame] &= length(pixels[sources] - pixels[frame]) <= LARGEST_CUT * ordinary
        onward[frame] = dot(ways[sources], ways[frame])
        yield 0.85 + 0.15 * frame / count
    usual = max(float(np.median(dot(ways[1:], ways[:-1]))), 0)
    for share in ONWARD:
        usable = small_step & (onward >= share * usual)
        if (alive := _alive(links, usable)).mean() >= ENOUGH and showing[alive].any(axis=0).all():
            break
    prices = np.where(usable, JOIN + (links.gaps / ordinary) ** 2, np.inf)
    if not alive.any():
        raise MotionLoomError(
            f"{footage.name}: it has no usable cut: it never comes back to a picture that it has "
            "shown. Use longer footage of something that repeats, filmed from a tripod."
        )
    return Texture(
        footage, rows, links, links.edges(prices), tuple(map(check_label, labels)), showing, alive
    )


def _lively_region(footage: Footage) -> tuple[slice, slice]:
    """Rows and columns. In a thumbnail of all of a wide shot, one leg looks like the other."""
    factor = -(-max(footage.size) // (2 * THUMBNAIL))
    some = np.unique(np.linspace(0, len(footage) - 1, SAMPLES).astype(int))
    lively = np.var([footage.reduced(frame, factor) for frame in some], axis=0).sum(axis=2)
    rows, columns = (
        slice(max(own[0] - 1, 0) * factor, (own[-1] + 2) * factor)
        for own in (np.flatnonzero(lively.max(axis) >= STILL * lively.max()) for axis in (1, 0))
    )
    return rows, columns


def _alive(links: Links, usable: Array) -> Array:
    """The largest group of frames that lead from each to each."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    count, onward = len(usable), np.flatnonzero(links.follows)
    ends = (np.r_[links.sources[usable], onward - 1], np.r_[np.nonzero(usable)[0], onward])
    groups = connected_components(
        coo_array((np.ones(len(ends[0])), ends), (count, count)), connection="strong"
    )[1]
    sizes = np.bincount(groups)
    return (groups == sizes.argmax()) & (sizes.max() >= APART)
