"""In-betweens of real takes that were not learned from, as the outside measures see them."""

import warnings
from functools import cache

import numpy as np
from helpers import measured, real_takes, yardstick
from motionloom.core import MotionLoomWarning
from motionloom.core.jobs import run
from motionloom.core.playback.inbetween.examples import building_examples
from motionloom.core.playback.inbetween.fill import inbetweening
from motionloom.core.playback.inbetween.settings import InbetweenSettings

SETS = {
    "cmu/walk": "cmu/walk/*.bvh",
    "cmu/turns": "cmu/turns/*.bvh",
    "bandai": "bandai/*/*.bvh",
    "cmu/salsa": "cmu/salsa/*.bvh",
    "lafan/obstacles": "lafan/obstacles*.bvh",
    "dog": "dog/*/*.bvh",
}
CALIBRATION_FRAMES = 8


@cache
def split(name, first=0):
    """What is learned from all but every fourth take, from the `first` on; and those takes."""
    takes = real_takes(SETS[name])
    left_out = takes[first::4]
    learned = [take for take in takes if not any(take is other for other in left_out)]
    with warnings.catch_warnings(action="ignore", category=MotionLoomWarning):
        examples = run(building_examples(learned, left_out[0]))
    return examples, [take[CALIBRATION_FRAMES:] for take in left_out]


def with_gaps(takes, seconds, kept_frames):
    """Each take up to its last whole gap, and which of its frames are kept."""
    for take in takes:
        period = round(seconds * take.fps) + kept_frames
        if count := (len(take) - kept_frames) // period:
            frames = np.arange(count * period + kept_frames)
            yield take[: len(frames)], frames % period < kept_frames


def filled(truth, kept, examples, **settings):
    """Only the kept frames of `truth` are handed over."""
    keys = truth[np.maximum.accumulate(np.arange(len(kept)) * kept)]
    return run(inbetweening(keys, kept, examples, InbetweenSettings(**settings)))


def errors(results, cases):
    """The largest error on kept frames in cm, and the ratio over all gaps together."""
    worst, ours, straight = 0.0, 0.0, 0.0
    for result, (truth, kept) in zip(results, cases, strict=True):
        takes = (measured(clip, trim=False) for clip in (result, truth))
        figures = yardstick().between(*takes, np.flatnonzero(kept))
        error = figures["error"] * (~kept).sum()
        worst, ours = max(worst, figures["kept"]), ours + error
        straight += error / figures["ratio"]
    return worst, ours / straight
