"""What the Fixes panel's buttons do."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
from bpy import props

from ....core.errors import MotionLoomError
from ....core.jobs import Job, run
from ....core.performance.fixes.ends import limb_named
from ...bridge import rigify
from ...bridge.actions import active_action, check_assignable, scene_fps, set_frame, shown_action
from ...bridge.fcurves import SAME_FRAME
from ...bridge.fixes.channels import set_values
from ...bridge.fixes.timing import strip_playing, timing_of
from ...bridge.posing.controls import led_joint
from ...bridge.reduce.reducing import ReduceOutput
from ...bridge.rig import Rig
from ...bridge.scene.clock import current_frame
from ...bridge.scene.overrides import check_removable
from ...bridge.scene.stack import is_on_top
from ...common.action_digests import forget_digests
from ...common.list_operators import INDEX, chosen_row
from ...common.operators import JobOperator, allowed, named_object, rig_obstacle
from ...common.properties import batch_edit, enum_items, with_properties
from ...common.redo import GroupedFields
from . import shown_pose
from .aims import part_of, target_of
from .keyed import keep_keys
from .lists import fix_list_of, fixed_character, list_for, list_on, posed_frames, separate_copy
from .live_action import applying, refreshing, tidying, warn_of_notes
from .posing import add_poses, new_row
from .properties import FRAME_LIMITS, HOLD_HELP, HOLDS, PARTS
from .workbench import preparing, rig_for, timing_for

_FIRST_SECONDS = 1.0  # How long a new pin or look-at lasts.


def fixing_obstacle(context: Any) -> str:
    if obstacle := rig_obstacle(context):
        return obstacle
    return "" if shown_action(fixed_character(context)) else "Give the armature an action first"


def frame_to_fix(context: Any, obj: Any) -> tuple[int, float]:
    """The present frame, and the frame of its action that `obj` shows on it."""
    check_assignable(obj)
    separate_copy(obj)
    action, frame = shown_action(obj), current_frame(context.scene)
    strip = strip_playing(obj, (action,))
    blend = strip.blend_type if strip else obj.animation_data.action_blend_type
    if blend != "REPLACE":
        raise MotionLoomError(
            f"'{action.name}' is a layer over other motion. Key it as it is, or mute it to fix "
            "the action below."
        )
    is_faint = strip and strip.use_animated_influence and strip.influence < 1
    if is_faint or (action == active_action(obj) and not (strip or is_on_top(obj))):
        raise MotionLoomError(
            f"'{action.name}' is mixed with the NLA strips under it, so this pose is not its own. "
            "Give it an Influence of 1 and let it Hold, or bake the mix into one action."
        )
    if abs(context.scene.frame_current_final - frame) > SAME_FRAME:
        raise MotionLoomError("A fix lies on a whole frame. Go to one, and pose it there.")
    timing, is_performed = timing_of(action, strip), action == obj.motionloom.performance.action
    if is_performed and abs(timing.action_frame(frame) - frame) + abs(timing.step - 1) > 1e-3:
        raise MotionLoomError(
            "A strip has moved the performance. Play its action itself to fix it."
        )
    first, last = timing.first, timing.last
    if not (strip or is_performed):
        first, last = min(first, context.scene.frame_start), max(last, context.scene.frame_end)
    if not first <= frame <= last:
        raise MotionLoomError(
            f"'{action.name}' plays on frames {first} to {last}, and this is frame {frame}. "
            "Go to one of those."
        )
    return frame, timing.action_frame(frame)


@contextmanager
def list_to_fill(context: Any, obj: Any) -> Iterator[Any]:
    """The present list, or a new one. Rows added in a block that fails are taken out again."""
    keep_keys(context, obj, shown_action(obj))
    fixes = list_for(context.scene, obj, shown_action(obj))
    count = len(fixes.rows)
    try:
        yield fixes
    except BaseException:
        while len(fixes.rows) > count:
            fixes.rows.remove(count)
        if not count:
            run(tidying(context, fixes, refresh=False))
        raise


class FixingOperator(JobOperator):
    @classmethod
    def poll(cls, context: Any) -> bool:
        return allowed(cls, fixing_obstacle(context))


class ListOperator(JobOperator):
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        obstacle = fixing_obstacle(context)
        return allowed(
            cls, obstacle or "Add a fix first" * (not fix_list_of(fixed_character(context)))
        )


def fixing_pose(context: Any, obj: Any) -> Job[int]:
    """Make a fix of the pose that `obj` has now. Returns the number of its row."""
    frame, time = frame_to_fix(context, obj)
    action, scene = shown_action(obj), context.scene
    fixes = list_on(obj, action)
    ours = [obj.motionloom.performance.action, fixes and fixes.live]
    is_live = action in (*ours, *(stack.live for stack in scene.motionloom.stacks))
    posed = shown_pose.take_posed(scene, obj, time, is_live)
    try:
        numbers = keep_keys(context, obj, action, quietly_on=frame) if is_live else []
        if not (posed or numbers):
            raise MotionLoomError(f"Nothing is posed on frame {frame}. Move or turn a bone first.")
        if numbers:
            yield from refreshing(context, fix_list_of(obj))
        if posed:
            with list_to_fill(context, obj) as fixes:
                yield from preparing(
                    context, fixes, rig_for(fixes), timing_for(scene, fixes, frame), False
                )
                numbers += add_poses(context, fixes, shown_action(obj), {frame: posed})
                run(refreshing(context, fixes))
    except BaseException:
        set_frame(scene, frame)
        set_values(obj, posed)  # Stopped or refused, the pose is still the animator's.
        raise
    set_frame(scene, frame)
    warn_of_notes(fix_list_of(obj), dict.fromkeys(numbers))
    return numbers[-1]


class MOTIONLOOM_OT_fix_pose(FixingOperator, bpy.types.Operator):
    """Keep the pose that you gave the character on this frame, and fade it in and out"""

    bl_idname = "motionloom.fix_pose"
    bl_label = "Fix Pose"
    bl_options = {"UNDO"}

    def job(self, context: Any) -> Job[str]:
        obj = fixed_character(context)
        number = yield from fixing_pose(context, obj)
        row = fix_list_of(obj).rows[number]
        return f"Fixed frame {row.frame}, with fades of {row.fade_in} and {row.fade_out} frames"


def _text(name: str, description: str) -> Any:
    return props.StringProperty(name=name, description=description, options={"SKIP_SAVE"})


def _frame(name: str, description: str) -> Any:
    return props.IntProperty(
        name=name, description=description, options={"SKIP_SAVE"}, **FRAME_LIMITS
    )


_AIM = {
    "frame": _frame("Frame", "The first frame; the present one if it is not given"),
    "until": _frame("Until", "The last frame; a second later if it is not given"),
    "object": _text("Object", "The other selected object, if it is not given"),
    "bone": _text("Bone", "A bone of that object, if it is an armature"),
}


class AimOperator(FixingOperator):
    """Mix-in that adds a row of `kind`."""

    kind: str
    frame: int
    until: int
    object: str
    bone: str

    def fill(self, obj: Any, row: Any) -> None:
        """Set what else the row needs."""

    def job(self, context: Any) -> Job[str]:
        obj, scene, is_set = (
            fixed_character(context),
            context.scene,
            self.properties.is_property_set,
        )
        if not is_set("frame"):
            self.frame = frame_to_fix(context, obj)[0]
        if not is_set("until"):
            self.until = self.frame + round(_FIRST_SECONDS * scene_fps(scene))
        if self.until < self.frame:
            raise MotionLoomError(
                f"Until is {self.until}, before frame {self.frame}. Set it later."
            )
        if not is_set("object"):
            self.object, self.bone = _selected_target(context, obj, self.bone)
        target = named_object(self.object) if self.object else None
        if target is None and self.kind == "LOOK":
            raise MotionLoomError(
                "There is nothing to look at. Select an object with the character."
            )
        with list_to_fill(context, obj) as fixes:
            row = new_row(fixes, self.kind, self.frame)
            with batch_edit():
                row.until, row.object, row.bone = self.until, target, self.bone
                self.fill(obj, row)
            target_of(scene, row)
            yield from refreshing(context, fixes)
        warn_of_notes(fixes, [fixes.active])
        return ""


def _selected_target(context: Any, obj: Any, bone: str) -> tuple[str, str]:
    """Its own skin is no target. Of an armature, the bone that was clicked last counts."""
    own = (
        obj,
        context.active_object if context.active_object and context.active_object.pose else obj,
    )
    others = [o for o in context.selected_objects if o not in own and o.find_armature() != obj]
    if not others:
        return "", bone
    other = context.active_object if context.active_object in others else others[0]
    active = other.data.bones.active if other.pose else None
    return other.name, bone or (active.name if active else "")


def selected_part(obj: Any) -> tuple[str, str] | None:
    """The part and the joint of the limb that the active bone belongs to, or controls."""
    if (bone := obj.data.bones.active) is None:
        return None
    rig = Rig(obj)
    skeleton, name = rig.skeleton, rigify.limb_end_of(bone.name) or bone.name
    if name in skeleton.names:
        joint = skeleton.names.index(name)
        name = skeleton.names[led_joint(rig, joint)]
    try:
        limb = limb_named(skeleton, name)
    except MotionLoomError:
        return None
    for part in PARTS.keys() - {"OTHER"}:
        try:
            if limb_named(skeleton, part.lower()) == limb:
                return part, ""
        except MotionLoomError:
            continue
    return "OTHER", name


@with_properties(
    part=props.EnumProperty(
        name="Part",
        description="What is held; the limb of the active bone if it is not given",
        items=enum_items(PARTS),
        default="RIGHT_HAND",
        options={"SKIP_SAVE"},
    ),
    joint=_text("Limb", "For Other Limb, any of its bones"),
    hold=props.EnumProperty(
        name="Hold",
        description=HOLD_HELP,
        items=enum_items(HOLDS),
        default="AUTO",
        options={"SKIP_SAVE"},
    ),
    **_AIM,
)
class MOTIONLOOM_OT_pin(GroupedFields, AimOperator, bpy.types.Operator):
    """Hold a hand or foot on the other selected object from this frame on, or else where it is"""

    bl_idname = "motionloom.pin"
    bl_label = "Pin"
    kind = "PIN"

    def invoke(self, context: Any, event: Any) -> set[str]:
        obj = fixed_character(context)
        is_known = self.properties.is_property_set("part")
        if is_known or (obj.mode == "POSE" and selected_part(obj)):
            return self.start(context)
        bpy.ops.wm.call_menu(name="MOTIONLOOM_MT_pin")
        return {"CANCELLED"}

    def fill(self, obj: Any, row: Any) -> None:
        if not self.properties.is_property_set("part"):
            if (found := selected_part(obj)) is None:
                raise MotionLoomError("No hand or foot is selected. Select one, or name the Part.")
            self.part, self.joint = found
        row.part, row.joint, row.hold = self.part, self.joint, self.hold
        limb_named(Rig(obj).skeleton, part_of(row))


@with_properties(**_AIM)
class MOTIONLOOM_OT_look_at(GroupedFields, AimOperator, bpy.types.Operator):
    """Turn the head to the other selected object from this frame on"""

    bl_idname = "motionloom.look_at"
    bl_label = "Look At"
    kind = "LOOK"


@with_properties(index=INDEX)
class MOTIONLOOM_OT_remove_fix(ListOperator, bpy.types.Operator):
    """Take this fix out"""

    bl_idname = "motionloom.remove_fix"
    bl_label = "Remove Fix"

    def work(self, context: Any) -> str:
        obj = fixed_character(context)
        separate_copy(obj)
        fixes = fix_list_of(obj)
        number = chosen_row(self.index, fixes.active, fixes.rows)
        check_removable(fixes.rows, number)
        if fixes.source:
            keep_keys(context, obj, fixes.live)
        fixes.rows.remove(number)
        fixes.active, fixes.notes = max(0, min(number, len(fixes.rows) - 1)), ""
        run(tidying(context, fixes))
        return ""


class MOTIONLOOM_OT_show_fixes(ListOperator, bpy.types.Operator):
    """Play the fixes, brought up to date with their source, their objects and your keys"""

    bl_idname = "motionloom.show_fixes"
    bl_label = "Refresh Fixes"

    def job(self, context: Any) -> Job[str]:
        fixes = fix_list_of(fixed_character(context))
        fixes.notes = ""
        forget_digests()
        yield from refreshing(context, fixes)
        warn_of_notes(fixes)
        return ""


@with_properties(ReduceOutput)
class MOTIONLOOM_OT_apply_fixes(ListOperator, bpy.types.Operator):
    """Make a plain action of the motion with its fixes. The source keeps its list"""

    bl_idname = "motionloom.apply_fixes"
    bl_label = "Apply"

    def job(self, context: Any) -> Job[str]:
        exact = posed_frames(obj := fixed_character(context))
        action = yield from applying(context, fix_list_of(obj))
        return f"Made '{self.made(context, obj, action, exact=exact).name}'"


CLASSES = (
    MOTIONLOOM_OT_fix_pose,
    MOTIONLOOM_OT_pin,
    MOTIONLOOM_OT_look_at,
    MOTIONLOOM_OT_remove_fix,
    MOTIONLOOM_OT_show_fixes,
    MOTIONLOOM_OT_apply_fixes,
)
