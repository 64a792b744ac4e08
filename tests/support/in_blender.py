"""Looking at a Blender scene without using the bridge under test."""

import bpy
import numpy as np


def _evaluated_at(obj, frame):
    """In a scene that a script has just switched to, Blender 4 poses only the evaluated copy."""
    bpy.context.scene.frame_set(int(frame), subframe=frame % 1)
    return obj.evaluated_get(bpy.context.evaluated_depsgraph_get())


def played(obj, frames, names):
    """(frames, bones, 3): the world positions of the bones' heads as Blender evaluates them."""
    posed = (_evaluated_at(obj, frame) for frame in frames)
    return np.array([[rig.matrix_world @ rig.pose.bones[n].head for n in names] for rig in posed])


def played_matrices(obj, frames):
    posed = (_evaluated_at(obj, frame) for frame in frames)
    return np.array([[rig.matrix_world @ bone.matrix for bone in rig.pose.bones] for rig in posed])


def contents():
    """The names of everything in the file that an operator could leave behind."""
    kinds = (bpy.data.objects, bpy.data.armatures, bpy.data.actions, bpy.data.images)
    return [sorted(item.name for item in kind) for kind in kinds]
