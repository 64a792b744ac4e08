"""Signals as markers and as files, and the rules in them."""

from pathlib import Path
from typing import Any

import bpy
from bpy import props
from bpy_extras.io_utils import ExportHelper, ImportHelper

from ....core.errors import MotionLoomError, counted
from ....core.formats import Span, read_signals, write_signals
from ....core.formats.files import preset_save_path
from ....core.formats.signals import NobodyNamedError
from ....core.jobs import Job
from ....core.settings import settings_from
from ....core.social import (
    MineSettings,
    PredictSettings,
    find_signals,
    mine_rules,
    predict_interest,
    write_rules,
)
from ....core.social.picture import draw_rules
from ...bridge.actions import scene_fps
from ...bridge.media.images import as_image, show_image
from ...bridge.user_folders import listener_folder
from ...common.operators import JobOperator, allowed
from ...common.properties import with_properties
from .. import conversation
from ..conversation import active_person
from .listen import people_obstacle

_TABLES = props.StringProperty(
    default="*.csv;*.tsv;*.txt;*.eaf;*.rttm;*.TextGrid;*.textgrid", options={"HIDDEN"}
)


def _markers_obstacle(context: Any) -> str:
    return "" if conversation.marked_signals(context.scene) else "Find or import signals first"


def _finding_signals(context: Any) -> Job[list[Span]]:
    clips = yield from conversation.playing_clips(context, conversation.people(context.scene))
    return find_signals(clips, conversation.voices(context.scene))


@with_properties(show=props.BoolProperty(name="Show", default=True, options={"SKIP_SAVE"}))
class MOTIONLOOM_OT_find_signals(JobOperator, bpy.types.Operator):
    """Mark on the timeline when each person talks, nods, gestures and looks, or remove those
    markers. Move, delete or add markers to correct them"""

    bl_idname = "motionloom.find_signals"
    bl_label = "Find Signals"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, _markers_obstacle(context) and people_obstacle(context))

    def job(self, context: Any) -> Job[str]:
        spans = (yield from _finding_signals(context)) if self.show else []
        conversation.mark_signals(context.scene, spans)
        return f"Marked {counted(len(spans), 'signal')}" if self.show else "Markers removed"


@with_properties(
    filter_glob=_TABLES,
    person=props.StringProperty(
        name="Person",
        description="Whose signals they are, if the file does not say; empty is the active person",
        options={"SKIP_SAVE"},
    ),
)
class MOTIONLOOM_OT_import_signals(ImportHelper, JobOperator, bpy.types.Operator):
    """Read signals from a table, ELAN, RTTM or a TextGrid, as markers. People go by their
    armatures' names"""

    bl_idname = "motionloom.import_signals"
    bl_label = "Import Signals"
    bl_options = {"UNDO"}

    def work(self, context: Any) -> str:
        scene, person = context.scene, self.person.strip()
        try:
            spans = read_signals(self.filepath, person, scene_fps(scene))
        except NobodyNamedError:
            if person or not (row := active_person(context)):
                raise
            person = conversation.name_of(row)
            spans = read_signals(self.filepath, person, scene_fps(scene))
        # One person's file leaves the markers of the others.
        conversation.mark_signals(scene, spans, keep_others=bool(person))
        return f"Marked {counted(len(spans), 'signal')}"


@with_properties(filter_glob=_TABLES)
class MOTIONLOOM_OT_export_signals(ExportHelper, JobOperator, bpy.types.Operator):
    """Write the signals' markers as a table"""

    bl_idname = "motionloom.export_signals"
    bl_label = "Export Signals"
    bl_options: set[str] = set()
    filename_ext = ".csv"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, _markers_obstacle(context))

    def work(self, context: Any) -> str:
        write_signals(conversation.marked_signals(context.scene), self.filepath)
        return f"Wrote {Path(self.filepath).name}"


@with_properties(
    MineSettings,
    name=props.StringProperty(
        name="Name", description="Of the new listener", default="my listener"
    ),
    overwrite=props.BoolProperty(name="Overwrite", options={"SKIP_SAVE"}),
)
class MOTIONLOOM_OT_mine_rules(JobOperator, bpy.types.Operator):
    """Learn from the signals' markers how the listeners answer, and save that as a listener"""

    bl_idname = "motionloom.mine_rules"
    bl_label = "Learn Rules"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, _markers_obstacle(context))

    def invoke(self, context: Any, event: Any) -> set[str]:
        return context.window_manager.invoke_props_dialog(self)

    def work(self, context: Any) -> str:
        file = preset_save_path(self.name, listener_folder())
        spans = conversation.marked_signals(context.scene)
        if file.exists() and not self.overwrite:
            raise MotionLoomError(f"There is a listener '{file.stem}'. Rename, or tick Overwrite.")
        (rules,) = mine_rules({file.stem: [spans]}, settings_from(MineSettings, self))
        write_rules(rules, file)
        context.scene.motionloom.social.interested = file.stem
        return f"Saved {file}"


class MOTIONLOOM_OT_predict_interest(JobOperator, bpy.types.Operator):
    """Tell which of the two listeners this person is more like, by the markers or their motion"""

    bl_idname = "motionloom.predict_interest"
    bl_label = "Judge Interest"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, people_obstacle(context))

    def job(self, context: Any) -> Job[str]:
        row = active_person(context)
        spans = conversation.marked_signals(context.scene) or (yield from _finding_signals(context))
        labels = conversation.listener_rules(context.scene)
        settings = PredictSettings(as_published=context.scene.motionloom.social.as_published)
        label, scores = predict_interest(labels, spans, name := conversation.name_of(row), settings)
        row.verdict = f"{name} seems {label} ({scores[label]:.0%})"
        return row.verdict


class MOTIONLOOM_OT_show_rules(JobOperator, bpy.types.Operator):
    """Open a diagram of the two listeners' rules"""

    bl_idname = "motionloom.show_rules"
    bl_label = "Show Rules"

    def work(self, context: Any) -> str:
        state = context.scene.motionloom.social
        canvas = draw_rules(conversation.listener_rules(context.scene))
        state.image = as_image(canvas, "Listeners' rules", state.image)
        show_image(context, state.image)
        return f"Drew the image '{state.image.name}'"


CLASSES = (
    MOTIONLOOM_OT_find_signals,
    MOTIONLOOM_OT_import_signals,
    MOTIONLOOM_OT_export_signals,
    MOTIONLOOM_OT_mine_rules,
    MOTIONLOOM_OT_predict_interest,
    MOTIONLOOM_OT_show_rules,
)
