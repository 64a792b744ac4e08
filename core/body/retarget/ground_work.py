"""Crawling, kneeling, sitting and lying on other proportions.

The trunk is raised and pitched until its supports are about at the floor, and the hands are set
down, so that finishing has little left to bend.
"""

import numpy as np

from ...arrays import Array, length, smoothstep, unit
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.filters import average, envelope
from ...motion.kinematics import with_world_pose, world_pose, world_positions
from ..body_map import body_map, limb_length
from ..limbs import contact_points, point_positions
from ..root_trajectory import hip_centres
from ..supports import beside_feet, touching
from ..t_pose import humanoid
from ..two_bone_ik import solve_two_bone_ik
from .body_shape import HEAD, BodyShape, posed_capsules, turns_from_t_pose
from .floor_clearance import turned
from .support_map import TRUNK_ROLES, GroundWork, point_roles

# How much a miss of each kind of point counts, against that of a hand or knee:
FOOT_WEIGHT, TRUNK_WEIGHT, SUNK_WEIGHT = 0.05, 0.5, 10.0
LIFT_COST, PITCH_COST = 0.01, 0.02  # The same for a lift by as much, and a radian for a leg length.
FLESH_GIVE = 0.1  # Of its radius, by which a trunk may press into the floor.
PLACING_SECONDS, INVOLVED_SECONDS = 0.12, 0.2
PLACING_ROUNDS = 4
BARRIER_MARGIN = 0.01  # Leg lengths.
WIDEST_LOOK_UP = 0.7  # Radians by which a large head is raised off the floor.
LOW_HAND, RAISED_HAND = 0.15, 0.45  # Leg lengths over the floor: set down fully, or not at all.
FULL_REACH = 0.95  # Of an arm's length.
OUT_OF_REACH = (1.1, 1.4)  # Times that below the shoulder, a hand is set down fully, or not at all.
STANCE_SECONDS = 0.5  # Over which a hand's place on the floor may drift from the performer's.
ELBOW_DAMPING = 0.03  # Seconds.


def place_on_supports(clip: Clip, shape: BodyShape, ground: GroundWork) -> Clip:
    """`clip` with its trunk raised and pitched, and its head raised. Limbs keep their direction."""
    skeleton, figure = clip.skeleton, humanoid(clip.skeleton, clip.name)
    size, roles, beside = figure.body.size, np.array(point_roles(skeleton)), beside_feet(skeleton)
    supports, standing = ground.supports, ground.standing.max(axis=1)
    touches = touching(supports.clearance, size)
    involved = np.maximum(touches[:, beside].max(axis=1), 1 - standing)
    involved = envelope(involved, INVOLVED_SECONDS * clip.fps)[:, None]
    is_trunk, is_solid = np.isin(roles, TRUNK_ROLES), beside & (roles != "")
    weights = touches * np.where(beside, np.where(is_trunk, TRUNK_WEIGHT, 1), FOOT_WEIGHT)
    limbs, head = figure.legs + figure.arms, int(shape.joints[HEAD, 0])
    # A limb's points move as its root does.
    anchors = [
        next((limb.upper for limb in limbs if limb.upper in skeleton.lineage(joint)), joint)
        for joint in contact_points(skeleton).joints
    ]
    hips, shoulders = hip_centres(clip), world_positions(clip, [arm.upper for arm in figure.arms])
    axes = np.cross(unit(shoulders.mean(axis=1) - hips), [0, 0, 1])  # None for an upright trunk.
    placing, placed = np.zeros((len(clip), 3)), clip
    for _ in range(PLACING_ROUNDS):
        heights = point_positions(placed)[..., 2] - supports.levels
        places = world_positions(placed, anchors)
        # Standing feet are where they should be already: they hold the hips at their height.
        rows = [
            (places, supports.clearance - heights, weights),
            (places[:, is_solid], *_barrier(-heights[:, is_solid], clip)),
            (hips[:, None], -placing[:, :1], LIFT_COST + standing[:, None]),
        ]
        if shape.measured:
            rows.append(_sunk_flesh(placed, shape))
        places, misses, costs = (np.concatenate(part, axis=1) for part in zip(*rows, strict=True))
        levers = np.cross(axes[:, None], places - hips[:, None])[..., 2]
        slopes = np.stack([np.ones_like(levers), levers, np.zeros_like(levers)], axis=-1)
        if shape.measured and (skull := len(shape.skull)):
            neck = world_positions(placed, [head])
            slopes[:, -skull:, 2] = np.cross(axes[:, None], places[:, -skull:] - neck)[..., 2]
        weighted = (slopes * costs[..., None]).swapaxes(1, 2)
        normal = weighted @ slopes
        pulls = weighted @ misses[..., None] + normal @ placing[..., None]
        normal[:, [1, 2], [1, 2]] += PITCH_COST * size**2
        width = PLACING_SECONDS * clip.fps
        placing = average(_solved(average(normal, width), average(pulls, width)), width) * involved
        placed = placed_trunk(clip, hips, placing[:, 0], axes * placing[:, 1:2])
        if placing[:, 2].any():
            placed = turned(placed, [head], (axes * placing[:, 2:])[:, None])
    return placed


def _solved(normal: Array, pulls: Array) -> Array:
    """(frames, 3): lift, pitch and the head's turn. The first two make up for the last's limit."""
    look_up = np.linalg.solve(normal, pulls)[:, 2:].clip(0, WIDEST_LOOK_UP)
    others = np.linalg.solve(normal[:, :2, :2], pulls[:, :2] - normal[:, :2, 2:] * look_up)
    return np.hstack([others, look_up])[..., 0]


def _sunk_flesh(clip: Clip, shape: BodyShape) -> tuple[Array, Array, Array]:
    """Points of the trunk, then the skull's; how far each is in the floor; and its weight."""
    rotations, positions = world_pose(clip)
    trunk = posed_capsules(shape, rotations, positions).only(slice(None), slice(HEAD))
    ends = np.stack([trunk.starts, trunk.ends], axis=2).reshape(len(clip), -1, 3)
    sunk = (-trunk.lowest() - FLESH_GIVE * trunk.radii[:, 1:2]).reshape(len(clip), -1)
    head = shape.joints[HEAD, :1]
    skull = positions[:, head] + quat.rotate(turns_from_t_pose(shape, rotations, head), shape.skull)
    return np.hstack([ends, skull]), *_barrier(np.hstack([sunk, -skull[..., 2]]), clip)


def _barrier(sunk: Array, clip: Clip) -> tuple[Array, Array]:
    """Misses and weights. What is only just clear still counts, or it would sink again."""
    margin = BARRIER_MARGIN * body_map(clip.skeleton).size
    return np.maximum(sunk, 0), SUNK_WEIGHT * smoothstep(sunk, -margin, 0)


def placed_trunk(clip: Clip, hips: Array, lifts: Array, pitch: Array) -> Clip:
    figure, hips = humanoid(clip.skeleton, clip.name), hips[:, None]
    top, turn = figure.trunk[:1], quat.from_vector(pitch[:, None])
    rotations, places = world_pose(clip, top)
    places = hips + quat.rotate(turn, places - hips) + lifts[:, None, None] * [0, 0, 1]
    clip = with_world_pose(clip, top, quat.multiply(turn, rotations), places)
    return turned(clip, [limb.upper for limb in figure.legs + figure.arms], -pitch[:, None])


def set_hands_down(source: Clip, clip: Clip, ground: GroundWork) -> Clip:
    """Hands near the floor step as far as the body travels, which longer arms would not."""
    performer, figure = (humanoid(each.skeleton, each.name) for each in (source, clip))
    size, roles = figure.body.size, point_roles(clip.skeleton)
    scaled = world_positions(source, [arm.end for arm in performer.arms]) - [0, 0, ground.floor]
    scaled *= size / performer.body.size
    points = [roles.index(f"wrist {side}") for side in "lr"]
    clearance, levels = ground.supports.clearance[:, points], ground.supports.levels[points]
    if not (touches := touching(clearance, size)).any():
        return clip
    lowest = np.where(touches > 0, scaled[..., 2] - clearance, np.inf).min(axis=0)
    scaled[..., 2] += np.where(np.isfinite(lowest), levels - lowest, 0)
    low = smoothstep(scaled[..., 2] / size, RAISED_HAND, LOW_HAND)
    low *= envelope(touches, STANCE_SECONDS * clip.fps)
    joints = [arm[index] for index in (0, 2) for arm in figure.arms]
    shoulders, wrists = np.split(world_positions(clip, joints), 2, axis=1)
    reach = FULL_REACH * limb_length(clip.skeleton, figure.arms[0])
    drops = (shoulders - scaled)[..., 2]
    low *= 1 - envelope(low * smoothstep(drops / reach, *OUT_OF_REACH), PLACING_SECONDS * clip.fps)
    radius = np.sqrt(np.maximum(reach**2 - drops[..., None] ** 2, 0))
    targets, weights = wrists, low[..., None] + 1e-6
    kept, width = np.zeros(wrists.shape), STANCE_SECONDS * clip.fps
    for _ in range(PLACING_ROUNDS):
        outward = (targets - shoulders) * [1, 1, 0]
        beyond = np.maximum(length(outward)[..., None] - radius, 0)
        stance = (targets - unit(outward) * beyond - scaled) * [1, 1, 0]
        kept += average((stance - kept) * weights, width) / average(weights, width)
        targets = scaled + kept
    targets = wrists + average(low, ELBOW_DAMPING * clip.fps)[..., None] * (targets - wrists)
    return solve_two_bone_ik(clip, figure.arms, targets, damping=ELBOW_DAMPING)
