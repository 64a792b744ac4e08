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

THUMBNAIL_PIXELS = 48  # Along the longer side, at which frames are compared.
SAMPLED_FRAMES = 24  # In which the part of the picture that moves is looked for.
STILL_VARIANCE = 0.01  # Of the largest variance of a pixel: less does not count as moving.
MOST_FRAMES = 20_000
COMPONENTS = 48
ENERGY = 0.999  # The share of the variance after which no component is added.
FITTED_FRAMES = 600  # About the most that the components are found from.
VELOCITY_WEIGHT = 2.0  # Of a frame's change against its looks.
SHORTEST_JUMP = 8  # Frames that a cut skips or repeats at least.
STEP_PERCENTILE, LARGEST_STEP = 90, 3  # A step over so many times that is a cut in the footage.
LARGEST_CUT = 1.1  # Times the largest ordinary step.
ALIGNMENTS = (0.7, 0.4, 0.0)  # How well a cut must keep the direction, against an ordinary step.
PLAYABLE_SHARE = 0.6  # Of the frames. The first alignment that leaves so many is used.
CUT_COST = 0.5

Labels = Mapping[str, Sequence[tuple[int, int]]]
"""For each label, (start, stop) of the frames that show it, counted from 0."""


@dataclass(frozen=True, eq=False)
class Texture:
    """Made by `build_texture`. Only `labels` is public."""

    footage: Footage
    features: Array
    """(frames, n): in the eigenspace."""
    links: Links
    edges: Edges
    labels: tuple[str, ...]
    showing: Array
    """(frames, labels)"""
    playable: Array
    """(frames,): whether the footage can go on from each for ever."""


def check_length(count: int, name: str) -> None:
    if not 2 * SHORTEST_JUMP <= count <= MOST_FRAMES:
        raise MotionLoomError(
            f"{name}: it has {count} frames. Use {2 * SHORTEST_JUMP} to {MOST_FRAMES}."
        )


def build_texture(
    footage: Footage, labels: Labels | None = None, progress: Progress | None = None
) -> Texture:
    """Where `footage` can be cut without a jump and without turning its motion round."""
    return run(building(footage, labels or {}), progress)


def building(footage: Footage, labels: Labels) -> Job[Texture]:
    from PIL import Image

    check_length(count := len(footage), footage.name)
    showing = np.zeros((count, len(labels)), bool)
    for column, (name, spans) in enumerate(labels.items()):
        for start, stop in spans:
            if not 0 <= start < stop <= count:
                raise MotionLoomError(
                    f"{footage.name}: '{check_label(name)}' runs from frame {start + 1} to {stop}. "
                    f"Give a first and a later frame within 1 to {count}."
                )
            showing[start:stop, column] = True
    region, thumbnails = _moving_region(footage), []
    factor = -(-max(span.stop - span.start for span in region) // THUMBNAIL_PIXELS)
    for frame in range(count):
        cropped = np.ascontiguousarray(footage[frame][region])  # Pillow copies a view byte by byte.
        thumbnails.append(np.asarray(Image.fromarray(cropped).reduce(factor)).ravel())
        yield 0.6 * frame / count
    pixels = np.array(thumbnails, np.float32)
    space = fit_eigenspace(pixels[:: 1 + count // FITTED_FRAMES], ENERGY)
    features = (pixels - space.mean) @ space.axes[:, :COMPONENTS]
    yield 0.7
    velocities, steps = np.gradient(features, axis=0), length(np.diff(pixels, axis=0))
    limit = LARGEST_STEP * np.percentile(steps, STEP_PERCENTILE)
    ordinary = float(steps[steps <= limit].max()) + 1e-3  # Never 0.
    follows = np.r_[False, steps <= ordinary]  # A cut in the footage itself is never played.
    states = np.c_[features, VELOCITY_WEIGHT * velocities]
    job = linking(states, follows, np.zeros(count, int), SHORTEST_JUMP)
    links = yield from part(job, 0.7, 0.85)
    small_step = links.gaps < FORBIDDEN
    directions, alignments = unit(velocities), np.zeros(links.gaps.shape)
    for frame, sources in enumerate(links.sources):
        small_step[frame] &= length(pixels[sources] - pixels[frame]) <= LARGEST_CUT * ordinary
        alignments[frame] = dot(directions[sources], directions[frame])
        yield 0.85 + 0.15 * frame / count
    usual_alignment = max(float(np.median(dot(directions[1:], directions[:-1]))), 0)
    for share in ALIGNMENTS:
        usable = small_step & (alignments >= share * usual_alignment)
        playable = _playable(links, usable)
        if playable.mean() >= PLAYABLE_SHARE and showing[playable].any(axis=0).all():
            break
    costs = np.where(usable, CUT_COST + (links.gaps / ordinary) ** 2, np.inf)
    if not playable.any():
        raise MotionLoomError(
            f"{footage.name}: it has no usable cut: it never comes back to a picture that it has "
            "shown. Use longer footage of something that repeats, filmed from a tripod."
        )
    names = tuple(map(check_label, labels))
    return Texture(footage, features, links, links.edges(costs), names, showing, playable)


def _moving_region(footage: Footage) -> tuple[slice, slice]:
    """Rows and columns. In a thumbnail of all of a wide shot, one leg looks like the other."""
    factor = -(-max(footage.size) // (2 * THUMBNAIL_PIXELS))
    sampled = np.unique(np.linspace(0, len(footage) - 1, SAMPLED_FRAMES).astype(int))
    variances = np.var([footage.reduced(frame, factor) for frame in sampled], axis=0).sum(axis=2)
    least = STILL_VARIANCE * variances.max()
    rows, columns = (
        slice(max(moving[0] - 1, 0) * factor, (moving[-1] + 2) * factor)
        for moving in (np.flatnonzero(variances.max(axis) >= least) for axis in (1, 0))
    )
    return rows, columns


def _playable(links: Links, usable: Array) -> Array:
    """The largest group of frames that lead from each to each."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    count, successors = len(usable), np.flatnonzero(links.follows)
    ends = (np.r_[links.sources[usable], successors - 1], np.r_[np.nonzero(usable)[0], successors])
    groups = connected_components(
        coo_array((np.ones(len(ends[0])), ends), (count, count)), connection="strong"
    )[1]
    sizes = np.bincount(groups)
    return (groups == sizes.argmax()) & (sizes.max() >= SHORTEST_JUMP)
