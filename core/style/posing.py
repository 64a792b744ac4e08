"""Reaching the places that a style wishes for, by rotation alone.

The thesis moves joints freely, which stretches bones. Here each part moves away from the one that
it hangs from, and those below go along and keep their direction. Feet go by the ground instead.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..arrays import Array, dot, length, smoothstep, unit
from ..body.body_map import Limb
from ..body.contact_lock import KNEE_DAMPING, hip_drop
from ..body.two_bone_ik import two_bone_turns
from ..motion import quaternions as quat
from ..motion.clip import Clip
from .features import SIDES, TRUNK
from .stage import Stage

JointTargets = Mapping[str, Array]
"""By point, (frames, 3) metres forward, left and up; for stride and rhythm, a share in column 0."""

BOW = 2.5  # An upright bone comes down only by bowing: about this far forward for each length down.
BACKWARD = 0.2  # Radians past upright that a style leans the back at most.
CHEST_TWIST = 0.6  # The chest's share in swinging the shoulders; collar bones do the rest.
_UP = np.array([0.0, 0.0, 1.0])


def posed(stage: Stage, wishes: JointTargets) -> Clip:
    if not set(wishes) - {"rhythm"}:
        return stage.clip
    return _Poser(stage, wishes).clip()


class _Poser:
    def __init__(self, stage: Stage, wishes: JointTargets) -> None:
        self.stage, self.parts, self.wishes = stage, stage.anatomy, wishes
        self.zero = np.zeros((len(stage.clip), 3), order="F")
        self.still = quat.from_vector(self.zero)
        self.forward = np.c_[np.cos(stage.heading), np.sin(stage.heading), self.zero[:, 0]]
        self.turns: dict[int, Array] = {}
        """The change of world rotation. A joint that is not here turns with its parent."""
        self.shift, self.travel = self.wish("hips"), self.zero

    def wish(self, name: str) -> Array:
        """In the world."""
        if name not in self.wishes:
            return self.zero
        own = self.wishes[name]
        x, y = self.forward[:, 0], self.forward[:, 1]
        return np.array([x * own[:, 0] - y * own[:, 1], y * own[:, 0] + x * own[:, 1], own[:, 2]]).T

    def pair(self, name: str) -> list[Array]:
        return [self.wish(f"{side}_{name}") for side in SIDES]

    def turn(self, joint: int) -> Array:
        lineage = self.stage.clip.skeleton.lineage(joint)
        return next((self.turns[above] for above in lineage if above in self.turns), self.still)

    def clip(self) -> Clip:
        clip, rotations = self.stage.clip, self.stage.rotations
        if self.parts.body.legs:
            self._legs()
        self._trunk()
        if self.parts.body.arms:
            self._arms()

        def undo_parent(joint: int) -> Array:
            parent = clip.skeleton.parents[joint]
            if parent < 0:
                return self.still
            return quat.inverse(quat.multiply(self.turn(parent), rotations[parent]))

        local, translations = clip.rotations.copy(order="K"), clip.translations.copy(order="K")
        for joint, turn in self.turns.items():
            local[:, joint] = quat.multiply(
                undo_parent(joint), quat.multiply(turn, rotations[joint])
            )
        shifts = [(self.parts.top, self.shift), *((j, self.travel) for j in self.stage.root_joints)]
        for joint, shift in shifts:
            translations[:, joint] += quat.rotate(undo_parent(joint), shift)
        return replace(clip, rotations=local, translations=translations)

    def _trunk(self) -> None:
        stage, carried = self.stage, self.zero
        for name in TRUNK:
            carried = carried + self.wish(name)
            if name in self.parts.segments:
                joints, end = self.parts.segments[name]
                if end < 0:
                    bone = quat.rotate(stage.rotations[joints[0]], self.parts.crown)
                else:
                    bone = stage.positions[end] - stage.positions[joints[0]]
                level = carried * [1, 1, 0] - BOW * carried[:, 2:] * self.forward
                if name in ("waist", "chest"):
                    level = level + _resisted(bone, level, self.forward)
                self.turns[joints[0]] = _leaned(bone, level)
                carried = self.zero

    def _arms(self) -> None:
        stage, arms, chest = self.stage, self.parts.body.arms, self.parts.chest
        assert arms is not None
        shoulders, lean = self.pair("shoulder"), self.turn(chest)
        across = stage.positions[arms[0].upper] - stage.positions[arms[1].upper]
        twist = np.cross(across, shoulders[0] - shoulders[1]) / (
            dot(across, across)[:, None] + 1e-12
        )
        if min(self.parts.collars) >= 0:
            twist = twist * _UP * CHEST_TWIST
        if chest > self.parts.top and twist.any():
            for child in stage.clip.skeleton.children[chest]:
                self.turns.setdefault(child, lean)
            self.turns[chest] = quat.multiply(quat.from_vector(twist), lean)
        rest = zip(
            arms, self.parts.collars, shoulders, self.pair("elbow"), self.pair("hand"), strict=True
        )
        for arm, collar, shoulder, elbow, hand in rest:
            if collar >= 0:
                bone = quat.rotate(lean, stage.positions[arm.upper] - stage.positions[collar])
                self.turns[collar] = quat.multiply(quat.between(bone, bone + shoulder), lean)
            upper, lower = stage.bones(arm)
            goal = _within_reach(upper, lower, upper + lower + elbow + hand)
            self._reach(arm, goal, upper + elbow, 0.0)

    def _legs(self) -> None:
        stage, legs, hips = self.stage, self.parts.body.legs, self.parts.body.hips
        assert legs is not None
        places = stage.positions
        thighs, across = self.pair("thigh"), places[legs[0].upper] - places[legs[1].upper]
        apart = thighs[0] - thighs[1]
        self.turns[hips] = quat.between(across, across + apart)
        # Thighs cannot leave their sockets: spreading them turns the knees out.
        spread = unit(across) * dot(apart, unit(across))[:, None] / 2
        knees = [
            knee + sign * spread for knee, sign in zip(self.pair("knee"), (1, -1), strict=True)
        ]
        self.shift = self.shift + (thighs[0] + thighs[1]) / 2

        longer = np.maximum(self.wishes.get("stride", self.zero)[:, :1], -0.95)
        gained, belt = (_gained(way, longer) for way in (stage.way, stage.belt))
        self.travel = gained
        goals = []
        for side, leg in enumerate(legs):
            socket = places[hips] + quat.rotate(self.turns[hips], places[leg.upper] - places[hips])
            ahead = dot(places[leg.end][:, :2] - stage.way, self.forward[:, :2])[:, None]
            wish = self.pair("foot")[side] + knees[side] * _UP + longer * ahead * self.forward
            step = self._step(side, wish + gained + belt) - belt
            goals.append(places[leg.end] + step - socket - self.shift - gained)
        spans = np.stack([places[leg.end] - places[leg.upper] for leg in legs], axis=1)
        planted = 1 - np.transpose([steps.free for steps in stage.footsteps])
        sink = hip_drop(stage.clip, spans, np.stack(goals, axis=1), planted)[:, None] * _UP
        self.shift = self.shift - sink
        for leg, goal, knee, span in zip(legs, goals, knees, spans.swapaxes(0, 1), strict=True):
            middle = stage.bones(leg)[0] + (goal + sink - span) / 2 + knee * [1, 1, 0]
            self._reach(leg, goal + sink, middle, KNEE_DAMPING)

    def _step(self, side: int, wish: Array) -> Array:
        """Turn one foot, and return the move of its ankle. Neither changes while it is planted."""
        stage, legs = self.stage, self.parts.body.legs
        assert legs is not None
        steps, toe = stage.footsteps[side], self.wishes.get(f"{SIDES[side]}_toe", self.zero)
        sole = stage.feet[:, side, 1] - stage.feet[:, side, 0]
        lever = max(float(length(sole[0])), 0.1 * self.parts.body.size)
        held = steps.held(np.c_[wish[:, :2], toe[:, 1] / lever])
        self.turns[legs[side].end] = yaw = quat.about_z(held[:, 2])
        lift, room = steps.free * wish[:, 2], 0.8 * stage.clearance[:, side] + 1e-9
        move = np.c_[held[:, :2], np.where(lift < 0, room * np.tanh(lift / room), lift)]
        if not toe[:, 2].any():
            return move
        # The foot rolls over its heel or its ball, whichever is lower.
        flat = float(np.diff(stage.footing.levels[side, :2])[0])
        along = np.c_[unit(sole[:, :2] + 0.3 * lever * self.forward[:, :2]), self.zero[:, 0]]
        before = np.arctan2(sole[:, 2], dot(sole, along))
        level = np.arcsin(np.clip(flat / lever, -1, 1))
        after = before + np.clip(toe[:, 2] / lever, -0.9, 0.9)
        pitch = quat.from_vector(np.cross(along, _UP) * (after - before)[:, None])
        self.turns[legs[side].end] = quat.multiply(yaw, pitch)
        if (ball := self.parts.body.toes[side]) is not None:
            airborne = np.maximum(steps.free, smoothstep(after, level, level + 0.15))
            kept = quat.from_vector(np.cross(along, _UP) * (airborne * (after - before))[:, None])
            self.turns[ball] = quat.multiply(yaw, kept)
        old, new = np.minimum(before, level), np.minimum(after, level)
        rolled = (
            along * (np.cos(old) - np.cos(new))[:, None]
            + _UP * (np.sin(old) - np.sin(new))[:, None]
        )
        return move + lever * rolled

    def _reach(self, limb: Limb, goal: Array, middle: Array, damping: float) -> None:
        """The limb's end at `goal`, its middle joint towards `middle`; both from its root."""
        stage = self.stage
        self.turns[limb.upper], self.turns[limb.middle] = two_bone_turns(
            *stage.bones(limb), stage.hinges[limb], goal, damping * stage.clip.fps, pole=middle
        )


def _leaned(bone: Array, level: Array) -> Array:
    """The turn that takes the end of an upright `bone` about this far along the ground."""
    return quat.from_vector(np.cross(_UP, level) / length(bone)[:, None])


def _resisted(bone: Array, level: Array, forward: Array) -> Array:
    """What takes back part of a backward lean: a back arches far less than it bows."""
    room = BACKWARD * length(bone)
    back = np.minimum(dot(level, forward) + np.maximum(dot(bone, forward), 0), 0)
    return forward * (room * np.tanh(back / room) - back)[:, None]


def _gained(way: Array, longer: Array) -> Array:
    """(frames, 3): how much further `way` has led if each step is `longer`."""
    gained = np.cumsum(np.diff(way, axis=0, prepend=way[:1]) * longer, axis=0)
    return np.c_[gained, np.zeros(len(way))]


def _within_reach(upper: Array, lower: Array, goal: Array) -> Array:
    """`goal`, drawn in so that the limb eases towards straight and never snaps there."""
    now, wanted = length(upper + lower), length(goal)
    room = np.maximum(length(upper) + length(lower) - now, 1e-9)
    share = (wanted - now) / room
    eased = np.where(share > 0.5, 0.5 + 0.45 * np.tanh((share - 0.5) / 0.45), share)
    return unit(goal) * (now + eased * room)[:, None]
