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
from .cameras import add_camera, set_camera, show_through
from .movies import show_as_filmed

SAMPLES = 8
REACH = 2.5  # Metres that the floor goes past the two. Catching shadows is most of a render's time.


def composite_scene(
    footage: Any, camera: Camera, person: tuple[Rig, Clip], partner: tuple[Rig, Clip]
) -> Any:
    """A new scene at the footage's rate, with copies of the two rigs that play their clips."""
    scene, size, clip = bpy.data.scenes.new(f"{person[1].name} Composite"), footage.size, person[1]
    show_as_filmed(scene, size, clip.fps)
    scene.frame_end = len(clip)
    scene.render.engine, scene.render.film_transparent = "CYCLES", True
    if hasattr(scene, "cycles"):
        scene.cycles.samples, scene.cycles.max_bounces = SAMPLES, 1
        scene.cycles.use_denoising = False  # Not every build has a denoiser, and it is slow.
    scene.camera = add_camera(scene, "Shot")
    set_camera(scene.camera, camera, tuple(size))
    show_through(scene.camera, footage)
    # The filmed person's double is unseen, but hides the partner and takes their shadow.
    floor = _floor(scene, person[0].matrix[2, 3], (person[1], partner[1]))
    for obj in (*_cast(scene, "Person", *person), floor):
        obj.is_shadow_catcher, obj.display_type = True, "WIRE"
    _cast(scene, "Partner", *partner)
    _light(scene)
    _lay_over(scene, footage)
    return scene


def _cast(scene: Any, role: str, like: Rig, clip: Clip) -> list[Any]:
    before = set(bpy.data.objects)
    rig = Rig(copy_character(like.obj))
    rig.obj.name = role
    assign_action(rig.obj, bake(rig, clip))
    if not has_body(rig.obj):
        add_dummy(rig)
    made = [obj for obj in bpy.data.objects if obj not in before]
    for obj in made:
        for collection in obj.users_collection:
            collection.objects.unlink(obj)
        scene.collection.objects.link(obj)
    return made


def _floor(scene: Any, height: float, clips: Sequence[Clip]) -> Any:
    mesh = bpy.data.meshes.new("Floor")
    ways = np.vstack([hip_centres(clip)[:, :2] for clip in clips])
    (left, near), (right, far) = ways.min(axis=0) - REACH, ways.max(axis=0) + REACH
    corners = [(x, y, height) for x, y in ((left, near), (right, near), (right, far), (left, far))]
    mesh.from_pydata(corners, [], [(0, 1, 2, 3)])
    scene.collection.objects.link(obj := bpy.data.objects.new("Floor", mesh))
    return obj


def _light(scene: Any) -> None:
    """From over the camera's shoulder, for the user to turn to match the shot."""
    scene.collection.objects.link(
        sun := bpy.data.objects.new("Sun", bpy.data.lights.new("Sun", "SUN"))
    )
    sun.data.energy, sun.data.angle = 2.5, 0.05
    sun.location, sun.rotation_euler = (0, 0, 4), (0.7, 0, scene.camera.rotation_euler.z - 0.7)
    scene.world = bpy.data.worlds.new("Sky")
    if hasattr(scene, "cycles"):
        scene.world.cycles.sampling_method = "NONE"  # An even sky needs no map.
    scene.world.color = (0.5, 0.5, 0.5)
    for node in scene.world.node_tree.nodes if scene.world.node_tree else ():
        if node.type == "BACKGROUND":
            node.inputs["Color"].default_value = (0.5, 0.5, 0.5, 1)


def _lay_over(scene: Any, footage: Any) -> None:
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
    shot.location, layers.location, result.location = (-400, 400), (-400, 0), (300, 0)
    pictures = [socket for socket in over.inputs if socket.type == "RGBA"]
    for node, socket in zip((shot, layers, over), (*pictures, result.inputs[0]), strict=True):
        tree.links.new(node.outputs[0], socket)
