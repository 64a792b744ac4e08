"""Steps laid end to end as frames."""

import numpy as np

from ...arrays import Array, smoothstep
from ...motion.filters import interpolate
from ...motion.root_motion import compose
from ...playback.transitions import inertialization_offsets
from ..base_model import CaptureProfile
from ..draft import CONTACT_COLUMNS, Draft
from .model import MARGIN
from .sampling import Step
from .sequence import Milestone

END_POSE_SECONDS = 0.5  # In which the last step takes on the end pose.


def stitch_steps(
    profile: CaptureProfile, steps: list[Step], milestones: list[Milestone], blend: bool
) -> tuple[Draft, list[int]]:
    """The draft up to the last milestone, and the frame of each milestone."""
    fps = profile.limits.fps
    starts = np.cumsum([0, *(step.times[-1 - MARGIN] for step in steps)])
    moments = np.array([starts[m.step] + steps[m.step].times[m.sample] for m in milestones])
    time_warp = _time_warp(moments, [m.goal.seconds for m in milestones], starts[-1])
    edges = np.interp(starts, *time_warp) * fps
    frames = np.round(np.interp(moments, *time_warp) * fps).astype(int).tolist()
    firsts = np.ceil(edges - 1e-9).astype(int)
    firsts[-1] = max(firsts[-1], frames[-1] + 1, firsts[-2] + 1)

    place, parts, ends = profile.start, [], []
    for number, step in enumerate(steps):
        rows = np.c_[step.shape[:, :-3], compose(place, step.shape[:, -3:])]
        place = rows[-1 - MARGIN, -3:]
        times = np.interp(np.arange(*firsts[number : number + 2]) / fps, *time_warp[::-1])
        parts.append(
            interpolate(rows, np.interp(times - starts[number], step.times, range(len(rows))))
        )
        # At both ends: the row, and its change in a frame.
        ends.append(
            [
                (
                    rows[sample],
                    (rows[sample + 1] - rows[sample - 1])
                    / np.ptp(step.times[sample - 1 : sample + 2])
                    / fps,
                )
                for sample in (MARGIN, len(rows) - 1 - MARGIN)
            ]
        )
    rows, counts = np.concatenate(parts), np.diff(firsts)
    if blend and len(steps) > 1:
        seams = np.array(ends)[1:, 0] - np.array(ends)[:-1, 1]
        seams[..., -3 - CONTACT_COLUMNS : -3] = 0  # Contacts change at once.
        rows += inertialization_offsets(seams[:, 0], counts, fps, seams[:, 1])
    labels = np.repeat([step.label for step in steps], counts)
    kept = slice(max(frames[-1] + 1, 2))
    shares = np.eye(len(profile.limits.labels))[labels[kept]]
    return Draft(rows[kept, :-3], rows[kept, -3:], shares), frames


def _time_warp(moments: Array, wanted: list[float | None], last: float) -> Array:
    """(2, n): the steps' own times, and the result's, in which every wanted time is kept."""
    pairs = [(0.0, 0.0)]
    for moment, seconds in zip(moments, wanted, strict=True):
        if seconds is not None and moment > pairs[-1][0] and seconds > pairs[-1][1]:
            pairs.append((moment, seconds))
    return np.transpose([*pairs, np.add(pairs[-1], last + 1)])


def blend_to_end_pose(draft: Draft, pose: Array, fps: float) -> Draft:
    codes = draft.codes.copy()
    share = smoothstep(np.arange(len(codes))[::-1], END_POSE_SECONDS * fps, 0)
    codes[:, : len(pose)] += np.outer(share, pose - codes[-1, : len(pose)])
    return draft._replace(codes=codes)
