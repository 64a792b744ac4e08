"""The weights of a duet's groups, from those of its styles."""

import numpy as np

from ...arrays import Array
from ...errors import MotionLoomError, suggest
from ...playback.planning.mix import Weights, weight_table
from .model import Duet

MAX_STYLE_WEIGHT = 1.5
COUPLE_VARIANCE = 0.4  # Of a couple's way in every style, against what is peculiar to one take.
STYLE_VARIANCE = 1e8  # Likewise. A style is never diluted by another.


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
    is_own = (np.array(couples) == couple) & bool(couple)
    played = (members & is_own).any(axis=1, keepdims=True)
    groups = np.where(played, members & is_own, members)
    by_style = groups / groups.sum(axis=1, keepdims=True)
    if couple and model.method == "layers":
        by_style = np.where(played, by_style, _unplayed_weights(members, np.array(couples), is_own))
    return shares @ by_style


def _unplayed_weights(members: Array, couples: Array, is_own: Array) -> Array:
    """(styles, groups): the others' style, plus how this couple differs from them elsewhere.

    The paper's kernel multiplies the factors of style and couple, and so is zero for a style that a
    couple never played. This is the mean of a process whose kernel also has each factor alone.
    """
    kernel = STYLE_VARIANCE * (members.T @ members) + np.eye(len(couples))
    kernel += COUPLE_VARIANCE * (couples == couples[:, None])
    wanted = STYLE_VARIANCE * members + COUPLE_VARIANCE * is_own
    return np.linalg.solve(kernel, wanted.T).T.round(6)
