"""What a pose fix saves in the .blend file: one frame, or several in a row."""

import base64
import json
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import bpy
import numpy as np

from ....core.arrays import Array, unit
from ....core.errors import MotionLoomError
from ....core.motion.clip import Clip
from ...bridge.fcurves import split_path
from ...bridge.fixes.channels import listed, unlisted
from ...bridge.fixes.transfer import Change

FORMAT = 1


class StoredPose(NamedTuple):
    posed: Clip
    """As the animator left it."""
    settled: Clip
    """With the feet of untouched legs where they were."""
    base: Clip | None
    """The unfixed motion on those frames. A pose from a file may have none."""
    extra: Change
    """What the clips do not hold."""


def _packed(values: Array) -> str:
    return base64.b64encode(values.astype("<f4").tobytes()).decode()


def _unpacked(text: str, *shape: int) -> Array:
    return np.frombuffer(base64.b64decode(text), "<f4").reshape(-1, *shape).astype(float)


def _extra_table(extra: Change) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "turns": {bone: _packed(turn) for bone, turn in extra.turns.items()},
        "shifts": listed({channel: _packed(shift) for channel, shift in extra.shifts.items()}),
    }


def extra_text(extra: Change) -> str:
    return json.dumps(_extra_table(extra))


def extra_from(saved: dict[str, Any]) -> Change:
    if saved.get("format") != FORMAT:
        raise MotionLoomError("it has no pose that this version can read. Pose it again.")
    turns = {bone: unit(_unpacked(turn, 4)) for bone, turn in saved["turns"].items()}
    return Change(turns, {c: _unpacked(shift) for c, shift in unlisted(saved["shifts"]).items()})


def store_pose(row: Any, pose: StoredPose) -> None:
    clips = [np.concatenate([c.rotations, c.translations], axis=2) for c in pose[:3] if c]
    body = {"joints": pose.posed.skeleton.names, "clips": list(map(_packed, clips))}
    row.poses, row.pose = len(pose.posed), json.dumps(_extra_table(pose.extra) | body)


@lru_cache(maxsize=256)
def _parsed(text: str) -> tuple[list[str], list[Array], Change]:
    extra = extra_from(saved := json.loads(text or "{}"))
    clips = [_unpacked(clip, len(saved["joints"]), 7) for clip in saved["clips"]]
    return saved["joints"], clips, extra


def stored_pose(row: Any, present: Clip, renamed: Mapping[str, str]) -> StoredPose:
    """On the skeleton of the one frame `present`, which a bone that was added since keeps."""
    names, clips, extra = _parsed(row.pose)
    index = {renamed.get(name, name): joint for joint, name in enumerate(names)}
    index |= {name: joint for joint, name in enumerate(names)}
    known = [joint for joint, name in enumerate(present.skeleton.names) if name in index]
    columns = [index[present.skeleton.names[joint]] for joint in known]

    def clip_of(values: Array) -> Clip:
        rotations = present.rotations.repeat(len(values), axis=0)
        translations = present.translations.repeat(len(values), axis=0)
        rotations[:, known] = unit(values[:, columns, :4])
        translations[:, known] = values[:, columns, 4:]
        return replace(present, rotations=rotations, translations=translations)

    bones = row.id_data.pose.bones
    renamed = {old: new for old, new in renamed.items() if old not in bones}
    turns = {renamed.get(bone, bone): turn for bone, turn in extra.turns.items()}
    shifts = {(_renamed(path, renamed), i): shift for (path, i), shift in extra.shifts.items()}
    posed, settled, *base = map(clip_of, clips)
    return StoredPose(posed, settled, next(iter(base), None), Change(turns, shifts))


def _renamed(path: str, renamed: Mapping[str, str]) -> str:
    if (bone := split_path(path)[0]) not in renamed:
        return path
    old, new = (f'["{bpy.utils.escape_identifier(name)}"]' for name in (bone, renamed[bone]))
    return path.replace(old, new, 1)
