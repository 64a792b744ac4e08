"""The target rig: the character that results are baked onto."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...core.body.contacts import detect_contacts
from ...core.body.retarget.retargeting import retargeting
from ...core.body.root_trajectory import move_root
from ...core.body.t_pose import humanoid, rest_clip, rests_as_human, t_pose_of
from ...core.errors import MotionLoomError
from ...core.jobs import Job, part
from ...core.motion.clip import Clip
from ...core.motion.root_motion import transform_between
from .actions import shown_action
from .read import reading
from .rig import Rig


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
    return move_root(
        move_root(clip, move, -rig.matrix[2, 3], clip.skeleton.roots), -rig.rest_facing
    )


def move_to_rig(rig: Rig, clip: Clip) -> Clip:
    return move_root(
        move_root(clip, rig.rest_facing), rig.place, rig.matrix[2, 3], clip.skeleton.roots
    )


def example_of(context: Any, rig: Rig) -> Job[Clip]:
    """What shows how the rig stands: its rest pose, or an action if that is no human pose."""
    example = rest_clip(rig.skeleton, rig.obj.name)
    takes = rig.obj.motionloom.takes if hasattr(rig.obj, "motionloom") else ()
    actions = [take.action for take in takes if take.action and not take.rig]
    action = actions[0] if actions else shown_action(rig.obj)
    if action and (rig.skeleton.layout or not rests_as_human(rig.skeleton, rig.obj.name)):
        example = replace(
            move_to_origin(rig, (yield from reading(context, rig, action))), name=rig.obj.name
        )
    return example


def retargeting_onto(
    context: Any, clips: list[tuple[Rig, Clip]], target: Rig, raw: bool = False
) -> Job[list[Clip]]:
    """Each rig's clip on `target`, starting where that stands. A faulty body map is opened."""
    example, suspect = None, target
    results: list[Clip] = []
    try:
        for source, clip in clips:
            if source.obj != target.obj:
                suspect = target
                if example is None:
                    example = yield from example_of(context, target)
                    # Fails here if it is the target's fault.
                    t_pose_of(example, detect_contacts(example))
                suspect = source
                humanoid(source.skeleton, source.obj.name)
                job = retargeting(move_to_origin(source, clip), example, raw)
                shares = (len(results) / len(clips), (len(results) + 1) / len(clips))
                clip = move_to_rig(target, (yield from part(job, *shares)))
            results.append(clip)
    except MotionLoomError:
        suspect.obj.motionloom.show_map = True
        raise
    return results
