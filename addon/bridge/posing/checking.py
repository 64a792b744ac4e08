"""Whether Blender puts a rig's body where a baked clip has it."""

from typing import Any

import bpy
import numpy as np

from ....core.arrays import Array, length
from ....core.errors import warn
from ....core.motion import quaternions as quat
from ....core.motion.clip import Clip
from ....core.motion.kinematics import world_pose
from ..actions import playing_alone, set_frame
from ..fcurves import split_path
from ..read import clip_of, evaluated_pose
from ..rig import Rig, rotation_of
from ..saved_pose import TRANSFORMS
from .controls import bones_behind
from .leads import Wiring

LOOKED_AT = 5  # Frames.
VISIBLE_MISS, VISIBLE_TURN = 0.035, 0.17  # Leg lengths; radians.
_MOST_TRIED = 24  # Constraints.


def warn_of_constraints(rig: Rig, clip: Clip, action: Any, frames: Array) -> None:
    """If `action`, which has the clip at `frames`, is kept from playing it."""
    obj, scene, wiring = rig.obj, bpy.context.scene, Wiring(rig, clip.skeleton)
    suspects = _suspects(wiring)
    is_tweaked = obj.animation_data and obj.animation_data.use_tweak_mode
    if not suspects or is_tweaked or obj.name not in bpy.context.view_layer.objects:
        return
    rows = np.unique(np.linspace(0, len(clip) - 1, LOOKED_AT).round().astype(int))
    with playing_alone(obj, action, scene):
        misses = np.array([_misses(wiring, clip[row : row + 1], frames[row]) for row in rows])
        shares = (misses / [VISIBLE_MISS * wiring.body.size, VISIBLE_TURN]).max(axis=2)
        if shares.max() < 1:
            return
        worst, joint = np.unravel_index(shares.argmax(), shares.shape)
        pose, frame = clip[rows[worst : worst + 1]], frames[rows[worst]]
        gains = []
        for _, cause in suspects[:_MOST_TRIED]:
            cause.mute = True
            try:
                gains.append(misses[worst].sum() - _misses(wiring, pose, frame).sum())
            finally:
                cause.mute = False
    apart, turned = misses[worst, joint]
    amount = f"{apart * 100:.0f} cm" if apart > VISIBLE_MISS * wiring.body.size else ""
    miss = (
        f"Bone '{wiring.bones[joint].name}' of {obj.name} misses its pose by "
        f"{amount or f'{np.degrees(turned):.0f} degrees'} in frame {frame:.0f}"
    )
    bone, cause = suspects[int(np.argmax(gains))]
    if max(gains) < 0.1 * misses[worst].sum() and rig.is_rigify:
        warn(f"{miss}. Clear the pose of the controls that get no keys, such as its tweak bones.")
    else:
        warn(f"{miss}, because of {_in_words(bone, cause)}")


def _in_words(bone: str, cause: Any) -> str:
    if not isinstance(cause, bpy.types.Constraint):
        return f"the driver on the {split_path(cause.data_path)[1]} of '{bone}'. Mute it."
    others = _other_objects(cause)
    remedy = (
        f"Its target {others[0].name} gets no keys: make that a bone, or turn" if others else "Turn"
    )
    return f"the constraint '{cause.name}' on '{bone}'. {remedy} the constraint off."


def _other_objects(constraint: Any) -> list[Any]:
    targets = (getattr(constraint, name, None) for name in ("target", "pole_target"))
    return [target for target in targets if target not in (None, constraint.id_data)]


def _suspects(wiring: Wiring) -> list[tuple[str, Any]]:
    """The constraints and drivers that act on the body, with their bones; the likeliest first."""
    obj, major = wiring.rig.obj, wiring.body.major.tolist()
    names = [wiring.bones[joint].name for joint in major]
    names += [
        wiring.bones[joint].name
        for joint, constraint in wiring.constraints
        if constraint.type == "IK" and wiring.figure.intersection(wiring.chain(joint, constraint))
    ]
    behind = bones_behind(obj, names)
    drivers = [
        (path[0], driver)
        for driver in (obj.animation_data.drivers if obj.animation_data else ())
        if not driver.mute and (path := split_path(driver.data_path))[0] in behind
        if path[1] in TRANSFORMS
    ]
    constraints = [
        (name, constraint)
        for name in sorted(behind)
        for constraint in obj.pose.bones[name].constraints
        if not constraint.mute
    ]
    served = [lead.constraint for lead in wiring.leads]

    def is_usual(row: tuple[str, Any]) -> bool:
        is_rigify_s = wiring.rig.is_rigify and row[0].startswith(("ORG-", "MCH-", "DEF-"))
        return (is_rigify_s or row[1] in served) and not _other_objects(row[1])

    return drivers + sorted(constraints, key=is_usual)


def _misses(wiring: Wiring, pose: Clip, frame: float) -> Array:
    """(joints, 2): metres and radians. Only the body counts, and not how its limbs are rolled."""
    rig, body = wiring.rig, wiring.body
    set_frame(bpy.context.scene, float(frame))
    matrices = evaluated_pose(bpy.context, rig)[0][None]
    heads = rotation_of(matrices[..., :3, :3]), matrices[..., :3, 3]
    played = clip_of(rig, heads, rig.matrix[None], pose.fps, pose.name)
    turns, places = world_pose(played, [rig.skeleton.names.index(name) for name in wiring.index])
    wanted_turns, wanted_places = world_pose(pose)
    misses = np.zeros((len(wiring.bones), 2))
    misses[body.major, 0] = length(places - wanted_places)[0, body.major]
    limbs = (body.legs or ()) + (body.arms or ())
    ends = [body.hips, *(limb.end for limb in limbs), *([] if body.head is None else [body.head])]
    misses[ends, 1] = length(quat.difference(turns, wanted_turns))[0, ends]
    return misses
