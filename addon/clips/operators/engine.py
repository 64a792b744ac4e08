"""Export for Engine."""

from pathlib import Path
from typing import Any

import bpy
from bpy import props

from ....core.errors import MotionLoomError, counted, suggest
from ....core.jobs import Job
from ....core.settings import options_of, settings_from
from ...bridge.actions import scene_fps, shown_action
from ...bridge.engine.export import exporting_for_engine
from ...bridge.engine.settings import ENGINE_ENDINGS, EngineSettings
from ...bridge.read import animates
from ...bridge.rig import Rig
from ...common.operators import JobOperator, action_obstacle, active_armature, allowed
from ...common.panels import RowList, form, paragraph
from ...common.properties import with_properties

_UNSAVED = {"HIDDEN", "SKIP_SAVE"}
_LIST_ROWS = 10


@with_properties(use=props.BoolProperty(name="Export", default=True))
class MOTIONLOOM_PG_export_choice(bpy.types.PropertyGroup):
    pass


class MOTIONLOOM_UL_export_choices(RowList, bpy.types.UIList):
    def draw_row(self, layout: Any, choice: Any, index: int) -> None:
        layout.prop(choice, "use", text=choice.name, translate=False)


def exported_character(context: Any) -> Any:
    """Results are baked onto the target rig, if the armature has one."""
    obj = active_armature(context)
    target = obj and obj.motionloom.target
    return target if target and shown_action(target) else obj


@with_properties(
    EngineSettings,
    filepath=props.StringProperty(subtype="FILE_PATH", options=_UNSAVED),
    filter_glob=props.StringProperty(default="*.glb;*.fbx", options={"HIDDEN"}),
    check_existing=props.BoolProperty(default=True, options={"HIDDEN"}),
    file_format=props.EnumProperty(
        name="Format",
        description="For a file name without an ending; the name's own ending comes first",
        items=[(".glb", "GLB", "Binary glTF"), (".fbx", "FBX", "Autodesk FBX")],
    ),
    results=props.CollectionProperty(type=MOTIONLOOM_PG_export_choice, options=_UNSAVED),
    active_result=props.IntProperty(name="Result", default=-1, options=_UNSAVED),
)
class MOTIONLOOM_OT_export_for_engine(JobOperator, bpy.types.Operator):
    """Save the character with the results that you tick as GLB or FBX, and nothing else"""

    bl_idname = "motionloom.export_for_engine"
    bl_label = "Export for Engine"
    bl_options = {"REGISTER"}
    filepath: str
    file_format: str

    @classmethod
    def poll(cls, context: Any) -> bool:
        obj = exported_character(context)
        is_target = obj is not None and obj != active_armature(context)
        return is_target or allowed(cls, action_obstacle(context))

    def invoke(self, context: Any, event: Any) -> set[str]:
        if self.filepath:
            return self.start(context, seconds=0)
        obj = exported_character(context)
        shown, takes = shown_action(obj), {take.action for take in obj.motionloom.takes}
        rig = Rig(obj, placed=False, mapped=False)
        own = [action for action in bpy.data.actions if action == shown or animates(rig, action)]
        for action in sorted(own, key=lambda action: (action != shown, action in takes)):
            choice = self.results.add()
            choice.name, choice.use = action.name, action == shown
        self.filepath = bpy.path.abspath("//") + bpy.path.clean_name(obj.name) + self.file_format
        self._browsing, self._format = True, self.file_format
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def check(self, context: Any) -> bool:
        """The format follows a typed ending, and the ending follows a picked format."""
        stem, ending = _split_ending(self.filepath)
        if ending and self.file_format == getattr(self, "_format", self.file_format):
            self.file_format = ending
        self._format, before = self.file_format, self.filepath
        if Path(self.filepath).name and not self.filepath.endswith(("/", "\\")):
            self.filepath = stem + self.file_format
        return self.filepath != before

    def draw(self, context: Any) -> None:
        layout = self.layout
        layout.row().prop(self, "file_format", expand=True)
        fields = form(layout)
        for name in options_of(EngineSettings):
            fields.prop(self, name)
        paragraph(layout, context, f"Results, at {scene_fps(context.scene):g} fps:")
        layout.template_list(
            "MOTIONLOOM_UL_export_choices",
            "",
            self,
            "results",
            self,
            "active_result",
            rows=_LIST_ROWS,
        )

    def execute(self, context: Any) -> set[str]:
        if not getattr(self, "_browsing", False):
            return super().execute(context)
        # An operator that comes back from the file browser cannot go modal, but a new one can.
        self._browsing = False
        names = [*options_of(EngineSettings), "filepath", "file_format"]
        results = [{"name": choice.name, "use": choice.use} for choice in self.results]
        try:
            bpy.ops.motionloom.export_for_engine(
                "INVOKE_DEFAULT", results=results, **{name: getattr(self, name) for name in names}
            )
        except RuntimeError as error:
            self.report({"ERROR"}, str(error).removeprefix("Error: ").strip())
        return {"CANCELLED"}

    def job(self, context: Any) -> Job[str]:
        obj, written = exported_character(context), bpy.path.abspath(self.filepath)
        if not Path(written).name:
            raise MotionLoomError("No file was named. Name one that ends in .glb or .fbx.")
        path = Path(written if Path(written).suffix else written + self.file_format)
        names = [choice.name for choice in self.results if choice.use]
        for name in (name for name in names if name not in bpy.data.actions):
            known = bpy.data.actions.keys()
            raise MotionLoomError(f"There is no action '{name}'. {suggest(name, known)}")
        actions = [bpy.data.actions[name] for name in dict.fromkeys(names)]
        actions = actions if self.results else [shown_action(obj)]
        settings = settings_from(EngineSettings, self)
        frames = yield from exporting_for_engine(context, obj, actions, path, settings)
        return (
            f"Exported {obj.name} with {counted(len(actions), 'result')} to {path.name}: "
            f"{frames} frames at {scene_fps(context.scene):g} fps"
        )


def _split_ending(path: str) -> tuple[str, str]:
    ending = Path(path).suffix.lower()
    return (path[: -len(ending)], ending) if ending in ENGINE_ENDINGS else (path, "")


CLASSES = (
    MOTIONLOOM_PG_export_choice,
    MOTIONLOOM_UL_export_choices,
    MOTIONLOOM_OT_export_for_engine,
)
