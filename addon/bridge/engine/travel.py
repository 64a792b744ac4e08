"""A result's bones in the world, with its travel where the engine wants it."""

import numpy as np

from ....core.arrays import Array, length
from ....core.body.body_map import body_map
from ....core.body.retarget.root_bone import travel_moves
from ....core.body.travel import travel_of
from ..posing.carrying import ground_matrices
from ..rig import Rig
from .sampling import Sampled
from .settings import EngineSettings

TRAVELLING = 0.5  # Leg lengths. A result that goes less far is turned only as its object is.


def standing_place(rig: Rig, settings: EngineSettings) -> Array:
    """The matrix of the armature in the file."""
    return _from_place(rig) @ rig.matrix if settings.from_origin else rig.matrix


def _from_place(rig: Rig) -> Array:
    return np.linalg.inv(ground_matrices(rig.place[None])[0])


def world_matrices(
    rig: Rig, sampled: Sampled, fps: float, settings: EngineSettings
) -> tuple[Array, Array]:
    """(frames, pose bones, 4, 4), and (frames, 4, 4): an armature that would carry the travel."""
    poses, standing = sampled.worlds[:, None] @ sampled.poses, standing_place(rig, settings)
    still = np.tile(standing, (len(poses), 1, 1))
    if settings.travel == "played" and not settings.from_origin:
        return poses, still
    clip = sampled.clip(rig, fps)
    travel = travel_of(clip)
    places = ground_matrices(travel_moves(clip) - rig.rest_facing)
    move = np.eye(4)
    if settings.from_origin:
        travels = length(travel[:, :2]).max() > TRAVELLING * body_map(clip.skeleton).size
        move = np.linalg.inv(places[0]) if travels else _from_place(rig)
        move[:2, 3] -= (move @ places[0])[:2, 3]
    if settings.travel == "in_place":
        return (move @ ground_matrices(-travel))[:, None] @ poses, still
    return move @ poses, move @ places @ _from_place(rig) @ rig.matrix
