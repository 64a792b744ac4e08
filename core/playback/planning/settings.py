"""What the user can choose when generating a take, by any method."""

from dataclasses import dataclass

from ...errors import MotionLoomError
from ...settings import LARGEST_SEED, Settings, option

LONGEST_SECONDS = 3600.0
USUAL_SECONDS = 20.0


@dataclass(frozen=True, kw_only=True)
class TakeSettings(Settings):
    seconds: float = option(
        0.0,
        "Length",
        "Length of the new take in seconds; with a path, when to arrive. "
        f"0 takes it from the path or the plan, or makes {USUAL_SECONDS:g} s",
        limits=(0, LONGEST_SECONDS),
        unit="s",
        auto=USUAL_SECONDS,
    )
    plan: str = option(
        "",
        "Plan",
        "Labels with their seconds, such as walk:4,run:3. Empty stays with the first label",
    )
    seed: int = option(0, "Seed", "Each seed gives another take", limits=(0, LARGEST_SEED))
    laps: int = option(
        0,
        "Laps",
        "Times round a closed path; 0 is once, or as many as fit the length",
        limits=(0, 999),
        auto=1,
    )
    raw: bool = option(False, "Raw", "Skip the finishing: no blending of joins, no locking of feet")


@dataclass(frozen=True, kw_only=True)
class PublishedSettings(Settings):
    as_published: bool = option(
        False,
        "As Published",
        "Choose each step by its likelihood alone, as the thesis does. For comparison: it repeats "
        "itself, and follows no path",
    )

    def check_path(self, has_path: bool) -> None:
        if self.as_published and has_path:
            raise MotionLoomError(
                "The method as published follows no path, nor a way to marks. "
                "Leave those out, or As Published."
            )


def has_set_time(settings: TakeSettings, has_path: bool) -> bool:
    """Whether the take's timing was asked for, instead of following from its path."""
    return not has_path or bool(settings.seconds) or ":" in settings.plan


@dataclass(frozen=True, kw_only=True)
class GenerateSettings(TakeSettings):
    stop: bool = option(True, "Stop at the End", "End a path with a stop, if the takes hold one")


@dataclass(frozen=True, kw_only=True)
class VariationSettings(Settings):
    variations: int = option(
        1,
        "Variations",
        "How many different results to make, with one seed after another",
        limits=(1, 500),
    )
