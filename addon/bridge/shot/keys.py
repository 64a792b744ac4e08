"""Making a performance's one action again, in place."""

import json
from typing import Any

import numpy as np

from ....core.motion.clip import Clip
from ..action_edits import write_curves
from ..actions import curve_holder, new_action
from ..fcurves import Channel, by_channel
from ..nla import strips_following
from ..rig import Rig
from .own_curves import OwnWork, values_with_own
from .record import clear_record

_WRITTEN, _CARRIED = "motionloom_written", "motionloom_carried"


def remake_action(
    context: Any, rig: Rig, action: Any, clip: Clip, first_frame: int, own: OwnWork
) -> Any:
    """`action`, or a new one, with the keys of `clip`. Curves that the animator added stay.

    The `own` actions lend it what a clip does not hold, such as the controls of a face.
    """
    obj, frames = rig.obj, first_frame + np.arange(len(clip), dtype=float)
    values, carried = values_with_own(context, rig, clip, frames, own, _listed(action, _CARRIED))
    if action is None or curve_holder(action, obj) is None:
        action = new_action(f"{obj.name} performance", obj)[0]
    holder = curve_holder(action, obj)
    curves = by_channel(holder.fcurves)
    with strips_following(action):
        for channel in _listed(action, _WRITTEN):
            if channel not in values and channel in curves:
                holder.fcurves.remove(curves[channel])
        write_curves(action, obj, frames, values)
        if action.use_frame_range:
            action.frame_start, action.frame_end = frames[0], frames[-1]
    action[_WRITTEN], action[_CARRIED] = json.dumps(list(values)), json.dumps(carried)
    action.update_tag()
    obj.update_tag(refresh={"TIME"})
    return action


def _listed(action: Any, name: str) -> list[Channel]:
    return [(path, index) for path, index in json.loads(action.get(name, "[]"))] if action else []


def plain_copy(action: Any, name: str) -> Any:
    copy = action.copy()
    clear_record(copy)
    for listing in (_WRITTEN, _CARRIED):
        copy.pop(listing, None)
    copy.name, copy.use_fake_user = name, True
    return copy
