"""A checksum of each action's keys, kept until Blender says that the action has changed.

Reading every key of a few minutes of takes would take longer than making a shot from them.
"""

import hashlib
from collections.abc import Iterable
from typing import Any, NamedTuple

from bpy.app import handlers

from ..bridge.actions import curve_holder, curves_of
from ..bridge.fcurves import LINEAR, channel_of, interpolations, keys_of
from ..bridge.scene.movers import modifiers_of, setup_of
from .listeners import add_handlers, remove_handlers


class Digest(NamedTuple):
    checksum: str
    moves_object: bool


_BEZIER = 2  # Of the interpolations; those above it are easings.
_HANDLES, _EASING = ("handle_left", "handle_right"), ("easing", "back", "amplitude", "period")
_digests: dict[int, dict[tuple[int, int], Digest]] = {}  # By action, then armature and slot.
_untouched: set[int] = set()


def digest_of(obj: Any, action: Any) -> Digest:
    """After a script's edits, update the view layer first."""
    known = _digests.setdefault(action.session_uid, {})
    key = obj.session_uid, getattr(curve_holder(action, obj), "slot_handle", 0)
    if key not in known:
        checksum, curves = hashlib.sha256(), curves_of(action, obj)
        for curve in curves:
            checksum.update(curve_bytes(curve))
        moves = any(curve.data_path == "location" for curve in curves)
        known[key] = Digest(checksum.hexdigest(), moves)
    return known[key]


def curve_bytes(curve: Any) -> bytes:
    """All that shapes it. Of plain linear keys only those count, as in older files."""
    parts = [
        keys_of(curve).tobytes(),
        bytes([curve.mute or bool(curve.group and curve.group.mute)]),
    ]
    if ((kinds := interpolations(curve)) != LINEAR).any():
        parts += [kinds.tobytes(), *(keys_of(curve, side).tobytes() for side in _HANDLES)]
        if (kinds > _BEZIER).any():
            eased = [[getattr(key, name) for name in _EASING] for key in curve.keyframe_points]
            parts.append(repr(eased).encode())
    if modifiers := modifiers_of([curve]):
        parts.append(repr(modifiers).encode())
    return b"".join(parts)


def surroundings_of(obj: Any, actions: Iterable[Any]) -> str:
    """A checksum of the constraints, drivers and parents under which `obj` plays `actions`.

    It is empty if there are none.
    """
    keyed = (channel_of(curve) for action in actions for curve in curves_of(action, obj))
    facts, played = setup_of(obj, keyed)
    digests = [digest_of(*pair).checksum for pair in played]
    return hashlib.sha256(repr((facts, digests)).encode()).hexdigest() if facts else ""


def watch(context: Any, action: Any) -> None:
    """From now on, for `is_untouched`."""
    context.view_layer.update()
    _untouched.add(action.session_uid)


def is_untouched(context: Any, action: Any) -> bool:
    """Whether Blender has told of no change to it since `watch`. No key is read."""
    context.view_layer.update()
    return action.session_uid in _untouched


def forget_digest(action: Any) -> None:
    _digests.pop(action.session_uid, None)


@handlers.persistent
def forget_digests(*_: Any) -> None:
    """Call this to be sure: Blender tells of no keys that a script sets in bulk."""
    _digests.clear()
    _untouched.clear()


@handlers.persistent
def _after_change(scene: Any, depsgraph: Any) -> None:
    if (_digests or _untouched) and depsgraph.id_type_updated("ACTION"):
        for update in depsgraph.updates:
            _digests.pop(update.id.original.session_uid, None)
            _untouched.discard(update.id.original.session_uid)


_HANDLERS = (
    (handlers.depsgraph_update_post, _after_change),
    (handlers.load_post, forget_digests),
    (handlers.undo_post, forget_digests),
    (handlers.redo_post, forget_digests),
)


def start() -> None:
    add_handlers(_HANDLERS)


def stop() -> None:
    remove_handlers(_HANDLERS)
    forget_digests()
