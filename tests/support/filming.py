"""Synthetic footage, drawn in two dimensions: the samples, and a pendulum."""

import numpy as np
from motionloom.core.samples.footage import SIZE, filmed, looking_at, plate

__all__ = ["SIZE", "filmed", "looking_at", "pendulum", "plate"]


def pendulum(frames, wide=(), drift=0.0):
    """A blob that swings at an uneven pace, and twice as far in the frames that are `wide`."""
    times, (y, x) = np.arange(frames), np.mgrid[:54, :96]
    phases = np.cumsum(0.24 + 0.03 * np.sin(times / 37))
    reaches = np.convolve(
        np.pad(1.0 + np.isin(times, wide), 5, mode="edge"), np.ones(11) / 11, "valid"
    )
    for place in 48 + 14 * reaches * np.sin(phases) * (not drift) + drift * (times - frames / 2):
        blob = np.exp(-((x - place) ** 2 + (y - 27) ** 2) / 150)
        yield (30 + blob[..., None] * [220, 150, 40]).astype(np.uint8)
