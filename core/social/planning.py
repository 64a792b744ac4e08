"""When a listener does what, so that their rules hold (Okwechime 2011, 6.4)."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..arrays import Array, runs
from ..formats.signals import SIGNALS
from .rules import Rules, matching
from .timeline import CUES, GAZE, GESTURE, LAG, NOD, SIGNAL_FPS, TALK, cues_of

# Signals of which one at most shows at a time, and the seconds for which it then lasts.
_GROUPS = (
    (("nod", "shake"), 0.72),
    (("voiced",), 0.4),
    (("talk",), 1.6),
    (("laugh",), 1.0),
    (("gesture",), 1.2),
    (SIGNALS[GAZE], 1.6),
)
CHOICE_NOISE = 0.3  # Of a slot's worth: how far a choice may stray from what the rules are owed.
LARGEST_DEBT = 3.0  # The most slots that a rule can be owed, so that none comes in a burst.
PRIOR_SLOTS = 3.0  # Added to the time for which a rule applies, so that a rare one cannot dominate.
SHORTEST_SLOT = 0.8  # Of the usual length.
NOD_CHANCE, GESTURE_CHANCE, AVERT_CHANCE = 0.35, 0.6, 0.5  # For each phrase of a speaker.
NOD_FRAMES = 18
LONG_PHRASE_SECONDS = 2.5  # A longer one may begin with a look away, to find words.


def plan_responses(
    speakers: Sequence[Array],
    rule_sets: Sequence[Rules],
    interest: Array,
    rng: np.random.Generator,
    by_lot: bool = False,
) -> Array:
    """(frames, signals) for a listener whose `interest` goes from the first rules to the second.

    Drawing each response `by_lot`, as the thesis does, needs minutes to show the rules. Else each
    rule keeps count of what it is owed, and a response is given where it settles the most.
    """
    frames = len(interest)
    talking, cues = np.zeros(frames + LAG, bool), np.zeros((frames + LAG, len(CUES)), bool)
    for speaker in speakers:
        talking[LAG:] |= speaker[:, TALK]
        cues[LAG:] |= cues_of(speaker)
    keys = list(dict.fromkeys([(), *(key for rules in rule_sets for key in rules.confidences)]))
    applies = np.array([matching(cues, key) & talking for key in keys])[:, :frames]
    table = np.array([[rules.row(key) for key in keys] for rules in rule_sets])
    known = ~np.isnan(table).all(axis=0)
    table = np.where(np.isnan(table), np.nan_to_num(table[:, :1]), table)

    plan = np.zeros((frames, len(SIGNALS)), bool)
    for names, seconds in _GROUPS:
        columns, slot_frames = [SIGNALS.index(name) for name in names], round(seconds * SIGNAL_FPS)
        totals = applies.sum(axis=1, keepdims=True) + PRIOR_SLOTS * slot_frames
        weights = known[:, columns] / totals**2
        owed, is_gaze = np.zeros(weights.shape), len(names) == 3
        for start, stop in _slots(talking[:frames], cues[:frames] & (not is_gaze), slot_frames):
            cued_frames = applies[:, start:stop].sum(axis=1, keepdims=True)
            share = interest[start:stop].mean()
            due = cued_frames * ((1 - share) * table[0] + share * table[1])[:, columns]
            if by_lot:  # Equation 6.2, over the rules that apply.
                chances = due.sum(axis=0) / (cued_frames * known[:, columns]).sum(axis=0).clip(1)
                lot = rng.random() * (chances.sum() if is_gaze else max(chances.sum(), 1))
                plan[start:stop, columns] = np.arange(len(names)) == (chances.cumsum() < lot).sum()
                continue
            owed += due
            gains = (weights * cued_frames * (owed - cued_frames / 2)).sum(axis=0)
            slot_worth = (weights * cued_frames**2).sum(axis=0)
            gains += CHOICE_NOISE * slot_worth * rng.uniform(-1, 1, len(names))
            best = int(gains.argmax())
            if is_gaze or gains[best] > 0:
                plan[start:stop, columns[best]] = True
                owed[:, best] -= cued_frames[:, 0]
            owed = owed.clip(-LARGEST_DEBT * slot_frames, LARGEST_DEBT * slot_frames)
    # In silence a look is held, and at first it goes to whoever is about to speak.
    looking = plan[:, GAZE].any(axis=1)
    plan[0, GAZE.start] |= not looking[0]
    plan[:, GAZE] = plan[np.maximum.accumulate(np.arange(frames) * looking), GAZE]
    return plan


def _slots(talking: Array, cues: Array, slot_frames: int) -> list[tuple[int, int]]:
    """Stretches of about `slot_frames` that cover the talk and begin with its cues."""
    slots: list[tuple[int, int]] = []
    free = 0
    cued = cues[:, 1 : CUES.index("gaze_at")].any(axis=1)
    changes = np.flatnonzero(np.diff(cued, prepend=False))
    for start, stop in runs(talking):
        edges = [max(start, free)]
        for edge in [*changes[(changes > start) & (changes < stop)].tolist(), stop]:
            is_cue = edge < stop and cued[edge]
            if edge - edges[-1] >= SHORTEST_SLOT * slot_frames:
                count = max(round((edge - edges[-1]) / slot_frames), 1)
                edges += np.linspace(edges[-1], edge, count + 1)[1:].round().astype(int).tolist()
            elif is_cue and not cued[min(edges[-1], edge)]:
                # Too little is left before the cue for a response of its own.
                edges[-1] = max(edges[-1], edge)
            elif edge > edges[-1] and not is_cue:
                edges.append(min(edges[-1] + round(SHORTEST_SLOT * slot_frames), len(talking)))
        slots += pairwise(edges)
        free = edges[-1]
    return slots


def plan_speaker(scripted: Array, rng: np.random.Generator) -> Array:
    """What a speaker adds to their talk: a nod on some openings, gestures, and looks."""
    plan = scripted.copy()
    for start, stop in runs(scripted[:, TALK]):
        plan[start : start + NOD_FRAMES, NOD] |= rng.random() < NOD_CHANCE
        plan[start:stop, GESTURE] |= rng.random() < GESTURE_CHANCE
        plan[start:stop, GAZE] = (True, False, False)
        if stop - start > LONG_PHRASE_SECONDS * SIGNAL_FPS and rng.random() < AVERT_CHANCE:
            plan[start : start + round(SIGNAL_FPS), GAZE] = (False, False, True)
    return plan
