"""A scene that renders a partner into footage (Zheng 2008, 6.4)."""

from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np

from ....core.body.root_trajectory import hip_centres
from ....core.formats import Camera
from ....core.motion.clip import Clip
from ..actions import assign_action
from ..bake import bake
from ..dummy import add_dummy, has_body
from ..results import copy_character
from ..rig import Rig
from .cameras import add_camera, set_camera, set_camera_background
from .movies import match_footage

RENDER_SAMPLES = 8
FLOOR_MARGIN = 2.5  # Metres past the two. Catching shadows is most of a render's time.
_SUN_STRENGTH = 2.5  # Watts a square metre.
_SUN_WIDTH, _SUN_TILT, _SUN_ASIDE = 0.05, 0.7, 0.7  # Radians.
_NODE_PIXELS = (-400, 400), (-400, 0), (300, 0)  # Of the footage, the render and the output.


def composite_scene(
    footage: Any, camera: Camera, person: tuple[Rig, Clip], partner: tuple[Rig, Clip]
) -> Any:
    """A new scene at the footage's rate, with copies of the two rigs that play their clips."""
    scene, size, clip = bpy.data.scenes.new(f"{person[1].name} Composite"), footage.size, person[1]
    match_footage(scene, size, clip.fps)
    scene.frame_end, unit = len(clip), person[0].unit
    for name in ("system", "scale_length", "length_unit"):
        setattr(scene.unit_settings, name, getattr(bpy.context.scene.unit_settings, name))
    scene.render.engine, scene.render.film_transparent = "CYCLES", True
    if hasattr(scene, "cycles"):
        scene.cycles.samples, scene.cycles.max_bounces = RENDER_SAMPLES, 1
        scene.cycles.use_denoising = False  # Not every build has a denoiser, and it is slow.
    scene.camera = add_camera(scene, "Shot")
    set_camera(scene.camera, camera, tuple(size), unit)
    set_camera_background(scene.camera, footage)
    # The filmed person's double is unseen, but hides the partner and takes their shadow.
    floor = _add_floor(scene, person[0].floor, (person[1], partner[1]))
    floor.scale = (1 / unit,) * 3
    for obj in (*_add_actor(scene, "Person", *person), floor):
        obj.is_shadow_catcher, obj.display_type = True, "WIRE"
    _add_actor(scene, "Partner", *partner)
    _add_light(scene)
    _add_compositor(scene, footage)
    return scene


def _add_actor(scene: Any, role: str, original: Rig, clip: Clip) -> list[Any]:
    before = set(bpy.data.objects)
    rig = Rig(copy_character(original.obj))
    rig.obj.name = role
    assign_action(rig.obj, bake(rig, clip))
    if not has_body(rig.obj):
        add_dummy(rig)
    created = [obj for obj in bpy.data.objects if obj not in before]
    for obj in created:
        for collection in obj.users_collection:
            collection.objects.unlink(obj)
        scene.collection.objects.link(obj)
    return created


def _add_floor(scene: Any, height: float, clips: Sequence[Clip]) -> Any:
    mesh = bpy.data.meshes.new("Floor")
    trajectories = np.vstack([hip_centres(clip)[:, :2] for clip in clips])
    (left, near), (right, far) = (
        trajectories.min(axis=0) - FLOOR_MARGIN,
        trajectories.max(axis=0) + FLOOR_MARGIN,
    )
    corners = [(x, y, height) for x, y in ((left, near), (right, near), (right, far), (left, far))]
    mesh.from_pydata(corners, [], [(0, 1, 2, 3)])
    scene.collection.objects.link(obj := bpy.data.objects.new("Floor", mesh))
    return obj


def _add_light(scene: Any) -> None:
    """From over the camera's shoulder, for the user to turn to match the shot."""
    scene.collection.objects.link(
        sun := bpy.data.objects.new("Sun", bpy.data.lights.new("Sun", "SUN"))
    )
    sun.data.energy, sun.data.angle = _SUN_STRENGTH, _SUN_WIDTH
    sun.location = (0, 0, 4)
    sun.rotation_euler = (_SUN_TILT, 0, scene.camera.rotation_euler.z - _SUN_ASIDE)
    scene.world = bpy.data.worlds.new("Sky")
    if hasattr(scene, "cycles"):
        scene.world.cycles.sampling_method = "NONE"  # An even sky needs no map.
    scene.world.color = (0.5, 0.5, 0.5)
    for node in scene.world.node_tree.nodes if scene.world.node_tree else ():
        if node.type == "BACKGROUND":
            node.inputs["Color"].default_value = (0.5, 0.5, 0.5, 1)


def _add_compositor(scene: Any, footage: Any) -> None:
    if hasattr(scene, "compositing_node_group"):  # Since 5.0.
        tree = bpy.data.node_groups.new(scene.name, "CompositorNodeTree")
        tree.interface.new_socket("Image", in_out="OUTPUT", socket_type="NodeSocketColor")
        scene.compositing_node_group, result = tree, tree.nodes.new("NodeGroupOutput")
        scene.render.compositor_device = "CPU"  # A farm's machine may have no graphics card.
    else:
        scene.use_nodes = True
        (tree := scene.node_tree).nodes.clear()
        result = tree.nodes.new("CompositorNodeComposite")
    shot, layers, over = (
        tree.nodes.new(f"CompositorNode{kind}") for kind in ("MovieClip", "RLayers", "AlphaOver")
    )
    shot.clip, layers.scene = footage, scene
    shot.location, layers.location, result.location = _NODE_PIXELS
    pictures = [socket for socket in over.inputs if socket.type == "RGBA"]
    for node, socket in zip((shot, layers, over), (*pictures, result.inputs[0]), strict=True):
        tree.links.new(node.outputs[0], socket)
