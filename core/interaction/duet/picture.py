"""The latent paths of a duet's styles."""

import numpy as np

from ...preview.canvas import FAINT, PALETTE, QUIET, Canvas
from .model import Duet
from .stage import WIDTH

SIDE, MARGIN = 380, 40
TITLES = ("Interaction, over its progress", "First actor", "Second actor")


def draw_duet(model: Duet) -> Canvas:
    """The first two dimensions of each latent space. A dot marks the start."""
    canvas = Canvas(3 * (SIDE + MARGIN) + MARGIN, SIDE + 3 * MARGIN + 22 * len(model.groups))
    actors = np.array([g.interaction.predict(g.path)[:, :-WIDTH] for g in model.groups])
    spaces = [np.array([group.path for group in model.groups]), *np.split(actors, 2, axis=2)]
    for column, (title, paths) in enumerate(zip(TITLES, spaces, strict=True)):
        corner, flat = np.array([MARGIN + column * (SIDE + MARGIN), 1.5 * MARGIN]), paths[..., :2]
        canvas.text((corner[0], MARGIN), title, QUIET)
        canvas.line(corner + SIDE * np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]), FAINT, 1)
        shares = (flat - flat.min(axis=(0, 1))) / (np.ptp(flat, axis=(0, 1)) + 1e-9)
        for number, points in enumerate(corner + SIDE * (0.05 + 0.9 * shares)):
            canvas.line(points, PALETTE[number % len(PALETTE)], 2)
            canvas.dot(points[0], 5, PALETTE[number % len(PALETTE)])
    for number, group in enumerate(model.groups):
        height = SIDE + 2.2 * MARGIN + 22 * number
        canvas.dot((MARGIN + 5, height), 5, PALETTE[number % len(PALETTE)])
        canvas.text((MARGIN + 18, height), " by ".join(filter(None, (group.style, group.couple))))
    return canvas
