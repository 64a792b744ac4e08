"""A folder of OpenPose's JSON files, or a table of joints."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import MotionLoomError
from ..files import PathLike, read_text
from ..text.numbers import to_number
from ..text.slips import plain_json
from ..text.tables import HEAD_ROWS, Row, Table, heading_words, parse_table
from .layouts import LAYOUTS, NAMES, Keypoints, in_our_layout, without_gaps

MAX_FRAME_BYTES, MAX_TABLE_BYTES = 1 << 22, 1 << 27
LARGEST_FRAME_NUMBER = 10**9  # A larger number in a name is a date.
FEWEST_NAMED = 6  # Joints in a table's header.
_AXES = {"x": 0, "y": 1} | dict.fromkeys(
    ("c", "conf", "confidence", "score", "v", "visibility", "likelihood"), 2
)
_SIDES = {"l": "left", "r": "right"}
_PARTS = {"big_toe": "toe", "foot_index": "toe"}
_NOTHING = {"", "na", "n/a", "#n/a", "null", "none", "-"}


def read_keypoints(path: PathLike) -> Keypoints:
    """From a folder with a JSON file for each frame, any one file of it, or a CSV file."""
    if (path := Path(path)).is_dir():
        keypoints = _from_folder(path)
    elif path.suffix.lower() == ".json":
        _people(path)  # Its own faults come first.
        keypoints = _from_folder(path.parent, _series(path))
    else:
        keypoints = _from_table(parse_table(read_text(path, MAX_TABLE_BYTES), path))
    if not keypoints.joints[..., 2].any():
        raise MotionLoomError(f"{path}: it holds nobody's joints. Run the pose detector again.")
    return keypoints


def _series(file: Path) -> str:
    """Its name without the frame's number."""
    return re.sub(r"\d+(?=\D*$)", "#", file.stem)


def _from_folder(folder: Path, series: str = "") -> Keypoints:
    files = [file for file in folder.glob("[!.]*") if file.suffix.lower() == ".json"]
    files = [f for f in files if (_series(f) == series if series else re.search(r"\d", f.stem))]
    if not files:
        raise MotionLoomError(
            f"{folder}: it holds no numbered JSON files. Name the folder of one view, with a file "
            "for each frame as OpenPose writes them."
        )
    if len(names := sorted({_series(file) for file in files})) > 1:
        raise MotionLoomError(
            f"{folder}: it holds both {names[0]} and {names[1]}. Name one file of the view instead."
        )
    numbers = [int(["0", *re.findall(r"\d+", file.stem)][-1]) for file in files]
    if max(numbers) > LARGEST_FRAME_NUMBER:
        numbers = np.argsort(np.argsort(numbers)).tolist()
    rows = [
        (number, person)
        for number, file in sorted(zip(numbers, files, strict=True))
        for person in _people(file)
    ]
    joints = np.array([person for _, person in rows]).reshape(-1, len(NAMES), 3)
    span = range(min(numbers), max(numbers) + 1)
    return Keypoints(np.array([number for number, _ in rows], int), joints, span, str(folder))


def _people(file: Path) -> list[Array]:
    if file.is_file() and not file.stat().st_size:
        return []
    text = read_text(file, MAX_FRAME_BYTES)
    try:
        # OpenPose itself writes C's spelling of NaN.
        content = json.loads(re.sub(r"-?\bnan\b", "NaN", plain_json(text)))
        people = [_lowered(person) for person in _lowered(content)["people"] or () if person]
        lists = [person.get("pose_keypoints_2d", person.get("pose_keypoints")) for person in people]
        if None in lists:
            raise KeyError("pose_keypoints_2d")
        found = [np.array(numbers, float).reshape(-1, 3) for numbers in lists if numbers]
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        raise MotionLoomError(
            f"{file}: this is not OpenPose's JSON. Give 'people', each with 'pose_keypoints_2d' as "
            "x, y and confidence for every joint."
        ) from None
    for joints in found:
        if len(joints) not in LAYOUTS:
            raise MotionLoomError(
                f"{file}: a person has {len(joints)} joints. Detect them as BODY_25, COCO, HALPE "
                "or BlazePose."
            )
    return [in_our_layout(joints) for joints in found]


def _lowered(entries: dict[str, Any]) -> dict[str, Any]:
    return {key.strip().lower(): value for key, value in entries.items()}


def _columns(headings: list[str]) -> dict[tuple[int, int], int]:
    """By joint and axis. 'left_hip_x', 'LHip X' and 'x_hip_left' are alike."""
    columns: dict[tuple[int, int], int] = {}
    for column, heading in enumerate(headings):
        words = heading_words(re.sub(r"^([LR])(?=[A-Z][a-z])", r"\1 ", heading))
        words = [_SIDES.get(word, word) for word in words if word not in ("px", "pixels")]
        axes = [_AXES[word] for word in words if word in _AXES]
        sides = [word for word in words if word in _SIDES.values()]
        part = "_".join(word for word in words if word not in _AXES and word not in sides)
        if len(axes) == 1 and (name := "_".join([*sides, _PARTS.get(part, part)])) in NAMES:
            columns.setdefault((NAMES.index(name), axes[0]), column)
    return columns


def _from_table(table: Table) -> Keypoints:
    for header, row in enumerate(table.rows[:HEAD_ROWS]):  # noqa: B007
        columns = _columns(row.cells)
        named = [joint for joint, axis in columns if axis == 0 and (joint, 1) in columns]
        if len(named) >= FEWEST_NAMED:
            break
    else:
        raise MotionLoomError(
            f"{table.path}: its header names no joints. Give the columns frame, nose_x, nose_y, "
            "nose_c, left_shoulder_x and so on, or a folder of OpenPose's JSON files."
        )
    headings, rows = table.below(header)
    rows = [row for row in rows if not row.is_total]
    decimal = table.decimal_mark(rows, list(columns.values()))
    joints = np.zeros((len(rows), len(NAMES), 3))
    joints[:, named, 2] = 1
    for (joint, axis), column in columns.items():
        if joint in named:
            joints[:, joint, axis] = [_number(table, row, column, decimal) for row in rows]
    frames = _frames(table, headings, rows)
    span = range(frames.min(), frames.max() + 1) if rows else range(0)
    return Keypoints(frames, without_gaps(joints), span, str(table.path))


def _frames(table: Table, headings: list[str], rows: list[Row]) -> Array:
    column = next((n for n, name in enumerate(headings) if "frame" in heading_words(name)), None)
    if column is None:
        return np.arange(len(rows))
    decimal = table.decimal_mark(rows, [column], counts=True)
    frames = [_number(table, row, column, decimal) for row in rows]
    for row, frame in zip(rows, frames, strict=True):
        if not 0 <= frame <= LARGEST_FRAME_NUMBER or frame % 1:
            raise table.error(row, f"'{row.cell(column)}' is no frame. Count them from 0.")
    return np.array(frames, int)


def _number(table: Table, row: Row, column: int, decimal: str) -> float:
    if (cell := row.cell(column)).lower() in _NOTHING | {"nan"}:
        return np.nan
    if (number := to_number(cell, decimal)) is None:
        raise table.error(row, f"'{cell[:40]}' is no number. Give pixels, or leave it empty.")
    return number
