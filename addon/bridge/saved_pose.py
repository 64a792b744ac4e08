"""An armature's pose, saved as plain values and put back."""

from collections.abc import Iterable
from typing import Any

TRANSFORMS = ("location", "rotation_quaternion", "rotation_euler", "rotation_axis_angle", "scale")

SavedPose = dict[str, list[dict[str, Any]]]
"""For each bone, its transforms and then its switches, which an action may key too."""


def save_pose(obj: Any) -> SavedPose:
    return {
        bone.name: [
            {name: getattr(bone, name)[:] for name in TRANSFORMS},
            {key: value for key, value in bone.items() if isinstance(value, int | float)},
        ]
        for bone in obj.pose.bones
    }


def restore_pose(obj: Any, pose: SavedPose) -> None:
    for bone_name, (transforms, switches) in pose.items():
        if bone := obj.pose.bones.get(bone_name):
            for name, values in transforms.items():
                setattr(bone, name, values)
            for key, value in switches.items():
                bone[key] = value


def reset_to_rest(obj: Any, properties: Iterable[tuple[str, str]]) -> None:
    """Each is a bone's name and that of a property; all but transforms are left alone."""
    for bone_name, name in properties:
        if name in TRANSFORMS and (bone := obj.pose.bones.get(bone_name)):
            setattr(bone, name, bone.bl_rna.properties[name].default_array)
