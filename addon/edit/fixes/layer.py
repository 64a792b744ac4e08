"""Add as Layer for the fixes."""

from typing import Any

import bpy

from ....core.jobs import Job
from ...bridge.actions import assign_action
from ...bridge.layers.adding import add_layer
from ...bridge.rig import Rig
from ...bridge.shot.keys import plain_copy
from .lists import drop_live, fix_list_of, fixed_character, play, restore_unfixed_pose
from .live_action import refreshing, warn_of_notes
from .operators import ListOperator


class MOTIONLOOM_OT_layer_fixes(ListOperator, bpy.types.Operator):
    """Put the fixes into the NLA, as a Combine strip over the source, which keeps its list"""

    bl_idname = "motionloom.layer_fixes"
    bl_label = "Add as Layer"

    def job(self, context: Any) -> Job[str]:
        obj = fixed_character(context)
        fixes = fix_list_of(obj)
        yield from refreshing(context, fixes)
        warn_of_notes(fixes)
        source, result, note = fixes.source, plain_copy(fixes.live, "Fixed"), ""
        # An action that we rewrite cannot lie under a layer, so a copy does.
        if fixes.performed:
            source = plain_copy(source, f"{fixes.live.name} (copy)")
            note = ". Update plays the performance and its fixes again, in place of the strips"
            assign_action(obj, source)
            restore_unfixed_pose(fixes)
        else:
            drop_live(fixes)
            if source != fixes.origin:
                source = plain_copy(source, f"{fixes.origin.name} (styled)")
                note = f". The styles are in '{source.name}', under it"
                play(fixes, source)
        try:
            return add_layer(context, Rig(obj), source, result, "fixes").summary + note
        except BaseException:
            if source != fixes.source:
                source.user_remap(fixes.live or fixes.source)
                bpy.data.actions.remove(source)
            raise
        finally:
            bpy.data.actions.remove(result)


CLASSES = (MOTIONLOOM_OT_layer_fixes,)
