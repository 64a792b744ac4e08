"""How well a retargeted humanoid keeps its contacts."""

import numpy as np
from ground_work import whole_body_figures, whole_body_misses
from helpers import standard_copy
from motionloom.core.body.body_map import body_map
from motionloom.core.body.glitches import calibration_frames
from motionloom.core.motion import world_positions

CLOSE = 0.15  # Metres between wrists that are to keep their gap.


def ground_figures(result, source):
    return whole_body_figures(standard_copy(result), [standard_copy(source)])


def ground_misses(result, source):
    return whole_body_misses(standard_copy(result), [standard_copy(source)])


def arm_points(clip):
    """(frames, left/right, shoulder/elbow/wrist, 3)."""
    joints = [joint for arm in body_map(clip.skeleton).arms for joint in arm]
    return world_positions(clip, joints).reshape(len(clip), 2, 3, 3)


def _head_height(skeleton):
    """Of the head's joint over the toes, along the bones, so that no pose plays a part."""
    body, rest = body_map(skeleton), skeleton.rest
    leg, toe = body.legs[0], body.toes[0]
    hips = rest[[leg.upper for leg in body.legs]].mean(axis=0)
    spine = np.vstack([hips, rest[[*body.spine, body.head]]])
    foot = rest[toe] - rest[leg.end] if toe else skeleton.tips[leg.end]
    return (
        np.linalg.norm(np.diff(spine, axis=0), axis=1).sum() + body.size + np.linalg.norm(foot) / 2
    )


def gap_errors(result, source):
    """Worst cm of the source's by which close wrists miss their gap: by legs, and by height."""
    source = source[calibration_frames(source) :]
    gaps, wanted = (
        np.linalg.norm(np.diff(arm_points(clip)[:, :, 2], axis=1)[:, 0], axis=1)
        for clip in (result, source)
    )
    ours, theirs = result.skeleton, source.skeleton
    scales = body_map(ours).size / body_map(theirs).size, _head_height(ours) / _head_height(theirs)
    return [100 * np.abs(gaps / scale - wanted)[wanted < CLOSE].max(initial=0) for scale in scales]


def arm_pop_ratio(result, source):
    """The arm bones' angular acceleration (99th percentile) over the source's."""

    def brisk(clip):
        bones = np.diff(arm_points(clip), axis=2)
        bones /= np.linalg.norm(bones, axis=-1, keepdims=True)
        return np.percentile(
            np.linalg.norm(np.diff(bones, 2, axis=0), axis=-1).max(axis=(1, 2)), 99
        )

    return brisk(result) / brisk(source[calibration_frames(source) :])
