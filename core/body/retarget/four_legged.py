"""Motion from one four-legged body onto another.

Trunk, neck and tail turn away from their stance as the source's do. The legs are not copied but
solved: hips, shoulders and paws go where the source's are, scaled with the legs.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array, dot, length, smoothstep, unit
from ...errors import MotionLoomError
from ...jobs import Job, part
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.filters import envelope
from ...motion.kinematics import with_world_pose, world_pose
from ...motion.skeleton import Skeleton
from ..acceleration import acceleration_ceiling
from ..body_map import body_map, plan_of
from ..body_plan import FOUR_LEGS
from ..contacts import foot_points
from ..finish.finishing import finishing
from ..limbs import END_THICKNESS, LIMB_THICKNESS, contact_points, point_positions
from ..supports import CLEAR_HEIGHT, Supports, detect_supports
from ..t_pose import posed_as
from .body_shape import Skin
from .paw_placement import place_on_paws, scaled_legs
from .quadruped import LEFT, UP, Quadruped, leg_points, quadruped
from .stance import Stance, paw_levels, stance_of, with_feet_cut_to_floor

# Above its level, as shares of the leg's whole length:
PRESSED_PAW, GROUNDED_PAW, LIFTED_PAW = 0.015, 0.04, 0.25
STARTING_BEND = 0.5  # Radians added to a leg's bend, so that IK starts on the right side.
PAW_LENIENCY = (
    1.5  # Of the speed of a planted foot. A paw is one point, and rolls as it pushes off.
)
SLIP_LENIENCY = 3.0  # The same for one pressed to the floor: in a keyed cycle, not all keep pace.
TAIL_SQUASH = 0.8  # Of a tail's radius: how far above the floor its bones lie when it rests.
TAIL_SMOOTHING = 0.06  # Seconds.
STEEPEST_TAIL_RISE = 0.5  # The sine of a bone that climbs out of the floor.
ON_ITS_SIDE = (0.2, 0.6)  # Cosines of the hips' roll, between which laying it out fades in.


class _Body(NamedTuple):
    animal: Quadruped
    stance: Stance


def is_four_legged_pair(source: Skeleton, name: str, target: Skeleton, target_name: str) -> bool:
    """Whether both are four-legged. One alone is refused."""
    fours = [plan_of(skeleton) == FOUR_LEGS for skeleton in (source, target)]
    if fours[0] != fours[1]:
        animal, other = (name, target_name) if fours[0] else (target_name, name)
        raise MotionLoomError(
            f"{animal} is four-legged and {other} is not, so motion cannot go from one to the "
            "other. Use a rig of the same kind; or if that is wrong, set the plan in its body map."
        )
    return fours[0]


def stride_scale(clip: Clip, example: Clip) -> float:
    source, target = (_body(take).animal.leg_lengths.mean() for take in (clip, example))
    return float(target / source)


def onto_four_legs(clip: Clip, example: Clip, raw: bool, skin: Skin | None) -> Job[Clip]:
    source, target = (_body(take) for take in (clip, example))
    clip = replace(clip, skeleton=source.animal.skeleton)
    rotations, positions = world_pose(clip)
    legs = leg_points(source.animal, rotations, positions)
    levels = paw_levels(legs[:, :, 3, 2], body_map(clip.skeleton).size)
    changes = quat.multiply(rotations, quat.inverse(source.stance.world_rotations))
    yield 0.2
    grounded = smoothstep(
        (legs[:, :, 3, 2] - levels) / source.animal.leg_lengths, LIFTED_PAW, GROUNDED_PAW
    )
    posed = _turned_as_source(source, target, changes, grounded, clip.fps)
    scaled = scaled_legs(legs, levels, *source, *target)
    result = place_on_paws(posed, *target, scaled, grounded, skin)
    result = _with_tail_on_floor(result, target, skin)
    yield 0.5
    if not raw:
        supports = _supports(result, target, _planted_paws(clip, source.animal, levels))
        job = finishing(
            result, acceleration_ceiling([clip]), *_hind_feet(target, supports), supports
        )
        result = yield from part(job, 0.5, 1.0)
    return replace(result, skeleton=example.skeleton)


def _body(clip: Clip) -> _Body:
    animal = with_feet_cut_to_floor(quadruped(clip.skeleton, clip.name), clip)
    return _Body(animal, stance_of(animal, clip))


def _turned_as_source(
    source: _Body, target: _Body, changes: Array, grounded: Array, fps: float
) -> Clip:
    """`changes` are the world rotations of the source's joints away from their stance."""
    theirs, ours, skeleton = source.animal, target.animal, target.animal.skeleton
    turns = {ours.top: changes[:, theirs.trunk[0]]}
    for source_chain, chain in (
        (theirs.trunk, ours.trunk),
        (theirs.neck[:-1] or theirs.trunk[-1:], ours.neck[:-1]),
        (theirs.neck[-1:], ours.neck[-1:]),
        (theirs.tail, ours.tail),
        *((a.collar[-1:], b.collar[:1]) for a, b in zip(theirs.legs, ours.legs, strict=True)),
    ):
        if source_chain and chain:
            shares = _shares(theirs.skeleton, source_chain), _shares(skeleton, chain)
            places = np.interp(shares[1], shares[0], np.arange(len(source_chain)))
            for joint, place in zip(chain, places, strict=True):
                low, high = source_chain[int(place)], source_chain[int(np.ceil(place))]
                turns[joint] = quat.blend(changes[:, low], changes[:, high], place % 1)
    for index, (source_leg, leg) in enumerate(zip(theirs.legs, ours.legs, strict=True)):
        turns[leg.limb.upper] = changes[:, source_leg.limb.upper]
        bend = quat.from_vector(STARTING_BEND * target.stance.hinges[index])
        turns[leg.limb.middle] = quat.multiply(turns[leg.limb.upper], bend)
        turns[leg.limb.end] = foot = _foot_turn(source, target, index, changes)
        if leg.toe is not None:
            toes = changes[:, source_leg.toe] if source_leg.toe else _flat(foot, grounded[:, index])
            turns |= dict.fromkeys(skeleton.children[skeleton.parents[leg.toe]], toes)

    world_rotations = np.tile(quat.IDENTITY, (len(changes), len(skeleton), 1))
    for joint, parent in enumerate(skeleton.parents):
        if joint in turns or parent in turns:
            turn = turns.setdefault(joint, turns.get(parent, quat.IDENTITY))
            world_rotations[:, joint] = quat.multiply(turn, target.stance.world_rotations[joint])
    return posed_as(skeleton, world_rotations, fps)


def _shares(skeleton: Skeleton, chain: list[int]) -> Array:
    """Where each joint lies along the chain, from 0 to 1."""
    if len(chain) == 1:
        return np.array([0.5])
    along = np.r_[0, np.cumsum(length(np.diff(skeleton.rest[chain], axis=0)) + 1e-9)]
    return along / along[-1]


def _foot_turn(source: _Body, target: _Body, index: int, changes: Array) -> Array:
    """A foot stands at its own slant, and lies or folds at the source's."""
    theirs, ours = (
        unit(
            quat.rotate(
                stance.world_rotations[animal.legs[index].limb.end], animal.legs[index].foot
            )
        )
        for animal, stance in (source, target)
    )
    turn = changes[:, source.animal.legs[index].limb.end]
    if not (theirs.any() and ours.any()):
        return turn
    tilt = 1 - np.maximum(quat.rotate(turn, UP)[:, 2], 0)
    to_theirs = quat.to_vector(quat.between(ours, theirs))
    return quat.multiply(turn, quat.from_vector(tilt[:, None] * to_theirs))


def _flat(foot: Array, grounded: Array) -> Array:
    """Toes that the source lacks lie flat on the floor, and follow the foot in the air."""
    left = quat.rotate(foot, LEFT)
    flat = quat.about_z(np.arctan2(left[:, 1], left[:, 0]))
    return quat.multiply(quat.from_vector(grounded[:, None] * quat.difference(flat, foot)), foot)


def _with_tail_on_floor(clip: Clip, body: _Body, skin: Skin | None) -> Clip:
    """A tail that would go through the floor, being longer or lower, is laid out behind."""
    (animal, stance), skeleton = body, clip.skeleton
    if not animal.tail:
        return clip
    hips = animal.trunk[0]
    turn = quat.multiply(
        world_pose(clip, [hips])[0][:, 0], quat.inverse(stance.world_rotations[hips])
    )
    left = quat.rotate(turn, LEFT) * [1, 1, 0]
    upright, left = smoothstep(length(left), *ON_ITS_SIDE), unit(left)
    bones = [*skeleton.offsets[animal.tail[1:]], skeleton.tips[animal.tail[-1]]]
    rotations = world_pose(clip, animal.tail)[0]
    for index, (joint, bone) in enumerate(zip(animal.tail, bones, strict=True)):
        level = LIMB_THICKNESS * body_map(skeleton).size
        around = animal.tail[index : index + 2]
        if skin is not None and len(offsets := skin.offsets[np.isin(skin.joints, around)]):
            radius = float(length(np.cross(offsets, unit(bone))).max())
            level = max(level, TAIL_SQUASH * radius)
        start, along = world_pose(clip, [joint])[1], quat.rotate(rotations[:, index], bone)
        back, up = dot(along, np.cross(UP, left)), along[:, 2]
        room = (level - start[:, 0, 2]) / np.maximum(np.hypot(back, up), 1e-9)
        lowest = np.arcsin(np.clip(room, -1, STEEPEST_TAIL_RISE))
        rise = np.maximum(lowest - np.arctan2(up, back), 0) * (start[:, 0, 2] + up < level)
        rise = envelope(rise * upright, TAIL_SMOOTHING * clip.fps)
        raised = quat.multiply(quat.from_vector(left * rise[:, None]), rotations[:, index])
        clip = with_world_pose(clip, [joint], raised[:, None], start)
    return clip


def _paw_points(animal: Quadruped) -> list[int]:
    """For each leg, which of the `contact_points` is nearest to its paw."""
    skeleton, points = animal.skeleton, contact_points(animal.skeleton)
    places = skeleton.rest[list(points.joints)] + points.offsets
    paws = [(leg.limb.end, skeleton.rest[leg.limb.end] + leg.foot) for leg in animal.legs]
    return [
        int(np.where(points.parts == end, length(places - paw), np.inf).argmin())
        for end, paw in paws
    ]


def _planted_paws(clip: Clip, animal: Quadruped, levels: Array) -> Array:
    """(frames, 4)."""
    paws, resting = _paw_points(animal), contact_points(clip.skeleton).thickness.copy()
    resting[paws] = levels
    slow, slipping = (
        detect_supports(clip, resting, speed) for speed in (PAW_LENIENCY, SLIP_LENIENCY)
    )
    pressed = smoothstep(slow.clearance[:, paws] / animal.leg_lengths, GROUNDED_PAW, PRESSED_PAW)
    return np.maximum(slow.planted[:, paws], slipping.planted[:, paws] * pressed)


def _supports(clip: Clip, body: _Body, planted_paws: Array) -> Supports:
    """Only the paws hold their place. All else is just kept above the floor."""
    (animal, stance), skeleton = body, clip.skeleton
    points, paws = contact_points(skeleton), _paw_points(animal)
    standing = point_positions(posed_as(skeleton, stance.world_rotations))[0, :, 2]
    levels = points.thickness.copy()
    for leg, paw, level in zip(animal.legs, paws, stance.paw_levels, strict=True):
        in_foot = points.parts == leg.limb.end
        levels[in_foot] = np.minimum(levels, standing - standing[paw] + level)[in_foot]
        levels[paw] = level
    clearance = point_positions(clip)[..., 2] - levels
    planted = np.zeros(clearance.shape)
    planted[:, paws] = planted_paws
    return Supports(planted, np.clip(clearance, 0, CLEAR_HEIGHT * body_map(skeleton).size), levels)


def _hind_feet(body: _Body, supports: Supports) -> tuple[Array, Array]:
    """Contacts and levels as for two feet: the hock is the heel, and the paw the ball."""
    skeleton, paws = body.animal.skeleton, _paw_points(body.animal)[:2]
    flat = foot_points(posed_as(skeleton, body.stance.world_rotations))[0, :, :, 2]
    levels = flat - flat[:, 1:2] + supports.levels[paws, None]
    levels[:, 0] = np.minimum(levels[:, 0], END_THICKNESS * body_map(skeleton).size)
    return supports.planted[:, paws, None] * [0, 1, 0], levels
