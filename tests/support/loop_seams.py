"""How well a loop closes, measured on its joints without the product's idea of a seam."""

import numpy as np
from motionloom.core.body.root_trajectory import hip_centres
from motionloom.core.motion import Clip, body_map, world_positions


def _points(loop: Clip) -> np.ndarray:
    return world_positions(loop, body_map(loop.skeleton).major.tolist())


def opening(loop: Clip, travels: bool) -> float:
    """Centimetres from the first frame to the last, at the worst joint, less the loop's travel."""
    gaps = np.diff(_points(loop)[[0, -1]], axis=0)[0]
    return 100 * np.linalg.norm(gaps - travels * gaps.mean(axis=0) * [1, 1, 0], axis=1).max()


def kink(loop: Clip, repeats_first: bool = True, travels: bool = False) -> float:
    """The joints' mean acceleration over the seam, in times its largest inside the loop."""
    points = _points(loop)
    steps = np.diff(points, axis=0)
    inside = np.linalg.norm(np.diff(steps, axis=0), axis=2).mean(axis=1).max()
    over_seam = [steps[-1], steps[0]]
    if not repeats_first:
        step = points[0] - points[-1]
        shift = ((steps[-1] + steps[0]) / 2 - step).mean(axis=0) * [1, 1, 0]
        over_seam.insert(1, step + travels * shift)
    return np.linalg.norm(np.diff(over_seam, axis=0), axis=2).mean(axis=1).max() / inside


def course(clip: Clip) -> float:
    """Degrees from +X of the straight line that fits the hips' way best."""
    hips = hip_centres(clip)[:, :2]
    x, y = np.polyfit(np.arange(len(hips)), hips, 1)[0]
    return float(np.degrees(np.arctan2(y, x)))


def off_axis(clip: Clip, axis: float) -> float:
    return abs((course(clip) - axis + 180) % 360 - 180)
