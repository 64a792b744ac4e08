"""Keeping the action that stands for a character's layers up to date with them."""

import hashlib
from typing import Any

from ..bridge.actions import layered_action
from ..bridge.fcurves import keys_of
from ..bridge.layers.flattening import flatten_layers
from ..bridge.nla import playing_strips
from ..bridge.scene.stack import heard_action
from .action_digests import digest_of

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
