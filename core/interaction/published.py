"""The partner's frames as the thesis picks them (Zheng 2008, 6.3.1 to 6.3.4).

Viterbi reads the states from the leader, and each frame is the best of its state's cluster by
itself. The covariances of Equations 6.3.11 and 6.3.12 are taken as their inverses.
"""

import numpy as np

from ..arrays import Array
from ..playback.frame_search import Edges, cheapest_nodes
from .model import LEADER_COMPONENTS, PARTNER_COMPONENTS, Responder

AVERAGING_SECONDS = 0.15  # Of the weighted average of 6.3.5, whose width the thesis leaves open.


class Trellis:
    """Give it the leader, in the model's space, all at once or window by window."""

    def __init__(self, model: Responder) -> None:
        self._hmm, self._state = model.hmm, -1
        self._leaders = model.leaders[:, :LEADER_COMPONENTS]
        self._partners = model.partners[:, :PARTNER_COMPONENTS]
        self._edges = Edges.between_all(np.ascontiguousarray(-model.hmm.log_transitions.T))
        squares = model.hmm.partner.squares(self._partners)
        nearest = squares.argmin(axis=1)
        # A state that is no frame's nearest has its own nearest frame.
        self._clusters = [
            np.union1d(np.flatnonzero(nearest == state), column.argmin())
            for state, column in enumerate(squares.T)
        ]

    def frames(self, projected: Array, count: int) -> Array:
        """The model's frames for the first `count` rows, which the next call is to follow."""
        hmm, leaders = self._hmm, projected[:, :LEADER_COMPONENTS]
        costs = -hmm.leader.log_densities(leaders)
        costs[0] -= hmm.log_start if self._state < 0 else hmm.log_transitions[self._state]
        states = cheapest_nodes(self._edges, costs)[:count]
        return np.array([self._pick(state, leaders[n]) for n, state in enumerate(states)])

    def _pick(self, state: int, leader: Array) -> int:
        cluster = self._clusters[state]
        whitened = (self._leaders[cluster] - leader) @ self._hmm.leader.whiteners[state].T
        errors = (whitened**2).sum(axis=1)
        if self._state >= 0:
            whitener = self._hmm.partner.whiteners[state].T
            before = self._partners[self._clusters[self._state]] @ whitener
            # The mean of the squared distances to the column before, without forming each pair.
            gaps = self._partners[cluster] @ whitener - before.mean(axis=0)
            errors *= (gaps**2).sum(axis=1) + before.var(axis=0).sum()
        self._state = state
        return int(cluster[errors.argmin()])
