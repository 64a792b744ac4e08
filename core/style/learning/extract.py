"""A preset from one styled take and a neutral one (Etemad, chapter 6 and 7.3)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...align.channels import shared_channels
from ...align.pieces import cotw_warp, paired
from ...align.search import judged
from ...arrays import Array, length
from ...errors import MotionLoomError, warn
from ...jobs import Job, Progress, part, run
from ...motion.clip import Clip
from ...playback.library import on_skeleton_of
from ...settings import Settings, option
from ..features import PAIRS, Feature, Preset
from ..fit import fit_gaussians
from ..posing import posed
from ..styler import Styler
from .change import Change, Sway, change_between, sway_between
from .measures import CHANNELS, mirrored
from .profile import PLACES, Profile, check_same_action, example_of
from .takes import prepared, profile_of, reference_for

TOLERANCE = 0.0012  # Heights: about 2 mm.
RHYTHM_TOLERANCE = 0.02
_WORDS = (("forward", "backward"), ("left", "right"), ("up", "down"))
_PLURALS = {one: both for both, one in PAIRS.items()}


@dataclass(frozen=True, kw_only=True)
class ExtractSettings(Settings):
    gaussians: int = option(
        3,
        "Gaussians",
        "The most for one part in one direction; 0 keeps only the posture",
        limits=(0, 8),
    )
    symmetric: bool = option(
        False,
        "Symmetric",
        "Keep only what both sides do: the style, without the actor's lean or a limp",
    )


class Extraction(NamedTuple):
    preset: Preset
    neutral: int
    """Which of the neutral takes was closest."""
    explained: float
    """The share of the squared difference between the typical cycles that the preset removes."""


def extract_style(
    clip: Clip,
    neutrals: Sequence[Clip],
    settings: ExtractSettings | None = None,
    progress: Progress | None = None,
) -> Extraction:
    """What sets `clip` apart from the closest of the `neutrals`, as a preset for weight 1."""
    return run(extracting(clip, neutrals, settings or ExtractSettings()), progress)


def extracting(clip: Clip, neutrals: Sequence[Clip], settings: ExtractSettings) -> Job[Extraction]:
    if not neutrals:
        raise MotionLoomError(
            f"{clip.name}: there is nothing to compare it with. "
            "Supply a take of the same action without the style."
        )
    styler = prepared(clip)
    index, neutral, source, goal = yield from part(_closest(styler, neutrals), 0.1, 0.6)
    plain, styled = example_of(source), example_of(goal)
    wanted = styled.typical
    change = change_between(source, wanted, *_stride_and_seconds(source, goal))
    if settings.symmetric and source.periodic:
        change = change._replace(wishes=(change.wishes + mirrored(change.wishes)) / 2)
    yield 0.7
    preset = Preset(
        name=clip.name,
        description=f"Extracted from {clip.name} against {neutrals[index].name}",
        features=_features(
            change, sway_between([plain], [styled]), source.periodic, settings.gaussians
        ),
        tempo=_rounded(np.clip(change.tempo, 0.1, 10)),
        liveliness=round(float(np.clip(goal.liveliness / (source.liveliness + 1e-9), 1, 10)), 2),
        weight=1.0,
    )
    if not preset.features and abs(preset.tempo - 1) < 0.01:
        warn(f"{clip.name}: it is no different from {neutrals[index].name}. Supply another take.")
    cyclic = replace(preset, features=tuple(own for own in preset.features if own.cycles == 1))
    result = posed(neutral.stage, neutral.effect([(cyclic, np.ones(len(neutral.clip)))]).wishes)
    before, after = (_gap(source.typical(source.cycles(own)), wanted) for own in (None, result))
    return Extraction(preset, index, max(1 - after / before, 0.0) if before > 1e-9 else 1.0)


def _closest(styler: Styler, neutrals: Sequence[Clip]) -> Job[tuple[int, Styler, Profile, Profile]]:
    """Of the neutral takes of the same action, the one that CoTW brings closest (6.3.1)."""
    found, refusals = [], []
    for index, take in enumerate(neutrals):
        done = index / len(neutrals)
        fitted, _ = yield from part(on_skeleton_of(styler.clip, take), done, done)
        neutral = prepared(replace(fitted, name=take.name))
        try:
            reference = reference_for(styler, neutral)
            source, goal = (profile_of(own, reference) for own in (neutral, styler))
            check_same_action(goal, source)
        except MotionLoomError as error:
            refusals.append(error)
            continue
        fit = (
            _likeness(goal, neutral.stage.clip) if len(neutrals) > 1 and goal.periodic else goal.fit
        )
        found.append((fit, -index, neutral, source, goal))
        yield done
    if not found:
        raise refusals[0]
    _, index, neutral, source, goal = max(found, key=lambda own: own[:2])
    return -index, neutral, source, goal


def _likeness(styled: Profile, neutral: Clip) -> float:
    """Equation 6.14, on the styled take's steadiest cycles."""
    best = int(styled.weights.sum(axis=1).argmax())
    start, stop = styled.frames[max(best - 1, 0), 0], styled.frames[best, -1]
    cycles = styled.stage.clip[int(start) : int(stop) + 2]
    channels = shared_channels([neutral, cycles], "full")
    segment = 0.3 * cycles.fps
    keys = run(cotw_warp(paired((neutral, cycles), channels, ()), segment, segment / 2))
    return judged(channels[0], channels[1], keys)[0]


def _stride_and_seconds(source: Profile, goal: Profile) -> tuple[float, float]:
    """Of the styled cycle. Takes of the same steps give them best by their whole lengths."""
    ways = [length(np.diff(own.stage.way + own.stage.belt, axis=0)).sum() for own in (source, goal)]
    clips = source.stage.clip, goal.stage.clip
    lasts = (len(clips[0]) - 1) / clips[0].fps, (len(clips[1]) - 0.5) / clips[1].fps
    whole = source.stride * ways[1] / (ways[0] + 1e-9), source.seconds * lasts[1] / lasts[0]
    same_steps = np.abs(source.phase[[0, -1]] - goal.phase[[0, -1]]).max() < 0.15
    if (
        source.periodic
        and same_steps
        and np.allclose(whole, (goal.stride, goal.seconds), rtol=0.04)
    ):
        return whole[0], source.seconds if clips[0].seconds == clips[1].seconds else whole[1]
    return goal.stride, goal.seconds


def _gap(cycle: Array, other: Array) -> float:
    return float(((cycle - other)[:, :-1] ** 2).mean())


def _features(change: Change, sway: Sway, periodic: bool, most: int) -> tuple[Feature, ...]:
    """Posture and movement of each channel, the largest first; for both sides at once if alike."""
    places = np.arange(PLACES) / PLACES if periodic else np.linspace(0, 1, PLACES)
    shared = (change.wishes + mirrored(change.wishes)) / 2 * periodic
    found = [Feature(part="stride", amount=_rounded(change.stride))] * (abs(change.stride) > 0.002)
    left_over = change.wishes.copy()
    for column, (point, axis) in enumerate(CHANNELS):
        side, _, one = point.partition("_")
        if side == "left":
            both = _fitted(_PLURALS[one], axis, places, shared[:, column], periodic, most)
            found += both
            for feature in both:
                for name, _, sign, later in feature.points():
                    curve = sign * feature.values(places - later / 2)
                    left_over[:, CHANNELS.index((name, axis))] -= curve
    for column, (point, axis) in enumerate(CHANNELS):
        is_extra = periodic and point.startswith(("left", "right"))
        count = min(most, 2) if is_extra else most
        found += _fitted(point, axis, places, left_over[:, column], periodic, count, 1 + is_extra)
        if most and abs(amount := sway.amounts[column]) > 2 * TOLERANCE:
            slow = {"shape": "swing", "cycles": sway.cycles}
            found.append(_feature(point, axis, float(amount), **slow))

    def size(feature: Feature) -> float:
        scale = {"stride": 0.15, "rhythm": 0.1}.get(feature.part, len(feature.points()) ** 0.5)
        return scale * float(np.sqrt(np.mean(feature.values(places * feature.cycles) ** 2)))

    return tuple(sorted(found, key=size, reverse=True))


def _fitted(
    name: str, axis: int, places: Array, values: Array, periodic: bool, most: int, lenience: int = 1
) -> list[Feature]:
    tolerance = lenience * (RHYTHM_TOLERANCE if name == "rhythm" else TOLERANCE)
    posture = 0.0 if periodic else float(values.mean())
    offset, bells = fit_gaussians(places, values - posture, tolerance, most, periodic, 0.05)
    found = [_feature(name, axis, posture + offset)] * (abs(posture + offset) > tolerance / 2)
    for amount, place, width in bells.tolist():
        shape = {"shape": "bump", "place": round(place, 3), "width": round(width, 3)}
        found.append(_feature(name, axis, amount, repeat=periodic, **shape))
    return found


def _feature(name: str, axis: int, amount: float, **shape: Any) -> Feature:
    if name == "rhythm":
        return Feature(part=name, amount=_rounded(np.clip(amount, -1, 1)), **shape)
    words = ("outward", "inward") if axis == 1 and name in PAIRS else _WORDS[axis]
    size = _rounded(min(abs(amount), 1))
    return Feature(part=name, direction=words[bool(amount < 0)], amount=size, **shape)


def _rounded(value: float) -> float:
    return round(float(value), 4)
