"""A character's takes, wherever they lie, as the clips that models are made from."""

import hashlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import bpy
import numpy as np

from ...core.body.body_map import body_map
from ...core.body.resampling import resample
from ...core.errors import MotionLoomError
from ...core.jobs import Job, part
from ...core.motion.clip import Clip
from ...core.playback.planning.labels import DEFAULT_LABEL
from ..bridge.actions import active_action, curves_of, scene_fps, shown_action
from ..bridge.read import reading
from ..bridge.rig import Rig, chosen_parts
from ..bridge.scene.movers import is_carried, modifiers_of
from ..bridge.scene.overrides import make_editable
from ..bridge.target_rig import retargeting_onto, target_of
from .action_digests import curve_bytes, digest_of, surroundings_of
from .renamed_bones import follow_renamed_bones
from .space import to_character

_DECIMALS = 4
_MOST_KEPT_POSES = 2_000_000  # Of joints: about 110 MB of clips.
_kept_clips: dict[str, Clip] = {}  # By fingerprint, the longest unused first. It outlives undo.
_body_kinds: dict[object, set[object]] = {}


class Take(NamedTuple):
    label: str
    obj: Any
    """The armature that the action animates."""
    action: Any


def add_take(obj: Any, action: Any, label: str, owner: Any = None) -> None:
    """`owner` is the armature that `action` animates, if that is another."""
    make_editable(obj)
    take = obj.motionloom.takes.add()
    take.action, take.label, take.rig = action, label, owner
    follow_renamed_bones(obj)
    bpy.context.scene.motionloom_last_rig = obj.name


def label_of(row: Any) -> str:
    return str(row.label.strip() or DEFAULT_LABEL)


def rows_by_label(state: Any) -> dict[str, list[int]]:
    """The places in an armature's list of each label's takes."""
    groups: dict[str, list[int]] = {}
    for index, row in enumerate(state.takes):
        groups.setdefault(label_of(row), []).append(index)
    return groups


def ticked_takes(obj: Any, once: bool = False) -> list[Take]:
    """Those of its own list that are learned from, or with `once` the one-shots."""
    rows = [row for row in obj.motionloom.takes if row.use and row.action and row.once == once]
    return [Take(label_of(row), row.rig or obj, row.action) for row in rows]


def labels_of(takes: Iterable[Take]) -> list[str]:
    return list(dict.fromkeys(take.label for take in takes))


def teacher_of(context: Any, obj: Any) -> Any:
    """The armature whose list has the takes of `obj`.

    It is the chosen one, `obj`, one whose Target Rig `obj` is, or the only one that has takes,
    if that is the same kind of creature. A linked duplicate goes by its original.
    """
    if chosen := obj.motionloom.inbetween.takes_from:
        return chosen
    if obj.motionloom.takes:
        return obj
    others = [o for o in context.scene.objects if o.type == "ARMATURE" and o.motionloom.takes]
    targets = {other: other.motionloom.target for other in others if other.motionloom.target}
    if aimed := [other for other, target in targets.items() if target.data == obj.data]:
        return max(aimed, key=lambda other: (targets[other] == obj, bool(ticked_takes(other))))
    others = [other for other in others if other.data == obj.data] or others
    return others[0] if len(others) == 1 and _is_alike(others[0], obj) else obj


def _is_alike(obj: Any, other: Any) -> bool:
    """Whether motion can go from one to the other: a door does not learn from a walker."""
    return bool(_body_kind(obj) & _body_kind(other))


def _body_kind(obj: Any) -> set[object]:
    """Its bones' names, and its body plan if it has all its limbs."""
    names = tuple(obj.data.bones.keys())
    key = obj.data.session_uid, names, tuple(chosen_parts(obj).items())
    if key not in _body_kinds:  # Asked on every redraw.
        _body_kinds[key] = {names}
        with suppress(MotionLoomError):
            body = body_map(Rig(obj, mapped=False).skeleton)
            if (body.legs and body.arms) or chosen_parts(obj):
                _body_kinds[key].add(body.four_legged)
    return _body_kinds[key]


def host_of(context: Any, obj: Any) -> Any:
    """What holds the settings and models: `obj` shares those of a teacher that aims at it."""
    teacher = teacher_of(context, obj)
    return teacher if teacher.motionloom.target == obj and not teacher.library else obj


def takes_for(context: Any, obj: Any) -> list[Take]:
    """What `obj` learns from. Another armature without a list gives the action that it plays."""
    teacher = teacher_of(context, obj)
    if teacher != obj and not teacher.motionloom.takes and shown_action(teacher):
        return [Take(DEFAULT_LABEL, teacher, shown_action(teacher))]
    return ticked_takes(teacher)


def labels_for(context: Any, obj: Any) -> list[str]:
    return labels_of(takes_for(context, obj))


def one_shots_for(context: Any, obj: Any) -> list[Take]:
    return ticked_takes(teacher_of(context, obj), once=True)


def one_shot_clips(
    context: Any, rig: Rig, highest_fps: float = np.inf
) -> Job[dict[str, list[Clip]]]:
    """The one-shots by label, as `character_clips` gives them."""
    return character_clips(
        context, target_of(rig), one_shots_for(context, rig.obj), highest_fps=highest_fps
    )


def character_clips(
    context: Any,
    character: Rig,
    takes: Sequence[Take],
    anew: bool = False,
    highest_fps: float = np.inf,
) -> Job[dict[str, list[Clip]]]:
    """By label, on `character` and in its own space. An unchanged take gives the same `Clip`."""
    if anew:
        _kept_clips.clear()
    keys = [f"{key} {highest_fps}" for key in take_fingerprints(context, character, takes)]
    missing = {k: take._replace(label="") for k, take in zip(keys, takes, strict=True)}
    if missing := {key: take for key, take in missing.items() if key not in _kept_clips}:
        read = yield from labelled_clips(
            context, character, character, [*missing.values()], highest_fps
        )
        _kept_clips.update(zip(missing, map(to_character(character).clip, read[""]), strict=True))
    groups: dict[str, list[Clip]] = {}
    for key, take in zip(keys, takes, strict=True):
        _kept_clips[key] = _kept_clips.pop(key)
        groups.setdefault(take.label, []).append(_kept_clips[key])
    poses = 0
    for key, clip in reversed([*_kept_clips.items()]):
        poses += len(clip) * len(clip.skeleton) * (key not in keys)
        if poses > _MOST_KEPT_POSES:
            del _kept_clips[key]
    return groups


def labelled_clips(
    context: Any,
    rig: Rig,
    target: Rig,
    takes: list[Take] | None = None,
    highest_fps: float = np.inf,
) -> Job[dict[str, list[Clip]]]:
    """The ticked takes, or some of them, on `target`."""
    takes = ticked_takes(rig.obj) if takes is None else takes
    rigs, clips = {obj: Rig(obj) for obj in {obj for _, obj, _ in takes}}, []
    for index, (_, obj, action) in enumerate(takes):
        start, end = 0.5 * index / len(takes), 0.5 * (index + 1) / len(takes)
        clip = yield from part(reading(context, rigs[obj], action), start, end)
        clips.append((rigs[obj], resample(clip, min(clip.fps, highest_fps))))
        yield end
    groups: dict[str, list[Clip]] = {}
    retargeted = yield from part(retargeting_onto(context, clips, target), 0.5, 1.0)
    for (label, _, _), clip in zip(takes, retargeted, strict=True):
        groups.setdefault(label, []).append(clip)
    return groups


def take_fingerprints(context: Any, character: Rig, takes: Sequence[Take]) -> list[str]:
    """Each changes with its take or the rigs, but not with where those stand or face."""
    context.view_layer.update()  # Tells the digests of what a script has just edited.
    rigs = {obj: Rig(obj) for obj in {take.obj for take in takes} - {character.obj}}
    rigs[character.obj] = character
    shapes = {obj: fingerprint_of(context, [rig], [], _stance(rig)) for obj, rig in rigs.items()}
    around, keys = {obj: _surroundings(obj, takes) for obj in {take.obj for take in takes}}, []
    for take in takes:
        # Keys on the object say themselves how high it is, wherever it stands now.
        lifted = digest_of(take.obj, take.action).moves_object
        height = float(rigs[take.obj].matrix[2, 3]) if lifted else None
        extra = shapes[character.obj], shapes[take.obj], height, keys_fingerprint(take)
        # Blender tells nobody of a modifier that a script adds, so a digest may not know of it.
        shaping = around[take.obj], modifiers_of(curves_of(take.action, take.obj))
        keys.append(fingerprint_of(context, (), [], (extra, shaping) if any(shaping) else extra))
    return keys


def keys_fingerprint(take: Take) -> object:
    action = take.action
    ranged = action.use_frame_range and tuple(action.frame_range)
    return action.name, ranged, digest_of(take.obj, action).checksum


def _stance(rig: Rig) -> object:
    """The object's scale and tilt; and its place too, if its bones reach for other objects."""
    if is_carried(rig.obj):  # A parent that turns takes each place another way.
        return (rig.matrix.round(_DECIMALS) + 0.0).tolist()
    own = {None, rig.obj, *rig.obj.children_recursive}
    constraints = (constraint for bone in rig.obj.pose.bones for constraint in bone.constraints)
    if any(getattr(constraint, "target", None) not in own for constraint in constraints):
        return rig.matrix.tolist()
    axes = rig.matrix[:3, :3].T
    scale = np.linalg.norm(axes)
    unturned = to_character(rig).points(axes) - to_character(rig).points(np.zeros(3))
    return f"{scale:.4g}", np.rint(unturned / scale * 1000).astype(int).tolist()


def takes_fingerprint(context: Any, character: Rig, takes: Sequence[Take], settings: object) -> str:
    """Changes when the takes, the rigs or the settings do, so that no stale model is used."""
    keys = take_fingerprints(context, character, takes)
    return fingerprint_of(context, (), [], (settings, [take.label for take in takes], keys))


def placed_fingerprint(context: Any, rig: Rig, settings: object) -> str:
    """That of a model in the world's space, as older files hold them."""
    takes = ticked_takes(rig.obj)
    rigs = (target_of(rig), *map(Rig, dict.fromkeys(obj for _, obj, _ in takes)))
    return fingerprint_of(
        context, rigs, takes, (settings, [other.matrix.tolist() for other in rigs])
    )


def fingerprint_of(context: Any, rigs: Iterable[Rig], takes: list[Take], extra: object) -> str:
    digest = hashlib.sha256(repr((extra, scene_fps(context.scene))).encode())
    for rig in rigs:
        digest.update(repr((rig.skeleton.names, rig.skeleton.parts)).encode())
        digest.update(rig.rest_matrices.tobytes() + repr(rig.unit).encode() * (rig.unit != 1))
    for obj in dict.fromkeys(take.obj for take in takes):
        digest.update(_surroundings(obj, takes).encode())
        if rig.is_rigify:  # In older models its fingers hang from the shoulders.
            digest.update(repr(rig.skeleton.parents).encode())
    for label, obj, action in takes:
        digest.update(repr((label, action.name, tuple(action.frame_range))).encode())
        for curve in curves_of(action, obj):
            digest.update(curve_bytes(curve))
    return digest.hexdigest()


def _surroundings(obj: Any, takes: Sequence[Take]) -> str:
    return surroundings_of(obj, (take.action for take in takes if take.obj == obj))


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
