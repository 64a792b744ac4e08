"""The weights of a duet's groups, from those of its styles."""

import numpy as np

from ...arrays import Array
from ...errors import MotionLoomError, suggest
from ...playback.planning.mix import Weights, weight_table
from .model import Duet

MAX_STYLE_WEIGHT = 1.5


def group_weights(model: Duet, weights: Weights, couple: str) -> Array:
    """(frames, groups), each row adding up to 1.

    A style's weight above 1 takes it that much further from the average of the others.
    """
    table = weight_table(weights or {model.styles[0]: 1.0}, model.styles, "style")
    if table.max() > MAX_STYLE_WEIGHT:
        raise MotionLoomError(
            f"A style has a weight of {table.max():g}. Give shares from 0 to 1, or up to "
            f"{MAX_STYLE_WEIGHT:g} to exaggerate."
        )
    shares, excess = table / table.sum(axis=1, keepdims=True), np.maximum(table - 1, 0)
    if (others := table.shape[1] - 1) > 0:
        shares += excess - (excess.sum(axis=1, keepdims=True) - excess) / others
    couples = [group.couple for group in model.groups]
    if couple and couple not in couples:
        named = list(filter(None, dict.fromkeys(couples)))
        remedy = suggest(couple, named) if named else "Name couples when you train."
        raise MotionLoomError(f"The model has no couple '{couple}'. {remedy}")
    members = np.array([[group.style == style for group in model.groups] for style in model.styles])
    # A style that the couple never played is borrowed from the others.
    by_couple = members & (np.array(couples) == couple) & bool(couple)
    members = np.where(by_couple.any(axis=1, keepdims=True), by_couple, members)
    return shares @ (members / members.sum(axis=1, keepdims=True))
