"""Rules from conversations, and a listener's label from rules (Okwechime 2011, 5.1.5 and 5.4)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import MotionLoomError, warn
from ..formats.signals import GAZES, MAX_SECONDS, SIGNALS, Span
from ..settings import Settings, option
from ..stats.apriori import frequent_sets
from .published import as_published_option
from .rules import Cues, Rules, matching
from .timeline import CUES, SIGNAL_FPS, instances, people_of, person_named

FEWEST_INSTANCES = 25  # Of a cue, from which a label gets rules for it.
LEAST_CONFIDENCE = 0.003  # No signal counts as rarer, so that a single one cannot decide.
_IS_GAZE = np.isin(SIGNALS, GAZES)
# The frames for which a signal usually lasts; together they are one piece of evidence.
SIGNAL_FRAMES = np.where(_IS_GAZE | np.isin(SIGNALS, "talk"), 50, 18)
HABIT_SIGMAS = np.where(_IS_GAZE, 0.8, 0.25)  # The spread between people, in log odds.
HABIT_GRID = np.linspace(-3, 3, 25)  # Standard deviations at which that is summed over.
SURE_SECONDS = 20  # Of listening; less gives a warning,
SURE_MARGIN = 0.1  # as do chances that differ by less.


@dataclass(frozen=True, kw_only=True)
class MineSettings(Settings):
    support: float = option(
        0.5,
        "Support",
        "Keep the rules that hold in at least this percentage of all instances",
        limits=(0.01, 100),
    )
    listener: str = option("", "Listener", "Learn only from this person; empty learns from all")


@dataclass(frozen=True, kw_only=True)
class PredictSettings(Settings):
    start: float = option(
        0.0, "Start", "Of the window, in seconds", limits=(0, MAX_SECONDS), unit="s"
    )
    seconds: float = option(
        0.0, "Window", "Its length; 0 is to the end", limits=(0, MAX_SECONDS), unit="s"
    )
    ratio: float = option(
        1.3,
        "Ratio",
        "Judge only by the signals that one label shows this many times as much as another",
        limits=(1, 100),
    )
    as_published: bool = as_published_option()


class Prediction(NamedTuple):
    label: str
    scores: dict[str, float]
    """For each label its chance, from 0 to 1."""


def mine_rules(
    conversations: Mapping[str, Sequence[Sequence[Span]]], settings: MineSettings | None = None
) -> list[Rules]:
    """Rules for each label from its conversations.

    All labels are mined together (5.4.1), so that a rule that one of them has, all have.
    """
    settings = settings or MineSettings()
    all_recordings = (spans for recordings in conversations.values() for spans in recordings)
    people = people_of(span for spans in all_recordings for span in spans)
    listener = settings.listener and person_named(settings.listener, people)
    baskets = {}
    for label, recordings in conversations.items():
        parts = [np.hstack(instances(spans, listener)) for spans in recordings]
        if sum(map(len, parts)) < FEWEST_INSTANCES:
            raise MotionLoomError(
                f"'{label}': nobody listens to talk in its signals. Give one person 'talk' rows "
                "and another person any signal."
            )
        baskets[label] = np.concatenate(parts)
    if not baskets:
        raise MotionLoomError("There are no conversations. Give at least one label with signals.")
    itemsets = frequent_sets(np.concatenate(list(baskets.values())), settings.support / 100)
    wanted: dict[tuple[str, ...], list[int]] = {(): list(range(len(SIGNALS)))}
    for *cues, response in itemsets:
        if cues and cues[-1] < len(CUES) <= response:
            wanted.setdefault(tuple(CUES[cue] for cue in cues), []).append(response - len(CUES))
    wanted["plain",] = wanted[()]  # What is never done without a cue tells as much as what is.
    mined = []
    for label, rows in baskets.items():
        confidences = {}
        for antecedent, responses in wanted.items():
            if len(after := rows[matching(rows, antecedent), len(CUES) :]) >= FEWEST_INSTANCES:
                shares = after.mean(axis=0)
                confidences[antecedent] = {
                    SIGNALS[signal]: float(shares[signal]) for signal in responses
                }
        by_whom = f" by {listener}" if listener else ""
        description = f"Mined from {len(rows) / SIGNAL_FPS:.0f} s of listening{by_whom}."
        mined.append(Rules(label, confidences, description))
    return mined


def predict_interest(
    labels: Sequence[Rules],
    spans: Sequence[Span],
    listener: str,
    settings: PredictSettings | None = None,
) -> Prediction:
    """The label whose rules make what `listener` does, and does not do, likeliest."""
    if len(labels) < 2:
        raise MotionLoomError("There is only one label to choose from. Mine two or more.")
    settings = settings or PredictSettings()
    listener, start = person_named(listener, people_of(spans)), settings.start
    end = start + settings.seconds if settings.seconds else np.inf
    window = [Span(*s[:2], min(s.start, end) - start, min(s.end, end) - start) for s in spans]
    cues, responses = instances(window, listener)
    if len(cues) < FEWEST_INSTANCES:
        raise MotionLoomError(
            f"Nobody else talks to {listener} there. Add 'talk' rows, or widen the window."
        )
    if len(cues) < SURE_SECONDS * SIGNAL_FPS:
        warn(f"{listener} listens for only {len(cues) / SIGNAL_FPS:.0f} s, so the label is unsure.")
    judge = _summed_confidences if settings.as_published else _likelihoods
    chances = judge(labels, cues, responses, settings.ratio)
    if np.ptp(chances) < SURE_MARGIN:
        warn(f"The labels fit {listener} about equally, so the choice means little.")
    scores = {rules.name: float(chance) for rules, chance in zip(labels, chances, strict=True)}
    return Prediction(labels[int(chances.argmax())].name, scores)


def _compared(labels: Sequence[Rules], keys: Sequence[Cues], ratio: float) -> tuple[Array, ...]:
    """(labels, keys, signals) confidences, the rules that all have, and the signals that differ."""
    table = np.array([[rules.row(key) for key in keys] for rules in labels])
    known = ~np.isnan(table).any(axis=0)
    table = np.where(known, table, 0.5).clip(LEAST_CONFIDENCE, 1 - LEAST_CONFIDENCE)
    ratios = (table.max(axis=0) / table.min(axis=0) * known).sum(axis=0) / known.sum(axis=0).clip(1)
    return table, known, ratios >= min(ratio, ratios.max())


def _summed_confidences(
    labels: Sequence[Rules], cues: Array, responses: Array, ratio: float
) -> Array:
    """Algorithm 5.1: each label's share of the confidences of the rules that were met."""
    keys = [key for key in labels[0].confidences if key] or [()]
    table, known, discriminative = _compared(labels, keys, ratio)
    met = np.array([responses[matching(cues, key)].sum(axis=0) for key in keys])
    sums = (table * met * known * discriminative).sum(axis=(1, 2)) + 1e-9
    return sums / sums.sum()


def _likelihoods(labels: Sequence[Rules], cues: Array, responses: Array, ratio: float) -> Array:
    # Rules with one cue carry over to other people best (5.4.2).
    keys = [(), *zip(CUES[: -len(GAZES)]), *(("plain", gaze) for gaze in GAZES)]
    table, known, discriminative = _compared(labels, keys, ratio)
    # An instance is shared among the rules that it meets, and the general one is a last resort.
    shares = np.transpose([matching(cues, key) for key in keys])[..., None] * known
    # Beside a rule for plain talk it is none: it then holds only as the mean of unlike cues.
    shares[:, 0] &= ~shares[:, 1:].any(axis=1) & ~known[keys.index(("plain",))]
    shares = shares / shares.sum(axis=1, keepdims=True).clip(1)
    hits = (shares * responses[:, None]).sum(axis=0)
    # People differ in how much they do of anything, so a steady habit is only weak evidence.
    habits = np.exp(np.multiply.outer(HABIT_GRID, HABIT_SIGMAS))[:, None, None]
    odds = table / (1 - table) * habits
    logs = np.log(odds) * hits - np.log1p(odds) * shares.sum(axis=0)
    logs = logs.sum(axis=2) / SIGNAL_FRAMES - HABIT_GRID[:, None, None] ** 2 / 2
    weights = discriminative / np.where(_IS_GAZE, len(GAZES), 1)
    totals = np.logaddexp.reduce(logs, axis=0) @ weights
    return np.exp(totals - np.logaddexp.reduce(totals))
