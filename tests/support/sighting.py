"""Synthetic joints: a clip's own, as a pose detector might see them."""

import numpy as np
from motionloom.core.formats import Footage, Keypoints
from motionloom.core.formats.keypoints.layouts import NAMES
from motionloom.core.motion.filters import average
from motionloom.core.samples.footage import SIZE
from motionloom.core.video.body_model import KEYPOINTS, BodyModel

LEGS = np.arange(7, 17)
OTHER_LEGS = LEGS.reshape(-1, 2)[:, ::-1].ravel()


def sighted(points, camera, seed=0):
    """With jitter, drift and bias; about once a second the legs are swapped, or both on one."""
    rng = np.random.default_rng(seed)
    pixels, depths = camera.project(points[:, KEYPOINTS])
    jitter, drift = rng.normal(size=(2, *pixels.shape))
    metres = 0.012 * (jitter + rng.normal(size=pixels.shape[1:])) + 0.05 * average(drift, 3)
    joints = np.dstack([pixels + metres * camera.K[1, 1] / depths[..., None], 0.9 + 0 * depths])
    for swapped, misplaced in rng.integers(len(joints), size=(len(joints) // 30, 2)):
        joints[swapped : swapped + 5, LEGS] = joints[swapped : swapped + 5, OTHER_LEGS]
        joints[misplaced : misplaced + 2, 9:17:2] = joints[misplaced : misplaced + 2, 10:17:2]
    return Keypoints(np.arange(len(joints)), joints, range(len(joints)), "joints")


def write_table(keypoints, path):
    header = ",".join(f"{name}_{axis}" for name in NAMES for axis in "xyc")
    rows = keypoints.joints.reshape(len(keypoints.frames), -1)
    np.savetxt(path, rows, "%.2f", ",", header=header, comments="")


def unread(count, size=SIZE):
    """Footage for joints that are given: its pictures are never opened."""
    return Footage((None,) * count, size, 30.0, "shot")


def shown(track):
    return BodyModel(track.clip).shown(track.clip, track.size, track.proportions)
