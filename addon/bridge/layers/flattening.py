"""What the NLA plays with its layers, as the one action that the next change starts from."""

import math
from typing import Any

import numpy as np

from ....core.arrays import Array
from ..action_edits import write_curves
from ..actions import curve_holder, new_action, set_frame, shown_action
from ..nla import playing_strips
from ..played import playing_of
from ..rig import Rig
from ..scene.movers import players_of
from ..scene.placement import coming_back, revealed
from ..scene.stack import curves_played_by, is_on_top, mix_of
from .channels import paths_of, posed_value


def flatten_layers(scene: Any, obj: Any, flat: Any) -> None:
    """Key the action `flat` as the strips of `obj` play, in the scene's time."""
    strips = playing_strips(obj)
    first, last = min(s.frame_start for s in strips), max(s.frame_end for s in strips)
    frames = np.arange(math.ceil(first - 0.5), math.floor(last + 0.5) + 1, dtype=float)
    _key_as_played(scene, obj, flat, frames)


def as_played(scene: Any, rig: Rig) -> Any:
    """The shown action; or, if the NLA mixes that with others, a new one of what plays."""
    obj = rig.obj
    if is_on_top(obj) or mix_of(obj).is_pure:
        return shown_action(obj)
    frames = playing_of(scene, rig).frames
    flat = new_action(f"{shown_action(obj).name} (as played)", obj)[0]
    _key_as_played(scene, obj, flat, frames)
    return flat


def _key_as_played(scene: Any, obj: Any, flat: Any, frames: Array) -> None:
    curves = [curve for player in players_of(obj) for curve in curves_played_by(player)]
    paths = [path for path in paths_of(curves) if posed_value(obj, path) is not None]
    rows, position = [], obj.data.pose_position
    with revealed(obj), coming_back(obj, scene):  # It may be posed for a fix.
        obj.data.pose_position = "REST"  # The channels need no solving.
        try:
            for frame in frames.tolist():
                set_frame(scene, frame)
                rows.append([posed_value(obj, path) for path in paths])
        finally:
            obj.data.pose_position = position
    holder = curve_holder(flat, obj)
    for curve in list(holder.fcurves):
        holder.fcurves.remove(curve)
    flat.use_frame_range = False
    for path, values in zip(paths, zip(*rows, strict=True), strict=True):
        columns = np.array(values).T
        write_curves(flat, obj, frames, {(path, i): column for i, column in enumerate(columns)})
