"""One new character among people who are already animated."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..formats.signals import Span
from ..jobs import Progress
from ..motion.clip import Clip
from .listening import ListenSettings, listen
from .participants import head_path, place_facing, signals_of
from .rules import Rules


def join_conversation(
    signals: Sequence[Span],
    animated: Mapping[str, Clip],
    takes: Sequence[Clip],
    settings: ListenSettings,
    progress: Progress | None = None,
    *,
    rules: Sequence[Rules] = (),
    start: Sequence[float] | None = None,
) -> tuple[Clip, list[Span]]:
    """A character who faces and answers those who are `animated`; and everyone's signals.

    They stand at `start`, x and y in metres, or else before the first of the others.
    """
    spans = signals_of(animated, signals)
    heads = {person: head_path(clip) for person, clip in animated.items()}
    heads.pop(settings.person, None)
    place = place_facing(list(animated.values()), None if start is None else np.array(start))
    newcomer = listen(spans, takes, settings, progress, rules=rules, heads=heads, place=place)
    of_others = [span for span in spans if span.person != settings.person]
    return newcomer.clip, of_others + newcomer.signals
