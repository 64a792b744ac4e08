"""A graph of the frames of footage (Okwechime 2011, 4.5.2 and 6.2)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, dot, length, unit
from ..errors import MotionLoomError
from ..formats.footage import Footage
from ..jobs import Job, Progress, part, run
from ..motion.filters import dilate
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
CUT_OVER_NEARBY = 3.0  # And times the largest of those around it.
ALIGNMENTS = (0.7, 0.4, 0.0)  # How well a cut must keep the direction, against an ordinary step.
PLAYABLE_SHARE = 0.6  # Of the frames. The first alignment that leaves so many is used.
CUT_COST = 0.5
DISSOLVES = (3, 6, 12)  # Frames on each side of a cut, where no other leaves so many.
TURNING_COST = 2.0  # Of a dissolve into motion at right angles.
DISSOLVE_PACE = 0.6  # Of a brisk step of the footage: what a dissolve may change in a frame.
GHOST_DEVIATIONS = 8.0  # Of a pixel's median deviation: a larger change is no sway but a ghost,
GHOST_LEVELS = (15, 80)  # within these limits.
GHOST_SHARE = 0.003  # Of the pixels, from which a dissolve shows a double image.
REWIND_COST, REWIND_FRAMES = 6.0, 24  # Of a cut back to where it is, fading over so many.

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
    dissolve: int
    """Frames on each side that every cut needs to be hidden; 0 if they need none."""


class _Cuts(NamedTuple):
    costs: Array
    """Of each link; infinite for one that would show."""
    playable: Array
    dissolve: int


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
        thumbnails.append(np.asarray(Image.fromarray(cropped).reduce(factor)))
        yield 0.6 * frame / count
    pixels, shape = np.array(thumbnails, np.float32).reshape(count, -1), thumbnails[0].shape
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
    sizes = np.zeros(links.gaps.shape)
    for frame, sources in enumerate(links.sources):
        sizes[frame] = length(pixels[sources] - pixels[frame])
        yield 0.85 + 0.1 * frame / count
    # A step that is ordinary in a gust shows in a calm.
    nearby = dilate(np.r_[steps, 0].clip(max=ordinary), SHORTEST_JUMP // 2) + 1e-3
    largest = np.minimum(LARGEST_CUT * ordinary, CUT_OVER_NEARBY * nearby)
    small_step = (links.gaps < FORBIDDEN) & (sizes <= largest[:, None])
    directions = unit(velocities)
    alignments = np.array([directions[row] @ directions[n] for n, row in enumerate(links.sources)])
    usual_alignment = max(float(np.median(dot(directions[1:], directions[:-1]))), 0)

    def is_enough(cuts: _Cuts) -> bool:
        return cuts.playable.mean() >= PLAYABLE_SHARE and showing[cuts.playable].any(axis=0).all()

    tried = list(_hard_cuts(links, small_step, alignments, usual_alignment, ordinary))
    if not any(map(is_enough, tried)):
        sway = _sway(pixels, shape)
        for frame, sources in enumerate(links.sources):
            ghosts = (np.abs(pixels[sources + 1] - pixels[frame]) > sway).mean(axis=1)
            sizes[frame, ghosts > GHOST_SHARE] = np.inf
            yield 0.95 + 0.05 * frame / count
        brisk = float(np.percentile(steps, STEP_PERCENTILE)) + 1e-3
        tried = [tried[-1], *_dissolves(links, sizes, alignments, brisk)]
    most = max(tried, key=lambda cuts: cuts.playable.sum())
    costs, playable, dissolve = next(filter(is_enough, tried), most)
    if not playable.any():
        raise MotionLoomError(
            f"{footage.name}: it has no usable cut: it never comes back to a picture that it has "
            "shown. Use longer footage of something that repeats, filmed from a tripod."
        )
    back = links.sources + 1 - np.arange(count)[:, None]  # Played again and again, it is a twitch.
    costs = costs + REWIND_COST * (back > 0) * (1 - back / REWIND_FRAMES).clip(0)
    names = tuple(map(check_label, labels))
    return Texture(footage, features, links, links.edges(costs), names, showing, playable, dissolve)


def _hard_cuts(
    links: Links, small_step: Array, alignments: Array, usual_alignment: float, ordinary: float
) -> Iterator[_Cuts]:
    """Those that would pass for an ordinary step, first only those that keep the direction best."""
    for share in ALIGNMENTS:
        usable = small_step & (alignments >= share * usual_alignment)
        costs = np.where(usable, CUT_COST + (links.gaps / ordinary) ** 2, np.inf)
        yield _Cuts(costs, _playable(links, usable), 0)


def _sway(pixels: Array, shape: tuple[int, ...]) -> Array:
    """By how much each may differ in a dissolve. Someone who walks by must not fade elsewhere."""
    sampled = pixels[:: 1 + len(pixels) // FITTED_FRAMES]
    deviations = np.median(np.abs(sampled - np.median(sampled, axis=0)), axis=0).reshape(shape)
    around = dilate(dilate(deviations, 1).swapaxes(0, 1), 1).swapaxes(0, 1)
    return (GHOST_DEVIATIONS * around.ravel()).clip(*GHOST_LEVELS)


def _dissolves(links: Links, sizes: Array, alignments: Array, brisk: float) -> Iterator[_Cuts]:
    """Wider cuts, each spread over frames that change no faster than the footage itself does.

    Someone who stands, or foliage, never comes back to the very same picture, only close to it.
    """
    frames = np.arange(len(sizes))[:, None]
    turning = TURNING_COST * (1 - alignments)
    for dissolve in DISSOLVES:
        widest = DISSOLVE_PACE * brisk * (2 * dissolve + 1)
        # Both sides play on under the dissolve. A short way back would be seen as a stutter.
        has_room = ~dilate(np.r_[~links.follows, True], dissolve)[:-1]
        usable = (links.gaps < FORBIDDEN) & (sizes <= widest)
        usable &= has_room[frames] & has_room[links.sources + 1]
        usable &= np.abs(links.sources - frames) >= SHORTEST_JUMP + 4 * dissolve
        costs = np.where(usable, CUT_COST + (links.gaps / widest) ** 2 + turning, np.inf)
        yield _Cuts(costs, _playable(links, usable), dissolve)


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
