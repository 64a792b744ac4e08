"""Features on the F-curves of a rig's own bones."""

from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array, unit
from ...core.motion import quaternions as quat
from ...core.style import Feature
from ...core.style.analysis import ClipAnalysis
from ...core.style.features import channel_name
from ..bridge.fcurves import Channel, split_path
from ..bridge.rig import Rig
from ..bridge.rotation_modes import rotation_property

# Of half the angle. A bone of the same name that lies otherwise belongs to another kind of rig.
SAME_AXES_COSINE = 0.97
_KINDS = {
    "location": "location",
    "scale": "scale",
    "rotation_euler": "euler",
    "rotation_quaternion": "quaternion",
    "rotation_axis_angle": "axis_angle",
}
_PROPERTIES = {kind: name for name, kind in _KINDS.items()}


def named_channel(channel: Channel) -> tuple[str, str] | None:
    """A feature's bone and channel for this F-curve, if it is one that can be painted on."""
    bone, name = split_path(channel[0])
    return (bone, channel_name(_KINDS[name], channel[1])) if bone and name in _KINDS else None


def _axes(rig: Rig, analysis: ClipAnalysis, name: str) -> Array:
    """The bone's axes in the T-pose; a control's as it rests."""
    names = rig.skeleton.names
    if name in names:
        joint = names.index(name)
        return quat.multiply(analysis.t_pose[joint], quat.multiply(rig.tilt, rig.rest[joint]))
    return quat.multiply(rig.tilt, np.array(rig.obj.data.bones[name].matrix_local.to_quaternion()))


def make_portable(rig: Rig, analysis: ClipAnalysis, feature: Feature) -> Feature:
    """With what another rig needs to do the same."""
    mode = rig.obj.pose.bones[feature.bone].rotation_mode
    feature = replace(feature, order=mode if len(mode) == 3 else "XYZ")
    if feature.bone not in rig.skeleton.names:
        return feature
    roles = {rig.skeleton.names[joint]: role for role, joint in analysis.anatomy.roles.items()}
    axes = tuple(_axes(rig, analysis, feature.bone).tolist())
    return replace(feature, role=roles.get(feature.bone, ""), axes=axes)


def feature_channels(
    rig: Rig, analysis: ClipAnalysis, feature: Feature
) -> list[tuple[Channel, float]]:
    """The F-curve that the feature adds to, then that of its mirror image, each with its sign.

    Empty if this rig has no such curves, so that the feature has to go through the clip.
    """
    bones = rig.obj.pose.bones
    if feature.bone not in bones:
        return []
    (kind, index), axes = feature.component, _axes(rig, analysis, feature.bone)
    targets = [(feature.bone, index, 1.0)]
    if feature.axes and abs(axes @ unit(np.array(feature.axes))) < SAME_AXES_COSINE:
        return []
    if feature.mirror:
        twin, axis = _twin(rig, analysis, feature.bone), "xyz".find(feature.channel[-1])
        alignments = np.eye(3)[axis]
        if axis >= 0:
            mirror = [-1, 1, 1] if kind == "location" else [1, -1, -1]
            flipped = quat.to_matrix(axes)[:, axis] * mirror
            alignments = flipped @ quat.to_matrix(_axes(rig, analysis, twin))
        best = int(np.abs(alignments).argmax())
        sign = 1.0 if kind == "scale" else float(np.sign(alignments[best]))
        targets.append((twin, index if axis < 0 else index - axis + best, sign))
    name = _PROPERTIES[kind]
    if name.startswith("rotation") and any(
        rotation_property(bones[bone].rotation_mode) != name for bone, *_ in targets
    ):
        return []
    return [
        ((bones[bone].path_from_id(name), component), sign) for bone, component, sign in targets
    ]


def _twin(rig: Rig, analysis: ClipAnalysis, name: str) -> str:
    names = rig.skeleton.names
    if name in names:
        return names[analysis.anatomy.body.twins[names.index(name)]]
    flipped: Any = bpy.utils.flip_name(name)
    return str(flipped) if flipped in rig.obj.pose.bones else name
