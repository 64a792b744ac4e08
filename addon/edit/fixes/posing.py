"""Making pose fixes of the values that the animator gave."""

import json
from typing import Any

import numpy as np

from ....core.arrays import Array, length
from ....core.body.body_map import body_map
from ....core.jobs import run
from ....core.motion import quaternions as quat
from ....core.motion.clip import Clip, concatenate
from ....core.motion.kinematics import world_positions
from ...bridge import rigify
from ...bridge.fcurves import Channel, split_path, values_at
from ...bridge.fixes.edits import SAME_VALUE, Edits
from ...bridge.fixes.motion import posed_clip, rows_of, sounding_curves
from ...bridge.fixes.transfer import Change, change_between, left_over
from ...bridge.rig import Rig
from ...common.properties import batch_edit
from .lists import last_frame
from .stored_pose import StoredPose, store_pose, stored_pose
from .workbench import Workbench, preparing, rig_for, timing_for

_FOOT_MOVED = 1e-4  # Metres.


def add_poses(context: Any, fixes: Any, shown: Any, edits: Edits) -> list[int]:
    """The `edits` were made on the action `shown`. Frames in a row become one fix.

    A fix that is on such a frame already is revised. Returns the rows' numbers.
    """
    frames, rig, numbers = np.array(sorted(edits)), rig_for(fixes), []
    timing = timing_for(context.scene, fixes, *edits)
    bench = run(preparing(context, fixes, rig, timing, trust=False))
    owners = np.array([_row_on(fixes, frame) for frame in frames])
    breaks = np.flatnonzero((np.diff(frames) > 1) | (np.diff(owners) != 0)) + 1
    for part, owner in zip(np.split(frames, breaks), owners[np.r_[0, breaks]], strict=True):
        pose, plants = _pose_of(context, bench, rig, fixes, shown, part, edits)
        with batch_edit():
            row = fixes.rows[owner] if owner >= 0 else new_row(fixes, "POSE", int(part[0]))
            if owner >= 0 and row.poses > 1:
                before = stored_pose(row, bench.motion.clip[:1], json.loads(fixes.renamed or "{}"))
                pose = _replaced(before, pose, int(part[0]) - row.frame)
            row.plant_feet = plants and (row.plant_feet or owner < 0)
            store_pose(row, pose)
            row.until = last_frame(row) if row.poses > 1 else row.until
        numbers.append(int(owner) if owner >= 0 else len(fixes.rows) - 1)
    fixes.active = numbers[-1]
    return numbers


def new_row(fixes: Any, kind: str, frame: int) -> Any:
    with batch_edit():
        row = fixes.rows.add()
        row.kind, row.frame = kind, frame
    fixes.active = len(fixes.rows) - 1
    return row


def _row_on(fixes: Any, frame: int) -> int:
    """The number of the pose fix that has this frame's pose, or -1."""
    return max(
        (
            number
            for number, row in enumerate(fixes.rows)
            if row.kind == "POSE" and not row.mute and 0 <= frame - row.frame < row.poses
        ),
        default=-1,
    )


def _pose_of(
    context: Any, bench: Workbench, rig: Rig, fixes: Any, shown: Any, frames: Array, edits: Edits
) -> tuple[StoredPose, bool]:
    """And whether feet are to be kept planted."""
    obj, motion = rig.obj, bench.motion
    curves, rows = sounding_curves(fixes.source, obj), rows_of(motion.timing, frames)

    def column(channel: Channel) -> Array:
        return motion.column(obj, curves, channel)[rows]

    times = motion.timing.action_frame(motion.timing.first + rows)
    given = dict.fromkeys(channel for frame in frames.tolist() for channel in edits[frame])
    before = {channel: column(channel) for channel in given} | {
        channel: np.broadcast_to(values_at(curve, times), len(frames)).astype(float)
        for channel, curve in sounding_curves(shown, obj).items()
    }
    values = before | {
        channel: np.array(
            [edits[f].get(channel, v) for f, v in zip(frames, before[channel], strict=True)]
        )
        for channel in given
    }
    changed = {c: v for c, v in values.items() if np.abs(v - column(c)).max() > SAME_VALUE / 10}
    shifted = {
        bone for bone, name in (split_path(path) for path, _ in changed) if name == "location"
    }
    posed = posed_clip(context, rig, motion, frames, values, shifted)
    settled, base, plants = posed, motion.clip[rows], len(frames) == 1
    if plants:
        was = posed_clip(context, rig, motion, frames, before, shifted)
        settled = bench.fixer.settled(posed, was, int(frames[0]))
        plants = not _has_moved_ik_feet(rig, posed, settled, values, column)
    controls = {name: matrices[rows] for name, matrices in motion.controls.items()}
    change = change_between(
        rig, motion.on_rig(base, rows), motion.on_rig(posed, rows), column, controls
    )
    return StoredPose(posed, settled, base, left_over(rig, change, column, changed)), plants


def _has_moved_ik_feet(
    rig: Rig, posed: Clip, settled: Clip, values: dict[Channel, Array], column: Any
) -> bool:
    """A leg in IK does not follow the hips, so if it came along the animator meant it to."""
    for leg in body_map(posed.skeleton).legs or ():
        is_ik = any(c.type == "IK" and c.influence for c in rig.bones[leg.middle].constraints)
        if rig.is_rigify and (idle := rigify.idle_when(f"foot_fk{rig.bones[leg.end].name[-2:]}")):
            switch = (idle[0], 0)
            is_ik = values.get(switch, column(switch))[0] == idle[1]
        ends = world_positions(concatenate([posed, settled]), [leg.end])[:, 0]
        if is_ik and length(ends[1] - ends[0]) > _FOOT_MOVED:
            return True
    return False


def _replaced(whole: StoredPose, part: StoredPose, start: int) -> StoredPose:
    count, rows = len(whole.posed), slice(start, start + len(part.posed))
    order = np.arange(count)
    order[rows] = count + np.arange(len(part.posed))
    posed = concatenate([whole.posed, part.posed])[order]
    base = whole.base and part.base and concatenate([whole.base, part.base])[order]

    def merged(old: dict[Any, Array], new: dict[Any, Array], none: Any) -> dict[Any, Array]:
        values = {name: old.get(name, np.array([none] * count)).copy() for name in old | new}
        for name, column in values.items():
            column[rows] = new.get(name, none)
        return values

    turns = merged(whole.extra.turns, part.extra.turns, quat.IDENTITY)
    extra = Change(turns, merged(whole.extra.shifts, part.extra.shifts, 0.0))
    return StoredPose(posed, posed, base, extra)
