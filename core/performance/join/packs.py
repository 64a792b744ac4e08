"""Clips that were keyed on one spot, as those of a game pack are.

They share a floor and a direction, whatever their feet and hips show: a jump hangs over that floor
and a fighter stands askew to that direction.
"""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array, length
from ...body.limbs import leg_length
from ...body.loop_seam import seam_of
from ...body.root_trajectory import hip_centres
from ...motion.clip import Clip
from ...motion.root_motion import wrap_angle
from ...playback.changes.passage import Passage

ON_THE_SPOT = 2.0  # Leg lengths from the origin, within which a clip starts.
ASKEW = 0.6  # Radians by which an upright body may be turned from the direction it is keyed in,
ON_COURSE = 0.05  # and by which its travel may miss that, a side or a diagonal,
LEAN = 0.4  # beside these leg lengths that its hips may lean. A gait is judged over seconds.
UPRIGHT_HIPS = 0.5  # Leg lengths over the floor. Lower, they tell little of a direction.


def keyed_on_the_spot(clips: Sequence[Clip]) -> list[bool]:
    """For each. Those from a BVH file are captures, unless a loop in place is among them."""
    near = [
        bool(length(hip_centres(clip[:1])[0, :2]) < ON_THE_SPOT * leg_length(clip.skeleton))
        for clip in clips
    ]
    loops = [
        clip.skeleton
        for clip, is_near in zip(clips, near, strict=True)
        if is_near and (seam := seam_of(clip)) and not seam.move.any()
    ]
    return [
        is_near
        and (clip.skeleton.layout is None or not all(map(clip.skeleton.difference_from, loops)))
        for clip, is_near in zip(clips, near, strict=True)
    ]


def facing_its_axis(passage: Passage) -> Array:
    """Its trajectory with one heading, that of the world's axis, if it starts and ends near one."""
    trajectory, size = passage.trajectory, leg_length(passage.clip.skeleton)
    ends = np.array([0, -1])
    upright = hip_centres(passage.clip[ends])[:, 2] > UPRIGHT_HIPS * size
    headings = trajectory[ends[upright] if upright.any() else ends, 2]
    axis = np.round(headings[0] / (np.pi / 2)) * np.pi / 2
    way = trajectory[-1, :2] - trajectory[0, :2]
    off_course = wrap_angle(8 * np.arctan2(way[1], way[0])) / 8
    aside = length(way) * (abs(off_course) - ON_COURSE)
    if np.abs(wrap_angle(headings - axis)).max() > ASKEW or aside > LEAN * size:
        return trajectory
    return np.c_[trajectory[:, :2], np.full(len(trajectory), axis)]
