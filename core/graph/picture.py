"""A picture of a graph: the takes round a ring, and the joins as chords between them."""

from itertools import product

import numpy as np

from ..arrays import Array
from ..preview.canvas import FAINT, INK, PALETTE, QUIET, Canvas, faded
from .model import Graph
from .report import describe_graph, summary

SIZE, RADIUS = 1100, 380
MOST_CHORDS = 500


def draw_graph(graph: Graph) -> Canvas:
    library, description = graph.library, describe_graph(graph)
    canvas = Canvas(SIZE, SIZE)
    lengths = np.array([take.seconds for take in library.takes])
    gap = 0.1 * lengths.mean()
    starts = np.cumsum(lengths + gap) - lengths

    def on_ring(take: Array | int, seconds: Array, radius: float = RADIUS) -> Array:
        angles = 2 * np.pi * (starts[take] + seconds) / (starts[-1] + lengths[-1])
        return SIZE / 2 + radius * np.stack([np.sin(angles), -np.cos(angles)], axis=-1)

    seconds = library.take_frame_of(graph.cuts) / library.clip.fps
    _chords(canvas, graph, on_ring(library.take_of(graph.cuts), seconds, RADIUS - 8))
    for index, take in enumerate(description["takes"]):
        colour = PALETTE[library.takes[index].label % len(PALETTE)]
        for (start, end), shade in [
            ((0, take["seconds"]), FAINT),
            *product(take["kept"], [colour]),
        ]:
            along = np.linspace(start, end, 60)
            outer, inner = on_ring(index, along, RADIUS + 6), on_ring(index, along, RADIUS - 6)
            canvas.polygon(np.r_[outer, inner[::-1]], shade)
        at = on_ring(index, np.array(take["seconds"] / 2), RADIUS + 22)
        if abs(at[0] - SIZE / 2) < RADIUS / 2:  # Names crowd where the ring runs level.
            at[1] += np.sign(at[1] - SIZE / 2) * 16 * (index % 3)
        side = "l" if at[0] > SIZE / 2 + 30 else "r" if at[0] < SIZE / 2 - 30 else "m"
        canvas.text(at, take["name"][:22], QUIET if take["dropped"] else INK, 13, side + "m")
    canvas.text((24, 28), summary(description)[0], size=17)
    legend = [(name, PALETTE[index % len(PALETTE)]) for index, name in enumerate(library.labels)]
    for row, (name, colour) in enumerate([*legend, ("not used", FAINT)]):
        canvas.line([(24, 62 + 22 * row), (48, 62 + 22 * row)], colour, 12)
        canvas.text((56, 62 + 22 * row), name)
    canvas.text((24, SIZE - 24), "Lines: the cleanest joins. Dark lines change label.", QUIET)
    return canvas


def _chords(canvas: Canvas, graph: Graph, points: Array) -> None:
    joins = graph.moves.where(graph.moves.entry != graph.moves.source)
    joins = joins.where(np.argsort(joins.cost))
    changes = graph.cut_labels[joins.source] != graph.cut_labels[joins.entry]
    # Each cut point's best join, so that every part of the ring shows where it leads.
    within = joins.where(~changes)
    best = np.unique(within.source, return_index=True)[1]
    shown = [within.where(best[:: -(-len(best) // MOST_CHORDS) or 1]), joins.where(changes)]
    t = np.linspace(0, 1, 24)[:, None]
    for group, dark in zip(shown, (False, True), strict=True):
        for source, entry in zip(group.source[: 20 if dark else None], group.entry, strict=False):
            a, b = points[source], points[entry]
            bend = SIZE / 2 + ((a + b) / 2 - SIZE / 2) * 0.45
            colour = INK if dark else PALETTE[graph.cut_labels[source] % len(PALETTE)]
            curve = (1 - t) ** 2 * a + 2 * t * (1 - t) * bend + t**2 * b
            canvas.line(curve, faded(colour, 0.7 if dark else 0.4), 1)
