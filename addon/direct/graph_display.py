"""Showing an armature's motion graph: as markers on its takes, and as a picture."""

from typing import Any

from ...core.graph.picture import draw_graph
from ..bridge.actions import scene_fps
from ..bridge.markers import SEGMENT_MARKER, set_markers
from ..bridge.media.images import as_image
from ..bridge.read import action_frames
from ..bridge.rig import Rig
from ..common.model_cache import facts_of
from ..common.takes import teacher_of
from .models import stored_model


def mark_segments(context: Any, obj: Any, show: bool) -> int:
    """Put the graph's segments on its takes as markers, or take them off. Returns their number."""
    count = 0
    described = {take["name"]: take for take in facts_of(obj.motionloom.graph).get("takes", [])}
    teacher = teacher_of(context, obj)
    owners = {row.action: row.rig or teacher for row in teacher.motionloom.takes if row.action}
    for action, owner in owners.items():
        frames: list[int] = []
        if show and action.name in described:
            fps = scene_fps(context.scene)
            start = action_frames(context.scene, Rig(owner), action)[0]
            frames = [round(start + time * fps) for time in described[action.name]["segments"]]
        if not action.library:
            set_markers(action, SEGMENT_MARKER, frames)
            count += len(frames)
    return count


def graph_image(obj: Any) -> Any:
    """The picture of the graph as an image in the file; drawn anew each time."""
    state = obj.motionloom
    state.graph_image = as_image(
        draw_graph(stored_model(obj, "graph")), f"{obj.name} graph", state.graph_image
    )
    return state.graph_image
