"""What the user can choose when filling between poses."""

from dataclasses import dataclass

from ...settings import LARGEST_SEED, Settings, option


@dataclass(frozen=True, kw_only=True)
class InbetweenSettings(Settings):
    seed: int = option(
        0, "Seed", "0 gives the likeliest move; each other seed another", limits=(0, LARGEST_SEED)
    )
    mirror: bool = option(
        True, "Mirrored Copies", "Also learn from every take with left and right swapped"
    )
    raw: bool = option(False, "Raw", "Skip the finishing: no locking of feet")
