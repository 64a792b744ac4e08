"""An armature's pose, saved as plain values and put back."""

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
