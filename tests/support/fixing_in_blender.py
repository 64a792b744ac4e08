"""Posing a character as an animator would, and seeing where its joints go."""

import bpy
import numpy as np
from in_blender import played
from mathutils import Matrix, Vector
from motionloom.addon.bridge.actions import curves_of
from motionloom.addon.bridge.fcurves import keys_of
from motionloom.addon.bridge.rig import Rig


def go_to(frame):
    bpy.context.scene.frame_set(frame)


def shift(obj, name, by):
    """As with G, in the world."""
    bpy.context.view_layer.update()
    bone = obj.pose.bones[name]
    bone.matrix = (
        Matrix.Translation(obj.matrix_world.inverted().to_3x3() @ Vector(by)) @ bone.matrix
    )
    bpy.context.view_layer.update()


def turn(obj, name, angle, axis="X"):
    """As with R, about the bone's own axis."""
    bone = obj.pose.bones[name]
    bone.matrix_basis = bone.matrix_basis @ Matrix.Rotation(angle, 4, axis)
    bpy.context.view_layer.update()


def key(obj, name):
    bone = obj.pose.bones[name]
    bone.keyframe_insert(
        "rotation_quaternion" if bone.rotation_mode == "QUATERNION" else "rotation_euler"
    )


def joints_now(obj):
    """(joints, 2, 3): the heads and tails as they show, with no change of frame."""
    bpy.context.view_layer.update()
    bones = Rig(obj).bones
    return np.array([[obj.matrix_world @ end for end in (bone.head, bone.tail)] for bone in bones])


def joints_on(obj, frames):
    return np.array([(go_to(frame), joints_now(obj))[1] for frame in frames])


def heads_on(obj, frames):
    return played(obj, frames, Rig(obj).skeleton.names)


def gap(a, b):
    return float(np.linalg.norm(a - b, axis=-1).max())


def all_keys(action, obj):
    parts = ("co", "handle_left", "handle_right")
    return {
        (curve.data_path, curve.array_index): [keys_of(curve, part).tolist() for part in parts]
        for curve in curves_of(action, obj)
    }
