"""Speed and memory, each beside a baseline from the same run. Started by bench.py."""

import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from bench_data import files, row, table, takes
from motionloom.addon.commands.process import leave
from motionloom.core.arrays import Array
from motionloom.core.graph import GenerateSettings, Graph, build_graph, generate, save_graph
from motionloom.core.graph.drive import Command, Driver
from motionloom.core.jobs import run
from motionloom.core.motion import Clip
from motionloom.core.motion.timing import sample


def seconds(work: Callable[[], object], before: Callable[[], object] = lambda: None) -> float:
    """The median of five runs."""
    times = []
    for _ in range(5):
        before()
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def scaling(name: str, once: float, tenfold: Callable[[], object]) -> None:
    longer = seconds(tenfold)
    row(
        name,
        f"{longer:.2f} s, {peak_megabytes(tenfold):.0f} MB",
        f"{longer / once:.1f} times the row above",
    )


def importing() -> None:
    import bpy
    from motionloom.addon.registration import registered
    from motionloom.addon.scene.files import quiet, start_empty_file

    path, fresh = str(files("exporters/axis_neuron.bvh")[0]), partial(start_empty_file, 24)
    with registered(), quiet():
        ours = seconds(lambda: bpy.ops.motionloom.import_bvh(filepath=path), fresh)
        theirs = seconds(lambda: bpy.ops.import_anim.bvh(filepath=path), fresh)
    peer = f"Blender {bpy.app.version_string}'s importer: {theirs:.2f} s"
    row("Import `axis_neuron.bvh`", f"{ours:.2f} s", f"{peer}, {theirs / ours:.1f} times as long")


def at_ten_tempos(clips: list[Clip]) -> list[Clip]:
    """Ten times the frames, with no two takes the same."""
    steps = np.linspace(0.9, 1.1, 10)
    return [sample(clip, np.arange(0, len(clip) - 1, step)) for step in steps for clip in clips]


def building(walks: list[Clip]) -> None:
    once = seconds(lambda: build_graph(walks))
    row(
        "Build a graph of `cmu/walk`",
        f"{once:.2f} s",
        f"the takes play for {sum(c.seconds for c in walks):.0f} s",
    )
    scaling("Build from ten times the frames", once, partial(build_graph, at_ten_tempos(walks)))


def generating(graph: Graph) -> None:
    minute = seconds(lambda: generate(graph, GenerateSettings(seconds=60)))
    raw = seconds(lambda: generate(graph, GenerateSettings(seconds=60, raw=True)))
    row("A finished minute at 120 fps", f"{minute:.2f} s", f"unfinished (`--raw`): {raw:.2f} s")
    scaling("Ten finished minutes", minute, partial(generate, graph, GenerateSettings(seconds=600)))
    with tempfile.TemporaryDirectory() as folder:
        save_graph(graph, model := Path(folder) / "walk.npz")
        command = [sys.executable, "-m", "motionloom"]
        job = ["graph", "generate", str(model), "--seconds", "60", "-o", f"{folder}/out.bvh"]
        whole, idle = (
            seconds(partial(subprocess.run, command + rest, check=True, capture_output=True))
            for rest in (job, ["--version"])
        )
    row("The minute from start to BVH file", f"{whole:.2f} s", f"`--version`: {idle:.2f} s")


def slalom(metres: float) -> Array:
    along = np.arange(0, metres, 0.2)
    return np.c_[along, 1.2 * np.sin(along * np.pi / 4)]


def following(graph: Graph) -> None:
    metres = 50 * 60 / generate(graph, path=slalom(50)).seconds
    length = generate(graph, path=slalom(metres)).seconds
    once = seconds(lambda: generate(graph, path=slalom(metres)))
    free = seconds(lambda: generate(graph, GenerateSettings(seconds=length)))
    row(
        f"A slalom of {length:.0f} s, planned and finished",
        f"{once:.2f} s",
        f"without a path: {free:.2f} s",
    )
    scaling("A slalom ten times as long", once, partial(generate, graph, path=slalom(10 * metres)))


def driving(graph: Graph) -> None:
    import bpy
    from motionloom.addon.scene.bake import pose
    from motionloom.addon.scene.rig import Rig, create_armature

    rig, driver = Rig(create_armature(bpy.context, graph.skeleton, "Driven")), Driver(graph, 0)
    run(driver.prepare())
    times = []
    for step in range(1800):
        start = time.perf_counter()
        driver.advance(Command(turn=step // 50 % 3 - 1), 2)
        pose(rig, driver.pose())
        times.append(1000 * (time.perf_counter() - start))
    usual, rare = np.percentile(times, [50, 99])
    name = "A live step at 60 fps, the rig posed"
    row(name, f"{usual:.1f} ms; 99th percentile {rare:.1f} ms", "a frame lasts 16.7 ms")


if __name__ == "__main__":
    table("job", "time", "beside")
    graph = build_graph(takes("cmu/walk/*"))
    building(takes("cmu/walk/*"))
    generating(graph)
    following(graph)
    importing()
    driving(graph)
    leave(0)
