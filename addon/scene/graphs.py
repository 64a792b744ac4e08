"""An armature's takes and its motion graph, which is kept inside the .blend file."""

import hashlib
import json
from typing import Any

import bpy

from ...core.errors import MotionLoomError, warn
from ...core.formats import archive
from ...core.graph import BuildSettings, Graph, describe_graph, store
from ...core.graph.build import building
from ...core.graph.picture import draw_graph
from ...core.graph.plan import DEFAULT_LABEL
from ...core.jobs import Job, part
from ...core.motion import Clip
from ...core.settings import settings_from
from .actions import SEGMENT_MARKER, curves_of, scene_fps, set_markers
from .pictures import as_image
from .read import keys_of, playing_curves, reading, sample_frames
from .rig import Rig
from .targets import carrying_over, target_of

_MODEL = "graph_model"  # Bytes, which only an ID property holds without encoding.
_latest: dict[str, Graph] = {}  # Outlives undo, so that Adjust Last Operation need not rebuild.


def add_take(obj: Any, action: Any, label: str, owner: Any = None) -> None:
    """`owner` is the armature that `action` animates, if that is another."""
    take = obj.motionloom.takes.add()
    take.action, take.label, take.rig = action, label, owner
    bpy.context.scene.motionloom_last_rig = obj.name


def chosen_takes(obj: Any) -> list[tuple[str, Any, Any]]:
    """Label, armature and action of each ticked take."""
    takes = [take for take in obj.motionloom.takes if take.use and take.action]
    return [(take.label.strip() or DEFAULT_LABEL, take.rig or obj, take.action) for take in takes]


def building_graph(context: Any, rig: Rig, settings: BuildSettings) -> Job[Graph]:
    """A graph of the rig's ticked takes on its target rig. Nothing is stored yet."""
    takes = chosen_takes(rig.obj)
    rigs, clips = {obj: Rig(obj) for obj in {obj for _, obj, _ in takes}}, []
    for index, (_, obj, action) in enumerate(takes):
        start, end = 0.3 * index / len(takes), 0.3 * (index + 1) / len(takes)
        clips.append(
            (rigs[obj], (yield from part(reading(context, rigs[obj], action), start, end)))
        )
        yield end
    groups: dict[str, list[Clip]] = {}
    carried = yield from part(carrying_over(context, clips, target_of(rig)), 0.3, 0.6)
    for (label, _, _), clip in zip(takes, carried, strict=True):
        groups.setdefault(label, []).append(clip)
    return (yield from part(building(groups, settings), 0.6, 1.0))


def fingerprint(context: Any, rig: Rig, settings: BuildSettings) -> str:
    """Changes when the takes, the rigs or the settings do, so that no stale graph is used."""
    digest = hashlib.sha256(repr((settings, scene_fps(context.scene))).encode())
    takes = chosen_takes(rig.obj)
    for own in (target_of(rig), *map(Rig, dict.fromkeys(obj for _, obj, _ in takes))):
        digest.update(repr((own.skeleton.names, own.skeleton.parts)).encode())
        digest.update(own.matrix.tobytes() + own.rest_matrices.tobytes())
    for label, obj, action in takes:
        digest.update(repr((label, action.name, tuple(action.frame_range))).encode())
        for curve in curves_of(action, obj):
            digest.update(keys_of(curve).tobytes() + bytes([curve.mute]))
    return digest.hexdigest()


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
