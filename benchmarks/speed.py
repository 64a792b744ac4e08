"""Speed and memory, each beside a baseline from the same run."""

import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from motionloom.cli.shutdown import leave
from motionloom.core.arrays import Array
from motionloom.core.body.body_map import named_parts
from motionloom.core.formats import read_bvh
from motionloom.core.graph import GenerateSettings, Graph, build_graph, generate, save_graph
from motionloom.core.graph.drive import Command, Driver
from motionloom.core.jobs import run
from motionloom.core.motion import Clip
from motionloom.core.motion.sampling import sample

from .data import files, takes
from .tables import row, table
from .timing import peak_megabytes, seconds


def scaling(name: str, once: float, tenfold: Callable[[], object]) -> None:
    longer = seconds(tenfold)
    row(
        name,
        f"{longer:.2f} s, {peak_megabytes(tenfold):.0f} MB",
        f"{longer / once:.1f} times the row above",
    )


def importing() -> None:
    import bpy
    from motionloom.addon.bridge.files import start_empty_file
    from motionloom.addon.bridge.quiet import quiet
    from motionloom.addon.registration import registered

    path, fresh = str(files("exporters/axis_neuron.bvh")[0]), partial(start_empty_file, 24)
    with registered(), quiet():
        elapsed = seconds(lambda: bpy.ops.motionloom.import_bvh(filepath=path), fresh)
        peer_time = seconds(lambda: bpy.ops.import_anim.bvh(filepath=path), fresh)
    peer = f"Blender {bpy.app.version_string}'s importer: {peer_time:.2f} s"
    row(
        "Import `axis_neuron.bvh`",
        f"{elapsed:.2f} s",
        f"{peer}, {peer_time / elapsed:.1f} times as long",
    )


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
    from motionloom.addon.bridge.bake import set_pose
    from motionloom.addon.bridge.rig import Rig, create_armature

    rig, driver = Rig(create_armature(bpy.context, graph.skeleton, "Driven")), Driver(graph, 0)
    run(driver.preparing())
    times = []
    for step in range(1800):
        start = time.perf_counter()
        driver.advance(Command(turn=step // 50 % 3 - 1), 2)
        set_pose(rig, driver.pose())
        times.append(1000 * (time.perf_counter() - start))
    usual, rare = np.percentile(times, [50, 99])
    name = "A live step at 60 fps, the rig posed"
    row(name, f"{usual:.1f} ms; 99th percentile {rare:.1f} ms", "a frame lasts 16.7 ms")


def reading_an_hour() -> None:
    text = files("cmu/walk/16_32.bvh")[0].read_text()
    head, rows = re.split(r"(?<=Frame Time:)[^\n]*\n", text)
    count = 3600 * 120 // rows.count("\n") + 1
    head = re.sub(r"Frames: *\d+", f"Frames: {count * len(rows.splitlines())}", head)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "hour.bvh").write_text(f"{head} 0.0083333\n{rows * count}")
        elapsed = seconds(lambda: read_bvh(path), runs=1)
        plain = seconds(lambda: np.loadtxt(path, skiprows=head.count("\n") + 1), runs=1)
        memory = peak_megabytes(lambda: read_bvh(path))
    row(
        "Read an hour at 120 fps",
        f"{elapsed:.1f} s, {memory:.0f} MB",
        f"`numpy.loadtxt` on its numbers alone: {plain:.1f} s",
    )


def retargeting(graph: Graph) -> None:
    """Onto the mannequin, beside the usual way: a constraint for each bone, then Bake Action."""
    import bpy
    from motionloom.addon.bridge.files import load
    from motionloom.addon.bridge.quiet import quiet
    from motionloom.addon.bridge.results import adding_takes
    from motionloom.addon.bridge.rig import Rig
    from motionloom.addon.registration import registered

    clip = generate(graph, GenerateSettings(seconds=10_000 / 120))
    with registered(), quiet():
        target = load(files("rigs/mannequin/*.gltf")[0])
        bpy.context.scene.render.fps = 120
        ((source, _),) = run(adding_takes(bpy.context, [clip], "Source"))
        source.motionloom.target = target
        elapsed = seconds(bpy.ops.motionloom.retarget)

        source_bones = named_parts(clip.skeleton)
        for part, name in named_parts(Rig(target).skeleton).items():
            for kind in ("COPY_ROTATION", "COPY_LOCATION")[: 1 + (part == "hips")]:
                constraint = target.pose.bones[name].constraints.new(kind)
                constraint.target, constraint.subtarget = source, source_bones[part]
        target.animation_data.action = None
        source.select_set(False)
        target.select_set(True)
        bpy.context.view_layer.objects.active = target
        options = {"frame_end": len(clip), "visual_keying": True, "only_selected": False}
        peer_time = seconds(lambda: bpy.ops.nla.bake(bake_types={"POSE"}, **options), runs=1)
    peer = (
        f"constraints and Bake Action: {peer_time:.1f} s, {peer_time / elapsed:.0f} times as long"
    )
    row("Retarget and bake 10,000 frames", f"{elapsed:.2f} s", peer)


if __name__ == "__main__":
    table("job", "time", "beside")
    graph = build_graph(takes("cmu/walk/*"))
    building(takes("cmu/walk/*"))
    generating(graph)
    following(graph)
    importing()
    driving(graph)
    retargeting(graph)
    reading_an_hour()
    leave(0)
