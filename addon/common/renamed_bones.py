"""Blender renames a bone only in the actions that play. A character's takes have to follow."""

import json
from typing import Any

from ..bridge.action_edits import rename_bones, renamed_since

_BONES = "motionloom_bones"


def follow_renamed_bones(obj: Any) -> None:
    if obj is None or obj.pose is None or obj.data.library or obj.library or obj.override_library:
        return
    state, performance = obj.motionloom, obj.motionloom.performance
    actions = {take.action for take in state.takes if take.rig in (None, obj)}
    actions |= {performance.source, *(beat.action for beat in performance.beats)}
    if not (actions := {action for action in actions if action and not action.library}):
        return
    names, before = obj.pose.bones.keys(), json.loads(obj.get(_BONES, "[]"))
    if names != before:
        for action in actions if (renamed := renamed_since(before, obj)) else ():
            rename_bones(action, obj, renamed)
        obj[_BONES] = json.dumps(names)
