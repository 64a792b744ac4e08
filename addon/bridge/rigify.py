"""Generated Rigify humans: read from their ORG bones, keyed on their FK and IK controls."""

import re
from itertools import pairwise
from typing import Any

import numpy as np

from ...core.arrays import Array, unit
from ...core.motion import quaternions as quat
from ...core.motion.skeleton import Skeleton

_TRUNK = ("spine", "spine.001", "spine.002", "spine.003", "spine.004", "spine.006")
_LIMBS = (("thigh", "shin", "foot"), ("upper_arm", "forearm", "hand"))
_HAND = re.compile(r"ORG-(palm|thumb|f_[a-z]+)\.\d\d\.[LR]")
_LIMB_CONTROL = re.compile(r"(thigh|shin|foot|toe|upper_arm|forearm|hand)_(fk|ik)\.([LR])")
_ROOT_SPACE = 1  # In Rigify's list of a control's parents.

Pose = tuple[Array, Array | None]
"""A control's own rotations, and its locations if it has any."""


def is_rigify(obj: Any) -> bool:
    needed = ["root", "torso", "spine_fk", "spine_fk.003", "neck", "head"]
    needed += [f"ORG-{name}" for name in _TRUNK]
    for side in "LR":
        needed += [f"{name}_fk.{side}" for limb in _LIMBS for name in limb]
        needed += [f"foot_ik.{side}", f"hand_ik.{side}", f"shoulder.{side}"]
    return "rig_id" in obj.data and all(name in obj.data.bones for name in needed)


def body_tree(obj: Any) -> dict[str, str]:
    """The bones that make up the body, each with its parent among them; parents come first."""
    chains = [["root", *(f"ORG-{name}" for name in _TRUNK)]]
    for side in "LR":
        leg, arm = ([f"ORG-{name}.{side}" for name in limb] for limb in _LIMBS)
        chains += [
            ["ORG-spine", *leg, f"ORG-toe.{side}"],
            ["ORG-spine.003", f"ORG-shoulder.{side}", *arm],
        ]
    tree = {"root": ""}
    for chain in chains:
        tree |= {name: parent for parent, name in pairwise(chain) if name in obj.data.bones}
    for bone in obj.data.bones:
        if _HAND.fullmatch(bone.name):
            # The palm hangs from the hand's DEF bone.
            above = (ancestor.name.replace("DEF-", "ORG-") for ancestor in bone.parent_recursive)
            tree[bone.name] = next(name for name in above if name in tree)
    return tree


def switches(obj: Any) -> list[tuple[Any, str, int]]:
    """Those of `space_switches` that are set otherwise."""
    return [(bone, key, value) for bone, key, value in space_switches(obj) if bone[key] != value]


def space_switches(obj: Any) -> list[tuple[Any, str, int]]:
    """The rig properties that `control_poses` relies on, each with the value that it needs."""
    wanted = [(obj.pose.bones["torso"], "torso_parent")]
    for name in (f"{limb[0]}_parent.{side}" for limb in _LIMBS for side in "LR"):
        if (bone := obj.pose.bones.get(name)) is not None:
            wanted += [
                (bone, "IK_parent"),
                *[(bone, "pole_parent")] * bool(bone.get("pole_vector")),
            ]
    return [(bone, key, _ROOT_SPACE) for bone, key in wanted if key in bone]


def switched_controls(bone_name: str) -> list[str]:
    """The controls that mean something else once a space switch on this bone changes."""
    if bone_name == "torso":
        return ["torso"]
    limb, side = bone_name.split("_parent.")
    ends = ["foot_ik", "foot_heel_ik", "foot_spin_ik", "toe_ik"] if limb == "thigh" else ["hand_ik"]
    return [f"{name}.{side}" for name in (*ends, f"{limb}_ik", f"{limb}_ik_target")]


def placed_control(bone_name: str, switch: str) -> str:
    """The control whose parent a space switch chooses."""
    if "pole_parent" in switch:
        return bone_name.replace("_parent.", "_ik_target.")
    return switched_controls(bone_name)[0]


def is_baked_with(name: str) -> bool:
    """Whether `control_poses` goes by the present value of this property of a bone."""
    return name.endswith(('_follow"]', '"pole_vector"]'))


def idle_when(control: str) -> tuple[str, float] | None:
    """The path of a limb's IK-FK slider, and the value at which this control moves nothing."""
    if not (match := _LIMB_CONTROL.fullmatch(control)):
        return None
    part, kind, side = match.groups()
    limb = "upper_arm" if part in _LIMBS[1] else "thigh"
    return f'pose.bones["{limb}_parent.{side}"]["IK_FK"]', float(kind == "ik")


def limb_end_of(bone_name: str) -> str:
    """The hand or foot of the limb that a control belongs to; empty for any other bone."""
    part, side = re.split(r"_(?:fk|ik|tweak|parent|heel|spin)|\.", bone_name)[0], bone_name[-1]
    limbs = [limb for limb in ((*_LIMBS[0], "toe"), _LIMBS[1]) if part in limb and side in "LR"]
    return f"ORG-{limbs[0][2]}.{side}" if limbs else ""


def control_poses(obj: Any, skeleton: Skeleton, deltas: Array, heads: Array) -> dict[str, Pose]:
    """Both the FK and the IK controls for a body pose, so that the animator can use either.

    `deltas` (joints, frames, 4) is each body bone's rotation from its rest, and `heads` its head,
    both in the armature's space.
    """
    bones = obj.data.bones
    body_names = [name.removeprefix("ORG-") for name in skeleton.names]
    delta = dict(zip(body_names, deltas, strict=True))
    head = dict(zip(body_names, heads, strict=True))
    identity = np.tile(quat.IDENTITY, (deltas.shape[1], 1))
    poses: dict[str, Pose] = {}

    def rest_head(name: str) -> Array:
        return np.array(bones[name].head_local)

    def rest(bone: Any) -> Array:
        return quat.from_matrix(np.array(bone.matrix_local)[:3, :3])

    def key(name: str, rotation: Array, parent: Array, position: Array | None = None) -> None:
        if (bone := bones.get(name)) is None:
            return
        shift = None
        if position is not None:
            shift = position - rest_head(name)
            if name != "root":
                offset = rest_head(name) - rest_head("root")
                shift = quat.rotate(quat.inverse(parent), position - head["root"]) - offset
            axes = rest(bone if bone.use_local_location else bone.parent)
            shift = quat.rotate(quat.inverse(axes), shift)
        local = quat.multiply(quat.inverse(parent), rotation)
        poses[name] = quat.enclose(quat.inverse(rest(bone)), local, rest(bone)), shift

    def followed(mechanism: str, parent: Array, other: Array) -> Array:
        """Rigify's "follow" sliders blend a control's parent towards the torso or the root."""
        bone = obj.pose.bones.get(mechanism)
        shares = (
            [c.influence for c in bone.constraints if c.type == "COPY_ROTATION"] if bone else []
        )
        return quat.blend(parent, other, shares[0] if shares else 0.0)

    root, torso, chest = delta["root"], delta["spine.001"], delta["spine.003"]
    key("root", root, identity, head["root"])
    pivot = quat.rotate(torso, rest_head("torso") - rest_head("ORG-spine.002"))
    key("torso", torso, root, head["spine.002"] + pivot)
    for name in ("hips", "chest", "spine_fk.001"):
        key(name, identity, identity)
    key("spine_fk", delta["spine"], torso)
    key("spine_fk.002", delta["spine.002"], torso)
    key("spine_fk.003", chest, delta["spine.002"])
    key("neck", delta["spine.004"], followed("MCH-ROT-neck", chest, torso))
    key("head", delta["spine.006"], followed("MCH-ROT-head", delta["spine.004"], torso))
    for side in "LR":
        key(f"shoulder.{side}", delta[f"shoulder.{side}"], chest)
        for limb, base in zip(_LIMBS, (delta["spine"], delta[f"shoulder.{side}"]), strict=True):
            upper, middle, end = (f"{name}.{side}" for name in limb)
            hinge = followed(f"MCH-{limb[0]}_parent.{side}", base, root)
            for name, parent in zip(limb, (hinge, delta[upper], delta[middle]), strict=True):
                key(f"{name}_fk.{side}", delta[f"{name}.{side}"], parent)
            key(f"{limb[2]}_ik.{side}", delta[end], root, head[end])
            span = rest_head(f"ORG-{end}") - rest_head(f"ORG-{upper}")
            reach = head[end] - head[upper]
            swing = quat.multiply(quat.between(quat.rotate(hinge, span), reach), hinge)
            # The solver starts from the rest bend, aimed at the goal and rolled as the limb is.
            aimed = quat.multiply(
                quat.between(quat.rotate(delta[upper], span), reach), delta[upper]
            )
            key(f"{limb[0]}_ik.{side}", aimed, swing)
            settings = obj.pose.bones.get(f"{limb[0]}_parent.{side}")
            pole = f"{limb[0]}_ik_target.{side}"
            if settings and settings.get("pole_vector") and pole in bones:
                outward = quat.rotate(aimed, rest_head(pole) - rest_head(f"ORG-{middle}"))
                key(pole, root, root, head[middle] + unit(outward) * np.linalg.norm(span))
        for name in ("foot_spin_ik", "foot_heel_ik"):
            key(f"{name}.{side}", identity, identity)
        for name in ("toe_fk", "toe_ik", "toe") if f"toe.{side}" in delta else ():
            key(f"{name}.{side}", delta[f"toe.{side}"], delta[f"foot.{side}"])
    for joint, name in enumerate(skeleton.names):
        if _HAND.fullmatch(name):
            key(name.removeprefix("ORG-"), deltas[joint], deltas[skeleton.parents[joint]])
    return poses
