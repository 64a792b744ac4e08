"""Making a performance's one action again, in place."""

import json
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import Array
from ....core.motion.clip import Clip
from ..action_edits import write_curves
from ..actions import HOME_MATRIX, PARTIAL, curve_holder, new_action
from ..fcurves import Channel, by_channel, keys_of, split_path
from ..key_poses.spans import SPANS
from ..nla import strips_following
from ..rig import Rig
from ..saved_pose import reset_to_rest
from .own_curves import OwnWork, values_with_own

_WRITTEN, _CARRIED = "motionloom_written", "motionloom_carried"


class NewKeys(NamedTuple):
    frames: Array
    values: dict[Channel, Array]
    carried: list[Channel]
    """The channels that come from the animator's own actions."""


def keys_for(
    context: Any, rig: Rig, action: Any, clip: Clip, first_frame: int, own: OwnWork
) -> NewKeys:
    """The `own` actions lend what a clip does not hold, such as the controls of a face."""
    frames = first_frame + np.arange(len(clip), dtype=float)
    return NewKeys(
        frames, *values_with_own(context, rig, clip, frames, own, _listed(action, _CARRIED))
    )


def remake_action(obj: Any, action: Any, keys: NewKeys) -> Any:
    """`action`, or a new one, with these keys. Curves that the animator added stay."""
    if action is None or curve_holder(action, obj) is None:
        action = new_action(f"{obj.name} performance", obj)[0]
    holder, written, frames = curve_holder(action, obj), set(written_channels(action)), keys.frames
    curves = by_channel(holder.fcurves)
    added = {c[0] for c, curve in curves.items() if c not in written and _is_own_work(c, curve)}
    values = {channel: v for channel, v in keys.values.items() if channel[0] not in added}
    with strips_following(action):
        for channel in written:
            if channel not in values and channel in curves:
                holder.fcurves.remove(curves[channel])
                reset_to_rest(obj, [split_path(channel[0])])
        write_curves(action, obj, frames, values)
        if action.use_frame_range:
            action.frame_start, action.frame_end = frames[0], frames[-1]
    action[_WRITTEN], action[_CARRIED] = json.dumps(list(values)), json.dumps(keys.carried)
    action[PARTIAL] = True
    action.update_tag()
    obj.update_tag(refresh={"TIME"})
    return action


def _is_own_work(channel: Channel, curve: Any) -> bool:
    """A keyed scale is taken for the bone's size, and would be written over with that."""
    return channel[0].endswith(".scale") and bool((keys_of(curve)[:, 1] != 1).any())


def _listed(action: Any, name: str) -> list[Channel]:
    return [(path, index) for path, index in json.loads(action.get(name, "[]"))] if action else []


def written_channels(action: Any) -> list[Channel]:
    """Those that the last update wrote."""
    return _listed(action, _WRITTEN)


def copy_listings(source: Any, target: Any) -> None:
    for name in (_WRITTEN, _CARRIED):
        target[name] = source.get(name, "[]")


def plain_copy(action: Any, name: str) -> Any:
    """It is the animator's: no performance, style or fix makes it again."""
    copy = action.copy()
    for record in list(copy.keys()):
        if record.startswith("motionloom") and record not in (HOME_MATRIX, SPANS):
            del copy[record]
    copy.name, copy.use_fake_user = name, True
    return copy
