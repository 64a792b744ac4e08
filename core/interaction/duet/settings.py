"""What the user chooses when training a duet and when playing it."""

from dataclasses import dataclass

from ...playback.planning.settings import LONGEST_SECONDS
from ...settings import Settings, option

METHODS = {
    "aligned": "Aligned",
    "layers": "Aligned, with Layers",
    "published": "As Published (GPDM)",
    "blend": "Linear Blend",
}
IN_STEP = ("aligned", "layers")  # These match footsteps, and adapt a partner to a new performance.
LAYERED = ("layers", "published")


@dataclass(frozen=True, kw_only=True)
class DuetTrainSettings(Settings):
    method: str = option(
        "aligned",
        "Method",
        "Aligned mixes takes with their footsteps in step; layers adds the paper's latent spaces; "
        "published lets its dynamics run free on the takes as they are; blend only averages",
        choices=METHODS,
    )


@dataclass(frozen=True, kw_only=True)
class DuetSettings(Settings):
    mix: str = option(
        "", "Mix", "Styles with their weights, such as warm:0.7,curt:0.3; above 1 exaggerates"
    )
    couple: str = option("", "Couple", "Whose way of moving; empty averages all couples")
    seconds: float = option(
        0.0,
        "Length",
        "Repeat a part of the interaction to last this long; 0 plays it once",
        limits=(0, LONGEST_SECONDS),
        unit="s",
        auto=10,
    )
    contacts: bool = option(True, "Hands Meet", "Join the hands where they touched in the takes")
    raw: bool = option(False, "Raw", "Skip the finishing: feet slide, hands miss")
