"""From chosen pieces to a finished clip."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..body.finish.dragging import lift_dragging_feet
from ..body.finish.finishing import finishing
from ..jobs import Job, part
from ..motion.clip import Clip
from ..motion.filters import dilate, interpolate, smooth
from ..motion.sampling import sample
from .library import Library
from .stitch import Pieces, stitch
from .transitions import BLEND_SECONDS

CONTACT_SMOOTHING = 0.008  # Seconds. At a join the two sides' contacts may differ.


class Replay(NamedTuple):
    pieces: Pieces
    places: Array
    """(frames, 3): where the body is in each frame of the pieces."""
    frames: int = 0
    """The length to retime it to; 0 leaves it."""


def replaying(
    library: Library, performance: Replay, raw: bool, dances: Sequence[int] = ()
) -> Job[Clip]:
    """Each stretch is finished by the standard of its own label. `dances` are free-form labels."""
    pieces, places, length = performance
    clip = stitch(
        library.clip, library.trajectory, pieces, places, library.root_joints, blend=not raw
    )
    frames = pieces.frames
    contacts = smooth(library.contacts[frames], CONTACT_SMOOTHING * clip.fps)
    supports = library.supports and library.supports.at(frames)
    if length:
        times = np.linspace(0, len(frames) - 1, length)
        clip, contacts = sample(clip, times), interpolate(contacts, times)
        supports = supports and supports.at(times)
        frames = frames[times.round().astype(int)]
    yield 0.3
    if raw:
        return clip
    # A change of gait may be as lively as the livelier of the two.
    ceilings = dilate(library.ceiling_of(frames), round(BLEND_SECONDS * clip.fps))
    levels = library.foot_levels if supports else None
    contacts, dancing = np.clip(contacts, 0, 1), np.isin(library.label_of(frames), dances)
    if dancing.any():
        clip = lift_dragging_feet(clip, contacts, library.foot_levels, dancing)
    job = finishing(clip, ceilings, contacts, levels, supports, library.resting)
    return (yield from part(job, 0.3, 1.0))
