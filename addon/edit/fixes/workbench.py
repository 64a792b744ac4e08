"""The motion under a list of fixes, read once and kept ready for as long as it does not change."""

import hashlib
import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ....core.arrays import Array
from ....core.errors import MotionLoomError
from ....core.jobs import Job
from ....core.performance.fixes.fixer import Fixer
from ...bridge.actions import scene_fps
from ...bridge.fcurves import Channel
from ...bridge.fixes.channels import at_rest, driven_channels, unlisted
from ...bridge.fixes.motion import Motion, reading_motion, setup_of, sounding_curves
from ...bridge.fixes.timing import Timing, strip_playing, timing_of, widened
from ...bridge.fixes.written import tables_of, unkeyed_values
from ...bridge.rig import Rig
from ...common.action_digests import surroundings_of
from ...common.properties import batch_edit
from .lists import check_source, follow_renamed_bones, last_frame, restore_unfixed_pose

_MOST_KEPT = 8
_DECIMALS = 4


@dataclass(eq=False)
class Workbench:
    motion: Motion
    fixer: Fixer
    outline: str
    """What it was read with, other than keys."""
    checksum: str
    source: int
    """The `session_uid` of the action."""
    is_verified: bool = True
    stretches: dict[bytes, dict[Channel, Array]] = field(default_factory=dict)
    """The channels' values in each changed stretch, by a checksum of what they were made from."""
    tables: dict[Channel, tuple[list[bytes], tuple[Array, bool] | None]] = field(
        default_factory=dict
    )
    """Each changed channel's keys, with the stretches that they were made from."""
    samples: dict[tuple[int, str], tuple[str, dict[int, Array]]] = field(default_factory=dict)
    """By object and bone: what placed it, and its matrix on some frames."""


benches: dict[tuple[int, str], Workbench] = {}
"""By the character's `session_uid` and the name of the list."""


def doubt(actions: set[int] | None = None) -> None:
    """These sources, or all, may have been edited. Their keys are compared before they are used."""
    for bench in benches.values():
        bench.is_verified &= actions is not None and bench.source not in actions


def strip_of(fixes: Any) -> Any:
    actions = (fixes.live, fixes.source, fixes.origin)
    return None if fixes.performed else strip_playing(fixes.id_data, actions)


def timing_for(scene: Any, fixes: Any, *frames: int) -> Timing:
    """With a fix, or one of `frames`, past its keys, an action is read as far as the scene goes."""
    strip = strip_of(fixes)
    timing = timing_of(fixes.source, strip)
    _follow_strip(fixes, timing)
    if strip or fixes.performed:
        return timing
    wanted = [*frames, *(frame for row in fixes.rows for frame in (row.frame, last_frame(row)))]
    inside = [frame for frame in wanted if scene.frame_start <= frame <= scene.frame_end]
    if all(timing.first <= frame <= timing.last for frame in inside):
        return timing
    return widened(timing, scene.frame_start, scene.frame_end)


def _follow_strip(fixes: Any, timing: Timing) -> None:
    """A fix stays on its frame of the action when the strip is moved or scaled."""
    mapping = [round(timing.action_frame(0), _DECIMALS), round(timing.step, 2 * _DECIMALS)]
    if (before := json.loads(fixes.mapping or "null")) == mapping:
        return
    with batch_edit():
        for row in fixes.rows if before else ():
            ends = before[0] + before[1] * np.array([row.frame, last_frame(row)])
            row.frame, last = sorted(np.rint(timing.scene_frame(ends)).astype(int).tolist())
            row.until = last if row.until else 0
    fixes.mapping = json.dumps(mapping)


def preparing(context: Any, fixes: Any, rig: Rig, timing: Timing, trust: bool) -> Job[Workbench]:
    """Also gives `rig` the matrix that goes with the clip.

    Reading all keys takes longer than fixing them, so a slider asks to `trust` them.
    """
    obj, source = rig.obj, fixes.source
    key = obj.session_uid, fixes.name
    shape = (rig.skeleton.names, rig.skeleton.parts, (rig.linear.round(_DECIMALS) + 0.0).tolist())
    facts = repr((scene_fps(context.scene), timing, shape, source.session_uid)).encode()
    outline = hashlib.sha256(facts + rig.rest_matrices.tobytes()).hexdigest()
    bench = benches.get(key)
    if not (bench and trust and bench.is_verified and bench.outline == outline):
        tables, sounding = tables_of(source, obj), sounding_curves(source, obj)
        fixed_only = unlisted(json.loads(fixes.unkeyed or "[]"))
        posed = unkeyed_values(obj, [*sounding, *driven_channels(obj)]) | fixed_only
        # Setting a bone's matrix leaves noise in its scale, which is no reason to read again.
        rounded = {channel: round(value, _DECIMALS) + 0.0 for channel, value in posed.items()}
        unkeyed = sorted(item for item in rounded.items() if item[1] != at_rest(item[0]))
        digest = hashlib.sha256(repr((list(tables), setup_of(source, obj), unkeyed)).encode())
        digest.update(surroundings_of(obj, [source]).encode())
        for table in tables.values():
            digest.update(table.data)
        if not (bench and (bench.outline, bench.checksum) == (outline, digest.hexdigest())):
            restore_unfixed_pose(fixes)
            obj.update_tag(refresh={"TIME"})
            motion = yield from reading_motion(context, rig, source, timing, tables, fixed_only)
            fixer = Fixer(motion.clip, timing.first)
            bench = Workbench(motion, fixer, outline, digest.hexdigest(), source.session_uid)
    benches.pop(key, None)
    benches[key], bench.is_verified, rig.matrix = bench, True, bench.motion.matrix
    if len(benches) > _MOST_KEPT:
        del benches[next(iter(benches))]
    return bench


def rig_for(fixes: Any) -> Rig:
    obj = fixes.id_data
    check_source(fixes)
    if obj.mode == "EDIT":
        raise MotionLoomError(f"{obj.name} is in Edit Mode. Leave it to see the fixes.")
    follow_renamed_bones(fixes)
    return Rig(obj)
