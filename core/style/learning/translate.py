"""A take in another of a model's styles (Etemad, 8.3)."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...errors import MotionLoomError, suggest
from ...jobs import Job, Progress, part, run
from ...motion.clip import Clip
from ...settings import Settings, option
from ..styler import Effect
from ..validity import overshoot
from .change import change_between, wishes_of
from .measures import as_wishes
from .model import StyleModel, example_for, recognising
from .networks import Ensemble
from .takes import prepared

SURE = 0.95  # The score from which another actor's take counts as being in a style.
QUICKEST = 0.9  # No cycle is hurried past this share of the quickest style's.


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
    if (own := example_for(model, styler)) is None:
        raise MotionLoomError(
            f"{clip.name}: it shows another action than the model's, which is {model.action}. "
            "Supply a take of that action, or train on takes like this one."
        )
    if not (known := settings.source):
        found = yield from part(recognising(model, clip, own), 0.2, 0.4)
        # Taking away a style that it only resembles would leave that style's opposite.
        sure = SURE if clip.skeleton.difference_from(model.example.skeleton) else 0
        known = found.style if found.style and found.scores[found.style] > sure else ""
    neutral, goal = model.styles[model.neutral], model.styles[model.names.index(to)]
    start = model.styles[model.names.index(known)] if known else neutral
    cycle = own.typical
    if start is not goal:
        cycle = cycle if start is neutral else _through(start.to_neutral, cycle)
        cycle = cycle if goal is neutral else _through(goal.from_neutral, cycle)

    # A take like those in training gets the style's own pace; another changes as the styles differ.
    source = own.profile
    is_kin = (
        known and start is not goal and not clip.skeleton.difference_from(model.example.skeleton)
    )
    usual = source if is_kin else start
    quickest = min(source.seconds, QUICKEST * min(own.seconds for own in model.styles))
    change = change_between(
        source,
        own.typical + strength * (cycle - own.typical),
        source.stride * ((goal.stride + 1e-9) / (usual.stride + 1e-9)) ** strength,
        max(source.seconds * (goal.seconds / usual.seconds) ** strength, quickest),
    )
    wishes = wishes_of(source, change.wishes, change.stride)
    if start is not goal:
        for point, sway in as_wishes(goal.sway.curve(source), styler.stage.anatomy.height).items():
            wishes[point] += strength * sway
    speeds = np.log(change.tempo) + wishes["rhythm"][styler.shown, 0]
    lively = max((goal.liveliness + 1e-9) / (usual.liveliness + 1e-9), 0 if is_kin else 1)
    effect = Effect(wishes, speeds, lively**strength, overshoot([np.array(strength)]))
    result = yield from part(styler.result(effect, not settings.raw), 0.6, 1)
    return replace(result, name=f"{clip.name} ({to})")


def _through(networks: Ensemble, cycle: Array) -> Array:
    return cycle + networks(cycle.T[:, None])[:, 0].T
