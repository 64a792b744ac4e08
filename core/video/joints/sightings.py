"""One person's joints in one view, as evidence."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ...arrays import Array, dot, length
from ...formats.cameras import Camera
from ...formats.keypoints.layouts import NAMES
from ...motion.filters import running_median
from ...playback.frame_search import Edges, FrameSearch
from ..body_model import KEYPOINTS
from ..evidence import Extent


def _pair(part: str) -> list[int]:
    return [NAMES.index(f"{side}_{part}") for side in ("left", "right")]


SHOULDERS, WRISTS, HIPS, ANKLES = map(_pair, ("shoulder", "wrist", "hip", "ankle"))
_LEGS = [*HIPS, *_pair("knee"), *ANKLES, *_pair("heel"), *_pair("toe")]
HALVES = np.isin(range(len(NAMES)), _LEGS).astype(int)  # Each may have its sides swapped.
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
SWAP_COST = 0.5  # Of taking a half's sides for swapped, in joints that are misplaced,
SWAP_RATE = 10.0  # and the same for a second of it.
CLEARLY = 2.5  # Times as well as the given sides must the swapped ones fit.
LIMB_ACCELERATION = 15.0  # Leg lengths a second squared, which are no jump.
MISPLACED = 0.15  # Leg lengths.
SPIKE, SPIKE_SECONDS = 0.2, 0.07  # Leg lengths from the median of so long to each side.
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

    def swapped(self, halves: Array) -> "Sightings":
        """With left and right exchanged above the hips, and from them down, as `halves` say."""
        swap = halves[..., HALVES]
        return self._replace(
            pixels=np.where(swap[..., None], self.pixels[..., _TWINS, :], self.pixels),
            weights=np.where(swap, self.weights[..., _TWINS], self.weights),
        )

    def swaps(self, expected: Array) -> Array:
        """(2,): the halves that fit the `expected` pixels well only with their sides exchanged."""
        other = self.swapped(np.ones(2, bool))
        return self._costs(expected) > CLEARLY * other._costs(expected) + SWAP_COST

    def sided(self, expected: Array) -> "Sightings":
        return self.swapped(self.swaps(expected))

    def untangled(self, fps: float) -> "Sightings":
        """Of all frames, without the swaps that would make the limbs jump."""
        if len(self.scales) < 3:
            return self
        steady = self._replace(pixels=self._steadied(fps))
        sides = steady, steady.swapped(np.ones(2, bool))
        jerks = np.zeros((2, len(self.scales) - 2, 2, 2, 2))
        for first, second, third in product(range(2), repeat=3):
            a, b = sides[first].at(slice(-2)), sides[second].at(slice(1, -1))
            c, reach = sides[third].at(slice(2, None)), MISPLACED + LIMB_ACCELERATION / fps**2
            weights = np.minimum(np.minimum(a.weights, b.weights), c.weights)
            costs = c._replace(weights=weights)._costs(2 * b.pixels - a.pixels, reach)
            # A joint that is out of sight must not make a swap look smooth.
            unseen = (self.weights[1:-1] - weights).clip(0) @ np.eye(2)[HALVES] / 2
            jerks[..., first, second, third] = (costs + unseen).T + second * SWAP_RATE / fps
        # A node is the sides of two frames in a row.
        sources, swaps = np.array([[0, 2], [0, 2], [1, 3], [1, 3]]), []
        for half in jerks:
            search = FrameSearch(np.array([0, 0, 1, 1]) * SWAP_RATE / fps)
            for costs in half:
                search.step(Edges(sources, costs.reshape(2, 4).T), np.zeros(4))
            nodes = search.backtrack(np.array([0, 1, 0, 1]) * SWAP_RATE / fps)[0]
            swaps.append(np.r_[nodes // 2, nodes[-1] % 2] > 0)
        return self.swapped(np.transpose(swaps))

    def despiked(self, fps: float) -> "Sightings":
        """Of all frames, with little weight on joints that leap away for a moment."""
        leaps = length(self.errors(self._steadied(fps)))
        return self._replace(weights=self.weights / (1 + (leaps / SPIKE) ** 4))

    def _steadied(self, fps: float) -> Array:
        if not (radius := round(SPIKE_SECONDS * fps)):
            return self.pixels
        frames, filled = np.arange(len(self.scales)), self.pixels.copy()
        for joint, is_seen in enumerate(self.weights.T > 0):
            for axis in range(2 * is_seen.any()):
                known = self.pixels[is_seen, joint, axis]
                filled[:, joint, axis] = np.interp(frames, frames[is_seen], known)
        padded = np.pad(filled, [(radius, radius), (0, 0), (0, 0)], "edge")
        return running_median(padded, radius)[radius:-radius]

    def errors(self, expected: Array) -> Array:
        """(19, 2) in leg lengths."""
        return (expected - self.pixels) / np.asarray(self.scales)[..., None, None]

    def _costs(self, expected: Array, reach: float = MISPLACED) -> Array:
        """(2,): about how many joints of each half are further off than `reach`."""
        squares = dot(errors := self.errors(expected), errors)
        return (self.weights * squares / (squares + reach**2)) @ np.eye(2)[HALVES]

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
        seen = self.seen.swapped(swaps := self.seen.swaps(expected))
        errors = seen.errors(expected) * np.sqrt(seen.weights)[..., None]
        # A swap costs too, or the detector would have no say in which side is which.
        penalties = swaps * np.sqrt(SWAP_COST) * MISPLACED
        return np.c_[errors.reshape(len(points), -1), penalties] * self.leg_length
