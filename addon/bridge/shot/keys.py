"""Making a performance's one action again, in place."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from ....core.motion.clip import Clip
from ..action_edits import write_curves
from ..actions import curve_holder, curves_of, new_action
from ..bake import channel_values
from ..fcurves import by_channel, channel_of, non_pose_curves, values_at
from ..rig import Rig
from .record import clear_record

_WRITTEN = "motionloom_written"


def remake_action(
    rig: Rig, action: Any, clip: Clip, first_frame: int, kept: Sequence[Any] = ()
) -> Any:
    """`action`, or a new one, with the keys of `clip`. Curves that the animator added stay.

    The `kept` actions lend it what a clip does not hold, such as the sliders of a face.
    """
    obj, frames = rig.obj, first_frame + np.arange(len(clip), dtype=float)
    values = channel_values(rig, clip)
    for source in kept:
        for curve in non_pose_curves(curves_of(source, obj)):
            if not curve.data_path.endswith("scale"):  # The clip's joints are placed with it.
                values.setdefault(channel_of(curve), values_at(curve, frames))
    if action is None or curve_holder(action, obj) is None:
        action = new_action(f"{obj.name} performance", obj)[0]
    holder = curve_holder(action, obj)
    curves = by_channel(holder.fcurves)
    for channel in map(tuple, json.loads(action.get(_WRITTEN, "[]"))):
        if channel not in values and channel in curves:
            holder.fcurves.remove(curves[channel])
    write_curves(action, obj, frames, values)
    action[_WRITTEN] = json.dumps(list(values))
    if action.use_frame_range:
        action.frame_start, action.frame_end = frames[0], frames[-1]
    action.update_tag()
    obj.update_tag(refresh={"TIME"})
    return action


def plain_copy(action: Any, name: str) -> Any:
    copy = action.copy()
    clear_record(copy)
    copy.pop(_WRITTEN, None)
    copy.name, copy.use_fake_user = name, True
    return copy
