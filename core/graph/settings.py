"""What the user can choose when building a graph, and when playing it."""

from dataclasses import dataclass

from ..playback.library import GatherSettings
from ..playback.planning.settings import GenerateSettings, PublishedSettings
from ..settings import option


@dataclass(frozen=True, kw_only=True)
class BuildSettings(GatherSettings):
    tolerance: float = option(
        1.0,
        "Tolerance",
        "How unlike two poses may be and still be joined, as a multiple of what the takes suggest. "
        "More gives more variety, less gives cleaner joins",
        limits=(0.25, 4),
    )


@dataclass(frozen=True, kw_only=True)
class ReplaySettings(PublishedSettings, GenerateSettings):
    pass
