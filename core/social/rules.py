"""A listener's rules, as a value and as TOML."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import MotionLoomError, suggest
from ..formats.files import PathLike, replacing
from ..formats.signals import SIGNALS
from ..formats.text.numbers import to_number
from ..formats.toml import check_format, normal_key, read_toml, toml_value
from .timeline import CUES

FORMAT = 1
LISTENERS_FOLDER = Path(__file__).parents[2] / "presets" / "listeners"
Cues = tuple[str, ...]
"""What the speaker shows, in the order of `CUES`. Empty: all the time that they talk."""


@dataclass(frozen=True)
class Rules:
    name: str
    confidences: Mapping[Cues, Mapping[str, float]]
    """For some cues, the share of their time after which the listener shows each signal."""
    description: str = ""

    def row(self, cues: Cues) -> Array:
        """(signals,), NaN where there is no rule."""
        shares = self.confidences.get(cues, {})
        return np.array([shares.get(signal, np.nan) for signal in SIGNALS])


def matching(cues: Array, wanted: Cues) -> Array:
    """(n,): the rows of (n, CUES) that hold all that is `wanted`."""
    return cues[:, [CUES.index(cue) for cue in wanted]].all(axis=1)


def load_rules(name: PathLike) -> Rules:
    """A shipped listener by its name, or a TOML file."""
    shipped = {file.stem: file for file in sorted(LISTENERS_FOLDER.glob("*.toml"))}
    path = shipped.get(str(name).casefold(), Path(name))
    if not path.suffix and not path.exists():
        raise MotionLoomError(f"There is no listener '{name}'. {suggest(str(name), shipped)}")
    content = read_toml(path, "Compare it with an exported listener.")
    version, tables = content.get("format", FORMAT), content.get("when")
    for key in content.keys() - (known := ("format", "name", "description", "when")):
        raise MotionLoomError(f"{path}: '{key}' is not known. {suggest(key, known)}")
    if not isinstance(version, int) or not isinstance(tables, dict) or not tables:
        raise MotionLoomError(
            f"{path}: it is no listener. Give format = 1 and tables like [when.talk]."
        )
    check_format(version, FORMAT, path)
    confidences = {_cues(path, key): _responses(path, key, table) for key, table in tables.items()}
    return Rules(
        str(content.get("name", path.stem)), confidences, str(content.get("description", ""))
    )


def _cues(path: Path, key: str) -> Cues:
    named = {normal_key(word) for word in re.split("[+,]", key)} - {"talk"}
    for word in named - set(CUES):
        raise MotionLoomError(
            f"{path}: [when.{key}]: '{word}' is no cue. {suggest(word, ('talk', *CUES))}"
        )
    return tuple(cue for cue in CUES if cue in named)


def _responses(path: Path, key: str, table: Any) -> dict[str, float]:
    if not isinstance(table, dict):
        raise MotionLoomError(
            f"{path}: '{key}' stands alone. Put it under a table like [when.talk]."
        )
    shares = {}
    for signal, value in table.items():
        if normal_key(signal) not in SIGNALS:
            raise MotionLoomError(
                f"{path}: [when.{key}]: '{signal}' is no signal. {suggest(signal, SIGNALS)}"
            )
        if (share := to_number(str(value))) is None or not 0 <= share <= 1:
            raise MotionLoomError(
                f"{path}: [when.{key}]: {signal} is {value}. Give a share from 0 to 1."
            )
        shares[normal_key(signal)] = share
    return shares


def write_rules(rules: Rules, path: PathLike) -> None:
    lines = [
        "# Under [when.CUE]: for what share of its time the listener shows a signal 0.4 s later.",
        "# [when.talk] holds for all the time that the speaker talks.",
        f"format = {FORMAT}",
        f"name = {toml_value(rules.name)}",
        f"description = {toml_value(rules.description)}",
    ]
    for cues, responses in rules.confidences.items():
        key = toml_value("+".join(cues)) if len(cues) > 1 else "".join(cues) or "talk"
        lines += ["", f"[when.{key}]"]
        lines += [f"{name} = {share:.4f}" for name, share in responses.items()]
    with replacing(path) as temporary:
        temporary.write_text("\n".join(lines) + "\n", encoding="utf-8")
