"""How well a finished pose explains the picture, from 0 to 1."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, length, smoothstep
from ..formats.cameras import Camera
from ..motion.filters import running_median
from .body_model import KEYPOINTS, TRUNK
from .evidence import SilhouetteView
from .hypotheses import BAD_MISFIT, GOOD_MISFIT
from .joints.sightings import HIPS, SHOULDERS, Sightings
from .particle_filter import TOLERANCE, robust

# In leg lengths, at which confidence is 1 and 0:
JOINT_ERRORS = 0.07, 0.15  # The mean over the joints,
WORST_ERROR = 0.3  # of which none counts as more than this;
HIP_ERRORS, SHOULDER_ERRORS = (0.08, 0.2), (0.12, 0.3)  # the middle of each pair.
SINKING, FLOATING = (-0.1, -0.3), (0.25, 0.5)  # The height of the lowest point.
LONGEST_LEAP = 0.8  # Seconds.
SHRINKAGE = 0.65, 0.4  # The bones' length in the picture, as a share of the figure's.
SEEN_JOINTS = 6.0, 2.0  # By weight.
BOX_OVERLAPS = 0.65, 0.35  # Of the body's box and the silhouette's: intersection over union.
BOX_MARGIN = 0.1  # Leg lengths from the body's points to its outline.
NEAREST = 0.5  # Leg lengths in front of a camera.
EDGE = 0.04  # Leg lengths past the picture's edge that hips may be, if joints say so.


def _is_in_view(
    points: Array, camera: Camera, size: Sequence[int], leg: float, edge: float
) -> Array:
    depths = camera.project(points[:, TRUNK])[1]
    hips = camera.project(points[:, KEYPOINTS][:, HIPS].mean(axis=1))[0]
    margins = edge * leg * camera.K[1, 1] / depths.mean(axis=1, keepdims=True)
    inside = ((hips > -margins) & (hips < np.array(size) + margins)).all(axis=1)
    return inside & (depths.min(axis=1) > NEAREST * leg)


def joint_confidence(
    points: Array, camera: Camera, size: tuple[int, int], seen: Sightings, leg: float
) -> Array:
    """(frames,) in one view; NaN where it does not show the person."""
    expected, depths = camera.project(points[:, KEYPOINTS])
    seen = seen.sided(expected)
    errors, counts = seen.errors(expected), seen.weights.sum(axis=1)
    mean = (length(errors).clip(0, WORST_ERROR) * seen.weights).sum(axis=1) / (counts + 1e-9)
    shares = [smoothstep(mean, *JOINT_ERRORS[::-1]), smoothstep(counts, *SEEN_JOINTS[::-1])]
    # A figure that is folded up or seen end on fits any small cluster of joints.
    legs = leg * camera.K[1, 1] / depths.mean(axis=1)
    shares.append(smoothstep(seen.scales / legs, *SHRINKAGE[::-1]))
    for pair, limits in ((HIPS, HIP_ERRORS), (SHOULDERS, SHOULDER_ERRORS)):
        weights = seen.weights[:, pair, None]
        middles = (errors[:, pair] * weights).sum(axis=1) / (weights.sum(axis=1) + 1e-9)
        shares.append(smoothstep(length(middles), *limits[::-1]))
    confidence = np.min(shares, axis=0) * _is_in_view(points, camera, size, leg, EDGE)
    return np.where(counts > 0, confidence, np.nan)


def silhouette_confidence(points: Array, girths: Array, view: SilhouetteView, leg: float) -> float:
    """Of the (1, n, 3) `points` of one frame."""
    camera, silhouette = view.camera, view.silhouette
    if not _is_in_view(points, camera, silhouette.size, leg, 0.0)[0]:
        return 0.0
    misfit = np.sqrt((robust(view.misfits(points, girths) / leg) ** 2).mean()) * TOLERANCE
    pixels, depths = camera.project(points[0])
    margin = BOX_MARGIN * leg * camera.K[1, 1] / depths.mean()
    body = np.clip([pixels.min(axis=0) - margin, pixels.max(axis=0) + margin], 0, silhouette.size)
    outline = np.array([silhouette.outline.min(axis=0), silhouette.outline.max(axis=0)])
    both = (np.minimum(body[1], outline[1]) - np.maximum(body[0], outline[0])).clip(0).prod()
    either = np.ptp(body, axis=0).prod() + np.ptp(outline, axis=0).prod() - both
    overlap = smoothstep(both / max(either, 1), *BOX_OVERLAPS[::-1])
    return float(min(smoothstep(misfit, BAD_MISFIT, GOOD_MISFIT), overlap))


def over_views(confidences: Array) -> Array:
    """(frames,) from (views, frames): what more than half of those that show the person reach."""
    middles = (np.isfinite(confidences).sum(axis=0) - 1).clip(0) // 2
    return np.nan_to_num(np.sort(confidences, axis=0)[middles, np.arange(len(middles))])


def footing_confidence(points: Array, fps: float, leg: float) -> Array:
    """(frames,): 0 in the floor or on the furniture, where one camera cannot tell the distance."""
    lowest = points[..., 2].min(axis=1) / leg
    lasting = running_median(lowest, round(LONGEST_LEAP * fps))
    return np.minimum(smoothstep(lowest, *SINKING[::-1]), smoothstep(lasting, *FLOATING[::-1]))
