"""What the user can choose for the two generative models."""

from dataclasses import dataclass

from ..playback.planning.settings import GenerateSettings, PublishedSettings, TakeSettings
from ..settings import Settings, option


@dataclass(frozen=True, kw_only=True)
class SpreadSettings(Settings):
    variation: float = option(
        1.0,
        "Variation",
        "How much the steps differ: 0 gives the average of the takes, 1 their full spread",
        limits=(0, 1.5),
    )


@dataclass(frozen=True, kw_only=True)
class PrimitiveSettings(PublishedSettings, SpreadSettings, GenerateSettings):
    pass


@dataclass(frozen=True, kw_only=True)
class FlowSettings(PublishedSettings, SpreadSettings, TakeSettings):
    mix: str = option(
        "", "Mix", "Labels with their weights, such as walk:0.5,run:0.5, instead of a plan"
    )
