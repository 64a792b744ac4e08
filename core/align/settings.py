"""What the user chooses when aligning and blending."""

from dataclasses import dataclass

from ..settings import Settings, option


@dataclass(frozen=True, kw_only=True)
class FocusSettings(Settings):
    focus: str = option(
        "full",
        "Focus",
        "The part of the body that is put in step",
        choices={"full": "Whole Body", "legs": "Legs", "arms": "Arms"},
    )


@dataclass(frozen=True, kw_only=True)
class AlignSettings(FocusSettings):
    method: str = option(
        "cotw",
        "Method",
        "CoTW retimes smoothly; DTW freezes and skips frames; uniform only matches the lengths",
        choices={"cotw": "Smooth (CoTW)", "dtw": "Frame by Frame (DTW)", "uniform": "Uniform"},
    )
    segment: int = option(
        0,
        "Segment",
        "Frames of the reference between two changes of speed; 0 finds the best",
        limits=(0, 10_000_000),
        auto=20,
    )
    slack: int = option(
        0,
        "Slack",
        "Frames by which a segment may grow or shrink; 0 finds the best",
        limits=(0, 10_000_000),
        auto=4,
    )
    evenness: float = option(
        0.25,
        "Evenness",
        "How much an even speed counts against a close match when segment and slack are found",
        limits=(0, 10),
    )
    pin_ends: bool = option(
        False, "Pin Ends", "Keep the whole clip: its first and last frames meet the reference's"
    )


@dataclass(frozen=True, kw_only=True)
class BlendSettings(FocusSettings):
    raw: bool = option(False, "Raw", "Skip the finishing: feet may slide")
