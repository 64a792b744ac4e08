"""What bore the performer's weight, as the points of another humanoid."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, length, smoothstep
from ...motion.clip import Clip
from ...motion.filters import envelope
from ...motion.kinematics import world_positions
from ...motion.skeleton import Skeleton
from ..contacts import standing_legs
from ..limbs import contact_points, point_positions
from ..root_trajectory import hip_centres
from ..supports import (
    CLEAR_HEIGHT,
    Supports,
    detect_supports,
    floor_of,
    glance,
    resting_levels,
    stands_on_feet,
    touching,
)
from ..t_pose import TPose, humanoid, posed_as
from .body_shape import BELLY, BodyShape

# Lengths are in leg lengths.
FLESH_ALLOWANCE = 0.035  # By which a thicker limb may rest higher than the performer's did.
WELL_ABOVE = 0.25  # An ankle, so that a joint cannot be on the floor.
REACHED, UNREACHED = 0.08, 0.16  # Above its place, a point is brought down fully or not at all.
HAND_PATIENCE = 2.5  # Times as far for a hand, which the shoulder can follow down.
RELEASE_SECONDS = 0.3
TRUNK_ROLES = ("trunk", "head")
KNEE_RADIUS = 0.75  # Of the thigh's.


class GroundWork(NamedTuple):
    floor: float
    """The height of the source's. The target's is at zero."""
    supports: Supports
    """For the target's points."""
    standing: Array
    """(frames, 2): the source's `standing_legs`."""


def ground_work_of(
    source: Clip, source_shape: BodyShape, skeleton: Skeleton, shape: BodyShape
) -> GroundWork | None:
    """None if nothing but standing feet comes near the floor."""
    if _keeps_to_its_feet(source):
        return None
    floor = floor_of(source)
    if stands_on_feet(source, resting := resting_levels(source, floor)):
        return None
    captured = detect_supports(source, resting)
    supports = _map_supports(captured, floor, source.skeleton, source_shape, skeleton, shape)
    return GroundWork(floor, supports, standing_legs(source))


def settled_ground_work(clip: Clip, shape: BodyShape) -> GroundWork:
    """Of a target that has been laid on the floor already."""
    skeleton = clip.skeleton
    levels = np.maximum(resting_levels(clip, 0.0), contact_points(skeleton).thickness)
    supports = _map_supports(detect_supports(clip, levels), 0.0, skeleton, shape, skeleton, shape)
    return GroundWork(0.0, supports, standing_legs(clip))


def point_roles(skeleton: Skeleton) -> list[str]:
    """What each of the `contact_points` is: 'trunk', 'head', a limb's point, or else nothing."""
    figure, points = humanoid(skeleton, ""), contact_points(skeleton)
    head = figure.body.head
    tops = [limb.upper for limb in figure.legs + figure.arms] + [head or figure.trunk[-1]]
    named = {joint: "trunk" for top in tops for joint in skeleton.lineage(top)}
    named |= {} if head is None else {head: "head"}
    for side, leg, arm, toe in zip("lr", figure.legs, figure.arms, figure.body.toes, strict=True):
        joints = {"knee": leg.middle, "ankle": leg.end, "elbow": arm.middle, "wrist": arm.end}
        named |= {joint: f"{role} {side}" for role, joint in joints.items()}
        named |= {} if toe is None else {toe: f"ball {side}"}
    tips = {"ankle l": "ball l", "ankle r": "ball r", "ball l": "toe l", "ball r": "toe r"}
    return [
        tips.get(named.get(joint, ""), "") if offset.any() else named.get(joint, "")
        for joint, offset in zip(points.joints, points.offsets, strict=True)
    ]


def _on_trunk(skeleton: Skeleton, t_pose: TPose) -> Array:
    """(points, 3): in the T-pose, from the hips, in lengths of the trunk."""
    posed, arms = posed_as(skeleton, t_pose.world_rotations), humanoid(skeleton, "").arms
    hips, shoulders = hip_centres(posed), world_positions(posed, [arm.upper for arm in arms])
    return (point_positions(posed)[0] - hips) / length(shoulders.mean(axis=1) - hips)


def _keeps_to_its_feet(clip: Clip) -> bool:
    """A quick look: whether knees, hands and head all stay well above the lower ankle."""
    figure = humanoid(clip.skeleton, clip.name)
    others = [*(leg.middle for leg in figure.legs), *(arm.end for arm in figure.arms)]
    others += [figure.body.hips, figure.body.head or figure.trunk[-1]]
    heights = world_positions(glance(clip), [*(leg.end for leg in figure.legs), *others])[..., 2]
    over_ankle = heights[:, 2:].min(axis=1) - heights[:, :2].min(axis=1)
    return bool(over_ankle.min() > WELL_ABOVE * figure.body.size)


def _map_supports(
    supports: Supports,
    floor: float,
    source: Skeleton,
    source_shape: BodyShape,
    skeleton: Skeleton,
    shape: BodyShape,
) -> Supports:
    """The `supports` of `source` on `floor`, for the points of `skeleton` on a floor at zero."""
    size = humanoid(skeleton, "").body.size
    scale = size / humanoid(source, "").body.size
    # A stout trunk rests higher. One that is measured is kept out of the floor by its skin.
    girth = max(scale, (not shape.measured) * shape.radii[BELLY, 1] / source_shape.radii[BELLY, 1])
    source_roles = np.array(point_roles(source))
    source_places, places = (
        _on_trunk(source, source_shape.t_pose),
        _on_trunk(skeleton, shape.t_pose),
    )
    levels = (thickness := contact_points(skeleton).thickness).copy()
    radii = {"elbow": shape.forearm_radius, "knee": KNEE_RADIUS * shape.radii[-1, 0]}
    radii["trunk"] = shape.radii[BELLY, 1]
    radii = radii if shape.measured else {}
    planted = np.zeros((len(supports.planted), len(levels)))
    clearance = np.full(planted.shape, CLEAR_HEIGHT * size)
    for point, role in enumerate(point_roles(skeleton)):
        if role and len(alike := np.flatnonzero(source_roles == role)):
            nearest = alike[length(source_places[alike] - places[point]).argmin()]
            growth = girth if role in TRUNK_ROLES else scale
            levels[point] = (supports.levels[nearest] - floor) * growth
            radius = radii.get(role.split()[0], 0.0)
            radius = max(radius, thickness[point]) if role in TRUNK_ROLES else radius
            if radius:
                levels[point] += np.clip(radius - levels[point], 0, FLESH_ALLOWANCE * size)
            planted[:, point] = supports.planted[:, nearest]
            clearance[:, point] = supports.clearance[:, nearest].clip(0) * scale
    return Supports(planted, clearance, levels)


def within_reach(clip: Clip, shape: BodyShape, supports: Supports) -> Supports:
    """Without those that the placed body cannot reach, as a stout one's knees when it lies."""
    size, roles = humanoid(clip.skeleton, clip.name).body.size, np.array(point_roles(clip.skeleton))
    above = point_positions(clip)[..., 2] - supports.levels - supports.clearance
    patience = np.where(np.isin(roles, ["wrist l", "wrist r"]), HAND_PATIENCE, 1)
    missed = smoothstep(above / size / patience, REACHED, UNREACHED)
    missed *= touching(supports.clearance, size)
    released = envelope(missed, RELEASE_SECONDS * clip.fps)
    # A measured trunk already lies on its skin.
    stays = np.maximum(released, shape.measured & np.isin(roles, TRUNK_ROLES))
    clearance = np.minimum(supports.clearance + stays * above.clip(0), CLEAR_HEIGHT * size)
    return Supports(supports.planted * (1 - released), clearance, supports.levels)


def planted_arms(skeleton: Skeleton, supports: Supports) -> Array:
    """(frames, left/right, elbow/wrist): how firmly each is on the floor."""
    roles, size = point_roles(skeleton), humanoid(skeleton, "").body.size
    points = [[roles.index(f"{role} {side}") for role in ("elbow", "wrist")] for side in "lr"]
    return touching(supports.clearance[:, points], size)
