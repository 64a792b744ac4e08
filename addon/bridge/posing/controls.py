"""The bones that move a body through constraints."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import Array, dot, length, unit
from ....core.body.body_map import body_map
from ....core.motion import quaternions as quat
from ....core.motion.clip import Clip, concatenate
from ....core.motion.kinematics import to_local, world_pose
from ..fcurves import is_among
from ..rig import Rig, rotation_of
from .leads import AIM, COPY, HELPER, POLE, REACH, SAME_PLACE, Lead, Wiring

SETTLING_SECONDS = 0.25  # Beside a pose, in which Rigify's controls go over to the animator's.
UNCHANGED = 1e-6  # Metres or radians.
_NEAR = 0.3  # Leg lengths. A helper that is farther from its joint is not following it.
_SAME_PLACE = 1e-4  # Metres.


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


def with_controls_following(
    rig: Rig, clip: Clip, kept: Array | None = None, is_edit: bool = False
) -> Clip:
    """`clip` with each bone that leads the body where it must be for the body's pose.

    In the frames `kept` they are the animator's, and the difference eases from one to the next.
    An edit leaves the helpers as the clip has them.
    """
    if kept is None:
        return _with_controls(rig, clip, None, is_edit)
    frames, known = np.arange(len(clip)), np.flatnonzero(kept)
    own = _Own(kept, lambda values, turns: fade_between(values, known, frames, turns))
    return _with_controls(rig, clip, own, True)


def with_controls_moved(rig: Rig, before: Clip, after: Clip) -> Clip:
    """The two clips end to end, with the controls of `after` as far from the body as before."""
    both = concatenate([before, after])
    own = _Own(np.arange(len(both)) < len(before), lambda values, _: np.vstack([values, values]))
    return _with_controls(rig, both, own, True)


def led_joint(rig: Rig, joint: int) -> int:
    """The joint of the body that a control, or a bone above or below one, leads; or else itself."""
    wiring = Wiring(rig, rig.skeleton)
    own = set(wiring.lineage(joint)) - wiring.figure
    leads = [lead for lead in wiring.leads if lead.control == joint]
    leads += [lead for lead in wiring.leads if own.intersection(wiring.lineage(lead.control))]
    joint = leads[0].joint if leads else joint
    for lead in reversed(wiring.leads):  # A control may lead another.
        joint = lead.joint if lead.control == joint else joint
    return joint


class _Own(NamedTuple):
    """The frames in which the controls are the animator's."""

    frames: Array
    spread: Callable[[Array, bool], Array]
    """From their offsets on those frames, and whether these are rotations, to those on all."""


def _with_controls(rig: Rig, clip: Clip, own: _Own | None, is_edit: bool) -> Clip:
    wiring = Wiring(rig, clip.skeleton)
    connected = [j for j in wiring.lineage(wiring.body.hips) if wiring.bones[j].bone.use_connect]
    if rig.is_rigify or not (wiring.leads or connected):
        return clip
    posing = _Posing(wiring, clip)
    for joint in connected:
        posing.carry_by_parent(joint)
    firsts = {lead.control: lead for lead in reversed(wiring.leads)}
    for control in dict.fromkeys(lead.control for lead in wiring.leads):
        if firsts[control].role != HELPER or posing.should_follow(firsts[control], own, is_edit):
            posing.place(control, own)
    return posing.result()


class _Posing:
    """World rotations and positions (frames, joints, n), into which controls are put in turn."""

    def __init__(self, wiring: Wiring, clip: Clip) -> None:
        self._wiring, self._clip, self._given = wiring, clip, world_pose(clip)
        self._turns, self._places = (values.copy() for values in self._given)
        self._placed, self._moved = set(wiring.figure), set[int]()
        self._limbs: dict[int, int] = {}
        """For each control, the first joint of the limb that it leads."""
        for lead in wiring.leads:
            paired = [j for j in clip.skeleton.lineage(lead.joint) if wiring.body.twins[j] != j]
            limb = self._limbs.get(lead.joint, (paired or [lead.joint])[-1])
            self._limbs.setdefault(lead.control, limb)

    def result(self) -> Clip:
        clip = self._clip
        changed = [j for j, up in enumerate(clip.skeleton.parents) if self._moved & {j, up}]
        rotations, translations = clip.rotations.copy(), clip.translations.copy()
        turns, places = to_local(clip.skeleton, self._turns, self._places)
        rotations[:, changed] = quat.continuous(turns[:, changed])
        translations[:, changed] = places[:, changed]
        return replace(clip, rotations=rotations, translations=translations)

    def carry_by_parent(self, joint: int) -> None:
        """Connected hips cannot leave their parent's tail, so the parent goes where they do."""
        wiring = self._wiring
        parent, *_ = above = wiring.lineage(joint)[1:]
        scale = np.cbrt(np.prod([wiring.bones[bone].scale for bone in above]))
        offset = (wiring.heads[joint] - wiring.heads[parent]) * scale
        place = self._places[:, joint] - quat.rotate(self._turns[:, parent], offset)
        if length(place - self._places[:, parent]).max() > _SAME_PLACE:
            self._move(parent, parent, self._turns[:, parent], place)

    def place(self, control: int, own: _Own | None) -> None:
        leads = [lead for lead in self._wiring.leads if lead.control == control]
        turn, place = self._following(leads[0])
        carried = turn
        for lead in leads:
            turn, place = self._required(lead, turn, place)
        if own:
            undo = quat.inverse(turn[own.frames])
            turns = quat.multiply(undo, self._given[0][own.frames, control])
            shifts = quat.rotate(undo, (self._given[1][:, control] - place)[own.frames])
            place = place + quat.rotate(turn, own.spread(shifts, False))
            carried = turn = quat.multiply(turn, own.spread(turns, True))
        is_alone = leads[0].role == POLE or _is_local(leads[0])
        if not is_alone:
            self._move(control, self._carrier(control), carried, place)
        self._move(control, control, turn, place)

    def should_follow(self, lead: Lead, own: _Own | None, is_edit: bool) -> bool:
        """Not if the clip has another use for this helper, or has it in its place already."""
        size, heads = self._wiring.body.size, self._wiring.heads
        gaps = length(self._given[1][:, lead.control] - self._given[1][:, lead.joint]) / size
        rest_gap = length(heads[lead.control] - heads[lead.joint]) / size
        if own:
            return bool(np.abs(gaps[own.frames] - rest_gap).max() < SAME_PLACE)
        if is_edit:
            return False
        lineage = [j for j in self._wiring.lineage(lead.control) if j not in self._wiring.figure]
        motion = np.dstack([self._clip.rotations[:, lineage], self._clip.translations[:, lineage]])
        if np.ptp(motion, axis=0).max() < _SAME_PLACE:
            return True
        return bool(rest_gap < SAME_PLACE < np.median(gaps) < _NEAR)

    def _following(self, lead: Lead) -> tuple[Array, Array]:
        """Fixed to a joint as it is at rest."""
        wiring, joint = self._wiring, lead.joint
        if _is_local(lead):  # Then it stays where its parent takes it.
            return self._turns[:, lead.control], self._places[:, lead.control]
        if lead.role == POLE:
            joint = wiring.chain(joint, lead.constraint)[-1]
        elif lead.role == REACH and lead.constraint.use_tail:
            joint = self._chain_end(joint)
        offset, body = wiring.heads[lead.control] - wiring.heads[joint], wiring.body
        if lead.role == HELPER and length(offset) > _NEAR * body.size:
            offset = offset * all(
                joint != limb.end for limb in (body.legs or ()) + (body.arms or ())
            )
        turn = self._turns[:, joint]
        return turn, self._places[:, joint] + quat.rotate(turn, offset)

    def _chain_end(self, joint: int) -> int:
        """The joint at the bone's tail, such as a shin's foot; or else the bone itself."""
        wiring = self._wiring
        below = wiring.skeleton.subtree(joint)[1:]
        below = [j for j in below if j in self._placed] or below
        gaps = length(wiring.heads[below] - wiring.heads[joint] - wiring.span(joint))
        return below[gaps.argmin()] if below else joint

    def _required(self, lead: Lead, turn: Array, place: Array) -> tuple[Array, Array]:
        """With the least change that leaves the constraint nothing to do."""
        wiring, constraint = self._wiring, lead.constraint
        own, head = self._turns[:, lead.joint], self._places[:, lead.joint]
        if lead.role == HELPER:
            return turn, place
        tail = head + quat.rotate(own, wiring.span(lead.joint))
        alike = quat.multiply(wiring.axes(lead.joint), quat.inverse(wiring.axes(lead.control)))
        if lead.role == POLE:
            return turn, self._pole(lead, place, tail if constraint.use_tail else head)
        if lead.role == REACH:
            turn = quat.multiply(own, alike) if constraint.use_rotation else turn
            return turn, tail if constraint.use_tail else head
        if _is_local(lead):
            above, carrier = (self._parent_turn(joint) for joint in (lead.joint, lead.control))
            local = quat.enclose(
                quat.inverse(alike), quat.multiply(quat.inverse(above), own), alike
            )
            return turn if constraint.type == "COPY_LOCATION" else quat.multiply(
                carrier, local
            ), place
        if lead.role == COPY and constraint.type != "COPY_LOCATION":
            turn = quat.multiply(own, alike)
        along = quat.rotate(turn, wiring.span(lead.control)) * getattr(constraint, "head_tail", 0)
        if lead.role == AIM:
            aim = unit(quat.rotate(own, wiring.vector(lead.joint, _aimed_axis(constraint))))
            return turn, head + aim * length(place + along - head)[:, None] - along
        return turn, place if constraint.type == "COPY_ROTATION" else head - along

    def _parent_turn(self, joint: int) -> Array:
        wiring, parent = self._wiring, self._wiring.parents[joint]
        resting = quat.multiply(
            rotation_of(wiring.rig.matrix[:3, :3]), quat.inverse(wiring.rig.tilt)
        )
        return resting if parent < 0 else self._turns[:, parent]

    def _pole(self, lead: Lead, place: Array, goal: Array) -> Array:
        """Blender rolls a chain until its top bone's X, turned by the pole angle, faces this."""
        top, angle = self._wiring.chain(lead.joint, lead.constraint)[-1], lead.constraint.pole_angle
        start, own = (
            self._places[:, top],
            self._wiring.vector(top, (np.cos(angle), 0, np.sin(angle))),
        )
        axis, facing = unit(goal - start), quat.rotate(self._turns[:, top], own)
        outward = unit(facing - axis * dot(facing, axis)[:, None])
        along = axis * dot(place - start, axis)[:, None]
        distance = np.maximum(length(place - start - along), _NEAR * self._wiring.body.size)
        return start + along + outward * distance[:, None]

    def _carrier(self, control: int) -> int:
        """A foot's control may carry a heel and a toe, which carry the target."""
        others = [other for other, limb in self._limbs.items() if limb != self._limbs[control]]
        shared = self._placed.union(*map(self._wiring.lineage, others))
        return [control, *takewhile(lambda j: j not in shared, self._wiring.lineage(control))][-1]

    def _move(self, joint: int, carrier: int, turn: Array, place: Array) -> None:
        """Puts `joint` there by moving `carrier`, with all below it that has no place yet."""
        moved, children = [carrier], self._clip.skeleton.children
        for member in moved:
            moved += [child for child in children[member] if child not in self._placed]
        change = quat.multiply(turn, quat.inverse(self._turns[:, joint]))[:, None]
        levers = self._places[:, moved] - self._places[:, [joint]]
        self._places[:, moved] = place[:, None] + quat.rotate(change, levers)
        self._turns[:, moved] = quat.multiply(change, self._turns[:, moved])
        self._placed.update(set(self._wiring.lineage(joint)).intersection(moved))
        self._moved.update(moved)


def _is_local(lead: Lead) -> bool:
    return lead.role == COPY and lead.constraint.owner_space == "LOCAL"


def _aimed_axis(constraint: Any) -> Array:
    name = getattr(constraint, "track_axis", "TRACK_Y")
    return np.eye(3)["XYZ".index(name[-1])] * (-1 if "NEGATIVE" in name else 1)
