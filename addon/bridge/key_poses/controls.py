"""The bones that move a body through constraints."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ....core.arrays import Array, length
from ....core.body.body_map import body_map
from ....core.motion import quaternions as quat
from ....core.motion.clip import Clip
from ....core.motion.kinematics import with_world_pose, world_pose
from ..fcurves import is_among
from ..rig import Rig

SETTLING_SECONDS = 0.25  # Beside a pose, in which Rigify's controls go over to the animator's.
UNCHANGED = 1e-6  # Metres or radians.
_COPIES = ("COPY_TRANSFORMS", "COPY_LOCATION", "COPY_ROTATION")


def carrying_bones(rig: Rig) -> set[str]:
    """The hips and legs, and every parent and control that moves them.

    Of a creature without legs, all that makes up its figure.
    """
    body = body_map(rig.skeleton)
    legs = [*(body.legs or ()), *((body.arms or ()) if body.four_legged else ())]
    joints = [body.hips, *(leg.end for leg in legs)] if legs else body.major.tolist()
    return bones_behind(rig.obj, [rig.skeleton.names[joint] for joint in joints])


def bones_behind(obj: Any, moved: Iterable[str]) -> set[str]:
    """These bones, and every parent and control that moves them."""
    pending, names = list(moved), set()
    while pending:
        if (bone := obj.pose.bones.get(pending.pop())) is not None and bone.name not in names:
            names.add(bone.name)
            pending += [*_targets(bone), *([bone.parent.name] if bone.parent else [])]
    return names


def _targets(bone: Any) -> Iterator[str]:
    """Also of constraints without influence, which a switch may turn on."""
    for constraint in bone.constraints:
        weighted = [target for target in getattr(constraint, "targets", ()) if target.weight]
        for holder in (constraint, *weighted):
            if getattr(holder, "target", None) == bone.id_data:
                yield getattr(holder, "subtarget", "")
        if getattr(constraint, "pole_target", None) == bone.id_data:
            yield constraint.pole_subtarget


def fade_between(values: Array, known: Array, frames: Array, rotations: bool = False) -> Array:
    """`values` are given at the frames `known`; between those, one eases into the next."""
    place = np.interp(frames, known, np.arange(len(known)))
    before = place.astype(int)
    after, share = np.minimum(before + 1, len(known) - 1), (place - before)[:, None]
    share = share * share * (3 - 2 * share)
    if not rotations:
        return values[before] + share * (values[after] - values[before])
    turns = quat.to_vector(quat.multiply(values[after], quat.inverse(values[before])))
    return quat.multiply(quat.from_vector(share * turns), values[before])


def eased_through(
    made: Array, source: Array, frames: Array, exact: Array, reach: float, rotations: bool = False
) -> Array:
    """`made` with the values `source` in the `exact` frames.

    The difference eases from each into the next, or else into nothing within `reach` frames.
    """
    if rotations:
        misses = quat.to_vector(quat.multiply(quat.inverse(made[exact]), source))
    else:
        misses = source - made[exact]
    if np.abs(misses).max() < UNCHANGED:
        return made
    known = exact | ~is_among(frames, frames[exact], reach)
    offsets = np.zeros((len(frames), misses.shape[1]))
    offsets[exact] = misses
    if not rotations:
        return made + fade_between(offsets[known], frames[known], frames)
    turns = fade_between(quat.from_vector(offsets[known]), frames[known], frames, rotations=True)
    return quat.multiply(made, turns)


def with_controls_following(rig: Rig, filled: Clip, kept: Array) -> Clip:
    """Each IK target, pole or copied bone stays with the joint that it leads, as in the poses."""
    leads = led_by_controls(rig)
    if not leads:
        return filled
    frames, known = np.arange(len(filled)), np.flatnonzero(kept)
    rotations, positions = world_pose(filled)
    for control, (joint, pivot) in sorted(leads.items()):
        undo = quat.inverse(rotations[kept, joint])
        turns = quat.multiply(undo, rotations[kept, control])
        shifts = quat.rotate(undo, positions[kept, control] - positions[kept, pivot])
        turn = quat.multiply(rotations[:, joint], fade_between(turns, known, frames, True))
        shift = quat.rotate(rotations[:, joint], fade_between(shifts, known, frames))
        place = positions[:, pivot] + shift
        filled = with_world_pose(filled, [control], turn[:, None], place[:, None])
    return filled


def led_by_controls(rig: Rig) -> dict[int, tuple[int, int]]:
    """For each control, the joint that it turns with and the one that it moves with."""
    skeleton = rig.skeleton
    index = {name: joint for joint, name in enumerate(skeleton.names)}
    figure = {above for joint in body_map(skeleton).major for above in skeleton.lineage(joint)}
    chains, leads = [], {}
    for joint, bone in enumerate([] if rig.is_rigify else rig.bones):
        for constraint in bone.constraints:
            if constraint.mute or getattr(constraint, "target", None) != rig.obj:
                continue
            if (target := index.get(getattr(constraint, "subtarget", ""))) is None:
                continue
            if constraint.type == "IK":
                chains.append((joint, constraint, target))
            elif constraint.type in _COPIES and joint in figure and target not in figure:
                leads[target] = (joint, joint)
    for joint, constraint, target in chains:
        # A foot's control may carry a heel and a toe, which carry the target.
        others = [other for owner, _, other in chains if owner != joint]
        shared = figure.union(*map(skeleton.lineage, [joint, *others]))
        carriers = [above for above in skeleton.lineage(target) if above not in shared]
        end = _chain_end(rig, joint) if constraint.use_tail else joint
        leads |= dict.fromkeys(carriers[-1:], (end, end))
        pole = index.get(constraint.pole_subtarget) if constraint.pole_target == rig.obj else None
        if pole is not None and pole not in figure:
            top = skeleton.lineage(joint)[: constraint.chain_count or None][-1]
            leads[pole] = (top, top)
    return leads


def _chain_end(rig: Rig, joint: int) -> int:
    """The child at the bone's tail, such as a shin's foot; or else the bone itself."""
    children = list(rig.skeleton.children[joint])
    gaps = length(rig.heads[children] - np.array(rig.bones[joint].bone.tail_local))
    return children[gaps.argmin()] if children else joint
