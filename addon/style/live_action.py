"""The action that shows a stack of styles while it is edited. The source is never written to."""

import json
import re
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array
from ...core.errors import MotionLoomError, reporting_warnings
from ...core.jobs import Job, run
from ...core.motion.filters import interpolate
from ..bridge.action_edits import copy_selection, discard_action, overwrite_curves, write_curves
from ..bridge.actions import active_action, assign_action, check_assignable, shown_action
from ..bridge.fcurves import Channel, keys_of, linear_keys
from ..bridge.fixes.written import add_written, forget_written, note_written, tables_of, written_in
from ..bridge.keyed_weights import weight_curve
from ..bridge.layers.adding import Layer, add_layer
from ..bridge.markers import retime_markers, set_fault_markers
from ..bridge.read import curves_suffice
from ..bridge.rig import Rig
from ..bridge.scene.stack import heard_action
from ..common.action_digests import forget_digest, is_untouched, watch
from ..common.layers import follow_layers
from ..common.properties import batch_edit, in_batch_edit
from ..edit.fixes import live_action as fixed_action
from ..edit.fixes.keyed import keep_keys, recall_written
from ..edit.fixes.lists import copy_list, drop_live, list_over, unfixed
from .source_action import source_of
from .stacks import follow_renamed_bones, remove_stack, restore_unstyled_pose
from .styled_curves import StyledCurves, styled_curves

live_curves: dict[int, StyledCurves] = {}
"""What the last live action holds, by its `session_uid`; for painting and the overlay."""


def on_stack_changed(owner: Any, context: Any) -> None:
    """The update of every field of a stack. What goes wrong is shown in the panel."""
    if not in_batch_edit():
        number = re.findall(r"\[(\d+)\]", owner.path_from_id())[0]
        stack = owner.id_data.motionloom.stacks[int(number)]
        weights = [row.weight for row in stack.styles]
        refresh_quietly(context, stack)
        # Evaluating the scene takes a keyed weight back to its curve, before it can be keyed anew.
        with batch_edit():
            for row, weight in zip(stack.styles, weights, strict=True):
                if row.weight != weight:
                    row.weight = weight


def refresh_quietly(context: Any, stack: Any) -> None:
    if stack.performed:
        return
    notes: list[str] = []
    try:
        with reporting_warnings(notes.append):
            run(refreshing(context, stack, skip_keys=True))
    except MotionLoomError as error:
        notes.append(str(error))
    stack.notes, stack.keyed = "\n".join(notes), weight_keys_fingerprint(stack)


def showing(context: Any, stack: Any) -> Job[None]:
    """After a change. The styles of a performance wait for its next update."""
    if not stack.performed:
        yield from refreshing(context, stack)


def weight_keys_fingerprint(stack: Any) -> str:
    curves = [curve for row in stack.styles if (curve := weight_curve(row))]
    parts = ("co", "handle_left", "handle_right")
    return repr(
        [
            (
                curve.data_path,
                [key.interpolation for key in curve.keyframe_points],
                [keys_of(curve, part).tolist() for part in parts],
            )
            for curve in curves
        ]
    )


def refreshing(
    context: Any, stack: Any, finish: bool = False, skip_keys: bool = False
) -> Job[StyledCurves]:
    """Make the rig play the stack as it is now: the source itself, if nothing changes that."""
    obj = stack.rig
    if stack.performed:
        raise MotionLoomError(
            f"These styles are part of the performance of {obj.name}. Press Update to see them; "
            "to paint or bake one, Keep a Copy and play that."
        )
    if obj is None or stack.source is None:
        raise MotionLoomError(
            "The action under these styles was deleted. Remove them to keep what plays."
        )
    if obj.mode == "EDIT":
        raise MotionLoomError(f"{obj.name} is in Edit Mode. Leave it to see the styles.")
    check_assignable(obj)
    follow_renamed_bones(stack)
    is_alone = skip_keys and stack.live and active_action(obj) == stack.live
    if not (is_alone and not list_over(obj, stack.source) and is_untouched(context, stack.live)):
        _keep_keys(context, stack)
    rig = Rig(obj)
    source = yield from source_of(context, stack, rig, skip_keys and unfixed(obj) == stack.live)
    styled = yield from styled_curves(stack, rig, source, finish)
    if styled.curves:
        _write(stack, styled)
        live_curves.clear()
        live_curves[stack.live.session_uid] = styled
        if skip_keys:
            watch(context, stack.live)
    else:
        _drop_live(stack)
    stack.keyed = weight_keys_fingerprint(stack)
    if (fixes := list_over(obj, stack.source)) and not finish:
        # Reading a rig with constraints takes seconds, so its fixes wait until a slider rests.
        is_slow = not (bpy.app.background or curves_suffice(rig, []))
        if not (skip_keys and is_slow and shown_action(obj) == fixes.live):
            yield from fixed_action.refreshing(context, fixes)
    return styled


def _keep_keys(context: Any, stack: Any, made: StyledCurves | None = None) -> None:
    """Those that the animator has set on what is about to be rewritten become fixes."""
    obj, live = stack.rig, stack.live
    if fixes := list_over(obj, stack.source):
        keep_keys(context, obj, fixes.live)
    if live and not written_in(live):
        channels = [(path, index) for path, index in json.loads(stack.made_from or '["", []]')[1]]
        frames, values = (made.frames, made.curves) if made else (np.zeros(0), {})
        recall_written(obj, live, channels, frames, values, tables_of(stack.source, obj))
    keep_keys(context, obj, live)


def show_source(stack: Any) -> None:
    """Without the styles. Any fixes go on playing, over the source."""
    obj = stack.rig
    if obj is not None and stack.source is not None:
        _keep_keys(bpy.context, stack)
    fixes = list_over(obj, stack.source)
    plays_fixes = fixes and shown_action(obj) in (fixes.live, fixes.source)
    _drop_live(stack)
    if plays_fixes:
        run(fixed_action.refreshing(bpy.context, fixes))


def _drop_live(stack: Any) -> None:
    if stack.live is not None and stack.source is not None:
        follow_renamed_bones(stack)
        if unfixed(stack.rig) == stack.live:
            restore_unstyled_pose(stack)
        if shown_action(stack.rig) == stack.live:
            assign_action(stack.rig, stack.source)
        if fixes := list_over(stack.rig, stack.source):
            fixes.source = stack.source
        old, stack.live = stack.live, None
        discard_action(old)
    stack.made_from = ""


def _write(stack: Any, styled: StyledCurves) -> None:
    obj, old = stack.rig, stack.live
    fingerprint, channels = json.loads(stack.made_from or '["", []]')
    written = {(path, index) for path, index in channels}
    if old is None or fingerprint != styled.source.fingerprint or written - styled.curves.keys():
        written, stack.live = set(), stack.source.copy()
        stack.live.use_fake_user = False
        restore_unstyled_pose(stack)
        note_written(stack.live, obj)
    if fixes := list_over(obj, stack.source):
        if old and active_action(obj) == old:
            assign_action(obj, stack.live)
        fixes.source = stack.live
    elif heard_action(obj) != stack.live:
        assign_action(obj, stack.live)
    if stack.live != old:
        if old:
            copy_selection(old, stack.live, obj)
            discard_action(old)
        stack.live.name = f"{stack.source.name} (live style)"
    overwrite_curves(stack.live, obj, styled.frames, styled.curves, written)
    add_written(stack.live, {c: linear_keys(styled.frames, v) for c, v in styled.curves.items()})
    forget_digest(stack.live)
    stack.made_from = json.dumps([styled.source.fingerprint, list(styled.curves)])


def _refreshing_for_output(context: Any, stack: Any, finish: bool) -> Job[StyledCurves]:
    if stack.live and stack.rig and stack.source and not written_in(stack.live):
        rig = Rig(stack.rig)
        unstyled = yield from source_of(context, stack, rig, skip_keys=False)
        _keep_keys(context, stack, (yield from styled_curves(stack, rig, unstyled)))
    return (yield from refreshing(context, stack, finish))


def layering(context: Any, stack: Any, finish: bool) -> Job[Layer]:
    """The stack as a layer over its source. The stack stays, and its fixes play over the layer."""
    styled = yield from _refreshing_for_output(context, stack, finish)
    obj, result = stack.rig, (stack.live or stack.source).copy()
    _drop_live(stack)
    if fixes := list_over(obj, stack.source):
        drop_live(fixes)
    name = ", ".join(row.name for row in stack.styles if not row.mute)
    timing = styled.source.frames, styled.frames
    try:
        layer = add_layer(context, Rig(obj), stack.source, result, name, timing)
    finally:
        bpy.data.actions.remove(result)
    if fixes:
        follow_layers(context.scene, obj)
        run(fixed_action.refreshing(context, copy_list(fixes, shown_action(obj))))
    return layer


def baking(context: Any, stack: Any, finish: bool) -> Job[Any]:
    """A plain action of what the stack shows, with evenly spaced keys.

    The stack stays. Its fixes play over the new action too.
    """
    styled = yield from _refreshing_for_output(context, stack, finish)
    action, source = (stack.live or stack.source).copy(), styled.source
    forget_written(action)
    played = source.styler.whole_frames((styled.frames - styled.frames[0]) / source.step)
    even_frames = styled.frames[0] + source.step * np.arange(len(played))
    if not np.allclose(styled.frames, source.frames, rtol=0, atol=1e-6):
        write_curves(action, stack.rig, even_frames, _resampled(styled, played))
        retime_markers(action, source.frames, styled.frames)
    set_fault_markers(action, [])  # They were the source's.
    names = ", ".join(row.name for row in stack.styles if not row.mute)
    action.name, action.use_fake_user = f"{stack.source.name} ({names})", True
    _drop_live(stack)
    fixes = list_over(stack.rig, stack.source)
    if fixes:
        drop_live(fixes)
    assign_action(stack.rig, action)
    if fixes:
        run(fixed_action.refreshing(context, copy_list(fixes, action)))
    return action


def _resampled(styled: StyledCurves, played: Array) -> dict[Channel, Array]:
    lead = styled.source.styler.lead  # A calibration pose is not blended into the motion.
    indices, seam = played[lead:] - lead, styled.source.styler.seam
    curves = {}
    for channel, values in styled.curves.items():
        values = np.broadcast_to(values, len(styled.frames))
        if seam and not seam.repeats_first:  # The frame after its last may be reached for.
            step = (values[lead + 1] - values[lead] + values[-1] - values[-2]) / 2
            values = np.r_[values, values[-1] + step]
        curves[channel] = np.r_[values[:lead], interpolate(values[lead:], indices)]
    return curves


def discard(stack: Any) -> None:
    show_source(stack)
    remove_stack(stack)
