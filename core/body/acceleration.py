"""How abrupt a motion is, and limiting that."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array, length, smoothstep, unit
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.filters import dilate, envelope, smooth
from ..motion.kinematics import world_positions
from .body_map import body_map

FILM_RATE = 24.0  # Abruptness is judged over a film frame, whatever the clip's rate.


def mean_acceleration(clip: Clip) -> Array:
    """(frames,): mean acceleration of the major joints, in leg lengths a second squared."""
    body = body_map(clip.skeleton)
    return acceleration_of(world_positions(clip, body.major.tolist()), clip.fps).mean(1) / body.size


def acceleration_of(values: Array, fps: float) -> Array:
    gap = max(1, round(fps / FILM_RATE))
    if len(values) <= 2 * gap:
        return np.zeros(values.shape[:-1])
    change = length(values[2 * gap :] - 2 * values[gap:-gap] + values[: -2 * gap])
    return np.pad(change * (fps / gap) ** 2, [(gap, gap), (0, 0)], mode="edge")


def limit_acceleration(clip: Clip, ceiling: Array | float) -> Clip:
    """Smooth only the moments whose abruptness passes `ceiling`, and only as much as they need."""
    level = mean_acceleration(clip)
    limit = np.maximum(np.broadcast_to(ceiling, len(clip)), 1e-6)
    rotations, translations = quat.continuous(clip.rotations).copy(), clip.translations.copy()
    for seconds in (0.03, 0.04, 0.06):
        weights = envelope(smoothstep(level / limit, 1.0, 1.25), 0.04 * clip.fps)
        # The margin keeps one stretch's smoothing from reaching the next.
        frames = np.flatnonzero(dilate(weights > 0, int((3 * seconds + 0.05) * clip.fps) + 2))
        if not len(frames):
            break
        share, width = weights[frames, None], seconds * clip.fps
        rotations[frames] = unit(partly_smoothed(rotations[frames], share, width))
        translations[frames] = partly_smoothed(translations[frames], share, width)
        touched = replace(clip, rotations=rotations[frames], translations=translations[frames])
        level[frames] = np.where(weights[frames] > 0, mean_acceleration(touched), level[frames])
    return replace(clip, rotations=rotations, translations=translations)


def partly_smoothed(values: Array, weights: Array, sigma: float) -> Array:
    return values + weights[..., None] * (smooth(values, sigma) - values)


def acceleration_ceiling(takes: Sequence[Clip]) -> float:
    """How abrupt the takes are at their liveliest, their rarest moments left out."""
    return float(np.percentile(np.concatenate([mean_acceleration(take) for take in takes]), 99.5))
