"""What the user can choose when building a graph and when generating from it."""

from dataclasses import dataclass, replace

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
        "Length of the new take in seconds; with a path, when to arrive. "
        f"0 takes it from the path or the plan, or makes {USUAL_SECONDS:g} s",
        limits=(0, LONGEST_SECONDS),
        unit="s",
    )
    plan: str = option(
        "",
        "Plan",
        "Labels with their seconds, such as walk:4,run:3. Empty stays with the first label",
    )
    seed: int = option(0, "Seed", "Each seed gives another take", limits=(0, 2**31 - 1))
    laps: int = option(
        0,
        "Laps",
        "Times round a closed path; 0 is once, or as many as fit the length",
        limits=(0, 999),
    )
    stop: bool = option(True, "Stop at the End", "End a path with a stop, if the takes hold one")
    raw: bool = option(False, "Raw", "Skip the finishing: no blending of joins, no locking of feet")


@dataclass(frozen=True, kw_only=True)
class VariationSettings(Settings):
    variations: int = option(
        1,
        "Variations",
        "How many different takes to make, with one seed after another",
        limits=(1, 500),
    )


def variants(settings: GenerateSettings, count: int) -> list[GenerateSettings]:
    return [replace(settings, seed=(settings.seed + index) % 2**31) for index in range(count)]
