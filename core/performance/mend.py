"""Mend: a clip without the faults that a check lists, and otherwise as it was."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, length, runs, smoothstep
from ..body.acceleration import CEILING_PERCENTILE, limit_acceleration, mean_acceleration
from ..body.body_map import body_map
from ..body.contacts import SOLE_THICKNESS, detect_contacts, foot_points
from ..body.finish.faults import PENETRATION, POP, SLIDE, Fault, frame_span
from ..body.finish.finishing import LENIENCY, lock_contacts
from ..body.finish.footing import SETTLED_SPEED, Footing, footing_of
from ..body.finish.keeping_loop import keeping_loop
from ..body.finish.penetrations import soles_of
from ..body.finish.treadmill import treadmill_of
from ..body.limbs import contact_points, leg_length, limb_chains, point_positions
from ..body.root_trajectory import hip_centres, move_root
from ..body.supports import Supports, detect_supports, resting_levels, touching
from ..errors import counted, warn
from ..jobs import Job, Progress, run
from ..motion import quaternions as quat
from ..motion.clip import Clip, concatenate
from ..motion.filters import dilate, envelope, rate
from ..playback.transitions import (
    inertialization_offsets,
    pose_offsets,
    with_offsets,
)
from .check import Check, CheckSettings, check_clip

PASSES = 3  # Lifting a foot out of the floor may show that it slides too.
MARGIN_SECONDS, FADE_SECONDS = 0.3, 0.4  # Around a fault: mended in full, and less and less.
GRIP_SECONDS = 0.02  # Over which a sliding part takes hold.
LIFT_OFF_SECONDS = 0.04  # Over which a limb that swings lets go of its correction.
SETTLING_SECONDS = 0.1  # Around a pop, in which acceleration is limited.
WIDEST_JOIN = 0.6  # Leg lengths. A body that is further off after a cut would dash there.
SUNK_STANCE = 0.02  # Leg lengths. A clip whose feet stand deeper is raised as a whole.
HIGHEST_FLOAT = 0.05  # Leg lengths that a correction may lift the whole body off the floor,
LARGEST_SHIFT = 0.4  # and that it may move any joint, beyond lifting it out of the floor.
UNCHANGED = 1e-6  # Metres or radians.


def mend_clip(
    clip: Clip, settings: CheckSettings | None = None, progress: Progress | None = None
) -> Clip:
    """`clip` without the faults of `check_clip`. It warns of those that are left.

    Frames a second or more from a fault stay as they are, but a sliding foot is held for as long as
    it stands. A clip without faults comes back as it is.
    """
    mended, left = run(mending(clip, settings or CheckSettings()), progress)
    warn_of_unmended(clip, left.faults)
    return mended


def warn_of_unmended(clip: Clip, faults: list[Fault]) -> None:
    if faults:
        worst = max(faults, key=lambda fault: fault.size)
        warn(
            f"{clip.name}: {counted(len(faults), 'fault')} could not be mended. At worst, "
            f"{worst.words} in {frame_span(worst.first + 1, worst.last + 1)}."
        )


def mending(clip: Clip, settings: CheckSettings) -> Job[tuple[Clip, Check]]:
    """The mended clip, and its check. It is `clip` itself if nothing was mended."""
    check = check_clip(clip, settings)
    if not check.faults:
        return clip, check
    lead = check.calibration_frames
    motion = yield from keeping_loop(clip[lead:], lambda played: _mending_motion(played, settings))
    mended = concatenate([clip[:lead], motion]) if lead else motion
    mended = replace(mended, rotations=quat.continuous(mended.rotations))
    left = check_clip(mended, settings)
    return (mended, left) if _is_better(left.faults, check.faults, 0, len(clip)) else (clip, check)


def _mending_motion(motion: Clip, settings: CheckSettings) -> Job[Clip]:
    faults, floor, *_ = check_clip(motion, settings)
    if any(fault.kind == PENETRATION for fault in faults):
        motion = _standing_on(motion, floor)
        faults = check_clip(motion, settings).faults
    original, listed = motion, faults
    unlocked = None
    for done in range(PASSES):
        yield done / PASSES
        if pops := [fault for fault in faults if fault.kind == POP]:
            motion = _without_pops(motion, pops)
            faults = check_clip(motion, settings).faults
        if all(fault.kind == POP for fault in faults):
            continue
        unlocked = motion if unlocked is None else unlocked
        locked, weights = _harmless_lock(motion, unlocked, floor, faults)
        # Where the correction is worse than the fault, it is not made.
        left = check_clip(_mixed(motion, locked, weights), settings).faults
        for start, stop in runs(weights.any(axis=1)):
            weights[start:stop] *= _burden(left, start, stop) < _burden(faults, start, stop)
        if not weights.any():
            break
        motion = _mixed(motion, locked, weights)
        faults = check_clip(motion, settings).faults
    kept = np.abs(pose_offsets(motion, original)).max(axis=(1, 2)) > UNCHANGED
    for start, stop in runs(kept):
        kept[start:stop] = _is_better(faults, listed, start, stop)
    return _mixed(original, motion, kept[:, None] * 1.0)


def _harmless_lock(
    clip: Clip, unlocked: Clip, floor: float, faults: list[Fault]
) -> tuple[Clip, Array]:
    """As `_locked`, but not for the faults whose correction would spoil the `unlocked` motion."""
    locked, weights = _locked(clip, floor, faults)
    spoiled = _spoiled(_mixed(clip, locked, weights), unlocked, floor)
    near = dilate(spoiled, round((MARGIN_SECONDS + FADE_SECONDS) * clip.fps))
    others = [f for f in faults if f.kind == PENETRATION or not near[f.first : f.last + 1].any()]
    if len(others) < len(faults) and any(fault.kind != POP for fault in others):
        locked, weights = _locked(clip, floor, others)
        spoiled = _spoiled(_mixed(clip, locked, weights), unlocked, floor)
    for start, stop in runs(weights.any(axis=1)):
        weights[start:stop] *= not spoiled[start:stop].any()
    return locked, weights


def _spoiled(changed: Clip, clip: Clip, floor: float) -> Array:
    """(frames,): where `changed` has left the floor, or is in quite another pose than `clip`."""
    footing, before, after = footing_of(clip, floor), *map(point_positions, (clip, changed))
    lowest, sole = before[..., 2].min(axis=1), soles_of(footing).max(initial=floor)
    depth = dilate(np.maximum(sole - lowest, 0), round(MARGIN_SECONDS * clip.fps))
    # A body that was in the floor does not show how high its soles stand, so it has more room.
    room = HIGHEST_FLOAT * footing.size
    floats = after[..., 2].min(axis=1) > np.maximum(lowest, sole) + room + np.minimum(depth, room)
    return floats | (length(after - before).max(axis=1) > LARGEST_SHIFT * footing.size + depth)


def _burden(faults: list[Fault], start: int, stop: int) -> float:
    return sum(fault.size for fault in faults if start <= fault.worst < stop)


def _is_better(left: list[Fault], faults: list[Fault], start: int, stop: int) -> bool:
    """Whether what is `left` in these frames is smaller than the `faults`, and no more of them."""
    after, before = (
        [fault.size for fault in listed if fault.first < stop and start <= fault.last]
        for listed in (left, faults)
    )
    return not after or (len(after) <= len(before) and sum(after) < sum(before) - UNCHANGED)


def _mixed(clip: Clip, changed: Clip, weights: Array) -> Clip:
    return with_offsets(clip, weights[..., None] * pose_offsets(changed, clip))


def _covered(faults: list[Fault], frames: int) -> Array:
    covered = np.zeros(frames, bool)
    for fault in faults:
        covered[fault.first : fault.last + 1] = True
    return covered


def _without_pops(clip: Clip, pops: list[Fault]) -> Clip:
    """Frames that are off course are put back on it, and a step that is left is inertialized."""
    rotations, translations = clip.rotations.copy(), clip.translations.copy()
    joins, jumps, mended, widest = [], [], [], WIDEST_JOIN * leg_length(clip.skeleton)
    for pop in pops:
        clean = np.array([at for at in (pop.first - 2, pop.last + 1) if 0 <= at < len(clip) - 1])
        steps = pose_offsets(clip[clean + 1], clip[clean]) if len(clean) else np.zeros((1, 1, 6))
        pose = clip[pop.first - 1 : pop.first]
        poses = []
        for frame in range(pop.first, pop.last + 2):
            share = (frame - pop.first + 1) / (pop.last - pop.first + 3)
            pose = with_offsets(pose, steps[:1] + share * (steps[-1:] - steps[:1]))
            poses.append(pose)
        if (join := pop.last + 1) < len(clip):
            if length(hip_centres(clip[join : join + 1]) - hip_centres(pose))[0] > widest:
                continue
            joins.append(join)
            jumps.append(pose_offsets(clip[join : join + 1], pose)[0])
        bridge = concatenate(poses[:-1])
        rotations[pop.first : join] = bridge.rotations
        translations[pop.first : join] = bridge.translations
        mended.append(pop)
    clip = replace(clip, rotations=rotations, translations=translations)
    if joins:
        lengths = np.diff([0, *joins, len(clip)])
        clip = with_offsets(clip, inertialization_offsets(np.array(jumps), lengths, clip.fps))
    near = dilate(_covered(mended, len(clip)), round(SETTLING_SECONDS * clip.fps))
    if near.all() or not mended:
        return clip
    ceiling = np.percentile(mean_acceleration(clip)[~near], CEILING_PERCENTILE)
    return limit_acceleration(clip, np.where(near, ceiling, np.inf))


def _standing_on(clip: Clip, floor: float) -> Clip:
    """Raised as a whole, if it stands under the floor as a whole."""
    footing = footing_of(clip, floor)
    ankles = [leg.end for leg in body_map(clip.skeleton).legs or ()]
    parts = [part for part in footing.parts if part.joint in ankles] or footing.parts
    if not parts:
        return clip
    lowest = np.min([part.heights for part in parts], axis=0)
    settled = np.abs(rate(lowest, footing.fps)) < SETTLED_SPEED * footing.size
    stance = np.median(lowest[settled] if settled.any() else lowest)
    if stance > floor - SUNK_STANCE * footing.size:
        return clip
    return move_root(clip, lift=floor + SOLE_THICKNESS * footing.size - stance)


def _locked(clip: Clip, floor: float, faults: list[Fault]) -> tuple[Clip, Array]:
    """`clip` with all its contacts locked, and (frames, joints) how much of that `faults` need."""
    footing = footing_of(clip, floor)
    # Contacts can only be held on a floor that stands still, so a treadmill is undone for the work.
    travel = _travel(footing, len(clip))
    moving, slides = move_root(clip, travel), [fault for fault in faults if fault.kind == SLIDE]
    sunk = _covered([fault for fault in faults if fault.kind == PENETRATION], len(clip))
    supports = _supports(moving, footing)
    needed = sunk.copy()
    grips = {}
    for part in footing.parts:
        sliding = _covered([fault for fault in slides if fault.bone == part.bone], len(clip))
        grips[part.joint] = grip = envelope(sliding * 1.0, GRIP_SECONDS * clip.fps)[:, None]
        held = grip * touching(supports.clearance[:, part.columns], footing.size)
        supports.planted[:, part.columns] = np.maximum(supports.planted[:, part.columns], held)
        for start, stop in runs(sliding | (supports.planted[:, part.columns].max(axis=1) > 0.5)):
            needed[start:stop] |= sliding[start:stop].any()

    contacts = levels = None
    if legs := body_map(clip.skeleton).legs:
        contacts, levels, _ = detect_contacts(moving)
        if 0 < sunk.mean() < 1:
            levels = detect_contacts(moving[~sunk]).levels
        levels = levels + np.maximum(floor - levels.min(axis=1, keepdims=True), 0)
        low = touching(foot_points(moving)[..., 2] - levels, footing.size)
        for side, leg in enumerate(legs):
            contacts[:, side] = np.maximum(contacts[:, side], grips.get(leg.end, 0) * low[:, side])
    locked = move_root(lock_contacts(moving, contacts, levels, supports), -travel)
    return locked, _fading(clip, needed, supports)


def _supports(clip: Clip, footing: Footing) -> Supports:
    """As detected, but no point is taken to rest inside the floor."""
    levels = resting_levels(clip, footing.floor)
    for part, sole in zip(footing.parts, soles_of(footing), strict=True):
        levels[part.columns] = np.maximum(levels[part.columns], sole)
    supports = detect_supports(clip, levels, LENIENCY)
    return supports._replace(clearance=np.maximum(supports.clearance, 0))


def _travel(footing: Footing, frames: int) -> Array:
    """(frames, 3): the move that stops the treadmill, if there is one."""
    move = np.zeros((frames, 3))
    if (belt := treadmill_of(footing)) is not None:
        stride = footing.frames[1]
        steps = belt[np.minimum(np.arange(frames - 1) // stride, len(belt) - 1)]
        move[1:, :2] = -np.cumsum(steps, axis=0) / (footing.fps * stride)
    return move


def _fading(clip: Clip, needed: Array, supports: Supports) -> Array:
    """(frames, joints). A limb's correction fades while it swings, or it would slide anew."""
    from scipy.ndimage import distance_transform_edt

    seconds = distance_transform_edt(~needed) / clip.fps
    fade = smoothstep(seconds, MARGIN_SECONDS + FADE_SECONDS, MARGIN_SECONDS)
    weights = np.tile(fade[:, None], len(clip.skeleton))
    parts = contact_points(clip.skeleton).parts
    width = LIFT_OFF_SECONDS * clip.fps
    at_faults = envelope(needed * 1.0, width)
    for chain in limb_chains(clip.skeleton):
        spared = np.zeros(len(clip))
        for start, stop in runs((supports.planted[:, np.isin(parts, chain)] > 0.5).any(axis=1)):
            if not needed[start:stop].any():
                spared[start:stop] = 1 - fade[start:stop].min()
        held = np.minimum(fade, np.maximum(1 - envelope(spared, width), at_faults))
        weights[:, list(chain)] = held.clip(0, 1)[:, None]
    return weights
