"""How well a primitive was aligned, reduced and modelled (Du, 4.3 to 4.5)."""

import numpy as np

from ...arrays import Array, length
from ...body.body_map import body_map
from ...body.contacts import foot_points
from ...body.pose_coding import PoseCoding
from ...motion.kinematics import world_positions
from ..material import Material, contacts_of
from .segments import Aligned

DRAWS = 12


def measure(
    material: Material, segments: Aligned, rebuilt: Array, drawn: Array
) -> dict[str, float]:
    """In centimetres. `rebuilt` are the segments from their latent values, `drawn` new ones."""
    coding, shapes = material.coding, segments.shapes
    ways = 100 * shapes[..., -3:-1]
    some = slice(None, None, -(-len(shapes) // DRAWS))
    real, again, new = (_points(coding, own) for own in (shapes[some], rebuilt[some], drawn))
    found = {
        "path_difference": length(ways - ways[segments.reference]).mean(),
        "speed_variance": length(np.diff(ways, axis=1)).var(axis=1).mean(),
        "rebuilding_error": length(real - again).mean(),
        "contact_distance": _contact_distance(material, drawn.reshape(-1, drawn.shape[2])),
        "step_variance": _step_variance(new),
        "captured_step_variance": _step_variance(real),
    }
    return {name: round(float(value), 4) for name, value in found.items()}


def _points(coding: PoseCoding, shapes: Array) -> Array:
    rows = shapes.reshape(-1, shapes.shape[2])
    major = body_map(coding.mean.skeleton).major.tolist()
    points = world_positions(coding.decode(rows, rows[:, -3:]), major)
    return 100 * points.reshape(*shapes.shape[:2], -1, 3)


def _step_variance(points: Array) -> float:
    return float(length(np.diff(points, axis=1)).mean(axis=2).var(axis=1).mean())


def _contact_distance(material: Material, rows: Array) -> float:
    planted = contacts_of(rows[:, :-3]) > 0.9
    if not planted.any():
        return 0.0
    heights = foot_points(material.coding.decode(rows, rows[:, -3:]))[..., 2] - material.levels
    return float(100 * np.abs(heights[planted]).mean())
