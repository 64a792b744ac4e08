"""Building a model, and looking at a motion graph."""

from typing import Any

import bpy
from bpy import props

from ....core.jobs import Job
from ....core.performance.model_kinds import METHODS, MethodSettings
from ...bridge.markers import show_pose_markers
from ...bridge.media.images import show_image
from ...bridge.rig import Rig
from ...common.action_digests import forget_digests
from ...common.operators import (
    JobOperator,
    active_armature,
    active_host,
    allowed,
    rig_obstacle,
    teacher_obstacle,
)
from ...common.properties import with_properties
from ...common.redo import GroupedFields
from .. import graph_display, models
from ..models import ModelSettings


def _graph_obstacle(context: Any) -> str:
    if obstacle := rig_obstacle(context):
        return obstacle
    return "" if active_host(context).motionloom.graph.description else "Build the graph first"


@with_properties(MethodSettings, ModelSettings)
class MOTIONLOOM_OT_build_model(GroupedFields, JobOperator, bpy.types.Operator):
    """Learn the chosen method's model from the ticked takes, and report on it.
    Generate does this by itself when the takes have changed"""

    bl_idname = "motionloom.build_model"
    bl_label = "Build Model"

    def unused_fields(self, context: Any) -> set[str]:
        method = METHODS[self.method]
        applies = {"tolerance": method.has("tolerance"), "cut_at_markers": method.cuts_at_keyframes}
        return {name for name, is_used in applies.items() if not is_used}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, teacher_obstacle(context))

    def job(self, context: Any) -> Job[str]:
        forget_digests()
        rig = Rig(active_host(context))
        panel = rig.obj.motionloom.synthesize
        method = self.settings(MethodSettings, panel).method
        settings = self.settings(ModelSettings, panel)
        model, fingerprint = yield from models.current_model(
            context, rig, method, settings, anew=True
        )
        for name, value in vars(settings).items():
            setattr(panel, name, value)
        models.store_model(active_armature(context), method, model, fingerprint, anew=True)
        return models.model_summary(rig.obj, method)[0]


@with_properties(show=props.BoolProperty(name="Show", default=True, options={"SKIP_SAVE"}))
class MOTIONLOOM_OT_mark_segments(JobOperator, bpy.types.Operator):
    """Show where each take is cut as markers on its action, or remove those markers.
    See them in the Action Editor with Marker > Show Pose Markers"""

    bl_idname = "motionloom.mark_segments"
    bl_label = "Mark Segments"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, _graph_obstacle(context))

    def work(self, context: Any) -> str:
        count = graph_display.mark_segments(context, active_host(context), self.show)
        if self.show:
            show_pose_markers(context)
        return f"Marked {count} segments; see the Action Editor" if self.show else "Markers removed"


class MOTIONLOOM_OT_show_graph(JobOperator, bpy.types.Operator):
    """Open a picture of the takes and of the joins between them"""

    bl_idname = "motionloom.show_graph"
    bl_label = "Show Graph"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, _graph_obstacle(context))

    def work(self, context: Any) -> str:
        image = graph_display.graph_image(active_host(context))
        show_image(context, image)
        return f"Drew the image '{image.name}'"


CLASSES = (
    MOTIONLOOM_OT_build_model,
    MOTIONLOOM_OT_mark_segments,
    MOTIONLOOM_OT_show_graph,
)
