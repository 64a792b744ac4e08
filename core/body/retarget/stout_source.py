"""A stout body that sits or lies on the floor, on a slimmer one.

Its joints rest far above the floor, on its flesh and its large head. Scaled with the legs, those
heights would leave the slimmer body in the air.
"""

import numpy as np

from ...arrays import Array, length, smoothstep, unit
from ...motion.clip import Clip
from ...motion.filters import average
from ...motion.kinematics import world_pose, world_positions
from ..body_map import limb_length
from ..contacts import FIRM, FLOOR_PERCENTILE
from ..limbs import LIMB_THICKNESS
from ..root_trajectory import hip_centres
from ..supports import floor_of
from ..t_pose import humanoid
from ..two_bone_ik import solve_two_bone_ik
from .body_shape import ADULT_TRUNK, BELLY, BREAST, HEAD, TRUNK_RADII, BodyShape, posed_capsules
from .floor_clearance import swing_up, turned
from .ground_work import ELBOW_DAMPING, FLESH_GIVE, placed_trunk

STOUTER = 1.5  # Times as thick for its legs as the target, and as an adult.
# A trunk rests on the floor, not at all or fully, by
SEAT_HEIGHT = (1.2, 0.5)  # its underside's height in radii, as the bones show too little girth,
THIGH_DROP = (0.85, 0.45)  # and by the sine of the steeper thigh, on which it would kneel or stand.
RECLINED = (0.8, 0.55)  # The sine of a resting trunk's slope: it sits, or it lies.
UPRIGHT_LEG = 0.8  # Leg lengths from the ankle up to the hip.
LYING_ANKLE = 0.08  # Leg lengths above the floor.
SETTLING_SECONDS = 0.06


def trunk_rest(source: Clip, source_shape: BodyShape, clip: Clip, shape: BodyShape) -> Array | None:
    """(frames,): how far a source that is stouter than `clip` rests on its trunk. None if never."""
    figure, radius = humanoid(source.skeleton, source.name), source_shape.radii[BELLY, 1]
    girth = shape.radii[BELLY, 1] / humanoid(clip.skeleton, clip.name).body.size
    if radius / figure.body.size < STOUTER * max(girth, TRUNK_RADII[1] * (1 + ADULT_TRUNK)):
        return None
    hips, knees, ankles = (
        world_positions(source, [leg[joint] for leg in figure.legs]) for joint in range(3)
    )
    # Only straight legs show the floor: bent ones may dangle from a chair.
    stands = (hips - ankles)[..., 2].min(axis=1) > UPRIGHT_LEG * figure.body.size
    if stands.any():
        level = np.percentile(ankles[stands, :, 2].min(axis=1), FLOOR_PERCENTILE)
        floor = float(level) - source_shape.t_pose.ankle_height
    else:
        floor = min(floor_of(source), 0.0)
    rest = smoothstep(
        (_undersides(source, source_shape).min(axis=1) - floor) / radius, *SEAT_HEIGHT
    )
    rest *= smoothstep(unit(hips - knees)[..., 2].max(axis=1), *THIGH_DROP)
    return average(rest, SETTLING_SECONDS * source.fps) if rest.max() > FIRM else None


def settle_trunk(clip: Clip, shape: BodyShape, rest: Array) -> Clip:
    """`clip` with its seat, or all of a reclined trunk, on the floor as far as it is at `rest`."""
    figure, hips = humanoid(clip.skeleton, clip.name), hip_centres(clip)
    spine = unit(world_positions(clip, [arm.upper for arm in figure.arms]).mean(axis=1) - hips)
    lying = rest * average(smoothstep(spine[:, 2], *RECLINED), SETTLING_SECONDS * clip.fps)
    undersides = _undersides(clip, shape)
    slope = np.arcsin(
        np.clip((undersides[:, -1] - undersides[:, 0]) / (BREAST * shape.trunk), -1, 1)
    )
    pitch = -unit(np.cross(spine, [0, 0, 1])) * (slope * lying)[:, None]
    heights = _undersides(placed_trunk(clip, hips, np.zeros(len(clip)), pitch), shape).min(axis=1)
    lifts = -rest * (heights + FLESH_GIVE * shape.radii[BELLY, 1])
    return _limbs_on_floor(placed_trunk(clip, hips, lifts, pitch), clip, shape, rest, lying)


def _undersides(clip: Clip, shape: BodyShape) -> Array:
    """(frames, 4): the trunk's, from seat to breast."""
    return posed_capsules(shape, *world_pose(clip)).lowest()[:, :HEAD].reshape(len(clip), -1)


def _limbs_on_floor(clip: Clip, before: Clip, shape: BodyShape, rest: Array, lying: Array) -> Clip:
    """Limbs stop at the floor. Those of a body that sits bend; those of one that lies slide out."""
    figure = humanoid(clip.skeleton, clip.name)
    limbs, size = figure.legs + figure.arms, figure.body.size
    uppers, middles, ends = (list(joints) for joints in zip(*limbs, strict=True))
    roots, targets = world_positions(clip, uppers), world_positions(clip, ends)
    former, spans = world_positions(before, ends)[..., 2], length(targets - roots)
    lowest = size * np.repeat([LYING_ANKLE, LIMB_THICKNESS], 2)
    highest = np.maximum(lowest, np.repeat([shape.t_pose.ankle_height, 0], 2))
    stops = np.minimum(former, highest) + rest[:, None] * np.maximum(lowest - former, 0)
    targets[..., 2] = np.maximum(targets[..., 2], stops)
    outward, drops = (targets - roots) * [1, 1, 0], (targets - roots)[..., 2]
    slack = np.sqrt(np.maximum(spans**2 - drops**2, 0)) - length(outward)
    # A limb that points straight down has no side to slide to.
    reaches = np.array([limb_length(clip.skeleton, limb) for limb in limbs])
    slides = lying[:, None] * slack / np.maximum(length(outward), reaches / 2)
    targets += outward * slides[..., None]
    clip = solve_two_bone_ik(clip, limbs, targets, damping=ELBOW_DAMPING)
    joints = np.stack([roots, world_positions(clip, middles)], axis=2)
    joints[..., 2] -= LIMB_THICKNESS * size
    swings = [swing_up(limb[:, :1], limb[:, 1:], clip.fps) for limb in joints.swapaxes(0, 1)]
    return turned(clip, uppers, np.stack(swings, axis=1) * rest[:, None, None])
