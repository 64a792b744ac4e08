"""A random walk through the graph (Okwechime 2011, 4.3.3 and 4.4.1)."""

import numpy as np

from ..arrays import Array
from ..jobs import Job, part
from ..playback.stitch import Pieces
from ..playback.variety.moves import draw, join_prior
from ..playback.variety.repetition import RepetitionPenalty, RetracingPenalty
from .lookahead import WRONG_LABEL_COST, Lookahead, move_costs
from .model import Graph

LIKELIHOOD_EXPONENT = 0.5  # The thesis's likelihood alone keeps to the commonest takes.
MOVES_PER_YIELD = 500


def random_walk(graph: Graph, wanted: Array, rng: np.random.Generator) -> Job[Pieces]:
    """Pieces that play `wanted`, a label for each frame: likely, smooth and seldom repeated."""
    moves, fps = graph.moves, graph.library.clip.fps
    lookahead = Lookahead(graph, wanted, own_costs := move_costs(graph))
    yield from part(lookahead.solve(), 0.0, 0.5)
    prior = LIKELIHOOD_EXPONENT * moves.weight + join_prior(graph, fps)

    starts = np.flatnonzero(graph.core & (graph.cut_labels == wanted[0]))
    cut = starts[draw(-lookahead.cost_to_go(0)[starts], rng)]
    staying_costs = np.where(graph.is_bridge | graph.starts_change, np.inf, own_costs)
    repetition = RepetitionPenalty(graph, fps, staying_costs, graph.starts_change)
    retracing = RetracingPenalty(graph, fps)
    labels, step = graph.cut_labels[moves.entry], lookahead.tick
    horizon = round(fps)
    chosen, frame = [], 0
    while frame < len(wanted):
        options = slice(graph.first_move[cut], graph.first_move[cut + 1])
        costs = lookahead.costs(options, frame) + repetition.costs(options)
        # A gait repeats by nature. A way out of the label is no way to vary it.
        if is_free := graph.cut_labels[cut] in graph.free_labels:
            retraced = retracing.costs(options)
            costs += np.where(graph.starts_change[options], retraced.max(), retraced)
        # However often its label was played, the walk leaves it only for one that is soon wanted.
        soon = [graph.cut_labels[cut], *set(wanted[frame : frame + horizon : step].tolist())]
        costs += WRONG_LABEL_COST**2 * ~(labels[options, None] == soon).any(axis=1)
        move = options.start + draw(prior[options] - costs, rng)
        chosen.append(move)
        repetition.play(move)
        if is_free:
            retracing.play(move)
        cut, frame = moves.target[move], frame + int(graph.move_frames[move])
        if len(chosen) % MOVES_PER_YIELD == 0:
            yield 0.5 + 0.5 * min(frame / len(wanted), 1)
    return graph.pieces_of(chosen, len(wanted))


def published_walk(graph: Graph, wanted: Array, rng: np.random.Generator) -> Job[Pieces]:
    """Each move is drawn by Eq. 4.1 alone. The look-ahead serves only to reach the wanted label."""
    moves = graph.moves
    lookahead = Lookahead(graph, wanted, np.zeros(len(moves.source)))
    yield from lookahead.solve()
    cut = rng.choice(np.flatnonzero(graph.core & (graph.cut_labels == wanted[0])))
    chosen, frame = [], 0
    while frame < len(wanted):
        options = slice(graph.first_move[cut], graph.first_move[cut + 1])
        move = options.start + draw(moves.weight[options] - lookahead.costs(options, frame), rng)
        chosen.append(move)
        cut, frame = moves.target[move], frame + int(graph.move_frames[move])
    return graph.pieces_of(chosen, len(wanted))
