"""Synthetic footage, drawn in two dimensions: the samples, a pendulum, foliage and a face."""

import numpy as np
import pytest
from motionloom.core.samples.footage import SIZE, filmed, looking_at, plate
from scipy.ndimage import gaussian_filter, gaussian_filter1d, map_coordinates

__all__ = [
    "SIZE",
    "filmed",
    "foliage",
    "looking_at",
    "mouth",
    "openings",
    "pendulum",
    "plate",
    "standing",
    "write_talking_face",
]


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


def foliage(frames, seed=0):
    """Leaves that each sway by themselves, so that no picture ever comes again."""
    rng, grid = np.random.default_rng(seed), np.mgrid[:72, :128]
    leaves = gaussian_filter(rng.normal(size=grid.shape[1:]), 1.2)
    sways = gaussian_filter(rng.normal(size=(frames, *grid.shape)), (4, 0, 5, 5), mode="wrap")
    for sway in sways / sways.std():
        light = map_coordinates(leaves / leaves.std(), grid + sway, order=1, mode="mirror")
        yield ((110 + 35 * light[..., None]) * [0.6, 1, 0.4]).clip(0, 255).astype(np.uint8)


def standing(frames, seed=0):
    """A dark figure whose parts each drift by a pixel or two."""
    (y, x), rng = np.mgrid[:192, :96], np.random.default_rng(seed)
    drifts = gaussian_filter1d(rng.normal(size=(frames, 12)), 7, axis=0)
    for drift in 0.6 * drifts / drifts.std():
        middle = 48 + np.interp(y, np.linspace(0, 192, 12), drift)
        cover = (20 - np.abs(x - middle)).clip(0, 1) * (np.abs(y - 96) < 90)
        yield (200 - cover[..., None] * [170, 170, 160]).astype(np.uint8)


def openings(sound, fps=25):
    """For each frame, from 0 to 1: how far a mouth opens to the loudness of `sound`."""
    size = round(sound.rate / fps)
    windows = np.r_[np.zeros(size // 2), sound.samples][: len(sound.samples) // size * size]
    levels = gaussian_filter1d(windows.reshape(-1, size).std(axis=1), 0.7) ** 0.5
    return (levels / np.percentile(levels, 98)).clip(0, 1)


def mouth(opened):
    """A face that sways, with its mouth `opened` so far in each frame."""
    (y, x), rng = np.mgrid[:64, :64], np.random.default_rng(0)
    sways = gaussian_filter1d(rng.normal(size=(len(opened), 2)), 20, axis=0)
    for (down, right), share in zip(0.7 * sways / sways.std(), opened, strict=True):
        v, u = y - 32 - down, x - 32 - right
        face = (24 - np.hypot(1.2 * u, v)).clip(0, 1)
        holes = np.exp(-((np.abs(u) - 8) ** 2 + (v + 6) ** 2) / 6)
        holes += np.exp(-((u / 7) ** 2) - ((v - 11) / (1 + 4 * share)) ** 2)
        yield (40 + (face * (1 - holes.clip(0, 1)))[..., None] * [190, 140, 110]).astype(np.uint8)


def write_talking_face(sound, path):
    """A movie with its sound track."""
    av = pytest.importorskip("av", reason="needs the 'video' extra")
    samples = av.AudioFrame.from_ndarray(sound.samples[None].astype("f4"), "fltp", "mono")
    samples.rate = round(sound.rate)
    with av.open(str(path), "w") as movie:
        pictures = movie.add_stream("libx264", 25, {"crf": "12"}, width=64, height=64)
        track = movie.add_stream("aac", samples.rate, layout="mono")
        for frame in mouth(openings(sound)):
            movie.mux(pictures.encode(av.VideoFrame.from_ndarray(frame, "rgb24")))
        movie.mux([*pictures.encode(), *track.encode(samples), *track.encode()])
