"""The clip tools: what `convert` and Edit Clip do to a single clip."""

from dataclasses import dataclass, replace

import numpy as np

from ..body.contacts import detect_contacts
from ..body.finish.finishing import lock_contacts
from ..body.finish.self_check import Delivery, faults_left, warn_of_faults
from ..body.glitches import calibration_frames
from ..body.limbs import has_limbs
from ..body.loop_seam import closed, cut_loop, seam_of, with_margins
from ..body.mirror import mirror
from ..body.resampling import resample
from ..body.root_trajectory import move_root
from ..body.supports import resting_levels
from ..body.travel import in_place, is_in_place, travel_from_feet
from ..errors import MotionLoomError, warn
from ..motion.clip import Clip, concatenate
from ..motion.sampling import MIN_FPS
from ..settings import Settings, option
from .loops import make_loop


@dataclass(frozen=True, kw_only=True)
class EditSettings(Settings):
    loop: bool = option(
        False,
        "Loop",
        "Keep the stretch that repeats best and make it seamless; it ends as it starts",
    )
    in_place: bool = option(False, "In Place", "Take the travel out, as on a treadmill")
    travel: bool = option(
        False, "Restore Travel", "Move a clip made in place at the speed that its feet suggest"
    )
    lock_feet: bool = option(
        False, "Lock Feet", "Stop planted feet, hands and knees from sliding or sinking"
    )
    mirror: bool = option(False, "Mirror", "Swap left and right")
    fps: float = option(
        0.0,
        "Frame Rate",
        "Resample to this many frames a second, at the same speed; 0 keeps the clip's",
        limits=(0, 1000),
        least=MIN_FPS,
        unit="fps",
        auto=30,
    )


def edit_clip(clip: Clip, settings: EditSettings) -> Clip:
    """Apply the chosen tools. With none chosen, every frame comes back as it is."""
    if settings.in_place and settings.travel:
        raise MotionLoomError("In Place and Restore Travel undo each other. Choose one.")
    if (settings.travel or settings.lock_feet) and not has_limbs(clip.skeleton):
        raise MotionLoomError(
            f"{clip.name}: its skeleton has no pair of legs to go by. "
            "Name the bones thigh, shin and foot, each with its side."
        )
    if settings.mirror:
        clip = mirror(clip)
    if settings.fps:
        clip = resample(clip, settings.fps)
    if not (settings.loop or settings.in_place or settings.travel or settings.lock_feet):
        return clip
    lead = calibration_frames(clip)
    edited = _edit_motion(clip[lead:], settings, lead)
    return concatenate([clip[:lead], edited]) if lead and not settings.loop else edited


def _edit_motion(clip: Clip, settings: EditSettings, lead: int) -> Clip:
    if (seam := seam_of(clip)) is None:
        return _with_tools(clip, settings, lead)
    if settings.in_place or settings.travel or settings.lock_feet:
        edited = _with_tools(closed(clip, seam), replace(settings, loop=False), lead)
        return edited if settings.loop else edited[: len(clip)]
    return clip if seam.repeats_first else closed(clip, seam)


def _with_tools(clip: Clip, settings: EditSettings, lead: int) -> Clip:
    was_in_place = is_in_place(clip)
    if settings.travel and not was_in_place:
        warn(f"{clip.name}: it does not walk in place, so there is no travel to restore.")
    # Feet can only be held on a floor that stands still, so a treadmill is undone for the work.
    restored_travel = travel_from_feet(clip) if was_in_place else None
    if restored_travel is not None:
        clip = move_root(clip, restored_travel)
    if settings.lock_feet or (settings.travel and was_in_place):
        clip = lock_contacts(clip) if settings.loop else _locked_and_checked(clip, lead)
    if settings.loop:
        clip = make_loop(clip)
    if restored_travel is not None and not settings.travel:
        return in_place(clip) if settings.loop else move_root(clip, -restored_travel)
    return in_place(clip) if settings.in_place else clip


def _locked_and_checked(clip: Clip, lead: int) -> Clip:
    """`lead` frames come before `clip` in the result."""
    seam = seam_of(clip)
    playing, margin = with_margins(clip, seam) if seam else (clip, 0)
    contacts, resting = detect_contacts(playing).contacts, resting_levels(playing)
    locked = lock_contacts(playing, contacts, resting=resting)
    faults = faults_left(locked, playing, np.inf, contacts, None, None, resting)
    times = np.pad((lead + np.arange(len(clip))) / clip.fps, margin, constant_values=np.nan)
    warn_of_faults(locked, faults, Delivery(times))
    return cut_loop(locked, margin, seam) if seam else locked
