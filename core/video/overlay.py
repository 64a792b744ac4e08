"""A track drawn over its footage."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..body.root_trajectory import hip_centres
from ..preview.canvas import LEFT, RIGHT
from .solids import ENDS, Solids
from .tracking import Shot, Track

_SIDES = {LEFT: (0, 1, 2, 6, 7, 8, 22), RIGHT: (3, 4, 5, 9, 10, 11, 23)}
GOOD, LOST = (40, 190, 90), (230, 40, 40)


def overlay_frames(shot: Shot, found: Track) -> Iterator[Array]:
    """Each frame with the skeleton on it, and a bar for the confidence."""
    from PIL import Image, ImageDraw

    below = hip_centres(found.clip)[:, None] * [1, 1, 0]
    points = Solids(found.clip).points(found.clip, found.proportions[None])
    points = below + found.size * (points - below)
    width = max(2, shot.footage.size[1] // 180)
    for frame, (pixels, sure) in enumerate(
        zip(shot.camera.project(points)[0], found.confidence, strict=True)
    ):
        draw = ImageDraw.Draw(image := Image.fromarray(shot.footage[frame]))
        for ends in ENDS if sure >= 0.5 else ():
            colour = next((own for own, limb in _SIDES.items() if ends[0] in limb), (255, 255, 255))
            draw.line(pixels[ends].clip(-1e4, 1e4).ravel().tolist(), colour, width)
        draw.rectangle((0, 0, sure * image.width, 2 * width), GOOD if sure >= 0.5 else LOST)
        if sure < 0.5:
            draw.text((4 * width, 4 * width), "lost", LOST, font_size=10 * width)
        yield np.asarray(image)
