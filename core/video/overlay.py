"""A track drawn over its footage."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..preview.canvas import LEFT, RIGHT
from .body_model import CONE_ENDS, LEFT_POINTS, RIGHT_POINTS, BodyModel
from .tracking import LOST_CONFIDENCE, Shot, Track

TRUNK_COLOUR = (255, 255, 255)
_SIDES = {LEFT: LEFT_POINTS, RIGHT: RIGHT_POINTS}
TRACKED_COLOUR, LOST_COLOUR = (40, 190, 90), (230, 40, 40)
IMAGE_HEIGHT = 180  # Line widths.
FONT_SIZE = 10  # Line widths.
FARTHEST_PIXEL = 1e4


def overlay_frames(shot: Shot, found: Track) -> Iterator[Array]:
    """Each frame with the skeleton on it, and a bar for the confidence."""
    from PIL import Image, ImageDraw

    clip, confidences, _, size, proportions = found
    points, camera = BodyModel(clip).shown(clip, size, proportions), shot.camera or found.cameras[0]
    width = max(2, shot.footage.size[1] // IMAGE_HEIGHT)
    for frame, pixels in enumerate(camera.project(points)[0]):
        tracked = confidences[frame] >= LOST_CONFIDENCE
        draw = ImageDraw.Draw(image := Image.fromarray(shot.footage[frame]))
        for ends in CONE_ENDS if tracked else ():
            colour = next((side for side, limb in _SIDES.items() if ends[0] in limb), TRUNK_COLOUR)
            line = pixels[ends].clip(-FARTHEST_PIXEL, FARTHEST_PIXEL)
            draw.line(line.ravel().tolist(), colour, width)
        bar = (0, 0, confidences[frame] * image.width, 2 * width)
        draw.rectangle(bar, TRACKED_COLOUR if tracked else LOST_COLOUR)
        if not tracked:
            draw.text((4 * width, 4 * width), "lost", LOST_COLOUR, font_size=FONT_SIZE * width)
        yield np.asarray(image)
