"""A model of several styles of one action: training it, and recognising a take with it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...align.reference import choosing_reference
from ...errors import MotionLoomError, suggest
from ...formats.space import in_unit_of
from ...jobs import Job, Progress, part, run
from ...motion.clip import Clip
from ...playback.library import on_skeleton_of
from ...settings import Settings, option
from ..styler import Styler
from .accuracy import CLASSIFIERS, cross_validating
from .change import Sway, sway_between
from .networks import Ensemble
from .profile import LEAST_FIT, Example, check_same_action, example_of, is_same_action, walks
from .recogniser import Recogniser, space_of, train_recogniser
from .takes import prepared, profile_of, reference_for
from .translator import train_translator

NEUTRAL_NAMES = ("neutral", "normal")
EXAMPLE_SECONDS = 6.0
LEAST_SHOWN_SCORE = 0.01


@dataclass(frozen=True, kw_only=True)
class StyleTrainSettings(Settings):
    method: str = option(
        "networks",
        "Method",
        "Networks learn a change that depends on the pose; As Published votes, and replaces a "
        "take's curves by the style's; Averages uses no networks",
        choices={"networks": "Networks", "published": "As Published", "mean": "Averages"},
    )


class LearnedStyle(NamedTuple):
    """One style, and the networks between it and the neutral one: one for each channel."""

    name: str
    takes: int
    stride: float
    seconds: float
    liveliness: float
    sway: Sway
    from_neutral: Ensemble
    to_neutral: Ensemble


@dataclass(frozen=True, eq=False)
class StyleModel:
    styles: tuple[LearnedStyle, ...]
    neutral: int
    recogniser: Recogniser
    action: str
    periodic: bool
    example: Clip
    """Shows the skeleton; for an action without steps, it is what takes are aligned to."""
    accuracy: Mapping[str, float]
    method: str

    @property
    def names(self) -> list[str]:
        return [style.name for style in self.styles]


class Recognition(NamedTuple):
    style: str | None
    """None if it is none of the model's."""
    scores: dict[str, float]
    """From 0 to 1. What they leave of 1 is the score of 'none of these'."""


def train_styles(
    takes: Mapping[str, Sequence[Clip]],
    neutral: str = "",
    progress: Progress | None = None,
    settings: StyleTrainSettings | None = None,
) -> StyleModel:
    """From each style's takes. `neutral` defaults to the one called so, or the most central."""
    return run(training(takes, neutral, settings or StyleTrainSettings()), progress)


def training(
    takes: Mapping[str, Sequence[Clip]], neutral: str, settings: StyleTrainSettings
) -> Job[StyleModel]:
    if len(takes) < 2:
        raise MotionLoomError(
            f"There is {'only the style ' + repr(next(iter(takes))) if takes else 'no style'}. "
            "Supply takes of two or more, each under its own label."
        )
    if empty := [name for name, clips in takes.items() if not clips]:
        raise MotionLoomError(f"The style '{empty[0]}' has no takes. Supply at least one.")
    if neutral and neutral not in takes:
        raise MotionLoomError(
            f"There is no style '{neutral}' to be neutral. {suggest(neutral, takes)}"
        )
    names, method = list(takes), settings.method
    labelled = [[replace(c, name=f"{c.name} ({name})") for c in takes[name]] for name in names]
    styles, example = yield from part(examples_of(labelled), 0, 0.7)
    cycles = [np.concatenate([take.cycles for take in examples]) for examples in styles]
    recogniser = train_recogniser(cycles, space_of(cycles, method), method)
    means = np.array([np.mean([take.typical for take in examples], axis=0) for examples in styles])
    named = [n for n in names if n == neutral or (not neutral and n.casefold() in NEUTRAL_NAMES)]
    base = names.index(named[0]) if named else int(recogniser.distances(means).sum(axis=1).argmin())
    learned = [
        _learned_style(*style, styles[base], method) for style in zip(names, styles, strict=True)
    ]
    accuracy = yield from part(cross_validating(styles, method), 0.7, 1)
    first = styles[base][0].profile
    return StyleModel(
        tuple(learned), base, recogniser, first.action, first.periodic, example, accuracy, method
    )


def examples_of(styles: Sequence[Sequence[Clip]]) -> Job[tuple[list[list[Example]], Clip]]:
    """Each take on the first one's skeleton, and the model's `example`."""
    clips, stylers = [clip for takes in styles for clip in takes], list[Styler]()
    for clip in clips:
        done = 0.8 * len(stylers) / len(clips)
        fitted, _ = yield from part(on_skeleton_of(clips[0], clip), done, done)
        stylers.append(prepared(replace(fitted, name=clip.name)))
        reference = reference_for(stylers[-1], stylers[0])
        yield done
    example = stylers[0].analysis.clip[: round(EXAMPLE_SECONDS * clips[0].fps)]
    if reference is not None:
        motions = [styler.analysis.clip for styler in stylers]
        chosen = yield from part(choosing_reference(motions, "full"), 0.8, 0.8)
        example = reference = motions[chosen]
    examples = []
    for styler in stylers:
        examples.append(example_of(profile_of(styler, reference)))
        check_same_action(examples[-1].profile, examples[0].profile)
        yield 0.8 + 0.2 * len(examples) / len(clips)
    ends = np.cumsum(list(map(len, styles)))
    by_style = [examples[end - len(takes) : end] for takes, end in zip(styles, ends, strict=True)]
    return by_style, example


def _learned_style(
    name: str, takes: Sequence[Example], neutrals: Sequence[Example], method: str
) -> LearnedStyle:
    profiles = [take.profile for take in takes]
    stride, seconds, liveliness = np.mean(
        [(p.stride, p.seconds, p.liveliness) for p in profiles], axis=0
    )
    networks = train_translator(neutrals, takes, method), train_translator(takes, neutrals, method)
    sway = sway_between(neutrals, takes)
    return LearnedStyle(name, len(takes), stride, seconds, liveliness, sway, *networks)


def recognize_style(model: StyleModel, clip: Clip, progress: Progress | None = None) -> Recognition:
    return run(recognising(model, clip), progress)


def recognising(model: StyleModel, clip: Clip) -> Job[Recognition]:
    return recognition_of(model, (yield from fitted_example(model, clip)))


def fitted_example(model: StyleModel, clip: Clip) -> Job[Example | None]:
    """On the model's skeleton, as in training. None for another body or action."""
    try:
        fitted, _ = yield from on_skeleton_of(
            model.example, in_unit_of(clip, model.example.skeleton)
        )
    except MotionLoomError:
        return None
    return example_for(model, prepared(replace(fitted, name=clip.name)))


def recognition_of(model: StyleModel, example: Example | None) -> Recognition:
    if example is None:
        return Recognition(None, dict.fromkeys(model.names, 0.0))
    if model.method == "published":
        winners, votes = model.recogniser.votes(example.typical[None])
        shares = votes[:, 0].round(4).tolist()
        return Recognition(model.names[winners[0]], dict(zip(model.names, shares, strict=True)))
    to_styles = model.recogniser.distances(example.typical[None])[:, 0]
    distances = np.r_[to_styles, model.recogniser.rejection_distance]
    scores = np.exp(distances.min() ** 2 - distances**2)
    shares = (scores / scores.sum())[:-1].round(4).tolist()
    best = [*model.names, None][int(distances.argmin())]
    return Recognition(best, dict(zip(model.names, shares, strict=True)))


def example_for(model: StyleModel, styler: Styler) -> Example | None:
    """None if the take shows another action than the model's."""
    if walks(styler.analysis) != model.periodic:
        return None
    profile = profile_of(styler, None if model.periodic else model.example)
    fits = is_same_action(profile.action, model.action) and profile.fit >= LEAST_FIT
    return example_of(profile) if fits else None


def describe_styles(model: StyleModel) -> dict[str, Any]:
    """Plain facts, ready for JSON."""
    return {
        "kind": "style",
        "method": model.method,
        "joints": len(model.example.skeleton),
        "action": model.action,
        "styles": {style.name: style.takes for style in model.styles},
        "neutral": model.names[model.neutral],
        "accuracy": dict(model.accuracy),
    }


def summary(facts: Mapping[str, Any]) -> list[str]:
    styles = ", ".join(f"{name} ({count})" for name, count in facts["styles"].items())
    shares = ", ".join(
        f"{CLASSIFIERS[name]} {share:.0%}" for name, share in facts["accuracy"].items()
    )
    return [
        f"Styles and their takes: {styles}; neutral is {facts['neutral']}",
        f"Right on takes left out: {shares}" if shares else "Accuracy needs two takes of a style",
    ]


def describe_recognition(recognition: Recognition) -> str:
    ranked = sorted(recognition.scores.items(), key=lambda entry: -entry[1])
    likely = [f"{name} {score:.0%}" for name, score in ranked if score >= LEAST_SHOWN_SCORE]
    scores = ", ".join(likely)
    return scores if recognition.style else "none of these" + f" ({scores})" * bool(scores)
