"""Putting styles on a clip."""

from collections.abc import Sequence
from dataclasses import replace

from ..jobs import Job, Progress, part, run
from ..motion.clip import Clip
from .features import Preset
from .stack import Style, StyleSettings, WeightedPresets
from .styler import Styler
from .validity import warn_of_contradictions


def apply_style(
    clip: Clip,
    styles: Preset | Style | Sequence[Preset | Style],
    settings: StyleSettings | None = None,
    progress: Progress | None = None,
    *,
    span: tuple[float, float] | None = None,
) -> Clip:
    """`clip` in these styles, finished. At weight 0 it comes back as it is.

    Features sit on the gait cycle. Those that do not repeat, and all of them in motion without
    steps, sit on the frames of `span`, or else on the whole clip.
    """
    settings = settings or StyleSettings()
    listed = styles if isinstance(styles, Sequence) else [styles]
    stack = [style if isinstance(style, Style) else Style(style) for style in listed]
    weighted = [(style.limited(settings.keep_timing), style.weights(len(clip))) for style in stack]
    if not (weighted := [(preset, weights) for preset, weights in weighted if weights.any()]):
        return clip
    return run(styling(clip, weighted, settings.raw, span), progress)


def styling(
    clip: Clip, weighted: WeightedPresets, raw: bool, span: tuple[float, float] | None
) -> Job[Clip]:
    finish = not raw and moves_parts(weighted)
    styler = Styler(clip, span, clean=finish)
    styler.warn_of_missing(weighted)
    warn_of_contradictions(weighted)
    yield 0.3
    styled = yield from part(styler.result(styler.effect(weighted), finish), 0.3, 1)
    return replace(styled, name=f"{clip.name} ({', '.join(preset.name for preset, _ in weighted)})")


def moves_parts(weighted: WeightedPresets) -> bool:
    """Painted channels alone are the user's own edit, which finishing is not to touch."""
    return any(feature.part for preset, _ in weighted for feature in preset.features)
