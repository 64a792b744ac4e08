"""The diagram of a listener's rules (Okwechime 2011, 5.2)."""

from collections.abc import Sequence

import numpy as np

from ..formats.signals import SIGNALS
from ..preview.canvas import FAINT, INK, PALETTE, Canvas, faded
from .rules import Rules
from .timeline import CUES

# Sizes in pixels.
SIDE = 620  # Of one label's diagram.
MARGIN, TITLE_Y, TITLE_SIZE = 20, 24, 20
CUE_GAP = 42  # From the outer ring to the name of a cue.
NODE_RADIUS = 14  # At a confidence of 1.
LEGEND_WIDTH, LEGEND_TOP, LEGEND_ROW, LEGEND_RADIUS = 130, 52, 22, 6
LEGEND_TITLE_X, LEGEND_DOT_X, LEGEND_TEXT_X = 10, 16, 30
RADII = np.linspace(50, 250, len(SIGNALS))
COLOURS = (*PALETTE, INK, (190, 160, 20), (20, 170, 190))
RING_STRENGTH = 0.35  # Of its colour.


def draw_rules(labels: Sequence[Rules]) -> Canvas:
    """A spoke for each cue and a ring for each response; a node's area is its confidence."""
    legend = SIDE * len(labels)
    canvas, spokes = Canvas(legend + LEGEND_WIDTH, SIDE + MARGIN), ((), *zip(CUES))
    angles = 2 * np.pi * np.arange(len(spokes) + 1) / len(spokes)
    directions = np.c_[np.sin(angles), -np.cos(angles)]
    for column, rules in enumerate(labels):
        centre = np.array([SIDE * (column + 0.5), SIDE / 2 + MARGIN])
        canvas.text((SIDE * column + MARGIN, TITLE_Y), rules.name, size=TITLE_SIZE)
        for radius, colour in zip(RADII, COLOURS, strict=True):
            canvas.line(centre + radius * directions, faded(colour, RING_STRENGTH), 1)
        for cues, direction in zip(spokes, directions, strict=False):
            canvas.line(centre + np.outer([0, RADII[-1]], direction), FAINT, 1)
            name = "".join(cues) or "talk"
            canvas.text(centre + (RADII[-1] + CUE_GAP) * direction, name, anchor="mm")
            for radius, colour, share in zip(RADII, COLOURS, rules.row(cues), strict=True):
                if share > 0:
                    canvas.dot(centre + radius * direction, NODE_RADIUS * np.sqrt(share), colour)
    canvas.text((legend + LEGEND_TITLE_X, TITLE_Y), "The listener's")
    for row, (signal, colour) in enumerate(zip(SIGNALS, COLOURS, strict=True)):
        y = LEGEND_TOP + LEGEND_ROW * row
        canvas.dot((legend + LEGEND_DOT_X, y), LEGEND_RADIUS, colour)
        canvas.text((legend + LEGEND_TEXT_X, y), signal)
    return canvas
