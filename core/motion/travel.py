"""Taking the travel out of a clip, and putting it back."""

import numpy as np

from ..arrays import length
from .body import body_map
from .clip import Clip
from .contacts import footing
from .filters import rate, smooth
from .ground import ground_track, hip_centres, move_between, moved

STRIDE_SMOOTHING = 0.35  # Seconds. What is quicker than this is sway, and stays in the clip.


def in_place(clip: Clip) -> Clip:
    """The motion on the spot where it starts, as on a treadmill. Sway and twist stay."""
    track = smooth(ground_track(clip), STRIDE_SMOOTHING * clip.fps)
    return moved(clip, move_between(track, track[0]))


def is_in_place(clip: Clip) -> bool:
    """Whether the feet walk while the body stays where it is."""
    drift = length(footing(clip).drift).mean()
    travel = length(rate(smooth(hip_centres(clip)[:, :2], 0.3 * clip.fps), clip.fps)).mean()
    return bool(drift > max(0.2 * body_map(clip.skeleton).size, 3 * travel))


def restore_travel(clip: Clip) -> Clip:
    """An in-place clip moved over the ground at the speed that its planted feet pass under it."""
    way = -np.cumsum(footing(clip).drift, axis=0) / clip.fps
    return moved(clip, np.c_[way - way[0], np.zeros(len(clip))])
