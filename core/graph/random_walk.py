"""A random walk through the graph (Okwechime 2011, 4.3.3 and 4.4.1)."""

import numpy as np

from ..arrays import Array
from ..jobs import Job, part
from ..playback.stitch import Pieces
from .lookahead import WRONG_LABEL_COST, Lookahead
from .model import Graph
from .repetition import RepetitionPenalty

LIKELIHOOD_EXPONENT = 0.5  # The thesis's likelihood alone keeps to the commonest takes.
JOIN_ODDS = 0.6  # A second: how readily a take is left while it could go on.
MIN_GAP_SECONDS, MAX_GAP_SECONDS = 0.01, 0.5  # How much time one cut point can stand for.
MOVES_PER_YIELD = 500


def random_walk(graph: Graph, wanted: Array, rng: np.random.Generator) -> Job[Pieces]:
    """Pieces that play `wanted`, a label for each frame: likely, smooth and seldom repeated."""
    moves = graph.moves
    lookahead = Lookahead(graph, wanted)
    yield from part(lookahead.solve(), 0.0, 0.5)
    prior = LIKELIHOOD_EXPONENT * moves.weight + _join_prior(graph)

    starts = np.flatnonzero(graph.core & (graph.cut_labels == wanted[0]))
    cut = starts[_draw(-lookahead.cost_to_go(0)[starts], rng)]
    repetition = RepetitionPenalty(graph)
    labels, step = graph.cut_labels[moves.entry], lookahead.tick
    horizon = round(graph.library.clip.fps)
    chosen, frame = [], 0
    while frame < len(wanted):
        options = slice(graph.first_move[cut], graph.first_move[cut + 1])
        costs = lookahead.costs(options, frame) + repetition.costs(options)
        # However often its label was played, the walk leaves it only for one that is soon wanted.
        soon = [graph.cut_labels[cut], *set(wanted[frame : frame + horizon : step].tolist())]
        costs += WRONG_LABEL_COST**2 * ~(labels[options, None] == soon).any(axis=1)
        move = options.start + _draw(prior[options] - costs, rng)
        chosen.append(move)
        repetition.play(move)
        cut, frame = moves.target[move], frame + int(graph.move_frames[move])
        if len(chosen) % MOVES_PER_YIELD == 0:
            yield 0.5 + 0.5 * min(frame / len(wanted), 1)
    pieces = Pieces(graph.cuts[moves.entry[chosen]], graph.cuts[moves.target[chosen]])
    return pieces.merged().cut_to(len(wanted))


def _join_prior(graph: Graph) -> Array:
    """Keeps the joins a second from growing with the number of cut points and of their joins."""
    moves = graph.moves
    is_join = moves.entry != moves.source
    joins = np.bincount(moves.source, is_join)[moves.source]
    gaps = np.diff(graph.cuts, prepend=0)[moves.source] / graph.library.clip.fps
    odds = 4 * JOIN_ODDS * np.clip(gaps, MIN_GAP_SECONDS, MAX_GAP_SECONDS) / np.maximum(joins, 1)
    return np.where(is_join, np.log(odds), 0.0)


def _draw(log_weights: Array, rng: np.random.Generator) -> int:
    return int((log_weights + rng.gumbel(size=len(log_weights))).argmax())
