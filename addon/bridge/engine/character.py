"""Which objects and bones of a character an engine needs."""

from typing import Any, NamedTuple

from ....core.body.body_map import body_map
from ....core.body.bone_names import unique_names
from ..rig import Rig


class Character(NamedTuple):
    parents: dict[str, str]
    """Of each bone that is kept, parents first; "" for none."""
    root: str
    """The bone that can carry the travel, if one was asked for. It may be a new one."""
    meshes: dict[Any, str]
    """Each with the bone that holds it; "" for one that is skinned or only goes along."""


def character_of(scene: Any, rig: Rig, all_bones: bool, needs_root: bool) -> Character:
    obj = rig.obj
    meshes = {
        part: bone
        for part in scene.objects
        if part.type == "MESH" and not _is_hidden(part) and (bone := _holder(part, obj)) is not None
    }
    kept = {bone.name for bone in obj.data.bones}
    if not all_bones and any(bone.constraints for bone in obj.pose.bones):
        moving = [b for b in obj.data.bones if b.use_deform or b.name in meshes.values()]
        above = [] if rig.is_rigify else [a for bone in moving for a in bone.parent_recursive]
        kept = {bone.name for bone in moving + above} or kept
    bones = {bone.name: bone for bone in obj.data.bones if bone.name in kept}
    parents = {name: _kept_parent(bone, kept) for name, bone in bones.items()}
    root = ""
    if needs_root and not (root := _own_root(rig, parents, meshes)):
        root = unique_names([*parents, "root"])[-1]
        parents = {root: ""} | {name: parent or root for name, parent in parents.items()}
    return Character(_parents_first(parents), root, meshes)


def _is_hidden(part: Any) -> bool:
    """Packs hide the props that a character does not carry."""
    return bool(part.hide_render or part.hide_get())


def is_skinned(part: Any, obj: Any) -> bool:
    by_modifier = any(one.type == "ARMATURE" and one.object == obj for one in part.modifiers)
    return by_modifier or (part.parent == obj and part.parent_type == "ARMATURE")


def _holder(part: Any, obj: Any) -> str | None:
    """None if it is no part of the character."""
    if is_skinned(part, obj):
        return ""
    while part.parent not in (obj, None):
        part = part.parent
    if part.parent is None:
        return None
    return part.parent_bone if part.parent_type == "BONE" else ""


def _kept_parent(bone: Any, kept: set[str]) -> str:
    """Rigify hangs a limb's deforming bone from an ORG bone, whose twin then stands in for it."""
    for above in bone.parent_recursive:
        for name in (above.name, above.name.replace("ORG-", "DEF-", 1)):
            if name in kept and name != bone.name:
                return str(name)
    return ""


def _parents_first(parents: dict[str, str]) -> dict[str, str]:
    ordered, pending = {}, [name for name, parent in parents.items() if not parent][::-1]
    while pending:
        name = pending.pop()
        ordered[name] = parents[name]
        pending += [child for child, parent in parents.items() if parent == name][::-1]
    # Twins could stand in for each other in a circle.
    return ordered | {name: "" for name in parents if name not in ordered}


def _own_root(rig: Rig, parents: dict[str, str], meshes: dict[Any, str]) -> str:
    """The top bone above the body, if moving it alone leaves the skin where it is."""
    hips = top = rig.skeleton.names[body_map(rig.skeleton).major[0]]
    while parents.get(top):
        top = parents[top]
    if top == hips or top in meshes.values() or any(_weighs(part, top) for part in meshes):
        return ""
    return top


def _weighs(part: Any, bone: str) -> bool:
    index = part.vertex_groups.find(bone)
    weights = (share for vertex in part.data.vertices for share in vertex.groups)
    return index >= 0 and any(share.group == index and share.weight > 0 for share in weights)
