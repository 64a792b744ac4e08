"""Keying poses by hand in Blender, and filling in between them."""

import bpy
import numpy as np
from in_blender import played, played_matrices
from motionloom.addon.bridge.actions import curves_of
from motionloom.addon.bridge.fcurves import keys_of

FEET = ["LeftFoot", "RightFoot"]


def key_move(owner, frame, forward=0.0, sideways=0.0):
    """Metres from where it rests."""
    shift = np.array([sideways, -forward, 0.0])
    if isinstance(owner, bpy.types.PoseBone):
        shift = shift @ np.array(owner.bone.matrix_local)[:3, :3]
    owner.location = shift
    owner.keyframe_insert("location", frame=frame)


def block(obj, poses=((1, 0), (49, 2)), on=None):
    for frame, forward in poses:
        key_move(on or obj.pose.bones["Hips"], frame, forward)
    obj.animation_data.action.name = "Blocking"
    return obj.animation_data.action


def all_keys(action, obj):
    return {(c.data_path, c.array_index): keys_of(c).tolist() for c in curves_of(action, obj)}


def fill_keeping(obj, frames, **settings):
    """Presses the button, and holds that `frames` play as before and the source is unchanged."""
    source = obj.animation_data.action
    before, keys = played_matrices(obj, frames), all_keys(source, obj)
    assert bpy.ops.motionloom.inbetween(**settings) == {"FINISHED"}
    assert obj.animation_data.action != source
    assert np.abs(played_matrices(obj, frames) - before).max() < 1e-3
    assert all_keys(source, obj) == keys


def assert_steps(obj, frames, feet=FEET):
    """One foot moves far less than the other, where a glide moves both alike; none leaps."""
    moves = np.linalg.norm(np.diff(played(obj, frames, feet), axis=0), axis=2)
    assert np.median(moves.min(axis=1) / moves.max(axis=1)) < 0.6
    assert moves.max() < 0.3
