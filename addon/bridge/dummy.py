"""A plain body for an armature that has no mesh, so that it shows in a render."""

from collections.abc import Iterator
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array, length, unit
from ...core.body.body_map import body_map
from .rig import Rig
from .scene.overrides import link_beside

SEGMENTS, RINGS = 12, 8  # Of each cone, as of a UV sphere.
COLOUR = (0.1, 0.3, 0.7, 1.0)
# Leg lengths. A limb has a radius at each joint; ends are measured from the joint.
_RADIUS, _TRUNK_RADIUS = 0.045, 0.125
_LEG_RADII, _ARM_RADII = (0.095, 0.068, 0.048), (0.062, 0.046, 0.036)
_HEAD_ENDS, _HEAD_RADII = (0.07, 0.12), (0.1, 0.11)
_HAND_ENDS, _HAND_RADII = (0.04, 0.13), (0.04, 0.03)


def has_body(obj: Any) -> bool:
    return any(other.type == "MESH" for other in obj.children_recursive) or any(
        other.find_armature() == obj for other in bpy.data.objects
    )


def add_dummy(rig: Rig) -> Any:
    """One rounded cone for each main bone."""
    cones = list(_cones(rig))
    mesh = bpy.data.meshes.new(f"{rig.obj.name} Body")
    grids = np.arange(len(cones) * RINGS * SEGMENTS).reshape(len(cones), RINGS, SEGMENTS)
    next_around = np.roll(grids, -1, axis=2)
    faces = np.stack(
        [grids[:, :-1], next_around[:, :-1], next_around[:, 1:], grids[:, 1:]], axis=-1
    )
    points = np.concatenate([_surface(*shape) for _, *shape in cones])
    mesh.from_pydata(points.tolist(), [], faces.reshape(-1, 4).tolist(), shade_flat=False)
    mesh.materials.append(material := bpy.data.materials.new("Dummy"))
    material.diffuse_color = COLOUR
    for node in material.node_tree.nodes if material.node_tree else ():
        if node.type == "BSDF_PRINCIPLED":
            node.inputs["Base Color"].default_value = COLOUR
    obj = bpy.data.objects.new(mesh.name, mesh)
    for (joint, *_), grid in zip(cones, grids, strict=True):
        name = rig.bones[joint].name
        group = obj.vertex_groups.get(name) or obj.vertex_groups.new(name=name)
        group.add(grid.ravel().tolist(), 1, "REPLACE")
    obj.parent = obj.modifiers.new("Armature", "ARMATURE").object = rig.obj
    link_beside(obj, rig.obj)
    return obj


def _cones(rig: Rig) -> Iterator[tuple[int, Array, Array]]:
    """Each cone's bone, ends and radii, in the armature's space."""
    body, parents = body_map(rig.skeleton), rig.skeleton.parents
    radii = np.full(len(parents), _RADIUS)
    radii[[body.hips, *body.spine[:-1]]] = _TRUNK_RADIUS
    for limbs, limb_radii in ((body.legs, _LEG_RADII), (body.arms, _ARM_RADII)):
        for limb in limbs or ():
            radii[list(limb)] = limb_radii
    size = body.size / np.cbrt(abs(np.linalg.det(rig.matrix[:3, :3])))
    for joint in body.major:
        if (parent := parents[joint]) in body.major:
            yield parent, rig.heads[[parent, joint]], size * radii[[parent, joint]]
        if joint == body.head:
            up = size * unit(np.array(rig.bones[joint].bone.tail_local) - rig.heads[joint])
            yield joint, rig.heads[joint] + np.outer(_HEAD_ENDS, up), size * np.array(_HEAD_RADII)
    for _, elbow, wrist in body.arms or ():
        onward = size * unit(rig.heads[wrist] - rig.heads[elbow])
        yield wrist, rig.heads[wrist] + np.outer(_HAND_ENDS, onward), size * np.array(_HAND_RADII)


def _surface(ends: Array, radii: Array) -> Array:
    """(RINGS * AROUND, 3): half a ball at each end."""
    along = unit(ends[1] - ends[0]) if length(ends[1] - ends[0]) > 1e-9 else np.eye(3)[2]
    across = unit(np.cross(along, np.eye(3)[np.abs(along).argmin()]))
    angles = np.arange(SEGMENTS)[:, None] * 2 * np.pi / SEGMENTS
    ring = np.cos(angles) * across + np.sin(angles) * np.cross(along, across)
    quarter = np.linspace(0, np.pi / 2, RINGS // 2)
    slopes, end = np.r_[quarter - np.pi / 2, quarter][:, None, None], np.repeat([0, 1], RINGS // 2)
    normals = np.cos(slopes) * ring + np.sin(slopes) * along
    return (ends[end, None] + radii[end, None, None] * normals).reshape(-1, 3)
