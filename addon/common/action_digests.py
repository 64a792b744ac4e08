"""A checksum of each action's keys, kept until Blender says that the action has changed.

Reading every key of a few minutes of takes would take longer than making a shot from them.
"""

import hashlib
from typing import Any, NamedTuple

from bpy.app import handlers

from ..bridge.actions import curves_of
from ..bridge.fcurves import keys_of
from .listeners import add_handlers, remove_handlers


class Digest(NamedTuple):
    checksum: str
    moves_object: bool


_digests: dict[int, dict[int, Digest]] = {}  # By action and armature.
_untouched: set[int] = set()


def digest_of(obj: Any, action: Any) -> Digest:
    """After a script's edits, update the view layer first."""
    known = _digests.setdefault(action.session_uid, {})
    if obj.session_uid not in known:
        checksum, curves = hashlib.sha256(), curves_of(action, obj)
        for curve in curves:
            checksum.update(keys_of(curve).tobytes() + bytes([curve.mute]))
        moves = any(curve.data_path == "location" for curve in curves)
        known[obj.session_uid] = Digest(checksum.hexdigest(), moves)
    return known[obj.session_uid]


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
