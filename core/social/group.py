"""Several characters in one conversation."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..body.root_trajectory import root_trajectory
from ..errors import MotionLoomError
from ..formats.signals import Span
from ..jobs import Job, part
from ..motion.clip import Clip
from ..settings import LARGEST_SEED, recast
from .following import FollowSettings
from .idle_graph import building_idle_graph
from .listening import TAIL_SECONDS, ListenSettings, listening
from .participants import head_path, signals_of
from .rules import Rules

SEED_STRIDE = 7919  # From one member's seed to the next: a prime.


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
    for name, member in members.items():
        heads[name] = np.median(head_path(member.takes[0]), axis=0)
    seconds, clips = max(span.end for span in spans) + TAIL_SECONDS, {}
    talkers = {span.person for span in spans if span.signal == "talk"}
    talkers |= {name for name, member in members.items() if member.speaks}
    # Speakers go first, so that the listeners answer their nods and gestures.
    for number, name in enumerate(sorted(members, key=lambda name: name not in talkers)):
        (takes, interest, _), done = members[name], number / len(members)
        idles = yield from part(building_idle_graph(takes), done, done)
        seed = (settings.seed + SEED_STRIDE * number) % (LARGEST_SEED + 1)
        member_settings = replace(
            recast(settings, ListenSettings), person=name, seed=seed, seconds=seconds
        )
        others = {other: head for other, head in heads.items() if other != name}
        place = np.median(root_trajectory(takes[0]), axis=0)
        job = listening(spans, idles, member_settings, rules, interest, others, place)
        clips[name], shown = yield from part(job, done, (number + 1) / len(members))
        spans += [span for span in shown if name in talkers and span.signal != "talk"]
    return clips
