"""A record of the keys that we wrote into an action, by which the animator's are told from them.

It lies on the action, so that undo can never part it from the keys that it describes.
"""

import json
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import Array
from ..actions import curves_of
from ..fcurves import Channel, by_channel
from .channels import Values, listed, snapshot_of, unlisted, values_in
from .key_tables import table_of

RECORD = "motionloom_keys"

Tables = dict[Channel, Array]


class Written(NamedTuple):
    tables: Tables
    unkeyed: Values
    """What the channels without keys were set to, where that is not their rest."""


def tables_of(action: Any, obj: Any) -> Tables:
    curves = by_channel(curves_of(action, obj))
    return {channel: table_of(curve) for channel, curve in curves.items()}


def written_in(action: Any) -> Written | None:
    """None for an action that was saved before records were kept."""
    if RECORD not in action:
        return None
    record, tables, start = action[RECORD], {}, 0
    numbers = np.frombuffer(record["keys"], "<f4")
    for channel, (keys, width) in unlisted(json.loads(record["shapes"])).items():
        tables[channel] = numbers[start : start + keys * width].reshape(keys, width)
        start += keys * width
    return Written(tables, unlisted(json.loads(record["unkeyed"])))


def set_written(action: Any, tables: Mapping[Channel, Array], unkeyed: Values) -> None:
    action[RECORD] = {
        "shapes": json.dumps(listed({channel: table.shape for channel, table in tables.items()})),
        "keys": b"".join(table.astype("<f4", copy=False).tobytes() for table in tables.values()),
        "unkeyed": json.dumps(listed(unkeyed)),
    }


def unkeyed_values(obj: Any, keyed: Iterable[Channel]) -> Values:
    values = values_in(snapshot_of(obj))
    for channel in keyed:
        values.pop(channel, None)
    return values


def note_written(action: Any, obj: Any, channels: Iterable[Channel] | None = None) -> None:
    """The keys that these channels, or all, have now are ours."""
    tables = tables_of(action, obj)
    ours = tables if channels is None else {c: tables[c] for c in channels if c in tables}
    set_written(action, ours, unkeyed_values(obj, tables))


def add_written(action: Any, tables: Tables) -> None:
    before = written_in(action) or Written({}, {})
    set_written(action, before.tables | tables, before.unkeyed)


def forget_written(action: Any) -> None:
    action.pop(RECORD, None)
