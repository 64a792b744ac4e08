"""The weights of a duet's groups, from those of its styles."""

import numpy as np

from ...arrays import Array
from ...errors import MotionLoomError, suggest
from ...playback.planning.mix import Weights, weight_table
from .model import Duet

MOST_EXAGGERATION = 1.5


def group_weights(model: Duet, weights: Weights, couple: str) -> Array:
    """(frames, groups), each row adding up to 1.

    A style's weight above 1 takes it that much further from the average of the others.
    """
    table = weight_table(weights or {model.styles[0]: 1.0}, model.styles, "style")
    if table.max() > MOST_EXAGGERATION:
        raise MotionLoomError(
            f"A style has a weight of {table.max():g}. Give shares from 0 to 1, or up to "
            f"{MOST_EXAGGERATION:g} to exaggerate."
        )
    shares, beyond = table / table.sum(axis=1, keepdims=True), np.maximum(table - 1, 0)
    if (others := table.shape[1] - 1) > 0:
        shares += beyond - (beyond.sum(axis=1, keepdims=True) - beyond) / others
    couples = [group.couple for group in model.groups]
    if couple and couple not in couples:
        named = list(filter(None, dict.fromkeys(couples)))
        remedy = suggest(couple, named) if named else "Name couples when you train."
        raise MotionLoomError(f"The model has no couple '{couple}'. {remedy}")
    members = np.array([[own.style == style for own in model.groups] for style in model.styles])
    # A style that the couple never played is borrowed from the others.
    theirs = members & (np.array(couples) == couple) & bool(couple)
    members = np.where(theirs.any(axis=1, keepdims=True), theirs, members)
    return shares @ (members / members.sum(axis=1, keepdims=True))
