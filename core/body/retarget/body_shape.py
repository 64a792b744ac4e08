"""A humanoid's girth as a few capsules: measured on its skin, or estimated from its skeleton."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ...arrays import Array, length
from ...motion import quaternions as quat
from ...motion.kinematics import world_positions
from ...motion.skeleton import Skeleton
from ..body_map import limb_length
from ..contacts import foot_points
from ..t_pose import Humanoid, TPose, humanoid, posed_as
from .capsules import Capsules

BELLY, CHEST, HEAD = range(3)  # The thighs follow.
WAIST, BREAST = 0.45, 0.85  # Of the way from hips to shoulders: where belly and chest end.
# An adult's radii, as shares of the length from ankles to shoulders:
TRUNK_RADII = np.array([0.112, 0.082, 0.082])
HEAD_RADII = np.array([0.06, 0.075, 0.075])
THIGH_RADIUS, FOREARM_RADIUS, HAND_RADIUS = 0.052, 0.027, 0.015
HEAD_CENTRE = np.array([0, -0.2, 0.8])  # From the head's joint, in its radii.
WIDTH_PER_HIP = 1.5  # A trunk is at least this many times as wide as its hip joints are apart.
ADULT_TRUNK = 0.62  # Leg lengths. On shorter legs the head is larger in proportion,
LARGEST_HEAD = 4.0  # up to this many times.
PALM = 0.18  # Arm lengths from the wrist to the middle of the hand.
OUTLINE = 2  # Percent of a part's vertices that may lie beyond it on each side.
FEWEST_VERTICES = 8
HAND_SPREAD = 1.5  # A hand's radius over the median distance of its vertices from its middle plane.


class Skin(NamedTuple):
    """Vertices of a character's meshes in the rest pose."""

    joints: Array
    """(vertices,): the joint that moves each the most."""
    offsets: Array
    """(vertices, 3): from that joint."""


class BodyShape(NamedTuple):
    """Belly, chest, head and both thighs. Offsets and radii are along the axes of the T-pose."""

    t_pose: TPose
    joints: Array
    """(capsules, 3): the joints that carry its start and its end, and the one that turns it."""
    offsets: Array
    """(capsules, 2, 3): of start and end, from their joints."""
    radii: Array
    """(capsules, 3)."""
    forearm_radius: float
    hand_radius: float
    palm: float
    """Metres from the wrist to the middle of the hand."""
    skull: Array
    """(n, 3): from the head's joint to the outermost points of its skin; none without one."""
    toe_end: Array
    """From the left foot's last joint to the front of its skin, or the end of its bone."""
    trunk: float
    """From hips to shoulders."""
    height: float
    """Of the head's joint."""
    measured: bool


def posed_capsules(shape: BodyShape, rotations: Array, positions: Array) -> Capsules:
    """From the world pose of all joints."""
    turns = turns_from_t_pose(shape, rotations, shape.joints)
    ends = positions[:, shape.joints[:, :2]] + quat.rotate(turns[:, :, :2], shape.offsets)
    axes = quat.rotate(turns[:, :, 2:], np.eye(3))
    return Capsules(ends[:, :, 0], ends[:, :, 1], np.ascontiguousarray(axes), shape.radii)


def turns_from_t_pose(shape: BodyShape, rotations: Array, joints: Array | list[int]) -> Array:
    return quat.multiply(rotations[:, joints], quat.inverse(shape.t_pose.world_rotations[joints]))


def body_shape(skeleton: Skeleton, t_pose: TPose, skin: Skin | None = None) -> BodyShape:
    figure = humanoid(skeleton, "")
    posed = posed_as(skeleton, t_pose.world_rotations)
    body, points = figure.body, world_positions(posed)[0]
    thighs, knees = (points[[leg[end] for leg in figure.legs]] for end in range(2))
    hips, shoulders = thighs.mean(axis=0), points[[arm.upper for arm in figure.arms]].mean(axis=0)
    trunk = float(length(shoulders - hips))
    stature, head = body.size + trunk, figure.trunk[-1] if body.head is None else body.head

    spine = hips + np.outer([0, WAIST, BREAST], shoulders - hips)
    wide = WIDTH_PER_HIP * length(thighs[0] - hips) / TRUNK_RADII[0]
    head_radii = HEAD_RADII * stature * np.clip(trunk / body.size / ADULT_TRUNK, 1, LARGEST_HEAD)
    centre = points[head].copy()
    centre[2] = max(centre[2], shoulders[2] + head_radii[2] / 2)
    centre += HEAD_CENTRE * head_radii
    ends = np.array([spine[:2], spine[1:], [centre, centre], *np.stack([thighs, knees], axis=1)])
    radii = np.array(
        [
            *[TRUNK_RADII * np.maximum(stature, wide)] * 2,
            head_radii,
            *np.full((2, 3), THIGH_RADIUS * stature),
        ]
    )

    def carrier(place: Array) -> int:
        below = [joint for joint in figure.trunk[1:] if points[joint, 2] <= place[2]]
        return below[-1] if below else body.hips

    joints = np.array(
        [
            *([carrier(a), carrier(b), carrier((a + b) / 2)] for a, b in ends[:HEAD]),
            [head] * 3,
            *([leg.upper] * 3 for leg in figure.legs),
        ]
    )
    shape = BodyShape(
        t_pose,
        joints,
        ends - points[joints[:, :2]],
        radii,
        forearm_radius=FOREARM_RADIUS * stature,
        hand_radius=HAND_RADIUS * stature,
        palm=PALM * limb_length(skeleton, figure.arms[0]),
        skull=np.zeros((0, 3)),
        toe_end=foot_points(posed)[0, 0, 2] - points[body.toes[0] or figure.legs[0].end],
        trunk=trunk,
        height=points[head, 2] - points[figure.legs[0].end, 2] + t_pose.ankle_height,
        measured=False,
    )
    return shape if skin is None else _measured(shape, skeleton, points, skin)


def _measured(shape: BodyShape, skeleton: Skeleton, points: Array, skin: Skin) -> BodyShape:
    """`points` are the joints in the T-pose. A part that has no skin keeps its estimate."""
    figure, turns = humanoid(skeleton, ""), shape.t_pose.world_rotations[skin.joints]
    vertices = points[skin.joints] + quat.rotate(turns, skin.offsets)
    parts, carriers = _parts(skeleton, figure)[skin.joints], points[shape.joints[:, :2]]
    ends, radii = carriers + shape.offsets, shape.radii.copy()
    measured = _fit_capsules(ends, radii, vertices, parts)
    shape = shape._replace(offsets=ends - carriers, radii=radii, measured=measured)
    forearm, hand = (
        vertices[parts == part] - points[figure.arms[0].end] for part in ("forearm", "hand")
    )
    if min(len(forearm), len(hand)) >= FEWEST_VERTICES:
        shape = shape._replace(
            forearm_radius=float(np.median(length(forearm[:, 1:]))),
            hand_radius=HAND_SPREAD * float(np.median(np.abs(hand[:, 2] - np.median(hand[:, 2])))),
            palm=float(np.percentile(hand[:, 0], 100 - OUTLINE)) / 2,
        )
    if len(head := vertices[parts == "head"] - carriers[HEAD, 0]) >= FEWEST_VERTICES:
        directions = np.array([way for way in product((-1, 0, 1), repeat=3) if any(way)])
        shape = shape._replace(skull=head[np.unique((head @ directions.T).argmax(axis=0))])
    if len(foot := vertices[parts == "foot"]) >= FEWEST_VERTICES:
        last = figure.body.toes[0] or figure.legs[0].end
        shape = shape._replace(toe_end=foot[foot[:, 1].argmin()] - points[last])
    return shape


def _parts(skeleton: Skeleton, figure: Humanoid) -> Array:
    """(joints,): the name of the part that each belongs to. Of the arms, only the left's."""
    parts = np.full(len(skeleton), "", "U8")
    parts[skeleton.subtree(figure.trunk[0])] = "trunk"
    if figure.body.head is not None:
        parts[skeleton.subtree(figure.body.head)] = "head"
    for limb in figure.legs + figure.arms:
        parts[skeleton.subtree(limb.upper)] = ""
    leg, arm = figure.legs[0], figure.arms[0]
    for joint, part in {
        leg.upper: "thigh",
        leg.middle: "",
        leg.end: "foot",
        arm.middle: "forearm",
    }.items():
        parts[skeleton.subtree(joint)] = part
    parts[skeleton.subtree(arm.end)] = "hand"
    return parts


def _box(vertices: Array, middle: float) -> tuple[Array, Array]:
    """Centre and half size. Both sides count alike, since a mesh may be mirrored by a modifier."""
    low, high = np.percentile(vertices, [OUTLINE, 100 - OUTLINE], axis=0)
    width = max(high[0] - middle, middle - low[0])
    return np.r_[middle, (low + high)[1:] / 2], np.r_[width, (high - low)[1:] / 2]


def _fit_capsules(ends: Array, radii: Array, vertices: Array, parts: Array) -> bool:
    """Change the capsules that have skin to fit it. True if the trunk has."""
    fitted = False
    for capsule in (BELLY, CHEST):
        (middle, _, low), (*_, high) = ends[capsule]
        slab = vertices[(parts == "trunk") & (vertices[:, 2] >= low) & (vertices[:, 2] <= high)]
        if len(slab) >= FEWEST_VERTICES:
            centre, half = _box(slab, middle)
            ends[capsule, :, 1], fitted = centre[1], True
            radii[capsule] = half[0], half[1], min(half[1], high - low)
    if len(head := vertices[parts == "head"]) >= FEWEST_VERTICES:
        ends[HEAD], radii[HEAD] = _box(head, ends[HEAD, 0, 0])
    if len(thigh := vertices[parts == "thigh"]) >= FEWEST_VERTICES:
        radii[HEAD + 1 :] = np.median(length(thigh[:, :2] - ends[HEAD + 1, 0, :2]))
    np.maximum(radii, radii.max() / 100, out=radii)  # A flat mesh has no depth.
    return fitted
