"""The library of style presets: saving, editing as text, reloading, importing and exporting."""

from pathlib import Path
from typing import Any

import bpy
from bpy import props
from bpy_extras.io_utils import ExportHelper, ImportHelper

from ....core.errors import MotionLoomError, warn
from ....core.formats.files import preset_save_path, replacing
from ....core.formats.text.encodings import decode
from ....core.jobs import run
from ....core.style import Preset, load_preset, preset_files, read_preset, write_preset
from ....core.style.library import preset_file
from ....core.style.stack import merge_styles
from ...bridge.media.images import new_editor
from ...bridge.user_folders import preset_folder
from ...common.operators import JobOperator, allowed
from ...common.properties import with_properties
from .. import live_action
from ..stacks import active_style, current_stack, fill_style, style_of
from .stack import StackOperator

_TOML = props.StringProperty(default="*.toml", options={"HIDDEN"})
OVERWRITE = props.BoolProperty(
    name="Overwrite", description="Replace a preset of yours with this name", options={"SKIP_SAVE"}
)


def new_preset_file(name: str, overwrite: bool) -> Path:
    path = preset_save_path(name, preset_folder())
    if path.exists() and not overwrite:
        raise MotionLoomError(
            f"You have a preset '{path.stem}' already. Choose another name, or tick Overwrite."
        )
    if not path.exists() and path.stem in preset_files():
        warn(f"Your '{path.stem}' hides the preset of that name that ships.")
    return path


def _copy(source: Path, path: Path) -> None:
    """With its comments, as UTF-8."""
    with replacing(path) as temporary:
        temporary.write_text(decode(source.read_bytes()), encoding="utf-8")


def _stack_as_preset(context: Any, name: str) -> Preset:
    stack = current_stack(context)
    styles = [style_of(row) for row in stack.styles if not row.mute]
    preset = merge_styles(styles, name, stack.keep_timing)
    if not preset.features and preset.tempo == 1:
        raise MotionLoomError(
            "The stack changes nothing on this frame. Raise a weight, or change the frame."
        )
    return preset


@with_properties(name=props.StringProperty(name="Name", default="my style"), overwrite=OVERWRITE)
class MOTIONLOOM_OT_save_preset(StackOperator, bpy.types.Operator):
    """Save the whole stack, at its weights, as a preset of your own"""

    bl_idname = "motionloom.save_preset"
    bl_label = "Save as Preset"
    bl_options: set[str] = set()

    def invoke(self, context: Any, event: Any) -> set[str]:
        return set(context.window_manager.invoke_props_dialog(self))

    def work(self, context: Any) -> str:
        path = new_preset_file(self.properties.name, self.overwrite)
        write_preset(_stack_as_preset(context, path.stem), path)
        return f"Saved the preset '{path.stem}'"


class _PresetOperator(JobOperator):
    @classmethod
    def poll(cls, context: Any) -> bool:
        style = active_style(current_stack(context))
        return allowed(
            cls, "" if style and style.preset else "Pick a style that came from a preset"
        )


class MOTIONLOOM_OT_edit_preset(_PresetOperator, bpy.types.Operator):
    """Open the active style's preset in the Text Editor. A shipped one is first copied to yours"""

    bl_idname = "motionloom.edit_preset"
    bl_label = "Edit as Text"
    bl_options: set[str] = set()

    def work(self, context: Any) -> str:
        path = preset_file(active_style(current_stack(context)).preset, preset_folder())
        if path.parent != preset_folder():
            _copy(path, path := preset_save_path(path.stem, preset_folder()))
        opened = [text for text in bpy.data.texts if Path(bpy.path.abspath(text.filepath)) == path]
        text = opened[0] if opened else bpy.data.texts.load(str(path))
        if not bpy.app.background:
            editor = new_editor(context, "TEXT_EDITOR")
            editor.text, editor.top = text, 0
        return "Save the text with Alt S, then press Reload"


class MOTIONLOOM_OT_reload_preset(_PresetOperator, bpy.types.Operator):
    """Read the active style's preset again, in place of changes made to its features here"""

    bl_idname = "motionloom.reload_preset"
    bl_label = "Reload"
    bl_options = {"UNDO"}

    def work(self, context: Any) -> str:
        style = active_style(stack := current_stack(context))
        fill_style(style, load_preset(style.preset, preset_folder()))
        stack.notes = ""
        run(live_action.showing(context, stack))
        return f"Reloaded '{style.preset}'"


@with_properties(filter_glob=_TOML, overwrite=OVERWRITE)
class MOTIONLOOM_OT_import_preset(ImportHelper, JobOperator, bpy.types.Operator):
    """Copy a style preset into your library"""

    bl_idname = "motionloom.import_preset"
    bl_label = "Import Preset"
    bl_options: set[str] = set()

    def work(self, context: Any) -> str:
        source = Path(bpy.path.abspath(self.filepath))
        _copy(source, path := new_preset_file(read_preset(source).name, self.overwrite))
        return f"Added the preset '{path.stem}'"


@with_properties(filter_glob=_TOML)
class MOTIONLOOM_OT_export_preset(ExportHelper, StackOperator, bpy.types.Operator):
    """Write the whole stack, at its weights, as a preset file to pass on"""

    bl_idname = "motionloom.export_preset"
    bl_label = "Export Preset"
    bl_options: set[str] = set()
    filename_ext = ".toml"

    def work(self, context: Any) -> str:
        path = Path(bpy.path.abspath(self.filepath))
        write_preset(_stack_as_preset(context, path.stem), path)
        return f"Saved {path.name}"


CLASSES = (
    MOTIONLOOM_OT_save_preset,
    MOTIONLOOM_OT_edit_preset,
    MOTIONLOOM_OT_reload_preset,
    MOTIONLOOM_OT_import_preset,
    MOTIONLOOM_OT_export_preset,
)
