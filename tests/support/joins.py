"""The outside measures of each join, against the two clips beside it."""

import numpy as np
from helpers import measured, standard_copy, yardstick
from motionloom.core.body.loop_seam import seam_of
from motionloom.core.body.root_trajectory import hip_centres
from motionloom.core.jobs import run
from motionloom.core.motion import body_map, world_positions
from motionloom.core.performance.join.joining import EASED_SECONDS
from motionloom.core.performance.join.links import linking
from motionloom.core.playback.loops import repeated

AROUND_SECONDS = 0.7  # Of each clip, that is measured with a join.
YARDSTICK_LEG = 85.0  # Centimetres.


def as_played(clips):
    """On the first one's skeleton and floor, at its rate, and travelling."""
    return [link.whole.clip for link in run(linking(clips))]


def join_spans(joined, clips):
    """The first frame of each join, and that of the clip after it."""
    ends = [start + len(clip) for start, clip in zip(joined.starts, as_played(clips), strict=True)]
    return list(zip(ends[:-1], joined.starts[1:], strict=True))


def clip_changes(joined, clips):
    """For each clip, the most cm by which its joints' heights and spacing differ, joins aside."""
    changes = []
    for start, clip in zip(joined.starts, as_played(clips), strict=True):
        margin = round(EASED_SECONDS * clip.fps) + 1
        shapes = []
        for each in (clip, joined.clip[start : start + len(clip)]):
            points = world_positions(each, body_map(each.skeleton).major.tolist())[margin:-margin]
            spacing = np.linalg.norm(points - points[:1, :1], axis=2)
            shapes.append(np.c_[points[..., 2], spacing])
        changes.append(100 * np.abs(shapes[1] - shapes[0]).max(initial=0))
    return changes


def join_figures(joined, clips):
    """Ratios are to the livelier clip. Only a body that stays upright has them."""
    played, result, rows = as_played(clips), joined.clip, []
    body, margin = body_map(result.skeleton), round(AROUND_SECONDS * result.fps)
    for index, (start, stop) in enumerate(join_spans(joined, clips)):
        around = result[max(start - margin, 0) : stop + margin]
        sides = [repeated(clip, 3) if seam_of(clip) else clip for clip in played[index : index + 2]]
        lowest = [hip_centres(clip)[:, 2].min() for clip in (around, *sides)]
        figures = {
            "seconds": max(stop - start, 0) / result.fps,
            "hip_dip": (min(lowest[1:]) - lowest[0]) * YARDSTICK_LEG / body.size,
        }
        try:
            take, *sources = (measured(standard_copy(clip)) for clip in (around, *sides))
            with np.errstate(divide="ignore"):  # A keyed idle does not slide at all.
                against = [yardstick().against_source(take, [source]) for source in sources]
        except SystemExit:
            against = []
        for name in ("slide_ratio", "pop_ratio", "worst_ratio") if against else ():
            figures[name] = min(float(each[name]) for each in against)
        rows.append(figures)
    return rows
