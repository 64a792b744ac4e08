"""A plate as the camera would show it now, after its exposure and white balance have changed."""

import numpy as np

from ...arrays import Array

SAMPLES = 2000  # Pixels that the change is fitted to, about.
ROUNDS = 4
INLIER_SIGMAS = 3.0
MEDIAN_TO_SIGMA = 1.48
LEAST_SIGMA = 1.5  # Steps of 255.
RIDGE = 1e-3  # For each sample: where the plate has few tones, the change stays a plain gain.
UNCHANGED = 1.5  # Steps of 255 that are not worth following.
CLIPPED = 250  # From here on a pixel's true brightness is unknown.


WHOLE = np.s_[:, :]


def light_of(plate: Array, image: Array) -> Array | None:
    """How `image`, most of which must show the same scene, is lit against `plate`; None for alike.

    (10, 3): for each channel a tone curve, and a gain and a flare that vary over the picture.
    """
    height, width, _ = plate.shape
    grid = slice(None, None, max(1, int(np.sqrt(height * width / SAMPLES))))
    before, after = plate[grid, grid], image[grid, grid]
    x, y = _across(width)[None, grid, None], _across(height)[grid, None, None]
    tone = before / 255
    terms = np.broadcast_arrays(tone, tone**2, tone * x, tone * y, 1, x, x * x, x * y, y, y * y)
    design = np.reshape(terms, (len(terms), -1, 3)).T.astype(float, order="C")
    before, after = before.reshape(-1, 3).T, after.reshape(-1, 3).T
    gains = np.median((after + 1) / (before + 1), axis=1, keepdims=True)
    wanted, fitted = after - gains * before, np.zeros_like(before)
    for _ in range(ROUNDS):
        misses = np.abs(after - np.minimum(gains * before + fitted, 255)).max(axis=0)
        sigma = max(MEDIAN_TO_SIGMA * float(np.median(misses)), LEAST_SIGMA)
        inliers = (misses < INLIER_SIGMAS * sigma) & (after < CLIPPED)
        weighted = (design * inliers[..., None]).swapaxes(1, 2)
        normal = weighted @ design + RIDGE * len(misses) * np.eye(design.shape[2])
        weights = np.linalg.solve(normal, weighted @ wanted[..., None])
        fitted = (design @ weights)[..., 0]
    if np.abs((gains - 1) * before + fitted).max() < UNCHANGED:
        return None
    weights[:, 0] += 255 * gains
    return weights[..., 0].T.astype(np.float32)


def relit(plate: Array, light: Array | None, box: tuple[slice, slice] = WHOLE) -> Array:
    """That part of `plate` in this `light`."""
    if light is None:
        return plate[box]
    # Rows of interleaved channels: NumPy is slow along an axis of three.
    height, width, _ = (part := plate[box]).shape
    x, y = _across(plate.shape[1])[box[1]].repeat(3), _across(len(plate))[box[0], None]
    tone, w = part.reshape(height, -1) / np.float32(255), np.tile(light, width)
    gain = w[0] + w[2] * x + w[3] * y + w[1] * tone
    flare = w[4] + (w[5] + w[6] * x) * x + (w[7] * x + w[8] + w[9] * y) * y
    return np.asarray((gain * tone + flare).clip(0, 255).reshape(part.shape))


def _across(pixels: int) -> Array:
    return np.linspace(-1, 1, pixels, dtype=np.float32)
