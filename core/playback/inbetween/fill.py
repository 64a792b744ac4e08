"""Filling the gaps between kept frames."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ... import jobs
from ...arrays import Array, runs
from ...body.body_map import body_map
from ...body.finish.finishing import finishing
from ...body.finish.kept_frames import with_kept_frames
from ...body.finish.self_check import Delivery, shown_fps
from ...body.limbs import figure_joints, leg_length, point_positions
from ...body.supports import ever_stands, resting_levels
from ...errors import MotionLoomError
from ...jobs import Job, Progress
from ...motion import quaternions as quat
from ...motion.clip import Clip
from ...motion.offsets import pose_offsets, with_offsets
from ...motion.skeleton import Skeleton
from .actions import is_jump_of_takes
from .carriers import carriers_of, flattened, unflattened
from .drafts import LONGEST_WINDOW, draft_of
from .examples import Examples, building_examples
from .flights import Flight, falls_freely, find_flights
from .footwork import Footwork, footwork
from .gaps import Draft, Gap, find_gaps
from .jumps import with_jumps
from .meeting import met, plain_draft
from .misses import warn_of_gaps, warn_of_jumps, warn_of_keys
from .own_steps import lowest_heights
from .routes import MOVING_SPEED, along_keyed_travel
from .settings import InbetweenSettings
from .velocities import through_keys

CONTEXT_SECONDS = 0.15  # Of the kept frames beside a gap, that finishing looks at.
CLIMBING = 0.03  # Share of the takes that steps over things, from which a high key is a climb.
REMEMBERED_GAPS = 200
FLOOR_KEYS = 200  # Most kept frames from which the floor is found.


def inbetween(
    clip: Clip,
    keep: ArrayLike,
    takes: Sequence[Clip] = (),
    settings: InbetweenSettings | None = None,
    progress: Progress | None = None,
) -> Clip:
    """`clip` with new motion between the frames in `keep`, which count from 0.

    Its other frames are not read. The motion is learned from `takes`, of any skeleton.
    """
    settings, frames = settings or InbetweenSettings(), np.asarray(keep)
    if frames.dtype == bool and frames.shape == (len(clip),):
        frames = np.flatnonzero(frames)
    if (
        frames.dtype.kind not in "iu"
        or not frames.size
        or not 0 <= frames.min() <= frames.max() < len(clip)
    ):
        raise MotionLoomError(
            f"{clip.name}: the frames to keep must be whole numbers from 0 to {len(clip) - 1}. "
            "Give at least one."
        )
    kept = np.isin(np.arange(len(clip)), frames)

    def job() -> Job[Clip]:
        examples = yield from jobs.part(
            building_examples(takes, clip[kept], settings.mirror), 0, 0.8
        )
        return (yield from jobs.part(inbetweening(clip, kept, examples, settings), 0.8, 1))

    return jobs.run(job(), progress)


def inbetweening(
    clip: Clip,
    kept: Array,
    examples: Examples | None,
    settings: InbetweenSettings,
    keep_undriven: bool = False,
    first_frame: int = 1,
    are_keys: bool = True,
    travel: Array | None = None,
) -> Job[Clip]:
    """`kept` is a bool for each frame. With `keep_undriven`, what the takes do not move stays.

    Unless the kept frames `are_keys` of the animator's, nothing is said against them.
    `travel` has the (frames, 3) places of what carries the body, which it then stays with.
    """
    keys, fps = np.flatnonzero(kept), clip.fps
    # Only the kept frames are read, and beyond the first and the last they are held.
    held = clip[keys[np.searchsorted(keys, np.arange(len(clip))).clip(0, len(keys) - 1)]]
    levels = None if examples is None else examples.foot_levels
    gaps, flows = find_gaps(flattened(clip[kept]), kept, levels)
    gaps = [along_keyed_travel(gap, travel) for gap in gaps]
    seconds = (first_frame - 1) / shown_fps(fps) + np.arange(len(clip)) / fps
    numbers = np.rint(1 + seconds * shown_fps(fps)).astype(int).tolist()
    if are_keys:
        warn_of_keys(kept, flows, numbers)
        warn_of_gaps(gaps, examples, numbers)
    floor = float(lowest_heights(clip[keys[:: 1 + len(keys) // FLOOR_KEYS]]).min())
    driven = _driven(clip.skeleton, examples)
    rotations, translations = held.rotations.copy(), held.translations.copy()
    context, done = round(CONTEXT_SECONDS * fps), 0
    inside = np.zeros(len(clip), bool)
    for gap in gaps:
        inside[
            max(gap.start.frame - context, keys[0]) : min(gap.stop.frame + context, keys[-1]) + 1
        ] = True
    for start, stop in runs(inside):
        span = slice(start, stop)
        nearby = [gap.shifted(-start) for gap in gaps if start <= gap.start.frame < stop]
        guide = clip[span]
        if not keep_undriven:
            guide = through_keys(_interpolated(guide, kept[span]), nearby, flows[span], plain=True)
        times = np.where(kept[span], np.nan, seconds[span])
        shares = done / len(gaps), (done := done + len(nearby)) / len(gaps)
        flat, flowing = flattened(held[span]), flows[span]
        flights = [
            f for f in find_flights(nearby, flat) if not _takes_fly(f, examples, settings.seed)
        ]
        if flights:
            jumps = with_jumps(flat, flights, flowing)
            if are_keys:
                warn_of_jumps(jumps, numbers[span])
            flat, known = jumps.clip, kept[span] | jumps.made
            nearby, flowing = find_gaps(flat[known], known, levels)
            nearby = [
                along_keyed_travel(gap, None if travel is None else travel[span]) for gap in nearby
            ]
        if nearby:
            job = _filling(flat, nearby, flowing, examples, settings, floor, Delivery(times))
            flat = yield from jobs.part(job, *shares)
        filled, free = unflattened(flat, guide, kept[span], driven), ~kept[span]
        rotations[span][free], translations[span][free] = (
            filled.rotations[free],
            filled.translations[free],
        )
    return replace(clip, rotations=quat.continuous(rotations), translations=translations)


def _filling(
    flat: Clip,
    gaps: list[Gap],
    flows: Array,
    examples: Examples | None,
    settings: InbetweenSettings,
    floor: float,
    delivery: Delivery,
) -> Job[Clip]:
    """Gaps that lie close together, with the kept frames around them."""
    kept = np.ones(len(flat), bool)
    levels = np.zeros((2, 3)) if examples is None else examples.foot_levels
    learned: list[Footwork | None] = []
    for index, gap in enumerate(gaps):
        learned.append(None if examples is None else _from_takes(gap, examples, settings.seed))
        kept[gap.start.frame + 1 : gap.stop.frame] = False
        yield 0.6 * (index + 1) / len(gaps)
    pairs = list(zip(gaps, learned, strict=True))
    if any(plain := [made is None for made in learned]):  # Its steps follow the eased motion.
        parts = [met(gap, plain_draft(gap)) if made is None else made.clip for gap, made in pairs]
        flat = through_keys(_with_gaps(flat, gaps, parts), gaps, flows, plain)
    contacts, ground, parts = np.zeros((len(flat), 2, 3)), np.full((len(flat), 2), np.nan), []
    for gap, made in pairs:
        made = made or _stepped(gap, plain_draft(gap), flat[gap.span], levels, floor)
        contacts[gap.span], ground[gap.span] = made.contacts, made.ground
        parts.append(made.clip)
    flat = through_keys(_with_gaps(flat, gaps, parts), gaps, flows)
    yield 0.7
    if settings.raw:
        return flat
    frames, known = np.arange(len(flat)), np.isfinite(ground[:, 0])
    ground = np.transpose([np.interp(frames, frames[known], foot[known]) for foot in ground.T])
    if examples is None:
        ceiling, resting = np.inf, resting_levels(flat[kept])
    else:
        ceiling, resting = examples.ceiling, examples.resting + ground.min()
        if body_map(flat.skeleton).legs is None or not ever_stands(flat):
            resting = np.minimum(examples.resting, resting_levels(flat[kept]))
    resting = np.minimum(resting, point_positions(flat[kept])[..., 2].min(axis=0))
    job = finishing(
        flat, ceiling, contacts, levels + ground[..., None], None, resting, delivery, kept
    )
    return (yield from jobs.part(job, 0.7, 1.0))


def _takes_fly(flight: Flight, examples: Examples | None, seed: int) -> bool:
    """Whether they take the body up and down again as well as a jump of our own would."""
    if examples is None:
        return False
    travels = examples.speeds > MOVING_SPEED * leg_length(examples.poses.skeleton)
    climbs = (travels & (np.ptp(examples.perched, axis=1) > 0.9)).mean() > CLIMBING
    for gap, side in ((flight.rise, 1), (flight.fall, 0)):
        if gap is None or (climbs and gap.seconds <= LONGEST_WINDOW):
            continue
        if not is_jump_of_takes(examples, gap, side):
            made = _from_takes(gap, examples, seed)
            if made is None or not (made.climbs or falls_freely(made.clip, side)):
                return False
    return True


def _from_takes(gap: Gap, examples: Examples, seed: int) -> Footwork | None:
    """None if the gap is better filled without them."""
    key, known = gap.fingerprint + str(seed).encode(), examples.filled
    if key in known:
        made = known.pop(key)
    elif draft := draft_of(gap, examples, seed):
        made = _stepped(gap, draft, met(gap, draft), examples.foot_levels)
    else:
        made = None
    known[key] = made
    if len(known) > REMEMBERED_GAPS:
        del known[next(iter(known))]
    return made


def _stepped(gap: Gap, draft: Draft, clip: Clip, levels: Array, floor: float = 0.0) -> Footwork:
    made = footwork(gap, draft, clip, levels, floor)
    is_end = np.arange(len(clip)) % gap.frames == 0
    return made._replace(clip=with_kept_frames(made.clip, clip, is_end))


def _with_gaps(clip: Clip, gaps: list[Gap], parts: list[Clip]) -> Clip:
    rotations, translations = clip.rotations.copy(), clip.translations.copy()
    for gap, part in zip(gaps, parts, strict=True):
        rotations[gap.span], translations[gap.span] = part.rotations, part.translations
    return replace(clip, rotations=rotations, translations=translations)


def _driven(skeleton: Skeleton, examples: Examples | None) -> Array:
    """(joints,): those that the takes move, the hips, and the legs."""
    body = body_map(skeleton)
    joints = figure_joints(skeleton) if body.legs is None else body.major
    driven = (
        np.isin(np.arange(len(skeleton)), joints) if examples is None else examples.driven.copy()
    )
    limbs = (body.legs or ()) + (body.arms or () if body.four_legged else ())
    driven[[*carriers_of(skeleton).tops, *(joint for limb in limbs for joint in limb)]] = True
    return driven


def _interpolated(clip: Clip, kept: Array) -> Clip:
    """Straight from each kept frame to the next, and held beyond the first and the last."""
    keys = np.flatnonzero(kept)
    at = np.interp(np.arange(len(clip)), keys, np.arange(len(keys)))
    before = at.astype(int)
    start, stop = clip[keys[before]], clip[keys[np.minimum(before + 1, len(keys) - 1)]]
    return with_offsets(start, pose_offsets(stop, start) * (at - before)[:, None, None])
