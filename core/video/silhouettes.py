"""The person's outline in a frame (Horprasert, Harwood and Davis; Zheng 2008, 5.3.4)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, dot
from ..errors import MotionLoomError
from ..formats.cameras import Camera
from ..formats.footage import Footage
from ..jobs import Job
from .masks.blobs import NEIGHBOUR_PIXELS, Blob, blobs_of, colour_bins, follow_one
from .masks.exposure import WHOLE, light_of, relit

WORKING_PIXELS = 800  # Along the longer side, at most.
SAMPLED_FRAMES = 21  # From which the median and the noise are taken.
THRESHOLD_SIGMAS = 4.5  # Of the noise: a larger change from the plate counts.
MEDIAN_TO_SIGMA = 1.05  # From the median difference of two noisy values to the noise's sigma.
LARGEST_NOISE = 5.0  # Steps of 255. What changes more between frames is movement.
LEAST_THRESHOLD = 12.0  # Steps of 255.
DARKEST_SHADOW = 0.3  # As a share of the plate's brightness.
SHADOW_TINT = 0.1  # How far a shadow may change the colour, as a share of its brightness.
SHADOW_NOISE = 0.7  # And how far noise may, as a share of the threshold.
CLOSED_GAP = 0.06  # Of the person's height.
SMALLEST_AREA = 0.0012  # Of the picture: less is nobody.
LARGEST_AREA = 0.2  # Of the picture: where more changes, the camera has moved.
OUTLINE_POINTS = 96
FEWEST_EDGE_PIXELS = 8
MARGIN_PIXELS = 40
USUAL_COLOUR = 0.004  # The share of the person's pixels from which a colour is theirs.
SOLES = 0.06  # Of the person's height. So low, what may be shadow is shadow.


class Silhouette(NamedTuple):
    distances: Array
    """Around the person: pixels to the outline, negative inside."""
    corner: Array
    """Of that part of the frame."""
    outline: Array
    """(OUTLINE_POINTS, 2)"""
    size: tuple[int, int]


class Background:
    """What one fixed camera sees without the person."""

    def __init__(self, footage: Footage, plate: Array | None) -> None:
        from PIL import Image

        self.footage, self.factor = footage, -(-max(footage.size) // WORKING_PIXELS)
        sampled = np.unique(np.linspace(0, len(footage) - 1, SAMPLED_FRAMES).astype(int))
        frames = np.array([_blurred(footage.reduced(frame, self.factor)) for frame in sampled])
        if plate is None:
            usual = frames[np.argsort(frames.mean(axis=(1, 2, 3)))[len(frames) // 2]]
            self._plate = np.median([relit(each, light_of(each, usual)) for each in frames], axis=0)
        elif plate.shape[1::-1] != footage.size:
            raise MotionLoomError(
                f"{footage.name}: it has {footage.size[0]} by {footage.size[1]} pixels and its "
                f"background {plate.shape[1]} by {plate.shape[0]}. Give a plate of the same shot."
            )
        else:
            self._plate = _blurred(np.asarray(Image.fromarray(plate).reduce(self.factor)))
        self._masks: dict[int, tuple[Array, int, int, int] | None] = {}
        self._boxes: dict[int, Array | None] = {}
        self._lights: dict[int, Array | None] = {}
        self._colours: Array | None = None
        self._in_company: set[int] = set()
        sparse = frames[:, ::3, ::3]
        # Noise differs from pixel to pixel too; a slow pan changes neighbours alike.
        grain = np.diff(np.diff(sparse, axis=0), axis=2)
        noise = np.median(np.abs(grain)) / np.sqrt(2) if grain.size else 0.0
        noise = min(float(noise), LARGEST_NOISE)
        self._threshold = max(
            THRESHOLD_SIGMAS * MEDIAN_TO_SIGMA * np.sqrt(2) * noise, LEAST_THRESHOLD
        )
        empty = self._plate[::3, ::3]
        changes = sparse - [relit(empty, light_of(empty, frame)) for frame in sparse]
        if np.median((dot(changes, changes) > self._threshold**2).mean(axis=(1, 2))) > LARGEST_AREA:
            raise MotionLoomError(
                f"{footage.name}: most of the picture differs from the background, so the camera "
                "moves, or the plate is of another shot. Film from a tripod."
            )

    def following(self, frames: Sequence[int], camera: Camera | None = None) -> Job[None]:
        """Picks one person for all `frames`. Without this, each frame has its largest.

        The `camera`, of the reduced frames, tells who stands on the floor.
        """
        blobs = []
        for frame in frames:
            blobs.append(self._blobs(frame))
            yield len(blobs) / len(frames)
        boxes, self._colours, company = follow_one(blobs, camera, len(self._plate))
        self._in_company = {frames[index] for index in np.flatnonzero(company)}
        self._boxes, self._masks = dict(zip(frames, boxes, strict=True)), {}

    def _blobs(self, frame: int) -> list[Blob]:
        image, foreground, _ = self._changes(frame)
        return blobs_of(foreground, image, SMALLEST_AREA * foreground.size / 2)

    def _changes(self, frame: int, box: tuple[slice, slice] = WHOLE) -> tuple[Array, Array, Array]:
        """The image, what is new in it for certain, and that together with what may be shadow."""
        image = _blurred(self.footage.reduced(frame, self.factor))
        if frame not in self._lights:
            self._lights[frame] = light_of(self._plate, image)
        image, empty = image[box], relit(self._plate, self._lights[frame], box)
        change = image - empty
        rows, columns = np.nonzero(dot(change, change) > self._threshold**2)
        colours, plate = image[rows, columns], empty[rows, columns]
        brightness = dot(colours, plate) / (dot(plate, plate) + 1)
        tint = colours - brightness[:, None] * plate
        allowed = (SHADOW_NOISE * self._threshold) ** 2 + SHADOW_TINT**2 * dot(colours, colours)
        same_hue = dot(tint, tint) < allowed
        changed, foreground = np.zeros((2, *image.shape[:2]), bool)
        changed[rows, columns] = True
        foreground[rows, columns] = ~(same_hue & (brightness > DARKEST_SHADOW) & (brightness < 1))
        return image, _dilated(~_dilated(~foreground)), changed

    def mask(self, frame: int) -> Array:
        from scipy import ndimage

        if frame not in self._boxes:
            self._boxes[frame] = next((blob.box for blob in self._blobs(frame)), None)
        mask = np.zeros(self._plate.shape[:2], bool)
        if (corners := self._boxes[frame]) is None:
            return mask
        left, top, right, bottom = corners.clip(0)
        image, person, changed = self._changes(frame, box := np.s_[top:bottom, left:right])
        if self._colours is not None:
            # Grey clothes before a grey wall pass for shadow, but are known from other frames.
            clothes = changed & (self._colours[colour_bins(image)] > USUAL_COLOUR)
            if frame in self._in_company:
                changed = clothes.copy()
                person &= _dilated(clothes)
            clothes[round((1 - SOLES) * len(clothes)) :] = False
            person |= _dilated(~_dilated(~clothes))
        if not person.any():
            return mask
        parts, count = ndimage.label(ndimage.maximum_filter(person, NEIGHBOUR_PIXELS))
        person &= parts == np.bincount(parts[person], minlength=count + 1).argmax()
        # Other pale clothes lie between parts that are certain.
        gap = 1 + 2 * round(CLOSED_GAP * person.any(axis=1).sum() / 2)
        closed = ndimage.grey_closing(np.pad(person, gap), gap)[gap:-gap, gap:-gap]
        mask[box] = person | changed & closed
        return mask

    def _packed(self, frame: int) -> tuple[Array, int, int, int] | None:
        """The mask around the person as bits, with its width, left and top."""
        mask = self.mask(frame)
        if mask.mean() < SMALLEST_AREA:
            return None
        rows, columns = _bounding_box(mask, MARGIN_PIXELS)
        mask = ~_dilated(_dilated(~_dilated(_dilated(mask[rows, columns]))))
        return np.packbits(mask, axis=1), mask.shape[1], columns.start, rows.start

    def silhouette(self, frame: int) -> Silhouette | None:
        from scipy import ndimage

        if frame not in self._masks:  # Each is asked for again in the backward pass.
            self._masks[frame] = self._packed(frame)
        if not (packed := self._masks[frame]):
            return None
        bits, width, left, top = packed
        mask = np.unpackbits(bits, axis=1, count=width).astype(bool)
        inside = ndimage.distance_transform_edt(mask)
        distances = np.where(mask, 0.5 - inside, ndimage.distance_transform_edt(~mask) - 0.5)
        # A hole is more often a misjudged pixel than a gap, so only the outer edge counts.
        exterior = ndimage.label(np.pad(~mask, 1, constant_values=True))[0][1:-1, 1:-1] == 1
        edge = np.argwhere(mask & _dilated(exterior))[:, ::-1]
        if len(edge) < FEWEST_EDGE_PIXELS:
            return None
        corner, size = np.array([left, top]), (self._plate.shape[1], self._plate.shape[0])
        outline = edge[np.linspace(0, len(edge) - 1, OUTLINE_POINTS).astype(int)] + corner
        return Silhouette(distances.astype(np.float32), corner, outline, size)


def _dilated(mask: Array) -> Array:
    """By a pixel; many times as fast as SciPy's dilation."""
    dilated = mask.copy()
    dilated[1:] |= mask[:-1]
    dilated[:-1] |= mask[1:]
    dilated[:, 1:] |= mask[:, :-1]
    dilated[:, :-1] |= mask[:, 1:]
    return dilated


def _bounding_box(mask: Array, margin: int) -> tuple[slice, slice]:
    rows, columns = (
        slice(max(filled[0] - margin, 0), filled[-1] + margin + 1)
        for filled in (np.flatnonzero(mask.any(axis=axis)) for axis in (1, 0))
    )
    return rows, columns


def _blurred(image: Array) -> Array:
    """Over a pixel's nearest neighbours, against noise."""
    padded = np.pad(image, [(1, 1), (1, 1), (0, 0)], mode="edge").astype(np.uint16)
    neighbours = padded[:-2, 1:-1] + padded[2:, 1:-1] + padded[1:-1, :-2] + padded[1:-1, 2:]
    return (4 * padded[1:-1, 1:-1] + neighbours).astype(np.float32) / 8
