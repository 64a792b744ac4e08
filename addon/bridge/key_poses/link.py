"""The link from a filled action to its source, so that it can be made again in its place."""

import json
import zlib
from typing import Any

import bpy
import numpy as np

from ..actions import (
    curves_of,
    keep_in_file,
    swap_action,
)
from ..fcurves import by_channel, channel_of, keys_of
from ..nla import set_strip_action
from ..scene.stack import heard_action, top_strip

_LINK = "motionloom_inbetween"
_SAME_VALUE = 1e-6


def source_of(action: Any) -> Any:
    """The action that `action` was filled from, if it was and that still exists."""
    return action[_LINK].get("source") if action is not None and _LINK in action else None


def unlink(action: Any) -> None:
    """For a copy that is no longer just its source filled in."""
    action.pop(_LINK, None)


def replace_result(obj: Any, shown: Any, source: Any, result: Any, name: str) -> None:
    """`result` plays in place of `shown`, and earlier results of `source` go."""
    posed = _unkeyed_pose(result, source, obj)
    play_instead(obj, shown, result)
    keep_in_file(source)
    _discard_unused_results(source, obj, result)
    result.name = name
    result[_LINK] = {
        "source": source,
        "name": result.name,
        "keys": _checksum(result, obj),
        "posed": json.dumps(posed),
    }


def _checksum(action: Any, obj: Any) -> str:
    checksum = 0
    for curve in curves_of(action, obj):
        checksum = zlib.crc32(keys_of(curve).data, checksum + len(curve.modifiers) & 0xFFFFFFFF)
    return f"{checksum:x}"


def results_of(source: Any) -> list[Any]:
    """Those that still have the name that they were given come last."""
    results = [action for action in bpy.data.actions if source_of(action) == source]
    return sorted(results, key=lambda action: action.name == action[_LINK]["name"])


def is_edited(result: Any, obj: Any) -> bool:
    return bool(_checksum(result, obj) != result[_LINK]["keys"])


def _discard_unused_results(source: Any, obj: Any, newest: Any) -> None:
    """One that the user has renamed, edited or given to anything is theirs, and stays."""
    for action in results_of(source):
        unused = action.users <= action.use_fake_user and action != newest and not action.library
        if unused and action.name == action[_LINK]["name"] and not is_edited(action, obj):
            bpy.data.actions.remove(action)


def _property(obj: Any, path: str) -> Any:
    """None if it is gone, with its bone."""
    try:
        return obj.path_resolve(path)
    except ValueError:
        return None


def _unkeyed_pose(result: Any, source: Any, obj: Any) -> dict[str, float]:
    """The present values of the channels that only `result` keys, which playing it overwrites."""
    keyed = {channel_of(curve) for curve in curves_of(source, obj) if not curve.mute}
    posed = {}
    for path, index in by_channel(curves_of(result, obj)).keys() - keyed:
        if (value := _property(obj, path)) is not None:
            posed[f"{index} {path}"] = value[index] if hasattr(value, "__len__") else value
    return posed


def restore_unkeyed_pose(result: Any, obj: Any, only_leftovers: bool) -> None:
    """With `only_leftovers`, a value that `result` never has was posed since, and stays."""
    curves = by_channel(curves_of(result, obj))
    for name, saved in json.loads(result[_LINK]["posed"]).items():
        number, path = name.split(" ", 1)
        if (value := _property(obj, path)) is None:
            continue
        is_array, curve = hasattr(value, "__len__"), curves.get((path, int(number)))
        present = value[int(number)] if is_array else value
        if present == saved:
            continue
        if only_leftovers and (
            curve is None or np.abs(keys_of(curve)[:, 1] - present).min() > _SAME_VALUE
        ):
            continue
        if is_array:
            value[int(number)] = saved
        else:
            owner, _, key = path.removesuffix('"]').rpartition('["')
            obj.path_resolve(owner)[key] = saved
    obj.update_tag()


def play_instead(obj: Any, shown: Any, action: Any) -> None:
    """`action` takes the place of `shown`: as the active action, or in its strip."""
    if heard_action(obj) is not None:
        swap_action(obj, action)
        return
    keep_in_file(shown)
    strip = top_strip(obj)
    set_strip_action(obj, strip, action)
