"""Paired takes of one interaction, put in step and in one place."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...align.channels import shared_channels
from ...align.piecewise import cotw_warp, make_pair
from ...align.search import score_warp
from ...align.warp import evaluate_warp
from ...arrays import Array, length
from ...body.acceleration import acceleration_ceiling
from ...body.contacts import detect_contacts, floor_height
from ...body.pose_coding import PoseCoding, fit_coding
from ...body.root_trajectory import move_root, root_trajectory
from ...errors import MotionLoomError, warn
from ...jobs import Job, part
from ...motion.clip import Clip, concatenate
from ...motion.filters import envelope, interpolate, smooth
from ...motion.root_motion import fit_transform, relative, wrap_angle
from ...playback.library import with_still_dummies
from ..figure import figure_of
from ..pairs import MIN_ACTOR_DISTANCE, match_pair, working_rate
from ..touches import find_touches
from .retarget_pair import retargeting_pair
from .stage_columns import CONTACTS, PLACES, TEMPO, TOUCHES, WIDTH

MAX_TAKE_SAMPLES, MAX_TOTAL_SAMPLES = 600, 3000
OVERSAMPLING = 1.5  # Samples for each frame. Warping there and back would otherwise blur.
ANTIALIASING = 0.4  # Frames of smoothing for each frame that a sample skips.
SEGMENT_SECONDS = 0.25
SLACK_SHARE = 0.6  # Of a segment.
SPACING_WEIGHT = 0.5  # Of the actors' relative position in the time warp, beside their poses.
MARKER_GAP_FRAMES, MARKER_END_FRAMES = 3, 4  # A marker stays clear of the one before, and the end.
TOUCH_EASE_SAMPLES = 0.5
HEADING_LEVER = 0.5  # Leg lengths.
MAX_PATH_DISTANCE = 0.8  # Leg lengths between two pairs' paths; more gets a warning.
WARNING_CORRELATION, MIN_CORRELATION = 0.5, 0.0  # Takes below the second are refused.


Touches = list[tuple[int, int, int, int]]


class Takes(NamedTuple):
    coding: PoseCoding
    codes: Array
    """(pairs, samples, 2, n)"""
    stages: Array
    """(pairs, samples, WIDTH), see `stage_columns`."""
    homes: Array
    """(pairs, 3): where in its own world each pair's stage lies."""
    floors: Array
    """(2,): each actor's `floor_height`."""
    ceilings: Array
    """(2,): each actor's `acceleration_ceiling`."""


def registering(captures: Sequence[tuple[Clip, Clip]], in_step: bool = True) -> Job[Takes]:
    """Takes that are not put `in_step` are only stretched evenly to one length."""
    pairs: list[list[Clip]] = []
    fps, touches = working_rate(captures), []
    for first, second in captures:
        pair = list(match_pair(first, second, fps)[:2])
        figures = [figure_of(clip) for clip in pair]
        spacing = length(figures[0].places[:, :2] - figures[1].places[:, :2])
        if spacing.max() < MIN_ACTOR_DISTANCE * figures[0].size:
            raise MotionLoomError(
                f"{first.name} and {second.name} stay in one spot. "
                "Pair two actors who were captured together, in one world."
            )
        touches.append(find_touches(figures[0], figures[1], fps))
        done = 0.3 * len(pairs) / len(captures)
        pairs.append((yield from part(retargeting_pair(pair, [captures[0][0]] * 2), done, done)))
    trajectories = [np.stack([root_trajectory(clip) for clip in pair], axis=1) for pair in pairs]
    size = figure_of(pairs[0][0][:1]).size
    if in_step:
        frames = yield from part(_time_warping(pairs, trajectories, touches, size), 0.3, 0.9)
    else:
        lengths = [len(pair[0]) for pair in pairs]
        frames = np.linspace(0, np.subtract(lengths, 1), _sample_count(lengths, 1), axis=1)

    clips = [clip for pair in pairs for clip in pair]
    feet = [detect_contacts(clip) for clip in clips]
    floors = np.reshape(list(map(floor_height, clips)), (-1, 2))
    lifts = (floors.mean(axis=0) - floors).ravel()
    together, joints = with_still_dummies(concatenate(clips))
    together = move_root(together, lift=np.repeat(lifts, list(map(len, clips))), joints=joints)
    trajectory = np.concatenate([places[:, actor] for places in trajectories for actor in range(2)])
    coding = fit_coding(together, trajectory, joints)
    parts = np.split(
        coding.encode(together, trajectory), np.cumsum([len(clip) for clip in clips])[:-1]
    )
    codes, stages = [], np.zeros((*frames.shape, WIDTH))
    for number, (stage, warp) in enumerate(zip(stages, frames, strict=True)):
        both = slice(2 * number, 2 * number + 2)
        blur = ANTIALIASING * (np.ptp(warp) / len(warp) - 1)
        codes.append(interpolate(smooth(np.stack(parts[both], axis=1), blur), warp))
        stage[:, PLACES] = interpolate(trajectories[number], warp).reshape(-1, 6)
        contacts = np.hstack([foot.contacts.reshape(-1, 6) for foot in feet[both]])
        stage[:, CONTACTS] = interpolate(contacts, warp)
        stage[:, TEMPO] = np.log(np.gradient(warp) / fps)
        stage[:, TOUCHES] = _touch_weights(touches[number], warp)
    homes = _onto_one_stage(stages, size)
    paths = stages[:, :, PLACES].reshape(len(stages), -1, 3)[..., :2]
    for pair, distance in zip(pairs, length(paths - paths[0]).mean(axis=1), strict=True):
        if distance > MAX_PATH_DISTANCE * size:
            evidence = f"their ways differ by {distance:.1f} m"
            warn(_mismatch_message(pair[0], pair[1], pairs[0][0], evidence))
    # A capture is at its worst in its first and last frames.
    ceilings = np.array(
        [acceleration_ceiling([c[3:-2] for c in clips[actor::2]]) for actor in range(2)]
    )
    return Takes(coding, np.array(codes), stages, homes, floors.mean(axis=0), ceilings)


def _time_warping(
    pairs: list[list[Clip]], trajectories: list[Array], touches: list[Touches], size: float
) -> Job[Array]:
    """(pairs, samples): the frames that belong together. Touches and ends are pinned."""
    channels = [
        np.c_[first, second, SPACING_WEIGHT * relative(places[:, 1], places[:, 0])[:, :2] / size]
        for first, second, places in zip(
            *(shared_channels([pair[actor] for pair in pairs], "full") for actor in range(2)),
            trajectories,
            strict=True,
        )
    ]
    hands = [[touch[2:] for touch in pair_touches] for pair_touches in touches]
    lengths = [len(pair[0]) for pair in pairs]
    median, warps = int(np.argsort(lengths)[len(pairs) // 2]), []
    reference, dense = pairs[median][0], np.linspace(0, lengths[median] - 1, 4 * max(lengths))
    for number, (clip, second) in enumerate(pairs):
        keys = np.array([[0, 0], [lengths[median] - 1, lengths[number] - 1]], float)
        if number != median:
            both = (channels[number], channels[median])
            same_hands = hands[number] == hands[median]
            markers = [_markers(touches[i], lengths[i]) for i in (number, median)] * same_hands
            pair = make_pair((clip, reference), both, markers, pin_ends=True)
            segment, done = SEGMENT_SECONDS * clip.fps, number / len(pairs)
            keys = yield from part(cotw_warp(pair, segment, SLACK_SHARE * segment), done, done)
            _check_likeness(score_warp(*both, keys)[0], clip, second, reference)
        warps.append(evaluate_warp(keys, dense))
    count = _sample_count(lengths, OVERSAMPLING)
    # Samples crowd where any take lingers, so that none skips frames.
    clock = np.r_[0, np.cumsum(np.diff(warps).max(axis=0) + np.diff(warps).mean(axis=0))]
    return np.array([np.interp(np.linspace(0, clock[-1], count), clock, warp) for warp in warps])


def _sample_count(lengths: Sequence[int], oversampling: float) -> int:
    limit = min(MAX_TAKE_SAMPLES, MAX_TOTAL_SAMPLES // len(lengths))
    count = min(round(oversampling * max(lengths)), limit)
    if count < max(lengths):
        warn(
            f"The takes are resampled to {count} frames each, which loses quick detail. "
            "Use fewer or shorter takes to keep it."
        )
    return count


def _markers(touches: Touches, frames: int) -> dict[str, float]:
    """The start of each touch, unless it follows another's too closely to be timed apart."""
    starts = [start for start, *_ in touches]
    is_distinct = np.diff(starts, prepend=0) > MARKER_GAP_FRAMES
    end = frames - MARKER_END_FRAMES
    return {f"touch {n}": at for n, at in enumerate(starts) if is_distinct[n] and at < end}


def _mismatch_message(first: Clip, second: Clip, reference: Clip, evidence: str) -> str:
    return (
        f"{first.name} with {second.name} may be another interaction than the pair of "
        f"{reference.name}: {evidence}. Use takes of one interaction that start and end alike, "
        "with the same role first in each pair."
    )


def _check_likeness(correlation: float, first: Clip, second: Clip, reference: Clip) -> None:
    message = _mismatch_message(first, second, reference, f"their correlation is {correlation:.2f}")
    if correlation < MIN_CORRELATION:
        raise MotionLoomError(message)
    if correlation < WARNING_CORRELATION:
        warn(message)


def _touch_weights(touches: Touches, frames: Array) -> Array:
    """(samples, 4): for the first actor's hand times the second's, 1 around a touch."""
    held = np.zeros((len(frames), 2, 2))
    for start, stop, hand, second_hand in touches:
        first, last = np.abs(frames[:, None] - [start, max(start, stop - 2)]).argmin(axis=0)
        held[first : last + 1, hand, second_hand] = 1
    return envelope(held.reshape(-1, 4), TOUCH_EASE_SAMPLES)


def _onto_one_stage(stages: Array, size: float) -> Array:
    """Moves all places so that the pairs overlie each other, and returns the moves back."""
    places = stages[:, :, PLACES].reshape(len(stages), -1, 2, 3)
    spacing = length(places[0, :, 0, :2] - places[0, :, 1, :2])
    weights = np.repeat(1 / (spacing**2 + size**2) ** 2, 2)
    centre = np.r_[np.average(places[0, ..., :2].reshape(-1, 2), 0, weights), 0]
    first, homes = relative(places[0], centre), []
    for stage, pair_places in zip(stages, places, strict=True):
        flat = pair_places.reshape(-1, 3)
        homes.append(fit_transform(first.reshape(-1, 3), flat, HEADING_LEVER * size, weights))
        pair_places = relative(pair_places, homes[-1])
        heading_gaps = np.average(pair_places[..., 2] - first[..., 2], 0, weights[::2])
        pair_places[..., 2] += wrap_angle(heading_gaps) - heading_gaps
        stage[:, PLACES] = pair_places.reshape(-1, 6)
    return np.array(homes)
