"""An animation of a glTF or FBX file is imported as an action for each object that it moves."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ....core.formats.gltf import Gltf
from ..actions import HAS_SLOTS, active_action, all_curves
from ..scene.movers import is_placing, movers_of
from ..scene.stack import track_channels
from .gltf_nodes import TO_Y_UP
from .opening import GLTF_ENDINGS


def cue_parents(obj: Any, action: Any, path: Path) -> None:
    """The objects above the armature play their part of the animation that `action` is from."""
    parents = [mover for mover in movers_of(obj)[1:] if mover.animation_data]
    if path.suffix.lower() in GLTF_ENDINGS:
        _cue_tracks(obj, action, parents, path)
    elif path.suffix.lower() == ".fbx":
        take = action.name.removeprefix(obj.name)
        for parent in parents:
            _play(parent, bpy.data.actions.get(parent.name + take))
    else:
        return
    parts = [action, *filter(None, map(active_action, parents))]
    ends = [c.range() for part in parts for c in all_curves(part) if not c.is_empty]
    if len(parts) > 1:  # The bones may be keyed for less than the whole of it.
        action.use_frame_range, action.frame_range = True, (np.min(ends), np.max(ends))
    bpy.context.view_layer.update()


def _play(obj: Any, action: Any, slot: Any = None) -> None:
    obj.animation_data.action = action
    if HAS_SLOTS and action and action.slots:
        obj.animation_data.action_slot = slot or action.slots[0]


def _cue_tracks(obj: Any, action: Any, parents: list[Any], path: Path) -> None:
    """The importer keeps each animation on muted tracks of one name."""
    tracks = obj.animation_data.nla_tracks if obj.animation_data else ()
    name = next((t.name for t in tracks if any(s.action == action for s in t.strips)), None)
    if name is None:
        return
    for parent in parents:
        track = parent.animation_data.nla_tracks.get(name)
        strip = track.strips[0] if track and track.strips else None
        _play(parent, strip and strip.action, getattr(strip, "action_slot", None))
    keyed = [
        mover
        for mover in (obj, *parents)
        if any(is_placing(path) for path, _ in track_channels(mover.animation_data.nla_tracks))
    ]
    if keyed and len(bpy.data.actions) > 1:  # Or they stay where another animation has left them.
        file = Gltf(path)
        nodes = {node.get("name"): index for index, node in enumerate(file.nodes)}
        for mover in (m for m in keyed if m.name in nodes and m.parent_type == "OBJECT"):
            rest = TO_Y_UP.T @ file.local_matrix(nodes[mover.name]) @ TO_Y_UP
            mover.matrix_basis = Matrix(rest.tolist())
