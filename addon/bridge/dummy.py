"""Bodies for armatures that have no mesh: a plain one for any rig, and the samples' own."""

from collections.abc import Iterator
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array, length, unit
from ...core.body.body_map import body_map
from ...core.samples.mannequin import Skin, joined, sample_skin, tube_faces
from .rig import Rig
from .scene.overrides import link_beside
from .scene.units import unit_of

Colour = tuple[float, float, float, float]

SEGMENTS, RINGS = 12, 8  # Of each cone, as of a UV sphere.
COLOUR = (0.1, 0.3, 0.7, 1.0)
SHIRTS = {
    "Orange": (0.95, 0.27, 0.06, 1.0),
    "Teal": (0.03, 0.5, 0.5, 1.0),
    "Yellow": (0.9, 0.62, 0.08, 1.0),
}
_SKIN, _DARK = (0.86, 0.66, 0.48, 1.0), (0.07, 0.11, 0.21, 1.0)
_ROUGHNESS = 0.6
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
    faces = tube_faces(RINGS, SEGMENTS)
    materials, whole = np.zeros(len(faces), int), np.ones(RINGS * SEGMENTS)
    cones = [
        Skin(_surface(*shape), faces, materials, {rig.bones[joint].name: whole})
        for joint, *shape in _cones(rig)
    ]
    return _add_skin(rig.obj, joined(cones), {"Dummy": COLOUR})


def add_mannequin(armature: Any, shirt: str = "Orange") -> Any:
    """The body of a figure that has the samples' skeleton. The bones keep behind it."""
    skin = sample_skin()
    colours = {"Sample Skin": _SKIN, f"Sample {shirt}": SHIRTS[shirt], "Sample Dark": _DARK}
    armature.show_in_front, armature.data.display_type = False, "WIRE"
    return _add_skin(armature, skin._replace(points=skin.points / unit_of(armature)), colours)


def _add_skin(armature: Any, skin: Skin, colours: dict[str, Colour]) -> Any:
    mesh = bpy.data.meshes.new(f"{armature.name} Body")
    mesh.from_pydata(skin.points.tolist(), [], skin.faces.tolist(), shade_flat=False)
    for name, colour in colours.items():
        mesh.materials.append(plain_material(name, colour))
    mesh.polygons.foreach_set("material_index", skin.materials.tolist())
    obj = bpy.data.objects.new(mesh.name, mesh)
    for name, weights in skin.weights.items():
        group = obj.vertex_groups.new(name=name)
        for weight in np.unique(weights[weights > 0]):
            group.add(np.flatnonzero(weights == weight).tolist(), weight, "REPLACE")
    obj.parent = obj.modifiers.new("Armature", "ARMATURE").object = armature
    link_beside(obj, armature)
    return obj


def plain_material(name: str, colour: Colour) -> Any:
    """It has that colour in Solid view and in a render."""
    material = bpy.data.materials.new(name)
    material.diffuse_color, material.roughness = colour, _ROUGHNESS
    for node in material.node_tree.nodes if material.node_tree else ():
        if node.type == "BSDF_PRINCIPLED":
            node.inputs["Base Color"].default_value = colour
    return material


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
