"""What an animator looks for in a motion: planted feet, footfalls and extremes."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, length
from ...body.body_map import body_map
from ...body.contacts import detect_contacts
from ...body.limbs import contact_points, limb_chains, point_positions
from ...body.loop_seam import seam_of
from ...body.supports import detect_supports
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.kinematics import world_pose

_FEWEST_FRAMES = 5
_PLANTED = 0.5
_RESTING_SPEED, _RESTING_HEIGHT = 0.25, 0.15  # Leg lengths a second, and leg lengths.
_SHORTEST_LEG = 0.7  # Metres, for those two: the planted tolerance does not shrink with a creature.
_SHORTEST_STEP_SECONDS = 0.12  # A foot that was up for less has only shifted.
_SAME_MOMENT_SECONDS = 0.1  # Landmarks this close share the key of the greater.
# Leg lengths by which a motion must come back for its turning point to be an extreme:
_LIMB_SWING, _HIP_RISE = 0.3, 0.12


class Landmarks(NamedTuple):
    planted: Array
    """(frames, joints): which belong to a foot, paw or hand that bears weight."""
    footfalls: Array
    """Indices of frames, as are the extremes."""
    extremes: Array
    is_loop: bool
    """Whether the last frame is the first again."""

    @property
    def keyed(self) -> Array:
        """(landmarks, 2): the frames between which each gets its key.

        A foot strikes up to a frame before it is found planted, and an extreme hardly moves.
        """
        return np.r_[self.footfalls[:, None] + [-1, 0], self.extremes[:, None] + [-1, 1]]


def find_landmarks(clip: Clip) -> Landmarks:
    planted = np.zeros((len(clip), len(clip.skeleton)), bool)
    if len(clip) < _FEWEST_FRAMES:
        return Landmarks(planted, np.zeros(0, int), np.zeros(0, int), False)
    falls, supports = [], detect_supports(clip)
    parts = contact_points(clip.skeleton).parts
    for point, rests in enumerate(_resting_points(clip, supports.levels).T):
        if parts[point] >= 0:
            planted[:, clip.skeleton.subtree(parts[point])] |= rests[:, None]
    for part, down in _planted_parts(clip, supports.planted).items():
        planted[:, clip.skeleton.subtree(part)] |= down[:, None]
        frames = np.flatnonzero(down)
        lifted = np.diff(frames, prepend=-1) - 1
        falls += frames[lifted >= _SHORTEST_STEP_SECONDS * clip.fps].tolist()
    taken = np.zeros(len(clip), bool)
    taken[[0, -1]] = True
    footfalls = _apart(sorted(falls), taken, 1)
    extremes = _apart(_extremes(clip), taken, round(_SAME_MOMENT_SECONDS * clip.fps))
    seam = seam_of(clip)
    return Landmarks(planted, footfalls, extremes, seam is not None and seam.repeats_first)


def _resting_points(clip: Clip, levels: Array) -> Array:
    """(frames, points): still and near the floor, as in a dancer's tap, which bears no weight."""
    points = point_positions(clip) / (size := max(body_map(clip.skeleton).size, _SHORTEST_LEG))
    is_still = length(np.gradient(points, axis=0)) * clip.fps < _RESTING_SPEED
    return is_still & (points[..., 2] - levels / size < _RESTING_HEIGHT)


def _planted_parts(clip: Clip, firmness: Array) -> dict[int, Array]:
    """By the joint at which a foot, paw or hand begins: the frames in which it bears weight."""
    parts = contact_points(clip.skeleton).parts
    down = {
        part: firmness[:, parts == part].max(axis=1) > _PLANTED
        for part in np.unique(parts[parts >= 0]).tolist()
    }
    # These also know a walk on the spot, whose planted feet glide.
    contacts = detect_contacts(clip).contacts.max(axis=2) > _PLANTED
    for side, leg in enumerate(body_map(clip.skeleton).legs or ()):
        down[leg.end] = contacts[:, side] | down.get(leg.end, False)
    return down


def _extremes(clip: Clip) -> list[int]:
    """Where the hips turn back in height, or the end of a limb as they see it; greatest first."""
    from scipy.signal import find_peaks

    body = body_map(clip.skeleton)
    ends = [chain[-1] for chain in limb_chains(clip.skeleton)]
    rotations, positions = world_pose(clip, [body.hips, *ends])
    seen = quat.rotate(quat.inverse(rotations[:, :1]), positions[:, 1:] - positions[:, :1])
    courses = np.c_[positions[:, 0, 2] / _HIP_RISE, seen.reshape(len(clip), -1) / _LIMB_SWING]
    found: list[tuple[float, int]] = []
    for course in np.c_[courses, -courses].T / body.size:
        frames, peaks = find_peaks(course, prominence=1, wlen=max(3, round(4 * clip.fps)))
        found += zip(peaks["prominences"].tolist(), frames.tolist(), strict=True)
    return [frame for _, frame in sorted(found, reverse=True)]


def _apart(frames: list[int], taken: Array, within: int) -> Array:
    """Those of `frames` that have no taken one near them. They are taken in their turn."""
    kept = []
    for frame in frames:
        if not taken[max(0, frame - within) : frame + within + 1].any():
            taken[frame] = True
            kept.append(frame)
    return np.array(sorted(kept), int)
