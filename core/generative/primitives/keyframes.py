"""The frames at which takes are cut into segments (Du, 3.1 and 4.2)."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import runs
from ...body.body_map import body_map
from ...errors import MotionLoomError, suggest
from ...motion.clip import Clip
from ...motion.filters import dilate, smooth
from ...playback.library import Library, Stretch
from ...playback.pose_features import FeatureWeights, body_features
from ...stats.medoids import distances

Keyframes = Mapping[str, Sequence[tuple[Clip, float]]]
"""For each kind of keyframe, examples: a take and a frame of it, counted from 0."""

FEET, STAND = ("left", "right"), "stand"
SHORTEST_SWING = 0.12  # Seconds. A shorter gap in a contact is a wobble.
SHORTEST_SEGMENT = 0.12  # Seconds.
STANDING_EFFORT = 0.2  # Leg lengths a second.
STANDING_PIECE = 1.2  # Seconds between the keyframes of a long wait.
FEATURES = FeatureWeights(velocity_seconds=0.15, velocity_smoothing=0.03)
LIKENESS = 0.6  # A match is nearer to an example than this share of the take's median distance.


class Key(NamedTuple):
    frame: float
    """Of the library."""
    kind: str


def contact_keys(library: Library, stretch: Stretch) -> list[Key]:
    """Where a foot lands, and where the body comes to stand, waits and sets off."""
    fps, own = library.clip.fps, slice(stretch.start, stretch.stop)
    planted = smooth(library.contacts[own].max(axis=2), 0.015 * fps)
    keys = []
    for foot, kind in enumerate(FEET):
        for start, stop in runs(planted[:, foot] < 0.5):
            if stop < len(planted) and stop - start >= SHORTEST_SWING * fps * bool(start):
                before, after = planted[stop - 1 : stop + 1, foot]
                keys.append(Key(stretch.start + stop - (after - 0.5) / (after - before), kind))
    slow = library.travel.effort[own] < STANDING_EFFORT * body_map(library.clip.skeleton).size
    for start, stop in runs(slow & (planted.min(axis=1) > 0.5)):
        at_an_end = start == 0 or stop == len(planted)
        if stop - start > (0.1 if at_an_end else 0.4) * fps:
            settled = start + min(0.25 * fps, stop - 1 - start) * bool(start)
            pieces = round((stop - 1 - settled) / fps / STANDING_PIECE)
            frames = np.linspace(settled, stop - 1, pieces + 1)
            keys += [Key(stretch.start + frame, STAND) for frame in frames]
    return _spaced(keys, fps)


def learned_keys(library: Library, takes: Sequence[Clip], marked: Keyframes) -> list[list[Key]]:
    """For each stretch, the frames that are most like the examples. `takes` are the library's."""
    fps, described = library.clip.fps, []
    for stretch in library.stretches:
        own = slice(stretch.start, stretch.stop)
        described.append(body_features(library.clip[own], library.trajectory[own], FEATURES))
    everything = np.concatenate(described)
    examples = [
        everything[[_library_frame(library, takes, *example) for example in own]]
        for own in marked.values()
    ]
    found = []
    for stretch, features in zip(library.stretches, described, strict=True):
        keys = []
        apart = np.array([distances(features, own).min(axis=1) for own in examples])
        for kind, own in zip(marked, apart, strict=True):
            best = (own <= -dilate(-own, round(0.25 * fps))) & (own <= apart.min(axis=0))
            best &= own < min(LIKENESS * np.median(own), (3 * own.min() + np.median(own)) / 3)
            best[[0, -1]] &= own[[0, -1]] < 1e-6  # Otherwise the match may lie outside the take.
            keys += [Key(stretch.start + int(frame), kind) for frame in np.flatnonzero(best)]
        found.append(_spaced(keys, fps))
    return found


def _library_frame(library: Library, takes: Sequence[Clip], take: Clip, frame: float) -> int:
    if take not in takes:
        raise MotionLoomError(
            f"A keyframe is marked on '{take.name}', which is not among the takes. "
            + suggest(take.name, [own.name for own in takes[:8]])
        )
    if not 0 <= frame < len(take):
        raise MotionLoomError(
            f"{take.name}: a keyframe is marked outside its {len(take)} frames. Move it inside."
        )
    own = [s for s in library.stretches if takes[s.take] is take and not s.mirrored]
    wanted = round(frame / take.fps * library.clip.fps)
    for stretch in own:
        if 0 <= wanted - stretch.take_frame < stretch.stop - stretch.start:
            return stretch.start + wanted - stretch.take_frame + stretch.period
    raise MotionLoomError(
        f"{take.name}: a keyframe is marked on a calibration pose or a glitch, "
        f"{frame / take.fps:.2f} s in. Mark another frame."
    )


def _spaced(keys: list[Key], fps: float) -> list[Key]:
    """In order; of two that all but coincide, as when both feet land, the first."""
    kept: list[Key] = []
    for key in sorted(keys):
        if not kept or key.frame - kept[-1].frame > max(SHORTEST_SEGMENT * fps, 2):
            kept.append(key)
    return kept
