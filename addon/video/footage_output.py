"""A video texture's frames in the scene: as a strip, or as an image texture on a plane."""

from itertools import count
from pathlib import Path
from typing import Any

import bpy

from ...core.formats.files import preset_save_path
from ...core.formats.footage import images_in
from ..bridge.media.sequencer import add_image_strip, free_channel, strips_of
from ..bridge.scene.units import scene_unit
from ..bridge.user_folders import footage_folder

_TEXTURE_NODE_PIXELS = (-350, 0)


def new_footage_path(name: str, ending: str = "") -> Path:
    """One that is not in use: beside the file, or in the user's folder while that is unsaved."""
    folder = Path(bpy.path.abspath("//footage")) if bpy.data.is_saved else footage_folder()
    stem = preset_save_path(name, folder).stem.replace(".", "_")
    paths = (folder / f"{stem}_{number:03}{ending}" for number in count(1))
    return next(path for path in paths if not path.exists())


def project_path(path: Path) -> str:
    """Relative if it lies in the project's folder, so that the two can be moved together."""
    inside = bpy.data.is_saved and path.is_relative_to(Path(bpy.data.filepath).parent)
    return bpy.path.relpath(str(path)) if inside else str(path)


def add_footage_strip(scene: Any, path: Path) -> Any:
    if path.is_dir():
        strip = add_image_strip(scene, path.name, images_in(path), scene.frame_start)
        strip.directory = project_path(path)
        return strip
    return strips_of(scene).new_movie(
        path.stem, project_path(path), free_channel(scene), scene.frame_start
    )


def add_footage_plane(context: Any, path: Path, frames: int, loop: bool) -> Any:
    """Upright at the 3D cursor, two metres high."""
    image = bpy.data.images.load(str(first := images_in(path)[0] if path.is_dir() else path))
    half = image.size[0] / image.size[1]
    image.name, image.filepath = path.stem, project_path(first)
    image.source = "SEQUENCE" if path.is_dir() else "MOVIE"
    material = bpy.data.materials.new(path.stem)
    if material.node_tree is None:  # Before 5.0.
        material.use_nodes = True
    nodes = material.node_tree.nodes
    nodes.clear()
    texture, output = nodes.new("ShaderNodeTexImage"), nodes.new("ShaderNodeOutputMaterial")
    texture.image, texture.location, nodes.active = image, _TEXTURE_NODE_PIXELS, texture
    user = texture.image_user
    user.frame_start, user.frame_duration = context.scene.frame_start, frames
    user.frame_offset, user.use_auto_refresh, user.use_cyclic = 0, True, loop
    material.node_tree.links.new(texture.outputs["Color"], output.inputs["Surface"])
    mesh = bpy.data.meshes.new(path.stem)
    mesh.from_pydata([(-half, 0, 0), (half, 0, 0), (half, 0, 2), (-half, 0, 2)], [], [range(4)])
    mesh.uv_layers.new()
    mesh.materials.append(material)
    context.scene.collection.objects.link(obj := bpy.data.objects.new(path.stem, mesh))
    obj.location, obj.scale = context.scene.cursor.location, (1 / scene_unit(),) * 3
    shading = getattr(context.space_data, "shading", None)
    if shading and shading.color_type == "MATERIAL":  # Or Solid view shows a grey plane.
        shading.color_type = "TEXTURE"
    return obj
