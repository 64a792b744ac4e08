"""The person's outline in a frame (Horprasert, Harwood and Davis; Zheng 2008, 5.3.4)."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, dot
from ..errors import MotionLoomError
from ..formats.footage import Footage

WIDEST = 800  # Pixels that are worked at.
SAMPLES = 21  # Frames from which the median and the noise are taken.
NOISES = 4.5  # Standard deviations from the plate that are no noise.
NOISIEST = 5.0  # Steps of 255. What changes more between frames is movement.
FAINTEST = 12.0  # The least change that counts, in steps of 255.
SHADE = 0.3  # The darkest shadow, as a share of the plate's brightness.
TINT = 0.1  # How far a shadow may change the colour, as a share of its brightness.
GAP = 0.06  # Of the person's height.
SMALLEST = 0.0012  # Of the picture: less is nobody.
SHAKEN = 0.2  # Of the picture: where more changes, the camera has moved.
OUTLINE = 96  # Points.
MARGIN = 40  # Pixels.


class Silhouette(NamedTuple):
    distances: Array
    """Around the person: pixels to the outline, negative inside."""
    corner: Array
    """Of that part of the frame."""
    outline: Array
    """(OUTLINE, 2)"""
    size: tuple[int, int]


class Background:
    """What one fixed camera sees without the person."""

    def __init__(self, footage: Footage, plate: Array | None) -> None:
        from PIL import Image

        self.footage, self.factor = footage, -(-max(footage.size) // WIDEST)
        some = np.unique(np.linspace(0, len(footage) - 1, SAMPLES).astype(int))
        frames = np.array([_blurred(footage.reduced(frame, self.factor)) for frame in some])
        if plate is None:
            self._plate = np.median(frames, axis=0)
        elif plate.shape[1::-1] != footage.size:
            raise MotionLoomError(
                f"{footage.name}: it has {footage.size[0]} by {footage.size[1]} pixels and its "
                f"background {plate.shape[1]} by {plate.shape[0]}. Give a plate of the same shot."
            )
        else:
            self._plate = _blurred(np.asarray(Image.fromarray(plate).reduce(self.factor)))
        self._masks: dict[int, tuple[Array, int, int, int] | None] = {}
        self._squares = dot(self._plate, self._plate) + 1
        sparse = frames[:, ::3, ::3]
        # Noise differs from pixel to pixel too; a slow pan changes neighbours alike.
        grain = np.diff(np.diff(sparse, axis=0), axis=2)
        noise = np.median(np.abs(grain)) / np.sqrt(2) if grain.size else 0.0
        self._limit = max(NOISES * 1.05 * np.sqrt(2) * min(float(noise), NOISIEST), FAINTEST)
        changes = sparse - self._plate[::3, ::3]
        if np.median((dot(changes, changes) > self._limit**2).mean(axis=(1, 2))) > SHAKEN:
            raise MotionLoomError(
                f"{footage.name}: most of the picture differs from the background, so the camera "
                "or the light moves, or the plate is of another shot. Film from a tripod."
            )

    def mask(self, frame: int) -> Array:
        from scipy import ndimage

        image = _blurred(self.footage.reduced(frame, self.factor))
        change = image - self._plate
        rows, columns = np.nonzero(dot(change, change) > self._limit**2)
        ours, theirs = image[rows, columns], self._plate[rows, columns]
        brightness = dot(ours, theirs) / self._squares[rows, columns]
        tint = ours - brightness[:, None] * theirs
        plain = dot(tint, tint) < (0.7 * self._limit) ** 2 + TINT**2 * dot(ours, ours)
        changed, found = np.zeros((2, *image.shape[:2]), bool)
        changed[rows, columns] = True
        found[rows, columns] = ~(plain & (brightness > SHADE) & (brightness < 1))
        found = _grown(~_grown(~found))
        if not found.any():
            return found
        # The rest is slow, and is done only where something is.
        own, changed = found[box := _around(found, 0)], changed[box]
        parts, count = ndimage.label(ndimage.maximum_filter(own, 9))
        own &= parts == np.bincount(parts[own], minlength=count + 1).argmax()
        # Pale clothes pass for shadow, but lie between parts that do not.
        gap = 1 + 2 * round(GAP * own.any(axis=1).sum() / 2)
        closed = ndimage.grey_closing(np.pad(own, gap), gap)[gap:-gap, gap:-gap]
        own |= changed & closed
        return found

    def _packed(self, frame: int) -> tuple[Array, int, int, int] | None:
        """The mask around the person as bits, with its width, left and top."""
        mask = self.mask(frame)
        if mask.mean() < SMALLEST:
            return None
        rows, columns = _around(mask, MARGIN)
        own = ~_grown(_grown(~_grown(_grown(mask[rows, columns]))))
        return np.packbits(own, axis=1), own.shape[1], columns.start, rows.start

    def silhouette(self, frame: int) -> Silhouette | None:
        from scipy import ndimage

        if frame not in self._masks:  # Each is asked for again on the way back.
            self._masks[frame] = self._packed(frame)
        if not (packed := self._masks[frame]):
            return None
        bits, width, left, top = packed
        own = np.unpackbits(bits, axis=1, count=width).astype(bool)
        inside = ndimage.distance_transform_edt(own)
        distances = np.where(own, 0.5 - inside, ndimage.distance_transform_edt(~own) - 0.5)
        # A hole is more often a misjudged pixel than a gap, so only the outer edge counts.
        around = ndimage.label(np.pad(~own, 1, constant_values=True))[0][1:-1, 1:-1] == 1
        edge = np.argwhere(own & _grown(around))[:, ::-1]
        if len(edge) < 8:
            return None
        outline = edge[np.linspace(0, len(edge) - 1, OUTLINE).astype(int)] + np.array([left, top])
        return Silhouette(
            distances.astype(np.float32),
            np.array([left, top]),
            outline,
            (self._plate.shape[1], self._plate.shape[0]),
        )


def _grown(mask: Array) -> Array:
    """By a pixel; many times as fast as SciPy's dilation."""
    own = mask.copy()
    own[1:] |= mask[:-1]
    own[:-1] |= mask[1:]
    own[:, 1:] |= mask[:, :-1]
    own[:, :-1] |= mask[:, 1:]
    return own


def _around(mask: Array, margin: int) -> tuple[slice, slice]:
    rows, columns = (
        slice(max(own[0] - margin, 0), own[-1] + margin + 1)
        for own in (np.flatnonzero(mask.any(axis=axis)) for axis in (1, 0))
    )
    return rows, columns


def _blurred(image: Array) -> Array:
    """Over a pixel's nearest neighbours, against noise."""
    own = np.pad(image, [(1, 1), (1, 1), (0, 0)], mode="edge").astype(np.uint16)
    total = 4 * own[1:-1, 1:-1] + own[:-2, 1:-1] + own[2:, 1:-1] + own[1:-1, :-2] + own[1:-1, 2:]
    return total.astype(np.float32) / 8
