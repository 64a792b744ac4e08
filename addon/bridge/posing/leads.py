"""Which bones lead a rig's body: IK targets, poles, copied bones and a game engine's helpers."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import length
from ....core.body.body_map import body_map
from ....core.body.body_plan import ARM, LEG
from ....core.body.bone_names import is_ik_helper, is_named_for, names_of
from ....core.motion import quaternions as quat
from ....core.motion.skeleton import Skeleton, lineage_in
from ..rig import Rig, bone_names

REACH, POLE, COPY, AIM, HELPER = "reach", "pole", "copy", "aim", "helper"
SAME_PLACE = 0.02  # Leg lengths.
_COPIES = ("COPY_TRANSFORMS", "COPY_LOCATION", "COPY_ROTATION")
_AIMS = ("DAMPED_TRACK", "TRACK_TO", "LOCKED_TRACK", "STRETCH_TO")
_SHARED_SPACES = {"WORLD", "POSE"}


class Lead(NamedTuple):
    control: int
    joint: int
    """What it leads."""
    role: str
    constraint: Any = None


class Wiring:
    """A rig's bones and what joins them, in the order of a clip's joints."""

    def __init__(self, rig: Rig, skeleton: Skeleton) -> None:
        self.rig, self.skeleton, self.body = rig, skeleton, body_map(skeleton)
        self.index = {name: joint for joint, name in enumerate(bone_names(skeleton))}
        row_of = {name: row for row, name in enumerate(rig.skeleton.names)}
        self._rows = [row_of[name] for name in self.index]
        self.bones = [rig.bones[row] for row in self._rows]
        joint_of = {row: joint for joint, row in enumerate(self._rows)}
        self.parents = [joint_of.get(rig.parents[row], -1) for row in self._rows]
        self.heads = rig.heads[self._rows] @ rig.linear.T

    def axes(self, joint: int) -> Any:
        """The turn from a bone's own axes to its joint's."""
        return quat.multiply(self.rig.tilt, self.rig.rest[self._rows[joint]])

    def vector(self, joint: int, own: Iterable[float]) -> Any:
        """From a bone's own axes and unit to its joint's."""
        return self.rig.linear @ self.rig.rest_matrices[self._rows[joint], :3, :3] @ np.array(own)

    def span(self, joint: int) -> Any:
        """From a bone's head to its tail."""
        return self.vector(joint, (0, self.bones[joint].bone.length, 0))

    def lineage(self, joint: int) -> list[int]:
        return lineage_in(self.parents, joint)

    def chain(self, joint: int, constraint: Any) -> list[int]:
        """The bones that an IK constraint turns, from its end upwards."""
        return self.lineage(joint)[not constraint.use_tail :][: constraint.chain_count or None]

    @cached_property
    def constraints(self) -> list[tuple[int, Any]]:
        """Also those without influence, which a switch may turn on."""
        bones = [] if self.rig.is_rigify else self.bones
        return [(j, c) for j, bone in enumerate(bones) for c in bone.constraints if not c.mute]

    @cached_property
    def figure(self) -> set[int]:
        """The joints of the body itself, and all above them."""
        ends = self.body.major.tolist()
        if not (self.body.legs and self.body.arms):  # Then those are all the bones.
            targets = {self._target(constraint) for _, constraint in self.constraints}
            ends = [j for j, _ in self.constraints if not targets.intersection(self.lineage(j))]
        return {above for end in (self.body.hips, *ends) for above in self.skeleton.lineage(end)}

    @cached_property
    def leads(self) -> list[Lead]:
        """Those of the body first, then those that lead a control."""
        leads, known = [], set(self.figure)
        pending = [lead for joint, c in self.constraints for lead in self._leads_of(joint, c)]
        while ready := [lead for lead in pending if self._moves(lead, known)]:
            pending = [lead for lead in pending if lead not in ready]
            leads += [lead for lead in ready if lead.control not in known]
            known |= {lead.control for lead in ready}
        return leads + [lead for lead in self._helpers() if lead.control not in known]

    def _moves(self, lead: Lead, joints: set[int]) -> bool:
        is_ik = lead.role in (REACH, POLE)
        return not joints.isdisjoint(
            self.chain(lead.joint, lead.constraint) if is_ik else [lead.joint]
        )

    def _target(self, constraint: Any, prefix: str = "") -> int | None:
        if getattr(constraint, f"{prefix}target", None) != self.rig.obj:
            return None
        return self.index.get(getattr(constraint, f"{prefix}subtarget", ""))

    def _leads_of(self, joint: int, constraint: Any) -> Iterator[Lead]:
        target, kind = self._target(constraint), constraint.type
        if target is not None and kind in ("IK", *_AIMS):
            yield Lead(target, joint, REACH if kind == "IK" else AIM, constraint)
        elif target is not None and _is_plain_copy(constraint):
            # A skin bone may switch between the chain that was taken for the body, and another.
            copied = [self._target(c) for c in self.bones[joint].constraints if _is_plain_copy(c)]
            twins = [j for j in copied if j in self.figure and joint not in self.figure]
            yield Lead(target, (twins or [joint])[0] or 0, COPY, constraint)
        if (pole := self._target(constraint, "pole_")) is not None:
            yield Lead(pole, joint, POLE, constraint)

    def _helpers(self) -> Iterator[Lead]:
        """Bones such as `ik_foot`, from which a game engine reads where the foot should be."""
        names, body = names_of(self.skeleton), self.body
        helpers = [j for j, name in enumerate(names) if is_ik_helper(name) and j not in self.figure]
        if not (helpers and body.legs and body.arms and self.rig.placed):
            return
        ends = [limb.end for limb in body.legs + body.arms]
        parts = [("toe", toe) for toe in body.toes if toe is not None]
        for pair, words in ((body.legs, LEG), (body.arms, ARM)):
            parts += [row for limb in pair for row in zip(words, limb, strict=True)]
        for helper in helpers:
            gaps = length(self.heads[ends] - self.heads[helper])
            named = [
                joint
                for part, joint in parts
                if names[helper].side == names[joint].side and is_named_for(names[helper], part)
            ]
            if named:
                yield Lead(helper, named[0], HELPER)
            elif gaps.min() < SAME_PLACE * body.size:
                yield Lead(helper, ends[gaps.argmin()], HELPER)


def _is_plain_copy(constraint: Any) -> bool:
    if constraint.type not in _COPIES or getattr(constraint, "use_offset", False):
        return False
    spaces = {constraint.owner_space, constraint.target_space}
    is_replaced = getattr(constraint, "mix_mode", "REPLACE") == "REPLACE"
    return is_replaced and (spaces <= _SHARED_SPACES or spaces == {"LOCAL"})
