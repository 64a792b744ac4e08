"""Check: the slides, penetrations and pops of any clip."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, length, runs
from ..body.body_map import body_map
from ..body.contacts import stands_on_zero
from ..body.finish.faults import KINDS, Fault, centimetres, frame_span
from ..body.finish.footing import Footing, footing_of
from ..body.finish.penetrations import find_penetrations, soles_of
from ..body.finish.pops import find_pops
from ..body.finish.slides import find_slides
from ..body.finish.treadmill import treadmill_of
from ..body.glitches import LEAST_LEAP, calibration_frames
from ..body.ground.level import off_level_frames
from ..body.limbs import has_limbs, leg_length, point_positions
from ..body.supports import floor_of, glance
from ..errors import counted
from ..motion.clip import Clip
from ..motion.kinematics import world_positions
from ..settings import Settings, option

SUNK_FLOOR = 0.3  # Leg lengths. A clip no further under zero than this is meant to stand on it.
HELD_POSE = 1e-7  # Leg lengths in a frame.
LEAP_OVER_NEXT = 1.5  # Times the next step, for the one out of a calibration pose.
SETTLING_FRAMES = 1  # After a calibration pose, a single bone may still be leaping out of it.
SHORTEST_CLIMB = 2.5  # Seconds. A body that is under its floor for less has sunk into it.


@dataclass(frozen=True, kw_only=True)
class CheckSettings(Settings):
    sensitivity: float = option(
        1.0,
        "Sensitivity",
        "At 1, faults from about 4 cm on a person are listed; at 2, those of half that size",
        limits=(0.25, 4),
    )
    detect_floor: bool = option(
        True, "Detect Floor", "Find the floor from the clip, unless its height is given"
    )
    floor: float = option(0.0, "Floor", "The height of the floor", limits=(-1000, 1000), unit="m")


class Check(NamedTuple):
    """What `check_clip` found. Frames count from 0."""

    faults: list[Fault]
    """In order of time."""
    floor: float
    """The height that they were measured against."""
    calibration_frames: int
    """Those at the start that hold a calibration pose, and were left out."""
    treadmill_speed: float
    """Metres a second, if the clip is made in place; otherwise 0."""
    off_level: list[tuple[int, int]]
    """First and last frames on stairs or boxes, where only pops are looked for."""
    unchecked: str = ""
    """In words, what could not be looked for."""


def check_clip(clip: Clip, settings: CheckSettings | None = None) -> Check:
    """The slides, penetrations and pops of `clip`, whatever its skeleton."""
    settings, lead = settings or CheckSettings(), _calibration_frames(clip)
    motion = clip[lead:]
    off_level = _off_level(motion)
    is_given = settings.floor != 0 or not settings.detect_floor
    floor = settings.floor if is_given else _floor(motion, off_level)
    footing = footing_of(motion, floor)
    treadmill = treadmill_of(footing)
    # A creature without limbs has no other way to travel than to slide.
    faults = (
        find_slides(footing, settings.sensitivity, treadmill) if has_limbs(clip.skeleton) else []
    )
    faults += find_penetrations(footing, soles_of(footing), settings.sensitivity)
    faults = [fault for fault in faults if is_given or not off_level[fault.worst]]
    pops = find_pops(motion, settings.sensitivity)
    faults += [pop for pop in pops if not lead or pop.first > SETTLING_FRAMES]
    return Check(
        sorted((fault.shifted(lead) for fault in faults), key=lambda fault: fault.first),
        floor,
        lead,
        0.0 if treadmill is None else float(length(treadmill).mean()),
        [] if is_given else [(lead + start, lead + stop - 1) for start, stop in runs(off_level)],
        _unchecked(motion, footing, off_level & (not is_given)),
    )


def summary_of(check: Check, ending: str = "") -> str:
    """The counts, with `ending` after them, and what they do not cover."""
    kinds = [fault.kind for fault in check.faults]
    counts = [counted(kinds.count(kind), kind) for kind in KINDS if kind in kinds]
    if check.unchecked:
        return f"{', '.join(counts) or 'no faults'}{ending}, but {check.unchecked}"
    return (", ".join(counts) or "no slides, penetrations or pops") + ending


def notes_of(check: Check, frames: Sequence[int]) -> list[str]:
    """What was taken for granted. `frames` are the numbers that the user knows the frames by."""
    notes = []
    if lead := check.calibration_frames:
        notes.append(f"A calibration pose is left out: {frame_span(frames[0], frames[lead - 1])}.")
    if check.floor:
        notes.append(f"The floor is taken to be at {centimetres(check.floor)}.")
    if check.treadmill_speed:
        notes.append(f"Made in place: checked on a treadmill at {check.treadmill_speed:.1f} m/s.")
    if spans := [f"{frames[first]} to {frames[last]}" for first, last in check.off_level]:
        notes.append(f"Frames {', '.join(spans)} leave the floor's level: only pops are checked.")
    return notes


def _unchecked(clip: Clip, footing: Footing, off_level: Array) -> str:
    if off_level.all():
        return "slides and penetrations were not checked: it is never on a level floor"
    if off_level.any():
        frames = counted(int(off_level.sum()), "frame")
        return f"slides and penetrations were not checked in {frames}"
    if not footing.parts:
        return "slides were not checked: nothing touches the floor"
    return "" if has_limbs(clip.skeleton) else "slides were not checked: it has no limbs"


def _calibration_frames(clip: Clip) -> int:
    """Only if the body leaps right out of its first pose: a keyed action may just start briskly."""
    if not (lead := calibration_frames(clip)):
        return 0
    body = body_map(clip.skeleton)
    points = world_positions(clip[: lead + 2], body.major.tolist())
    steps = length(np.diff(points, axis=0)).mean(axis=1) / body.size
    leap, after = np.r_[steps[steps > HELD_POSE], 0, 0][:2]
    return lead if leap > max(LEAST_LEAP, LEAP_OVER_NEXT * after) else 0


def _off_level(clip: Clip) -> Array:
    """(frames,): on stairs, ramps or boxes."""
    glanced = glance(clip)
    off_level = off_level_frames(glanced)
    for start, stop in runs(off_level):
        off_level[start:stop] = stop - start > SHORTEST_CLIMB * glanced.fps
    return np.repeat(off_level, round(clip.fps / glanced.fps))[: len(clip)]


def _floor(clip: Clip, off_level: Array) -> float:
    level = clip[~off_level] if 0 < off_level.mean() < 1 else clip
    floor, size = floor_of(level), leg_length(clip.skeleton)
    if floor >= 0:
        return floor
    # Feet that dip deep, as in a keyed fall, show no floor if the body is longer on zero.
    lowest = point_positions(glance(level))[..., 2].min(axis=1)
    on_zero, on_floor = (
        sum(stands_on_zero(height, size) for height in lowest - ground) for ground in (0, floor)
    )
    return 0.0 if floor > -SUNK_FLOOR * size or on_zero > on_floor else floor
