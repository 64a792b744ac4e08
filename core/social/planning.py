"""When a listener does what, so that their rules hold (Okwechime 2011, 6.4)."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..arrays import Array, runs
from ..formats.signals import SIGNALS
from .rules import Rules, matching
from .timeline import CUES, GAZE, GESTURE, LAG, NOD, RATE, TALK, cues_of

# Signals of which one at most shows at a time, and the seconds for which it then lasts.
_GROUPS = (
    (("nod", "shake"), 0.72),
    (("voiced",), 0.4),
    (("talk",), 1.6),
    (("laugh",), 1.0),
    (("gesture",), 1.2),
    (SIGNALS[GAZE], 1.6),
)
CHANCE = 0.3  # Of a slot's worth: how far a choice may stray from what the rules are owed.
OWING = 3.0  # The most slots that a rule can be owed, so that none comes in a burst.


def responses(
    speakers: Sequence[Array], ends: Sequence[Rules], interest: Array, rng: np.random.Generator
) -> Array:
    """(frames, signals) for a listener whose `interest` goes from the first rules to the second.

    Drawing each response by itself would need minutes to show the rules. Instead each rule keeps
    count of what it is owed, and a response is given where it settles the most.
    """
    frames = len(interest)
    talking, cues = np.zeros(frames + LAG, bool), np.zeros((frames + LAG, len(CUES)), bool)
    for own in speakers:
        talking[LAG:] |= own[:, TALK]
        cues[LAG:] |= cues_of(own)
    keys = list(dict.fromkeys([(), *(key for rules in ends for key in rules.confidences)]))
    applies = np.array([matching(cues, key) & talking for key in keys])[:, :frames]
    table = np.array([[rules.row(key) for key in keys] for rules in ends])
    known = ~np.isnan(table).all(axis=0)
    table = np.where(np.isnan(table), np.nan_to_num(table[:, :1]), table)

    found = np.zeros((frames, len(SIGNALS)), bool)
    for names, seconds in _GROUPS:
        columns, usual = [SIGNALS.index(name) for name in names], round(seconds * RATE)
        stakes = known[:, columns] / (applies.sum(axis=1, keepdims=True) + 3.0 * usual) ** 2
        owed, is_gaze = np.zeros(stakes.shape), len(names) == 3
        for start, stop in _slots(talking[:frames], cues[:frames] & (not is_gaze), usual):
            held = applies[:, start:stop].sum(axis=1, keepdims=True)
            share = interest[start:stop].mean()
            owed += held * ((1 - share) * table[0] + share * table[1])[:, columns]
            gains = (stakes * held * (owed - held / 2)).sum(axis=0)
            gains += CHANCE * (stakes * held**2).sum(axis=0) * rng.uniform(-1, 1, len(names))
            best = int(gains.argmax())
            if is_gaze or gains[best] > 0:
                found[start:stop, columns[best]] = True
                owed[:, best] -= held[:, 0]
            owed = owed.clip(-OWING * usual, OWING * usual)
    # In silence a look is held, and at first it goes to whoever is about to speak.
    looking = found[:, GAZE].any(axis=1)
    found[0, GAZE.start] |= not looking[0]
    found[:, GAZE] = found[np.maximum.accumulate(np.arange(frames) * looking), GAZE]
    return found


def _slots(talking: Array, cues: Array, usual: int) -> list[tuple[int, int]]:
    """Stretches of about `usual` frames that cover the talk and begin with its cues."""
    slots: list[tuple[int, int]] = []
    free = 0
    cued = cues[:, 1 : CUES.index("gaze_at")].any(axis=1)
    changes = np.flatnonzero(np.diff(cued, prepend=False))
    for start, stop in runs(talking):
        edges = [max(start, free)]
        for edge in [*changes[(changes > start) & (changes < stop)].tolist(), stop]:
            is_cue = edge < stop and cued[edge]
            if edge - edges[-1] >= 0.8 * usual:
                count = max(round((edge - edges[-1]) / usual), 1)
                edges += np.linspace(edges[-1], edge, count + 1)[1:].round().astype(int).tolist()
            elif is_cue and not cued[min(edges[-1], edge)]:
                # Too little is left before the cue for a response of its own.
                edges[-1] = max(edges[-1], edge)
            elif edge > edges[-1] and not is_cue:
                edges.append(min(edges[-1] + round(0.8 * usual), len(talking)))
        slots += pairwise(edges)
        free = edges[-1]
    return slots


def speaking(own: Array, rng: np.random.Generator) -> Array:
    """What a speaker adds to their talk: a nod on some openings, gestures, and looks."""
    found = own.copy()
    for start, stop in runs(own[:, TALK]):
        found[start : start + 18, NOD] |= rng.random() < 0.35
        found[start:stop, GESTURE] |= rng.random() < 0.6
        found[start:stop, GAZE] = (True, False, False)
        if stop - start > 2.5 * RATE and rng.random() < 0.5:  # People look away to find words.
            found[start : start + round(RATE), GAZE] = (False, False, True)
    return found
