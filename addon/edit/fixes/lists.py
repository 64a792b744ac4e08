"""The list of fixes on an action: finding it, making it, and putting it away.

A list lays its rows over its `source`, and its `live` action shows the result. Styles lie under
fixes: the source is then their live action, and `origin` the action under that. A performance's
one action is itself the live one, and its source is a copy that Update writes to.
"""

import json
from typing import Any
from uuid import uuid4

import bpy

from ....core.errors import MotionLoomError
from ...bridge.action_edits import discard_action, rename_bones, renamed_since
from ...bridge.actions import (
    active_action,
    assign_action,
    check_assignable,
    keep_in_file,
    shown_action,
)
from ...bridge.fixes.channels import set_values, unlisted
from ...bridge.fixes.timing import strip_playing, timing_of
from ...bridge.nla import set_strip_action
from ...bridge.scene.stack import heard_action
from ...bridge.shot.record import clear_record
from ...common.list_operators import active_row
from ...common.operators import active_armature
from ...common.properties import batch_edit

LIVE_OF = "motionloom_fixes"  # On a live action: the name of its list.


def fixed_character(context: Any) -> Any:
    """The active armature, or its target rig once that plays the results."""
    obj = active_armature(context)
    target = obj and obj.motionloom.target
    return target if target and shown_action(target) else obj


def list_on(obj: Any, action: Any) -> Any:
    """The list that `action` belongs to in any way, if there is one."""
    if action and action == obj.motionloom.performance.action:
        return performed_list(obj)
    lists = obj.motionloom.fix_lists if action else ()
    return next((f for f in lists if action in (f.live, f.source, f.origin)), None)


def performed_list(obj: Any) -> Any:
    """The fixes of its performance, if it has any."""
    return next((fixes for fixes in obj.motionloom.fix_lists if fixes.performed), None)


def list_over(obj: Any, styled: Any) -> Any:
    """The list that lies over the styles on the action `styled`."""
    lists = obj.motionloom.fix_lists if obj and styled else ()
    return next((fixes for fixes in lists if fixes.origin == styled), None)


def fix_list_of(obj: Any) -> Any:
    """The list on the action that `obj` plays, if there is one."""
    return obj and list_on(obj, shown_action(obj))


def fix_rows(context: Any) -> Any:
    """The active character's fixes."""
    fixes = fix_list_of(fixed_character(context))
    return fixes.rows if fixes else ()


def active_fix(fixes: Any) -> Any:
    return active_row(fixes.rows, fixes.active) if fixes else None


def list_of_row(row: Any) -> Any:
    return row.id_data.path_resolve(row.path_from_id().rpartition(".")[0])


def unfixed_and_fixed(obj: Any) -> tuple[Any, Any]:
    """The action under the fixes that `obj` plays, and the one with them; or two Nones."""
    fixes = fix_list_of(obj)
    return (fixes.source, fixes.live) if fixes and fixes.live else (None, None)


def unfixed(obj: Any) -> Any:
    """The action that `obj` plays, or its source if that shows fixes and is no performance."""
    action = shown_action(obj)
    fixes = list_on(obj, action)
    return fixes.source if fixes and fixes.live == action and not fixes.performed else action


def last_frame(row: Any) -> int:
    """Of its full strength."""
    if row.poses > 1:
        return int(row.frame + row.poses - 1)
    return int(max(row.frame, row.until or row.frame))


def posed_frames(obj: Any) -> list[float]:
    """The frames of the playing action on which a fix gives the pose."""
    if not (fixes := fix_list_of(obj)) or fixes.live != shown_action(obj):
        return []
    strip = None if fixes.performed else strip_playing(obj, (fixes.live,))
    timing = timing_of(fixes.live, strip)
    rows = [row for row in fixes.rows if row.kind == "POSE" and not row.mute]
    return [float(timing.action_frame(end)) for row in rows for end in (row.frame, last_frame(row))]


def list_for(scene: Any, obj: Any, action: Any) -> Any:
    """The list on `action`, or a new one."""
    check_assignable(obj)
    separate_copy(obj)
    if fixes := list_on(obj, action):
        return fixes
    fixes = new_list(obj)
    if action == obj.motionloom.performance.action:
        fixes.performed, fixes.live, fixes.source = True, action, _unfixed_copy(action)
    else:
        styled = [s.source for s in scene.motionloom.stacks if s.live == action and s.rig == obj]
        fixes.source, fixes.origin = action, next(iter(styled), action)
    return fixes


def new_list(obj: Any) -> Any:
    fixes = obj.motionloom.fix_lists.add()
    fixes.name, fixes.bones = uuid4().hex, json.dumps(obj.pose.bones.keys())
    return fixes


def _unfixed_copy(action: Any) -> Any:
    copy = action.copy()
    copy.name, copy.use_fake_user = f".{action.name} (unfixed)", False  # The dot hides it in menus.
    clear_record(copy)
    return copy


def showing_unfixed(obj: Any) -> Any:
    """Play its performance without the fixes, and return that action; None if there is none.

    An update goes by the rig's present scales and switches, which a fix may have changed.
    """
    if not (fixes := performed_list(obj)):
        return None
    if fixes.source is None and (action := obj.motionloom.performance.action):
        fixes.source = _unfixed_copy(action)
    if fixes.source:
        follow_renamed_bones(fixes)
        assign_action(obj, fixes.source)
        restore_unfixed_pose(fixes)
        bpy.context.view_layer.update()
    return fixes.source


def shown_over(fixes: Any, unfixed: Any) -> Any:
    """The action that shows a performance's fixes over its new motion."""
    obj = fixes.id_data
    fixes.live = obj.motionloom.performance.action
    if fixes.live is None:
        fixes.live = unfixed.copy()
        unfixed.name, unfixed.use_fake_user = f".{obj.name} performance (unfixed)", False
        fixes.live.name, fixes.live.use_fake_user = f"{obj.name} performance", True
    fixes.source = unfixed
    return fixes.live


def copy_list(fixes: Any, action: Any) -> Any:
    """The same fixes on another action."""
    lists = fixes.id_data.motionloom.fix_lists
    number = list(lists).index(fixes)
    copy = lists.add()
    fixes = lists[number]  # Adding one may have moved the others.
    copy.name, copy.source, copy.origin = uuid4().hex, action, action
    copy.bones, copy.active = fixes.bones, fixes.active
    with batch_edit():
        for row in fixes.rows:
            twin = copy.rows.add()
            for field in row.bl_rna.properties:
                if not field.is_readonly:
                    setattr(twin, field.identifier, getattr(row, field.identifier))
    return copy


def play(fixes: Any, action: Any) -> None:
    """In place of any action of the list: in its strip, or as the active one."""
    obj = fixes.id_data
    if (strip := strip_playing(obj, (fixes.live, fixes.source, fixes.origin))) is None:
        if heard_action(obj) != action:
            assign_action(obj, action)
    elif strip.action != action:
        set_strip_action(obj, strip, action)


def restore_unfixed_pose(fixes: Any) -> None:
    """A fix may key channels that the source does not, and they have to be put back."""
    set_values(fixes.id_data, unlisted(json.loads(fixes.unkeyed or "[]")))


def drop_live(fixes: Any) -> None:
    """Its source plays in its place."""
    obj, live = fixes.id_data, fixes.live
    if live is None:
        return
    follow_renamed_bones(fixes)
    if fixes.source and (active_action(obj) == live or strip_playing(obj, (live,))):
        play(fixes, fixes.source)
        restore_unfixed_pose(fixes)
    fixes.live, fixes.made_from, fixes.unkeyed = None, "", ""
    discard_action(live)


def remove_list(fixes: Any) -> None:
    source, lists = fixes.source, fixes.id_data.motionloom.fix_lists
    performed, origin = fixes.performed, fixes.origin
    lists.remove(list(lists).index(fixes))
    if performed and source:
        discard_action(source)
    elif origin and not origin.users:
        keep_in_file(origin)


def separate_copy(obj: Any) -> None:
    """A duplicate has the original's fixes. It gets actions of its own to show them in."""
    if not obj.motionloom.fix_lists:
        return
    scenes = obj.users_scene
    elders = [o for s in scenes for o in s.objects if o.pose and o.session_uid < obj.session_uid]
    taken = {
        action for o in elders for f in o.motionloom.fix_lists for action in (f.live, f.source)
    }
    for fixes in obj.motionloom.fix_lists:
        shown, performance = shown_action(obj), obj.motionloom.performance
        if fixes.performed:
            if fixes.source and (fixes.source in taken or fixes.source.library):
                fixes.source = fixes.source.copy()
            if performance.action and performance.action not in taken:
                if fixes.live != performance.action:
                    fixes.live = performance.action
                continue
        if fixes.live and (fixes.live in taken or fixes.live.library):
            # Blender may have copied the action along with the object.
            is_copy = shown and shown not in taken and shown.get(LIVE_OF) == fixes.name
            live = shown if is_copy and not shown.library else fixes.live.copy()
            if shown == fixes.live:
                play(fixes, live)
            fixes.live = live
            if fixes.performed:
                performance.action, live.name = live, f"{obj.name} performance"


def follow_renamed_bones(fixes: Any) -> None:
    """Blender renames a bone only in the actions that play, and the source does not."""
    obj = fixes.id_data
    before, names = json.loads(fixes.bones or "[]"), obj.pose.bones.keys()
    if before == names:
        return
    if fixes.source and (renamed := renamed_since(before, obj)):
        rename_bones(fixes.source, obj, renamed)
        earlier = json.loads(fixes.renamed or "{}")
        later = {old: renamed.get(new, new) for old, new in earlier.items()}
        fixes.renamed = json.dumps(renamed | later)
    fixes.bones = json.dumps(names)


def check_source(fixes: Any) -> None:
    if fixes.source is None and fixes.performed:
        raise MotionLoomError("The motion under these fixes was deleted. Press Update.")
    if fixes.source is None:
        raise MotionLoomError(
            "The action under these fixes was deleted. Apply them to keep what plays."
        )
