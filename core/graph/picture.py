"""A picture of a graph: the takes round a ring, and the joins as chords between them."""

from itertools import product

import numpy as np

from ..arrays import Array
from ..preview.canvas import FAINT, INK, PALETTE, QUIET, Canvas, faded
from .model import Graph
from .report import describe_graph, summary

# In pixels:
SIZE, RADIUS, MARGIN = 1100, 380, 24
RING_HALF_WIDTH, CHORD_RADIUS, NAME_RADIUS = 6, RADIUS - 8, RADIUS + 22
NAME_FONT, NAME_STAGGER = 13, 16
CENTRED_WITHIN = 30  # A name this near the middle is centred.
TITLE_TOP, TITLE_FONT = 28, 17
LEGEND_TOP, LEGEND_ROW, LEGEND_TEXT_LEFT = 62, 22, 56
SWATCH_RIGHT, SWATCH_HEIGHT = 48, 12

NAME_LETTERS = 22
TAKE_GAP = 0.1  # Share of the mean take.
ARC_POINTS, CHORD_POINTS = 60, 24
MAX_CHORDS, MAX_DARK_CHORDS = 500, 20
CHORD_STRAIGHTNESS = 0.45  # 0 bends a chord towards the centre, 1 not at all.
CHORD_OPACITY, DARK_CHORD_OPACITY = 0.4, 0.7


def draw_graph(graph: Graph) -> Canvas:
    library, description = graph.library, describe_graph(graph)
    canvas = Canvas(SIZE, SIZE)
    lengths = np.array([take.seconds for take in library.takes])
    gap = TAKE_GAP * lengths.mean()
    starts = np.cumsum(lengths + gap) - lengths

    def on_ring(take: Array | int, seconds: Array, radius: float = RADIUS) -> Array:
        angles = 2 * np.pi * (starts[take] + seconds) / (starts[-1] + lengths[-1])
        return SIZE / 2 + radius * np.stack([np.sin(angles), -np.cos(angles)], axis=-1)

    seconds = library.take_frame_of(graph.cuts) / library.clip.fps
    _draw_chords(canvas, graph, on_ring(library.take_of(graph.cuts), seconds, CHORD_RADIUS))
    for index, take in enumerate(description["takes"]):
        colour = PALETTE[library.takes[index].label % len(PALETTE)]
        for (start, end), shade in [
            ((0, take["seconds"]), FAINT),
            *product(take["kept"], [colour]),
        ]:
            along = np.linspace(start, end, ARC_POINTS)
            outer = on_ring(index, along, RADIUS + RING_HALF_WIDTH)
            inner = on_ring(index, along, RADIUS - RING_HALF_WIDTH)
            canvas.polygon(np.r_[outer, inner[::-1]], shade)
        name_at = on_ring(index, np.array(take["seconds"] / 2), NAME_RADIUS)
        if abs(name_at[0] - SIZE / 2) < RADIUS / 2:  # Names crowd where the ring runs level.
            name_at[1] += np.sign(name_at[1] - SIZE / 2) * NAME_STAGGER * (index % 3)
        left, right = SIZE / 2 - CENTRED_WITHIN, SIZE / 2 + CENTRED_WITHIN
        side = "l" if name_at[0] > right else "r" if name_at[0] < left else "m"
        ink = QUIET if take["dropped"] else INK
        canvas.text(name_at, take["name"][:NAME_LETTERS], ink, NAME_FONT, side + "m")
    canvas.text((MARGIN, TITLE_TOP), summary(description)[0], size=TITLE_FONT)
    legend = [(name, PALETTE[index % len(PALETTE)]) for index, name in enumerate(library.labels)]
    for row, (name, colour) in enumerate([*legend, ("not used", FAINT)]):
        y = LEGEND_TOP + LEGEND_ROW * row
        canvas.line([(MARGIN, y), (SWATCH_RIGHT, y)], colour, SWATCH_HEIGHT)
        canvas.text((LEGEND_TEXT_LEFT, y), name)
    canvas.text(
        (MARGIN, SIZE - MARGIN), "Lines: the cleanest joins. Dark lines change label.", QUIET
    )
    return canvas


def _draw_chords(canvas: Canvas, graph: Graph, points: Array) -> None:
    joins = graph.moves.where(graph.moves.entry != graph.moves.source)
    joins = joins.where(np.argsort(joins.cost))
    changes = graph.cut_labels[joins.source] != graph.cut_labels[joins.entry]
    # Each cut point's best join, so that every part of the ring shows where it leads.
    within = joins.where(~changes)
    best = np.unique(within.source, return_index=True)[1]
    shown = [within.where(best[:: -(-len(best) // MAX_CHORDS) or 1]), joins.where(changes)]
    t = np.linspace(0, 1, CHORD_POINTS)[:, None]
    for group, dark in zip(shown, (False, True), strict=True):
        sources = group.source[: MAX_DARK_CHORDS if dark else None]
        for source, entry in zip(sources, group.entry, strict=False):
            a, b = points[source], points[entry]
            control = SIZE / 2 + ((a + b) / 2 - SIZE / 2) * CHORD_STRAIGHTNESS
            colour = INK if dark else PALETTE[graph.cut_labels[source] % len(PALETTE)]
            curve = (1 - t) ** 2 * a + 2 * t * (1 - t) * control + t**2 * b
            canvas.line(curve, faded(colour, DARK_CHORD_OPACITY if dark else CHORD_OPACITY), 1)
