"""The rules of several labels as a model archive, and in words."""

from collections.abc import Sequence
from typing import Any

from ..errors import counted
from ..formats.archive import Archive, check_kind, read_archive, unpacking, write_archive
from ..formats.files import PathLike
from ..formats.signals import SIGNALS
from .rules import Rules
from .timeline import CUES

KIND = "social"
FORMAT = 1
LEAST_SHOWN = 0.005  # A smaller confidence would read as 0%.


def save_social(labels: Sequence[Rules], path: PathLike) -> None:
    write_archive(to_archive(labels), path)


def to_archive(labels: Sequence[Rules]) -> Archive:
    listed = [(rules.name, rules.description, list(rules.confidences.items())) for rules in labels]
    return Archive({"kind": KIND, "format": FORMAT, "labels": listed}, {})


def load_social(path: PathLike) -> list[Rules]:
    return from_archive(read_archive(path), str(path))


def from_archive(archive: Archive, source: str) -> list[Rules]:
    check_kind(archive, KIND, FORMAT, source, "mine")
    with unpacking(source):
        labels = [
            Rules(name, {tuple(cues): dict(shares) for cues, shares in rules}, description)
            for name, description, rules in archive.header["labels"]
        ]
        rules = [(cues, shares) for label in labels for cues, shares in label.confidences.items()]
        if not rules or not all(
            set(cues) <= set(CUES) and all(n in SIGNALS and 0 <= v <= 1 for n, v in shares.items())
            for cues, shares in rules
        ):
            raise ValueError("inconsistent")
    return labels


def describe_social(labels: Sequence[Rules]) -> dict[str, Any]:
    """Every rule, ready for JSON."""
    rules = [
        {"label": label.name, "when": list(cues) or ["talk"], "then": signal, "confidence": share}
        for label in labels
        for cues, shares in label.confidences.items()
        for signal, share in shares.items()
    ]
    return {"kind": KIND, "labels": [label.name for label in labels], "rules": rules}


def summary(facts: dict[str, Any]) -> list[str]:
    lines = []
    for label in facts["labels"]:
        rules = [rule for rule in facts["rules"] if rule["label"] == label]
        general = (rule for rule in rules if rule["when"] == ["talk"])
        usual = (rule for rule in general if rule["confidence"] >= LEAST_SHOWN)
        shares = ", ".join(f"{rule['then']} {rule['confidence']:.0%}" for rule in usual)
        lines.append(f"{label}: {counted(len(rules), 'rule')}; of the time: {shares}")
    return lines
