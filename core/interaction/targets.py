"""The targets of the partner's root and hands, offline and live."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ..arrays import Array, length, smoothstep, unit
from ..errors import MotionLoomError
from ..motion.clip import Clip
from ..motion.filters import average, envelope
from ..motion.root_motion import compose, rotate_2d
from .figure import SHOULDERS, WRISTS, Figure
from .model import Responder
from .touches import SIDES

TOUCH_EASE_SECONDS = 0.06  # Hands take about four times this to meet.
HAND_THICKNESS = 0.025  # Leg lengths between two palms' centres.
IN_REACH, OUT_OF_REACH = 0.8, 1.2  # Leg lengths to the other's hand: reached for, and given up.
BODY_SHARE = 0.4  # Of the gap between two hands; the arm closes the rest,
MAX_ARM_EXTENSION = 0.87  # up to this share of its length.
LATE_START_COST = 0.03  # Of beginning
LATE_START_SECONDS = 2  # this far into a take, or further.
START_DISTANCE_COST = 0.15  # For each leg length from where the partner is to begin.
SEPARATION_PASSES = 3  # Of `smooth_push`, which leaves a little overlap each time.


class Answer(NamedTuple):
    clip: Clip
    novelty: Array
    """(frames,): how unlike the takes the leader is, 0 to 1."""
    position_errors: Array
    """(frames,): metres from the partner to their target place."""


def touch_weights_of(model: Responder, without: Collection[int]) -> Array:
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
    takes = np.split(held.astype(float), model.ends[:-1])
    return np.concatenate([envelope(take, TOUCH_EASE_SECONDS * model.clip.fps) for take in takes])


def palm_gaps(leader: Figure, touch: Array, palms: Array) -> tuple[Array, Array]:
    """(frames, 2, 3) vectors from `palms` to the leader's, and (frames, 2) IK weights."""
    weights = touch.sum(axis=2)
    targets = np.einsum("fpl,flk->fpk", touch / np.maximum(weights, 1e-9)[..., None], leader.palms)
    gaps = targets - palms
    reachable = smoothstep(length(gaps) / leader.size, OUT_OF_REACH, IN_REACH)
    gaps -= unit(gaps) * np.minimum(length(gaps), HAND_THICKNESS * leader.size)[..., None]
    return gaps, np.minimum(weights, 1) * reachable


def target_places(
    model: Responder, leader: Figure, frames: Array, touch: Array, expected: Array | None = None
) -> Array:
    """(frames, 3): as far from the leader as in the capture, and nearer where hands must meet.

    `expected` holds the offsets of an `Expectation`, which then stand in for the capture's.
    """
    size, offsets = (leader.size + model.size) / 2, model.offsets[frames]
    if expected is not None:
        offsets = np.c_[expected[:, :2], np.arctan2(expected[:, 3], expected[:, 2])]
    places = compose(leader.places, offsets * [size, size, 1])
    partner = model.figure.at(frames)
    palms, shoulders, wrists = (
        np.concatenate(
            [rotate_2d(p[..., :2], places[:, 2:]) + places[:, None, :2], p[..., 2:]], axis=2
        )
        for p in (partner.palms, partner.points[:, SHOULDERS], partner.points[:, WRISTS])
    )
    gaps, weights = palm_gaps(leader, touch, palms)
    arms = wrists + (1 - BODY_SHARE) * gaps - shoulders
    reach = MAX_ARM_EXTENSION * length(np.diff(partner.points[:1, :3], axis=1)).sum()
    gaps = BODY_SHARE * gaps + unit(arms) * np.maximum(length(arms) - reach, 0)[..., None]
    pull = (gaps[..., :2] * weights[..., None]).sum(axis=1)
    places[:, :2] += pull / np.maximum(weights.sum(axis=1, keepdims=True), 1)
    places[:, :2] += separation(model, leader, places)
    return places


def separation(model: Responder, leader: Figure, places: Array) -> Array:
    """(frames, 2): the move that takes the partner out of the leader's body."""
    away = places[:, :2] - leader.places[:, :2]
    closest = model.closest * (leader.size + model.size) / 2
    return unit(away) * np.maximum(closest - length(away), 0)[:, None]


def smooth_push(push: Array, sigma: float) -> Array:
    """(frames, 2) moves, eased in and out over `sigma` frames without losing their peaks."""
    return unit(average(push, sigma)) * envelope(length(push), sigma)[:, None]


def first_frame_costs(model: Responder, leader: Figure, start: Array | None) -> Array:
    """Of beginning with each frame of the model. A leader who only stands says little yet."""
    elapsed = np.arange(len(model.clip)) - np.r_[0, model.ends][model.take_of]
    costs = LATE_START_COST * smoothstep(elapsed / model.clip.fps, 0, LATE_START_SECONDS)
    if start is None:
        return costs
    size = (leader.size + model.size) / 2
    places = compose(leader.places[0], model.offsets * [size, size, 1])
    return costs + START_DISTANCE_COST * length(places[:, :2] - start) / size
