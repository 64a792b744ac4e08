"""What a graph kept of its takes, and why it dropped the rest."""

from typing import Any

import numpy as np

from ..arrays import Array, ranges, runs
from ..playback.changes.reading import captured_lines
from ..playback.library import SHORTEST_SECONDS
from ..playback.planning.one_shots import describe_one_shots, one_shot_lines
from ..playback.variety.moves import SHORTEST_PIECE_SECONDS, Moves
from .model import Graph

LITTLE_KEPT = 0.6  # Share of a take below which the summary says what was kept.


def describe_graph(graph: Graph) -> dict[str, Any]:
    """Counts for the whole graph and a record for each take, ready for JSON.

    A take's `kept` lists the (start, end) seconds that can be played, and `dropped` is the reason
    if none can. Its `segments` are the seconds at which its cleanest joins leave or enter it.
    """
    library, moves = graph.library, graph.moves
    joins = moves.where(moves.entry != moves.source)
    cuts = np.union1d(joins.source, joins.entry)
    main = _main_cuts(graph, joins)
    captured = graph.changes.reading.captured if len(library.labels) > 1 else []
    pairs = {change[:2] for change, _ in captured}
    starts, stops = graph.cuts[graph.segments], graph.cuts[graph.segments + 1]
    played = np.concatenate([ranges(starts, stops - starts), *(frames for _, frames in captured)])
    takes = [_describe_take(graph, index, main, played) for index in range(len(library.takes))]
    return {
        "kind": "graph",
        "fps": library.clip.fps,
        "joints": len(library.clip.skeleton),
        "labels": list(graph.labels),
        "free_form": [library.labels[label] for label in graph.free_labels],
        "mirrored": any(stretch.mirrored for stretch in library.stretches),
        "clusters": len(np.unique(graph.clusters[cuts])),
        "cuts": len(cuts),
        "joins": len(joins.source),
        "seconds": round(sum(take["seconds"] for take in takes), 3),
        "kept_seconds": round(sum(take["kept_seconds"] for take in takes), 3),
        "captured_changes": [[library.labels[label] for label in pair] for pair in sorted(pairs)],
        **describe_one_shots(graph.once),
        "takes": takes,
    }


def _main_cuts(graph: Graph, joins: Moves) -> Array:
    """The cut points of the cleanest joins, no closer together than joins can follow."""
    spacing = round(SHORTEST_PIECE_SECONDS * graph.library.clip.fps)
    taken = np.zeros(len(graph.library.clip), bool)
    ranked = np.c_[joins.source, joins.entry][np.argsort(joins.cost)].ravel()
    chosen = []
    for cut in dict.fromkeys(ranked.tolist()):
        if not taken[frame := graph.cuts[cut]]:
            taken[max(0, frame - spacing) : frame + spacing] = True
            chosen.append(cut)
    return np.sort(np.array(chosen, int))


def _describe_take(graph: Graph, index: int, cuts: Array, frames: Array) -> dict[str, Any]:
    """`frames` are all those of the library that can be played."""
    library = graph.library
    take, fps = library.takes[index], library.clip.fps
    stretches = [stretch for stretch in library.stretches if stretch.take == index]
    played = np.bincount(library.take_frame_of(frames[library.take_of(frames) == index])) > 0
    marked = [
        frame
        for stretch in stretches
        for frame in graph.cuts[cuts]
        if not stretch.mirrored and stretch.start <= frame < stretch.stop
    ]
    marks = np.unique(library.take_frame_of(np.array(marked, int))).tolist()
    label = library.labels[take.label]
    if played.any():
        dropped = None
    elif not stretches:
        dropped = f"too short to cut: under {SHORTEST_SECONDS} s of clean motion"
    elif label not in graph.labels:
        dropped = f"its label '{label}' has no cycle"
    else:
        dropped = f"no way leads both into it and back out to the other '{label}' takes"
    return {
        "name": take.name,
        "label": label,
        "seconds": round(take.seconds, 3),
        "kept_seconds": round(int(played.sum()) / fps, 3),
        "kept": [[round(start / fps, 4), round(stop / fps, 4)] for start, stop in runs(played)],
        "segments": [round(frame / fps, 4) for frame in marks],
        "notes": list(take.notes),
        "dropped": dropped,
    }


def summary(description: dict[str, Any]) -> list[str]:
    """`describe_graph` as lines of text: the totals, then each take that needs a word."""
    takes = description["takes"]
    used = sum(take["dropped"] is None for take in takes)
    lines = [
        f"Kept {description['kept_seconds']:.1f} of {description['seconds']:.1f} s from {used} of "
        f"{len(takes)} takes, with {description['joins']} joins; "
        f"labels: {', '.join(description['labels'])}"
    ]
    lines += captured_lines(description.get("captured_changes", ())) + one_shot_lines(description)
    for take in takes:
        remarks = take["notes"] + ([f"dropped: {take['dropped']}"] if take["dropped"] else [])
        if 0 < take["kept_seconds"] < LITTLE_KEPT * take["seconds"]:
            spans = " and ".join(f"{start:.1f} to {end:.1f} s" for start, end in take["kept"][:3])
            stands = "only stands or " * (take["label"] in description.get("free_form", ()))
            remarks.append(f"kept only {spans}, because the rest {stands}leads nowhere")
        if remarks:
            lines.append(f"{take['name']}: {'; '.join(remarks)}")
    return lines
