"""What the target has more of than the performer, kept out of the floor: toes, fingers, head."""

from dataclasses import replace

import numpy as np

from ...arrays import Array, length, smoothstep
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.filters import envelope, smooth
from ...motion.kinematics import with_world_pose, world_pose
from ..body_map import body_map
from ..bone_names import finger_of, names_of
from ..contacts import foot_points
from ..limbs import contact_points, point_positions
from ..t_pose import TPose, humanoid
from .body_shape import HEAD, BodyShape, turns_from_t_pose

TOE_SMOOTHING, SWING_SECONDS = 0.02, 0.06  # Seconds.
UPTURNED_TOE = (-0.5, -0.1)  # Height of its up axis. On its back, a toe is bent the other way.
WIDEST_SWING = 0.8  # Radians.


def toes_on_floor(clip: Clip, reference: TPose, levels: Array) -> Clip:
    """Toes longer than the source's would dig in as the foot rolls off: bend them up instead."""
    points = foot_points(clip)
    for side, toe in enumerate(body_map(clip.skeleton).toes):
        ball, bones = points[:, side, 1], points[:, side, 2] - points[:, side, 1]
        if toe is None or length(bones[0]) < 1e-6:
            continue
        room = levels[side, 2] - ball[:, 2]
        pitch, lowest = (np.arcsin(np.clip(z / length(bones), -1, 1)) for z in (bones[:, 2], room))
        level = np.arcsin(np.clip((levels[side, 2] - levels[side, 1]) / length(bones[0]), -1, 1))
        world_rotations, places = world_pose(clip, [toe])
        flat_left, _, flat_up = quat.rotate(quat.inverse(reference.world_rotations[toe]), np.eye(3))
        sole_down = smoothstep(quat.rotate(world_rotations[:, 0], flat_up)[:, 2], *UPTURNED_TOE)
        bend = (2 * sole_down - 1) * np.maximum(np.minimum(lowest, level) - pitch, 0)
        bend = smooth(bend, TOE_SMOOTHING * clip.fps)
        up = quat.from_vector(-quat.rotate(world_rotations, flat_left) * bend[:, None, None])
        clip = with_world_pose(clip, [toe], quat.multiply(up, world_rotations), places)
    return clip


def lift_off_floor(clip: Clip, shape: BodyShape, standing: Array) -> Clip:
    """Bend wrists, neck and knees that do not stand until fingers, face and toes are clear."""
    skeleton, figure = clip.skeleton, humanoid(clip.skeleton, clip.name)
    (rotations, positions), names = world_pose(clip), names_of(skeleton)
    points, parts = point_positions(clip), contact_points(skeleton).parts
    pivots, swings, kneeling = [], [], 1 - standing

    def beyond(joint: int, offset: Array) -> Array:
        turn = turns_from_t_pose(shape, rotations, [joint])
        return positions[:, [joint]] + quat.rotate(turn, offset)

    for side, (arm, leg) in enumerate(zip(figure.arms, figure.legs, strict=True)):
        mirror = np.array([1 - 2 * side, 1, 1])
        fingers = [joint for joint in skeleton.subtree(arm.end) if finger_of(names[joint])]
        tips = positions[:, fingers] + quat.rotate(rotations[:, fingers], skeleton.tips[fingers])
        tips = tips if fingers else beyond(arm.end, mirror * [2 * shape.palm, 0, 0])
        toe = beyond(figure.body.toes[side] or leg.end, mirror * shape.toe_end)
        tips = np.hstack([tips, points[:, parts == arm.end]])
        toe = np.hstack([toe, points[:, parts == leg.end]])
        pivots += [arm.end, leg.middle]
        swings.append(swing_up(positions[:, [arm.end]], tips, clip.fps))
        swings.append(swing_up(positions[:, [leg.middle]], toe, clip.fps) * kneeling[:, [side]])
    if len(shape.skull):
        pivots.append(head := int(shape.joints[HEAD, 0]))
        swings.append(swing_up(positions[:, [head]], beyond(head, shape.skull), clip.fps))
    return turned(clip, pivots, np.stack(swings, axis=1))


def swing_up(pivot: Array, points: Array, fps: float) -> Array:
    """(frames, 3): the rotation vector about `pivot` that lifts (frames, n, 3) to the floor."""
    levers = points - pivot
    spans = np.maximum(length(levers), 1e-9)
    wanted = np.arcsin(np.clip(-pivot[..., 2] / spans, -1, 0))
    angles = np.clip(wanted - np.arcsin(np.clip(levers[..., 2] / spans, -1, 1)), 0, WIDEST_SWING)
    axes = np.cross(levers / spans[..., None], [0, 0, 1])
    axes /= np.maximum(length(axes), 0.5)[..., None]  # Straight down, there is no way to swing.
    angles = envelope(angles, SWING_SECONDS * fps)
    shares = angles**2 / (angles**2).sum(axis=1, keepdims=True).clip(1e-12)
    return (axes * shares[..., None]).sum(axis=1) * angles.max(axis=1, keepdims=True)


def turned(clip: Clip, joints: list[int], vectors: Array) -> Clip:
    """With `joints` turned by (frames, joints, 3) rotation vectors in the world."""
    above = world_pose(clip, [clip.skeleton.parents[joint] for joint in joints])[0]
    turns = quat.from_vector(quat.rotate(quat.inverse(above), vectors))
    rotations = clip.rotations.copy()
    rotations[:, joints] = quat.multiply(turns, rotations[:, joints])
    return replace(clip, rotations=rotations)
