"""A tool that works frame for frame, made to keep a loop closed."""

from collections.abc import Callable

import numpy as np

from ...jobs import Job
from ...motion.clip import Clip
from ..loop_seam import cut_loop, seam_in, seam_of, with_margins
from .self_check import delivering_only


def keeping_loop(clip: Clip, tool: Callable[[Clip], Job[Clip]]) -> Job[Clip]:
    """What `tool` makes of `clip`, frame for frame. If `clip` is a loop, so is the result."""
    if (seam := seam_of(clip)) is None:
        return (yield from tool(clip))
    playing, margin = with_margins(clip, seam)
    shown = np.array([margin, margin + seam.frames]) / clip.fps
    result = yield from delivering_only(tool(playing), *shown)
    return cut_loop(result, margin, seam_in(result, margin, seam))
