"""What real scenes do to a character, one trait at a time. Synthetic, made without the bridge."""

from contextlib import contextmanager

import bpy
import numpy as np
from in_blender import played
from mathutils import Matrix

HAS_SLOTS = bpy.app.version >= (4, 4)
UNITS = {"centimetres": 0.01, "scaled_centimetres": 0.01, "feet": 0.3048}
CARRIERS = (
    *("still_parent", "moving_parent", "turning_grandparent", "growing_parent", "bone_parent"),
    *("constrained_parent", "driven_parent", "parent_in_nla", "child_of", "driven_object"),
)
STRIPS = ("shifted", "scaled", "repeated", "reversed", "trimmed", "faded", "other_slot")
ABOVE = ("next_strip", "combine_layer", "muted_track", "muted_strip", "solo", "object_travel")
ON_TOP = ("action_on_top", "half_action", "added_action", "unheld_action", "nla_off")
HIDING = ("disabled_collection", "excluded_collection", "disabled_object", "hidden_object")
# A scene has at most one trait of each group, but any number of `STRIPS` and `ABOVE`.
GROUPS = (
    *(tuple(UNITS), CARRIERS, ON_TOP, HIDING, ("slowed", "hurried"), ("override",)),
    *((trait,) for trait in STRIPS + ABOVE),
)


def random_scene_traits(random):
    chances = (0.5 if len(group) > 1 else 0.15 for group in GROUPS)
    return [
        str(random.choice(g))
        for g, chance in zip(GROUPS, chances, strict=True)
        if random.random() < chance
    ]


def unit():
    return bpy.context.scene.unit_settings.scale_length


def set_units(obj, trait):
    """The character keeps its size in metres."""
    bpy.context.scene.unit_settings.scale_length = UNITS[trait]
    obj.location /= unit()
    if trait == "scaled_centimetres":
        obj.scale /= unit()
    else:
        obj.data.transform(Matrix.Scale(1 / unit(), 4))
    bpy.context.view_layer.update()


def empty(name="Empty", **keys):
    """Each of `keys` is a transform's value on frame 60; on frame 1 it is at rest."""
    bpy.context.scene.collection.objects.link(obj := bpy.data.objects.new(name, None))
    for path, value in keys.items():
        _key(obj, path, value)
    return obj


def _key(owner, path, value):
    owner.keyframe_insert(path, frame=1)
    setattr(owner, path, np.divide(value, unit()) if path == "location" else value)
    owner.keyframe_insert(path, frame=60)


def _drive(obj, source):
    driver = obj.driver_add("location", 0).driver
    driver.type, target = "SUM", driver.variables.new().targets[0]
    target.id, target.data_path = source, "location.x"


def carry(obj, trait):
    """Returns the object whose keys do it."""
    way, turn = (1.5, 0.5, 0.3), (0.1, 0, 1.2)
    if trait == "still_parent":
        mover = obj.parent = empty()
        mover.location, mover.rotation_euler.z = np.divide(way, unit()), 1
    elif trait == "growing_parent":
        mover = obj.parent = empty(scale=(1.3,) * 3)
    elif trait == "bone_parent":
        bpy.ops.object.armature_add()
        mover = obj.parent = bpy.context.object
        obj.parent_type, obj.parent_bone = "BONE", "Bone"
        obj.matrix_parent_inverse = (
            mover.pose.bones[0].matrix @ Matrix.Translation((0, 1, 0))
        ).inverted()
        _key(mover.pose.bones[0], "location", way)
        mover.select_set(False)
    else:
        mover = empty(location=way, rotation_euler=turn)
    if trait in ("moving_parent", "parent_in_nla"):
        obj.parent = mover
    if trait == "parent_in_nla":
        push(mover, mover.animation_data.action).scale = 0.5
    if trait in ("turning_grandparent", "constrained_parent", "driven_parent"):
        obj.parent = empty()
        obj.parent.location.y = 0.5 / unit()
    if trait == "turning_grandparent":
        obj.parent.parent = mover
    if trait == "constrained_parent":
        obj.parent.constraints.new("COPY_TRANSFORMS").target = mover
    if trait in ("driven_parent", "driven_object"):
        _drive(obj.parent or obj, mover)
    if trait == "child_of":
        constraint = obj.constraints.new("CHILD_OF")
        constraint.target, constraint.set_inverse_pending = mover, False
    bpy.context.view_layer.objects.active = obj
    bpy.context.scene.frame_set(1)
    return mover


def push(obj, action, start=1, track=None):
    """A strip of `action` on a new track, and no active action."""
    data = obj.animation_data
    strip = (track or data.nla_tracks.new()).strips.new(action.name, start, action)
    if HAS_SLOTS:
        strip.action_slot = action.slots[0]
    data.action = None
    return strip


def _in_other_slot(strip, obj, other):
    """Its action gets a slot that holds `other`, and that is the one it plays."""
    slot = strip.action.slots.new("OBJECT", "Understudy")
    bag = strip.action.layers[0].strips[0].channelbag(slot, ensure=True)
    for curve in other.layers[0].strips[0].channelbags[0].fcurves:
        points = bag.fcurves.new(curve.data_path, index=curve.array_index).keyframe_points
        for key in curve.keyframe_points:
            points.insert(*key.co, options={"FAST"}).interpolation = "LINEAR"
    strip.action_slot = slot


def stack(obj, traits, take, other):
    """`take` plays from the NLA if one of the `traits` asks. `other` is a second action."""
    if not set(traits) & {*STRIPS, *ABOVE, *ON_TOP}:
        return
    data, strip = obj.animation_data, push(obj, take, 1 + 7 * ("shifted" in traits))
    bottom = data.nla_tracks[-1]
    if "other_slot" in traits and HAS_SLOTS:
        _in_other_slot(strip, obj, other)
    if "trimmed" in traits:
        strip.action_frame_start, strip.action_frame_end = 4, 12
    strip.scale, strip.repeat = 1 + 0.5 * ("scaled" in traits), 1 + ("repeated" in traits)
    strip.use_reverse = "reversed" in traits
    if "faded" in traits:
        strip.blend_in = 5
    if "next_strip" in traits:
        push(obj, other, int(strip.frame_end) + 3, bottom)
    if "combine_layer" in traits:
        layer = push(obj, other, 3)
        layer.blend_type, layer.use_animated_influence, layer.influence = "COMBINE", True, 0.3
        layer.keyframe_insert("influence", frame=3)
    if "object_travel" in traits:
        place = obj.location.copy()
        _key(obj, "location", (2, -1, place.z * unit()))
        push(obj, data.action).scale = 0.25
    if "muted_track" in traits:
        push(obj, other)
        data.nla_tracks[-1].mute = True
    if "muted_strip" in traits:
        push(obj, other).mute = True
    if "solo" in traits:
        push(obj, other)
        bottom.is_solo = True
    if set(traits) & set(ON_TOP):
        data.action = other
        if HAS_SLOTS:
            data.action_slot = other.slots[0]
        data.action_influence = 0.5 if "half_action" in traits else 1
        data.action_blend_type = "COMBINE" if "added_action" in traits else "REPLACE"
        data.action_extrapolation = "NOTHING" if "unheld_action" in traits else "HOLD"
        data.use_nla = "nla_off" not in traits


def stretch_time(traits):
    render = bpy.context.scene.render
    render.frame_map_new = 200 if "slowed" in traits else 50 if "hurried" in traits else 100


@contextmanager
def hidden(obj, traits):
    """Inside, Blender does not evaluate `obj`, or does not show it."""
    if not (hiding := set(traits) & set(HIDING)):
        yield
        return
    layer = bpy.context.view_layer
    if obj.users_collection[0] == bpy.context.scene.collection:
        bpy.context.scene.collection.children.link(box := bpy.data.collections.new("Cast"))
        box.objects.link(obj)
        bpy.context.scene.collection.objects.unlink(obj)
    box = obj.users_collection[0]

    def hide(state):
        box.hide_viewport = state and "disabled_collection" in hiding
        layer.layer_collection.children[box.name].exclude = (
            state and "excluded_collection" in hiding
        )
        obj.hide_viewport = state and "disabled_object" in hiding
        if "hidden_object" in hiding:
            obj.hide_set(state)
        layer.update()

    hide(True)
    try:
        yield
        assert not obj.visible_get() and list(obj.users_collection) == [box]
    finally:
        hide(False)


def seen(obj, frames, names):
    """(frames, bones, 3) in metres, as Blender plays the keys' `frames`. The frame is put back."""
    scene = bpy.context.scene
    now, pace = scene.frame_current, scene.render.frame_map_old / scene.render.frame_map_new
    points = played(obj, [frame / pace for frame in frames], names) * unit()
    scene.frame_set(now)
    return points
