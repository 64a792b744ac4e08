"""An armature's list of takes, as the clips that models are made from."""

import hashlib
from collections.abc import Iterable
from typing import Any, NamedTuple

import bpy

from ...core.jobs import Job, part
from ...core.motion.clip import Clip
from ...core.playback.planning.labels import DEFAULT_LABEL
from ..bridge.actions import active_action, curves_of, scene_fps
from ..bridge.fcurves import keys_of
from ..bridge.read import reading
from ..bridge.rig import Rig
from ..bridge.target_rig import retargeting_onto, target_of


class Take(NamedTuple):
    label: str
    obj: Any
    """The armature that the action animates."""
    action: Any


def add_take(obj: Any, action: Any, label: str, owner: Any = None) -> None:
    """`owner` is the armature that `action` animates, if that is another."""
    take = obj.motionloom.takes.add()
    take.action, take.label, take.rig = action, label, owner
    bpy.context.scene.motionloom_last_rig = obj.name


def ticked_takes(obj: Any) -> list[Take]:
    rows = [row for row in obj.motionloom.takes if row.use and row.action]
    return [Take(row.label.strip() or DEFAULT_LABEL, row.rig or obj, row.action) for row in rows]


def ticked_labels(obj: Any) -> list[str]:
    return list(dict.fromkeys(take.label for take in ticked_takes(obj)))


def labelled_clips(
    context: Any, rig: Rig, target: Rig, takes: list[Take] | None = None
) -> Job[dict[str, list[Clip]]]:
    """The ticked takes, or some of them, on `target`."""
    takes = ticked_takes(rig.obj) if takes is None else takes
    rigs, clips = {obj: Rig(obj) for obj in {obj for _, obj, _ in takes}}, []
    for index, (_, obj, action) in enumerate(takes):
        start, end = 0.5 * index / len(takes), 0.5 * (index + 1) / len(takes)
        clip = yield from part(reading(context, rigs[obj], action), start, end)
        clips.append((rigs[obj], clip))
        yield end
    groups: dict[str, list[Clip]] = {}
    retargeted = yield from part(retargeting_onto(context, clips, target), 0.5, 1.0)
    for (label, _, _), clip in zip(takes, retargeted, strict=True):
        groups.setdefault(label, []).append(clip)
    return groups


def takes_fingerprint(context: Any, rig: Rig, settings: object) -> str:
    """Changes when the takes, the rigs or the settings do, so that no stale model is used."""
    takes = ticked_takes(rig.obj)
    rigs = (target_of(rig), *map(Rig, dict.fromkeys(obj for _, obj, _ in takes)))
    return fingerprint_of(
        context, rigs, takes, (settings, [other.matrix.tolist() for other in rigs])
    )


def fingerprint_of(context: Any, rigs: Iterable[Rig], takes: list[Take], extra: object) -> str:
    digest = hashlib.sha256(repr((extra, scene_fps(context.scene))).encode())
    for rig in rigs:
        digest.update(repr((rig.skeleton.names, rig.skeleton.parts)).encode())
        digest.update(rig.rest_matrices.tobytes())
    for label, obj, action in takes:
        digest.update(repr((label, action.name, tuple(action.frame_range))).encode())
        for curve in curves_of(action, obj):
            digest.update(keys_of(curve).tobytes() + bytes([curve.mute]))
    return digest.hexdigest()


def take_of(context: Any, obj: Any, action: Any) -> Take:
    """Without a label, on `obj` unless the action belongs to another armature."""
    return Take("", owner_of(context, obj, action) or obj, action)


def owner_of(context: Any, obj: Any, action: Any) -> Any:
    """Another armature that `action` belongs to: it is among its takes, or only fits its bones."""
    others = [other for other in context.scene.objects if other.type == "ARMATURE" and other != obj]
    for other in others:
        if any(take.action == action and not take.rig for take in other.motionloom.takes):
            return other

    def fit(rig: Any) -> tuple[int, bool]:
        paths = tuple(bone.path_from_id() for bone in rig.pose.bones)
        keyed = sum(curve.data_path.startswith(paths) for curve in curves_of(action, rig))
        return keyed, active_action(rig) == action

    best = max([obj, *others], key=fit)
    return None if best == obj else best
