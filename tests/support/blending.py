"""What a transition's blending adds, apart from the finishing that smooths a cut too."""

from unittest import mock

import numpy as np
from motionloom.core.graph import GenerateSettings, generate
from motionloom.core.motion import body_map
from motionloom.core.motion import quaternions as quat
from motionloom.core.playback import replay, stitch

RATE = 30
NEAR_SECONDS = 0.1


def jolts_at_joins(graph, seed, seconds=30, blend=True):
    """`_jolt` of a graph's result, before its finishing and after."""
    blending, joins = stitch.inertialization_offsets, []

    def watched(jumps, lengths, *rest):
        joins[:] = np.cumsum(lengths)[:-1]
        return blend * blending(jumps, lengths, *rest)

    with (
        mock.patch.object(stitch, "inertialization_offsets", watched),
        mock.patch.object(replay, "finishing", wraps=replay.finishing) as finishing,
    ):
        clip = generate(graph, GenerateSettings(seconds=seconds, seed=seed))
    return _jolt(finishing.call_args.args[0], joins), _jolt(clip, joins)


def _jolt(clip, joins):
    """The sharpest change in the turning of trunk and arms near a join, over that elsewhere."""
    body, gap = body_map(clip.skeleton), max(1, round(clip.fps / RATE))
    rotations = clip.rotations[:, [*body.spine, *(j for arm in body.arms for j in arm[:2])]]
    turning = quat.difference(rotations[gap:], rotations[:-gap])
    change = np.pad(np.linalg.norm(turning[gap:] - turning[:-gap], axis=2).mean(axis=1), gap)
    near = round(NEAR_SECONDS * clip.fps)
    peaks = np.lib.stride_tricks.sliding_window_view(np.pad(change, near), 2 * near + 1).max(axis=1)
    apart = np.abs(np.arange(len(clip))[:, None] - joins).min(axis=1) > 3 * near
    return peaks[joins].mean() / peaks[apart].mean()
