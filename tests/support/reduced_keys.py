"""Looking at reduced keys as Blender plays them, without the code that made them."""

import bpy
import numpy as np
from motionloom.addon.bridge.actions import curves_of


def heads_and_tails(obj, frames, names=None):
    """(frames, bones, 2, 3) in the world."""
    chosen = [obj.pose.bones.find(name) for name in names] if names else slice(None)
    points = np.empty((len(frames), 2, len(obj.pose.bones), 3), np.float32)
    for frame, ends in zip(frames, points, strict=True):
        bpy.context.scene.frame_set(int(frame), subframe=frame % 1)
        posed = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
        for end, name in zip(ends, ("head", "tail"), strict=True):
            posed.pose.bones.foreach_get(name, end.ravel())
        world = np.array(posed.matrix_world)
        ends[:] = ends @ world[:3, :3].T + world[:3, 3]
    return points.swapaxes(1, 2)[:, chosen]


def playing_curves(obj):
    return curves_of(obj.animation_data.action, obj)


def whole_frames(obj):
    first, last = obj.animation_data.action.frame_range
    return list(range(int(first), int(np.ceil(last)) + 1))


def columns(obj):
    """The frames that have a key."""
    return sorted({key.co.x for curve in playing_curves(obj) for key in curve.keyframe_points})


def key_count(obj):
    return sum(len(curve.keyframe_points) for curve in playing_curves(obj))


def planted(points, fps):
    """Of `heads_and_tails`, those that are within 10 cm of the lowest and slower than 15 cm/s."""
    speeds = np.linalg.norm(np.gradient(points, axis=0), axis=-1) * fps
    return (points[..., 2] < np.percentile(points[..., 2].min(axis=(1, 2)), 20) + 0.1) & (
        speeds < 0.15
    )


def move_column(obj, frame, by):
    for curve in playing_curves(obj):
        for key in curve.keyframe_points:
            if key.co.x == frame:
                key.co_ui.x += by
        curve.update()
