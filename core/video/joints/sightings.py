"""One person's joints in one view, as evidence."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, dot, length
from ...formats.cameras import Camera
from ...formats.keypoints.layouts import NAMES
from ..body_model import KEYPOINTS
from ..evidence import Extent


def _pair(part: str) -> list[int]:
    return [NAMES.index(f"{side}_{part}") for side in ("left", "right")]


SHOULDERS, HIPS, ANKLES = _pair("shoulder"), _pair("hip"), _pair("ankle")
_LEGS = [*HIPS, *_pair("knee"), *ANKLES, *_pair("heel"), *_pair("toe")]
_HALVES = np.isin(range(len(NAMES)), _LEGS).astype(int)  # Each may have its sides swapped.
_TWINS = [0, *(joint + 1 if joint % 2 else joint - 1 for joint in range(1, len(NAMES)))]
_BONES = [  # With their usual lengths in leg lengths.
    (*ends, usual)
    for upper, lower, usual in (
        ("shoulder", "hip", 0.62),
        ("shoulder", "elbow", 0.33),
        ("elbow", "wrist", 0.3),
        ("hip", "knee", 0.5),
        ("knee", "ankle", 0.5),
    )
    for ends in zip(_pair(upper), _pair(lower), strict=True)
] + [(*SHOULDERS, 0.42)]
SWAP_COST = 0.25  # Of taking a half's sides for swapped, in joints that are misplaced.
MISPLACED = 0.15  # Leg lengths.
SLACK = 6.0
STANDING_HEIGHT, HIP_HEIGHT = 2.0, 1.08  # Leg lengths.


def leg_pixels(joints: Array, weights: Array) -> Array:
    """(rows,): how long a leg would look there; 0 if no bone is seen."""
    first, second, usual = np.array(_BONES).T
    first, second = first.astype(int), second.astype(int)
    seen = np.minimum(weights[:, first], weights[:, second]) > 0.2
    lengths = np.sort(seen * length(joints[:, first] - joints[:, second]) / usual, axis=1)
    # Most bones are foreshortened, and the longest may be wrong.
    rank = np.where(seen.sum(axis=1) > 3, -2, -1)
    return lengths[np.arange(len(lengths)), rank]


class Sightings(NamedTuple):
    """Each array begins with the frames, unless it is of one frame alone."""

    pixels: Array
    """(19, 2)"""
    weights: Array
    """(19,): from 0, for a joint that was not seen, to 1."""
    scales: Array
    """The pixels of a leg length."""

    def at(self, frames: Array | slice | int) -> "Sightings":
        return Sightings(self.pixels[frames], self.weights[frames], self.scales[frames])

    def sided(self, expected: Array) -> "Sightings":
        """With left and right swapped in the legs or above them, where `expected` pixels say so."""
        swapped = self._replace(
            pixels=self.pixels[..., _TWINS, :], weights=self.weights[..., _TWINS]
        )
        gains = (self._costs(expected) - swapped._costs(expected)) @ np.eye(2)[_HALVES]
        swap = (gains > SWAP_COST)[..., _HALVES]
        return self._replace(
            pixels=np.where(swap[..., None], swapped.pixels, self.pixels),
            weights=np.where(swap, swapped.weights, self.weights),
        )

    def errors(self, expected: Array) -> Array:
        """(19, 2) in leg lengths."""
        return (expected - self.pixels) / np.asarray(self.scales)[..., None, None]

    def _costs(self, expected: Array) -> Array:
        squares = dot(errors := self.errors(expected), errors)
        return self.weights * squares / (squares + MISPLACED**2)

    def middle(self, joints: list[int] | slice = slice(None)) -> Array:
        weights = self.weights[..., joints, None] + 1e-9
        return (self.pixels[..., joints, :] * weights).sum(axis=-2) / weights.sum(axis=-2)

    @property
    def extent(self) -> Extent:
        """Of one frame. Feet that are not seen are taken to be below the rest."""
        scale = float(self.scales)
        if self.weights[ANKLES].max() > 0.5:
            drop = (HIP_HEIGHT - 1) * scale
            feet = [
                self.middle(ANKLES)[0],
                self.pixels[ANKLES, 1][self.weights[ANKLES] > 0.5].max(),
            ]
        elif self.weights[HIPS].any():
            feet, drop = list(self.middle(HIPS)), HIP_HEIGHT * scale
        else:
            feet, drop = list(self.middle()), (HIP_HEIGHT + 0.5) * scale
        return Extent(np.array([feet[0], feet[1] + drop]), STANDING_HEIGHT * scale)


class JointView(NamedTuple):
    camera: Camera
    seen: Sightings
    """Of one frame."""
    leg_length: float
    """In metres."""
    slack: float = SLACK

    @property
    def extent(self) -> Extent:
        return self.seen.extent

    def misfits(self, points: Array, girths: Array) -> Array:
        expected = self.camera.project(points[:, KEYPOINTS])[0]
        seen = self.seen.sided(expected)
        errors = seen.errors(expected) * np.sqrt(seen.weights)[..., None]
        # A swap costs too, or the detector would have no say in which side is which.
        swaps = (seen.pixels != self.seen.pixels).any(axis=2) @ np.eye(2)[_HALVES] > 0
        penalties = swaps * np.sqrt(SWAP_COST) * MISPLACED
        return np.c_[errors.reshape(len(points), -1), penalties] * self.leg_length
