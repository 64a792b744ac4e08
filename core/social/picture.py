"""The diagram of a listener's rules (Okwechime 2011, 5.2)."""

from collections.abc import Sequence

import numpy as np

from ..formats.signals import SIGNALS
from ..preview.canvas import FAINT, INK, PALETTE, Canvas, faded
from .rules import Rules
from .timeline import CUES

SIDE = 620
RADII = np.linspace(50, 250, len(SIGNALS))
COLOURS = (*PALETTE, INK, (190, 160, 20), (20, 170, 190))


def draw_rules(labels: Sequence[Rules]) -> Canvas:
    """A spoke for each cue and a ring for each response; a node's area is its confidence."""
    canvas, spokes = Canvas(SIDE * len(labels) + 130, SIDE + 20), ((), *zip(CUES))
    angles = 2 * np.pi * np.arange(len(spokes) + 1) / len(spokes)
    ways = np.c_[np.sin(angles), -np.cos(angles)]
    for column, rules in enumerate(labels):
        centre = np.array([SIDE * (column + 0.5), SIDE / 2 + 20])
        canvas.text((SIDE * column + 20, 24), rules.name, size=20)
        for radius, colour in zip(RADII, COLOURS, strict=True):
            canvas.line(centre + radius * ways, faded(colour, 0.35), 1)
        for cues, way in zip(spokes, ways, strict=False):
            canvas.line(centre + np.outer([0, RADII[-1]], way), FAINT, 1)
            canvas.text(centre + (RADII[-1] + 42) * way, "".join(cues) or "talk", anchor="mm")
            for radius, colour, share in zip(RADII, COLOURS, rules.row(cues), strict=True):
                if share > 0:
                    canvas.dot(centre + radius * way, 14 * np.sqrt(share), colour)
    canvas.text((SIDE * len(labels) + 10, 24), "The listener's")
    for row, (signal, colour) in enumerate(zip(SIGNALS, COLOURS, strict=True)):
        canvas.dot((SIDE * len(labels) + 16, 52 + 22 * row), 6, colour)
        canvas.text((SIDE * len(labels) + 30, 52 + 22 * row), signal)
    return canvas
