"""The action that shows a stack of styles while it is edited. The source is never written to."""

import json
import re
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.errors import MotionLoomError, reporting_warnings
from ...core.jobs import Job, run
from ...core.motion.filters import interpolate
from ..bridge.action_edits import copy_selection, discard_action, overwrite_curves, write_curves
from ..bridge.actions import assign_action, check_assignable, shown_action
from ..bridge.fcurves import Channel, keys_of
from ..bridge.keyed_weights import weight_curve
from ..bridge.markers import retime_markers, set_fault_markers
from ..bridge.rig import Rig
from .source_action import source_of
from .stacks import follow_renamed_bones, in_batch_edit, remove_stack, restore_unstyled_pose
from .styled_curves import StyledCurves, styled_curves

live_curves: dict[int, StyledCurves] = {}
"""What the last live action holds, by its `session_uid`; for painting and the overlay."""


def on_stack_changed(owner: Any, context: Any) -> None:
    """The update of every field of a stack. What goes wrong is shown in the panel."""
    if not in_batch_edit():
        number = re.findall(r"\[(\d+)\]", owner.path_from_id())[0]
        refresh_quietly(context, owner.id_data.motionloom.stacks[int(number)])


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
    rig = Rig(obj)
    source = yield from source_of(
        context, stack, rig, skip_keys and shown_action(obj) == stack.live
    )
    styled = yield from styled_curves(stack, rig, source, finish)
    if styled.curves:
        _write(stack, styled)
        live_curves.clear()
        live_curves[stack.live.session_uid] = styled
    else:
        show_source(stack)
    stack.keyed = weight_keys_fingerprint(stack)
    return styled


def show_source(stack: Any) -> None:
    if stack.live is not None and stack.source is not None:
        follow_renamed_bones(stack)
        if shown_action(stack.rig) == stack.live:
            restore_unstyled_pose(stack)
            assign_action(stack.rig, stack.source)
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
    if obj.animation_data.action != stack.live:
        assign_action(obj, stack.live)
    if stack.live != old:
        if old:
            copy_selection(old, stack.live, obj)
            discard_action(old)
        stack.live.name = f"{stack.source.name} (live style)"
    overwrite_curves(stack.live, obj, styled.frames, styled.curves, written)
    stack.made_from = json.dumps([styled.source.fingerprint, list(styled.curves)])


def baking(context: Any, stack: Any, finish: bool) -> Job[Any]:
    """A plain action of what the stack shows, with evenly spaced keys. The stack stays."""
    styled = yield from refreshing(context, stack, finish)
    action, source = (stack.live or stack.source).copy(), styled.source
    played = source.styler.whole_frames((styled.frames - styled.frames[0]) / source.step)
    even_frames = styled.frames[0] + source.step * np.arange(len(played))
    if not np.allclose(styled.frames, source.frames, rtol=0, atol=1e-6):
        write_curves(action, stack.rig, even_frames, _resampled(styled, played))
        retime_markers(action, source.frames, styled.frames)
    set_fault_markers(action, [])  # They were the source's.
    names = ", ".join(row.name for row in stack.styles if not row.mute)
    action.name, action.use_fake_user = f"{stack.source.name} ({names})", True
    show_source(stack)
    assign_action(stack.rig, action)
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
