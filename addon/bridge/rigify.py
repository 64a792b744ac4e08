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
            tree[bone.name] = next(
                above.name for above in bone.parent_recursive if above.name in tree
            )
    return tree


def switches(obj: Any) -> list[tuple[Any, str, int]]:
    """The rig properties that `control_poses` relies on and that are set otherwise."""
    wanted = [(obj.pose.bones["torso"], "torso_parent")]
    for name in (f"{limb[0]}_parent.{side}" for limb in _LIMBS for side in "LR"):
        if (bone := obj.pose.bones.get(name)) is not None:
            wanted += [
                (bone, "IK_parent"),
                *[(bone, "pole_parent")] * bool(bone.get("pole_vector")),
            ]
    return [
        (bone, key, _ROOT_SPACE)
        for bone, key in wanted
        if bone.get(key, _ROOT_SPACE) != _ROOT_SPACE
    ]


def control_poses(obj: Any, skeleton: Skeleton, turns: Array, places: Array) -> dict[str, Pose]:
    """Both the FK and the IK controls for a body pose, so that the animator can use either.

    `turns` (joints, frames, 4) is each body bone's turn from its rest, and `places` its head, both
    in the armature's space.
    """
    bones = obj.data.bones
    turn = {name.removeprefix("ORG-"): own for name, own in zip(skeleton.names, turns, strict=True)}
    place = {
        name.removeprefix("ORG-"): own for name, own in zip(skeleton.names, places, strict=True)
    }
    still = np.tile(quat.IDENTITY, (turns.shape[1], 1))
    poses: dict[str, Pose] = {}

    def head(name: str) -> Array:
        return np.array(bones[name].head_local)

    def rest(bone: Any) -> Array:
        return quat.from_matrix(np.array(bone.matrix_local)[:3, :3])

    def key(name: str, own: Array, above: Array, at: Array | None = None) -> None:
        if (bone := bones.get(name)) is None:
            return
        shift = None
        if at is not None:
            shift = at - head(name)
            if name != "root":
                shift = quat.rotate(quat.inverse(above), at - place["root"]) - (
                    head(name) - head("root")
                )
            shift = quat.rotate(
                quat.inverse(rest(bone if bone.use_local_location else bone.parent)), shift
            )
        poses[name] = (
            quat.enclose(
                quat.inverse(rest(bone)), quat.multiply(quat.inverse(above), own), rest(bone)
            ),
            shift,
        )

    def following(mechanism: str, parent: Array, other: Array) -> Array:
        """Rigify's "follow" sliders blend a control's parent towards the torso or the root."""
        bone = obj.pose.bones.get(mechanism)
        shares = (
            [c.influence for c in bone.constraints if c.type == "COPY_ROTATION"] if bone else []
        )
        return quat.blend(parent, other, shares[0] if shares else 0.0)

    root, torso, chest = turn["root"], turn["spine.001"], turn["spine.003"]
    key("root", root, still, place["root"])
    key(
        "torso",
        torso,
        root,
        place["spine.002"] + quat.rotate(torso, head("torso") - head("ORG-spine.002")),
    )
    for name in ("hips", "chest", "spine_fk.001"):
        key(name, still, still)
    key("spine_fk", turn["spine"], torso)
    key("spine_fk.002", turn["spine.002"], torso)
    key("spine_fk.003", chest, turn["spine.002"])
    key("neck", turn["spine.004"], following("MCH-ROT-neck", chest, torso))
    key("head", turn["spine.006"], following("MCH-ROT-head", turn["spine.004"], torso))
    for side in "LR":
        key(f"shoulder.{side}", turn[f"shoulder.{side}"], chest)
        for limb, base in zip(_LIMBS, (turn["spine"], turn[f"shoulder.{side}"]), strict=True):
            upper, middle, end = (f"{name}.{side}" for name in limb)
            above = following(f"MCH-{limb[0]}_parent.{side}", base, root)
            for name, parent in zip(limb, (above, turn[upper], turn[middle]), strict=True):
                key(f"{name}_fk.{side}", turn[f"{name}.{side}"], parent)
            key(f"{limb[2]}_ik.{side}", turn[end], root, place[end])
            span, reach = head(f"ORG-{end}") - head(f"ORG-{upper}"), place[end] - place[upper]
            swing = quat.multiply(quat.between(quat.rotate(above, span), reach), above)
            # The solver starts from the rest bend, aimed at the goal and rolled as the limb is.
            aimed = quat.multiply(quat.between(quat.rotate(turn[upper], span), reach), turn[upper])
            key(f"{limb[0]}_ik.{side}", aimed, swing)
            settings, pole = (
                obj.pose.bones.get(f"{limb[0]}_parent.{side}"),
                f"{limb[0]}_ik_target.{side}",
            )
            if settings and settings.get("pole_vector") and pole in bones:
                out = quat.rotate(aimed, head(pole) - head(f"ORG-{middle}"))
                key(pole, root, root, place[middle] + unit(out) * np.linalg.norm(span))
        for name in ("foot_spin_ik", "foot_heel_ik"):
            key(f"{name}.{side}", still, still)
        for name in ("toe_fk", "toe_ik", "toe") if f"toe.{side}" in turn else ():
            key(f"{name}.{side}", turn[f"toe.{side}"], turn[f"foot.{side}"])
    for joint, name in enumerate(skeleton.names):
        if _HAND.fullmatch(name):
            key(name.removeprefix("ORG-"), turns[joint], turns[skeleton.parents[joint]])
    return poses
