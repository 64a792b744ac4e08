"""The part of the Style panel that learns from the takes."""

import json
from typing import Any

import bpy

from ...core.style import Recognition
from ...core.style.learning.model import summary, verdict
from ..operators.base import active_armature
from ..scene.actions import shown_action
from .base import RigPanel, form, paragraph


class MOTIONLOOM_PT_learn(RigPanel, bpy.types.Panel):
    bl_label = "Learn from Takes"
    bl_parent_id = "MOTIONLOOM_PT_style"

    def draw(self, context: Any) -> None:
        layout, obj = self.layout, active_armature(context)
        state, action = obj.motionloom.learn, shown_action(obj)
        paragraph(layout, context, f"From {action.name}:" if action else "Play the example take.")
        form(layout).prop(state, "neutral", placeholder="neutral or normal")
        layout.operator("motionloom.extract_style", icon="EYEDROPPER")
        layout.separator()
        fields = form(layout)
        fields.prop(state, "source", placeholder="As recognised")
        fields.prop(state, "to", placeholder="A take's label")
        fields.prop(state, "strength")
        layout.operator("motionloom.translate_style", icon="FORWARD")
        row = layout.row(align=True)
        row.operator("motionloom.recognize_style")
        row.operator("motionloom.train_styles")
        if state.recognized:
            found = json.loads(state.recognized)
            scores = verdict(Recognition(found["style"], found["scores"]))
            paragraph(layout.box(), context, f"{found['action']}: {scores}")
        for line in summary(json.loads(state.description)) if state.description else ():
            paragraph(layout, context, line)


CLASSES = (MOTIONLOOM_PT_learn,)
