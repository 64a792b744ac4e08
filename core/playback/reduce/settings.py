"""What can be asked of Reduce Keys."""

from dataclasses import dataclass

from ...settings import Settings, option


@dataclass(frozen=True, kw_only=True)
class ReduceSettings(Settings):
    tolerance: float = option(
        2.0,
        "Tolerance (cm)",
        "How far the worst joint may stray, in centimetres in the world. "
        "Planted feet stay within 1 cm whatever this is",
        limits=(0.05, 100.0),
        unit="cm",
    )
