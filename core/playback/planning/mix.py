"""Mixes: how much of each label or style, at once or over time."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array, held_over_zeros
from ...errors import MotionLoomError, suggest

Weights = Mapping[str, ArrayLike]
"""For each name a number, or one for each frame from the first; the last holds."""


def parse_mix(text: str) -> dict[str, float]:
    """From 'walk:0.5,run:0.5'. A name alone weighs 1."""
    weights: dict[str, float] = {}
    for item in filter(str.strip, text.split(",")):
        name, colon, number = (word.strip() for word in item.partition(":"))
        try:
            weights[name] = weights.get(name, 0.0) + (float(number) if colon else 1.0)
        except ValueError:
            raise MotionLoomError(
                f"The mix gives '{name}' a weight of '{number}'. Give a number: {name}:0.5."
            ) from None
    return weights


def weight_table(weights: Weights, names: Sequence[str], noun: str) -> Array:
    """(frames, names), with one row if no weight changes. `noun` is what a name is to the user."""
    curves = [np.atleast_1d(np.asarray(weight, float)) for weight in weights.values()]
    table = np.zeros((max(map(len, curves), default=1), len(names)))
    for name, curve in zip(weights, curves, strict=True):
        alike = [known for known in names if known.casefold() == name.casefold()]
        if not alike:
            raise MotionLoomError(f"The model has no {noun} '{name}'. {suggest(name, names)}")
        if curve.ndim != 1 or not len(curve) or not (np.isfinite(curve) & (curve >= 0)).all():
            raise MotionLoomError(
                f"The weight of '{name}' is negative or no number. Give 0 or more."
            )
        column = names.index(name if name in alike else alike[0])
        table[:, column] += np.pad(curve, (0, len(table) - len(curve)), mode="edge")
    if not table.any():
        raise MotionLoomError(f"All weights are 0. Give at least one {noun} some weight.")
    return held_over_zeros(table)
