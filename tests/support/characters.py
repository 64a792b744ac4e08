"""A small character file with all that can be lost, and what such a file holds. It is synthetic."""

import json
import struct
from dataclasses import replace

import bpy
import numpy as np
from helpers import samples
from motionloom.addon.bridge.actions import curves_of
from motionloom.addon.bridge.bake import bake
from motionloom.addon.bridge.dummy import add_dummy
from motionloom.addon.bridge.files import load, start_empty_file
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.bridge.rig import Rig
from motionloom.core.jobs import run


def add_hero(name="Hero", frames=70):
    """Textured, with rolled bones, a walk that plays and scales the head, and a run."""
    walk, jog = samples()["walk"][0][:frames], samples()["run"][0][:20]
    ((obj, unrolled),) = run(adding_takes(bpy.context, [walk], name))
    bpy.data.actions.remove(unrolled)
    bpy.ops.object.mode_set(mode="EDIT")
    for number, bone in enumerate(obj.data.edit_bones):
        bone.roll = 0.4 * number
    bpy.ops.object.mode_set(mode="OBJECT")
    bake(Rig(obj), replace(jog, name=f"{name} Run"))
    obj.animation_data.action = action = bake(Rig(obj), replace(walk, name=f"{name} Walk"))
    if hasattr(action, "slots"):
        obj.animation_data.action_slot = action.slots[0]
    for frame, size in ((frames, 1.3), (1, 1.0)):
        obj.pose.bones["Head"].scale = (size,) * 3
        obj.pose.bones["Head"].keyframe_insert("scale", frame=frame)
    assert curves_of(action, obj)

    body, image = add_dummy(Rig(obj)), bpy.data.images.new("Skin", 4, 4)
    image.pixels = np.linspace(0, 1, 64)
    image.pack()
    material = bpy.data.materials.new("Cloth")
    material.use_nodes = True
    tree = material.node_tree
    (texture := tree.nodes.new("ShaderNodeTexImage")).image = image
    tree.links.new(texture.outputs[0], tree.nodes["Principled BSDF"].inputs[0])
    body.data.materials.clear()
    body.data.materials.append(material)
    body.data.uv_layers.new()
    return obj


def export(path):
    if path.suffix == ".blend":
        bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True)
    elif path.suffix == ".fbx":
        bpy.ops.export_scene.fbx(
            filepath=str(path), add_leaf_bones=False, path_mode="COPY", embed_textures=True
        )
    else:
        kind = "GLB" if path.suffix == ".glb" else "GLTF_SEPARATE"
        bpy.ops.export_scene.gltf(filepath=str(path), export_format=kind)


def write_heroes(folder):
    """hero.glb, .gltf and .fbx, and hero.blend, which also holds a set."""
    start_empty_file(30)
    add_hero()
    for ending in (".glb", ".gltf", ".fbx"):
        export(folder / f"hero{ending}")
    bpy.ops.mesh.primitive_plane_add(size=40)
    bpy.ops.object.camera_add()
    bpy.context.object.keyframe_insert("location", frame=200)
    bpy.context.scene.frame_end = 300
    bpy.data.texts.new("Notes").write("For the director")
    bpy.data.scenes.new("Second Shot")
    bpy.data.workspaces[0].name = "My Layout"
    export(folder / "hero.blend")


def gltf_content(path):
    data = path.read_bytes()
    return json.loads(data[20 : 20 + struct.unpack_from("<I", data, 12)[0]])


def belongings(path):
    """What a character file holds, as a set."""
    obj = load(path)
    found = {("vertices", len(mesh.vertices)) for mesh in bpy.data.meshes}
    found |= {("pixels", *image.size) for image in bpy.data.images}
    found |= {("action", a.name.rpartition("|")[2].removesuffix("_Hero")) for a in bpy.data.actions}
    found |= {("action", number) for number in range(len(bpy.data.actions))}
    for kind in ("objects", "materials", "texts", "scenes"):
        found |= {(kind, block.name) for block in getattr(bpy.data, kind)}
    if path.suffix == ".blend":
        render = bpy.context.scene.render
        found.add(("timing", render.fps, render.fps_base, bpy.context.scene.frame_end))
        with bpy.data.libraries.load(str(_copy(path))) as (stored, _):
            found |= {("workspace", name) for name in stored.workspaces}
    assert obj.data.bones
    return found


def _copy(path):
    """Blender does not link from the file that is open."""
    (copy := path.parent.parent / f"copy of {path.name}").write_bytes(path.read_bytes())
    return copy


def bone_axes(path):
    obj = load(path)
    turns = {b.name: (obj.matrix_world @ b.matrix_local).to_3x3() for b in obj.data.bones}
    return np.array([turns[name].normalized() for name in sorted(turns)])
