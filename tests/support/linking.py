"""Bringing the open file's characters into another as library overrides."""

import bpy
from motionloom.addon.bridge.files import start_empty_file


def as_override(obj, folder):
    """Saves the file as a library, and returns `obj` as a new file has it, active."""
    name, fps = obj.name, bpy.context.scene.render.fps
    asset = bpy.data.collections.new("Asset")
    asset.use_fake_user = True
    for part in (obj, *obj.children_recursive):
        asset.objects.link(part)
    bpy.ops.wm.save_as_mainfile(filepath=str(library := folder / "library.blend"))
    start_empty_file(fps)
    with bpy.data.libraries.load(str(library), link=True) as (_, linked):
        linked.collections = ["Asset"]
    linked.collections[0].override_hierarchy_create(bpy.context.scene, bpy.context.view_layer)
    bpy.context.view_layer.update()
    return activated(name)


def activated(name):
    obj = bpy.context.view_layer.objects.active = bpy.data.objects[name, None]
    obj.select_set(True)
    return obj


def reopened(obj, folder):
    """After saving, opening and reloading every library."""
    name = obj.name
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "shot.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(folder / "shot.blend"))
    for library in bpy.data.libraries:
        library.reload()
    bpy.context.view_layer.update()
    return activated(name)


def stored(group):
    """Everything in a property group, as plain values."""
    values = {}
    for field in group.bl_rna.properties:
        value = getattr(group, field.identifier)
        if field.type == "COLLECTION":
            value = [stored(row) for row in value]
        elif field.type == "POINTER":
            is_group = isinstance(value, bpy.types.PropertyGroup) and field.identifier != "rna_type"
            value = stored(value) if is_group else value and value.name
        values[field.identifier] = value[:] if getattr(field, "is_array", False) else value
    return values
