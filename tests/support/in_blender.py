"""Looking at a Blender scene without using the bridge under test."""

import bpy
import numpy as np


def played(obj, frames, names):
    """(frames, bones, 3): the world positions of the bones' heads as Blender evaluates them."""
    found = []
    for frame in frames:
        bpy.context.scene.frame_set(int(frame), subframe=frame % 1)
        found.append([obj.matrix_world @ obj.pose.bones[name].head for name in names])
    return np.array(found)


def played_matrices(obj, frames):
    found = []
    for frame in frames:
        bpy.context.scene.frame_set(frame)
        found.append([np.array(obj.matrix_world @ bone.matrix) for bone in obj.pose.bones])
    return np.array(found)


def contents():
    """The names of everything in the file that an operator could leave behind."""
    kinds = (bpy.data.objects, bpy.data.armatures, bpy.data.actions, bpy.data.images)
    return [sorted(item.name for item in kind) for kind in kinds]
