"""Damping that looks at no later frame, for live use."""

import numpy as np

from ..arrays import Array


class Spring:
    """Critically damped. `rate` is for each second: half of a gap is gone after 1.7 / `rate`."""

    def __init__(self, shape: tuple[int, ...], rate: float, fps: float) -> None:
        self.value, self.velocity, self._rate = np.zeros(shape), np.zeros(shape), rate / fps

    def towards(self, goal: Array | float = 0.0) -> Array:
        """The value one frame later. `velocity` is for each frame."""
        gap = self.value - goal
        pull, decay = self.velocity + self._rate * gap, np.exp(-self._rate)
        self.value = goal + (gap + pull) * decay
        self.velocity = (self.velocity - self._rate * pull) * decay
        return self.value
