"""Following a character's layers: in the viewport, and in the action that stands for them."""

import hashlib
from typing import Any

import bpy
from bpy.app import handlers

from ..bridge.actions import layered_action
from ..bridge.fcurves import keys_of
from ..bridge.layers.flattening import flatten_layers
from ..bridge.nla import playing_layers, playing_strips
from ..bridge.scene.stack import heard_action
from .action_digests import digest_of
from .listeners import add_handlers, remove_handlers

_OWNER = object()
_MADE_FROM = "motionloom_strips"
_SETTINGS = (
    *("frame_start", "frame_end", "action_frame_start", "action_frame_end", "scale", "repeat"),
    *("use_reverse", "extrapolation", "blend_type", "blend_in", "blend_out"),
)


def follow_layers(scene: Any, obj: Any) -> None:
    """Before a tool reads what `obj` plays: an influence may have been set, or a strip moved."""
    flat = obj and not heard_action(obj) and layered_action(obj)
    if not flat or flat.library or obj.mode == "EDIT":
        return
    facts = repr([_facts(obj, strip) for strip in playing_strips(obj)])
    if flat.get(_MADE_FROM) != (fingerprint := hashlib.sha256(facts.encode()).hexdigest()):
        flatten_layers(scene, obj, flat)
        flat[_MADE_FROM] = fingerprint


def _facts(obj: Any, strip: Any) -> list[Any]:
    keyed = {curve.data_path: keys_of(curve).tolist() for curve in strip.fcurves}
    influence = strip.use_animated_influence and (keyed.get("influence") or [strip.influence])
    digest = strip.action and digest_of(obj, strip.action).checksum
    return [[getattr(strip, name) for name in _SETTINGS], keyed, influence, digest]


def _show_influence() -> None:
    """Blender itself waits for the next change of frame. A keyed one would spring back."""
    for obj in bpy.context.scene.objects:
        curves = [strip.fcurves.find("influence") for strip in playing_layers(obj)]
        if any(curve and curve.is_empty for curve in curves):
            obj.update_tag(refresh={"TIME"})


@handlers.persistent
def _subscribe(*_: Any) -> None:
    """Opening a file ends all subscriptions."""
    key = bpy.types.NlaStrip, "influence"
    bpy.msgbus.subscribe_rna(key=key, owner=_OWNER, args=(), notify=_show_influence)


def start() -> None:
    _subscribe()
    add_handlers([(handlers.load_post, _subscribe)])


def stop() -> None:
    remove_handlers([(handlers.load_post, _subscribe)])
    bpy.msgbus.clear_by_owner(_OWNER)
