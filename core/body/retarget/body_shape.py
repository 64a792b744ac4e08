"""A humanoid's girth as a few capsules: measured on its skin, or estimated from its skeleton."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ...arrays import Array, dot, length
from ...motion import quaternions as quat
from ...motion.kinematics import world_positions
from ...motion.skeleton import Skeleton
from ..body_map import limb_length
from ..t_pose import Humanoid, TPose, humanoid, posed_as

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
    """From the left foot's last joint to the front of its skin; zero without one."""
    trunk: float
    """From hips to shoulders."""
    height: float
    """Of the head's joint."""
    measured: bool


class Capsules(NamedTuple):
    """Those of a `BodyShape` in motion."""

    starts: Array
    """(frames, capsules, 3), like `ends`."""
    ends: Array
    axes: Array
    """(frames, capsules, 3, 3): each row is one of its axes."""
    radii: Array

    def only(self, frames: Array | slice, capsules: slice = slice(None)) -> "Capsules":
        moving = (array[frames, capsules] for array in self[:3])
        return Capsules._make((*moving, self.radii[capsules]))

    def locate(self, points: Array, padding: Array | float) -> "Location":
        """Where (frames, points, 3) lie on the capsules, made thicker by each one's `padding`."""
        radii = self.radii[:, None] + np.reshape(padding, (-1, 1))
        into_axes = self.axes.swapaxes(-1, -2)
        outward = (points[:, None] - self.starts[:, :, None]) @ into_axes / radii
        spans = (self.ends - self.starts)[:, :, None] @ into_axes / radii
        along = np.clip(dot(outward, spans) / np.maximum(dot(spans, spans), 1e-12), 0, 1)
        outward -= along[..., None] * spans
        distances = np.maximum(length(outward), 1e-9)
        directions = outward / distances[..., None]
        steepness = np.maximum(length(directions / radii), 1e-9)
        normals = (directions / (radii * steepness[..., None])) @ self.axes
        return Location(along, directions, (distances - 1) / steepness, normals)

    def surface(self, location: "Location", padding: float) -> Array:
        """(frames, capsules, points, 3): the points at that location, with no clearance."""
        spans = (self.ends - self.starts)[:, :, None]
        outward = (location.directions * (self.radii[:, None] + padding)) @ self.axes
        return self.starts[:, :, None] + location.along[..., None] * spans + outward

    def lowest(self) -> Array:
        """(frames, capsules, 2): the height of the underside at start and end."""
        drop = length(self.axes[..., 2] * self.radii)
        return np.stack([self.starts[..., 2] - drop, self.ends[..., 2] - drop], axis=-1)


class Location(NamedTuple):
    """Each array is (frames, capsules, points, ...)."""

    along: Array
    """From 0 at the start to 1 at the end."""
    directions: Array
    """From the capsule's axis, as if its radii were all 1."""
    clearance: Array
    """Negative inside."""
    normals: Array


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
    body, points = figure.body, world_positions(posed_as(skeleton, t_pose.world_rotations))[0]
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
    arm = FOREARM_RADIUS * stature, HAND_RADIUS * stature
    palm = PALM * limb_length(skeleton, figure.arms[0])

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
    measured, skull, toe_end = False, np.zeros((0, 3)), np.zeros(3)
    if skin is not None:
        vertices = points[skin.joints] + quat.rotate(
            t_pose.world_rotations[skin.joints], skin.offsets
        )
        parts = _parts(skeleton, figure)[skin.joints]
        measured = _fit_capsules(ends, radii, vertices, parts)
        *arm, palm = _arm_girth(figure, points, vertices, parts) or (*arm, palm)  # type: ignore[assignment]
        if len(around := vertices[parts == "head"] - points[head]) >= FEWEST_VERTICES:
            directions = np.array(list(product((-1, 0, 1), repeat=3)))
            skull = around[
                np.unique((around @ directions[directions.any(axis=1)].T).argmax(axis=0))
            ]
        if len(foot := vertices[parts == "foot"]) >= FEWEST_VERTICES:
            toe_end = foot[foot[:, 1].argmin()] - points[body.toes[0] or figure.legs[0].end]
    height = points[head, 2] - points[figure.legs[0].end, 2] + t_pose.ankle_height
    offsets = ends - points[joints[:, :2]]
    return BodyShape(
        t_pose,
        joints,
        offsets,
        radii,
        arm[0],
        arm[1],
        palm,
        skull,
        toe_end,
        trunk,
        height,
        measured,
    )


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


def _arm_girth(
    figure: Humanoid, points: Array, vertices: Array, parts: Array
) -> tuple[float, float, float] | None:
    """The radii of forearm and hand, and the way to the palm."""
    forearm, hand = (
        vertices[parts == part] - points[figure.arms[0].end] for part in ("forearm", "hand")
    )
    if min(len(forearm), len(hand)) < FEWEST_VERTICES:
        return None
    thickness = np.median(np.abs(hand[:, 2] - np.median(hand[:, 2])))
    reach = np.percentile(hand[:, 0], 100 - OUTLINE)
    return float(np.median(length(forearm[:, 1:]))), float(1.5 * thickness), float(reach / 2)
