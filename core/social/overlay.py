"""Nods, shakes, laughs and looks, laid over any motion."""

import numpy as np

from ..arrays import Array, runs, smoothstep
from ..body.root_trajectory import root_trajectory
from ..motion.clip import Clip
from ..motion.filters import average, running_median
from ..motion.root_motion import wrap_angle
from .head import Neck, rotate_chain, yaw_and_pitch
from .timeline import LAUGH, NOD, SHAKE

# For each signal: radians from side to side, and swings there and back in a second.
_BEATS = {NOD: (0.24, 2.6), SHAKE: (0.3, 2.6), LAUGH: (0.03, 4.0)}
HEAD_TURN, BODY_TURN = 0.13, 0.45  # Seconds of smoothing on a change of look.
LOOK_LIMITS = np.radians([100.0, 35.0])  # Sideways, and up or down.
CRAMPED_SHARE = 0.7  # Of those limits, past which a look away goes to the other side.
BODY_SHARE = 0.35  # Of a look sideways, which the spine takes.
STEADY_SECONDS = 0.4  # The take's own looks are undone as far as they are slower than this.
JITTER_SECONDS = 0.08  # Of smoothing on those.
TEMPO_RANGE, SIZE_RANGE = (0.9, 1.1), (0.9, 1.25)  # Random factors on each nod, shake or laugh.
FIRST_SIZE, SIZE_DECAY = 1.1, 0.3  # A factor on its start, and what that loses by its end.
EASE_SWINGS = 0.25  # At each end of a shake.


def look_at(clip: Clip, neck: Neck, targets: Array, aside: Array) -> Clip:
    """The head turned to (frames, 3) `targets`, and then by (frames, 2) angles `aside`."""
    heading, (gaze, head) = root_trajectory(clip)[:, 2], neck.gaze(clip)
    wanted = yaw_and_pitch(targets - head)
    wanted[:, 0] = wrap_angle(wanted[:, 0] - heading)
    # Looking away goes to the side on which the neck has room.
    wanted += aside * np.where(np.abs(wanted + aside) > CRAMPED_SHARE * LOOK_LIMITS, [-1, 1], 1)
    wanted = wanted.clip(-LOOK_LIMITS, LOOK_LIMITS)
    up, spine = np.array([0.0, 0.0, 1.0]), neck.figure.trunk[1:]
    twist = BODY_SHARE * average(wanted[:, 0], BODY_TURN * clip.fps) * bool(spine)
    clip = rotate_chain(clip, spine, np.outer(twist, up)) if spine else clip
    gaze[:, 0] = wrap_angle(gaze[:, 0] - heading)
    change = average(wanted, HEAD_TURN * clip.fps) - _steady(gaze, clip.fps)
    clip = rotate_chain(clip, _neck_joints(clip, neck), np.outer(change[:, 0] - twist, up))
    return rotate_chain(clip, _neck_joints(clip, neck), change[:, 1:] * _right(neck.gaze(clip)[0]))


def _steady(gaze: Array, fps: float) -> Array:
    """Without its nods and shakes, but with its quick turns."""
    return average(running_median(gaze, round(STEADY_SECONDS * fps)), JITTER_SECONDS * fps)


def add_nods(clip: Clip, neck: Neck, signals: Array, rng: np.random.Generator) -> Clip:
    """With the nods, shakes and laughs of (frames, signals), each a little different."""
    curves = {signal: np.zeros(len(clip)) for signal in _BEATS}
    for signal, (size, beat) in _BEATS.items():
        for start, stop in runs(signals[:, signal]):
            seconds = (stop - start) / clip.fps
            shares = (np.arange(stop - start) + 0.5) / (stop - start)
            swings = max(round(seconds * beat * rng.uniform(*TEMPO_RANGE)), 2)
            wave = (np.cos(2 * np.pi * swings * shares) - 1) / 2
            if signal == SHAKE:  # A shake goes to both sides; a nod only goes down.
                ease = smoothstep(np.minimum(shares, 1 - shares) * swings, 0, EASE_SWINGS)
                wave = ease * np.sin(2 * np.pi * (swings + 0.5) * shares) / 2
            envelope = size * rng.uniform(*SIZE_RANGE) * (FIRST_SIZE - SIZE_DECAY * shares)
            curves[signal][start:stop] = envelope * wave
    right = _right(neck.gaze(clip)[0])
    head = curves[NOD][:, None] * right + np.outer(curves[SHAKE], [0, 0, 1])
    clip = rotate_chain(clip, _neck_joints(clip, neck)[-2:], head)
    return rotate_chain(clip, [neck.chest], curves[LAUGH][:, None] * right)


def _neck_joints(clip: Clip, neck: Neck) -> list[int]:
    below = clip.skeleton.lineage(neck.chest)
    return [joint for joint in clip.skeleton.lineage(neck.head) if joint not in below][::-1]


def _right(gaze: Array) -> Array:
    """(frames, 3): the axis about which the head tilts up."""
    return np.c_[np.sin(gaze[:, 0]), -np.cos(gaze[:, 0]), 0 * gaze[:, 0]]
