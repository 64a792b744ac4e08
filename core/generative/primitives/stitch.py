"""Steps laid end to end as frames."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array, smoothstep
from ...motion.filters import interpolate, interpolate_linear
from ...motion.root_motion import compose
from ...playback.transitions import inertialization_offsets
from ..base_model import CONTACT_COLUMNS, CaptureProfile
from ..draft import Draft
from .model import MARGIN
from .sampling import Step
from .sequence import Milestone

END_POSE_SECONDS = 0.5  # In which the last step takes on the end pose.
CUE_TEMPO = 1.12  # Factor by which steps may be hurried or held back for a change to be on time.


def stitch_steps(
    profile: CaptureProfile,
    steps: list[Step],
    milestones: list[Milestone],
    blend: bool,
    cues: Sequence[Milestone] = (),
) -> tuple[Draft, list[int]]:
    """The draft up to the last milestone, and the frame of each milestone.

    `cues` are met as far as the milestones and the tempo allow.
    """
    fps = profile.limits.fps
    starts = np.cumsum([0, *(step.times[-1 - MARGIN] for step in steps)])
    moments = np.array([starts[m.step] + steps[m.step].times[m.sample] for m in milestones])
    time_warp = _time_warp(moments, [m.goal.seconds for m in milestones], starts[-1])
    for cue in cues:
        # The take may end before a change, or with a stop in its place.
        if cue.step < len(steps) and steps[cue.step].shares is not None and cue.goal.seconds:
            moment = starts[cue.step] + steps[cue.step].times[cue.sample]
            time_warp = _with_cue(time_warp, moment, cue.goal.seconds)
    edges = np.interp(starts, *time_warp) * fps
    frames = np.round(np.interp(moments, *time_warp) * fps).astype(int).tolist()
    firsts = np.ceil(edges - 1e-9).astype(int)
    firsts[-1] = max(firsts[-1], frames[-1] + 1, firsts[-2] + 1)

    place, parts, ends, shares = profile.start, [], [], []
    pure = np.eye(len(profile.limits.labels))
    for number, step in enumerate(steps):
        rows = np.c_[step.shape[:, :-3], compose(place, step.shape[:, -3:])]
        place = rows[-1 - MARGIN, -3:]
        times = np.interp(np.arange(*firsts[number : number + 2]) / fps, *time_warp[::-1])
        samples = np.interp(times - starts[number], step.times, range(len(rows)))
        parts.append(interpolate(rows, samples))
        shares.append(
            pure[np.full(len(samples), step.label)]
            if step.shares is None
            else interpolate_linear(step.shares, samples)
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
    kept = slice(max(frames[-1] + 1, 2))
    return Draft(rows[kept, :-3], rows[kept, -3:], np.concatenate(shares)[kept]), frames


def _time_warp(moments: Array, wanted: list[float | None], last: float) -> Array:
    """(2, n): the steps' own times, and the result's, in which every wanted time is kept."""
    pairs = [(0.0, 0.0)]
    for moment, seconds in zip(moments, wanted, strict=True):
        if seconds is not None and moment > pairs[-1][0] and seconds > pairs[-1][1]:
            pairs.append((moment, seconds))
    return np.transpose([*pairs, np.add(pairs[-1], last + 1)])


def _with_cue(time_warp: Array, moment: float, seconds: float) -> Array:
    """The warp with `moment` brought towards `seconds`."""
    index = int(np.searchsorted(time_warp[0], moment))
    if index == 0 or time_warp[0, index] == moment:
        return time_warp
    at, (before, after) = np.interp(moment, *time_warp), time_warp[1, index - 1 : index + 1]
    is_open = index == time_warp.shape[1] - 1  # No time is asked of what follows.
    room = (CUE_TEMPO - 1) * min(at - before, np.inf if is_open else after - at)
    shift = np.clip(seconds - at, -room, room)
    warp = np.insert(time_warp, index, np.array([moment, at + shift]), axis=1)
    warp[1, -1] += shift * is_open
    return warp


def blend_to_end_pose(draft: Draft, pose: Array, fps: float) -> Draft:
    codes = draft.codes.copy()
    share = smoothstep(np.arange(len(codes))[::-1], END_POSE_SECONDS * fps, 0)
    codes[:, : len(pose)] += np.outer(share, pose - codes[-1, : len(pose)])
    return draft._replace(codes=codes)
