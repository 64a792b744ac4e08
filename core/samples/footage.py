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

SIZE = WIDTH, HEIGHT = 640, 360  # Pixels.
FOCAL = 520.0  # Pixels.
_CAMERA_DISTANCE, _DISTANCE_GAIN = 3.2, 0.35  # Metres, and more for each that the path spans.
_AIM_HEIGHT, _CAMERA_ABOVE_AIM = 0.75, 0.95  # Metres.
_PLATE_LEVELS, _PLATE_PATCHES = (150, 210), (18, 32)  # Darkest and lightest; rows and columns.
_TRUNK_RADIUS, _HEAD_RADIUS, _LIMB_RADIUS, _HAND_RADIUS = 0.11, 0.09, 0.05, 0.03  # Metres.
_FIGURE_COLOUR = (150, 30, 40)
_SUNLIGHT = (0.6, 0.4, -1)  # Its direction.
_SHADOW_BRIGHTNESS = 0.6
_NOISE_LEVELS = 3  # Standard deviation, of 255.
_NOISE_SHIFTS = 40  # Rows by which one image of noise moves from frame to frame.

FLAME_LABELS = {"calm": [(0, 110)], "windy": [(130, 230)]}  # Frames.
_WIND_RISES, _WIND_FALLS = (110, 130), (250, 230)  # The frames of no wind and of full wind.
_FLAME_FRAMES, _FLAME_PIXELS = 280, 160
_FLICKER_RATE, _FLICKER_NOISE = 0.4, 0.3  # Radians a frame.
_FLICKER_SMOOTHING_FRAMES = 8


def looking_at(clip: Clip, azimuth: float) -> Camera:
    """From 1.7 m up and far enough to see the whole path; `azimuth` is from its direction."""
    path = hip_centres(clip)[:, :2]
    angle = np.arctan2(*(path[-1] - path[0])[::-1]) + azimuth
    distance = _CAMERA_DISTANCE + _DISTANCE_GAIN * length(np.ptp(path, axis=0))
    aim = np.r_[(path.min(axis=0) + path.max(axis=0)) / 2, _AIM_HEIGHT]
    centre = aim + np.array([distance * np.cos(angle), distance * np.sin(angle), _CAMERA_ABOVE_AIM])
    ahead = unit(aim - centre)
    right = unit(np.cross(ahead, [0, 0, 1]))
    rotation = np.array([right, np.cross(ahead, right), ahead])
    intrinsics = np.array([[FOCAL, 0, WIDTH / 2 - 0.5], [0, FOCAL, HEIGHT / 2 - 0.5], [0, 0, 1]])
    return Camera(intrinsics, rotation, -rotation @ centre)


def plate() -> Array:
    from PIL import Image

    patches = np.random.default_rng(0).integers(*_PLATE_LEVELS, (*_PLATE_PATCHES, 3), np.uint8)
    return np.asarray(Image.fromarray(patches).resize(SIZE, Image.Resampling.BICUBIC))


def _silhouette(clip: Clip, points: Array, camera: Camera, girth: float) -> Array:
    from PIL import Image, ImageDraw

    body, parents = body_map(clip.skeleton), clip.skeleton.parents
    draw = ImageDraw.Draw(image := Image.new("1", SIZE))
    radii = {body.head: _HEAD_RADIUS} | dict.fromkeys(body.spine, _TRUNK_RADIUS)
    bones = [(points[[parents[j], j]], radii.get(j, _LIMB_RADIUS)) for j in body.major[1:]]
    for _, elbow, wrist in body.arms or ():
        hand = np.outer([0, 0.5], points[wrist] - points[elbow])
        bones.append((points[wrist] + hand, _HAND_RADIUS))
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
    rng, background = np.random.default_rng(0), plate().astype(np.float32)
    noise = rng.normal(0, _NOISE_LEVELS, (HEIGHT + _NOISE_SHIFTS, WIDTH, 3)).astype(np.float32)
    for frame, points in enumerate(world_positions(clip)):
        image = background.copy()
        if frame not in hidden:
            shadow = points + points[:, 2:] * _SUNLIGHT
            image[_silhouette(clip, shadow, camera, girth)] *= _SHADOW_BRIGHTNESS
            image[_silhouette(clip, points, camera, girth)] = _FIGURE_COLOUR
        yield (image + noise[rng.integers(_NOISE_SHIFTS) :][:HEIGHT]).clip(0, 255).astype(np.uint8)


def flame(frames: int = _FLAME_FRAMES) -> Iterator[Array]:
    """It flickers, and leans in the wind as `FLAME_LABELS` say."""
    times, rng = np.arange(frames), np.random.default_rng(0)
    wind = smoothstep(times, *_WIND_RISES) * smoothstep(times, *_WIND_FALLS)
    noise = smooth(rng.normal(size=(frames, 1)), _FLICKER_SMOOTHING_FRAMES)[:, 0]
    phases = np.cumsum(_FLICKER_RATE + _FLICKER_NOISE * noise)
    up = np.linspace(1.1, -0.1, _FLAME_PIXELS)[:, None]
    across = np.linspace(-0.6, 0.6, _FLAME_PIXELS)
    for phase, gust in zip(phases, wind, strict=True):
        rise = (up / (0.9 + 0.06 * np.sin(phase))).clip(0, 1)
        middle = rise**2 * (0.25 * gust + (0.05 + 0.05 * gust) * np.sin(phase - 4 * rise))
        heat = np.exp(-(((across - middle) / (0.33 * np.sqrt(rise) * (1 - rise) + 1e-4)) ** 2))
        yield (heat[..., None] ** [0.6, 1.6, 6] * [245, 210, 150] + 8).astype(np.uint8)
