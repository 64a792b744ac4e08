"""Filters along the first axis, which is time. Widths are in frames."""

import numpy as np

from ..arrays import Array

NARROWEST = 0.2  # Frames. A narrower Gaussian changes nothing.


def smooth(values: Array, sigma: float) -> Array:
    """Gaussian smoothing that carries a trend on to the ends instead of flattening it."""
    from scipy.ndimage import gaussian_filter1d

    if sigma < NARROWEST or len(values) < 3:
        return values
    radius = int(3 * sigma + 1)
    widths = [(radius, radius)] + [(0, 0)] * (values.ndim - 1)
    padded = np.pad(values, widths, mode="reflect", reflect_type="odd")
    return gaussian_filter1d(padded, sigma, axis=0, radius=radius)[radius:-radius]


def dilate(values: Array, radius: int) -> Array:
    """The largest value within `radius` frames."""
    from scipy.ndimage import maximum_filter1d

    return maximum_filter1d(values, 2 * radius + 1, axis=0, mode="nearest")


def envelope(values: Array, sigma: float) -> Array:
    """A smooth curve that keeps the height of every peak of `values`, which are not negative."""
    from scipy.ndimage import gaussian_filter1d

    radius = max(1, round(2 * sigma))
    return gaussian_filter1d(dilate(values, radius), sigma, axis=0, mode="nearest", radius=radius)


def running_median(values: Array, radius: int) -> Array:
    from scipy.ndimage import median_filter

    # SciPy 1.15 gives zeros for a column that is shorter than the radius, so it is padded here.
    columns = np.pad(values.reshape(len(values), -1), [(radius, radius), (0, 0)], "symmetric").T
    medians = [median_filter(column, 2 * radius + 1) for column in columns]
    return np.transpose(medians)[radius : radius + len(values)].reshape(values.shape)


def rate(values: Array, fps: float) -> Array:
    """Change per second."""
    return np.gradient(values, axis=0) * fps if len(values) > 1 else np.zeros_like(values)


def interpolate(values: Array, frames: Array) -> Array:
    """Cubic (Catmull-Rom) samples at fractional `frames`. Whole frames come back as they are."""
    if len(values) < 2:
        return values[np.zeros(len(frames), int)]
    padded = np.concatenate([[2 * values[0] - values[1]], values, [2 * values[-1] - values[-2]]])
    frames = np.clip(frames, 0, len(values) - 1)
    base = np.minimum(frames.astype(int), len(values) - 2)
    t = (frames - base).reshape(-1, *[1] * (values.ndim - 1))
    a, b, c, d = cubic_weights(t)
    return padded[base] * a + padded[base + 1] * b + padded[base + 2] * c + padded[base + 3] * d


def cubic_weights(t: Array) -> tuple[Array, Array, Array, Array]:
    """Of four samples in a row, `t` of the way from the second to the third."""
    return (
        t * (t * (2 - t) - 1) / 2,
        t * t * (3 * t - 5) / 2 + 1,
        t * (t * (4 - 3 * t) + 1) / 2,
        t * t * (t - 1) / 2,
    )


def average(values: Array, sigma: float) -> Array:
    """Gaussian smoothing for noisy values: unlike `smooth`, it averages the ends too."""
    from scipy.ndimage import gaussian_filter1d

    return gaussian_filter1d(values, max(sigma, NARROWEST / 2), axis=0, mode="reflect")


def interpolate_linear(channels: Array, frames: Array) -> Array:
    """Linear samples at fractional `frames` of any shape."""
    base = np.clip(frames.astype(int), 0, len(channels) - 2)
    low = channels[base]
    return low + (channels[base + 1] - low) * (frames - base)[..., None].astype(channels.dtype)
