"""How long a performance's Update takes on the skinned mannequin, beside Generate, and what
twenty tries of each add to the .blend file."""

import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import bpy
import numpy as np
from motionloom.addon.bridge.files import load
from motionloom.addon.bridge.quiet import quiet
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.bridge.shot.scenery import new_mark
from motionloom.addon.common.takes import add_take
from motionloom.addon.direct.shot import updating
from motionloom.addon.registration import registered
from motionloom.cli.shutdown import leave
from motionloom.core.jobs import Job, run

from ..data import files, takes
from ..tables import row, table

FPS, TRIES = 24, 20
WAY = np.array([(0, -0.5, 0), (1, -3, 0), (3, -4, 0), (5, -3, 0)])  # Metres.
ops = bpy.ops.motionloom


def set_stage(from_pack: bool) -> tuple[Any, Any, str]:
    """The mannequin, the curve, and the name of a jump."""
    character, scene = load(files("rigs/mannequin/*.gltf")[0]), bpy.context.scene
    scene.render.fps = FPS
    if from_pack:
        add_take(character, bpy.data.actions["Idle_Loop"], "idle")
        add_take(character, bpy.data.actions["Walk_Loop"], "walk")
        jump = bpy.data.actions["Jump_Start"]
    else:
        character.animation_data_clear()
        bpy.data.batch_remove(list(bpy.data.actions))
        clips = [*takes("cmu/walk/*.bvh"), *takes("cmu/jump/16_01.bvh")]
        *walks, (teacher, jump) = run(adding_takes(bpy.context, clips, "Takes"))
        for _, action in walks:
            add_take(teacher, action, "walk")
    curve = bpy.data.objects.new("Way", bpy.data.curves.new("Way", "CURVE"))
    points = curve.data.splines.new("BEZIER").bezier_points
    points.add(len(WAY) - 1)
    for point, place in zip(points, WAY, strict=True):
        point.co, point.handle_left_type, point.handle_right_type = place, "AUTO", "AUTO"
    scene.collection.objects.link(curve)
    bpy.context.view_layer.objects.active = character
    return character, curve, jump.name


def direct(character: Any, curve: Any, jump: str) -> None:
    """Stand, set off on frame 101, stop facing the door, jump, and be tired from frame 200."""
    for kind in ("STAY", "GO"):
        ops.add_beat(kind=kind)
    go = character.motionloom.performance.beats[1]
    go.path, go.face, go.frame = curve, new_mark(bpy.context, "Door", (5, -6, 0)), 101
    ops.add_beat(kind="DO", action=jump)
    ops.add_style(preset="tired")
    bpy.context.scene.motionloom.stacks[0].styles[0].from_frame = 200


def press(button: Callable[[], Any]) -> tuple[float, float]:
    """The processor's seconds for the button, and those of them that go into staging."""
    spent, staging = [], updating.staging

    def timed(*given: Any) -> Job[Any]:
        start = time.process_time()
        shot = yield from staging(*given)
        spent.append(time.process_time() - start)
        return shot

    with patch.object(updating, "staging", timed):
        start = time.process_time()
        button()
        return time.process_time() - start, sum(spent)


def megabytes() -> float:
    with TemporaryDirectory() as folder:
        path = Path(folder, "shot.blend")
        bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True, compress=False)
        return path.stat().st_size / 1e6


def measure(name: str, from_pack: bool, as_performance: bool) -> None:
    def generate() -> None:
        ops.generate(path=curve.name, plan="walk")

    button = ops.update_performance if as_performance else generate
    with quiet():
        character, curve, jump = set_stage(from_pack)
        if as_performance:
            direct(character, curve, jump)
        else:  # It only walks, so it takes a longer way to last as long.
            curve.scale = (3.2,) * 3
        bpy.context.view_layer.update()
        first, size = press(button), megabytes()
        seconds = np.ptp(character.animation_data.action.frame_range) / FPS
        point, after_point, after_move = curve.data.splines[0].bezier_points[2], [], []
        for shift in np.random.default_rng(0).uniform(-0.3, 0.3, (TRIES, 2)):
            point.co.xy = WAY[2, :2] + shift
            after_point.append(press(button))
        growth = megabytes() / size - 1
        for _ in range(TRIES // 4):
            character.location.x += 0.1
            bpy.context.view_layer.update()
            after_move.append(press(button))
    times = first, np.median(after_point, axis=0), np.median(after_move, axis=0)
    cells = [f"{whole:.2f} s" + f" ({core:.2f})" * as_performance for whole, core in times]
    row(
        name,
        "Update" if as_performance else "Generate",
        f"{seconds:.0f} s",
        cells[0] * as_performance,  # Generate finds the takes read by Update.
        *cells[1:],
        f"{size:.0f} MB, {growth:+.1%}",
    )


if __name__ == "__main__":
    table(
        "takes",
        "button",
        "length",
        "first press",
        "after moving a point",
        "after moving the character",
        f"file, and after {TRIES} tries",
    )
    with registered():
        for name, from_pack in (("cmu/walk", False), ("its own pack", True)):
            for as_performance in (True, False):
                measure(name, from_pack, as_performance)
    leave(0)
