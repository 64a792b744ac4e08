"""What a bone's name says: its side and its body part."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from ..motion.skeleton import Skeleton

FIRST_RULES = ("limb_rules", "1")
"""Among a skeleton's `parts`: its limbs are found as they were for an older model."""

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]")
_SIDES = {"l": "left", "left": "left", "lf": "left", "左": "left"} | {
    "r": "right",
    "right": "right",
    "rt": "right",
    "右": "right",
}


class BoneName(NamedTuple):
    side: str
    """'left', 'right' or empty."""
    key: str
    """The name without its side: equal for a bone and its twin."""
    stem: str
    """The letters that name the body part."""
    helper: bool


@cache
def _vocabulary() -> dict[str, Any]:
    path = Path(__file__).parents[2] / "presets" / "rigs" / "bone_words.toml"
    return tomllib.loads(path.read_text(encoding="utf-8"))


def names_of(skeleton: Skeleton) -> tuple[BoneName, ...]:
    return parse_names(skeleton.names, FIRST_RULES not in skeleton.parts)


@lru_cache(maxsize=32)
def parse_names(names: tuple[str, ...], with_synonyms: bool = True) -> tuple[BoneName, ...]:
    other = _vocabulary()["other"]
    words = [(_usual_words if with_synonyms else _words)(name) for name in names]
    plain = {"".join(parts) for parts in words}
    parsed = []
    for name, parts in zip(names, words, strict=True):
        side, rest = _split_side(parts, plain)
        stem = "".join(word for word in rest if not word.isdigit() and word not in other["fillers"])
        helper = name.startswith("__") or any(word in other["helpers"] for word in rest)
        parsed.append(BoneName(side, " ".join(rest), stem, helper))
    return tuple(parsed)


def _words(name: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(name.rpartition(":")[2])]


def _usual_words(name: str) -> list[str]:
    synonyms = _vocabulary()["synonyms"]
    if not name.isascii():  # Such scripts leave no gaps between words.
        name = unicodedata.normalize("NFKC", name)
        for word in sorted(synonyms, key=len, reverse=True):
            name = name if word.isascii() else name.replace(word, f" {synonyms[word]} ")
    return [usual for word in _words(name) if (usual := synonyms.get(word, word))]


def is_twist(name: BoneName) -> bool:
    return "twist" in name.stem or "roll" in name.key.split()


def is_ik_helper(name: BoneName) -> bool:
    return "ik" in name.key.split()


def is_named_for(helper: BoneName, part: str) -> bool:
    """Whether an IK helper, such as `ik_foot` or `kneeIK`, bears a word for that part."""
    stem = helper.stem.removeprefix("ik").removesuffix("ik")
    return stem in _vocabulary()["parts"][part]


def _split_side(words: list[str], plain: set[str]) -> tuple[str, list[str]]:
    for index, word in enumerate(words):
        if word in _SIDES:
            return _SIDES[word], words[:index] + words[index + 1 :]
    # A side glued to the word ("lfemur") counts only if the twin exists, unlike in "lowerback".
    joined = "".join(words)
    for mark, twin in (("left", "right"), ("right", "left"), ("l", "r"), ("r", "l")):
        if words and words[0].startswith(mark) and twin + joined[len(mark) :] in plain:
            return _SIDES[mark], [words[0][len(mark) :], *words[1:]]
    return "", words


def matching(names: Sequence[BoneName], part: str, among: Iterable[int]) -> list[int]:
    """The joints of `among` that bear the best word for `part`, in the order given."""
    joints = [joint for joint in among if not names[joint].helper]
    for word in _vocabulary()["parts"][part]:
        if named := [joint for joint in joints if names[joint].stem.endswith(word)]:
            return named
    return []


def is_limb_of_kind(names: Sequence[BoneName], kind: str, chain: Iterable[int]) -> bool:
    """Whether a bone of `chain` bears a word for that kind of limb."""
    words = _vocabulary()["limbs"][kind]
    return any(word in names[joint].stem for joint in chain for word in words)


def finger_of(name: BoneName) -> str:
    """Which finger a bone belongs to; empty if none."""
    words = _vocabulary()
    if name.helper or any(word in name.stem for word in words["other"]["palm"]):
        return ""
    fingers = words["fingers"].items()
    return next(
        (
            finger
            for finger, finger_words in fingers
            if any(word in name.stem for word in finger_words)
        ),
        "",
    )


def unique_names(names: Iterable[str], limit: int = 0) -> tuple[str, ...]:
    """Repeated names get .001, .002...; with `limit`, each fits that many bytes of UTF-8."""

    def fitted(name: str, ending: str) -> str:
        cut = name.encode()[: limit - len(ending)].decode(errors="ignore") if limit else name
        return cut + ending

    given = list(names)
    reserved, unique = set(given), dict[str, None]()
    for name in given:
        candidate, number = fitted(name, ""), 0
        while candidate in unique or (number and candidate in reserved):
            number += 1
            candidate = fitted(name, f".{number:03}")
        unique[candidate] = None
    return tuple(unique)
