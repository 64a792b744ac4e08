"""Blending a transition, by inertialization.

The two sides of a join differ in pose and in velocity. That difference is added as an offset that
fades, which keeps the detail that a cross-fade averages away. Where the whole clip is known, the
offset is shared between both sides. Live, it can only fade after the join has happened.
"""

import numpy as np

from ..arrays import Array, smoothstep
from ..motion.clip import Clip
from ..motion.offsets import pose_offsets, with_offsets
from ..motion.springs import Spring

BLEND_SECONDS = 0.3  # How far on each side of a join its difference in pose is spread,
VELOCITY_BLEND_SHARE = 0.6  # and the share of that for its difference in velocity.
FASTEST_OFFSET = 0.1  # Radians or metres a frame that a live transition carries over at most.


def inertialization_offsets(
    jumps: Array, lengths: Array, fps: float, velocity_jumps: Array | None = None
) -> Array:
    """For each frame, what cancels the jump at each join between pieces of these `lengths`.

    `jumps` has a row for each join: its later side less its earlier, as `pose_offsets` or in any
    other values that can be added. `velocity_jumps` is the same for their change in a frame.
    """
    offsets = np.zeros((lengths.sum(), *jumps.shape[1:]))
    widest = max(1, round(BLEND_SECONDS * fps))
    for index, join in enumerate(np.cumsum(lengths)[:-1]):
        # A join ends before the next, where adding rotation vectors would not be exact.
        before, after = min(widest, lengths[index]), min(widest, lengths[index + 1])
        frames, around = np.arange(-before, after), offsets[join - before : join + after]
        step: Array = smoothstep(frames, -before, after) - (frames >= 0)
        around += np.multiply.outer(step, jumps[index])
        if velocity_jumps is not None:
            width = min(before, after, VELOCITY_BLEND_SHARE * widest)
            bump = width / 6 * np.maximum(1 - np.abs(frames) / width, 0) ** 3
            around += np.multiply.outer(bump, velocity_jumps[index])
    return offsets


class LiveInertialization:
    """The causal form. Half of a jump has faded after 2.7 / `rate` seconds."""

    def __init__(self, joints: int, rate: float, fps: float) -> None:
        self._offset, self._decay = Spring((joints, 6), rate, fps), np.exp(-rate / fps)
        # The spring follows a fading copy of the jump, so that it does not start with a jerk.
        self._goal = np.zeros((joints, 6))

    def transition(self, old: Clip, new: Clip) -> None:
        """Each is a pose at the origin, after that of the frame before if it is known."""
        *before, now = pose_offsets(old, new)
        self._offset.value += now
        self._goal += now
        if before:
            self._offset.velocity += np.clip(now - before[-1], -FASTEST_OFFSET, FASTEST_OFFSET)

    def apply(self, pose: Clip) -> Clip:
        return with_offsets(pose, self._offset.value)

    def advance(self) -> None:
        """By one frame."""
        self._goal *= self._decay
        self._offset.towards(self._goal)
