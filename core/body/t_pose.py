"""One T-pose for every humanoid, whatever its rest pose. Retargeting goes through it.

The figure stands on Z, faces -Y, has straight legs and flat feet, and holds its arms along X with
the palms down and the elbows ready to bend forwards.
"""

from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from ..arrays import Array, length, sealed, unit
from ..errors import MotionLoomError
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.kinematics import world_pose
from ..motion.skeleton import Skeleton
from .body_map import BodyMap, Limb, Pair, body_map, missing_parts
from .contacts import FIRM, SOLE_THICKNESS, FootContacts, foot_points, stands_on_zero

_X, _Y, _Z = np.eye(3)
SAMPLES = 400  # Frames of the motion that are looked at.
CLEAR_BEND = 0.09  # Sine of the mean bend from which a limb shows its hinge.
POSE_RATE = 30.0  # Frames a second of a clip that is only a pose.
# Cosines between a bone and the direction that it should have:
UPRIGHT, STANDING_LEGS, LEVEL_SHOULDERS, ALIGNED, SQUARE = 0.7, 0.75, 0.8, 0.9, 0.98
STANDING_BONE = 0.85  # The same for the thigh and shin of a leg that stands.
ASKEW = 0.3  # The cosine that is allowed to a direction that it should not have.
FEWEST_FLAT = 0.05  # Share of the frames in which a foot must stand flat to show how it does.
BACKWARD_TOES, SHORTEST_SOLE = 0.04, 0.02  # Leg lengths.
USUAL_INSTEP = 0.08  # Leg lengths from the ball of a flat foot up to its ankle.
TILTED = 0.07  # The sine by which both legs and trunk lean one way in a tilted rest pose.
UNPOSED = 0.01  # Radians. A clip whose joints are turned less shows only the rest pose.
# Radians by which a head or hand is turned on average, at most. More is a change of axes.
LARGEST_STANDING_TURN, LARGEST_LYING_TURN = 1.05, 1.5
LARGEST_ROLL = 1.3  # Radians by which the motion may roll a limb of a human rest pose.


class Humanoid(NamedTuple):
    body: BodyMap
    legs: Pair
    arms: Pair
    trunk: list[int]
    """From the joint that carries legs and spine up to the one that carries the arms."""


class TPose(NamedTuple):
    world_rotations: Array
    """(joints, 4): world rotations in the T-pose."""
    ankle_height: float
    from_rest: bool
    """False if the rest pose is no human pose, so that the motion had to show what is up."""


def humanoid(skeleton: Skeleton, name: str) -> Humanoid:
    body = body_map(skeleton)
    if body.legs is None or body.arms is None:
        raise MotionLoomError(
            f"{name}: cannot find its {', '.join(missing_parts(skeleton))}. "
            "Name them in its body map."
        )
    chest = skeleton.common_ancestor(body.arms[0].upper, body.arms[1].upper)
    top = skeleton.common_ancestor(body.hips, chest)
    if top < 0 or skeleton.common_ancestor(body.legs[0].upper, body.legs[1].upper) < 0:
        raise MotionLoomError(
            f"{name}: its arms and legs do not hang from one bone. "
            "In its body map, name limbs that do."
        )
    lineage = skeleton.lineage(chest)
    return Humanoid(body, body.legs, body.arms, lineage[: lineage.index(top) + 1][::-1])


def t_pose_of(clip: Clip, feet_contacts: FootContacts) -> TPose:
    """From the rest pose where that is a pose; hinges and flat feet come from the motion."""
    skeleton, figure = clip.skeleton, humanoid(clip.skeleton, clip.name)
    frames = np.unique(np.linspace(0, len(clip) - 1, SAMPLES).astype(int))
    rotations, points = world_pose(clip[frames])
    upright = _upright(figure, skeleton.rest)
    on_feet = _standing(figure, points)
    stands = bool(on_feet.mean() >= FEWEST_FLAT)
    shown = on_feet | (not stands)
    bends = quat.mean(clip.rotations[frames[shown]])
    # The feet of a tilted rest pose are not flat, however still they are.
    shows_feet = not (is_tilted(skeleton) and length(quat.to_vector(rotations)).max() < UNPOSED)
    if upright is not None:
        world_rotations = np.tile(upright, (len(skeleton), 1))
    elif not stands and length(quat.to_vector(bends[figure.body.major[1:]])).max() < UNPOSED:
        raise MotionLoomError(
            f"{clip.name}: its rest pose is no standing human, and it has no motion to go by. "
            "Check its body map, or give it an action in which it moves or stands."
        )
    else:
        world_rotations = _usual_pose(
            skeleton, figure, rotations[shown], points[shown], bends, stands
        )
    hips, shoulders = (
        points[:, a.upper] - points[:, b.upper] for a, b in (figure.legs, figure.arms)
    )
    if (hips * shoulders).sum() < 0:
        raise MotionLoomError(
            f"{clip.name}: its left arm is on the side of its right leg. "
            "Swap one pair in its body map."
        )
    planted = False
    for side, (leg, arm) in enumerate(zip(figure.legs, figure.arms, strict=True)):
        feet = skeleton.subtree(leg.end)
        standing = world_rotations[feet]
        for limb, along, bend in ((leg, -_Z, _Y), (arm, _X * (1 - 2 * side), -_Y)):
            _straighten(
                skeleton, world_rotations, limb, along, bend, rotations, points, upright is not None
            )
        if upright is None:
            _square_hand(skeleton, world_rotations, arm.end, bends[arm.end], stands)
        if upright is None and not stands:
            world_rotations[feet] = _foot_from_shape(
                skeleton, side, leg, rotations, world_rotations
            )
            continue
        flat = feet_contacts.contacts[frames, side, :2].min(axis=1) > FIRM
        flat &= shows_feet
        flat &= unit(points[:, leg.upper] - points[:, leg.end])[:, 2] > UPRIGHT
        flat &= unit(points[:, leg.middle] - points[:, leg.end])[:, 2] > UPRIGHT
        planted |= flat.any()
        # Too few to go by: the rest pose, or the foot that bears weight.
        if flat.mean() < FEWEST_FLAT:
            shins, ankles = (
                unit(points[:, leg.middle] - points[:, leg.end]),
                points[:, [limb.end for limb in figure.legs], 2],
            )
            flat = (shins[:, 2] > ALIGNED) & (ankles.argmin(axis=1) == side) & on_feet
            flat &= upright is None
        world_rotations[feet] = _flat_foot(clip[frames], side, standing, rotations[:, feet], flat)
    posed = posed_as(skeleton, world_rotations)
    soles = foot_points(posed)[0]
    if upright is not None and np.all(
        _upright_toes(skeleton, upright, figure)[:, 1] > BACKWARD_TOES
    ):
        raise MotionLoomError(
            f"{clip.name}: its feet point backwards, so left and right seem swapped. "
            "Swap the sides in its body map."
        )
    sole = float((soles[:, 0, 2] - soles[..., 2].min(axis=1)).mean())
    seen = float(feet_contacts.levels[:, 0].mean())
    on_zero = planted and stands_on_zero(seen - sole, figure.body.size)
    return TPose(
        world_rotations,
        seen if on_zero else sole + SOLE_THICKNESS * figure.body.size,
        upright is not None,
    )


def rests_as_human(skeleton: Skeleton, name: str) -> bool:
    return _upright(humanoid(skeleton, name), skeleton.rest) is not None


def standing_turn(skeleton: Skeleton) -> Array | None:
    """The turn that stands the rest pose up to face -Y; None if it is no standing human."""
    try:
        return _upright(humanoid(skeleton, ""), skeleton.rest)
    except MotionLoomError:
        return None


def is_tilted(skeleton: Skeleton) -> bool:
    """Whether a humanoid's whole rest pose leans, and not just its back or its legs."""
    return _tilted_up(humanoid(skeleton, ""), skeleton.rest) is not None


def _tilted_up(figure: Humanoid, points: Array) -> Array | None:
    ankles, thighs, shoulders = (
        points[[limb[end] for limb in pair]].mean(axis=0)
        for pair, end in ((figure.legs, 2), (figure.legs, 0), (figure.arms, 0))
    )
    up = unit(shoulders - ankles)
    leans = np.delete(unit(np.array([thighs - ankles, shoulders - thighs])), np.abs(up).argmax(), 1)
    is_whole = length(leans).min() > max(TILTED, length(leans).max() / 2)
    return up if is_whole and leans[0] @ leans[1] > 0 else None


def _upright_toes(skeleton: Skeleton, upright: Array, figure: Humanoid) -> Array:
    """(2, 3): from ankle to ball in the stood-up rest pose, in leg lengths."""
    feet = foot_points(rest_clip(skeleton))[0]
    return quat.rotate(upright, feet[:, 1] - feet[:, 0]) / figure.body.size


def rest_clip(skeleton: Skeleton, name: str = "rig") -> Clip:
    rotations = np.tile(quat.IDENTITY, (1, len(skeleton), 1))
    return Clip(skeleton, rotations, skeleton.offsets[None], POSE_RATE, name)


def posed_as(skeleton: Skeleton, world_rotations: Array, fps: float = POSE_RATE) -> Clip:
    """A clip with these world rotations, (joints, 4) or (frames, joints, 4), and no travel."""
    world_rotations = world_rotations.reshape(-1, len(skeleton), 4)
    undo = quat.inverse(world_rotations[:, list(skeleton.parents)])
    undo[:, list(skeleton.roots)] = quat.IDENTITY
    translations = np.broadcast_to(skeleton.offsets, (len(world_rotations), len(skeleton), 3))
    return Clip(skeleton, sealed(quat.multiply(undo, world_rotations)), translations, fps)


def _upright(figure: Humanoid, points: Array) -> Array | None:
    """The turn that stands the pose `points` up to face -Y; None if it is no standing human."""
    thighs, ankles, shoulders, wrists = (
        points[[limb[end] for limb in pair]]
        for pair in (figure.legs, figure.arms)
        for end in (0, 2)
    )
    up, left = unit(shoulders.mean(axis=0) - thighs.mean(axis=0)), unit(thighs[0] - thighs[1])
    stands = np.all(unit(thighs - ankles) @ up > STANDING_LEGS) and abs(up @ left) < ASKEW
    arms_out = np.all(unit(wrists - shoulders) @ left * [1, -1] > -ASKEW)
    if not (stands and arms_out and unit(shoulders[0] - shoulders[1]) @ left > LEVEL_SHOULDERS):
        return None
    tilted = _tilted_up(figure, points)
    up = _snapped(up, ALIGNED) if tilted is None else tilted
    left = unit(left - up * (left @ up))
    left = _snapped(left, SQUARE) if tilted is None else left
    return quat.from_matrix(np.array([left, np.cross(up, left), up]))


def _snapped(direction: Array, cosine: float) -> Array:
    axis = int(np.abs(direction).argmax())
    return (
        np.eye(3)[axis] * np.sign(direction[axis]) if abs(direction[axis]) > cosine else direction
    )


def _standing(figure: Humanoid, points: Array) -> Array:
    """(frames,): whether the trunk is upright over a leg that is, too."""
    thighs, knees, ankles = (points[:, [leg[end] for leg in figure.legs]] for end in range(3))
    shoulders = points[:, [arm.upper for arm in figure.arms]]
    legs = np.minimum(unit(thighs - knees)[..., 2], unit(knees - ankles)[..., 2]).max(axis=1)
    return (legs > STANDING_BONE) & (unit((shoulders - thighs).mean(axis=1))[:, 2] > UPRIGHT)


def _usual_pose(
    skeleton: Skeleton,
    figure: Humanoid,
    rotations: Array,
    points: Array,
    bends: Array,
    stands: bool,
) -> Array:
    """The mean pose with the trunk stood up to face -Y, and spine, head and collars squared up."""
    thighs, shoulders = (
        points[:, [limb.upper for limb in pair]] for pair in (figure.legs, figure.arms)
    )
    up = np.tile(_Z, (len(points), 1)) if stands else unit((shoulders - thighs).mean(axis=1))
    left = unit(thighs[:, 0] - thighs[:, 1]) + unit(shoulders[:, 0] - shoulders[:, 1])
    back = unit(np.cross(up, left))
    stood_up = quat.from_matrix(np.stack([np.cross(back, up), back, up], axis=1))
    usual = quat.mean(quat.multiply(stood_up[:, None], rotations))

    # Such skeletons lay an axis along each bone. Squaring those up keeps a stoop out of the T-pose.
    head, world_rotations = figure.body.head, usual.copy()
    top = figure.trunk[-1] if head is None else head
    spine = [j for j in skeleton.lineage(top) if figure.trunk[0] in skeleton.lineage(j)]
    bones = {joint: skeleton.offsets[above] for above, joint in pairwise(spine)}
    ends = [figure.body.hips, top, *(skeleton.parents[arm.upper] for arm in figure.arms)]
    for joint in sorted({joint for end in ends for joint in skeleton.lineage(end)}):
        onward = unit(skeleton.offsets[list(skeleton.children[joint])])
        if len(onward) and np.abs(onward).max() <= ALIGNED:
            continue
        if joint in bones:
            world_rotations[joint] = _laid_along(usual[joint], bones[joint], _Z)
        world_rotations[joint] = _squared(world_rotations[joint])
        parent = skeleton.parents[joint]
        if joint == head and _shares_axes(bends[joint], stands):
            world_rotations[joint] = _squared(world_rotations[parent])
    return world_rotations


def _laid_along(turn: Array, bone: Array, direction: Array) -> Array:
    """`turn` with `bone` in `direction`, if that bone is an axis and does not point away."""
    pointing = quat.rotate(turn, unit(bone))
    if np.abs(unit(bone)).max() <= ALIGNED or pointing @ direction < ASKEW:
        return turn
    return quat.multiply(quat.between(pointing, direction), turn)


def _shares_axes(bend: Array, stands: bool) -> bool:
    """Whether a head or hand, by its mean local rotation, has its parent's axes."""
    largest = LARGEST_STANDING_TURN if stands else LARGEST_LYING_TURN
    return bool(length(quat.to_vector(bend)) < largest)


def _square_hand(
    skeleton: Skeleton, world_rotations: Array, wrist: int, bend: Array, stands: bool
) -> None:
    parent = skeleton.parents[wrist]
    shared = _shares_axes(bend, stands)
    squared = _squared(world_rotations[parent if shared else wrist])
    hand, turn = (
        skeleton.subtree(wrist),
        quat.multiply(squared, quat.inverse(world_rotations[wrist])),
    )
    world_rotations[hand] = quat.multiply(turn, world_rotations[hand])


def _squared(turn: Array) -> Array:
    """The nearest rotation that lays axes onto axes."""
    quarters = unit(
        np.array(
            [q for q in product((-1.0, 0.0, 1.0), repeat=4) if np.count_nonzero(q) in (1, 2, 4)]
        )
    )
    return quarters[(quarters @ turn).argmax()]


def _straighten(
    skeleton: Skeleton,
    world_rotations: Array,
    limb: Limb,
    along: Array,
    bend: Array,
    rotations: Array,
    points: Array,
    from_rest: bool,
) -> None:
    """Lay the limb `along`, rolled so that its middle joint bends towards `bend`."""

    def turn(joints: list[int], by: Array) -> None:
        world_rotations[joints] = quat.multiply(by, world_rotations[joints])

    for joint, onward in (limb[:2], limb[1:]):
        bone = quat.rotate(world_rotations[joint], skeleton.rest[onward] - skeleton.rest[joint])
        turn(skeleton.subtree(joint), quat.between(bone, along))
    bones = unit(np.diff(points[:, list(limb)], axis=1))
    normals, hinge = np.cross(bones[:, 0], bones[:, 1]), np.cross(along, bend)
    for joint in limb[: 1 if from_rest else 2]:
        local_normal = quat.rotate(quat.inverse(rotations[:, joint]), normals).mean(axis=0)
        seen = quat.rotate(world_rotations[joint], local_normal)
        roll = np.arctan2(np.cross(seen, hinge) @ along, seen @ hinge)
        if length(seen) > CLEAR_BEND and (abs(roll) < LARGEST_ROLL or not from_rest):
            # A rest pose has the palms down whichever way its elbows bend.
            ends = skeleton.subtree(limb.end) if from_rest else []
            turn(
                [j for j in skeleton.subtree(joint) if j not in ends],
                quat.from_vector(along * roll),
            )


def _foot_from_shape(
    skeleton: Skeleton, side: int, leg: Limb, rotations: Array, straightened: Array
) -> Array:
    """World rotations of a foot's joints if it never stands flat: a usual slope, and level toes."""
    body, joints = body_map(skeleton), skeleton.subtree(leg.end)
    rest = foot_points(rest_clip(skeleton))[0, side]
    sole = rest[1] - rest[0]
    if length(sole) < SHORTEST_SOLE * body.size:
        return straightened[joints]
    on_shin = quat.multiply(quat.inverse(rotations[:, [leg.middle]]), rotations[:, joints])
    feet = quat.multiply(straightened[leg.middle], quat.mean(on_shin))
    sine = np.minimum(USUAL_INSTEP * body.size / length(sole), UPRIGHT)
    sloping = np.array([0, -np.sqrt(1 - sine**2), -sine])

    def turn(joint: int, to: Array) -> None:
        below = [joints.index(j) for j in skeleton.subtree(joint)]
        feet[below] = quat.multiply(quat.multiply(to, quat.inverse(feet[below[0]])), feet[below])

    def aimed(direction: Array) -> Array:
        return quat.multiply(quat.between(quat.rotate(feet[0], sole), direction), feet[0])

    # A foot has an axis along its bone, or else along its sole.
    along_bone = np.abs(unit(sole)).max() > SQUARE
    turn(leg.end, _squared(aimed(-_Y if along_bone else sloping)))
    if along_bone:
        turn(leg.end, aimed(sloping))
    if (toe := body.toes[side]) is not None:
        turn(toe, _squared(feet[joints.index(toe)]))
    return feet


def _flat_foot(clip: Clip, side: int, standing: Array, rotations: Array, flat: Array) -> Array:
    """World rotations of a foot's joints when it stands flat and points ahead."""
    rest = foot_points(rest_clip(clip.skeleton))[0, side]
    seen = rotations[flat] if flat.any() else standing[None]
    soles = quat.rotate(seen[:, 0], rest[1] - rest[0])
    if length(soles[:, :2]).mean() < SHORTEST_SOLE * body_map(clip.skeleton).size:
        return standing
    ahead = quat.about_z(-np.pi / 2 - np.arctan2(soles[:, 1:2], soles[:, :1]))
    return quat.mean(quat.multiply(ahead, seen))
