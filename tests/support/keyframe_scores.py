"""Du's precision, recall and distortion of keyframes (4.2.3), against model-labelled heel strikes.

The reference is the usual one of gait analysis without force plates: the moment at which an ankle
is furthest ahead of the hips. It uses neither the height nor the speed that contacts are found by.
"""

import numpy as np
from motionloom.core.body.root_trajectory import hip_centres
from motionloom.core.generative.primitives.keyframes import FEET, Key
from motionloom.core.motion import body_map, world_positions
from scipy.signal import find_peaks

NEAR_SECONDS = 0.15  # Within which a keyframe is correct: about a quarter of a step.
END_SECONDS = 0.4  # At each end of a take, where a peak cannot be told.
STEP_SECONDS, LEAST_SWING = 0.3, 0.15  # The second is in leg lengths.


def _ankles_ahead(library, stretch):
    """(frames, 2) in leg lengths: how far each ankle is ahead of the hips."""
    clip = library.clip[stretch.start : stretch.stop]
    body, heading = body_map(clip.skeleton), library.trajectory[stretch.start : stretch.stop, 2]
    ankles = world_positions(clip, [leg.end for leg in body.legs]) - hip_centres(clip)[:, None]
    forward = np.c_[np.cos(heading), np.sin(heading)][:, None]
    return (ankles[..., :2] * forward).sum(axis=2) / body.size, ankles / body.size


def heel_strikes(library, stretch):
    ahead, _ = _ankles_ahead(library, stretch)
    return sorted(
        Key(stretch.start + frame, kind)
        for foot, kind in enumerate(FEET)
        for frame in find_peaks(ahead[:, foot], prominence=LEAST_SWING)[0]
    )


def widest_stances(library, stretch):
    """Du's feature-based detector (4.2.1): where the feet are furthest apart within a step."""
    ahead, ankles = _ankles_ahead(library, stretch)
    apart = np.linalg.norm(ankles[:, 0] - ankles[:, 1], axis=1)
    low, step = (apart.max() + apart.min()) / 2, STEP_SECONDS * library.clip.fps
    peaks = find_peaks(apart, height=low, distance=step)[0]
    return [Key(stretch.start + frame, FEET[ahead[frame].argmax()]) for frame in peaks]


def keyframe_scores(library, keys, first_take=0):
    """Precision, recall, mean seconds off, and heel strikes. `keys` are those of each stretch."""
    fps, gaps, extra, missed = library.clip.fps, [], 0, 0
    for stretch, found in zip(library.stretches, keys, strict=True):
        if stretch.take < first_take:
            continue
        low, high = stretch.start + END_SECONDS * fps, stretch.stop - END_SECONDS * fps
        left = [key for key in found if key.kind in FEET]
        for strike in heel_strikes(library, stretch):
            offsets = [
                abs(k.frame - strike.frame) if k.kind == strike.kind else np.inf for k in left
            ]
            counts = low < strike.frame < high
            if min(offsets, default=np.inf) <= NEAR_SECONDS * fps:
                del left[np.argmin(offsets)]
                gaps += [min(offsets) / fps] * int(counts)
            else:
                missed += counts
        extra += sum(low < key.frame < high for key in left)
    hits = len(gaps)
    return hits / (hits + extra), hits / (hits + missed), float(np.mean(gaps)), hits + missed
