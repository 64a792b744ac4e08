"""The frames at which takes are cut into segments (Du, 3.1 and 4.2)."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np

from ...arrays import Array, runs
from ...body.body_map import body_map
from ...errors import MotionLoomError, suggest
from ...motion.clip import Clip
from ...motion.filters import dilate, smooth
from ...playback.library import Library, Stretch
from ...playback.pose_features import FeatureWeights, body_features
from ...stats.medoids import distances

Keyframes = Mapping[str, Sequence[tuple[Clip, float]]]
"""For each kind of keyframe, examples: a take and a frame of it, counted from 0."""

FEET, STAND, CYCLE = ("left", "right"), "stand", "cycle"
SHORTEST_SWING_SECONDS = 0.12  # A shorter gap in a contact is a wobble.
LOOP_SWING_SHARE = 0.4  # The same in a loop, as a share of its longest.
LOOP_MARGIN_SECONDS = 0.2
SHORTEST_SEGMENT_SECONDS = 0.12
CONTACT_SMOOTHING_SECONDS = 0.015
STANDING_EFFORT = 0.2  # Leg lengths a second.
STANDING_PIECE_SECONDS = 1.2  # Between the keyframes of a long wait.
SHORTEST_STAND_SECONDS = 0.4
SHORTEST_END_STAND_SECONDS = 0.1  # At either end of a take.
SETTLING_SECONDS = 0.25  # From coming to stand to the first keyframe.
FEATURES = FeatureWeights(velocity_seconds=0.15, velocity_smoothing=0.03)
MATCH_SHARE = 0.6  # A match is nearer to an example than this share of the take's median distance.
MATCH_RADIUS_SECONDS = 0.25  # A match is the best frame within this.


class Key(NamedTuple):
    frame: float
    """Of the library."""
    kind: str


def contact_keys(library: Library, stretch: Stretch) -> list[Key]:
    """Where a foot lands, and where the body comes to stand, waits and sets off."""
    fps, span = library.clip.fps, slice(stretch.start, stretch.stop)
    planted = smooth(library.contacts[span].max(axis=2), CONTACT_SMOOTHING_SECONDS * fps)
    keys = [
        Key(stretch.start + frame, kind)
        for foot, kind in enumerate(FEET)
        for frame in landings(planted[:, foot], fps, bool(stretch.period))
    ]
    if stretch.period:  # Its rounds are alike, but for how contacts are judged at its two ends.
        margin = LOOP_MARGIN_SECONDS * fps
        keys = [key for key in keys if stretch.start + margin < key.frame < stretch.stop - margin]
    slow = library.travel.effort[span] < STANDING_EFFORT * body_map(library.clip.skeleton).size
    for start, stop in runs(slow & (planted.min(axis=1) > 0.5)):
        at_an_end = start == 0 or stop == len(planted)
        shortest = SHORTEST_END_STAND_SECONDS if at_an_end else SHORTEST_STAND_SECONDS
        if stop - start > shortest * fps:
            settled = start + min(SETTLING_SECONDS * fps, stop - 1 - start) * bool(start)
            pieces = round((stop - 1 - settled) / fps / STANDING_PIECE_SECONDS)
            frames = np.linspace(settled, stop - 1, pieces + 1)
            keys += [Key(stretch.start + frame, STAND) for frame in frames]
    return spaced(keys, fps)


def with_loop_keys(library: Library, keys: list[list[Key]]) -> list[list[Key]]:
    """A loop without footfalls is cut at the same frames in each round.

    Each cut is a kind of its own, so a gesture is not averaged with the rest of its loop.
    """
    keys = keys.copy()
    for number, stretch in enumerate(library.stretches):
        footfalls = [key.kind for key in keys[number] if key.kind != STAND]
        if not stretch.period or len(set(footfalls)) < len(footfalls):
            continue
        first = STAND if len(footfalls) < len(keys[number]) else CYCLE
        pieces = max(2, round(stretch.period / library.clip.fps / STANDING_PIECE_SECONDS))
        kinds = [first, *(f"{first} {number + 1}.{piece}" for piece in range(1, pieces))]
        frames = np.arange(stretch.start, stretch.stop - 1, stretch.period / pieces)
        keys[number] = [Key(frame, kind) for frame, kind in zip(frames.tolist(), cycle(kinds))]
    return keys


def landings(planted: Array, fps: float, in_a_loop: bool = False) -> list[float]:
    frames, swings = [], runs(planted < 0.5)
    longest = max((stop - start for start, stop in swings), default=0)
    shortest = max(SHORTEST_SWING_SECONDS * fps, LOOP_SWING_SHARE * longest * in_a_loop)
    for start, stop in swings:
        if stop < len(planted) and stop - start >= shortest * bool(start):
            before, after = planted[stop - 1 : stop + 1]
            frames.append(stop - (after - 0.5) / (after - before))
    return frames


def learned_keys(library: Library, takes: Sequence[Clip], marked: Keyframes) -> list[list[Key]]:
    """For each stretch, the frames that are most like the examples. `takes` are the library's."""
    fps, stretch_features = library.clip.fps, []
    for stretch in library.stretches:
        span = slice(stretch.start, stretch.stop)
        stretch_features.append(
            body_features(library.clip[span], library.trajectory[span], FEATURES)
        )
    all_features = np.concatenate(stretch_features)
    examples = [
        all_features[[_library_frame(library, takes, *example) for example in kind_examples]]
        for kind_examples in marked.values()
    ]
    stretch_keys = []
    for stretch, features in zip(library.stretches, stretch_features, strict=True):
        keys = []
        kind_distances = np.array([distances(features, poses).min(axis=1) for poses in examples])
        for kind, distance in zip(marked, kind_distances, strict=True):
            best = distance <= -dilate(-distance, round(MATCH_RADIUS_SECONDS * fps))
            best &= distance <= kind_distances.min(axis=0)
            median = np.median(distance)
            best &= distance < min(MATCH_SHARE * median, (3 * distance.min() + median) / 3)
            # At either end, any but an exact match may lie outside the take.
            best[[0, -1]] &= distance[[0, -1]] < 1e-6
            keys += [Key(stretch.start + int(frame), kind) for frame in np.flatnonzero(best)]
        stretch_keys.append(spaced(keys, fps))
    return stretch_keys


def _library_frame(library: Library, takes: Sequence[Clip], take: Clip, frame: float) -> int:
    if take not in takes:
        raise MotionLoomError(
            f"A keyframe is marked on '{take.name}', which is not among the takes. "
            + suggest(take.name, [clip.name for clip in takes[:8]])
        )
    if not 0 <= frame < len(take):
        raise MotionLoomError(
            f"{take.name}: a keyframe is marked outside its {len(take)} frames. Move it inside."
        )
    stretches = [s for s in library.stretches if takes[s.take] is take and not s.mirrored]
    wanted = round(frame / take.fps * library.clip.fps)
    for stretch in stretches:
        if 0 <= wanted - stretch.take_frame < stretch.stop - stretch.start:
            return stretch.start + wanted - stretch.take_frame + stretch.period
    raise MotionLoomError(
        f"{take.name}: a keyframe is marked on a calibration pose or a glitch, "
        f"{frame / take.fps:.2f} s in. Mark another frame."
    )


def spaced(keys: list[Key], fps: float) -> list[Key]:
    """In order; of two that all but coincide, as when both feet land, the first."""
    kept: list[Key] = []
    for key in sorted(keys):
        if not kept or key.frame - kept[-1].frame > max(SHORTEST_SEGMENT_SECONDS * fps, 2):
            kept.append(key)
    return kept
