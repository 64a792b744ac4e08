"""The things that have changed in a frame, and which of them is the same person throughout."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array, runs
from ...formats.cameras import Camera

NEIGHBOUR_PIXELS = 9  # Parts within a window this wide are one blob.
MOST_BLOBS = 6
COLOUR_LEVELS = 8  # For each channel.
JUMP_COST = 4.0  # Of moving by a blob's own height from one frame to the next,
LARGEST_JUMP_COST = 12.0  # and at most.
ABSENCE_COST, VANISHING_COST = 2.0, 8.0  # Of a frame without the person, and of their going.
OFF_FLOOR_COST = 1.5  # For each frame of a blob that cannot be someone on the floor.
COLOUR_COST = 6.0  # For each frame, of colours that have nothing in common with the person's.
HEIGHTS = 0.3, 2.8  # Metres that a person on the floor can measure, crouched or reaching up.
OTHER_PERSON = 0.3  # The share of the person's area from which a blob is someone else.
COMPANY_MARGIN = 0.12  # Of the person's height, around their box while others touch it.
STEADY_FRAMES = 31  # For fewer than these, a smaller box has lost a part.


class Blob(NamedTuple):
    box: Array
    """Left, top, right and bottom."""
    area: int
    colours: Array
    """The share of its pixels in each of `colour_bins`."""


def colour_bins(colours: Array) -> Array:
    levels = (colours * (COLOUR_LEVELS / 256)).astype(np.intp)
    return np.asarray(levels @ [COLOUR_LEVELS**2, COLOUR_LEVELS, 1])


def blobs_of(foreground: Array, image: Array, least_area: float) -> list[Blob]:
    """The largest first."""
    from scipy import ndimage

    if foreground.sum() < least_area:
        return []
    parts = ndimage.label(ndimage.maximum_filter(foreground, NEIGHBOUR_PIXELS))[0] * foreground
    areas, boxes, blobs = np.bincount(parts[foreground]), ndimage.find_objects(parts), []
    for part in np.argsort(-areas)[:MOST_BLOBS]:
        if areas[part] >= least_area:
            rows, columns = box = boxes[part - 1]
            bins = colour_bins(image[box][parts[box] == part])
            colours = np.bincount(bins, minlength=COLOUR_LEVELS**3) / areas[part]
            corners = np.array([columns.start, rows.start, columns.stop, rows.stop])
            blobs.append(Blob(corners, int(areas[part]), colours.astype(np.float32)))
    return blobs


def follow_one(
    frames: Sequence[Sequence[Blob]], camera: Camera | None, height: int
) -> tuple[list[Array | None], Array, Array]:
    """The most prominent person's box in each frame of this `height`, and their colours.

    Last come the frames in which others touch them: there the box is where they are expected.
    """
    costs = [_prominence_costs(blobs, camera, height) for blobs in frames]
    picks = _cheapest_way(frames, costs)
    if (picks < 0).all():
        return [None] * len(frames), np.zeros(COLOUR_LEVELS**3), picks >= 0
    # Size alone would change to a nearer person where two cross, so the first's colours decide.
    alone = (picks >= 0) & ~_in_company(frames, picks)
    start, stop = max(runs(alone) or runs(picks >= 0), key=lambda run: run[1] - run[0])
    colours = _mean_colours(frames, picks, range(start, stop))
    for blobs, own in zip(frames, costs, strict=True):
        unlike = np.array([1 - np.sqrt(blob.colours * colours).sum() for blob in blobs])
        own += COLOUR_COST * (unlike - unlike.min(initial=1))
    picks = _cheapest_way(frames, costs)
    company = _in_company(frames, picks)
    known = np.flatnonzero((picks >= 0) & ~company)
    if not len(known):
        return [None] * len(frames), colours, company
    boxes = np.array([frames[frame][picks[frame]].box for frame in known])
    expected = np.transpose([np.interp(range(len(frames)), known, side) for side in boxes.T])
    margins = COMPANY_MARGIN * (expected[:, 3] - expected[:, 1]) * company
    expected += margins[:, None] * [-1, 0, 1, 0]
    found = _whole(expected).round().astype(int)
    places = [box if pick >= 0 else None for box, pick in zip(found, picks, strict=True)]
    return places, _mean_colours(frames, picks, known.tolist()), company


def _whole(boxes: Array) -> Array:
    """A box that has lost the legs or the head for some frames gets the size of those around it."""
    from scipy.ndimage import grey_closing

    outwards = np.array([-1, -1, 1, 1])
    padded = np.pad(boxes * outwards, [(STEADY_FRAMES, STEADY_FRAMES), (0, 0)], mode="edge")
    closed = grey_closing(padded, (STEADY_FRAMES, 1))[STEADY_FRAMES:-STEADY_FRAMES]
    # At the shot's ends a person moves on sideways, but keeps their height.
    closed[:, 1::2] = grey_closing(closed[:, 1::2], (STEADY_FRAMES, 1), mode="nearest")
    return np.asarray(closed * outwards)


def _mean_colours(frames: Sequence[Sequence[Blob]], picks: Array, chosen: Sequence[int]) -> Array:
    return np.asarray(np.mean([frames[frame][picks[frame]].colours for frame in chosen], axis=0))


def _prominence_costs(blobs: Sequence[Blob], camera: Camera | None, height: int) -> Array:
    smallness = [1 - np.sqrt(blob.area / blobs[0].area) for blob in blobs]
    off_floor = [camera is not None and not _stands(blob.box, camera, height) for blob in blobs]
    return np.array(smallness) + OFF_FLOOR_COST * np.array(off_floor, float)


def _stands(box: Array, camera: Camera, height: int) -> bool:
    if box[3] >= height - 1:  # The feet are out of the picture.
        return True
    feet, head = (camera.ray(np.array([box[::2].mean(), row])) for row in (box[3], box[1]))
    if feet[2] >= 0:
        return False
    distance = -camera.centre[2] / feet[2] * np.hypot(*feet[:2])
    top = camera.centre[2] + distance * head[2] / max(np.hypot(*head[:2]), 1e-6)
    return bool(HEIGHTS[0] < top < HEIGHTS[1])


def _cheapest_way(frames: Sequence[Sequence[Blob]], costs: Sequence[Array]) -> Array:
    """For each frame a blob, or -1 for none."""
    total, choices = np.r_[costs[0], ABSENCE_COST], []
    # A short shot could not make up for the whole cost of an entrance.
    vanishing = min(VANISHING_COST, ABSENCE_COST * len(frames) / 6)
    for before, now, own in zip(frames, frames[1:], costs[1:], strict=False):
        steps = np.full((len(now) + 1, len(before) + 1), vanishing)
        steps[-1, -1] = 0
        if before and now:
            old, new = (np.array([blob.box for blob in blobs]) for blobs in (before, now))
            heights = np.maximum.outer(new[:, 3] - new[:, 1], old[:, 3] - old[:, 1])
            moves = np.abs(new[:, None] - old).mean(axis=2) / heights
            steps[:-1, :-1] = np.minimum(JUMP_COST * moves, LARGEST_JUMP_COST)
        choices.append((steps + total).argmin(axis=1))
        total = (steps + total).min(axis=1) + np.r_[own, ABSENCE_COST]
    picks = [int(total.argmin())]
    for choice in reversed(choices):
        picks.append(int(choice[picks[-1]]))
    counts = np.array([len(blobs) for blobs in frames])
    return np.where(counts > picks[::-1], picks[::-1], -1)


def _in_company(frames: Sequence[Sequence[Blob]], picks: Array) -> Array:
    """The frames from where someone else runs into the picked blob to where the two part."""

    def meeting(frame: int, neighbour: int) -> bool:
        if min(picks[frame], picks[neighbour]) < 0:
            return False
        joined, own = frames[frame][picks[frame]], frames[neighbour][picks[neighbour]]
        return any(
            other is not own
            and other.area > OTHER_PERSON * own.area
            and _is_beside(other.box, own.box)
            and (joined.box[:2] < other.box[2:]).all()
            and (other.box[:2] < joined.box[2:]).all()
            and joined.area > own.area + other.area / 2
            for other in frames[neighbour]
        )

    company, start = np.zeros(len(frames), bool), None
    for frame in range(1, len(frames)):
        if start is None and meeting(frame, frame - 1):
            start = frame
        elif start is not None and meeting(frame - 1, frame):
            company[start:frame], start = True, None
    return company


def _is_beside(box: Array, other: Array) -> bool:
    """A person's own legs, cut off by clothes like the background, are below them instead."""
    return bool(abs(box[::2].mean() - other[::2].mean()) > (other[2] - other[0]) / 2)
