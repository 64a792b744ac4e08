"""Keyframes for a body that is not on two feet: a crawl, a dog, or a creature of many legs."""

import numpy as np

from ...arrays import Array, unit
from ...body.body_map import body_map
from ...body.contacts import standing_legs
from ...body.limbs import contact_points
from ...body.supports import Supports, beside_feet
from ...motion.filters import dilate, smooth
from ...motion.kinematics import world_positions
from ...motion.root_motion import in_root_space
from ...playback.library import Library
from ...playback.pose_features import FeatureWeights, body_features
from .keyframes import FEET, Key, landings, spaced

PROPPED_SECONDS = 0.3  # To each side of a planted hand, in which the body is not upright.
HAND_SMOOTHING_SECONDS = 0.04
SAME_POSTURE = 0.16  # Leg lengths between the joints of two poses, on average.
SAME_PHASE = 1.0  # Between points on the unit circle: a sixth of a cycle.


def with_ground_work(library: Library, foot_keys: list[list[Key]]) -> list[list[Key]]:
    """For each stretch: its `foot_keys` while it is upright, and otherwise where a hand lands.

    Each posture is a kind of keyframe, or one primitive would average a crawl with a crab walk.
    """
    supports, body = library.supports, body_map(library.clip.skeleton)
    if body.four_legged:
        return _by_gait(library, foot_keys)
    if supports is None:
        return foot_keys
    parts, fps = contact_points(library.clip.skeleton).parts, library.clip.fps
    if not (ends := [arm.end for arm in body.arms or ()] or _busiest_pair(library, supports)):
        return foot_keys
    hands = np.array([supports.planted[:, parts == end].max(axis=1) for end in ends])
    upright = np.zeros(len(library.clip), bool)
    if body.legs is not None:
        propped = dilate(hands.max(axis=0) > 0.5, round(PROPPED_SECONDS * fps))
        standing = standing_legs(library.clip) > 0.5
        # A short leg that swings may look as if it knelt, but then only the feet bear weight.
        on_feet = supports.planted[:, beside_feet(library.clip.skeleton)].max(axis=1) < 0.5
        upright = (standing.all(axis=1) | (standing.any(axis=1) & on_feet)) & ~propped
    keys = [key for stretch_keys in foot_keys for key in stretch_keys if upright[int(key.frame)]]
    for side, hand in zip(FEET, hands, strict=True):
        frames = [
            start + frame
            for _, start, stop, *_ in library.stretches
            for frame in landings(smooth(hand[start:stop], HAND_SMOOTHING_SECONDS * fps), fps)
        ]
        postures = _postures(library, np.array(frames, int))
        keys += [Key(f, f"{side} limb {n}") for f, n in zip(frames, postures, strict=True)]
    return [
        spaced([key for key in keys if stretch.start <= key.frame < stretch.stop], fps)
        for stretch in library.stretches
    ]


def _by_gait(library: Library, foot_keys: list[list[Key]]) -> list[list[Key]]:
    """A hind paw's landings, told apart by where the fore paws are in their cycle.

    They are opposite in a trot and in a pace, so the mean of both would hold them still.
    """
    from scipy.cluster.hierarchy import fclusterdata

    forelegs = body_map(library.clip.skeleton).arms
    assert forelegs is not None
    paws = world_positions(library.clip, [leg.end for leg in forelegs])
    ahead = np.diff(in_root_space(paws, library.trajectory)[..., 0], axis=1)[:, 0]
    change = np.gradient(ahead)
    phases = unit(np.c_[ahead / (ahead.std() + 1e-9), change / (np.median(np.abs(change)) + 1e-9)])
    gaits: dict[Key, int] = {}
    for side in FEET:
        keys = [key for stretch_keys in foot_keys for key in stretch_keys if key.kind == side]
        if len(keys) > 1:
            at = phases[[int(key.frame) for key in keys]]
            groups = fclusterdata(at, SAME_PHASE, criterion="distance", method="average")
            gaits |= zip(keys, groups, strict=True)
    return [
        [Key(key.frame, f"{key.kind} {gaits[key]}") if key in gaits else key for key in keys]
        for keys in foot_keys
    ]


def _postures(library: Library, frames: Array) -> Array:
    """A number for each frame, the same for those that look alike."""
    from scipy.cluster.hierarchy import fclusterdata

    if len(frames) < 2:
        return np.ones(len(frames), int)
    poses = body_features(library.clip[frames], library.trajectory[frames], FeatureWeights())
    return fclusterdata(poses, SAME_POSTURE, criterion="distance", method="average")


def _busiest_pair(library: Library, supports: Supports) -> list[int]:
    """For a creature without a body map: the twin feet that are lifted and set down most."""
    skeleton = library.clip.skeleton
    twins, parts = body_map(skeleton).twins, contact_points(skeleton).parts
    steps = {
        int(end): np.abs(np.diff(supports.planted[:, parts == end].max(axis=1))).sum()
        for end in np.unique(parts[parts >= 0])
        if twins[end] > end and twins[end] in parts
    }
    busiest = max(steps, key=lambda end: steps[end], default=None)
    return [] if busiest is None else [busiest, twins[busiest]]
