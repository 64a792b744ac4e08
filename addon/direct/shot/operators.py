"""What the Performance panel's buttons do."""

import json
from pathlib import Path
from typing import Any

import bpy
from bpy import props
from bpy_extras.io_utils import ExportHelper, ImportHelper

from ....core.errors import MotionLoomError, counted
from ....core.jobs import Job
from ...bridge.actions import assign_action, keep_in_file
from ...bridge.saved_pose import restore_pose
from ...bridge.shot.keys import plain_copy
from ...bridge.shot.scenery import new_mark
from ...common.list_operators import INDEX, RemoveOperator, active_row, chosen_row, named_action
from ...common.operators import JobOperator, allowed, mode_obstacle
from ...common.properties import enum_items, with_properties
from ..properties import PART
from . import auto_update
from .characters import (
    beats_obstacle,
    character_obstacle,
    character_of,
    characters_to_update,
    performance_of,
    plays_performance,
)
from .loading import loading
from .new_beats import add_beat
from .opening import remembering_start
from .properties import KINDS
from .saving import saving
from .updating import updating

_HELP = {
    "STAY": "Stand, or go on in a label, until the next beat is due",
    "GO": "Set off on the current frame: along the selected curve, or to the selected object. "
    "An object that is selected with a curve is faced on arrival",
    "DO": "Play one take, whole and once",
    "KEEP": "Keep frames of your own action as they are",
    "HIT": "Hit the pose that your own action has on the current frame",
}
_TOML = props.StringProperty(default="*.toml", options={"HIDDEN"})
_LIMB_MARK_SIZE = 0.08  # Metres.


def _text(name: str, description: str) -> Any:
    return props.StringProperty(name=name, description=description, options={"SKIP_SAVE"})


class BeatsOperator(JobOperator):
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, beats_obstacle(context))

    def updating(self, context: Any, characters: list[Any]) -> Job[str]:
        outcomes = yield from updating(context, characters)
        errors = []
        for character, _, error, warnings in outcomes:
            who = f"{character.name}: " * (len(outcomes) > 1)
            errors += [f"{who}{error}"] if error else []
            for warning in () if error else warnings:
                self.report({"WARNING"}, who + warning)
        made = [outcome.character for outcome in outcomes if not outcome.error]
        auto_update.stale.difference_update(character.session_uid for character in made)
        if not made:
            raise MotionLoomError("\n".join(errors))
        for message in errors:
            self.report({"ERROR"}, message)
        if len(outcomes) > 1:
            return f"Updated {counted(len(made), 'character')}"
        action = made[0].motionloom.performance.action
        return "Updated '{}', frames {:.0f} to {:.0f}".format(action.name, *action.frame_range)


class MOTIONLOOM_OT_update_performance(BeatsOperator, bpy.types.Operator):
    """Make the action again from the beats, for every selected character"""

    bl_idname = "motionloom.update_performance"
    bl_label = "Update"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, "" if characters_to_update(context) else beats_obstacle(context))

    def job(self, context: Any) -> Job[str]:
        return self.updating(context, characters_to_update(context))


@with_properties(
    kind=props.EnumProperty(name="Kind", items=enum_items(KINDS), default="STAY"),
    action=_text("Action", "The take to do, or your own action to keep or hit"),
    label=_text("Label", "What to stay or go in, or the one-shots to do one of"),
)
class MOTIONLOOM_OT_add_beat(JobOperator, bpy.types.Operator):
    """Add a beat to the end of the performance"""

    bl_idname = "motionloom.add_beat"
    bl_label = "Add Beat"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, character_obstacle(context))

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return _HELP[properties.kind]

    def job(self, context: Any) -> Job[str]:
        character, scene = character_of(context), context.scene
        performance = character.motionloom.performance
        action = named_action(character, self.action) if self.action else None
        if not performance.beats and not plays_performance(character):
            yield from remembering_start(context, character, scene.frame_start)
        add_beat(context, character, self.kind, action, self.label)
        scene.motionloom_last_rig = character.name
        return ""


@with_properties(index=INDEX)
class MOTIONLOOM_OT_remove_beat(RemoveOperator, bpy.types.Operator):
    """Take this beat out. Its curve, mark and action stay in the file"""

    bl_idname = "motionloom.remove_beat"
    bl_label = "Remove Beat"
    list_properties = ("beats", "active_beat")

    @staticmethod
    def owner(context: Any) -> Any:
        return None if character_obstacle(context) else performance_of(context)

    def before_remove(self, context: Any, row: Any) -> None:
        keep_in_file(row.action)


@with_properties(
    index=INDEX, by=props.IntProperty(name="By", description="-1 is up", options={"SKIP_SAVE"})
)
class MOTIONLOOM_OT_move_beat(BeatsOperator, bpy.types.Operator):
    """Move this beat up or down the list"""

    bl_idname = "motionloom.move_beat"
    bl_label = "Move Beat"

    def work(self, context: Any) -> str:
        performance = performance_of(context)
        row = chosen_row(self.index, performance.active_beat, performance.beats)
        performance.active_beat = max(0, min(row + self.by, len(performance.beats) - 1))
        performance.beats.move(row, performance.active_beat)
        return ""


@with_properties(index=INDEX)
class MOTIONLOOM_OT_reseed_beat(BeatsOperator, bpy.types.Operator):
    """Give this beat another seed, and update. The beats before it stay as they are"""

    bl_idname = "motionloom.reseed_beat"
    bl_label = "Another Seed"

    def job(self, context: Any) -> Job[str]:
        performance = performance_of(context)
        beat = performance.beats[chosen_row(self.index, performance.active_beat, performance.beats)]
        beat.seed += 1
        try:
            return (yield from self.updating(context, [performance.id_data]))
        except GeneratorExit:
            beat.seed -= 1
            raise


class MOTIONLOOM_OT_copy_performance(BeatsOperator, bpy.types.Operator):
    """Keep the keys as they are now in a plain action, which no update changes"""

    bl_idname = "motionloom.copy_performance"
    bl_label = "Keep a Copy"

    @classmethod
    def poll(cls, context: Any) -> bool:
        obstacle = character_obstacle(context)
        return allowed(cls, obstacle or "Update first" * (not performance_of(context).action))

    def work(self, context: Any) -> str:
        action = performance_of(context).action
        return f"Kept '{plain_copy(action, f'{action.name} (copy)').name}'"


class MOTIONLOOM_OT_set_start(BeatsOperator, bpy.types.Operator):
    """Start on the current frame, from what the character shows now"""

    bl_idname = "motionloom.set_start"
    bl_label = "Start Here"

    def job(self, context: Any) -> Job[str]:
        frame = context.scene.frame_current
        yield from remembering_start(context, character_of(context), frame)
        return f"The performance starts on frame {frame}"


class MOTIONLOOM_OT_show_own_action(BeatsOperator, bpy.types.Operator):
    """Play your own action, or a new one, to key it. Update goes back to the performance"""

    bl_idname = "motionloom.show_own_action"
    bl_label = "Edit Own Action"

    def work(self, context: Any) -> str:
        character = character_of(context)
        performance = character.motionloom.performance
        beat = active_row(performance.beats, performance.active_beat)
        action = (beat.kind in ("KEEP", "HIT") and beat.action) or performance.source
        assign_action(character, action)
        if action is None:  # The pose that it shows is the one to work on.
            return "Pose the character and key it, then add a Keep or a Hit"
        restore_pose(character, json.loads(performance.pose or "{}"))
        return f"Playing '{action.name}'. Update goes back to the performance"


@with_properties(
    part=PART, remove=props.IntProperty(name="Remove Row", default=-1, options={"SKIP_SAVE"})
)
class MOTIONLOOM_OT_mark_limb(BeatsOperator, bpy.types.Operator):
    """Add an empty at the 3D cursor for a foot to stand on or a hand to touch, or take one off"""

    bl_idname = "motionloom.mark_limb"
    bl_label = "Mark for a Foot or Hand"

    def work(self, context: Any) -> str:
        performance = performance_of(context)
        beat = active_row(performance.beats, performance.active_beat)
        if beat.kind != "GO":
            raise MotionLoomError("Only a Go has marks for feet and hands. Pick one in the list.")
        if self.remove >= 0:
            beat.marks.remove(chosen_row(self.remove, 0, beat.marks))
            return ""
        row = beat.marks.add()
        row.part = self.part
        row.object = new_mark(context, "Mark", context.scene.cursor.location, size=_LIMB_MARK_SIZE)
        return ""


@with_properties(filter_glob=_TOML)
class MOTIONLOOM_OT_save_performance(ExportHelper, BeatsOperator, bpy.types.Operator):
    """Write the beats, styles and fixes to a TOML file, for another scene or the command line"""

    bl_idname = "motionloom.save_performance"
    bl_label = "Save Performance"
    bl_options: set[str] = set()
    filename_ext = ".toml"

    def job(self, context: Any) -> Job[str]:
        path = Path(bpy.path.abspath(self.filepath))
        yield from saving(context, character_of(context), path)
        if bpy.data.is_dirty or not bpy.data.filepath:
            remedy = "" if bpy.data.filepath else ", and then the performance again"
            return f"Saved {path.name}. For the command line, save the .blend file{remedy}"
        return f"Saved {path.name}"


@with_properties(filter_glob=_TOML)
class MOTIONLOOM_OT_load_performance(ImportHelper, JobOperator, bpy.types.Operator):
    """Replace the beats, styles and fixes by those of a TOML file"""

    bl_idname = "motionloom.load_performance"
    bl_label = "Load Performance"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, character_obstacle(context) or mode_obstacle(context))

    def job(self, context: Any) -> Job[str]:
        character = character_of(context)
        yield from loading(context, character, Path(bpy.path.abspath(self.filepath)))
        beats = counted(len(character.motionloom.performance.beats), "beat")
        return f"Loaded {beats}. Press Update"


CLASSES = (
    MOTIONLOOM_OT_save_performance,
    MOTIONLOOM_OT_load_performance,
    MOTIONLOOM_OT_update_performance,
    MOTIONLOOM_OT_add_beat,
    MOTIONLOOM_OT_remove_beat,
    MOTIONLOOM_OT_move_beat,
    MOTIONLOOM_OT_reseed_beat,
    MOTIONLOOM_OT_copy_performance,
    MOTIONLOOM_OT_set_start,
    MOTIONLOOM_OT_show_own_action,
    MOTIONLOOM_OT_mark_limb,
)
