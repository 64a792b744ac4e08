"""A take in another of a model's styles (Etemad, 8.3)."""

from dataclasses import dataclass, replace

import numpy as np

from ...errors import MotionLoomError, suggest
from ...formats.space import in_unit_of
from ...jobs import Job, Progress, part, run
from ...motion.clip import Clip
from ...settings import Settings, option
from ..styler import Effect
from ..validity import overshoot
from .change import change_between, targets_of
from .measures import as_targets
from .model import StyleModel, example_for, fitted_example, recognition_of
from .takes import prepared
from .translator import translated

SURE_SCORE = 0.95  # From which another actor's take counts as being in a style.
QUICKEST_SHARE = 0.9  # No cycle is hurried past this share of the quickest style's.


@dataclass(frozen=True, kw_only=True)
class TranslateSettings(Settings):
    strength: float = option(
        1.0,
        "Strength",
        "0 keeps the take as it is, 1 reaches the style, more exaggerates",
        limits=(0, 3),
    )
    source: str = option(
        "",
        "From",
        "The style that the take is in; empty recognises it, or else takes it as neutral",
    )
    raw: bool = option(False, "Raw", "Skip the finishing: feet slide as much as in the source")


def translate_style(
    model: StyleModel,
    clip: Clip,
    to: str,
    settings: TranslateSettings | None = None,
    progress: Progress | None = None,
) -> Clip:
    """`clip` in the style `to`, finished. One in a known style is taken to neutral first."""
    return run(translating(model, clip, to, settings or TranslateSettings()), progress)


def translating(model: StyleModel, clip: Clip, to: str, settings: TranslateSettings) -> Job[Clip]:
    for name in (to, settings.source or to):
        if name not in model.names:
            raise MotionLoomError(f"The model has no style '{name}'. {suggest(name, model.names)}")
    if not (strength := settings.strength):
        return clip
    styler = prepared(clip, clean=not settings.raw)
    if (example := example_for(model, styler)) is None:
        raise MotionLoomError(
            f"{clip.name}: it shows another action than the model's, which is {model.action}. "
            "Supply a take of that action, or train on takes like this one."
        )
    trained_on = model.example.skeleton
    is_other_actor = in_unit_of(clip, trained_on).skeleton.difference_from(trained_on)
    fitted = (yield from part(fitted_example(model, clip), 0.2, 0.4)) if is_other_actor else example
    if not (source_name := settings.source):
        recognition = recognition_of(model, fitted)
        # Taking away a style that it only resembles would leave that style's opposite.
        least_score = SURE_SCORE if is_other_actor else 0
        if recognition.style and recognition.scores[recognition.style] > least_score:
            source_name = recognition.style
    neutral, goal = model.styles[model.neutral], model.styles[model.names.index(to)]
    start = model.styles[model.names.index(source_name)] if source_name else neutral
    cycle = seen = (fitted or example).typical
    if start is not goal:
        # The thesis gives a take in any style straight to the goal's networks (8.6).
        if start is not neutral and (model.method != "published" or goal is neutral):
            cycle = translated(start.to_neutral, cycle, model.method)
        if goal is not neutral:
            cycle = translated(goal.from_neutral, cycle, model.method)

    # A take like those in training gets the style's own pace; another changes as the styles differ.
    source = example.profile
    is_like_training = source_name and start is not goal and not is_other_actor
    baseline = source if is_like_training else start
    quickest = min(source.seconds, QUICKEST_SHARE * min(style.seconds for style in model.styles))
    change = change_between(
        source,
        example.typical + strength * (cycle - seen),
        source.stride * ((goal.stride + 1e-9) / (baseline.stride + 1e-9)) ** strength,
        max(source.seconds * (goal.seconds / baseline.seconds) ** strength, quickest),
    )
    targets = targets_of(source, change.targets, change.stride)
    if start is not goal:
        for point, sway in as_targets(
            goal.sway.curve(source), styler.analysis.anatomy.height
        ).items():
            targets[point] += strength * sway
    log_speeds = np.log(change.tempo) + targets["rhythm"][styler.shown, 0]
    ratio = (goal.liveliness + 1e-9) / (baseline.liveliness + 1e-9)
    liveliness = max(ratio, 0 if is_like_training else 1)
    effect = Effect(targets, log_speeds, liveliness**strength, overshoot([np.array(strength)]))
    styled = yield from part(styler.result(effect, not settings.raw), 0.6, 1)
    return replace(styled, name=f"{clip.name} ({to})")
