"""What the user can choose when building a graph and when generating from it."""

from dataclasses import dataclass

from ..settings import Settings, option

LONGEST_SECONDS = 3600.0
USUAL_SECONDS = 20.0


@dataclass(frozen=True, kw_only=True)
class BuildSettings(Settings):
    mirror: bool = option(
        False, "Mirrored Copies", "Also use every take with left and right swapped"
    )
    tolerance: float = option(
        1.0,
        "Tolerance",
        "How unlike two poses may be and still be joined, as a multiple of what the takes suggest. "
        "More gives more variety, less gives cleaner joins",
        limits=(0.25, 4),
    )


@dataclass(frozen=True, kw_only=True)
class GenerateSettings(Settings):
    seconds: float = option(
        0.0,
        "Length",
        f"Length of the new take in seconds; 0 takes it from the plan, or {USUAL_SECONDS:g} s",
        limits=(0, LONGEST_SECONDS),
        unit="s",
    )
    plan: str = option(
        "",
        "Plan",
        "Labels with their seconds, such as walk:4,run:3. Empty stays with the first label",
    )
    seed: int = option(0, "Seed", "Each seed gives another take", limits=(0, 2**31 - 1))
    raw: bool = option(False, "Raw", "Skip the finishing: no blending of joins, no locking of feet")
