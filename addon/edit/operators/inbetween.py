"""Filling in between the poses of the playing action, and going back to them."""

from typing import Any

import bpy

from ....core.body.body_map import body_map
from ....core.body.finish.faults import centimetres, frame_span
from ....core.body.root_trajectory import move_root
from ....core.errors import MotionLoomError, counted, warn
from ....core.jobs import Job, part
from ....core.motion.clip import Clip
from ....core.playback.inbetween.fill import inbetweening
from ....core.playback.inbetween.settings import InbetweenSettings
from ...bridge.actions import check_assignable, scene_fps, scene_frame, shown_action
from ...bridge.key_poses import link
from ...bridge.key_poses.refill import (
    KeyPoses,
    checking,
    filled_copy,
    is_plain,
    reading_poses,
    travel_of,
)
from ...bridge.key_poses.timing import (
    Timing,
    between_keys,
    is_dense,
    with_unedited_spans,
    within_range,
)
from ...bridge.read import playing_curves
from ...bridge.reduce.reducing import ReduceOutput, reducing_action
from ...bridge.rig import Rig
from ...common.operators import JobOperator, action_obstacle, active_armature, allowed
from ...common.properties import with_properties
from ...common.redo import GroupedFields
from ...common.takes import takes_for
from ..examples import examples_for
from ..properties import GapSettings

KEPT_TO = 0.001  # Metres. A pose that the rig misses by more is reported,
FOLLOWED_TO = 0.06  # and so is a frame between that it misses by this many leg lengths.


def fills_range(rig: Rig, action: Any, fill: str, fps: float) -> bool:
    return fill == "RANGE" or (fill == "AUTO" and is_dense(rig, action, fps))


def _plays_dense_motion(context: Any) -> bool:
    if action_obstacle(context):
        return False
    shown = shown_action(obj := active_armature(context))
    try:
        source = link.source_of(shown) or shown
        return is_dense(Rig(obj, mapped=False), source, scene_fps(context.scene))
    except MotionLoomError:
        return False


@with_properties(ReduceOutput, InbetweenSettings, GapSettings)
class MOTIONLOOM_OT_inbetween(GroupedFields, JobOperator, bpy.types.Operator):
    """Keep the poses of the playing action, and make the motion between them from the takes"""

    bl_idname = "motionloom.inbetween"
    bl_label = "In-between"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, action_obstacle(context))

    def unused_fields(self, context: Any) -> set[str]:
        has_range = self.fill == "RANGE" or (self.fill == "AUTO" and _plays_dense_motion(context))
        return set() if has_range else {"first", "last"}

    def job(self, context: Any) -> Job[str]:
        rig = Rig(obj := active_armature(context))
        check_assignable(obj)
        settings = self.settings(InbetweenSettings, obj.motionloom.inbetween)
        gaps = self.settings(GapSettings, obj.motionloom.inbetween)
        shown, fps = shown_action(obj), scene_fps(context.scene)
        source = link.source_of(shown) or shown
        for result in [shown] if shown != source else link.results_of(source)[-1:]:
            link.restore_unkeyed_pose(result, obj, only_leftovers=shown == source)
        read, timing = _what_to_fill(rig, shown, source, gaps, fps)
        poses = yield from part(reading_poses(context, rig, read, timing), 0.0, 0.1)

        # The frames that are made anew are never learned from.
        takes, left_out, made = takes_for(context, obj), {}, timing.frames[~timing.kept]
        if len(made) and is_dense(rig, source, fps):
            left_out = {action.name: (made[0], made[-1]) for action in (source, shown)}
        else:
            takes = [take for take in takes if take.action not in (source, shown)]
        learning = examples_for(context, rig, takes, settings.mirror, left_out)
        examples = yield from part(learning, 0.1, 0.8)

        kept, roots = poses.timing.kept, rig.skeleton.roots
        floor = poses.worlds[0, 2, 3]  # The character stands where its object does at first.
        filling = inbetweening(
            move_root(poses.clip, lift=-floor, joints=roots),
            kept,
            examples,
            settings,
            keep_undriven=True,
            first_frame=round(scene_frame(obj, shown, timing.frames[0])),
            travel=travel_of(rig, poses),
        )
        filled = move_root((yield from part(filling, 0.8, 0.95)), lift=floor, joints=roots)
        action, reduction = filled_copy(rig, poses, filled), self.reduction(context, obj)
        try:
            yield from part(_warning_of_misses(context, rig, shown, poses, filled, action), 0.95, 1)
            if reduction:
                yield from part(
                    reducing_action(context, obj, action, reduction, timing.poses), 1, 1
                )
        except BaseException:
            bpy.data.actions.remove(action)
            raise
        if read != shown and link.is_edited(shown, obj):
            warn(
                f"Your changes to '{shown.name}' stay in that action, and were not used. "
                f"Press Edit Keys to change the poses of '{source.name}'."
            )
        link.replace_result(obj, shown, source, action, f"{source.name} (in-between)")
        learned = f"from {counted(len(takes), 'take')}" if examples else "without takes"
        new_frames = round((~kept).sum() * timing.step)
        return f"Made '{action.name}': {counted(new_frames, 'new frame')} {learned}"


def _what_to_fill(
    rig: Rig, shown: Any, source: Any, gaps: GapSettings, fps: float
) -> tuple[Any, Timing]:
    """For a range, the action that plays: so one range after another can be made anew."""
    in_range = fills_range(rig, source, gaps.fill, fps)
    if in_range and (gaps.first or gaps.last):
        return shown, _range_timing(rig, shown, gaps, fps)
    timing = between_keys(rig, playing_curves(rig, source), fps, gaps.fill == "SELECTED")
    # Dense motion without a range is filled where keys were deleted.
    if in_range and (gaps.fill == "RANGE" or timing.kept.all()):
        raise MotionLoomError(
            f"No frames of '{source.name}' are chosen. Set First Frame and Last Frame to "
            "the frames to make anew."
        )
    return source, with_unedited_spans(rig, source, timing) if gaps.fill == "AUTO" else timing


def _range_timing(rig: Rig, shown: Any, gaps: GapSettings, fps: float) -> Timing:
    if gaps.last < gaps.first:
        raise MotionLoomError(
            f"Last Frame ({gaps.last}) lies before First Frame ({gaps.first}). Swap them."
        )
    zero, one = (scene_frame(rig.obj, shown, frame) for frame in (0, 1))
    first, last = sorted((frame - zero) / (one - zero) for frame in (gaps.first, gaps.last))
    timing = within_range(rig, playing_curves(rig, shown), fps, first, last)
    ends = sorted(round(scene_frame(rig.obj, shown, frame)) for frame in timing.frames[[0, -1]])
    if timing.kept.all():
        raise MotionLoomError(
            f"'{shown.name}' plays in {frame_span(*ends)}, so there is nothing to make anew in "
            f"{frame_span(gaps.first, gaps.last)}. Choose frames between its ends."
        )
    if gaps.first <= ends[0] or gaps.last >= ends[1]:
        warn(f"The ends of '{shown.name}', frames {ends[0]} and {ends[1]}, are always kept.")
    return timing


def _warning_of_misses(
    context: Any, rig: Rig, shown: Any, poses: KeyPoses, filled: Clip, action: Any
) -> Job[None]:
    """Constraints and drivers have the last word, so the result is played and compared."""
    if is_plain(rig, poses.action):
        return
    misses = yield from checking(context, rig, poses, filled, action)
    excess = misses / (KEPT_TO + ~poses.timing.kept * FOLLOWED_TO * body_map(rig.skeleton).size)
    if excess.max() > 1:
        worst = excess.argmax()
        frame = round(scene_frame(rig.obj, shown, poses.timing.frames[worst]))
        warn(
            f"The constraints of {rig.obj.name} hold it {centimetres(misses[worst])} off the "
            f"motion in frame {frame}. Use IK targets that are bones of this armature, "
            "or mute those constraints."
        )


class MOTIONLOOM_OT_show_source(JobOperator, bpy.types.Operator):
    """Play the action that this one was filled from, to change its keys. Then fill it again"""

    bl_idname = "motionloom.show_source"
    bl_label = "Edit Keys"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        obstacle = action_obstacle(context)
        if not obstacle and not link.source_of(shown_action(active_armature(context))):
            obstacle = "Play an action that In-between has made"
        return allowed(cls, obstacle)

    def work(self, context: Any) -> str:
        check_assignable(obj := active_armature(context))
        result = shown_action(obj)
        link.play_instead(obj, result, link.source_of(result))
        link.restore_unkeyed_pose(result, obj, only_leftovers=False)
        return ""


CLASSES = (MOTIONLOOM_OT_inbetween, MOTIONLOOM_OT_show_source)
