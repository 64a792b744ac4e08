"""One take between several: poses, timing, travel and foot contacts mixed by weights."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, dot, held_over_zeros, smoothstep, unit
from ..body.acceleration import acceleration_ceiling
from ..body.contacts import detect_contacts
from ..body.finish.finishing import finishing
from ..body.finish.self_check import delivering_only
from ..body.glitches import calibration_frames, dejitter, despike
from ..body.loop_seam import MARGIN_SECONDS, Seam, closed, cut_loop, played_on, seam_in, seam_of
from ..body.root_trajectory import move_root, root_trajectory
from ..body.travel import in_place, is_in_place, travel_from_feet
from ..errors import MotionLoomError, warn
from ..jobs import Job, Progress, part, run
from ..motion.clip import Clip, concatenate
from ..motion.filters import interpolate, interpolate_linear
from ..motion.root_motion import compose, relative, rotate_2d, transform_between
from ..motion.sampling import sample
from ..playback.library import on_skeleton_of, with_still_dummies
from ..playback.loops import loop_trajectory
from .piecewise import Markers
from .registration import registering, registering_loops
from .settings import BlendSettings

MISSED_WEIGHT = 0.05  # A blend whose last share is further than this from its key's is warned of.
CONTACT_RAMP = (0.1, 0.7)  # Mixed contact at which a foot is free, and at which it is planted.
LOOKAHEAD_MOMENTS = 64  # More than one frame of the result can span.


def blend(
    clips: Sequence[Clip],
    weights: ArrayLike | None = None,
    settings: BlendSettings | None = None,
    progress: Progress | None = None,
    *,
    bones: Sequence[str] = (),
    markers: Sequence[Markers] = (),
) -> Clip:
    """The finished mix of the stretch that `clips` have in common, which are aligned first.

    `weights` has one value for each clip, or a row of them for each frame of the result, where the
    last row holds on. They are scaled to add up to 1; without any, the clips are averaged. The
    result has the first clip's skeleton and frame rate, and starts in its place. `bones` and
    `markers`, one mapping for each clip, are as in `align`. Loops with steady weights give a loop.
    """
    return run(blending(clips, weights, settings or BlendSettings(), bones, markers), progress)


def blending(
    clips: Sequence[Clip],
    weights: ArrayLike | None,
    settings: BlendSettings,
    bones: Sequence[str] = (),
    markers: Sequence[Markers] = (),
) -> Job[Clip]:
    shares = _shares(weights, len(clips))
    first, used = clips[0], np.flatnonzero(shares.any(axis=0)).tolist()
    shares, takes, take_markers = shares[:, used], [], []
    motions = [clips[index][calibration_frames(clips[index]) :] for index in used]
    seams = [seam for motion in motions if (seam := seam_of(motion))]
    # Weights that change lead from one motion to another, which is no loop.
    if is_loop := len(seams) == len(used) and not np.ptp(shares, axis=0).any():
        motions = list(map(closed, motions, seams))
    for index, motion in zip(used, motions, strict=True):
        skipped, done = calibration_frames(clips[index]), 0.3 * index / len(clips)
        take, _ = yield from part(on_skeleton_of(first, motion), done, done)
        takes.append(take if is_loop or settings.raw else dejitter(despike(take)))
        clip_markers = markers[index] if markers else {}
        take_markers.append({name: frame - skipped for name, frame in clip_markers.items()})
        yield done
    were_in_place = [is_in_place(take) for take in takes]
    takes = [
        move_root(take, travel_from_feet(take)) if was_in_place else take
        for take, was_in_place in zip(takes, were_in_place, strict=True)
    ]
    register = registering_loops if is_loop else registering
    matched = yield from part(register(takes, settings.focus, bones, take_markers), 0.3, 0.7)
    if is_loop:
        job = _blending_loops(takes, matched, shares[0], first.fps, settings.raw)
    else:
        job = _blending_stretch(takes, matched, shares, first.fps, settings.raw)
    mixed = yield from part(job, 0.7, 1.0)
    # A loop that stands, such as an idle, is as much in place as one that walks there.
    if is_loop and not any(seam.move.any() for seam in seams):
        mixed = in_place(mixed) if any(were_in_place) else mixed
    elif all(were_in_place):
        mixed = in_place(mixed)
    return mixed[:-1] if is_loop and not seams[0].repeats_first else mixed


def _blending_stretch(
    takes: Sequence[Clip], matched: Array, shares: Array, fps: float, raw: bool
) -> Job[Clip]:
    last_shares = shares[-1]
    frames, shares = _timing(matched, np.array([take.fps for take in takes]), shares, fps)
    if np.abs(shares[-1] - last_shares).max() > MISSED_WEIGHT:
        warn(
            f"The takes have only {len(shares) / fps:.1f} s in common, so the blend ends "
            "before its last key. Key the weights earlier, or use longer takes."
        )
    trajectories = np.array(
        [interpolate(root_trajectory(take), at) for take, at in zip(takes, frames, strict=True)]
    )
    mixed = replace(_mixed(takes, frames, trajectories, shares), fps=fps)
    yield 0.3
    return mixed if raw else (yield from part(_finishing(mixed, takes, frames, shares), 0.3, 1))


def _blending_loops(
    loops: Sequence[Clip], matched: Array, share: Array, fps: float, raw: bool
) -> Job[Clip]:
    """One playing of the mix and its first frame again, mixed and finished between margins."""
    clock = (matched - matched[0]) / [loop.fps for loop in loops] @ share
    period, margin = max(round(clock[-1] * fps), 2), round(MARGIN_SECONDS * fps)
    playings, within = np.divmod(np.arange(-margin, period + margin + 1), period)
    moments = np.interp(within * clock[-1] / period, clock, np.arange(len(clock)))
    advance = matched[-1] - matched[0]
    unrolled = (interpolate_linear(matched, moments) + playings[:, None] * advance).T
    takes, frames, trajectories, moves = [], [], [], []
    for loop, at in zip(loops, unrolled, strict=True):
        seam = seam_of(loop)
        assert seam is not None
        start, stop = seam.period * (at[[0, -1]] // seam.period + [-1, 2]).astype(int)
        take = played_on(loop, seam, np.arange(start, stop + 1))
        takes.append(take if raw else dejitter(despike(take)))
        frames.append(at - start)
        trajectories.append(interpolate(loop_trajectory(take, seam.period), at - start))
        moves.append(seam.move * np.ptp(at[[margin, margin + period]]) / seam.period)
    shares = np.tile(share, (len(within), 1))
    mixed = replace(
        _mixed(takes, np.array(frames), np.array(trajectories), shares, margin), fps=fps
    )
    yield 0.3
    if not raw:
        job = _finishing(mixed, takes, np.array(frames), shares)
        mixed = yield from part(
            delivering_only(job, margin / fps, (margin + period + 1) / fps), 0.3, 1
        )
    return cut_loop(mixed, margin, seam_in(mixed, margin, Seam(period, True, share @ moves)))


def _finishing(mixed: Clip, takes: Sequence[Clip], frames: Array, shares: Array) -> Job[Clip]:
    take_contacts = [detect_contacts(take) for take in takes]
    planted = [
        interpolate_linear(feet.contacts.reshape(-1, 6), at)
        for feet, at in zip(take_contacts, frames, strict=True)
    ]
    contacts = smoothstep(np.einsum("fn,nfk->fk", shares, planted), *CONTACT_RAMP)
    levels = np.tensordot(shares.mean(axis=0), [feet.levels for feet in take_contacts], 1)
    ceiling = shares @ [acceleration_ceiling([take]) for take in takes]
    return finishing(mixed, ceiling, contacts.reshape(-1, 2, 3), levels)


def _shares(weights: ArrayLike | None, count: int) -> Array:
    """(rows, clips), each row adding up to 1."""
    if not count:
        raise MotionLoomError("There are no takes to blend. Give at least one.")
    rows = np.atleast_2d(np.ones(count) if weights is None else np.asarray(weights, float))
    if rows.ndim != 2 or rows.shape[1] != count or not len(rows):
        raise MotionLoomError(
            f"There are {count} takes and {rows.shape[-1]} weights. Give one for each take."
        )
    if not (np.isfinite(rows) & (rows >= 0)).all():
        raise MotionLoomError("A weight is negative or no number. Give weights of 0 or more.")
    if not rows.any():
        raise MotionLoomError("All weights are 0. Give at least one take some weight.")
    rows = held_over_zeros(rows)
    rows = rows / rows.max(axis=1, keepdims=True)
    return rows / rows.sum(axis=1, keepdims=True)


def _timing(matched: Array, frame_rates: Array, shares: Array, fps: float) -> tuple[Array, Array]:
    """Each take's frames (takes, frames) and the shares (frames, takes) in the result.

    `matched` (moments, takes) holds the frames that belong together. From one moment to the next
    the result takes as long as the takes do on weighted average.
    """
    clocks = (matched - matched[0]) / frame_rates * fps
    moments = [0.0]
    for row in shares[:-1]:
        first = int(moments[-1])
        clock_ahead = clocks[first : first + LOOKAHEAD_MOMENTS] @ row
        indices = first + np.arange(len(clock_ahead))
        next_time = np.interp(moments[-1], indices, clock_ahead) + 1
        if indices[-1] == len(clocks) - 1 and next_time > clock_ahead[-1] + 1e-6:
            break
        moments.append(float(np.interp(next_time, clock_ahead, indices)))
    else:
        clock, indices = clocks @ shares[-1], np.arange(len(clocks))
        later_times: Array = np.arange(np.interp(moments[-1], indices, clock) + 1, clock[-1] + 1e-6)
        moments += np.interp(later_times, clock, indices).tolist()
    rows = np.minimum(np.arange(len(moments)), len(shares) - 1)
    return interpolate_linear(matched, np.array(moments)).T, shares[rows]


def _mixed(
    takes: Sequence[Clip], frames: Array, trajectories: Array, shares: Array, home: int = 0
) -> Clip:
    """Poses are mixed as seen from each body's own place, and so are its steps over the ground.

    In frame `home` the mix is where the first take is.
    """
    stacked, joints = with_still_dummies(concatenate(list(map(sample, takes, frames))))
    stacked = move_root(
        stacked, transform_between(trajectories.reshape(-1, 3), np.zeros(3)), joints=joints
    )
    rotations = stacked.rotations.reshape(*frames.shape, -1, 4)
    translations = stacked.translations.reshape(*frames.shape, -1, 3)
    heaviest = rotations[shares.mean(axis=0).argmax()]
    signed_shares = shares.T[..., None] * np.where(dot(rotations, heaviest) < 0, -1, 1)
    mixed = replace(
        takes[0],
        rotations=unit(np.einsum("nfj,nfjq->fjq", signed_shares, rotations)),
        translations=np.einsum("fn,nfjk->fjk", shares, translations),
    )
    steps = np.einsum("fn,nfk->fk", shares[1:], relative(trajectories[:, 1:], trajectories[:, :-1]))
    headings = np.r_[0, np.cumsum(steps[:, 2])]
    positions = np.cumsum(np.vstack([np.zeros(2), rotate_2d(steps[:, :2], headings[:-1])]), axis=0)
    places = np.c_[positions, headings]
    places = compose(trajectories[0, home], relative(places, places[home]))
    return replace(move_root(mixed, places, joints=joints), name=_name([t.name for t in takes]))


def _name(names: list[str]) -> str:
    return " + ".join(names) if len(names) < 3 else f"Blend of {len(names)} takes"


def eased_weights(keys: list[list[float]], clips: Sequence[Clip]) -> Array:
    """(frames, clips) for `blend`, from keys of a time in seconds and a weight for each clip."""
    seconds, fps = max(clip.seconds for clip in clips), clips[0].fps
    table = np.array(sorted(keys))
    times = np.arange(int(seconds * fps) + 1) / fps
    indices = np.arange(len(table))
    key_indices = np.interp(times, table[:, 0], indices)
    eased = key_indices // 1 + smoothstep(key_indices % 1)
    return np.transpose([np.interp(eased, indices, column) for column in table.T[1:]])
