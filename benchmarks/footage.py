"""Rendered footage of a skinned character who plays a real take, for the benchmark."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np
from motionloom.addon.bridge import files
from motionloom.addon.bridge.actions import assign_action
from motionloom.addon.bridge.bake import bake
from motionloom.addon.bridge.media.cameras import add_camera, set_camera
from motionloom.addon.bridge.quiet import quiet
from motionloom.addon.bridge.target_rig import move_to_rig
from motionloom.addon.registration import registered
from motionloom.core.formats import Camera, write_footage
from motionloom.core.formats.footage import read_image
from motionloom.core.motion import Clip, body_map, retarget, world_positions
from PIL import Image

SIZE = (640, 360)
NOISE = 4.0  # Steps of 255.
SUNWARD = np.array([0.25, -0.8, 1.0])


def render(clip: Clip, character: Path, padding: float, cameras: dict[Path, Camera]) -> None:
    """For each camera a folder of frames, and beside it the plate as a PNG.

    The character's skin is pushed out by `padding` metres.
    """
    with registered():
        example, rig = files.read_rig(character)
        with quiet():
            assign_action(rig.obj, bake(rig, move_to_rig(rig, retarget(clip, example)), 1))
            rig.obj.animation_data.use_nla = False
            scene = bpy.context.scene
            holder = bpy.data.objects.new("Holder", None)
            for obj in scene.objects:
                obj.parent = obj.parent or holder
                if obj.type == "MESH" and padding:
                    obj.modifiers.new("Padding", "DISPLACE").strength = 2 * padding
            scene.collection.objects.link(holder)
            # With legs as long as the performer's, the character goes where the take does.
            holder.scale = (body_map(clip.skeleton).size / body_map(example.skeleton).size,) * 3
            _stage(scene)
            for folder, camera in cameras.items():
                _shoot(clip, camera, folder, holder)


def _stage(scene: Any) -> None:
    from mathutils import Vector

    scene.render.engine = "CYCLES"
    scene.render.resolution_x, scene.render.resolution_y = SIZE
    scene.cycles.samples, scene.cycles.max_bounces, scene.cycles.use_denoising = 1, 0, False
    scene.cycles.filter_width = 0.5
    scene.view_settings.view_transform, scene.render.dither_intensity = "Standard", 0
    mottled = bpy.data.materials.new("Mottled")
    mottled.use_nodes = True
    nodes, link = mottled.node_tree.nodes, mottled.node_tree.links.new
    pattern, geometry = nodes.new("ShaderNodeTexNoise"), nodes.new("ShaderNodeNewGeometry")
    pattern.inputs["Scale"].default_value, pattern.inputs["Detail"].default_value = 2, 3
    link(geometry.outputs["Position"], pattern.inputs["Vector"])
    link(pattern.outputs["Color"], nodes["Principled BSDF"].inputs["Base Color"])
    bpy.ops.mesh.primitive_cube_add(size=40, location=(0, 0, 20))  # A floor and walls.
    bpy.context.object.data.materials.append(mottled)
    bpy.context.object.visible_shadow = False
    for material in bpy.data.materials:
        _fill_light(material)
    facing = Vector(SUNWARD).to_track_quat("Z", "Y").to_euler()
    bpy.ops.object.light_add(type="SUN", rotation=facing)
    bpy.context.object.data.energy = 2
    scene.camera = add_camera(scene, "Camera")


def _fill_light(material: Any) -> None:
    """A glow in its own colour stands for the sky, which would take many samples."""
    material.cycles.emission_sampling = "NONE"
    for node in material.node_tree.nodes if material.node_tree else ():
        if node.type == "BSDF_PRINCIPLED":
            colour, glow = node.inputs["Base Color"], node.inputs["Emission Color"]
            glow.default_value, node.inputs["Emission Strength"].default_value = (
                colour.default_value,
                0.3,
            )
            for link in colour.links:
                material.node_tree.links.new(link.from_socket, glow)


def _shoot(clip: Clip, camera: Camera, folder: Path, holder: Any) -> None:
    scene, rng = bpy.context.scene, np.random.default_rng(0)
    set_camera(scene.camera, camera, SIZE)
    scene.render.filepath, scene.render.use_border = f"{folder}.png", True

    def picture(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        render_settings = scene.render
        render_settings.border_min_x, render_settings.border_max_x = (
            low[0] / SIZE[0],
            high[0] / SIZE[0],
        )
        render_settings.border_min_y, render_settings.border_max_y = (
            1 - high[1] / SIZE[1],
            1 - low[1] / SIZE[1],
        )
        bpy.ops.render.render(write_still=True)
        return read_image(render_settings.filepath)

    def noisy(pixels: np.ndarray) -> np.ndarray:
        return (pixels + rng.normal(0, NOISE, pixels.shape)).clip(0, 255).astype(np.uint8)

    holder.location.z = -99
    plate, frames = picture(np.zeros(2), np.array(SIZE)), []
    holder.location.z = 0
    for frame, points in enumerate(world_positions(clip), 1):
        # Only the part with the figure and its shadow differs from the plate.
        corners = np.concatenate([points + offset for offset in 0.4 * np.r_[np.eye(3), -np.eye(3)]])
        corners = np.r_[corners, corners + 0.4 * np.eye(3)[2]]
        pixels = camera.project(np.r_[corners, corners - corners[:, 2:].clip(0) * SUNWARD])[0]
        scene.frame_set(frame)
        part = picture(pixels.min(axis=0).clip(0, SIZE), pixels.max(axis=0).clip(0, SIZE))
        frames.append(noisy(np.where(part.any(axis=2, keepdims=True), part, plate)))
    Image.fromarray(noisy(plate)).save(f"{folder}.png")
    write_footage(frames, folder, clip.fps)
