"""The clip tools: what `convert` and Edit Clip do to a single clip."""

from dataclasses import dataclass

from ..settings import Settings, option
from .clip import Clip
from .mirror import mirror
from .timing import resample


@dataclass(frozen=True, kw_only=True)
class EditSettings(Settings):
    fps: float = option(
        0.0,
        "Frame Rate",
        "Resample to this many frames a second, at the same speed; 0 keeps the clip's",
        limits=(0, 1000),
        unit="fps",
    )
    mirror: bool = option(False, "Mirror", "Swap left and right")


def edit_clip(clip: Clip, settings: EditSettings) -> Clip:
    """Apply the chosen tools. With none chosen, every frame comes back as it is."""
    if settings.mirror:
        clip = mirror(clip)
    return resample(clip, settings.fps) if settings.fps else clip
