"""An armature's motion graph, which is kept inside the .blend file."""

import json
from typing import Any

import bpy

from ...core.errors import MotionLoomError, warn
from ...core.formats import archive
from ...core.graph import BuildSettings, Graph, describe_graph, store
from ...core.graph.build import building
from ...core.graph.picture import draw_graph
from ...core.jobs import Job, part
from ...core.settings import settings_from
from .actions import SEGMENT_MARKER, scene_fps, set_markers
from .pictures import as_image
from .read import playing_curves, sample_frames
from .rig import Rig
from .takes import fingerprint, labelled_clips
from .targets import target_of

_MODEL = "graph_model"  # Bytes, which only an ID property holds without encoding.
_latest: dict[str, Graph] = {}  # Outlives undo, so that Adjust Last Operation need not rebuild.


def building_graph(context: Any, rig: Rig, settings: BuildSettings) -> Job[Graph]:
    """A graph of the rig's ticked takes on its target rig. Nothing is stored yet."""
    groups = yield from part(labelled_clips(context, rig, target_of(rig)), 0.0, 0.6)
    return (yield from part(building(groups, settings), 0.6, 1.0))


def current_graph(context: Any, rig: Rig) -> Job[tuple[Graph, str]]:
    """The graph of the rig's takes as they are now, built if need be, and its fingerprint."""
    settings = settings_from(BuildSettings, rig.obj.motionloom.synthesize)
    made_from = fingerprint(context, rig, settings)
    if made_from == rig.obj.motionloom.graph_fingerprint:
        return kept_graph(rig.obj), made_from
    if made_from in _latest:
        return _latest[made_from], made_from
    return (yield from building_graph(context, rig, settings)), made_from


def keep_if_new(obj: Any, graph: Graph, made_from: str) -> None:
    """Keep a graph from `current_graph`; if it was just built, say which takes it dropped."""
    bpy.context.scene.motionloom_last_rig = obj.name
    if made_from != obj.motionloom.graph_fingerprint:
        keep_graph(obj, graph, made_from)
        if dropped := [take["name"] for take in describe_graph(graph)["takes"] if take["dropped"]]:
            names = ", ".join(dropped[:4]) + "..." * (len(dropped) > 4)
            warn(f"Takes left out: {names}. The Graph panel says why.")


def forget_graph(obj: Any) -> None:
    if _MODEL in obj.motionloom:
        del obj.motionloom[_MODEL]
    obj.motionloom.graph_description = obj.motionloom.graph_fingerprint = ""


def keep_graph(obj: Any, graph: Graph, made_from: str) -> None:
    _latest.clear()
    _latest[made_from] = graph
    forget_graph(obj)  # Assigning over bytes of another length corrupts them.
    obj.motionloom[_MODEL] = archive.to_bytes(store.to_archive(graph))
    obj.motionloom.graph_description = json.dumps(describe_graph(graph))
    obj.motionloom.graph_fingerprint = made_from


def kept_graph(obj: Any) -> Graph:
    if _MODEL not in obj.motionloom:
        raise MotionLoomError(f"{obj.name} has no graph yet. Press Build Graph.")
    source = f"The graph of {obj.name}"
    return store.from_archive(archive.from_bytes(obj.motionloom[_MODEL], source), source)


def kept_description(obj: Any) -> dict[str, Any] | None:
    text = obj.motionloom.graph_description
    return json.loads(text) if text else None


def mark_segments(context: Any, obj: Any, show: bool) -> int:
    """Put the graph's segments on its takes as markers, or take them off. Returns their number."""
    count = 0
    described = {take["name"]: take for take in (kept_description(obj) or {"takes": []})["takes"]}
    owners = {take.action: take.rig or obj for take in obj.motionloom.takes if take.action}
    for action, owner in owners.items():
        frames: list[int] = []
        if show and action.name in described:
            fps = scene_fps(context.scene)
            start = sample_frames(action, playing_curves(Rig(owner), action), fps)[0][0]
            frames = [round(start + time * fps) for time in described[action.name]["segments"]]
        if not action.library:
            set_markers(action, SEGMENT_MARKER, frames)
            count += len(frames)
    return count


def graph_image(obj: Any) -> Any:
    """The picture of the graph as an image in the file; drawn anew each time."""
    state = obj.motionloom
    state.graph_image = as_image(
        draw_graph(kept_graph(obj)), f"{obj.name} graph", state.graph_image
    )
    return state.graph_image
