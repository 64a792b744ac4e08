"""People's joints in footage, found by a pose model."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import MotionLoomError
from ...formats.files import PathLike
from ...formats.footage import Footage
from ...formats.keypoints.layouts import Keypoints, in_our_layout
from ...jobs import Job, Progress, run
from .pose_model import FINDER_ANCHORS, LANDMARKS, Network, PoseModel, load_pose_model

MOST_PEOPLE = 4
SEARCH_FRAMES, SCAN_FRAMES = 6, 30  # Between two looks for new people: with a finder, and without.
LIKELY = 0.5  # From which either network has found somebody.
CROP_MARGIN = 2.5  # A crop's side, over the distance from the hips to the top of the body's circle.
SAME_PERSON = 0.3  # Of that distance, between two people's hips.
SCAN_SIDES, SCAN_STEP = (1.2, 0.6), 0.3  # Of the picture's height; of such a side.
HEAT_RADIUS = 3  # Cells around a joint, whose heat gives its exact place.
JOINTS = 33
_FINDER_GRIDS = ((28, 2), (14, 2), (7, 6))  # Cells along a side, and anchors in each.


class _Crop(NamedTuple):
    """A square that is turned with the person. Its points are complex pixels."""

    hips: complex
    up: complex

    def pixels(self, shares: Array) -> Array:
        """From (n, 2) shares of its side."""
        points = self.hips + 1j * self.up * CROP_MARGIN * ((shares - 0.5) @ [1, 1j])
        return np.c_[points.real, points.imag]

    def holds(self, other: "_Crop") -> bool:
        return abs(self.hips - other.hips) < SAME_PERSON * max(abs(self.up), abs(other.up))


def detect_keypoints(
    footage: Footage, model: PathLike, progress: Progress | None = None
) -> Keypoints:
    """Everybody's joints, by MediaPipe's pose `model`: a .task or .tflite file. It needs LiteRT."""
    return run(detecting(footage, load_pose_model(model)), progress)


def detecting(footage: Footage, model: PoseModel) -> Job[Keypoints]:
    """Each person's joints place their crop in the next frame, and in the ones before they came."""
    from PIL import Image

    people: list[list[tuple[_Crop, Array]]] = [[] for _ in range(len(footage))]

    def add(frame: int, image: Any, crop: _Crop) -> _Crop | None:
        if len(people[frame]) >= MOST_PEOPLE or not (
            found := _person(model.landmarks, image, crop)
        ):
            return None
        if any(other.holds(found[0]) for other, _ in people[frame]):
            return None
        people[frame].append(found)
        return found[0]

    every = SEARCH_FRAMES if model.finder else SCAN_FRAMES
    for frame in range(len(footage)):
        image, done = Image.fromarray(footage[frame]), frame / len(footage)
        for crop, _ in people[frame - 1] if frame else ():
            add(frame, image, crop)
            yield done
        if frame % every and frame < len(footage) - 1 and (people[frame] or not model.finder):
            continue
        for guess in _found(model.finder, image) if model.finder else _scanned(footage.size):
            yield done
            if any(crop.holds(guess) for crop, _ in people[frame]):
                continue
            rough = _person(model.landmarks, image, guess)
            newcomer, earlier = rough and add(frame, image, rough[0]), frame
            while newcomer and (earlier := earlier - 1) >= 0:
                newcomer = add(earlier, Image.fromarray(footage[earlier]), newcomer)
                yield done
    if not (rows := [(n, joints) for n, found in enumerate(people) for _, joints in found]):
        raise MotionLoomError(
            f"{footage.name}: the pose model finds nobody. Crop the footage closer to the person."
        )
    frames, joints = map(np.array, zip(*rows, strict=True))
    return Keypoints(frames, joints, range(len(footage)), footage.name)


def _cut(image: Any, crop: _Crop, side: int) -> Array:
    """(side, side, 3), from 0 to 1; black beyond the picture."""
    from PIL import Image

    factor = max(1, int(CROP_MARGIN * abs(crop.up) / side))
    origin, right, down = crop.pixels(np.eye(3, 2, -1)) / factor
    matrix = np.c_[(right - origin) / side, (down - origin) / side, origin].ravel().tolist()
    source = image.reduce(factor) if factor > 1 else image
    cut = source.transform((side, side), Image.Transform.AFFINE, matrix, Image.Resampling.BILINEAR)
    return np.asarray(cut, np.float32) / 255


def _chance(logits: Array) -> Array:
    return 1 / (1 + np.exp(-logits.clip(-30, 30)))


def _person(network: Network, image: Any, crop: _Crop) -> tuple[_Crop, Array] | None:
    """The crop that fits them better, and their joints."""
    outputs = network(_cut(image, crop, network.side))
    if outputs[1,][0] < LIKELY:
        return None
    landmarks = outputs[5 * LANDMARKS,].reshape(LANDMARKS, 5)
    shares = landmarks[:, :2] / network.side
    for heat in (output for output in outputs.values() if output.shape[2:] == (LANDMARKS,)):
        shares = _sharpened(shares, heat)
    pixels = crop.pixels(shares)
    hips, top = pixels[JOINTS : JOINTS + 2] @ [1, 1j]
    if not 1 < abs(top - hips) < 4 * max(image.size):
        return None
    joints = np.c_[pixels, _chance(landmarks[:, 3])][:JOINTS]
    return _Crop(hips, top - hips), in_our_layout(joints)


def _sharpened(shares: Array, heat: Array) -> Array:
    shares, side = shares.copy(), len(heat)
    for joint in np.flatnonzero(((shares >= 0) & (shares < 1)).all(axis=1)):
        xs, ys = (
            np.arange(max(cell - HEAT_RADIUS, 0), min(cell + HEAT_RADIUS + 1, side))
            for cell in (shares[joint] * side).astype(int)
        )
        if (near := _chance(heat[ys[:, None], xs, joint])).max() >= LIKELY:
            shares[joint] = (
                np.array([near.sum(axis=0) @ xs, near.sum(axis=1) @ ys]) / near.sum() / side
            )
    return shares


def _found(finder: Network, image: Any) -> list[_Crop]:
    """The likeliest first. People who are small in a wide picture are found in its halves."""
    width, height = image.size
    middle, short, long = complex(width, height) / 2, min(image.size), max(image.size)
    aside = (long - short) / 2 * (1 if width > height else 1j)
    squares = [(middle, long), *((middle + way * aside, short) for way in (-1, 1) if aside)]
    cells = [
        (np.mgrid[:n, :n][::-1].reshape(2, -1).T.repeat(k, 0) + 0.5) / n for n, k in _FINDER_GRIDS
    ]
    anchors, guesses = np.vstack(cells), []
    for centre, side in squares:
        square = _Crop(centre, -1j * side / CROP_MARGIN)
        outputs = finder(2 * _cut(image, square, finder.side) - 1)
        chances = _chance(outputs[FINDER_ANCHORS, 1][:, 0])
        for row in np.flatnonzero(chances > LIKELY):
            shares = (
                anchors[row] + outputs[FINDER_ANCHORS, 12][row, 4:8].reshape(2, 2) / finder.side
            )
            hips, top = square.pixels(shares) @ [1, 1j]
            guesses.append((-chances[row], _Crop(hips, top - hips)))
    return _distinct([crop for _, crop in sorted(guesses, key=lambda guess: guess[0])])


def _distinct(crops: Sequence[_Crop]) -> list[_Crop]:
    kept: list[_Crop] = []
    for crop in crops:
        if not any(other.holds(crop) for other in kept):
            kept.append(crop)
    return kept[: 2 * MOST_PEOPLE]


def _scanned(size: tuple[int, int]) -> list[_Crop]:
    """Upright squares all over the picture, for want of a finder."""
    crops = []
    for side in size[1] * np.array(SCAN_SIDES):
        xs, ys = (
            np.linspace(0, extent, 2 + max(1, int(extent / side / SCAN_STEP) - 1))[1:-1]
            for extent in size
        )
        crops += [_Crop(complex(x, y), -1j * side / CROP_MARGIN) for y in ys for x in xs]
    return crops
