"""Reduce Keys, under the Edit panel."""

from typing import Any

import bpy

from ..common.operators import active_armature
from ..common.panels import RigPanel, form, main_button


class MOTIONLOOM_PT_reduce(RigPanel, bpy.types.Panel):
    bl_label = "Reduce Keys"
    bl_parent_id = "MOTIONLOOM_PT_edit"

    def draw(self, context: Any) -> None:
        state = active_armature(context).motionloom.reduce
        form(self.layout).prop(state, "tolerance")
        main_button(self.layout, "motionloom.reduce_keys", "IPO_BEZIER")
        self.layout.prop(state, "reduce_keys", text="Reduce Every Tool's Result")


CLASSES = (MOTIONLOOM_PT_reduce,)
