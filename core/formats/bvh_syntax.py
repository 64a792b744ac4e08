"""The text of a BVH file as joints and rows of numbers, in the file's own units.

The reader goes by tokens, not lines, and ignores letter case.
"""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn

import numpy as np

from ..arrays import Array
from ..errors import MotionLoomError, warn
from ..motion.sampling import MAX_FPS, MAX_POSES, MIN_FPS

MAX_JOINTS = 4096
MAX_DEPTH = 512
MAX_VALUE = 1e12
MAX_CHANNELS = 9  # Of one joint.
_EXACT_CHARACTERS = 17  # Of a number with its point and the space before; more would be rounded.
_CHUNK_CHARACTERS = 1 << 16  # Parsed at once; few enough to stay in the cache.

_TOKEN = re.compile(r"(?:\s|#[^\n]*)*+([{}:]|[^\s{}:]{0,200})")
_NAME = re.compile(r"(.{0,1000}?)\{(?=\s*(?:offset|channels|joint|end|#|\}))", re.I | re.S)
_CHANNEL = re.compile(r"[xyz](?:position|rotation|scale)", re.I)


@dataclass
class Joint:
    name: str
    parent: int
    offset: tuple[float, ...] = (0.0, 0.0, 0.0)
    channels: list[str] = field(default_factory=list)
    first_column: int = 0
    tip: tuple[float, ...] | None = None


class Document(NamedTuple):
    joints: list[Joint]
    frame_time: float
    rows: Array


class _Scanner:
    def __init__(self, text: str, source: str) -> None:
        self.text, self.source, self.position = text, source, 0

    def token(self, consume: bool = True) -> str:
        match = _TOKEN.match(self.text, self.position)
        assert match is not None
        if consume:
            self.position = match.end()
        return match[1]

    def skip(self, word: str) -> bool:
        matches = self.token(consume=False).lower() == word
        if matches:
            self.token()
        return matches

    def expect(self, *words: str) -> None:
        for word in words:
            if (token := self.token()).lower() != word.lower():
                self.fail(f"'{word}'", token)

    def number(self, expected: str) -> float:
        token = self.token()
        value = _number(token)
        if value is None or not abs(value) < MAX_VALUE:
            self.fail(expected, token)
        return value

    def offset(self) -> tuple[float, ...]:
        return tuple(self.number("three numbers after OFFSET") for _ in range(3))

    def name(self) -> str:
        """Everything up to the brace that opens a joint."""
        match = _NAME.match(self.text, self.position)
        name = match[1].strip() if match else ""
        if match is None or "\n" in name:
            self.fail("a name and '{'", self.token())
        self.position = match.end()
        return name

    def fail(self, expected: str, actual: str) -> NoReturn:
        line = self.text.count("\n", 0, self.position) + 1
        quoted = repr(actual[:30]) if actual else "the end of the file"
        raise MotionLoomError(
            f"{self.source}: line {line}: expected {expected}, found {quoted}. "
            "Repair that line or export the file again."
        )

    def refuse(self, cause: str, remedy: str) -> NoReturn:
        raise MotionLoomError(f"{self.source}: {cause}. {remedy}.")


def _number(token: str) -> float | None:
    try:
        return float(token.replace(",", "."))
    except ValueError:
        return None


def parse(text: str, source: str, fps: float = 0.0) -> Document:
    """With `fps`, the file's own frame time may be any number."""
    scanner = _Scanner(text, source)
    joints, frame_time, declared = _header(scanner, len(text), fps)
    width = sum(len(joint.channels) for joint in joints)
    return Document(joints, frame_time, _rows(scanner, width, declared, MAX_POSES // len(joints)))


def check_header(opening: str, size: int, source: str, fps: float = 0.0) -> None:
    """Refuse what the `opening` of a file of `size` bytes already shows to be unreadable."""
    _header(_Scanner(opening, source), size, fps)


def _header(scanner: _Scanner, size: int, fps: float) -> tuple[list[Joint], float, int]:
    if not scanner.skip("hierarchy") and scanner.token(consume=False).lower() != "root":
        scanner.refuse(
            "this is not a BVH file: it does not begin with HIERARCHY", "Export the take as BVH"
        )
    joints = _hierarchy(scanner)
    scanner.expect("MOTION", "Frames")
    scanner.skip(":")
    declared = int(scanner.number("the number of frames"))
    scanner.expect("Frame", "Time")
    scanner.skip(":")
    frame_time = scanner.number("the frame time in seconds")
    if not fps:
        _check_frame_time(scanner, frame_time)
    width = sum(len(joint.channels) for joint in joints)
    if not width:
        scanner.refuse("no joint has CHANNELS", "Export the take with its animation")
    max_frames = MAX_POSES // len(joints)
    # In a small file the count is simply wrong.
    if declared > max_frames and size > 2 * max_frames * width:
        _refuse_length(scanner, max_frames)
    return joints, frame_time, declared


def _check_frame_time(scanner: _Scanner, seconds: float) -> None:
    if seconds > 1 / MIN_FPS:
        scanner.refuse(
            f"'Frame Time: {seconds:g}' means {seconds:g} seconds for each frame, and looks like "
            "a frame rate typed as a time",
            f"For {seconds:g} fps write {1 / seconds:.6g} there, "
            "or set Capture Rate (--source-fps)",
        )
    if seconds < 1 / MAX_FPS:
        scanner.fail("a frame time above 0, in seconds", f"{seconds:g}")


def _refuse_length(scanner: _Scanner, max_frames: int) -> NoReturn:
    scanner.refuse(
        f"the take passes the limit of {max_frames} frames for its skeleton",
        "Split it into shorter takes",
    )


def _hierarchy(scanner: _Scanner) -> list[Joint]:
    joints: list[Joint] = []
    stack: list[int] = []
    columns = 0
    while stack or not joints or scanner.token(consume=False).lower() == "root":
        token = scanner.token()
        word = token.lower()
        if word == ("joint" if stack else "root"):
            if len(joints) == MAX_JOINTS or len(stack) == MAX_DEPTH:
                scanner.refuse(
                    f"the skeleton passes the limit of {MAX_JOINTS} joints, {MAX_DEPTH} deep",
                    "Export fewer bones",
                )
            joints.append(Joint(scanner.name() or "joint", stack[-1] if stack else -1))
            stack.append(len(joints) - 1)
        elif not stack:
            scanner.fail("ROOT", token)
        elif word == "offset":
            joints[stack[-1]].offset = scanner.offset()
        elif word == "channels" and not joints[stack[-1]].channels:
            joint = joints[stack[-1]]
            joint.channels, joint.first_column = _channels(scanner), columns
            columns += len(joint.channels)
        elif word in ("end", "endsite", "end_site"):
            scanner.name()
            joints[stack[-1]].tip = scanner.offset() if scanner.skip("offset") else (0.0, 0.0, 0.0)
            scanner.expect("}")
        elif word == "}":
            stack.pop()
        else:
            scanner.fail("OFFSET, CHANNELS, JOINT, End Site or '}'", token)
    return joints


def _channels(scanner: _Scanner) -> list[str]:
    count = scanner.number("the number of channels")
    if count not in range(MAX_CHANNELS + 1):
        scanner.fail(f"0 to {MAX_CHANNELS} channels", f"{count:g}")
    channels: list[str] = []
    for _ in range(int(count)):
        token = scanner.token()
        if not _CHANNEL.fullmatch(token) or token.capitalize() in channels:
            scanner.fail("a new channel such as Xposition or Zrotation", token)
        channels.append(token.capitalize())
    return channels


def _rows(scanner: _Scanner, width: int, declared: int, max_frames: int) -> Array:
    text, start = scanner.text, scanner.position
    chunks, count = [np.empty(0)], 0
    while start < len(text):
        gap = re.compile(r"\s|$").search(text, min(start + _CHUNK_CHARACTERS, len(text)))
        stop = max(gap.end() if gap else 0, start + 1)
        chunks.append(_numbers(scanner, start, stop))
        count, start = count + len(chunks[-1]), stop
        if count > max_frames * width:
            _refuse_length(scanner, max_frames)
    frames, leftover = divmod(count, width)
    if leftover or frames != declared:
        _check_lines(scanner, width, declared, count)
    if not frames:
        scanner.refuse("the file holds no whole frame", "Export the take with its animation")
    if leftover:
        warn(f"{scanner.source}: the last frame is cut off; kept the {frames} whole frames.")
    elif frames != declared:
        warn(f"{scanner.source}: the header says {declared} frames; read the {frames} it holds.")
    rows = np.concatenate(chunks)[: frames * width].reshape(frames, width)
    if not -MAX_VALUE < rows.min() <= rows.max() < MAX_VALUE:
        frame = int((np.abs(rows) < MAX_VALUE).all(axis=1).argmin()) + 1
        scanner.refuse(f"frame {frame} holds NaN or an infinite value", "Repair or cut that frame")
    return rows


def _numbers(scanner: _Scanner, start: int, stop: int) -> Array:
    line = scanner.text[start:stop].replace(",", ".").replace("\n", " ")
    try:
        return _plain_numbers(line)
    except ValueError:
        pass
    values = []
    for match in re.compile(r"\S+").finditer(scanner.text, start, stop):
        value = _number(match[0])
        if re.search(r"#(ind|inf|qnan)|nan\(", match[0], re.I):  # As Microsoft's C prints them.
            value = math.nan
        if value is not None:
            values.append(value)
        elif scanner.text[match.end() :].strip() or match[0].strip("0123456789+-.,eE\x00\x1a"):
            scanner.position = match.start()
            scanner.fail("a number", match[0])
    return np.array(values)


def _plain_numbers(line: str) -> Array:
    """Where every number has a decimal point, they are read as integers, which is twice as fast."""
    if line.isspace():
        return np.empty(0)
    if " 0 " in line:  # The commonest number without one.
        return np.loadtxt([line], comments=None, ndmin=1)
    codes = np.frombuffer(f"{line} ".encode(), np.uint8)
    gaps, points = codes <= ord(" "), np.flatnonzero(codes == ord("."))
    ends = np.flatnonzero(gaps[1:] > gaps[:-1])
    if len(points) == len(ends) > 0 and codes.max() <= ord("9"):
        one_point_each = (points <= ends).all() and (points[1:] > ends[:-1]).all()
        longest = np.diff(ends, prepend=0).max()
        exact = longest <= _EXACT_CHARACTERS and codes[points + 1].min() >= ord("0")
        if one_point_each and exact:
            digits = np.loadtxt([line.replace(".", "")], np.int64, comments=None, ndmin=1)
            return digits / (10.0 ** np.arange(_EXACT_CHARACTERS + 1))[ends - points]
    return np.loadtxt([line], comments=None, ndmin=1)


def _check_lines(scanner: _Scanner, width: int, declared: int, count: int) -> None:
    """With the total off, find out whether numbers are missing in the middle.

    That would shift every later channel, so it must not pass as a cut last row.
    """
    lines = scanner.text[scanner.position :].rstrip().split("\n")
    counts = np.array([len(line.split()) for line in lines])
    filled = np.flatnonzero(counts)
    bad_lines = filled[counts[filled] != width]
    if len(bad_lines) and bad_lines[-1] == filled[-1] and counts[bad_lines[-1]] < width:
        bad_lines = bad_lines[:-1]
    if not len(bad_lines):
        return
    one_length = len(set(counts[filled].tolist())) == 1
    if 2 * len(bad_lines) <= len(filled) or (one_length and len(filled) == declared):
        scanner.position += sum(len(line) + 1 for line in lines[: bad_lines[0]])
        scanner.fail(f"{width} numbers, one for each channel", str(counts[bad_lines[0]]))
    if count % width and abs(count / width - declared) > 1:
        scanner.refuse(
            f"its {count} numbers do not make {declared} frames of {width} channels",
            "Export the file again",
        )
