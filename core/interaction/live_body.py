"""Finishing one frame at a time: joins that fade, feet that stay, hands that meet."""

from collections import deque
from dataclasses import replace

import numpy as np

from ..arrays import Array, dot, length, unit
from ..body.contacts import foot_points
from ..body.root_trajectory import move_root
from ..body.t_pose import humanoid
from ..body.two_bone_ik import change_of_bend, hinge_axis
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.kinematics import world_pose
from .figure import Figure, palm_offsets
from .model import Responder
from .placing import palm_goals

JOIN_RATE = 11.0  # Of the springs that take a join's difference away,
FOOT_RATE = 14.0  # a free foot back,
HAND_RATE = 22.0  # and a hand to the other's; each a second.
UNNOTICED = 14.0  # Leg lengths a second squared. Holding back less only makes feet slide.
LAG = 0.5  # Of what a pose is behind, this share is left a frame later.
HEADROOM = 0.85  # Of the capture's abruptness.
LONGEST_HOLD = 0.5  # Leg lengths that a foot stays behind at most.


class Spring:
    """Critically damped."""

    def __init__(self, shape: tuple[int, ...], rate: float, fps: float) -> None:
        self.value, self.speed, self._step = np.zeros(shape), np.zeros(shape), rate / fps

    def towards(self, goal: Array | float = 0.0) -> Array:
        """The value one frame later. `speed` is for each frame."""
        off = self.value - goal
        pull, fade = self.speed + self._step * off, np.exp(-self._step)
        self.value, self.speed = goal + (off + pull) * fade, (self.speed - self._step * pull) * fade
        return self.value


class LiveBody:
    def __init__(self, model: Responder, raw: bool) -> None:
        self._model, self._raw, source = model, raw, model.at_origin
        body, parents = humanoid(source.skeleton, source.name), source.skeleton.parents
        self._limbs = np.array(body.legs + body.arms).T
        self._joints = [*self._limbs.ravel().tolist(), *(parents[j] for j in self._limbs.ravel())]
        some = source[:: 1 + len(source) // 500]
        turns, points = (
            own.reshape(len(some), 3, 4, -1) for own in world_pose(some, self._joints[:12])
        )
        bones = np.diff(points, axis=1)
        hinges = [hinge_axis(turns[:, 0, i], bones[:, 0, i], bones[:, 1, i]) for i in range(4)]
        local = quat.rotate(quat.inverse(turns[:, 0]), np.stack(hinges, axis=1))
        self._hinges, self._palms = (
            unit(local.mean(axis=0)),
            palm_offsets(source.skeleton, source.name),
        )
        self._joins = Spring((len(source.skeleton), 6), JOIN_RATE, source.fps)
        self._feet, self._hands = (
            Spring((2, 3), FOOT_RATE, source.fps),
            Spring((2, 3), HAND_RATE, source.fps),
        )
        self._fading = np.zeros((len(source.skeleton), 6))
        self._played: deque[tuple[Array, Array, Array]] = deque(maxlen=2)
        self._soles: Array | None = None

    def join(self, old: int, new: int) -> None:
        source = self._model.at_origin
        pairs = ((old, new), (max(old - 1, 0), max(new - 1, 0)))
        now, before = (
            np.c_[
                quat.difference(*source.rotations[list(own)]),
                -np.diff(source.translations[list(own)], axis=0)[0],
            ]
            for own in pairs
        )
        self._joins.value += now
        self._fading += now
        takes = self._model.take_of[np.ravel(pairs)]
        if (takes[:2] == takes[2:]).all():
            self._joins.speed += np.clip(now - before, -0.1, 0.1)

    def pose(self, frame: int, place: Array, leader: Figure, grip: Array) -> Clip:
        model, clip = self._model, self._model.at_origin[frame : frame + 1]
        if self._raw:
            return move_root(clip, place, joints=model.root_joints)
        offset = self._joins.value
        rotations = quat.multiply(quat.from_vector(offset[:, :3]), clip.rotations)
        # The spring follows a fading copy of the difference, so that it does not start with a jerk.
        self._fading *= np.exp(-JOIN_RATE / clip.fps)
        self._joins.towards(self._fading)
        clip = replace(clip, rotations=rotations, translations=clip.translations + offset[:, 3:])
        clip = move_root(clip, place, joints=model.root_joints)
        turns, points = (own[0].reshape(2, 3, 4, -1) for own in world_pose(clip, self._joints))
        palms = points[0, 2, 2:] + quat.rotate(turns[0, 2, 2:], self._palms)
        ways, firmness = palm_goals(leader, grip, palms[None])
        hands = self._hands.towards(ways[0] * firmness[0, :, None])
        shifts = np.vstack([self._held(foot_points(clip)[0], model.contacts[frame]), hands])
        return self._calmed(self._reached(clip, turns, points[0], shifts))

    def _calmed(self, clip: Clip) -> Clip:
        """A pose that would be more abrupt than the capture is reached only in part."""
        wanted = np.concatenate([clip.rotations, clip.translations], axis=2)
        if self._played:
            wanted[..., :4] *= np.where(
                dot(wanted[..., :4], self._played[-1][0][..., :4]) < 0, -1, 1
            )[..., None]

        def posed(values: Array) -> tuple[Clip, Array]:
            own = replace(clip, rotations=unit(values[..., :4]), translations=values[..., 4:])
            return own, world_pose(own, self._joints[:12])[1]

        pose = wanted
        if len(self._played) < 2:
            clip, points = posed(pose)
        else:
            (older, older_lag, first), (old, lag, second) = self._played
            # What was held back is made up without overshooting.
            clip, points = posed(pose := wanted + 2 * LAG * lag - LAG**2 * older_lag)
            level = length(points - 2 * second + first).mean() * clip.fps**2 / self._model.size
            if level > (ceiling := max(HEADROOM * self._model.limb_ceiling, UNNOTICED)):
                onward = 2 * old - older
                clip, points = posed(pose := onward + ceiling / level * (pose - onward))
        self._played.append((pose, pose - wanted, points))
        return clip

    def _held(self, soles: Array, contacts: Array) -> Array:
        """(2, 3): the shifts that undo the slide of planted feet, and keep them on the floor."""
        slides = soles - (soles if self._soles is None else self._soles)
        self._soles, feet, size = soles, self._feet, self._model.size
        shares = contacts**2 / (dot(slides, slides) / size**2 + 1e-6) ** 2 + 1e-12
        slide = (slides * shares[..., None]).sum(axis=1) / shares.sum(axis=1, keepdims=True)
        planted = contacts.max(axis=1)
        clearance = (soles[..., 2] - self._model.levels).min(axis=1)
        before = feet.value
        free = (
            feet.towards(np.outer(np.where(clearance < 0, 1, planted) * -clearance, [0, 0, 1]))
            - before
        )
        hold = planted * np.clip(3 - 3 * length(before) / (LONGEST_HOLD * size), 0, 1)
        step = free + np.outer(hold, [1, 1, 0]) * (-slide - free)
        feet.value = before + step
        feet.speed += np.outer(hold, [1, 1, 0]) * (step / 2 - feet.speed)
        return feet.value

    def _reached(self, clip: Clip, turns: Array, points: Array, shifts: Array) -> Clip:
        """The two-bone solution of `ik.reach`, for all four limbs of one frame at once."""
        (upper, lower), own, above = np.diff(points, axis=0), turns[0], turns[1]
        goal, hinge = upper + lower + shifts, quat.rotate(own[0], self._hinges)
        bend = quat.from_vector(hinge * change_of_bend(hinge, upper, lower, length(goal))[:, None])
        aim = quat.between(upper + quat.rotate(bend, lower), goal)
        both = quat.multiply(aim, bend)
        new = np.array([quat.multiply(aim, own[0]), quat.multiply(both, own[1]), own[2]])
        parents = np.array([above[0], quat.multiply(aim, above[1]), quat.multiply(both, above[2])])
        rotations = clip.rotations.copy()
        rotations[0, self._limbs] = quat.multiply(quat.inverse(parents), new)
        return replace(clip, rotations=rotations)
