"""Several characters in one conversation."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..body.root_trajectory import root_trajectory
from ..errors import MotionLoomError
from ..formats.signals import Span
from ..jobs import Job, part
from ..motion.clip import Clip
from .following import FollowSettings
from .idling import gathering
from .listening import AFTERWARDS, ListenSettings, listening
from .participants import head_path, signals_of
from .rules import Rules


class Member(NamedTuple):
    takes: Sequence[Clip]
    interest: Array
    speaks: bool


def conversing(
    members: Mapping[str, Member],
    animated: Mapping[str, Clip],
    signals: Sequence[Span],
    rules: Sequence[Rules],
    settings: FollowSettings,
) -> Job[dict[str, Clip]]:
    """Motion for each of `members`, who answer each other and those who are `animated` already."""
    spans = signals_of(animated, signals)
    if not any(span.signal == "talk" for span in spans):
        raise MotionLoomError(
            "Nobody talks. Give someone a Voice, or untick a speaker who is animated already."
        )
    heads = {name: head_path(clip) for name, clip in animated.items()}
    heads |= {name: np.median(head_path(own.takes[0]), axis=0) for name, own in members.items()}
    seconds, results = max(span.end for span in spans) + AFTERWARDS, {}
    # Speakers go first, so that the listeners answer their nods and gestures.
    for number, name in enumerate(sorted(members, key=lambda name: not members[name].speaks)):
        (takes, interest, speaks), done = members[name], number / len(members)
        idles = yield from part(gathering(takes), done, done)
        seed = (settings.seed + 7919 * number) % 2**31
        own = ListenSettings(person=name, seed=seed, raw=settings.raw, seconds=seconds)
        others = {other: head for other, head in heads.items() if other != name}
        place = np.median(root_trajectory(takes[0]), axis=0)
        job = listening(spans, idles, own, rules, interest, others, place)
        results[name], shown = yield from part(job, done, (number + 1) / len(members))
        spans += [span for span in shown if speaks and span.signal != "talk"]
    return results
