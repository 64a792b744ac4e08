"""Paired takes of one interaction, put in step and in one place."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...align.channels import shared_channels
from ...align.pieces import cotw_warp, paired
from ...align.search import judged
from ...align.warp import through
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
from ..pairs import matched, working_rate
from ..touches import find_touches
from .rigs import carried
from .stage import CONTACTS, GRIPS, PLACES, TEMPO, WIDTH

MOST_SAMPLES = (600, 3000)  # Of one take, and of all.
OVERSAMPLING = 1.5  # Warping there and back would otherwise blur.
SEGMENT = 0.25  # Seconds.
SLACK = 0.6
LEVER = 0.5  # Leg lengths.
ASTRAY = 0.8  # Leg lengths between two pairs' ways that get the same warning.
UNLIKE = (0.5, 0.0)  # Correlations below which takes get a warning, and are refused.


Touches = list[tuple[int, int, int, int]]


class Takes(NamedTuple):
    coding: PoseCoding
    codes: Array
    """(pairs, samples, 2, n)"""
    stages: Array
    """(pairs, samples, WIDTH), with the columns of `stage`."""
    homes: Array
    """(pairs, 3): where in its own world each pair's stage lies."""
    floors: Array
    """(2,): each actor's `floor_height`."""
    ceilings: Array
    """(2,): each actor's `acceleration_ceiling`."""


def preparing(given: Sequence[tuple[Clip, Clip]]) -> Job[Takes]:
    pairs: list[list[Clip]] = []
    fps, touches = working_rate(given), []
    for first, second in given:
        pair = list(matched(first, second, fps)[:2])
        figures = [figure_of(clip) for clip in pair]
        if (
            length(figures[0].places[:, :2] - figures[1].places[:, :2]).max()
            < 0.1 * figures[0].size
        ):
            raise MotionLoomError(
                f"{first.name} and {second.name} stay in one spot. "
                "Pair two actors who were captured together, in one world."
            )
        touches.append(find_touches(figures[0], figures[1], fps))
        done = 0.3 * len(pairs) / len(given)
        pairs.append((yield from part(carried(pair, [given[0][0]] * 2), done, done)))
    trajectories = [np.stack([root_trajectory(clip) for clip in pair], axis=1) for pair in pairs]
    size = figure_of(pairs[0][0][:1]).size
    frames = yield from part(_registered(pairs, trajectories, touches, size), 0.3, 0.9)

    clips = [clip for pair in pairs for clip in pair]
    feet = [detect_contacts(clip) for clip in clips]
    floors = np.reshape(list(map(floor_height, clips)), (-1, 2))
    lifts = (floors.mean(axis=0) - floors).ravel()
    together, joints = with_still_dummies(concatenate(clips))
    together = move_root(together, lift=np.repeat(lifts, list(map(len, clips))), joints=joints)
    trajectory = np.concatenate([own[:, actor] for own in trajectories for actor in range(2)])
    coding = fit_coding(together, trajectory, joints)
    parts = np.split(
        coding.encode(together, trajectory), np.cumsum([len(own) for own in clips])[:-1]
    )
    codes, stages = [], np.zeros((*frames.shape, WIDTH))
    for number, (stage, own) in enumerate(zip(stages, frames, strict=True)):
        both = slice(2 * number, 2 * number + 2)
        blur = 0.4 * (np.ptp(own) / len(own) - 1)  # Against aliasing, where frames are left out.
        codes.append(interpolate(smooth(np.stack(parts[both], axis=1), blur), own))
        stage[:, PLACES] = interpolate(trajectories[number], own).reshape(-1, 6)
        contacts = np.hstack([foot.contacts.reshape(-1, 6) for foot in feet[both]])
        stage[:, CONTACTS] = interpolate(contacts, own)
        stage[:, TEMPO] = np.log(np.gradient(own) / fps)
        stage[:, GRIPS] = _grips(touches[number], own)
    homes = _onto_one_stage(stages, size)
    ways = stages[:, :, PLACES].reshape(len(stages), -1, 3)[..., :2]
    for pair, apart in zip(pairs, length(ways - ways[0]).mean(axis=1), strict=True):
        if apart > ASTRAY * size:
            warn(_unlike(pair[0], pair[1], pairs[0][0], f"their ways differ by {apart:.1f} m"))
    # A capture is at its worst in its first and last frames.
    ceilings = np.array(
        [acceleration_ceiling([c[3:-2] for c in clips[actor::2]]) for actor in range(2)]
    )
    return Takes(coding, np.array(codes), stages, homes, floors.mean(axis=0), ceilings)


def _registered(
    pairs: list[list[Clip]], trajectories: list[Array], touches: list[Touches], size: float
) -> Job[Array]:
    """(pairs, samples): the frames that belong together. Touches and ends are pinned."""
    channels = [
        np.c_[first, second, 0.5 * relative(trajectory[:, 1], trajectory[:, 0])[:, :2] / size]
        for first, second, trajectory in zip(
            *(shared_channels([pair[actor] for pair in pairs], "full") for actor in range(2)),
            trajectories,
            strict=True,
        )
    ]
    lengths = [len(pair[0]) for pair in pairs]
    chosen, warps = int(np.argsort(lengths)[len(pairs) // 2]), []
    reference, dense = pairs[chosen][0], np.linspace(0, lengths[chosen] - 1, 4 * max(lengths))
    for number, (clip, other) in enumerate(pairs):
        keys = np.array([[0, 0], [lengths[chosen] - 1, lengths[number] - 1]], float)
        if number != chosen:
            both = (channels[number], channels[chosen])
            alike = [own[2:] for own in touches[number]] == [own[2:] for own in touches[chosen]]
            markers = [_markers(touches[i], lengths[i]) for i in (number, chosen)] * alike
            pair = paired((clip, reference), both, markers, pin_ends=True)
            segment, done = SEGMENT * clip.fps, number / len(pairs)
            keys = yield from part(cotw_warp(pair, segment, SLACK * segment), done, done)
            _check_likeness(judged(*both, keys)[0], clip, other, reference)
        warps.append(through(keys, dense))
    count = min(round(OVERSAMPLING * max(lengths)), MOST_SAMPLES[0], MOST_SAMPLES[1] // len(pairs))
    if count < max(lengths):
        warn(
            f"The takes are resampled to {count} frames each, which loses quick detail. "
            "Use fewer or shorter takes to keep it."
        )
    # Samples crowd where any take lingers, so that none skips frames.
    clock = np.r_[0, np.cumsum(np.diff(warps).max(axis=0) + np.diff(warps).mean(axis=0))]
    return np.array([np.interp(np.linspace(0, clock[-1], count), clock, own) for own in warps])


def _markers(touches: Touches, frames: int) -> dict[str, float]:
    """The start of each touch, unless it follows another's too closely to be timed apart."""
    starts = [start for start, *_ in touches]
    apart = np.diff(starts, prepend=0) > 3
    return {f"touch {n}": at for n, at in enumerate(starts) if apart[n] and at < frames - 4}


def _unlike(first: Clip, second: Clip, reference: Clip, evidence: str) -> str:
    return (
        f"{first.name} with {second.name} may be another interaction than the pair of "
        f"{reference.name}: {evidence}. Use takes of one interaction that start and end alike, "
        "with the same role first in each pair."
    )


def _check_likeness(correlation: float, first: Clip, second: Clip, reference: Clip) -> None:
    message = _unlike(first, second, reference, f"their correlation is {correlation:.2f}")
    if correlation < UNLIKE[1]:
        raise MotionLoomError(message)
    if correlation < UNLIKE[0]:
        warn(message)


def _grips(touches: Touches, frames: Array) -> Array:
    """(samples, 4): for the first actor's hand times the second's, 1 around a touch."""
    held = np.zeros((len(frames), 2, 2))
    for start, stop, ours, theirs in touches:
        first, last = np.abs(frames[:, None] - [start, max(start, stop - 2)]).argmin(axis=0)
        held[first : last + 1, ours, theirs] = 1
    return envelope(held.reshape(-1, 4), 0.5)


def _onto_one_stage(stages: Array, size: float) -> Array:
    """Moves all places so that the pairs overlie each other, and returns the moves back."""
    places = stages[:, :, PLACES].reshape(len(stages), -1, 2, 3)
    apart = length(places[0, :, 0, :2] - places[0, :, 1, :2])
    weights = np.repeat(1 / (apart**2 + size**2) ** 2, 2)
    centre = np.r_[np.average(places[0, ..., :2].reshape(-1, 2), 0, weights), 0]
    first, homes = relative(places[0], centre), []
    for stage, own in zip(stages, places, strict=True):
        homes.append(fit_transform(first.reshape(-1, 3), own.reshape(-1, 3), LEVER * size, weights))
        own = relative(own, homes[-1])
        turns = np.average(own[..., 2] - first[..., 2], 0, weights[::2])
        own[..., 2] += wrap_angle(turns) - turns
        stage[:, PLACES] = own.reshape(-1, 6)
    return np.array(homes)
