"""Reaching a style's joint targets by rotation alone.

The thesis moves joints freely, which stretches bones. Here each part moves away from the one that
it hangs from, and those below go along and keep their direction. Feet go by the ground instead.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..arrays import Array, dot, length, smoothstep, unit
from ..body.body_map import Limb
from ..body.finish.contact_lock import KNEE_DAMPING, hip_drop
from ..body.two_bone_ik import two_bone_rotations
from ..motion import quaternions as quat
from ..motion.clip import Clip
from .analysis import ClipAnalysis
from .features import SIDES, TRUNK

JointTargets = Mapping[str, Array]
"""By point, (frames, 3) metres forward, left and up; for stride and rhythm, a share in column 0."""

BOW_RATIO = 2.5  # An upright bone comes down only by bowing: this far forward for a length down.
MAX_BACKWARD_LEAN = 0.2  # Radians past upright that a style leans the back at most.
CHEST_TWIST = 0.6  # The chest's share in swinging the shoulders; collar bones do the rest.
LEAST_STRIDE_GAIN = -0.95  # Share of a step's length.
SHORTEST_SOLE = 0.1  # Leg lengths.
CLEARANCE_SHARE = 0.8  # Of its height over the floor, by which a swinging foot is lowered at most.
FORWARD_BIAS = 0.3  # Sole lengths. Gives a direction to a foot that points straight down.
MAX_FOOT_PITCH = 0.9  # Radians.
TOE_OFF_PITCH = 0.15  # Radians above flat at which the toes have left the floor.
SOFT_REACH_START, SOFT_REACH_RANGE = 0.5, 0.45  # Shares of what a limb can still stretch.
_UP = np.array([0.0, 0.0, 1.0])


def posed(analysis: ClipAnalysis, targets: JointTargets) -> Clip:
    if not set(targets) - {"rhythm"}:
        return analysis.clip
    return _Poser(analysis, targets).clip()


class _Poser:
    def __init__(self, analysis: ClipAnalysis, targets: JointTargets) -> None:
        self.analysis, self.anatomy, self.targets = analysis, analysis.anatomy, targets
        self.zero = np.zeros((len(analysis.clip), 3), order="F")
        self.identity = quat.from_vector(self.zero)
        self.forward = np.c_[np.cos(analysis.heading), np.sin(analysis.heading), self.zero[:, 0]]
        self.deltas: dict[int, Array] = {}
        """The change of world rotation. A joint that is not here turns with its parent."""
        self.shift, self.travel = self.target("hips"), self.zero

    def target(self, name: str) -> Array:
        """In the world."""
        if name not in self.targets:
            return self.zero
        ahead, left, up = self.targets[name].T
        cos, sin = self.forward[:, 0], self.forward[:, 1]
        return np.array([cos * ahead - sin * left, sin * ahead + cos * left, up]).T

    def both_sides(self, name: str) -> list[Array]:
        return [self.target(f"{side}_{name}") for side in SIDES]

    def delta(self, joint: int) -> Array:
        lineage = self.analysis.clip.skeleton.lineage(joint)
        turned = (self.deltas[above] for above in lineage if above in self.deltas)
        return next(turned, self.identity)

    def clip(self) -> Clip:
        clip, rotations = self.analysis.clip, self.analysis.rotations
        if self.anatomy.body.legs:
            self._legs()
        self._trunk()
        if self.anatomy.body.four_legged:
            self._forelegs()
        elif self.anatomy.body.arms:
            self._arms()

        def undo_parent(joint: int) -> Array:
            parent = clip.skeleton.parents[joint]
            if parent < 0:
                return self.identity
            return quat.inverse(quat.multiply(self.delta(parent), rotations[parent]))

        local, translations = clip.rotations.copy(order="K"), clip.translations.copy(order="K")
        for joint, delta in self.deltas.items():
            local[:, joint] = quat.multiply(
                undo_parent(joint), quat.multiply(delta, rotations[joint])
            )
        shifts = [(self.anatomy.top, self.shift)]
        shifts += [(joint, self.travel) for joint in self.analysis.root_joints]
        for joint, shift in shifts:
            translations[:, joint] += quat.rotate(undo_parent(joint), shift)
        return replace(clip, rotations=local, translations=translations)

    def _trunk(self) -> None:
        analysis, carried = self.analysis, self.zero
        for name in TRUNK:
            carried = carried + self.target(name)
            if name in self.anatomy.segments:
                joints, end = self.anatomy.segments[name]
                if end < 0:
                    bone = quat.rotate(analysis.rotations[joints[0]], self.anatomy.crown)
                else:
                    bone = analysis.positions[end] - analysis.positions[joints[0]]
                ground_shift = carried * [1, 1, 0] - BOW_RATIO * carried[:, 2:] * self.forward
                if name in ("waist", "chest"):
                    ground_shift = ground_shift + _arch_resistance(bone, ground_shift, self.forward)
                self.deltas[joints[0]] = _lean_rotation(bone, ground_shift)
                carried = self.zero

    def _arms(self) -> None:
        analysis, arms, chest = self.analysis, self.anatomy.body.arms, self.anatomy.chest
        assert arms is not None
        shoulders, lean = self.both_sides("shoulder"), self.delta(chest)
        across = analysis.positions[arms[0].upper] - analysis.positions[arms[1].upper]
        twist = np.cross(across, shoulders[0] - shoulders[1]) / (
            dot(across, across)[:, None] + 1e-12
        )
        if min(self.anatomy.collars) >= 0:
            twist = twist * _UP * CHEST_TWIST
        if chest > self.anatomy.top and twist.any():
            for child in analysis.clip.skeleton.children[chest]:
                self.deltas.setdefault(child, lean)
            self.deltas[chest] = quat.multiply(quat.from_vector(twist), lean)
        elbows, hands = self.both_sides("elbow"), self.both_sides("hand")
        sides = zip(arms, self.anatomy.collars, shoulders, elbows, hands, strict=True)
        for arm, collar, shoulder, elbow, hand in sides:
            if collar >= 0:
                bone = quat.rotate(lean, analysis.positions[arm.upper] - analysis.positions[collar])
                self.deltas[collar] = quat.multiply(quat.between(bone, bone + shoulder), lean)
            upper, lower = analysis.bones(arm)
            goal = _within_reach(upper, lower, upper + lower + elbow + hand)
            self._reach(arm, goal, upper + elbow, 0.0)

    def _legs(self) -> None:
        analysis, legs, hips = self.analysis, self.anatomy.body.legs, self.anatomy.body.hips
        assert legs is not None
        positions, thighs, feet = (
            analysis.positions,
            self.both_sides("thigh"),
            self.both_sides("foot"),
        )
        across = positions[legs[0].upper] - positions[legs[1].upper]
        thigh_difference = thighs[0] - thighs[1]
        self.deltas[hips] = quat.between(across, across + thigh_difference)
        # Thighs cannot leave their sockets: spreading them turns the knees out.
        spread = unit(across) * dot(thigh_difference, unit(across))[:, None] / 2
        knees = [
            knee + sign * spread
            for knee, sign in zip(self.both_sides("knee"), (1, -1), strict=True)
        ]
        self.shift = self.shift + (thighs[0] + thighs[1]) / 2

        stride_gain = np.maximum(self.targets.get("stride", self.zero)[:, :1], LEAST_STRIDE_GAIN)
        self.travel = extra_travel = _extra_travel(analysis.root_path, stride_gain)
        treadmill = _extra_travel(analysis.treadmill, stride_gain)
        goals = []
        for side, leg in enumerate(legs):
            offset = positions[leg.upper] - positions[hips]
            socket = positions[hips] + quat.rotate(self.deltas[hips], offset)
            ahead = dot(positions[leg.end][:, :2] - analysis.root_path, self.forward[:, :2])[
                :, None
            ]
            target = feet[side] + knees[side] * _UP + stride_gain * ahead * self.forward
            step = self._step(side, target + extra_travel + treadmill) - treadmill
            goals.append(positions[leg.end] + step - socket - self.shift - extra_travel)
        spans = np.stack([positions[leg.end] - positions[leg.upper] for leg in legs], axis=1)
        planted = 1 - np.transpose([steps.free for steps in analysis.footsteps])
        planted = planted * analysis.on_legs
        sink = hip_drop(analysis.clip, spans, np.stack(goals, axis=1), planted)[:, None] * _UP
        self.shift = self.shift - sink
        for leg, goal, knee, span in zip(legs, goals, knees, spans.swapaxes(0, 1), strict=True):
            middle = analysis.bones(leg)[0] + (goal + sink - span) / 2 + knee * [1, 1, 0]
            self._reach(leg, goal + sink, middle, KNEE_DAMPING)

    def _forelegs(self) -> None:
        """They step as far and as high as the hind legs, from wherever the shoulders now are."""
        analysis, forelegs = self.analysis, self.anatomy.body.arms
        assert forelegs is not None
        stride_gain = np.maximum(self.targets.get("stride", self.zero)[:, :1], LEAST_STRIDE_GAIN)
        treadmill = _extra_travel(analysis.treadmill, stride_gain)
        sides = zip(
            forelegs, analysis.foresteps, analysis.footsteps, self.both_sides("foot"), strict=True
        )
        for leg, steps, hind_steps, foot in sides:
            shoulder, paw = analysis.positions[leg.upper], analysis.positions[leg.end]
            ahead = stride_gain * dot(paw - shoulder, self.forward)[:, None] * self.forward
            step = steps.held(ahead + self.travel + treadmill) - treadmill
            lift = np.maximum(foot[:, 2], 0) @ hind_steps.free / (hind_steps.free.sum() + 1e-9)
            goal = paw + step + np.outer(lift * steps.free, _UP) - self._moved(leg.upper)
            upper, lower = analysis.bones(leg)
            self.deltas[leg.end] = self.identity
            self._reach(leg, goal, upper + (goal - upper - lower) / 2, KNEE_DAMPING)

    def _moved(self, joint: int) -> Array:
        """Where a joint of the trunk is after the changes so far."""
        positions = self.analysis.positions
        lineage = self.analysis.clip.skeleton.lineage(joint)
        lineage = lineage[: lineage.index(self.anatomy.top) + 1]
        place = positions[self.anatomy.top] + self.shift + self.travel
        for child, parent in pairwise(lineage):
            place = place + quat.rotate(self.delta(parent), positions[child] - positions[parent])
        return place

    def _step(self, side: int, target: Array) -> Array:
        """Turn one foot, and return the move of its ankle. Neither changes while it is planted."""
        analysis, legs = self.analysis, self.anatomy.body.legs
        assert legs is not None
        steps, toe = analysis.footsteps[side], self.targets.get(f"{SIDES[side]}_toe", self.zero)
        sole = analysis.feet[:, side, 1] - analysis.feet[:, side, 0]
        lever = max(float(length(sole[0])), SHORTEST_SOLE * self.anatomy.body.size)
        held = steps.held(np.c_[target[:, :2], toe[:, 1] / lever])
        self.deltas[legs[side].end] = yaw = quat.about_z(held[:, 2])
        lift, room = steps.free * target[:, 2], CLEARANCE_SHARE * analysis.clearance[:, side] + 1e-9
        move = np.c_[held[:, :2], np.where(lift < 0, room * np.tanh(lift / room), lift)]
        if not toe[:, 2].any():
            return move
        # The foot rolls over its heel or its ball, whichever is lower.
        flat_rise = float(np.diff(analysis.foot_contacts.levels[side, :2])[0])
        pointing = sole[:, :2] + FORWARD_BIAS * lever * self.forward[:, :2]
        along = np.c_[unit(pointing), self.zero[:, 0]]
        old_pitch = np.arctan2(sole[:, 2], dot(sole, along))
        flat_pitch = np.arcsin(np.clip(flat_rise / lever, -1, 1))
        new_pitch = old_pitch + np.clip(toe[:, 2] / lever, -MAX_FOOT_PITCH, MAX_FOOT_PITCH)
        axis, change = np.cross(along, _UP), new_pitch - old_pitch
        pitch = quat.from_vector(axis * change[:, None])
        self.deltas[legs[side].end] = quat.multiply(yaw, pitch)
        if (ball := self.anatomy.body.toes[side]) is not None:
            toe_off = smoothstep(new_pitch, flat_pitch, flat_pitch + TOE_OFF_PITCH)
            airborne = np.maximum(steps.free, toe_off)
            toe_pitch = quat.from_vector(axis * (airborne * change)[:, None])
            self.deltas[ball] = quat.multiply(yaw, toe_pitch)
        old, new = np.minimum(old_pitch, flat_pitch), np.minimum(new_pitch, flat_pitch)
        rolled = (
            along * (np.cos(old) - np.cos(new))[:, None]
            + _UP * (np.sin(old) - np.sin(new))[:, None]
        )
        return move + lever * rolled

    def _reach(self, limb: Limb, goal: Array, middle: Array, damping: float) -> None:
        """The limb's end at `goal`, its middle joint towards `middle`; both from its root."""
        analysis = self.analysis
        self.deltas[limb.upper], self.deltas[limb.middle] = two_bone_rotations(
            *analysis.bones(limb),
            analysis.hinges[limb],
            goal,
            damping * analysis.clip.fps,
            pole=middle,
        )


def _lean_rotation(bone: Array, ground_shift: Array) -> Array:
    """The rotation that takes the end of an upright `bone` about this far along the ground."""
    return quat.from_vector(np.cross(_UP, ground_shift) / length(bone)[:, None])


def _arch_resistance(bone: Array, ground_shift: Array, forward: Array) -> Array:
    """What takes back part of a backward lean: a back arches far less than it bows."""
    room = MAX_BACKWARD_LEAN * length(bone)
    back = np.minimum(dot(ground_shift, forward) + np.maximum(dot(bone, forward), 0), 0)
    return forward * (room * np.tanh(back / room) - back)[:, None]


def _extra_travel(path: Array, stride_gain: Array) -> Array:
    """(frames, 3): how much further `path` has led if each step is longer by `stride_gain`."""
    extra_travel = np.cumsum(np.diff(path, axis=0, prepend=path[:1]) * stride_gain, axis=0)
    return np.c_[extra_travel, np.zeros(len(path))]


def _within_reach(upper: Array, lower: Array, goal: Array) -> Array:
    """`goal`, drawn in so that the limb eases towards straight and never snaps there."""
    current, wanted = length(upper + lower), length(goal)
    room = np.maximum(length(upper) + length(lower) - current, 1e-9)
    share = (wanted - current) / room
    soft = SOFT_REACH_RANGE * np.tanh((share - SOFT_REACH_START) / SOFT_REACH_RANGE)
    eased = np.where(share > SOFT_REACH_START, SOFT_REACH_START + soft, share)
    return unit(goal) * (current + eased * room)[:, None]
