"""A pair on other skeletons."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import length
from ...body.retarget.retargeting import retargeting
from ...body.root_trajectory import hip_centres, move_root
from ...jobs import Job, part
from ...motion.clip import Clip


def retargeting_pair(pair: Sequence[Clip], examples: Sequence[Clip]) -> Job[list[Clip]]:
    """Strides scale with the legs, so both are scaled about the spot where they are closest."""
    hips = np.array([hip_centres(clip)[:, :2] for clip in pair])
    centre = np.r_[hips[:, length(hips[0] - hips[1]).argmin()].mean(axis=0), 0]
    clips: list[Clip] = []
    for clip, example in zip(pair, examples, strict=True):
        if clip.skeleton.difference_from(example.skeleton):
            job = retargeting(move_root(clip, -centre), example, raw=True)
            centred = yield from part(job, len(clips) / 2, (len(clips) + 1) / 2)
            retargeted = move_root(centred, centre)
            clip = retargeted[np.maximum(np.arange(-len(clip), 0) + len(retargeted), 0)]
        clips.append(replace(clip, skeleton=example.skeleton))
    return clips
