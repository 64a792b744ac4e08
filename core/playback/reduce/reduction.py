"""Reduce Keys for a clip, and what it shares with Reduce Keys for an action."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array, unit
from ...body.body_map import body_map
from ...errors import MotionLoomError
from ...jobs import Job, Progress, run
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.skeleton import Skeleton
from .fitting import Fitting, distances, point_limits
from .landmarks import find_landmarks
from .linkage import CHANNELS, LOCATION, ROTATION, SCALE, Link, Linkage, Point
from .search import choosing_keys, with_limits_kept
from .settings import ReduceSettings

STILL = (
    2e-5  # Metres, or the units of a rotation or scale: a channel that changes less is constant.
)
# A turn about a bone's own length moves no joint, but it moves flesh this many leg lengths away.
_FLESH, _NOSE = 0.07, 0.12
_FACE_TURN, _FACE_SHIFT = 0.05, 0.002  # Radians and metres: a blink is far below any tolerance.


class Reduction(NamedTuple):
    """Key poses, and the cubic curves through them."""

    keys: Array
    """Their frames, counted from 0."""
    values: Array
    """(keys, joints, 7): each joint's translation and quaternion."""
    slopes: Array
    """(keys, joints, 7): their change in one frame."""
    clip: Clip
    """The motion that the curves play."""
    error: float
    """The metres by which the worst joint or tip strays."""


def reduce_keys(
    clip: Clip,
    settings: ReduceSettings | None = None,
    *,
    exact: Sequence[int] = (),
    progress: Progress | None = None,
) -> Reduction:
    """The few key poses that play `clip` within the tolerance. `exact` frames keep their pose."""
    return run(_reducing(clip, settings or ReduceSettings(), exact), progress)


def _reducing(clip: Clip, settings: ReduceSettings, exact: Sequence[int]) -> Job[Reduction]:
    if outside := [frame for frame in exact if not 0 <= frame < len(clip)]:
        raise MotionLoomError(
            f"{clip.name} has no frame {outside[0]}. Give frames from 0 to {len(clip) - 1}."
        )
    skeleton, posed = clip.skeleton, slice(LOCATION.start, ROTATION.stop)
    channels = np.ones((len(skeleton), CHANNELS, len(clip)))
    channels[:, LOCATION] = clip.translations.transpose(1, 2, 0)
    channels[:, ROTATION] = quat.continuous(clip.rotations).transpose(1, 2, 0)
    if len(clip) == 1:
        pose = channels[None, :, posed, 0]
        return Reduction(np.zeros(1, int), pose, np.zeros_like(pose), clip, 0.0)
    points = [Point(joint, np.zeros((1, 3))) for joint in range(len(skeleton))]
    points += [Point(joint, tip[None]) for joint, tip in enumerate(skeleton.tips) if tip.any()]
    landmarks = find_landmarks(clip)
    fitting = Fitting(
        Linkage([Link(parent, np.eye(4)[None]) for parent in skeleton.parents], points),
        np.arange(len(clip), dtype=float),
        channels,
        np.ptp(channels, axis=2) > STILL,
        point_limits(landmarks.planted.T[[point.link for point in points]], settings.tolerance),
        channel_limits(skeleton, settings.tolerance)[:-2],
        np.isin(np.arange(len(clip)), [0, len(clip) - 1, *exact]),
        landmarks.is_loop,
    )
    fitting, keys = yield from choosing_keys(fitting, landmarks.keyed)
    keys, fit = with_limits_kept(fitting, keys)
    values = channels[..., keys].reshape(-1, len(keys))
    slopes = np.zeros_like(values)
    for rows, splines in fit.curves:
        values[rows], slopes[rows] = splines.values.T, splines.slopes.T
    played = fit.channels.transpose(2, 0, 1).astype(float)
    return Reduction(
        keys,
        values.T.reshape(len(keys), -1, CHANNELS)[..., posed],
        slopes.T.reshape(len(keys), -1, CHANNELS)[..., posed],
        replace(clip, rotations=unit(played[..., ROTATION]), translations=played[..., LOCATION]),
        float(distances(fit.apart).max()),
    )


def channel_limits(skeleton: Skeleton, tolerance: float) -> Array:
    """(joints + 2, CHANNELS) in metres and for quaternions.

    The last two rows are for any other bone of the body, and for one of the face.
    """
    body, metres = body_map(skeleton), tolerance / 100
    limits = np.full((len(skeleton) + 2, CHANNELS), np.inf)
    limits[:, ROTATION] = metres / (_FLESH * body.size) / 2
    limits[:, SCALE] = metres / (_NOSE * body.size)
    face = [-1]
    if body.head is not None:
        limits[body.head, ROTATION] = metres / (_NOSE * body.size) / 2
        face += skeleton.subtree(body.head)[1:]
    limits[face, LOCATION] = _FACE_SHIFT
    limits[face, ROTATION.start :] = limits[face, ROTATION.start :].clip(max=_FACE_TURN / 2)
    return limits
