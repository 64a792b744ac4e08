"""How well a primitive was aligned, reduced and modelled (Du, 4.3 to 4.5)."""

import numpy as np

from ...arrays import Array, length
from ...body.body_map import body_map
from ...body.contacts import foot_points
from ...body.pose_coding import PoseCoding
from ...motion.kinematics import world_positions
from ..base_model import CaptureProfile
from ..draft import FIRM_CONTACT, contacts_of
from .alignment import AlignedSegments

DRAWS = 12  # Segments that are measured, captured and drawn alike.


def measure_primitive(
    profile: CaptureProfile, segments: AlignedSegments, rebuilt: Array, drawn: Array
) -> dict[str, float]:
    """In centimetres. `rebuilt` are the segments from their latent values, `drawn` new ones."""
    coding, shapes = profile.coding, segments.shapes
    paths = 100 * shapes[..., -3:-1]
    subset = slice(None, None, -(-len(shapes) // DRAWS))
    captured_points = _joint_positions(coding, shapes[subset])
    rebuilt_points = _joint_positions(coding, rebuilt[subset])
    measures = {
        "path_difference": length(paths - paths[segments.reference]).mean(),
        "speed_variance": length(np.diff(paths, axis=1)).var(axis=1).mean(),
        "rebuilding_error": length(captured_points - rebuilt_points).mean(),
        "contact_distance": _contact_distance(profile, drawn.reshape(-1, drawn.shape[2])),
        "step_variance": _step_variance(_joint_positions(coding, drawn)),
        "captured_step_variance": _step_variance(captured_points),
    }
    return {name: round(float(value), 4) for name, value in measures.items()}


def _joint_positions(coding: PoseCoding, shapes: Array) -> Array:
    rows = shapes.reshape(-1, shapes.shape[2])
    major = body_map(coding.mean.skeleton).major.tolist()
    points = world_positions(coding.decode(rows, rows[:, -3:]), major)
    return 100 * points.reshape(*shapes.shape[:2], -1, 3)


def _step_variance(points: Array) -> float:
    return float(length(np.diff(points, axis=1)).mean(axis=2).var(axis=1).mean())


def _contact_distance(profile: CaptureProfile, rows: Array) -> float:
    planted = contacts_of(rows[:, :-3]) > FIRM_CONTACT
    if not planted.any():
        return 0.0
    heights = foot_points(profile.coding.decode(rows, rows[:, -3:]))[..., 2] - profile.levels
    return float(100 * np.abs(heights[planted]).mean())
