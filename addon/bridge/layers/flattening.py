"""What the NLA plays with its layers, as the one action that the next change starts from."""

import math
from typing import Any

import numpy as np

from ..action_edits import write_curves
from ..actions import curve_holder, curves_of, set_frame
from ..nla import playing_strips
from ..saved_pose import restore_pose, save_pose
from .channels import paths_of, posed_value


def flatten_layers(scene: Any, obj: Any, flat: Any) -> None:
    """Key the action `flat` as the strips of `obj` play, in the scene's time."""
    strips = playing_strips(obj)
    first, last = min(s.frame_start for s in strips), max(s.frame_end for s in strips)
    frames = np.arange(math.ceil(first - 0.5), math.floor(last + 0.5) + 1, dtype=float)
    curves = [curve for strip in strips if strip.action for curve in curves_of(strip.action, obj)]
    paths = [path for path in paths_of(curves) if posed_value(obj, path) is not None]
    now, position, hidden = scene.frame_current_final, obj.data.pose_position, obj.hide_viewport
    obj.data.pose_position, obj.hide_viewport = "REST", False  # The channels need no solving.
    rows, pose = [], save_pose(obj)
    try:
        for frame in frames.tolist():
            set_frame(scene, frame)
            rows.append([posed_value(obj, path) for path in paths])
    finally:
        obj.data.pose_position, obj.hide_viewport = position, hidden
        set_frame(scene, now)
        restore_pose(obj, pose)  # It may be posed for a fix.
    holder = curve_holder(flat, obj)
    for curve in list(holder.fcurves):
        holder.fcurves.remove(curve)
    flat.use_frame_range = False
    for path, values in zip(paths, zip(*rows, strict=True), strict=True):
        columns = np.array(values).T
        write_curves(flat, obj, frames, {(path, i): column for i, column in enumerate(columns)})
