"""Finishing the partner one frame at a time: joins that fade, feet that stay, hands that meet."""

import numpy as np

from ..arrays import Array, unit
from ..body.acceleration import LiveAccelerationLimit
from ..body.contacts import foot_points
from ..body.finish.contact_lock import LiveFootLock
from ..body.root_trajectory import move_root
from ..body.t_pose import humanoid
from ..body.two_bone_ik import hinge_axis, limb_poses, solve_two_bone_ik
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.springs import Spring
from ..playback.transitions import LiveInertialization
from .figure import Figure, palm_offsets
from .model import Responder
from .targets import palm_gaps

JOIN_SPRING_RATE = 11.0  # A second: of the spring that takes a join's difference away,
HAND_SPRING_RATE = 22.0  # and of the one that takes a hand to the other's.
MIN_ACCELERATION_LIMIT = 14.0  # Leg lengths a second squared; a lower one makes feet slide.
HEADROOM = 0.85  # Of the capture's acceleration.
HINGE_SAMPLES = 500  # Frames of the takes in which the limbs' hinges are looked for.


class LiveBody:
    def __init__(self, model: Responder, raw: bool) -> None:
        self._model, self._raw, source = model, raw, model.at_origin
        rig = humanoid(source.skeleton, source.name)
        self._limbs = rig.legs + rig.arms
        samples = limb_poses(source[:: 1 + len(source) // HINGE_SAMPLES], self._limbs)
        uppers = samples.rotations[:, 0]
        hinges = quat.rotate(quat.inverse(uppers), hinge_axis(uppers, *samples.bones))
        self._hinges = unit(hinges.mean(axis=0))
        """In the space of each limb's upper joint."""
        self._palms = palm_offsets(source.skeleton, source.name)
        self._transitions = LiveInertialization(len(source.skeleton), JOIN_SPRING_RATE, source.fps)
        self._feet = LiveFootLock(model.levels, model.size, source.fps)
        self._hands = Spring((2, 3), HAND_SPRING_RATE, source.fps)
        ceiling = max(HEADROOM * model.limb_ceiling, MIN_ACCELERATION_LIMIT)
        self._limit = LiveAccelerationLimit(np.ravel(self._limbs).tolist(), ceiling)

    def join(self, old: int, new: int) -> None:
        """Frame `new` of the model plays in place of `old`."""
        frames, take_of = np.maximum([[old - 1, old], [new - 1, new]], 0), self._model.take_of
        if (take_of[frames[:, 0]] != take_of[frames[:, 1]]).any():
            frames = frames[:, 1:]  # A take's first frame has no velocity.
        self._transitions.transition(*(self._model.at_origin[side] for side in frames))

    def pose(self, frame: int, place: Array, leader: Figure, touch: Array) -> Clip:
        model, clip = self._model, self._model.at_origin[frame : frame + 1]
        if self._raw:
            return move_root(clip, place, joints=model.root_joints)
        clip = move_root(self._transitions.apply(clip), place, joints=model.root_joints)
        self._transitions.advance()

        poses = limb_poses(clip, self._limbs)
        ends = poses.positions[:, 2]
        palms = ends[:, 2:] + quat.rotate(poses.rotations[:, 2, 2:], self._palms)
        gaps, weights = palm_gaps(leader, touch, palms)
        hands = self._hands.towards(gaps[0] * weights[0, :, None])
        feet = self._feet.offsets(foot_points(clip)[0], model.contacts[frame])
        targets = ends + np.r_[feet, hands]
        hinges = quat.rotate(poses.rotations[:, 0], self._hinges)
        clip = solve_two_bone_ik(clip, self._limbs, targets, poses=poses, hinges=hinges)
        return self._limit.apply(clip)
