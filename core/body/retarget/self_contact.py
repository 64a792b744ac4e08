"""Hands that touch each other or the body do so on the target too, and arms stay out of it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array, dot, length, smoothstep, unit
from ...errors import warn
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.filters import average, envelope, interpolate, rate
from ...motion.kinematics import world_pose
from ..t_pose import humanoid
from ..two_bone_ik import USUAL_HINGE_WEIGHT
from .arm_solver import (
    ELBOW,
    LEAST_WEIGHT,
    PALM,
    WRIST,
    ArmGoals,
    Arms,
    arm_turns,
    changed_arms,
    solve_arms,
)
from .body_shape import CHEST, HEAD, BodyShape, posed_capsules, turns_from_t_pose
from .capsules import Capsules
from .pose_transfer import palm_joint

# Lengths are in leg lengths of the source. Each pair fades a correction from full to none.
CLOSE, APART = 0.2, 0.42  # Between the wrists.
PALMS_CLOSE, PALMS_APART = 0.1, 0.3
NEAR_MISS, MEETING_SPAN = 0.9, 0.25  # Hands that never get this close only pass; and its seconds.
TOUCHING, FREE = 0.05, 0.16  # Between hand and body. The source's girth is only an estimate.
RESTING, PASSING = 0.5, 1.2  # A second: the hand's speed over the body.
GRAZING = 0.25  # A touch that is less firm than this is none.
HANGING, RAISED = 0.9, 0.8  # How far below its shoulder a wrist is, in arm lengths along the trunk.
NEAREST = 0.04  # A part that is this much farther than another has a third of its say.
GIVE = 0.4  # Of its radius, by which an arm may press into the body.
IN_REACH, OUT_OF_REACH = 0.95, 1.2  # Of the way from shoulder to palm when the arm is straight.
WIDEST_SWING, SWING_SECONDS = 0.9, 0.08  # Radians by which a hand is turned out of the body.
FADE_SECONDS, MEETING_SECONDS = 0.06, 0.1  # Of a touch, and of the hands' way to each other.
LARGEST_MISS = 0.2  # Arm lengths. The user is told of more.
KEY_RATES = (30.0, 6.0)  # A second, at most and at least. Corrections are interpolated between.
MAY_MEET = 0.25  # Between the wrists, below which the most keys are used.
LONGEST_STRIDE, BRISK_PERCENTILE = 0.3, 99  # Of a brisk hand over the body, from key to key.


class _Figure(NamedTuple):
    shape: BodyShape
    size: float
    arms: Arms
    capsules: Capsules

    @property
    def solid(self) -> Capsules:
        """Trunk and head, which the arms are kept out of."""
        return self.capsules.only(slice(None), slice(HEAD + 1))

    def clearance(self) -> Array:
        """(frames, solid capsules, 2 * points)."""
        points = self.arms.points()
        return self.solid.locate(points.reshape(len(points), -1, 3), self.arms.radii[0]).clearance


def keep_self_contacts(
    source: Clip,
    source_shape: BodyShape,
    clip: Clip,
    shape: BodyShape,
    planted: Array | None = None,
) -> Clip:
    """`clip`, which is `source` retargeted, with its arms corrected. The floor is at zero.

    `planted` (frames, left/right, elbow/wrist) is how firmly those bear weight; they stay.
    """
    every = _key_spacing(source, lively=planted is not None)
    keys = np.minimum(np.arange(0, len(clip) + every - 1, every), len(clip) - 1)
    fps, figure = clip.fps / every, _figure(clip[keys], shape)
    pinned = np.zeros(figure.arms.radii.shape)
    if planted is not None:
        pinned[..., [ELBOW, WRIST]] = envelope(planted[keys], FADE_SECONDS * fps)
    goals, needed = _goals(_figure(source[keys], source_shape), figure, pinned, fps)
    if not needed.any():
        return clip
    steady = np.maximum(np.maximum(goals.touch, goals.closeness[:, None]), pinned[..., WRIST])
    arms = figure.arms._replace(steady=steady)
    changes = solve_arms(arms, goals, figure.solid, needed, fps)
    figure = figure._replace(arms=changed_arms(arms, changes))
    _warn_of_misses(source.name, figure, goals, keys)
    upper, lower, hand = arm_turns(arms, changes)
    hand = quat.multiply(_swing_clear(figure.arms, figure.solid, goals, fps), hand)
    return _with_turns(clip, keys, np.concatenate([upper, lower, hand], axis=1))


def _key_spacing(source: Clip, lively: bool) -> int:
    """Frames between those that are solved. Slow arms whose hands stay apart need few."""
    least, most = (max(1, round(source.fps / rate)) for rate in KEY_RATES)
    if lively or len(source) <= 2 * most:
        return least
    figure = humanoid(source.skeleton, source.name)
    joints = [figure.trunk[-1], *(arm.end for arm in figure.arms)]
    rotations, positions = world_pose(source[::least], joints)
    wrists = quat.rotate(quat.inverse(rotations[:, :1]), positions[:, 1:] - positions[:, :1])
    wrists /= figure.body.size
    if length(wrists[:, 0] - wrists[:, 1]).min() < MAY_MEET:
        return least
    stride = float(np.percentile(length(np.diff(wrists, axis=0)), BRISK_PERCENTILE)) / least
    return int(np.clip(LONGEST_STRIDE / max(stride, 1e-9), least, most))


def _goals(
    performer: _Figure, figure: _Figure, pinned: Array, fps: float
) -> tuple[ArmGoals, Array]:
    """And (frames,): whether there is anything to correct."""
    (palms, touch), (gaps, closeness) = (
        _touches(performer, figure, fps),
        _gaps(performer, figure, fps),
    )
    free = 1 - pinned[..., WRIST]
    touch, closeness, depths = touch * free, closeness * free.max(axis=1), -figure.clearance()
    allowed = np.zeros(depths.shape) + GIVE * figure.arms.radii[0].ravel()
    if not figure.shape.measured and (depths > allowed).any():
        # What the estimate takes for inside the performer is no fault on the target either.
        allowed += np.maximum(-performer.clearance(), 0) * figure.size / performer.size
    inside = (depths > allowed).any(axis=1).reshape(pinned.shape).any(axis=2)
    needed = np.maximum(np.maximum(touch, inside * free).max(axis=1), closeness) > LEAST_WEIGHT
    lowest = np.minimum(figure.arms.points()[..., 2], figure.arms.radii)
    return ArmGoals(palms, touch, gaps, closeness, pinned, lowest, allowed), needed


def _warn_of_misses(name: str, figure: _Figure, goals: ArmGoals, keys: Array) -> None:
    arms = figure.arms
    wrists, reach = arms.points()[:, :, WRIST], length(arms.upper[0, 0]) + length(arms.lower[0, 0])
    apart = length(wrists[:, 0] - wrists[:, 1] - goals.gaps) * np.isclose(goals.closeness, 1)
    depths = -figure.solid.locate(wrists, 0.0).clearance - goals.allowed[..., WRIST :: PALM + 1]
    depths = (depths.max(axis=1) * (1 - goals.pinned[..., WRIST])).max(axis=1)
    for misses, fault in ((apart, "hands miss each other"), (depths, "a hand is in the body")):
        if share := (misses > LARGEST_MISS * reach).mean():
            warn(
                f"{name}: {fault} in {share:.1%} of the frames, by {100 * misses.max():.0f} cm at "
                f"frame {keys[misses.argmax()] + 1}. Pose the rig's arms by hand there."
            )


def _swing_clear(arms: Arms, body: Capsules, goals: ArmGoals, fps: float) -> Array:
    """(frames, 2, 4): the turn at the wrist that takes a hand out of a body that its arm cannot."""
    location = body.locate(arms.points()[:, :, PALM], arms.radii[0, :, PALM])
    depths = np.maximum(-location.clearance - goals.allowed[..., PALM :: PALM + 1], 0)
    push = (location.normals * depths[..., None]).sum(axis=1) * (1 - goals.pinned[..., [WRIST]])
    swing = np.cross(arms.palms, push) / np.maximum(dot(arms.palms, arms.palms), 1e-12)[..., None]
    swing *= (WIDEST_SWING / np.maximum(length(swing), WIDEST_SWING))[..., None]
    return quat.from_vector(average(swing, SWING_SECONDS * fps))


def _gap_scale(source: BodyShape, source_size: float, target: BodyShape, size: float) -> float:
    """How a gap between the hands scales: equally near to what the legs and the height say."""
    return 2 / (source_size / size + source.height / target.height)


def _figure(clip: Clip, shape: BodyShape) -> _Figure:
    figure = humanoid(clip.skeleton, clip.name)
    hands = [palm_joint(clip.skeleton, arm.end) for arm in figure.arms]
    wanted = [*shape.joints.ravel().tolist(), *hands, *(j for arm in figure.arms for j in arm)]
    rotations, positions = _world_pose_of(clip, wanted)
    upper, middle, end = (list(joints) for joints in zip(*figure.arms, strict=True))
    bones = positions[:, middle] - positions[:, upper], positions[:, end] - positions[:, middle]
    outwards = np.array([[shape.palm, 0, 0], [-shape.palm, 0, 0]])
    palms = quat.rotate(turns_from_t_pose(shape, rotations, hands), outwards)
    # A straight arm shows no hinge; the T-pose's stands in.
    usual = quat.rotate(turns_from_t_pose(shape, rotations, upper), np.outer([-1, 1], [0, 0, 1.0]))
    normals = np.cross(unit(bones[0]), unit(bones[1]))
    hinges = unit(
        USUAL_HINGE_WEIGHT * usual + normals * np.maximum(dot(normals, usual), 0)[..., None]
    )
    radii = np.broadcast_to([shape.forearm_radius] * 2 + [shape.hand_radius] * 2, (len(clip), 2, 4))
    chest, free = rotations[:, shape.joints[CHEST, 2:]], np.zeros((len(clip), 2))
    arms = Arms(positions[:, upper], *bones, palms, hinges, chest, radii, free)
    capsules = posed_capsules(shape, rotations, positions)
    return _Figure(shape, figure.body.size, arms, capsules)


def _world_pose_of(clip: Clip, joints: list[int]) -> tuple[Array, Array]:
    """Indexed as that of all joints, but only these are worked out."""
    joints = sorted(set(joints))
    places = np.searchsorted(joints, np.arange(joints[-1] + 1))
    rotations, positions = world_pose(clip, joints)
    return rotations[:, places], positions[:, places]


def _touches(performer: _Figure, figure: _Figure, fps: float) -> tuple[Array, Array]:
    """Where on the target each palm belongs, and how firmly it rests on the performer's body."""
    arms, size, body = performer.arms, performer.size, performer.capsules
    palms = arms.points()[:, :, PALM]
    location = body.locate(palms, performer.shape.hand_radius)
    on_part = (palms[:, None] - body.starts[:, :, None]) @ body.axes.swapaxes(-1, -2)
    clearance = location.clearance / size
    touch = smoothstep(clearance, FREE, TOUCHING)
    touch *= smoothstep(length(rate(on_part, fps)) / size, PASSING, RESTING)
    # A hand that hangs beside the thigh does not hold it.
    down = unit(body.starts[:, 0] - body.ends[:, CHEST])[:, None]
    drop = dot(arms.upper + arms.lower, down) / (length(arms.upper) + length(arms.lower))
    touch *= smoothstep(drop, HANGING, RAISED)[:, None]

    outside = np.maximum(clearance, 0) if figure.shape.measured else clearance
    surface = figure.capsules.surface(location, figure.shape.hand_radius)
    places = surface + location.normals * (outside * figure.size)[..., None]
    shares = np.exp((clearance.min(axis=1, keepdims=True) - clearance) / NEAREST)
    shares /= shares.sum(axis=1, keepdims=True)
    # As far as the performer's palm is from the places that stand for it, so is the target's.
    errors = palms[:, None] - body.surface(location, performer.shape.hand_radius)
    errors -= location.normals * location.clearance[..., None]
    places += errors * figure.size / size
    places, arms = (places * shares[..., None]).sum(axis=1), figure.arms
    reach = length(arms.upper) + length(arms.lower) + length(arms.palms)
    in_reach = smoothstep(length(places - arms.shoulders) / reach, OUT_OF_REACH, IN_REACH)
    touch = average((touch * shares).sum(axis=1) * in_reach, FADE_SECONDS * fps)
    return places, smoothstep(touch, GRAZING, 1)


def _gaps(performer: _Figure, figure: _Figure, fps: float) -> tuple[Array, Array]:
    """From the target's right wrist to its left, and how close the performer's hands are."""
    points, size = performer.arms.points(), performer.size
    wrists, palms = (points[:, 0, point] - points[:, 1, point] for point in (WRIST, PALM))
    by_wrists = smoothstep(length(wrists) / size, APART, CLOSE)
    by_palms = smoothstep(length(palms) / size, PALMS_APART, PALMS_CLOSE)
    scale = _gap_scale(performer.shape, size, figure.shape, figure.size)
    palms_meet = scale * palms - figure.arms.palms[:, 0] + figure.arms.palms[:, 1]
    gaps = scale * wrists + (by_palms * (1 - by_wrists))[:, None] * (palms_meet - scale * wrists)
    closeness = np.maximum(by_wrists, by_palms)
    closeness *= envelope(smoothstep(closeness, NEAR_MISS, 1), MEETING_SPAN * fps)
    return gaps, envelope(closeness, MEETING_SECONDS * fps)


def _with_turns(clip: Clip, keys: Array, turns: Array) -> Clip:
    """`turns` (keys, 6, 4) are in the world: both upper arms, both forearms, both hands."""
    arms = humanoid(clip.skeleton, clip.name).arms
    joints = [arm[index] for index in range(3) for arm in arms]
    above = world_pose(clip[keys], [clip.skeleton.parents[joint] for joint in joints])[0]
    turns[:, 2:] = quat.multiply(quat.inverse(turns[:, :4]), turns[:, 2:])
    turns[..., 1:] = quat.rotate(quat.inverse(above), turns[..., 1:])
    between = np.interp(np.arange(len(clip)), keys, np.arange(len(keys)))
    turns, rotations = unit(interpolate(quat.continuous(turns), between)), clip.rotations.copy("K")
    rotations[:, joints] = quat.multiply(turns, rotations[:, joints])
    return replace(clip, rotations=rotations)
