"""Synthetic footage, drawn in two dimensions: a figure with a shadow, and a flame."""

from collections.abc import Collection, Iterator

import numpy as np

from ..arrays import Array, length, smoothstep, unit
from ..body.body_map import body_map
from ..body.root_trajectory import hip_centres
from ..formats.cameras import Camera
from ..motion.clip import Clip
from ..motion.filters import smooth
from ..motion.kinematics import world_positions

SIZE, FOCAL = (640, 360), 520.0
FLAME_LABELS = {"calm": [(0, 110)], "windy": [(130, 230)]}


def looking_at(clip: Clip, azimuth: float) -> Camera:
    """From 1.7 m up and far enough to see the whole way; `azimuth` is from its direction."""
    way = hip_centres(clip)[:, :2]
    angle = np.arctan2(*(way[-1] - way[0])[::-1]) + azimuth
    distance = 3.2 + 0.35 * length(np.ptp(way, axis=0))
    middle = np.r_[(way.min(axis=0) + way.max(axis=0)) / 2, 0.75]
    centre = middle + np.array([distance * np.cos(angle), distance * np.sin(angle), 0.95])
    ahead = unit(middle - centre)
    right = unit(np.cross(ahead, [0, 0, 1]))
    turn = np.array([right, np.cross(ahead, right), ahead])
    lens = np.array([[FOCAL, 0, SIZE[0] / 2 - 0.5], [0, FOCAL, SIZE[1] / 2 - 0.5], [0, 0, 1]])
    return Camera(lens, turn, -turn @ centre)


def plate() -> Array:
    from PIL import Image

    patches = np.random.default_rng(0).integers(150, 210, (18, 32, 3), np.uint8)
    return np.asarray(Image.fromarray(patches).resize(SIZE, Image.Resampling.BICUBIC))


def _covered(clip: Clip, points: Array, camera: Camera, girth: float) -> Array:
    from PIL import Image, ImageDraw

    body, parents = body_map(clip.skeleton), clip.skeleton.parents
    draw = ImageDraw.Draw(image := Image.new("1", SIZE))
    bones = [
        (points[[parents[j], j]], 0.11 if j in body.spine else 0.09 if j == body.head else 0.05)
        for j in body.major[1:]
    ]
    for _, elbow, wrist in body.arms or ():
        hand = np.outer([0, 0.5], points[wrist] - points[elbow])
        bones.append((points[wrist] + hand, 0.03))
    for bone, metres in bones:
        ends, depths = camera.project(bone)
        radius = girth * metres * FOCAL / depths[1]
        draw.line(ends.ravel().tolist(), 1, round(2 * radius))
        for end in ends:
            draw.ellipse([*(end - radius), *(end + radius)], 1)
    return np.asarray(image)


def filmed(
    clip: Clip, camera: Camera, girth: float = 1.0, hidden: Collection[int] = ()
) -> Iterator[Array]:
    """Frames with noise. In those that are `hidden` nobody is there."""
    rng, empty = np.random.default_rng(0), plate().astype(np.float32)
    noise = rng.normal(0, 3, (SIZE[1] + 40, SIZE[0], 3)).astype(np.float32)
    for frame, points in enumerate(world_positions(clip)):
        image = empty.copy()
        if frame not in hidden:
            image[_covered(clip, points + points[:, 2:] * [0.6, 0.4, -1], camera, girth)] *= 0.6
            image[_covered(clip, points, camera, girth)] = (150, 30, 40)
        yield (image + noise[rng.integers(40) :][: SIZE[1]]).clip(0, 255).astype(np.uint8)


def flame(frames: int = 280) -> Iterator[Array]:
    """It flickers, and leans in the wind as `FLAME_LABELS` say."""
    times, rng = np.arange(frames), np.random.default_rng(0)
    wind = smoothstep(times, 110, 130) * smoothstep(times, 250, 230)
    phases = np.cumsum(0.4 + 0.3 * smooth(rng.normal(size=(frames, 1)), 8)[:, 0])
    up, across = np.linspace(1.1, -0.1, 160)[:, None], np.linspace(-0.6, 0.6, 160)
    for phase, gust in zip(phases, wind, strict=True):
        rise = (up / (0.9 + 0.06 * np.sin(phase))).clip(0, 1)
        middle = rise**2 * (0.25 * gust + (0.05 + 0.05 * gust) * np.sin(phase - 4 * rise))
        heat = np.exp(-(((across - middle) / (0.33 * np.sqrt(rise) * (1 - rise) + 1e-4)) ** 2))
        yield (heat[..., None] ** [0.6, 1.6, 6] * [245, 210, 150] + 8).astype(np.uint8)
