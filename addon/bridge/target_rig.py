"""The target rig: the character that results are baked onto."""

from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array
from ...core.body.body_map import body_map
from ...core.body.contacts import detect_contacts
from ...core.body.mirror import mirrored_like
from ...core.body.retarget.body_shape import Skin
from ...core.body.retarget.four_legged import is_four_legged_pair
from ...core.body.retarget.quadruped import quadruped
from ...core.body.retarget.retargeting import retargeting
from ...core.body.retarget.stance import stance_of
from ...core.body.rigs.loose_limbs import with_limbs_attached
from ...core.body.root_trajectory import move_root
from ...core.body.soles import rests_standing
from ...core.body.t_pose import humanoid, rest_clip, rests_as_human, t_pose_of
from ...core.errors import MotionLoomError
from ...core.jobs import Job, part
from ...core.motion.clip import Clip
from ...core.motion.root_motion import transform_between
from .actions import shown_action
from .read import reading
from .rig import Rig
from .scene.placement import world_matrix

MOST_VERTICES = 3000  # Of each mesh. Weights can only be read one vertex at a time.


def target_of(rig: Rig) -> Rig:
    """The rig's Target Rig, or else itself."""
    target = rig.obj.motionloom.target
    if target is None or target == rig.obj:
        return rig
    if target.library or target.mode == "EDIT":
        raise MotionLoomError(
            f"The target rig {target.name} is linked or in Edit Mode. "
            "Make it a library override, or leave Edit Mode."
        )
    return Rig(target)


def move_to_origin(rig: Rig, clip: Clip) -> Clip:
    """`clip` as if the character stood at the origin and faced -Y."""
    move = transform_between(rig.place, np.zeros(3))
    return move_root(move_root(clip, move, -rig.floor, clip.skeleton.roots), -rig.rest_facing)


def move_to_rig(rig: Rig, clip: Clip) -> Clip:
    return move_root(move_root(clip, rig.rest_facing), rig.place, rig.floor, clip.skeleton.roots)


def example_of(context: Any, rig: Rig) -> Job[Clip]:
    """What shows how the rig stands: its rest pose, or an action if that is no standing pose."""
    example = rest_clip(rig.skeleton, rig.obj.name)
    takes = rig.obj.motionloom.takes if hasattr(rig.obj, "motionloom") else ()
    actions = [take.action for take in takes if take.action and not take.rig]
    action = actions[0] if actions else shown_action(rig.obj)
    if action and (rig.skeleton.layout or not _rests_standing(rig)):
        example = replace(
            move_to_origin(rig, (yield from reading(context, rig, action))), name=rig.obj.name
        )
    return example


def _rests_standing(rig: Rig) -> bool:
    if body_map(rig.skeleton).four_legged:
        return rests_standing(rig.skeleton)
    return rests_as_human(rig.skeleton, rig.obj.name)


def skin_of(rig: Rig) -> Skin | None:
    """What is skinned to the rig, and what it wears on its head. None if there is nothing."""
    head = body_map(rig.skeleton).head
    joints, places = [], []
    for obj in bpy.data.objects:
        if obj.type != "MESH" or obj.hide_render or not obj.users_scene or not obj.data.vertices:
            continue
        skinned = obj.find_armature() == rig.obj
        worn = obj.parent == rig.obj and obj.parent_type == "BONE"
        if not skinned and not (worn and _joint_of(rig, obj.parent_bone) == head):
            continue
        vertices = obj.data.vertices
        picked = np.unique(np.linspace(0, len(vertices) - 1, MOST_VERTICES).astype(int))
        matrix = world_matrix(rig.obj).inverted_safe() @ world_matrix(obj)
        if worn:
            bone = rig.obj.pose.bones[obj.parent_bone]
            matrix = bone.bone.matrix_local @ bone.matrix.inverted_safe() @ matrix
        vertices.foreach_get("co", coordinates := np.empty(3 * len(vertices), np.float32))
        matrix = np.array(matrix)
        places.append(coordinates.reshape(-1, 3)[picked] @ matrix[:3, :3].T + matrix[:3, 3])
        joints.append(_heaviest_joints(rig, obj, picked) if skinned else np.full(len(picked), head))
    if not joints:
        return None
    joint, place = np.concatenate(joints), np.concatenate(places)
    return Skin(joint[joint >= 0], (place - rig.heads[joint])[joint >= 0] @ rig.linear.T)


def _joint_of(rig: Rig, name: str) -> int:
    """The joint that a bone is, or follows; -1 if there is none."""
    bone = rig.obj.data.bones.get(name)
    for above in [bone, *bone.parent_recursive] if bone else ():
        for candidate in (above.name, above.name.replace("DEF-", "ORG-")):
            if candidate in rig.skeleton.names:
                return rig.skeleton.names.index(candidate)
    return -1


def _heaviest_joints(rig: Rig, obj: Any, picked: Array) -> Array:
    of_group = {group.index: _joint_of(rig, group.name) for group in obj.vertex_groups}
    vertices, joints = obj.data.vertices, []
    for index in picked.tolist():
        weights = [(g.weight, of_group.get(g.group, -1)) for g in vertices[index].groups]
        joints.append(max((pair for pair in weights if pair[1] >= 0), default=(0, -1))[1])
    return np.array(joints)


def retargeting_onto(
    context: Any, clips: list[tuple[Rig, Clip]], target: Rig, raw: bool = False
) -> Job[list[Clip]]:
    """Each rig's clip on `target`, starting where that stands. A faulty body map is opened."""
    example, skin, suspect = None, None, target
    results: list[Clip] = []
    try:
        for source, clip in clips:
            if source.obj != target.obj:
                suspect = target
                if example is None:
                    example = yield from example_of(context, target)
                    # Fails here if it is the target's fault.
                    if body_map(target.skeleton).four_legged:
                        stance_of(quadruped(target.skeleton, example.name), example)
                    else:
                        t_pose_of(example, detect_contacts(example))
                    skin = None if raw else skin_of(target)
                suspect = source
                is_four_legged_pair(source.skeleton, source.obj.name, target.skeleton, example.name)
                humanoid(with_limbs_attached(source.skeleton), source.obj.name)
                clip = mirrored_like(move_to_origin(source, clip), target.skeleton)
                job = retargeting(clip, example, raw, skin)
                shares = (len(results) / len(clips), (len(results) + 1) / len(clips))
                clip = move_to_rig(target, (yield from part(job, *shares)))
            results.append(clip)
    except MotionLoomError:
        suspect.obj.motionloom.show_map = True
        raise
    return results
