"""Results that are kept between updates, with the warnings that came with them."""

import re
from collections.abc import Callable, Hashable
from contextlib import closing
from hashlib import sha256
from typing import Any, TypeVar

import numpy as np

from ..errors import reporting_warnings, warn
from ..jobs import Job
from ..motion.clip import Clip

MOST_RESULTS = 96
DIGITS = 4  # A clip that was only moved and moved back differs in later ones.
_Result = TypeVar("_Result")


class Memory:
    def __init__(self, most: int = MOST_RESULTS) -> None:
        self.most = most
        self._results: dict[Hashable, tuple[Any, list[str], int]] = {}
        self._lasting: dict[Hashable, Any] = {}

    def recalling(
        self, key: Hashable, making: Callable[[], Job[_Result]], frame: int = 0
    ) -> Job[_Result]:
        """`frame` is where it plays now. The frames that its warnings name move with it."""
        if (known := self._results.pop(key, None)) is None:
            messages: list[str] = []
            known = (yield from gathering_warnings(making(), messages)), messages, frame
        self._results[key] = known
        if len(self._results) > self.most:
            del self._results[next(iter(self._results))]
        for message in known[1]:
            warn(_later(message, frame - known[2]))
        return known[0]

    def keeping(self, key: Hashable, making: Callable[[], Job[_Result]]) -> Job[_Result]:
        """For what is slow to make and always needed. It is no part of a shot, so never warns."""
        if key not in self._lasting:
            self._lasting[key] = yield from gathering_warnings(making(), [])
        return self._lasting[key]


def _later(message: str, frames: int) -> str:
    def shifted(span: re.Match[str]) -> str:
        return re.sub(r"-?\d+", lambda number: str(int(number[0]) + frames), span[0])

    return re.sub(r"\bframes? -?\d+( to -?\d+)?", shifted, message)


def gathering_warnings(job: Job[_Result], messages: list[str]) -> Job[_Result]:
    """`job`, whose warnings go to `messages`. Between its steps, others' go their usual way."""
    with closing(job):
        while True:
            with reporting_warnings(messages.append):
                try:
                    share = next(job)
                except StopIteration as finished:
                    return finished.value
            yield share


def fingerprint(*values: Any) -> bytes:
    """Of clips, arrays, and what has a telling `repr`."""
    digest = sha256()
    for value in values:
        if isinstance(value, Clip):
            signs = np.where(value.rotations[..., :1] < 0, -1, 1)
            digest.update(fingerprint(signs * value.rotations, value.translations, value.fps))
        elif isinstance(value, np.ndarray):
            digest.update(np.rint(value * 10**DIGITS).astype(np.int64).tobytes())
        else:
            digest.update(repr(value).encode())
        digest.update(b"|")
    return digest.digest()
