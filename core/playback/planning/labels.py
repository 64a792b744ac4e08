"""Plans: which label to play when."""

import re
from collections.abc import Mapping, Sequence
from itertools import combinations, cycle
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import MotionLoomError, suggest, warn
from ...motion.clip import Clip
from .locomotion_limits import LocomotionLimits
from .settings import LONGEST_SECONDS, USUAL_SECONDS

DEFAULT_LABEL = "motion"

Takes = Sequence[Clip] | Mapping[str, Sequence[Clip]]


def check_label(label: str) -> str:
    if not label.strip() or "," in label or ":" in label:
        raise MotionLoomError(
            f"'{label}' cannot be a label. Use a name without commas or colons, such as walk."
        )
    return label.strip()


def with_labels(takes: Takes) -> list[tuple[str, Clip]]:
    groups = takes if isinstance(takes, Mapping) else {DEFAULT_LABEL: takes}
    labelled = [(check_label(label), clip) for label, clips in groups.items() for clip in clips]
    for (first, ours), (second, theirs) in combinations(groups.items(), 2):
        if len(ours) == len(theirs) > 0 and all(map(_is_same, ours, theirs)):
            warn(
                f"'{first}' and '{second}' have the very same takes, so a plan cannot tell them "
                "apart. Cut the takes into ranges, and give each label its own."
            )
    return labelled


def _is_same(first: Clip, second: Clip) -> bool:
    same_turns = first.fps == second.fps and np.array_equal(first.rotations, second.rotations)
    return same_turns and np.array_equal(first.translations, second.translations)


def label_for(paths: Sequence[Path]) -> str:
    """The label of takes that were given none: the name of their folder, if they share one."""
    folders = {path.resolve().parent.name for path in paths}
    name = re.sub("[,:]", " ", folders.pop()).strip() if len(folders) == 1 else ""
    return name or DEFAULT_LABEL


def label_in(name: str) -> str:
    """The label that a take's name starts with, as 'Idle_Loop' does. Empty if it tells nothing."""
    word = re.match(r"[^\W\d_]{3,}", name.rpartition("|")[2])
    label = word[0].lower() if word else ""
    return "" if label.endswith(("action", "take", "layer", "mixamo", "animation")) else label


def parse_plan(text: str, labels: Sequence[str]) -> list[tuple[str, float | None]]:
    """Each label of 'walk:4,run:3' with its seconds, or None where they are left out."""
    steps: list[tuple[str, float | None]] = []
    for item in filter(str.strip, text.split(",")):
        name, colon, length = (word.strip() for word in item.partition(":"))
        alike = [label for label in labels if label.casefold() == name.casefold()]
        if not alike:
            raise MotionLoomError(f"The model has no label '{name}'. {suggest(name, labels)}")
        try:
            seconds = float(length.removesuffix("s")) if colon else None
        except ValueError:
            seconds = 0.0
        if seconds is not None and not 0 < seconds < np.inf:
            raise MotionLoomError(
                f"The plan gives '{name}' a length of '{length}'. Give seconds above 0: {name}:4."
            )
        steps.append((name if name in alike else alike[0], seconds))
    return steps or [(labels[0], None)]


def schedule(limits: LocomotionLimits, plan: str, seconds: float) -> Array:
    """The index of the label wanted in each frame.

    `seconds` cuts a longer plan and repeats a shorter one. Labels without a length share the rest.
    """
    steps = parse_plan(plan, limits.playable)
    fixed = sum(length or 0 for _, length in steps)
    open_ended = sum(length is None for _, length in steps)
    total = seconds or fixed + USUAL_SECONDS * bool(open_ended)
    if total > LONGEST_SECONDS:
        raise MotionLoomError(
            f"The plan lasts {total:g} s and the limit is {LONGEST_SECONDS:g} s. Shorten it."
        )
    if open_ended and total <= fixed:
        raise MotionLoomError(
            f"The plan's timed labels fill all {total:g} s and leave none for the others. "
            "Raise the length, or give every label its seconds."
        )
    fps = limits.fps
    share = max(total - fixed, 0) / max(open_ended, 1)
    wanted = np.empty(max(2, round(total * fps)), int)
    time = 0.0
    for name, length in cycle(steps):
        if (start := round(time * fps)) >= len(wanted):
            break
        time += max(length or share, 1 / fps)
        wanted[start : round(time * fps)] = limits.labels.index(name)
    return wanted
