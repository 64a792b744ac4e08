"""Graphs as model archives."""

from dataclasses import replace

import numpy as np

from ..formats.archive import (
    Archive,
    check_kind,
    pack_clip,
    read_archive,
    unpack_clip,
    unpacking,
    write_archive,
)
from ..formats.files import PathLike
from ..playback.library import Library, Stretch, Take
from ..playback.planning.one_shots import one_shots_in, pack_one_shots, unpack_one_shots
from ..playback.variety.moves import Moves
from .model import Graph

KIND = "graph"
FORMAT = 1


def save_graph(graph: Graph, path: PathLike) -> None:
    """Write the graph with its takes as one .npz file, whatever the ending of `path`."""
    write_archive(to_archive(graph), path)


def load_graph(path: PathLike) -> Graph:
    return from_archive(read_archive(path), str(path))


def to_archive(graph: Graph) -> Archive:
    library = graph.library
    header, arrays = pack_clip(library.clip)
    header |= {
        "kind": KIND,
        "format": FORMAT,
        "carriers": library.root_joints,
        "labels": library.labels,
        "free_labels": graph.free_labels,
        "ceilings": library.ceilings,
        "takes": [take._asdict() for take in library.takes],
        "stretches": [stretch._asdict() for stretch in library.stretches],
    }
    cut_points = {"cuts": graph.cuts, "clusters": graph.clusters, "core": graph.core}
    moves = {f"move_{name}": column for name, column in graph.moves._asdict().items()}
    once = pack_one_shots(graph.once)
    return Archive(
        header | {"once": []} | once.header,
        {
            **arrays,
            **once.arrays,
            "track": library.trajectory,
            "contacts": library.contacts,
            **cut_points,
            **moves,
        },
    )


def from_archive(archive: Archive, source: str) -> Graph:
    check_kind(archive, KIND, FORMAT, source)
    header, arrays = archive
    with unpacking(source):
        library = Library(
            unpack_clip(archive),
            arrays["track"],
            arrays["contacts"],
            tuple(header["carriers"]),
            tuple(header["labels"]),
            tuple(header["ceilings"]),
            tuple(Take(**take | {"notes": tuple(take["notes"])}) for take in header["takes"]),
            tuple(Stretch(**stretch) for stretch in header["stretches"]),
        )
        moves = Moves(*(arrays[f"move_{name}"] for name in Moves._fields))
        once = unpack_one_shots(archive, library.clip.skeleton)
        if "once" not in header:
            once = one_shots_in(library)
        cuts, free = arrays["cuts"], tuple(map(int, header.get("free_labels", ())))
        graph = Graph(library, cuts, arrays["clusters"], moves, arrays["core"], once, free)
        frames = {len(library.clip), len(library.trajectory), len(library.contacts)}
        goes_on = np.isin(np.flatnonzero(graph.core), moves.source).all()
        if len(frames) > 1 or graph.move_frames.min() < 1 or not goes_on or not graph.labels:
            raise ValueError("inconsistent")
    return graph


def as_stored(library: Library) -> Library:
    """`library` at the precision of a file, so that saving does not change what a seed gives."""
    return replace(library, clip=unpack_clip(pack_clip(library.clip)))
