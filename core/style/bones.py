"""Features on named bones and channels, applied to a clip."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, unit
from ..formats.euler import from_euler, to_euler
from ..motion import quaternions as quat
from ..motion.clip import Clip
from .analysis import ClipAnalysis
from .features import Feature, other_side


def joint_of(analysis: ClipAnalysis, feature: Feature) -> int | None:
    """The bone of that name, or else the one with its role."""
    names = analysis.clip.skeleton.names
    return (
        names.index(feature.bone)
        if feature.bone in names
        else analysis.anatomy.roles.get(feature.role)
    )


def mirror_image(analysis: ClipAnalysis, feature: Feature, joint: int) -> Feature:
    """The feature on the twin of `joint`, with axes that are the mirror image of its own."""
    twin = analysis.anatomy.body.twins[joint]
    kind = feature.component[0]
    axis = "wxyz".index(feature.channel[-1])
    flips = axis == 1 if kind == "location" else kind != "scale" and axis > 1
    return replace(
        feature,
        bone=analysis.clip.skeleton.names[twin],
        role=other_side(feature.role),
        amount=-feature.amount if flips else feature.amount,
        axes=tuple(np.multiply(feature.axes, [1, 1, -1, -1]).tolist()) if feature.axes else (),
        mirror=False,
    )


def with_channels(
    analysis: ClipAnalysis, clip: Clip, curves: list[tuple[Feature, int, Array]]
) -> Clip:
    """`clip` with each curve added to its feature's channel of its joint."""
    if not curves:
        return clip
    rotations, translations = clip.rotations.copy(order="K"), clip.translations.copy(order="K")
    groups: dict[tuple[int, str, str, tuple[float, ...]], Array] = {}
    for feature, joint, curve in curves:
        kind, index = feature.component
        group = (joint, kind, feature.order, feature.axes)
        groups.setdefault(group, np.zeros((len(clip), 4)))[:, index] += curve
    for (joint, kind, order, axes), change in groups.items():
        bone_axes = quat.IDENTITY
        if axes:
            bone_axes = quat.multiply(quat.inverse(analysis.t_pose[joint]), unit(np.array(axes)))
        if kind == "location":
            translations[:, joint] += quat.rotate(bone_axes, change[:, :3])
        else:
            basis = quat.enclose(quat.inverse(bone_axes), rotations[:, joint], bone_axes)
            basis = quat.continuous(basis * (-1 if basis[0, 0] < 0 else 1))
            basis = _added_to_rotation(basis, kind, order, change)
            rotations[:, joint] = quat.enclose(bone_axes, basis, quat.inverse(bone_axes))
    return replace(clip, rotations=rotations, translations=translations)


def _added_to_rotation(basis: Array, kind: str, order: str, change: Array) -> Array:
    if kind == "quaternion":
        return unit(basis + change + 1e-12)
    if kind == "euler":  # Blender names the axes from the one that applies first.
        columns = ["XYZ".index(axis) for axis in order[::-1]]
        return from_euler(to_euler(basis, order[::-1]) + change[:, columns], order[::-1])
    vectors = quat.to_vector(basis)
    angles = np.linalg.norm(vectors, axis=1, keepdims=True) + change[:, :1]
    return quat.from_vector(unit(unit(vectors) + change[:, 1:]) * angles)
