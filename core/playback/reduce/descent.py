"""A few steps of L-BFGS in single precision. SciPy's would take longer than the cost itself."""

from collections import deque
from collections.abc import Callable

import numpy as np

from ...arrays import Array

_MEMORY = 5  # Steps.
_BACK_OFF = 0.3


def descend(cost: Callable[[Array], tuple[float, Array]], unknowns: int, tries: int) -> Array:
    """From zero. `cost` returns its value, which is never negative, and its gradient."""
    best = np.zeros(unknowns, np.float32)
    (value, gradient), reach = cost(best), 1.0
    history: deque[tuple[Array, Array, float]] = deque(maxlen=_MEMORY)
    direction = -gradient * np.float32(value / (gradient @ gradient + 1e-20))
    for _ in range(tries):
        step = reach * direction
        new_value, new_gradient = cost(best + step)
        if not new_value < value:
            reach *= _BACK_OFF
            continue
        if (curvature := float(step @ (change := new_gradient - gradient))) > 1e-12:
            history.append((step, change, curvature))
        best, value, gradient, reach = best + step, new_value, new_gradient, 1.0
        direction = _direction(gradient, history) if history else step
    return best


def _direction(gradient: Array, history: deque[tuple[Array, Array, float]]) -> Array:
    direction, shares = -gradient, []
    for step, change, curvature in reversed(history):
        shares.append(float(step @ direction) / curvature)
        direction -= shares[-1] * change
    _, change, curvature = history[-1]
    direction *= curvature / float(change @ change)
    for (step, change, curvature), share in zip(history, reversed(shares), strict=True):
        direction += (share - float(change @ direction) / curvature) * step
    return direction
