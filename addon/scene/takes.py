"""An armature's list of takes, as the clips that models are made from."""

import hashlib
from typing import Any

import bpy

from ...core.graph.plan import DEFAULT_LABEL
from ...core.jobs import Job, part
from ...core.motion import Clip
from .actions import curves_of, scene_fps
from .read import keys_of, reading
from .rig import Rig
from .targets import carrying_over, target_of


def add_take(obj: Any, action: Any, label: str, owner: Any = None) -> None:
    """`owner` is the armature that `action` animates, if that is another."""
    take = obj.motionloom.takes.add()
    take.action, take.label, take.rig = action, label, owner
    bpy.context.scene.motionloom_last_rig = obj.name


def chosen_takes(obj: Any) -> list[tuple[str, Any, Any]]:
    """Label, armature and action of each ticked take."""
    takes = [take for take in obj.motionloom.takes if take.use and take.action]
    return [(take.label.strip() or DEFAULT_LABEL, take.rig or obj, take.action) for take in takes]


def labelled_clips(
    context: Any, rig: Rig, target: Rig, takes: list[tuple[str, Any, Any]] | None = None
) -> Job[dict[str, list[Clip]]]:
    """The ticked takes, or some of them, on `target`."""
    takes = chosen_takes(rig.obj) if takes is None else takes
    rigs, clips = {obj: Rig(obj) for obj in {obj for _, obj, _ in takes}}, []
    for index, (_, obj, action) in enumerate(takes):
        start, end = 0.5 * index / len(takes), 0.5 * (index + 1) / len(takes)
        clip = yield from part(reading(context, rigs[obj], action), start, end)
        clips.append((rigs[obj], clip))
        yield end
    groups: dict[str, list[Clip]] = {}
    carried = yield from part(carrying_over(context, clips, target), 0.5, 1.0)
    for (label, _, _), clip in zip(takes, carried, strict=True):
        groups.setdefault(label, []).append(clip)
    return groups


def fingerprint(context: Any, rig: Rig, settings: object) -> str:
    """Changes when the takes, the rigs or the settings do, so that no stale model is used."""
    digest = hashlib.sha256(repr((settings, scene_fps(context.scene))).encode())
    takes = chosen_takes(rig.obj)
    for own in (target_of(rig), *map(Rig, dict.fromkeys(obj for _, obj, _ in takes))):
        digest.update(repr((own.skeleton.names, own.skeleton.parts)).encode())
        digest.update(own.matrix.tobytes() + own.rest_matrices.tobytes())
    for label, obj, action in takes:
        digest.update(repr((label, action.name, tuple(action.frame_range))).encode())
        for curve in curves_of(action, obj):
            digest.update(keys_of(curve).tobytes() + bytes([curve.mute]))
    return digest.hexdigest()
