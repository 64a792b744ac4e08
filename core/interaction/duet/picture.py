"""The latent paths of a duet's styles."""

import numpy as np

from ...preview.canvas import FAINT, PALETTE, QUIET, Canvas
from .model import Duet
from .stage_columns import WIDTH

PLOT_PIXELS, MARGIN_PIXELS, DOT_PIXELS = 380, 40, 5
PLOT_TOP, LEGEND_TOP = 1.5 * MARGIN_PIXELS, PLOT_PIXELS + 2.2 * MARGIN_PIXELS
LEGEND_ROW_PIXELS, LEGEND_INDENT_PIXELS = 22, 18
PLOT_PADDING, PLOT_FILL = 0.05, 0.9  # Shares of a plot's side.
UNIT_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]], float)
TITLES = ("Interaction", "First actor", "Second actor")


def draw_duet(model: Duet) -> Canvas:
    """The first two dimensions of each latent space. A dot marks the start."""
    stride, legend_height = PLOT_PIXELS + MARGIN_PIXELS, LEGEND_ROW_PIXELS * len(model.groups)
    canvas = Canvas(3 * stride + MARGIN_PIXELS, PLOT_PIXELS + 3 * MARGIN_PIXELS + legend_height)
    shared = np.array([group.path for group in model.groups])
    if model.poses is None:  # The poses' principal components stand in.
        actors = list(np.array([group.detail for group in model.groups]).transpose(2, 0, 1, 3))
        shared = np.concatenate([shared, actors[0] + actors[1]], axis=2)
    else:
        actors = np.split(model.tracks[..., :-WIDTH], 2, axis=2)
    spaces = [shared, *actors]
    for column, (title, paths) in enumerate(zip(TITLES, spaces, strict=True)):
        corner, flat = np.array([MARGIN_PIXELS + column * stride, PLOT_TOP]), paths[..., :2]
        canvas.text((corner[0], MARGIN_PIXELS), title, QUIET)
        canvas.line(corner + PLOT_PIXELS * UNIT_SQUARE, FAINT, 1)
        shares = (flat - flat.min(axis=(0, 1))) / (np.ptp(flat, axis=(0, 1)) + 1e-9)
        for number, points in enumerate(corner + PLOT_PIXELS * (PLOT_PADDING + PLOT_FILL * shares)):
            canvas.line(points, PALETTE[number % len(PALETTE)], 2)
            canvas.dot(points[0], DOT_PIXELS, PALETTE[number % len(PALETTE)])
    for number, group in enumerate(model.groups):
        height = LEGEND_TOP + LEGEND_ROW_PIXELS * number
        canvas.dot((MARGIN_PIXELS + DOT_PIXELS, height), DOT_PIXELS, PALETTE[number % len(PALETTE)])
        label = " by ".join(filter(None, (group.style, group.couple)))
        canvas.text((MARGIN_PIXELS + LEGEND_INDENT_PIXELS, height), label)
    return canvas
