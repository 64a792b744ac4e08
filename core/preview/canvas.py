"""Smooth lines and text on an image."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array

if TYPE_CHECKING:
    from PIL.Image import Image

Colour = tuple[int, int, int]
PAPER: Colour = (252, 251, 248)
INK: Colour = (45, 48, 56)
FAINT: Colour = (218, 216, 210)
QUIET: Colour = (128, 128, 132)
LEFT: Colour = (30, 110, 200)
RIGHT: Colour = (226, 110, 30)
PALETTE: Sequence[Colour] = (LEFT, RIGHT, (30, 150, 110), (150, 80, 180), (200, 60, 90), QUIET)
TEXT_PIXELS, SMALL_TEXT_PIXELS = 14, 12
_OVERSAMPLING = 2  # Pillow draws without anti-aliasing.


def faded(colour: Colour, strength: float) -> Colour:
    red, green, blue = (round(p + (c - p) * strength) for c, p in zip(colour, PAPER, strict=True))
    return red, green, blue


class Canvas:
    """Coordinates are pixels from the top left."""

    def __init__(self, width: int, height: int) -> None:
        from PIL import Image, ImageDraw

        self._image = Image.new("RGB", (width * _OVERSAMPLING, height * _OVERSAMPLING), PAPER)
        self._draw = ImageDraw.Draw(self._image)

    def line(self, points: Array | Sequence[Sequence[float]], colour: Colour, width: float) -> None:
        flat = (np.asarray(points, float) * _OVERSAMPLING).ravel().tolist()
        self._draw.line(flat, colour, max(1, round(width * _OVERSAMPLING)))

    def polygon(self, points: Array, colour: Colour) -> None:
        self._draw.polygon((points * _OVERSAMPLING).ravel().tolist(), colour)

    def dot(self, centre: Array | Sequence[float], radius: float, colour: Colour) -> None:
        x, y, r = (value * _OVERSAMPLING for value in (centre[0], centre[1], radius))
        self._draw.ellipse((x - r, y - r, x + r, y + r), colour)

    def text(
        self,
        position: Array | Sequence[float],
        text: str,
        colour: Colour = INK,
        size: int = TEXT_PIXELS,
        anchor: str = "lm",
    ) -> None:
        scaled = (position[0] * _OVERSAMPLING, position[1] * _OVERSAMPLING)
        line = " ".join(text.split())
        self._draw.text(scaled, line, colour, anchor=anchor, font_size=size * _OVERSAMPLING)

    def image(self) -> "Image":
        return self._image.reduce(_OVERSAMPLING)
