"""Where a pin or a look-at aims on each of its frames."""

from typing import Any

import numpy as np

from ....core.arrays import Array, length
from ....core.errors import MotionLoomError
from ....core.motion.clip import Clip
from ....core.motion.kinematics import world_positions
from ....core.performance.fixes.ends import limb_named
from ...bridge.fixes.motion import rows_of
from ...bridge.fixes.targets import (
    SHAPED,
    actions_of,
    matrices_at,
    nearest_on,
    placing_facts,
)
from ...bridge.rig import rotation_of
from ...bridge.scene.movers import movers_of
from ...common.action_digests import digest_of
from ...common.properties import batch_edit
from .lists import last_frame
from .workbench import Workbench


def part_of(row: Any) -> str:
    return str(row.joint if row.part == "OTHER" else row.part.lower())


def target_of(scene: Any, row: Any) -> tuple[Any, str] | None:
    obj = row.object
    if obj is None and not row.picked:
        if row.kind == "LOOK":
            raise MotionLoomError("it has nothing to look at. Pick an Object.")
        return None
    if obj is None or obj.name not in scene.objects:
        name = obj.name if obj else row.picked
        raise MotionLoomError(f"'{name}' was deleted. Pick another Object, or remove the fix.")
    bone = row.bone if obj.type == "ARMATURE" else ""
    if bone and bone not in obj.pose.bones:
        raise MotionLoomError(f"{obj.name} has no bone '{bone}'. Pick one of its bones.")
    return obj, bone


def placement_of(character: Any, target: tuple[Any, str]) -> str:
    """It changes whenever the target may be somewhere else, as seen from the character."""
    movers = movers_of(target[0]) + movers_of(character)[1:]
    digests = [digest_of(mover, action) for mover in movers for action in actions_of(mover)]
    return repr((digests, placing_facts(target), placing_facts((character, ""))))


def _matrices(context: Any, bench: Workbench, row: Any, frames: Array, trust: bool) -> Array:
    """(frames, 4, 4): the target in the world in which the character's motion was read."""
    character, target = row.id_data, target_of(context.scene, row)
    assert target is not None
    key = target[0].session_uid, target[1]
    placement, seen = bench.samples.get(key, ("", {}))
    # A prop in the character's own hand changes with each step of a drag, and is read after it.
    if not (trust and seen and character in movers_of(target[0])):
        context.view_layer.update()
        if placement != (now := placement_of(character, target)):
            placement, seen = bench.samples[key] = now, {}
    if missing := sorted(set(frames.tolist()) - seen.keys()):
        own, other = matrices_at(context, [(character, ""), target], missing).swapaxes(0, 1)
        seen.update(zip(missing, np.linalg.inv(own) @ other, strict=True))
    motion = bench.motion
    return motion.worlds[rows_of(motion.timing, frames)] @ [seen[f] for f in frames.tolist()]


def _ends(bench: Workbench, row: Any, shown: Clip, frames: Array) -> Array:
    end = limb_named(shown.skeleton, part_of(row)).end
    return world_positions(shown[rows_of(bench.motion.timing, frames)], [end])[:, 0]


def _within(matrices: Array, points: Array) -> Array:
    return np.einsum("fij,fj->fi", np.linalg.pinv(matrices[:, :3, :3]), points - matrices[:, :3, 3])


def needs_motion(row: Any) -> bool:
    """Whether it goes by where the hand would be without it."""
    return row.kind == "PIN" and (not row.object or row.hold == "SLIDE" or not row.has_offset)


def aim_of(
    context: Any, bench: Workbench, row: Any, shown: Clip, trust: bool
) -> tuple[Array, Array | None]:
    """Points and rotations. `shown` has the fixes before it, if the row `needs_motion`."""
    timing, target = bench.motion.timing, target_of(context.scene, row)
    frames = np.arange(row.frame, last_frame(row) + 1).clip(timing.first, timing.last)
    if target is None:
        return _ends(bench, row, shown, frames[:1]), None
    matrices, (obj, bone) = _matrices(context, bench, row, frames, trust), target
    scale, hold = np.maximum(length(matrices[0, :3, :3].T), 1e-9), row.hold
    if hold == "AUTO":
        hold = "SURFACE" if obj.type in SHAPED and not bone else "ORIGIN"
    if row.kind == "PIN" and not row.has_offset:
        own = _within(matrices[:1], _ends(bench, row, shown, frames[:1]))
        own = nearest_on(context, obj, own, scale) if hold == "SURFACE" else own
        with batch_edit():
            row.offset, row.has_offset = (own[0] * (hold in ("SURFACE", "KEEP"))).tolist(), True
    offsets = np.tile(row.offset[:], (len(frames), 1))
    if slides := row.kind == "PIN" and hold == "SLIDE":
        ends = _within(matrices, _ends(bench, row, shown, frames))
        offsets += nearest_on(context, obj, ends, scale)
    points = np.einsum("fij,fj->fi", matrices[:, :3, :3], offsets) + matrices[:, :3, 3]
    return points, rotation_of(matrices[:, :3, :3]) if row.turn and not slides else None
