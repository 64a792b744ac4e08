"""A pair on other skeletons."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import length
from ...body.retarget import retargeting
from ...body.root_trajectory import hip_centres, move_root
from ...jobs import Job, part
from ...motion.clip import Clip


def carried(pair: Sequence[Clip], examples: Sequence[Clip]) -> Job[list[Clip]]:
    """Strides scale with the legs, so both are scaled about the spot where they are closest."""
    hips = np.array([hip_centres(clip)[:, :2] for clip in pair])
    centre = np.r_[hips[:, length(hips[0] - hips[1]).argmin()].mean(axis=0), 0]
    found: list[Clip] = []
    for clip, example in zip(pair, examples, strict=True):
        if clip.skeleton.difference_from(example.skeleton):
            job = retargeting(move_root(clip, -centre), example, raw=True)
            other = move_root((yield from part(job, len(found) / 2, (len(found) + 1) / 2)), centre)
            clip = other[np.maximum(np.arange(-len(clip), 0) + len(other), 0)]
        found.append(replace(clip, skeleton=example.skeleton))
    return found
