"""Styles from examples: extracting a preset, and recognising and translating with the takes."""

import json
from dataclasses import replace
from typing import Any

import bpy
from bpy import props

from ....core.errors import MotionLoomError, suggest
from ....core.jobs import Job, part
from ....core.settings import settings_from
from ....core.style import (
    ExtractSettings,
    StyleModel,
    StyleTrainSettings,
    TranslateSettings,
    describe_styles,
    write_preset,
)
from ....core.style.learning.extract import extracting
from ....core.style.learning.model import NEUTRAL_NAMES, describe_recognition, recognising, summary
from ....core.style.learning.translate import translating
from ...bridge.actions import shown_action
from ...bridge.played import reading_played
from ...bridge.reduce.reducing import ReduceOutput
from ...bridge.results import OutputSettings, bake_result
from ...bridge.rig import Rig
from ...bridge.target_rig import retargeting_onto, target_of
from ...common.operators import JobOperator, action_obstacle, active_armature, allowed, rig_obstacle
from ...common.properties import with_properties
from ...common.redo import GroupedFields
from ...common.takes import Take, labelled_clips, labels_for, takes_for
from ..models import current_styles, store_styles
from .presets import OVERWRITE, new_preset_file


def _other_takes(context: Any, obj: Any) -> list[Take]:
    return [take for take in takes_for(context, obj) if take.action != shown_action(obj)]


def _neutral_takes(context: Any, obj: Any) -> list[Take]:
    """Those under the neutral label; without one, every other ticked take."""
    wanted, takes = obj.motionloom.learn.neutral.strip(), _other_takes(context, obj)
    if not wanted:
        return [take for take in takes if take.label.casefold() in NEUTRAL_NAMES] or takes
    if not (named := [take for take in takes if take.label == wanted]):
        remedy = suggest(wanted, dict.fromkeys(take.label for take in takes))
        raise MotionLoomError(f"No other ticked take has the label '{wanted}'. {remedy}")
    return named


@with_properties(
    ExtractSettings,
    name=props.StringProperty(
        name="Name", description="Of the new preset; empty is the action's", options={"SKIP_SAVE"}
    ),
    overwrite=OVERWRITE,
)
class MOTIONLOOM_OT_extract_style(JobOperator, bpy.types.Operator):
    """Save what sets the playing action apart from the neutral takes as a preset"""

    bl_idname = "motionloom.extract_style"
    bl_label = "Extract Preset"
    bl_options: set[str] = set()

    @classmethod
    def poll(cls, context: Any) -> bool:
        obstacle = action_obstacle(context)
        if not obstacle and not _other_takes(context, active_armature(context)):
            obstacle = "Add or tick a neutral take under Clips"
        return allowed(cls, obstacle)

    def invoke(self, context: Any, event: Any) -> set[str]:
        self.properties.name = self.properties.name or shown_action(active_armature(context)).name
        return set(context.window_manager.invoke_props_dialog(self))

    def job(self, context: Any) -> Job[str]:
        rig = Rig(active_armature(context))
        action = shown_action(rig.obj)
        path = new_preset_file(self.properties.name or action.name, self.overwrite)
        clip = (yield from part(reading_played(context, rig), 0, 0.1)).clip
        groups = yield from part(
            labelled_clips(context, rig, rig, _neutral_takes(context, rig.obj)), 0.1, 0.4
        )
        neutrals = [neutral for clips in groups.values() for neutral in clips]
        extraction = yield from part(
            extracting(clip, neutrals, settings_from(ExtractSettings, self)), 0.4, 1
        )
        write_preset(extraction.preset, path)
        return (
            f"'{path.stem}' is now under Add Style. It explains {extraction.explained:.0%} of the "
            f"difference from '{neutrals[extraction.neutral].name}'"
        )


class _ModelOperator(JobOperator):
    needs_action = True

    @classmethod
    def poll(cls, context: Any) -> bool:
        obstacle = (action_obstacle if cls.needs_action else rig_obstacle)(context)
        if not obstacle and len(labels_for(context, active_armature(context))) < 2:
            obstacle = "Under Clips, label the takes with two or more styles"
        return allowed(cls, obstacle)

    def model(self, context: Any, rig: Rig) -> Job[tuple[StyleModel, str]]:
        settings = self.settings(StyleTrainSettings, rig.obj.motionloom.learn)
        return current_styles(context, rig, settings)


@with_properties(StyleTrainSettings)
class MOTIONLOOM_OT_train_styles(_ModelOperator, bpy.types.Operator):
    """Learn the labels of the ticked takes as styles (networks of radial basis functions).
    Recognize and Translate do this by themselves when the takes have changed"""

    bl_idname = "motionloom.train_styles"
    bl_label = "Train"
    bl_options = {"UNDO"}
    needs_action = False

    def job(self, context: Any) -> Job[str]:
        rig = Rig(active_armature(context))
        model, fingerprint = yield from self.model(context, rig)
        store_styles(rig.obj, model, fingerprint)
        return summary(describe_styles(model))[-1]


@with_properties(StyleTrainSettings)
class MOTIONLOOM_OT_recognize_style(_ModelOperator, bpy.types.Operator):
    """Say which of the takes' styles the playing action is in, if any"""

    bl_idname = "motionloom.recognize_style"
    bl_label = "Recognize"
    bl_options = {"UNDO"}

    def job(self, context: Any) -> Job[str]:
        rig = Rig(active_armature(context))
        model, fingerprint = yield from part(self.model(context, rig), 0, 0.8)
        clip = (yield from part(reading_played(context, rig), 0.8, 0.9)).clip
        recognition = yield from part(recognising(model, clip), 0.9, 1)
        store_styles(rig.obj, model, fingerprint)
        rig.obj.motionloom.learn.recognized = json.dumps(
            {"action": clip.name, **recognition._asdict()}
        )
        return f"{clip.name}: {describe_recognition(recognition)}"


@with_properties(
    ReduceOutput,
    StyleTrainSettings,
    TranslateSettings,
    OutputSettings,
    to=props.StringProperty(
        name="To",
        description="The label to translate to",
        search=lambda _, context, text: sorted(labels_for(context, active_armature(context))),
        options={"SKIP_SAVE"},
    ),
)
class MOTIONLOOM_OT_translate_style(GroupedFields, _ModelOperator, bpy.types.Operator):
    """Make a new action of the playing one, in the style of another label's takes"""

    bl_idname = "motionloom.translate_style"
    bl_label = "Translate"

    def job(self, context: Any) -> Job[str]:
        rig = Rig(active_armature(context))
        state, target = rig.obj.motionloom, target_of(rig)
        settings = self.settings(TranslateSettings, state.learn)
        output = self.settings(OutputSettings, state.synthesize)
        self.to: str = (self.to or state.learn.to).strip()
        if not self.to:
            raise MotionLoomError("No style is chosen. Pick one under To.")
        model, fingerprint = yield from part(self.model(context, rig), 0, 0.6)
        clip = (yield from part(reading_played(context, rig), 0.6, 0.7)).clip
        clip = yield from part(translating(model, clip, self.to, settings), 0.7, 0.9)
        (retargeted,) = yield from part(retargeting_onto(context, [(rig, clip)], target), 0.9, 1)
        store_styles(rig.obj, model, fingerprint)
        action = bake_result(context, target, replace(retargeted, name=clip.name), output)
        self.made(context, target.obj, action)
        return f"Made '{action.name}', {clip.seconds:.1f} s"


CLASSES = (
    MOTIONLOOM_OT_extract_style,
    MOTIONLOOM_OT_train_styles,
    MOTIONLOOM_OT_recognize_style,
    MOTIONLOOM_OT_translate_style,
)
