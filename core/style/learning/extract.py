"""A preset from one styled take and a neutral one (Etemad, chapter 6 and 7.3)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...align.channels import shared_channels
from ...align.piecewise import cotw_warp, make_pair
from ...align.search import score_warp
from ...arrays import Array, length
from ...errors import MotionLoomError, warn
from ...jobs import Job, Progress, part, run
from ...motion.clip import Clip
from ...playback.library import on_skeleton_of
from ...settings import Settings, option
from ..features import FACTOR_LIMITS, MAX_FACTOR, PAIRS, TRUNK, Feature, Preset
from ..fit import fit_gaussians
from ..posing import posed
from ..styler import Styler
from .change import Change, Sway, change_between, sway_between
from .measures import CHANNELS, mirrored
from .profile import CYCLE_SAMPLES, Profile, check_same_action, example_of
from .takes import prepared, profile_of, reference_for

TOLERANCE = 0.0012  # Heights: about 2 mm.
CORE_TOLERANCE = TOLERANCE / 4  # On short bones that carry others, 2 mm is a tilt of all above.
RHYTHM_TOLERANCE = 0.02
STRIDE_TOLERANCE, TEMPO_TOLERANCE = 0.002, 0.01  # Shares, like that of the rhythm.
LEAST_EXPLAINED = 0.25  # Of the difference. A preset that explains less gets a warning.
NARROWEST = 0.05  # Cycles: the width of a Gaussian.
SEGMENT_SECONDS = 0.3  # Of the warp by which neutral takes are compared.
SAME_STEPS_PHASE = 0.15  # Cycles within which takes of the same steps begin and end,
SAME_STEPS_SHARE = 0.04  # and the share within which their whole lengths agree with their cycles.
_CORE = ("hips", *TRUNK, "thigh", "shoulder")
_RANK_SCALES = {"stride": 0.15, "rhythm": 0.1}  # Heights that a share of 1 counts as.
_WORDS = (("forward", "backward"), ("left", "right"), ("up", "down"))
_PLURALS = {single: plural for plural, single in PAIRS.items()}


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
        change = change._replace(targets=(change.targets + mirrored(change.targets)) / 2)
    yield 0.7
    liveliness = np.clip(goal.liveliness / (source.liveliness + 1e-9), 1, MAX_FACTOR)
    preset = Preset(
        name=clip.name,
        description=f"Extracted from {clip.name} against {neutrals[index].name}",
        features=_features(
            change, sway_between([plain], [styled]), source.periodic, settings.gaussians
        ),
        tempo=_rounded(np.clip(change.tempo, *FACTOR_LIMITS)),
        liveliness=round(float(liveliness), 2),
        weight=1.0,
    )
    if not preset.features and abs(preset.tempo - 1) < TEMPO_TOLERANCE:
        warn(f"{clip.name}: it is no different from {neutrals[index].name}. Supply another take.")
    every_cycle = tuple(feature for feature in preset.features if feature.cycles == 1)
    cyclic = replace(preset, features=every_cycle)
    restyled = posed(
        neutral.analysis, neutral.effect([(cyclic, np.ones(len(neutral.clip)))]).targets
    )
    before = _mean_square_error(source.typical(source.cycles()), wanted)
    after = _mean_square_error(source.typical(source.cycles(restyled)), wanted)
    explained = max(1 - after / before, 0.0) if before > 1e-9 else 1.0
    asked_for_all = settings.gaussians and not settings.symmetric
    if preset.features and asked_for_all and explained < LEAST_EXPLAINED:
        warn(
            f"{clip.name}: the preset explains only {explained:.0%} of its difference from "
            f"{neutrals[index].name}, so it will not look like it. Supply takes of one action, "
            "upright on two legs."
        )
    return Extraction(preset, index, explained)


def _closest(styler: Styler, neutrals: Sequence[Clip]) -> Job[tuple[int, Styler, Profile, Profile]]:
    """Of the neutral takes of the same action, the one that CoTW brings closest (6.3.1)."""
    candidates, refusals = [], []
    for index, take in enumerate(neutrals):
        done = index / len(neutrals)
        fitted, _ = yield from part(on_skeleton_of(styler.clip, take), done, done)
        neutral = prepared(replace(fitted, name=take.name))
        try:
            reference = reference_for(styler, neutral)
            source, goal = (profile_of(take, reference) for take in (neutral, styler))
            check_same_action(goal, source)
        except MotionLoomError as error:
            refusals.append(error)
            continue
        fit = (
            _aligned_correlation(goal, neutral.analysis.clip)
            if len(neutrals) > 1 and goal.periodic
            else goal.fit
        )
        candidates.append((fit, -index, neutral, source, goal))
        yield done
    if not candidates:
        raise refusals[0]
    _, index, neutral, source, goal = max(candidates, key=lambda candidate: candidate[:2])
    return -index, neutral, source, goal


def _aligned_correlation(styled: Profile, neutral: Clip) -> float:
    """Equation 6.14, on the styled take's steadiest cycles."""
    best = int(styled.weights.sum(axis=1).argmax())
    start, stop = styled.frames[max(best - 1, 0), 0], styled.frames[best, -1]
    cycles = styled.analysis.clip[int(start) : int(stop) + 2]
    channels = shared_channels([neutral, cycles], "full")
    segment = SEGMENT_SECONDS * cycles.fps
    keys = run(cotw_warp(make_pair((neutral, cycles), channels, ()), segment, segment / 2))
    return score_warp(channels[0], channels[1], keys)[0]


def _stride_and_seconds(source: Profile, goal: Profile) -> tuple[float, float]:
    """Of the styled cycle. Takes of the same steps give them best by their whole lengths."""
    paths = [take.analysis.root_path + take.analysis.treadmill for take in (source, goal)]
    distances = [length(np.diff(path, axis=0)).sum() for path in paths]
    clips = source.analysis.clip, goal.analysis.clip
    durations = (len(clips[0]) - 1) / clips[0].fps, (len(clips[1]) - 0.5) / clips[1].fps
    stride = source.stride * distances[1] / (distances[0] + 1e-9)
    seconds = source.seconds * durations[1] / durations[0]
    same_steps = np.abs(source.phase[[0, -1]] - goal.phase[[0, -1]]).max() < SAME_STEPS_PHASE
    agree = np.allclose((stride, seconds), (goal.stride, goal.seconds), rtol=SAME_STEPS_SHARE)
    if source.periodic and same_steps and agree:
        return stride, source.seconds if clips[0].seconds == clips[1].seconds else seconds
    return goal.stride, goal.seconds


def _mean_square_error(cycle: Array, goal: Array) -> float:
    return float(((cycle - goal)[:, :-1] ** 2).mean())


def _features(change: Change, sway: Sway, periodic: bool, max_count: int) -> tuple[Feature, ...]:
    """Posture and movement of each channel, the largest first; for both sides at once if alike."""
    places = np.linspace(0, 1, CYCLE_SAMPLES, endpoint=not periodic)
    shared = (change.targets + mirrored(change.targets)) / 2 * periodic
    features = []
    if abs(change.stride) > STRIDE_TOLERANCE:
        features.append(Feature(part="stride", amount=_rounded(change.stride)))
    residual = change.targets.copy()
    for column, (point, axis) in enumerate(CHANNELS):
        side, _, part_name = point.partition("_")
        if side == "left":
            symmetric = _fitted(
                _PLURALS[part_name], axis, places, shared[:, column], periodic, max_count
            )
            features += symmetric
            for feature in symmetric:
                for name, _, sign, later in feature.points():
                    curve = sign * feature.values(places - later / 2)
                    residual[:, CHANNELS.index((name, axis))] -= curve
    for column, (point, axis) in enumerate(CHANNELS):
        is_extra = periodic and point.startswith(("left", "right"))
        count = min(max_count, 2) if is_extra else max_count
        features += _fitted(point, axis, places, residual[:, column], periodic, count, 1 + is_extra)
        if max_count and abs(amount := sway.amounts[column]) > 2 * TOLERANCE:
            slow = {"shape": "swing", "cycles": sway.cycles}
            features.append(_feature(point, axis, float(amount), **slow))

    def size(feature: Feature) -> float:
        scale = _RANK_SCALES.get(feature.part, len(feature.points()) ** 0.5)
        return scale * float(np.sqrt(np.mean(feature.values(places * feature.cycles) ** 2)))

    return tuple(sorted(features, key=size, reverse=True))


def _fitted(
    name: str,
    axis: int,
    places: Array,
    values: Array,
    periodic: bool,
    max_count: int,
    lenience: int = 1,
) -> list[Feature]:
    tolerance = CORE_TOLERANCE if PAIRS.get(name, name).endswith(_CORE) else TOLERANCE
    tolerance = lenience * (RHYTHM_TOLERANCE if name == "rhythm" else tolerance)
    posture = 0.0 if periodic else float(values.mean())
    offset, gaussians = fit_gaussians(
        places, values - posture, tolerance, max_count, periodic, NARROWEST
    )
    features = [_feature(name, axis, posture + offset)] * (abs(posture + offset) > tolerance / 2)
    for amount, place, width in gaussians.tolist():
        shape = {"shape": "bump", "place": round(place, 3), "width": round(width, 3)}
        features.append(_feature(name, axis, amount, repeat=periodic, **shape))
    return features


def _feature(name: str, axis: int, amount: float, **shape: Any) -> Feature:
    if name == "rhythm":
        return Feature(part=name, amount=_rounded(np.clip(amount, -1, 1)), **shape)
    words = ("outward", "inward") if axis == 1 and name in PAIRS else _WORDS[axis]
    size = _rounded(min(abs(amount), 1))
    return Feature(part=name, direction=words[bool(amount < 0)], amount=size, **shape)


def _rounded(value: float) -> float:
    return round(float(value), 4)
