"""Labels and one-shots for a pack of takes, proposed from their names and their motion."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ...motion.clip import Clip
from .labels import DEFAULT_LABEL
from .take_traits import RUN_SPEED, Traits, traits_of

MAIN_LABELS = ("walk", "run", "idle")

_LONG_SECONDS = 8.0  # A longer take is a recording to learn from, not one move.
_AHEAD, _BEHIND = np.radians(45), np.radians(135)  # Between the way a body faces and goes.
_ASKEW, _OFF_COURSE = np.radians(10), np.radians(25)
_SYNONYMS = {
    "walk": ("walk", "walking", "walkcycle"),
    "run": ("run", "running", "runcycle", "jog", "jogging", "sprint", "sprinting"),
    "idle": ("idle", "idling", "stand", "standing", "breathing"),
}
_MEANINGS = {word: label for label, words in _SYNONYMS.items() for word in words}
_EMPTY_WORDS = {"action", "anim", "animation", "armature", "base", "clip", "com", "cycle", "layer"}
_EMPTY_WORDS |= {"loop", "mixamo", "rig", "take", "track"}
_PLAIN_WORDS = {"forward", "forwards", "fwd", "in", "normal", "place", "rm", "straight"}
_STEERING_WORDS = {"start", "stop", "turn"}


class Proposal(NamedTuple):
    label: str
    use: bool = True
    once: bool = False


def propose_labels(clips: Sequence[Clip], taken: Collection[str] = ()) -> list[Proposal]:
    """One for each clip.

    Forward gaits and plain standing become walk, run and idle. Of several loops that could be one
    of those, only the plainest is ticked, so that a shot does not change its manner on the way.
    Other loops and single poses are unticked, and single moves are one-shots. A label that is
    `taken` by other takes is only given to a clip whose name says just that.
    """
    traits = [traits_of(clip) for clip in clips]
    names = [_words(clip.name) for clip in clips]
    if len(names) > 2:  # Such as the rig's name, which importers add to each.
        shared = set.intersection(*map(set, names)) - _MEANINGS.keys()
        if any(set(words) - shared for words in names):
            names = [[word for word in words if word not in shared] for words in names]
    loops = [own for own in traits if own.steps and own.loops and abs(own.slip) < _AHEAD]
    ahead = min(loops, key=lambda own: abs(own.slip)).course if loops else 0.0
    roles = [_role(words, own, ahead) for words, own in zip(names, traits, strict=True)]
    proposals = [_on_its_own(*row) for row in zip(clips, names, traits, roles, strict=True)]
    for label in MAIN_LABELS:
        members = [index for index, role in enumerate(roles) if role == label]
        if label in taken:
            members = [i for i in members if _oddness(names[i]) == (False, 0, False)]
        rivals = [i for i in members if traits[i].loops and not _steers(names[i], traits[i])]
        best = min(rivals, key=lambda i: (_oddness(names[i]), traits[i].manner), default=None)
        for index in members:
            if index == best or index not in rivals:
                proposals[index] = Proposal(label)
            elif not _extra_words(names[index]) and (names[index] or label != "idle"):
                proposals[index] = Proposal(label, use=False)
    return proposals


def _words(name: str) -> list[str]:
    """Those that say something: no rig's name, numbers or letters of variants."""
    parts = [re.sub(r"(?<=[a-z])(?=[A-Z])", " ", part).lower() for part in name.split("|")]
    for part in reversed(parts[len(parts) > 1 :]):
        words = re.findall(r"\d[^\W\d_]\b|[^\W\d_]{2,}", part.replace("_", " "))
        if words := [word for word in words if word not in _EMPTY_WORDS]:
            return words
    return []


def _extra_words(words: list[str]) -> list[str]:
    return [word for word in words if word not in _MEANINGS and word not in _PLAIN_WORDS]


def _oddness(words: list[str]) -> tuple[bool, int, bool]:
    """Least for a name that says walk, run or idle and no more."""
    is_named = any(word in _MEANINGS for word in words)
    return not is_named, len(_extra_words(words)), any("sprint" in word for word in words)


def _steers(words: list[str], traits: Traits) -> bool:
    return traits.turns or not _STEERING_WORDS.isdisjoint(words)


def _role(words: list[str], traits: Traits, ahead: float) -> str:
    """One of the main labels, another way of moving, or empty for a single move."""
    named = next((_MEANINGS[word] for word in words if word in _MEANINGS), "")
    is_plain = bool(named) and not _extra_words(words)
    if traits.is_pose:
        return "pose"
    if traits.steps:
        # A strafe may turn the body most of the way, so the pack's own forward counts too.
        off_course = traits.loops and np.cos(traits.course - ahead) < np.cos(_OFF_COURSE)
        if abs(traits.slip) > _BEHIND:
            return "backwards"
        if abs(traits.slip) > _AHEAD or (off_course and abs(traits.slip) > _ASKEW):
            return "sideways"
        if not traits.upright and not is_plain:
            return "low"
        if named in ("walk", "run"):
            return named
        if words and not traits.loops:
            return ""
        return "run" if traits.speed > RUN_SPEED else "walk"
    if is_plain or (named != "idle" and named and not _STEERING_WORDS.isdisjoint(words)):
        return named
    if traits.rests:
        is_idle = traits.loops or (traits.seconds > _LONG_SECONDS / 2 and (named or not words))
        return "idle" if traits.upright and is_idle else "held" if traits.loops else ""
    return ""


def _on_its_own(clip: Clip, words: list[str], traits: Traits, role: str) -> Proposal:
    """Under a label that none of the main ones' takes has."""
    label = "_".join(words)
    if role and role not in MAIN_LABELS and (not label or label in MAIN_LABELS):
        label = role
    elif not label or label in MAIN_LABELS:
        label = re.sub(r"[\W_]+", "_", clip.name.lower()).strip("_") or DEFAULT_LABEL
    if traits.seconds > _LONG_SECONDS:
        return Proposal(label)
    is_cycle = words[-1:] == ["idle"] or "loop" in re.split(r"[\W_]+", clip.name.lower())
    # A flinch starts and ends in the idle's pose, and is over sooner than a breath.
    is_move = not (role or is_cycle) or (traits.rests and traits.seconds < 1 and not is_cycle)
    return Proposal(label, use=is_move, once=is_move)
