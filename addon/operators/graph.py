"""Building the motion graph and looking at it."""

from typing import Any

import bpy
from bpy import props

from ...core.graph import BuildSettings, describe_graph
from ...core.graph.report import summary
from ...core.jobs import Job
from ..properties import with_properties
from ..scene import graphs
from ..scene.pictures import show_image
from ..scene.rig import Rig
from ..scene.takes import chosen_takes, fingerprint
from .base import JobOperator, active_armature, allowed, rig_obstacle


def takes_obstacle(context: Any) -> str:
    if obstacle := rig_obstacle(context):
        return obstacle
    return "" if chosen_takes(active_armature(context)) else "Add or tick a take under Clips"


def _graph_obstacle(context: Any) -> str:
    if obstacle := rig_obstacle(context):
        return obstacle
    return "" if active_armature(context).motionloom.graph_description else "Build the graph first"


@with_properties(BuildSettings)
class MOTIONLOOM_OT_build_graph(JobOperator, bpy.types.Operator):
    """Find where the ticked takes can be cut and joined (a motion graph).
    Generate does this by itself when the takes have changed"""

    bl_idname = "motionloom.build_graph"
    bl_label = "Build Graph"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, takes_obstacle(context))

    def job(self, context: Any) -> Job[str]:
        rig = Rig(active_armature(context))
        panel = rig.obj.motionloom.synthesize
        settings = self.settings(BuildSettings, panel)
        graph = yield from graphs.building_graph(context, rig, settings)
        for name, value in vars(settings).items():
            setattr(panel, name, value)
        graphs.keep_graph(rig.obj, graph, fingerprint(context, rig, settings))
        return summary(describe_graph(graph))[0]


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
        count = graphs.mark_segments(context, active_armature(context), self.show)
        for area in context.screen.areas if context.screen and self.show else ():
            if area.type == "DOPESHEET_EDITOR" and area.spaces.active.mode == "ACTION":
                area.spaces.active.show_pose_markers = True
        return f"Marked {count} segments; see the Action Editor" if self.show else "Markers removed"


class MOTIONLOOM_OT_show_graph(JobOperator, bpy.types.Operator):
    """Open a picture of the takes and of the joins between them"""

    bl_idname = "motionloom.show_graph"
    bl_label = "Show Graph"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, _graph_obstacle(context))

    def work(self, context: Any) -> str:
        image = graphs.graph_image(active_armature(context))
        show_image(context, image)
        return f"Drew the image '{image.name}'"


CLASSES = (
    MOTIONLOOM_OT_build_graph,
    MOTIONLOOM_OT_mark_segments,
    MOTIONLOOM_OT_show_graph,
)
