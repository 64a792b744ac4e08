"""How abrupt a motion is, as its joints' acceleration, and limiting that to what was captured."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array, dot, length, sealed, smoothstep, unit
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.filters import dilate, envelope, smooth
from ..motion.kinematics import world_positions
from .body_map import body_map

FILM_RATE = 24.0  # Acceleration is taken over a film frame, whatever the clip's rate.
CEILING_PERCENTILE = 99.5
LOWEST_PERCENTILE = 97.5  # Below it, the blow of a short action would be left out.
SMOOTHING_PASSES = (0.03, 0.04, 0.06)  # Seconds; each is tried where the last was not enough.
FULL_SMOOTHING = 1.25  # Times the ceiling at which a moment is smoothed in full.
EASING_SECONDS = 0.04  # Into the smoothing and out of it.
MARGIN_SECONDS = 0.05  # Keeps one stretch's smoothing from reaching the next.
LAG_LEFT = 0.5  # Of what a live pose is behind, this share is left a frame later.


def mean_acceleration(clip: Clip) -> Array:
    """(frames,): of the major joints, in leg lengths a second squared."""
    body = body_map(clip.skeleton)
    return acceleration_of(world_positions(clip, body.major.tolist()), clip.fps).mean(1) / body.size


def acceleration_of(vectors: Array, fps: float) -> Array:
    """(frames, joints): the size of the acceleration of (frames, joints, n)."""
    gap = max(1, round(fps / FILM_RATE))
    if len(vectors) <= 2 * gap:
        return np.zeros(vectors.shape[:-1])
    change = length(vectors[2 * gap :] - 2 * vectors[gap:-gap] + vectors[: -2 * gap])
    return np.pad(change * (fps / gap) ** 2, [(gap, gap), (0, 0)], mode="edge")


def acceleration_ceiling(takes: Sequence[Clip]) -> float:
    """How abrupt the takes are at their liveliest, their rarest moments left out."""
    accelerations = np.concatenate([mean_acceleration(take) for take in takes])
    return float(np.percentile(accelerations, CEILING_PERCENTILE))


def ceiling_below_jolt(take: Clip) -> float:
    """The ceiling of one take, with room to leave out a whole jolt of the capture.

    A jolt shows over two film frames. In a take of a few seconds that is more than its rarest
    moments, so the jolt would set the ceiling, and longer bones would then enlarge it.
    """
    jolt = 100 * 2 / FILM_RATE / (len(take) / take.fps)
    percentile = np.clip(100 - jolt, LOWEST_PERCENTILE, CEILING_PERCENTILE)
    return float(np.percentile(mean_acceleration(take), percentile))


def limit_acceleration(clip: Clip, ceiling: Array | float) -> Clip:
    """Smooth only the moments that pass `ceiling`, and only as much as they need."""
    level = mean_acceleration(clip)
    limit = np.maximum(np.broadcast_to(ceiling, len(clip)), 1e-6)
    rotations, translations = quat.continuous(clip.rotations).copy(), clip.translations.copy()
    for seconds in SMOOTHING_PASSES:
        weights = envelope(smoothstep(level / limit, 1, FULL_SMOOTHING), EASING_SECONDS * clip.fps)
        margin = int((3 * seconds + MARGIN_SECONDS) * clip.fps) + 2
        if not len(frames := np.flatnonzero(dilate(weights > 0, margin))):
            break
        share, width = weights[frames, None], seconds * clip.fps
        rotations[frames] = unit(partly_smoothed(rotations[frames], share, width))
        translations[frames] = partly_smoothed(translations[frames], share, width)
        touched = replace(
            clip, rotations=sealed(rotations[frames]), translations=sealed(translations[frames])
        )
        level[frames] = np.where(weights[frames] > 0, mean_acceleration(touched), level[frames])
    return replace(clip, rotations=sealed(rotations), translations=sealed(translations))


def partly_smoothed(values: Array, weights: Array, sigma: float) -> Array:
    return values + weights[..., None] * (smooth(values, sigma) - values)


class LiveAccelerationLimit:
    """The causal form: a pose at which `joints` would pass `ceiling` is reached only in part."""

    def __init__(self, joints: Sequence[int], ceiling: float) -> None:
        self._joints, self._ceiling = joints, ceiling
        self._played: deque[tuple[Array, Array, Array]] = deque(maxlen=2)
        """Each pose as rotations and translations, how far it lagged, and its joints' positions."""

    def apply(self, clip: Clip) -> Clip:
        """`clip` is the next frame."""
        wanted = np.concatenate([clip.rotations, clip.translations], axis=2)
        if self._played:
            flipped = dot(wanted[..., :4], self._played[-1][0][..., :4]) < 0
            wanted[..., :4] *= np.where(flipped, -1, 1)[..., None]

        def posed(pose: Array) -> tuple[Clip, Array]:
            frame = replace(clip, rotations=unit(pose[..., :4]), translations=pose[..., 4:])
            return frame, world_positions(frame, self._joints)

        if len(self._played) < 2:
            clip, points = posed(pose := wanted)
        else:
            (older, older_lag, older_points), (old, lag, old_points) = self._played
            # What was held back is made up without overshooting.
            clip, points = posed(pose := wanted + 2 * LAG_LEFT * lag - LAG_LEFT**2 * older_lag)
            change = length(points - 2 * old_points + older_points).mean()
            if (level := change * clip.fps**2 / body_map(clip.skeleton).size) > self._ceiling:
                onward = 2 * old - older
                clip, points = posed(pose := onward + self._ceiling / level * (pose - onward))
        self._played.append((pose, pose - wanted, points))
        return clip
