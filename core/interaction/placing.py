"""Where the partner is wanted, and where their hands go. Shared by baking and live use."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ..arrays import Array, length, smoothstep, unit
from ..errors import MotionLoomError
from ..motion.clip import Clip
from ..motion.filters import envelope
from ..motion.root_motion import compose, rotate_2d
from .figure import SHOULDERS, WRISTS, Figure
from .model import Responder
from .touches import SIDES

EASING = 0.06  # Seconds: hands take about four times this to meet.
THICKNESS = 0.025  # Leg lengths between two palms' centres.
OUT_OF_REACH = (0.8, 1.2)  # Leg lengths from a hand to the other: it is reached for, and given up.
LATE_START = 0.03  # The cost of not beginning as a take does,
START_COST = 0.15  # and of each leg length from where the partner is to begin.
BODY_SHARE = 0.4  # Of that way; the arm does the rest,
STRETCH = 0.9  # up to this share of its length.


class Answer(NamedTuple):
    clip: Clip
    strange: Array
    """(frames,): how unlike the takes the leader is, 0 to 1."""
    astray: Array
    """(frames,): metres from the partner to where they are wanted."""


def grips(model: Responder, without: Collection[int]) -> Array:
    """(frames, partner's hand, leader's hand): 1 in a touch, easing to 0 around it."""
    if unknown := [number for number in without if not 0 <= number < len(model.touches)]:
        raise MotionLoomError(
            f"There is no contact {unknown[0] + 1}: the model has {len(model.touches)}. "
            "'info' lists them."
        )
    hands = [
        -1 if n in without else SIDES.index(t.leader_hand) for n, t in enumerate(model.touches)
    ]
    held = np.array([*hands, -1])[model.touching][..., None] == np.arange(2)
    parts = np.split(held.astype(float), model.ends[:-1])
    return np.concatenate([envelope(own, EASING * model.clip.fps) for own in parts])


def palm_goals(leader: Figure, grip: Array, palms: Array) -> tuple[Array, Array]:
    """(frames, 2, 3) ways from `palms` to the leader's, and (frames, 2) how firmly."""
    firmness = grip.sum(axis=2)
    goals = np.einsum("fpl,flk->fpk", grip / np.maximum(firmness, 1e-9)[..., None], leader.palms)
    ways = goals - palms
    reachable = smoothstep(length(ways) / leader.size, OUT_OF_REACH[1], OUT_OF_REACH[0])
    ways -= unit(ways) * np.minimum(length(ways), THICKNESS * leader.size)[..., None]
    return ways, np.minimum(firmness, 1) * reachable


def wanted_places(model: Responder, leader: Figure, frames: Array, grip: Array) -> Array:
    """(frames, 3): as far from the leader as in the capture, and nearer where hands must meet."""
    size = (leader.size + model.size) / 2
    places = compose(leader.places, model.offsets[frames] * [size, size, 1])
    own = model.figure.at(frames)
    palms, shoulders, wrists = (
        np.concatenate(
            [rotate_2d(p[..., :2], places[:, 2:]) + places[:, None, :2], p[..., 2:]], axis=2
        )
        for p in (own.palms, own.points[:, SHOULDERS], own.points[:, WRISTS])
    )
    ways, firmness = palm_goals(leader, grip, palms)
    arms = wrists + (1 - BODY_SHARE) * ways - shoulders
    longest = STRETCH * length(np.diff(own.points[:1, :3], axis=1)).sum()
    ways = BODY_SHARE * ways + unit(arms) * np.maximum(length(arms) - longest, 0)[..., None]
    pull = (ways[..., :2] * firmness[..., None]).sum(axis=1)
    places[:, :2] += pull / np.maximum(firmness.sum(axis=1, keepdims=True), 1)
    places[:, :2] += making_room(model, leader, places)
    return places


def making_room(model: Responder, leader: Figure, places: Array) -> Array:
    """(frames, 2): the move that takes the partner out of the leader's body."""
    away = places[:, :2] - leader.places[:, :2]
    closest = model.closest * (leader.size + model.size) / 2
    return unit(away) * np.maximum(closest - length(away), 0)[:, None]


def opening_costs(model: Responder, leader: Figure, start: Array | None) -> Array:
    """Of beginning with each frame of the model. A leader who only stands says little yet."""
    gone = np.arange(len(model.clip)) - np.r_[0, model.ends][model.take_of]
    costs = LATE_START * smoothstep(gone / model.clip.fps, 0, 2)
    if start is None:
        return costs
    size = (leader.size + model.size) / 2
    places = compose(leader.places[0], model.offsets * [size, size, 1])
    return costs + START_COST * length(places[:, :2] - start) / size
