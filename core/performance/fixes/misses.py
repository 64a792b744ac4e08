"""Telling the animator where a fix did not do what was asked, or did harm."""

import numpy as np

from ...arrays import Array, length
from ...body.finish.faults import centimetres, frame_span
from ...body.finish.pops import find_pops
from ...body.limbs import contact_points, leg_length, point_positions, tail_points
from ...errors import warn
from ...motion.clip import Clip
from .fading import Holds

PIN_TOLERANCE = 0.005  # Metres.
GAZE_TOLERANCE = np.radians(5)
# Leg lengths:
SLIDE_TOLERANCE, SINKING_TOLERANCE = 0.025, 0.033
RAISED = 0.02  # A foot that is higher than it was has been lifted for a step.
FIRM = 0.9


def _span(frames: Array, is_wrong: Array) -> str:
    return frame_span(*frames[is_wrong][[0, -1]].tolist())


def warn_of_pin(title: str, bone: str, frames: Array, gaps: Array) -> None:
    if gaps.max() > PIN_TOLERANCE:
        warn(
            f"{title}: its target is out of reach in {_span(frames, gaps > PIN_TOLERANCE)}, and "
            f"{bone} stays up to {centimetres(gaps.max())} from it. "
            "Shorten the range, or bring the two closer together."
        )


def warn_of_gaze(title: str, frames: Array, angles: Array) -> None:
    if angles.max() > GAZE_TOLERANCE:
        warn(
            f"{title}: its target is too far behind in {_span(frames, angles > GAZE_TOLERANCE)}, "
            f"and the head misses it by up to {np.degrees(angles.max()):.0f} degrees. "
            "Shorten the range, or turn the character."
        )


def warn_of_harm(fixed: Clip, clip: Clip, first_frame: int, holds: Holds, levels: Array) -> None:
    """Of slides, sinking and pops that `fixed` has and `clip` has not."""
    skeleton, size = clip.skeleton, leg_length(clip.skeleton)
    frames = first_frame + np.arange(len(clip))
    posed, own = point_positions(fixed), point_positions(clip)
    for index, limb in enumerate(holds.limbs):
        column = int(np.isin(contact_points(skeleton).joints, skeleton.subtree(limb.end)).argmax())
        shifts = posed[:, column] - own[:, column]
        down = (holds.planted[:, index] > FIRM) & (shifts[:, 2] < RAISED * size)
        slips = np.r_[0, length(np.diff(shifts[:, :2], axis=0)) * (down[1:] & down[:-1])]
        if slips.sum() > SLIDE_TOLERANCE * size:
            warn(
                f"{skeleton.names[limb.end]} slides {centimetres(slips.sum())} in "
                f"{_span(frames, slips > slips.max() / 5)}. Give it a longer fade, or move it less."
            )
    floor = np.minimum(own[..., 2], levels)
    depths = (floor - posed[..., 2]) * ~tail_points(skeleton)
    if (sunk := depths.max(axis=1) > SINKING_TOLERANCE * size).any():
        warn(
            f"{contact_points(skeleton).names[depths.max(axis=0).argmax()]} sinks "
            f"{centimetres(depths.max())} into the floor in {_span(frames, sunk)}. Pose it higher."
        )
    pops = find_pops(fixed, before=clip)
    earlier = find_pops(clip, 2.0) if pops else []
    if pops := [
        a for a in pops if not any(b.first <= a.last and a.first <= b.last for b in earlier)
    ]:
        pop = max(pops, key=lambda fault: fault.size).shifted(first_frame)
        warn(
            f"{pop.words} in {frame_span(pop.first, pop.last)}. "
            "Give it a longer fade, or more frames to the next fix."
        )
