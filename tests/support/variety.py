"""How varied a long take from one clip is, by the outside measures."""

from ground_work import whole_body
from helpers import FINISH_LIMITS, measured, yardstick

VARIETY_LIMITS = {
    "liveliness": (0.7, 9),
    "coverage": (0.3, 1),
    "looping": (0, 0.5),
    "skate_ratio": (0, 2),
    **{name: limits for name, limits in FINISH_LIMITS.items() if name != "speed_ratio"},
}


def variety_figures(clip, source):
    """`source` is `measured`. Where a skeleton has no toes, the ends of its feet skate."""
    outside, take, sources = whole_body(), measured(clip), [source]
    has_toes = any("toe" in name.lower() for name in take.names)
    return {
        "liveliness": outside.liveliness(take, sources),
        "coverage": outside.coverage(take, sources),
        "looping": outside.looping(take),
        "skate_ratio": outside.skate_ratio(
            take, sources, outside.TOES if has_toes else "foot/end$"
        ),
        **yardstick().against_source(take, sources),
    }


def variety_misses(figures):
    return {
        name: round(float(figures[name]), 2)
        for name, (low, high) in VARIETY_LIMITS.items()
        if not low <= figures[name] <= high
    }
