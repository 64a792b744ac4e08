"""Humanoid armatures with any subset of the traits that real rigs have. Synthetic.

Every bone keeps its plain name as the custom property `part`, whatever it is called.
"""

import math
from itertools import pairwise

import bpy
import numpy as np
from in_blender import played
from mathutils import Matrix, Vector

SIDES = (("L", 1), ("R", -1))
HIP_HEIGHT = 0.94
LEG, ARM = ("thigh", "shin", "foot", "toe"), ("shoulder", "upper_arm", "forearm", "hand")
FINGERS = ("thumb", "index", "middle", "ring", "pinky")
BODY = ("hips", "spine", "chest", "neck", "head", *(f"{p}.{s}" for p in LEG + ARM for s in "LR"))

# A rig has at most one trait of each group.
GROUPS = (
    ("japanese_names", "stretch_names", "odd_names", "no_names"),
    ("twists",),
    ("leg_ik", "leg_ik_poles", "foot_roll", "ik_switch", "ik_helpers", "loose_feet"),
    ("arm_ik", "loose_hands"),
    ("connected_hips", "no_root", "all_under_root"),
    ("origin_at_hips",),
    ("tilted", "slightly_tilted"),
    ("toes_up", "toes_sideways"),
    ("mirrored",),
    ("rolled",),
    ("tail",),
    ("fingers",),
)
TRAITS = tuple(trait for group in GROUPS for trait in group)

_JAPANESE = {
    **{"root": "全ての親", "hips": "下半身", "spine": "上半身", "chest": "上半身2"},
    **{"neck": "首", "head": "頭", "thigh": "足", "shin": "ひざ", "foot": "足首", "toe": "つま先"},
    **{"shoulder": "肩", "upper_arm": "腕", "forearm": "ひじ", "hand": "手首"},
    **{"upper_arm_twist": "腕捩", "forearm_twist": "手捩", "thigh_twist": "足捩"},
}
_RENAMED = {
    "japanese_names": _JAPANESE,
    "stretch_names": {
        "upper_arm": "arm_stretch",
        "forearm": "forearm_stretch",
        "thigh": "thigh_stretch",
        "shin": "leg_stretch",
    },
    "odd_names": {"upper_arm": "biceps", "forearm": "ulna", "thigh": "ham", "shin": "shank"},
}
_COPIED = {"foot_ik": "foot", "toe_ctrl": "toe", "hand_ik": "hand"} | {
    f"mch_{part}": part for part in LEG[:3]
}


def random_traits(random):
    """A subset that makes a rig, from a NumPy generator."""
    traits = {str(random.choice(group)) for group in GROUPS if random.random() < 0.4}
    if traits & {"no_names", "odd_names"}:  # Only names tell whose a loose foot or a helper is.
        traits -= {"loose_feet", "loose_hands", "ik_helpers", "ik_switch", "all_under_root"}
    if "all_under_root" in traits:  # An IK chain needs its parents.
        traits -= {*GROUPS[2], *GROUPS[3], "twists"}
    return sorted(traits)


def humanoid(*traits, name="Hero"):
    """A 1.7 m figure that faces -Y and stands on zero, linked to the scene and active."""
    assert set(traits) <= set(TRAITS), traits
    bones = _bones(traits)
    names = {part: _name(part, number, traits) for number, part in enumerate(bones)}
    place = Matrix.Translation((0, 0, -HIP_HEIGHT * ("origin_at_hips" in traits)))
    lean = 32 * ("tilted" in traits) + 12 * ("slightly_tilted" in traits)
    place = place @ Matrix.Rotation(math.radians(-lean), 4, "X")

    obj = bpy.data.objects.new(name, bpy.data.armatures.new(name))
    bpy.context.scene.collection.objects.link(obj)
    bpy.context.view_layer.objects.active = obj
    bpy.ops.object.mode_set(mode="EDIT")
    made = {part: obj.data.edit_bones.new(names[part]) for part in bones}
    for number, (part, (head, tail, _)) in enumerate(bones.items()):
        made[part].head, made[part].tail, made[part]["part"] = place @ head, place @ tail, part
        made[part].roll = 1.7 * number * ("rolled" in traits)
    for part, copied in _COPIED.items():
        for side in (f".{side}" for side, _ in SIDES if f"{part}.{side}" in made):
            made[part + side].align_orientation(made[copied + side])
    for part, (head, _, parent) in bones.items():
        if parent in made:
            made[part].parent = made[parent]
            made[part].use_connect = (head - bones[parent][1]).length < 1e-6
    bpy.ops.object.mode_set(mode="OBJECT")
    for side, _ in SIDES:
        _constrain(obj, side, traits)
    obj.location.z = HIP_HEIGHT * ("origin_at_hips" in traits)
    obj.scale.x = -1 if "mirrored" in traits else 1
    bpy.context.view_layer.update()
    return obj


def bone_of(obj, part):
    return next(bone for bone in obj.pose.bones if bone.bone["part"] == part)


def played_parts(obj, frames, parts=BODY):
    """(frames, parts, 3) in the world as Blender evaluates it; a mirrored rig is flipped back."""
    points = played(obj, frames, [bone_of(obj, part).name for part in parts])
    return points * [np.sign(obj.scale.x), 1, 1]


def constrain(obj, part, kind, target=None, **settings):
    constraint = bone_of(obj, part).constraints.new(kind)
    if target:
        constraint.target, constraint.subtarget = obj, bone_of(obj, target).name
    for name, value in settings.items():
        setattr(constraint, name, value)
    return constraint


def _name(part, number, traits):
    if "no_names" in traits:
        return f"Bone.{number:03}"
    word, dot, side = part.partition(".")
    word = next((_RENAMED[t].get(word, word) for t in traits if t in _RENAMED), word)
    if "japanese_names" in traits and side:
        return {"L": "左", "R": "右"}[side] + word
    return word + dot + side


def _bones(traits):
    """Head, tail and parent of each part."""
    bones = {}

    def chain(parent, parts, points, side=""):
        for part, (head, tail) in zip(parts, pairwise(points), strict=True):
            bones[part + side] = Vector(head), Vector(tail), parent
            parent = part + side

    if "no_root" not in traits:
        tail = (0, 0, HIP_HEIGHT) if "connected_hips" in traits else (0, 0.25, 0)
        chain(None, ["root"], [(0, 0, 0), tail])
    chain("root", BODY[:5], [(0, 0, z) for z in (HIP_HEIGHT, 1.04, 1.2, 1.43, 1.52, 1.7)])
    if "tail" in traits:
        chain("hips", ["tail_1", "tail_2", "tail_3"], [(0, y, 0.92) for y in (0.1, 0.3, 0.5, 0.7)])
    for letter, x in SIDES:
        side = f".{letter}"
        leg = [(0, 0.9), (-0.02, 0.49), (0, 0.075), (-0.12, 0.02), (-0.19, 0.02)]
        leg = [Vector((x * 0.1, y, z)) for y, z in leg]
        arm = [(0.03, 0), (0.17, 0), (0.45, 0.02), (0.7, 0), (0.79, 0)]
        arm = [Vector((x * out, y, 1.39)) for out, y in arm]
        chain("hips", LEG, leg, side)
        chain("chest", ARM, arm, side)
        for trait, tip in (("toes_up", (0, 0, 0.07)), ("toes_sideways", (0.07, 0, 0))):
            if trait in traits:
                chain("foot" + side, ["toe"], [leg[3], leg[3] + Vector(tip)], side)
        if "ik_switch" in traits:
            chain("hips", ["mch_thigh", "mch_shin", "mch_foot"], leg[:4], side)
        twisting = (("upper_arm", "forearm"), ("forearm", "hand"), ("thigh", "shin"))
        for part, child in twisting if "twists" in traits else ():
            head, tail, _ = bones[part + side]
            chain(part + side, [f"{part}_twist"], [head.lerp(tail, 0.55), tail], side)
            bones[child + side] = (*bones[child + side][:2], f"{part}_twist{side}")
        for row, finger in enumerate(FINGERS if "fingers" in traits else ()):
            base = Vector(
                (x * (0.79 if row else 0.725), 0.02 * row - 0.05 + 0.02 * (not row), 1.39)
            )
            step = Vector((x * 0.028, 0.004 * (row - 2) if row else -0.018, 0))
            parts = [f"{finger}_{number}" for number in (1, 2, 3)]
            chain("hand" + side, parts, [base + step * number for number in range(4)], side)

        back = Vector((0, 0.1, 0))
        if {"leg_ik", "leg_ik_poles", "ik_switch"} & set(traits):
            chain("root", ["foot_ik"], [leg[2], leg[2] + back], side)
        if "foot_roll" in traits:  # A reverse foot: control, heel, ball, ankle.
            heel = Vector((x * 0.1, 0.06, 0))
            chain("root", ["foot_ctrl"], [heel + back, heel + 2 * back], side)
            points = [heel, leg[3], leg[2], leg[2] + back]
            chain("foot_ctrl" + side, ["heel_roll", "ball_roll", "foot_ik"], points, side)
            chain("heel_roll" + side, ["toe_ctrl"], leg[3:], side)
        if {"leg_ik_poles", "foot_roll", "ik_switch"} & set(traits):
            parent = "foot_ctrl" + side if "foot_roll" in traits else "root"
            chain(parent, ["knee_pole"], [leg[1] - 5 * back, leg[1] - 6 * back], side)
        if "arm_ik" in traits:
            chain(None, ["hand_ik"], arm[3:], side)
            chain("root", ["elbow_pole"], [arm[2] + 4 * back, arm[2] + 5 * back], side)
        if "ik_helpers" in traits:
            chain("root", ["ik_foot"], leg[2:4], side)
            chain("root", ["ik_hand"], arm[3:], side)
        for trait, part in (("loose_feet", "foot"), ("loose_hands", "hand")):
            if trait in traits:
                bones[part + side] = (*bones[part + side][:2], "root")
    for part in BODY if "all_under_root" in traits else ():
        bones[part] = (*bones[part][:2], "root")
    return bones


def _constrain(obj, side, traits):
    def ik(owner, target, top, pole=None):
        owner, top = bone_of(obj, f"{owner}.{side}"), bone_of(obj, f"{top}.{side}")
        count = [owner, *owner.parent_recursive].index(top) + 1
        made = constrain(obj, owner.bone["part"], "IK", f"{target}.{side}", chain_count=count)
        if pole:
            pole = bone_of(obj, f"{pole}.{side}")
            made.pole_target, made.pole_subtarget = obj, pole.name
            x, _, z = top.bone.matrix_local.inverted() @ pole.bone.head_local
            made.pole_angle = math.atan2(z, x)

    def copy(owner, kind, target):
        made = constrain(obj, f"{owner}.{side}", kind, f"{target}.{side}")
        if "mirrored" in traits:  # Blender cannot copy a rotation in a mirrored world.
            made.owner_space = made.target_space = "POSE"

    if "leg_ik" in traits:
        ik("shin", "foot_ik", "thigh")
    if {"leg_ik_poles", "foot_roll"} & set(traits):
        ik("shin", "foot_ik", "thigh", "knee_pole")
        copy("foot", "COPY_ROTATION", "foot_ik")
    if "foot_roll" in traits:
        copy("toe", "COPY_ROTATION", "toe_ctrl")
    if "ik_switch" in traits:
        ik("mch_shin", "foot_ik", "mch_thigh", "knee_pole")
        copy("mch_foot", "COPY_ROTATION", "foot_ik")
        for part in LEG[:3]:
            copy(part, "COPY_TRANSFORMS", f"mch_{part}")
    if "arm_ik" in traits:
        ik(
            "forearm_twist" if "twists" in traits else "forearm",
            "hand_ik",
            "upper_arm",
            "elbow_pole",
        )
        copy("hand", "COPY_ROTATION", "hand_ik")
