"""What a performance's action knows of how it was made.

It lies on the action, so that undo can never part it from the keys that it describes.
"""

import json
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import Array
from ....core.performance.shot.beats import Footprint, Played, Shot

_RECORD, _MADE_FROM = "motionloom_shot", "motionloom_made_from"
_DECIMALS = 4


class Record(NamedTuple):
    """Its lengths are in the scene's units."""

    first_frame: int
    played: dict[int, Played]
    """By the beats' `key`."""
    trajectory: Array
    """(frames, 3): x, y and facing in the world."""
    footprints: list[Footprint]
    floor: float
    notes: dict[int, list[str]]
    """The warnings, by the beats' `key`. 0 has those that name no beat."""


def write_record(
    action: Any, shot: Shot, keys: list[int], floor: float, notes: dict[int, list[str]], unit: float
) -> None:
    footprints = [(p.frame, p.side, *p.point / unit, p.heading) for p in shot.footprints]
    action[_RECORD] = json.dumps(
        {
            "first_frame": int(shot.first_frame),
            "played": [[key, *map(int, at)] for key, at in zip(keys, shot.played, strict=True)],
            "trajectory": np.round(shot.trajectory / [unit, unit, 1], _DECIMALS).tolist(),
            "footprints": np.round(footprints, _DECIMALS).tolist(),
            "floor": float(floor / unit),
            "notes": list(notes.items()),
        }
    )


def record_of(action: Any) -> Record | None:
    return _parsed(action[_RECORD]) if action and _RECORD in action else None


@lru_cache(maxsize=64)
def _parsed(text: str) -> Record:
    saved = json.loads(text)
    return Record(
        saved["first_frame"],
        {key: Played(*frames) for key, *frames in saved["played"]},
        np.array(saved["trajectory"]).reshape(-1, 3),
        [
            Footprint(int(frame), int(side), np.array(point), heading)
            for frame, side, *point, heading in saved["footprints"]
        ],
        saved["floor"],
        dict(saved["notes"]),
    )


def made_from(action: Any) -> str:
    """The fingerprint of the recipe that the keys are from."""
    return str(action.get(_MADE_FROM, "")) if action else ""


def set_made_from(action: Any, fingerprint: str) -> None:
    action[_MADE_FROM] = fingerprint


def clear_record(action: Any) -> None:
    for name in (_RECORD, _MADE_FROM):
        action.pop(name, None)
