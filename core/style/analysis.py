"""What is worked out once about a clip, so that styling it again and again is quick."""

from functools import cached_property

import numpy as np

from ..arrays import Array
from ..body.body_map import Limb
from ..body.contacts import detect_contacts, foot_points, standing_legs
from ..body.limbs import contact_points
from ..body.root_trajectory import move_root, root_joints, root_trajectory
from ..body.supports import Supports, detect_supports
from ..body.t_pose import t_pose_of
from ..body.travel import STRIDE_SMOOTHING, is_in_place, travel_from_feet
from ..body.two_bone_ik import hinge_axis
from ..errors import MotionLoomError
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.filters import envelope, smooth
from ..motion.kinematics import world_pose
from .anatomy import anatomy
from .features import Feature
from .gait import Footsteps, Gait, find_gait, swings_of

POSTURE_EASING = 0.3  # Seconds. Longer than a hand is off the floor in a crawl's step.


class ClipAnalysis:
    """`span` holds the frames at which a feature that does not repeat has place 0 and place 1."""

    def __init__(self, clip: Clip, span: tuple[float, float] | None = None) -> None:
        self.clip, self.anatomy = clip, anatomy(clip.skeleton)
        start, end = span or (0, len(clip) - 1)
        self.share = (np.arange(len(clip)) - start) / max(end - start, 1e-6)
        rotations, positions = world_pose(clip)
        self.rotations = [rotations[:, joint] for joint in range(len(clip.skeleton))]
        self.positions = [positions[:, joint] for joint in range(len(clip.skeleton))]
        self.root_joints = root_joints(clip)
        trajectory = smooth(root_trajectory(clip), STRIDE_SMOOTHING * clip.fps)
        self.root_path, self.heading = trajectory[:, :2], trajectory[:, 2]
        self.treadmill = np.zeros((len(clip), 2))
        """How far a clip made in place would have travelled."""
        self.gait: Gait | None = None
        self.footsteps: list[Footsteps] = []
        body = self.anatomy.body
        self.hinges = {
            limb: hinge_axis(self.rotations[limb.upper], *self.bones(limb))
            for limb in (*(body.legs or ()), *(body.arms or ()))
        }
        self.foot_contacts = detect_contacts(clip)
        if body.legs is not None:
            self._find_steps()

    def _find_steps(self) -> None:
        clip = self.clip
        if len(clip) > 3 and is_in_place(clip):
            self.treadmill = travel_from_feet(clip)[:, :2]
        self.feet = foot_points(clip)
        self.clearance = np.maximum((self.feet[..., 2] - self.foot_contacts.levels).min(axis=2), 0)
        ankles = self.feet[:, :, 0] + np.c_[self.treadmill, np.zeros(len(clip))][:, None]
        planted, size = self.foot_contacts.contacts.max(axis=2) > 0.5, self.anatomy.body.size
        swings = [swings_of(ankles[:, foot], planted[:, foot], clip.fps, size) for foot in range(2)]
        self.gait = find_gait(ankles, swings, clip.fps, size)
        self.footsteps = [Footsteps(ankles[:, foot], swings[foot], clip.fps) for foot in range(2)]

    @cached_property
    def foresteps(self) -> list[Footsteps]:
        """The `footsteps` of a four-legged body's fore paws."""
        body, fps, steps = self.anatomy.body, self.clip.fps, []
        for limb in body.arms or ():
            wrists = self.positions[limb.end] + np.c_[self.treadmill, np.zeros(len(self.clip))]
            paw = contact_points(self.clip.skeleton).parts == limb.end
            planted = self.supports.planted[:, paw].max(axis=1) > 0.5
            steps.append(Footsteps(wrists, swings_of(wrists, planted, fps, body.size), fps))
        return steps

    @cached_property
    def supports(self) -> Supports:
        """On a floor that stands still, even if the clip is made in place."""
        move = np.c_[self.treadmill, np.zeros(len(self.clip))]
        return detect_supports(move_root(self.clip, move, joints=self.root_joints))

    @cached_property
    def on_legs(self) -> Array:
        """(frames, 1): how far the body is up on its legs, not kneeling, sitting or lying."""
        if self.anatomy.body.legs is None:
            return np.ones((len(self.clip), 1))
        return 1 - self._eased(1 - standing_legs(self.clip).min(axis=1, keepdims=True))

    @cached_property
    def on_arms(self) -> Array:
        """(frames, 1): how far the body leans on its arms or its chest. Four legs always do."""
        body, points = self.anatomy.body, contact_points(self.clip.skeleton)
        if body.four_legged or self.anatomy.chest < 0:
            return np.full((len(self.clip), 1), float(body.four_legged))
        upper_body = np.isin(points.joints, self.clip.skeleton.subtree(self.anatomy.chest))
        return self._eased(self.supports.planted[:, upper_body].max(axis=1, keepdims=True))

    def _eased(self, shares: Array) -> Array:
        return envelope(shares, POSTURE_EASING * self.clip.fps).clip(0, 1)

    def bones(self, limb: Limb) -> tuple[Array, Array]:
        upper, middle, end = (self.positions[joint] for joint in limb)
        return middle - upper, end - middle

    @cached_property
    def t_pose(self) -> Array:
        """(joints, 4): world rotations in the T-pose, or at rest for what is no humanoid."""
        try:
            return t_pose_of(self.clip, self.foot_contacts).world_rotations
        except MotionLoomError:
            return np.tile(quat.IDENTITY, (len(self.clip.skeleton), 1))

    def places(self, repeat: bool) -> Array:
        """(frames,): the clock that features are placed on."""
        return self.gait.phase if repeat and self.gait else self.share

    def half_cycle(self, repeat: bool) -> float:
        """On that clock. Without a gait, what happens once is mirrored at the same time."""
        if repeat:
            return 0.5
        return self.gait.period / 2 * float(np.ptp(self.share[:2])) if self.gait else 0.0

    def curve(self, feature: Feature, later: bool = False) -> Array:
        """(frames,): the feature's values, or those of its mirror image half a cycle `later`."""
        values = feature.values(
            self.places(feature.repeat) - later * self.half_cycle(feature.repeat)
        )
        moves = self.gait and feature.repeat and feature.shape != "posture"
        return values * self.gait.stepping if self.gait and moves else values
