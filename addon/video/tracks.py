"""A tracked person's motion as an action."""

from typing import Any

from ...core.motion.clip import Clip
from ...core.video import Track
from ..bridge.actions import assign_action, extend_frame_range, scene_fps
from ..bridge.bake import bake
from ..bridge.markers import LOST_MARKER, set_markers
from ..bridge.rig import Rig

_SAME_RATE = 1e-3  # A share of the footage's rate.


def bake_track(scene: Any, rig: Rig, clip: Clip, track: Track) -> Any:
    """Play `clip` at its true speed, with markers where the person was lost."""
    start, step = scene.frame_start, scene_fps(scene) / clip.fps
    assign_action(rig.obj, action := bake(rig, clip, start, step))
    set_markers(action, LOST_MARKER, [round(start + step * first) for first, _ in track.lost])
    action["confidence"] = track.confidence.tolist()
    extend_frame_range(scene, start + step * (len(clip) - 1))
    return action


def has_scene_rate(scene: Any, clip: Clip) -> bool:
    return abs(scene_fps(scene) / clip.fps - 1) < _SAME_RATE
