"""TOML as people write it."""

import json
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from ..errors import MotionLoomError
from .files import read_text
from .text.slips import plain_toml

MAX_BYTES = 1 << 20


def read_toml(path: Path, remedy: str) -> dict[str, Any]:
    """The top table with `normal_key` keys. `remedy` is said after a mistake in the syntax."""
    try:
        content = tomllib.loads(plain_toml(read_text(path, MAX_BYTES)))
    except (ValueError, RecursionError) as error:
        raise MotionLoomError(f"{path}: {error}. {remedy}") from None
    content = {normal_key(key): value for key, value in content.items()}
    if version := re.fullmatch(r"\s*(\d{1,9})(\.0*)?\s*", str(content.get("format"))):
        content["format"] = int(version[1])
    return content


def normal_key(word: str) -> str:
    """In lower case, with underscores for spaces and hyphens."""
    return re.sub(r"[\s-]+", "_", unicodedata.normalize("NFKC", word).strip().lower())


def check_format(version: int, newest: int, path: Path) -> None:
    if version > newest:
        raise MotionLoomError(
            f"{path}: it has format {version} and this version reads {newest}. Update Motion Loom."
        )


def toml_value(value: Any) -> str:
    """Text, a number, a switch, or a list of those."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
