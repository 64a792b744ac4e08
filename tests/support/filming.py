"""Synthetic footage, drawn in two dimensions: a figure with a shadow, and a pendulum."""

import numpy as np
from motionloom.core.formats import Camera
from motionloom.core.motion import body_map, world_positions
from motionloom.core.motion.ground import hip_centres
from PIL import Image, ImageDraw

SIZE, FOCAL = (640, 360), 520.0


def looking_at(clip, azimuth):
    """From 1.7 m up and far enough to see the whole way; `azimuth` is from its direction."""
    way = hip_centres(clip)[:, :2]
    angle = np.arctan2(*(way[-1] - way[0])[::-1]) + azimuth
    distance = 3.2 + 0.35 * np.linalg.norm(np.ptp(way, axis=0))
    middle = np.r_[(way.min(axis=0) + way.max(axis=0)) / 2, 0.75]
    centre = middle + np.array([distance * np.cos(angle), distance * np.sin(angle), 0.95])
    ahead = (middle - centre) / np.linalg.norm(middle - centre)
    right = np.cross(ahead, [0, 0, 1]) / np.linalg.norm(ahead[:2])
    turn = np.array([right, np.cross(ahead, right), ahead])
    lens = np.array([[FOCAL, 0, SIZE[0] / 2 - 0.5], [0, FOCAL, SIZE[1] / 2 - 0.5], [0, 0, 1]])
    return Camera(lens, turn, -turn @ centre)


def plate(seed=0):
    patches = np.random.default_rng(seed).integers(110, 220, (18, 32, 3), np.uint8)
    return np.asarray(Image.fromarray(patches).resize(SIZE, Image.BICUBIC))


def _covered(clip, points, camera, girth):
    body, parents = body_map(clip.skeleton), clip.skeleton.parents
    draw = ImageDraw.Draw(image := Image.new("1", SIZE))
    pixels, depths = camera.project(points)
    for joint in body.major[1:]:
        metres = 0.11 if joint in body.spine else 0.09 if joint == body.head else 0.05
        radius, ends = girth * metres * FOCAL / depths[joint], pixels[[parents[joint], joint]]
        draw.line(ends.ravel().tolist(), 1, round(2 * radius))
        for end in ends:
            draw.ellipse([*(end - radius), *(end + radius)], 1)
    return np.asarray(image)


def filmed(clip, camera, girth=1.0, hidden=()):
    """Frames with noise. In those that are `hidden` nobody is there."""
    rng, noise = np.random.default_rng(0), np.random.default_rng(1).normal(0, 3, (400, 640, 3))
    for frame, points in enumerate(world_positions(clip)):
        image = plate().astype(float)
        if frame not in hidden:
            image[_covered(clip, points + points[:, 2:] * [0.6, 0.4, -1], camera, girth)] *= 0.6
            image[_covered(clip, points, camera, girth)] = (150, 30, 40)
        yield (image + noise[rng.integers(40) :][:360]).clip(0, 255).astype(np.uint8)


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
