"""Loops through the buttons and the commands, as Blender plays the result or reads it back."""

import warnings
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import bpy
import numpy as np
from in_blender import played
from loop_seams import opening
from motionloom.addon.bridge.actions import assign_action, set_scene_fps
from motionloom.addon.bridge.files import load
from motionloom.addon.bridge.quiet import quiet
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.bridge.rig import Rig
from motionloom.addon.registration import registered
from motionloom.cli.files import read_clip
from motionloom.cli.main import main
from motionloom.cli.shutdown import leave
from motionloom.core import MotionLoomWarning
from motionloom.core.formats import ReadSettings, write_bvh
from motionloom.core.jobs import run
from motionloom.core.motion import body_map

from ..data import files, takes
from ..tables import row, table
from .loops import FOX, KNIGHT, MANNEQUIN, edited

# A file, its loop, another gait of it, and a take of a rig to retarget onto.
PACKS = (
    (KNIGHT, "Running_A", "Walking_A", "cmu/walk/16_15*"),
    (MANNEQUIN, "Walk_Loop", "Jog_Fwd_Loop", "cmu/walk/16_15*"),
    (FOX, "Walk", "Run", "dog/stand/*"),
    (FOX, "Run", "Walk", "dog/stand/*"),  # It ends between two frames.
)
CAPTURED = (("cmu/walk/16_15*", "cmu/run/16_35*"), ("dog/trot/*", "dog/walk/*"))
COMMANDS = {
    "`convert` to BVH": "convert {loop} -o {out}.bvh",
    "`convert` to glTF": "convert {loop} -o {out}.glb",
    "`convert` to FBX": "convert {loop} -o {out}.fbx",
    "`convert` to .blend": "convert {loop} -o {out}.blend",
    "`convert` with clip tools": "convert {loop} --lock-feet --mirror --fps 50 -o {out}.bvh",
    "`retarget`": "retarget {loop} --to {rig} -o {out}.bvh",
    "`check -o`": "check {loop} -o {out}.bvh",
    "`style apply`": "style apply {loop} --preset old -o {out}.bvh",
    "`align`": "align {loop} --to {other} -o {out}.bvh",
    "`blend`": "blend {loop} {other} -o {out}.bvh",
    "`inbetween`": "inbetween {loop} --keep 1-3,11-{last} --train {other} -o {out}.bvh",
    "`join`, with itself": "join {loop} {loop} -o {out}.bvh",
}
ops: Any = bpy.ops.motionloom


def in_metres(pattern: str) -> float:
    return 0.01 if pattern == FOX else 1.0


def command_cases(folder: Path) -> list[tuple[dict[str, Any], float]]:
    cases = []
    for pattern, loop, other, rig in PACKS:
        path = files(pattern)[0]
        paths: dict[str, Any] = {
            "loop": f"{path}#{loop}",
            "other": f"{path}#{other}",
            "rig": files(rig)[0],
        }
        cases.append((paths, in_metres(pattern)))
    for index, pair in enumerate(CAPTURED):
        paths = {name: folder / f"{name}{index}.bvh" for name in ("loop", "other")}
        for pattern, path in zip(pair, paths.values(), strict=True):
            write_bvh(edited(loop=True)(takes(pattern)[0]), path)
        rig = ("bandai/normal/walk_002*", "dog/stand/*")[index]
        cases.append((paths | {"rig": files(rig)[0]}, 1.0))
    return cases


def through_commands(folder: Path) -> None:
    cases, reading = command_cases(folder), ReadSettings()
    lengths = [len(read_clip(Path(paths["loop"]), reading)) for paths, _ in cases]
    for name, line in COMMANDS.items():
        openings = []
        for (paths, unit), last in zip(cases, lengths, strict=True):
            words = [word.format(**paths, out=folder / "out", last=last) for word in line.split()]
            with redirect_stdout(StringIO()), redirect_stderr(errors := StringIO()):
                assert main(words) == 0, errors.getvalue()
            result = read_clip(Path(words[-1]), reading)
            is_large = body_map(result.skeleton).size > 5  # The fox, as it was modelled.
            openings.append(opening(result, True) * (unit if is_large else 1))
        row(name, len(openings), f"{max(openings):.2f}")


def played_opening(obj: Any) -> float:
    skeleton = Rig(obj).skeleton
    names = [skeleton.names[joint] for joint in body_map(skeleton).major]
    gaps = np.diff(played(obj, obj.animation_data.action.frame_range, names), axis=0)[0]
    return float(100 * np.linalg.norm(gaps - gaps.mean(axis=0) * [1, 1, 0], axis=1).max())


def retarget_onto(obj: Any, other: Any, rig: str, travel_on: str = "HIPS") -> Any:
    ((target, _),) = run(adding_takes(bpy.context, takes(rig)[:1], "Target"))
    obj.motionloom.target, bpy.context.view_layer.objects.active = target, obj
    ops.retarget(travel_on=travel_on)
    return target


def with_other(tool: Callable[[], Any]) -> Callable[..., None]:
    def press(obj: Any, other: Any, rig: str) -> None:
        for action in (other, obj.animation_data.action):
            ops.add_to_align(action=action.name)
        tool()

    return press


def styled(*_: Any) -> None:
    ops.add_style(preset="old")
    ops.bake_style()


def joined_to_itself(*_: Any) -> None:
    ops.add_to_join()
    ops.add_to_join()
    ops.join()


def exported_and_imported(*_: Any) -> Any:
    with TemporaryDirectory() as folder:
        ops.export_bvh(filepath=(path := f"{folder}/loop.bvh"))
        ops.import_bvh(filepath=path, resample=True, unit=1.0)
    return bpy.context.view_layer.objects.active


BUTTONS: dict[str, Callable[..., Any]] = {
    "no button": lambda *_: None,
    "Edit Clip": lambda *_: ops.edit_clip(lock_feet=True, mirror=True, travel=True),
    "Retarget": retarget_onto,
    "Retarget, travel on the object": partial(retarget_onto, travel_on="OBJECT"),
    "Mend": lambda *_: ops.mend(detect_floor=False, floor=0.03),
    "Bake Style": styled,
    "Align": with_other(lambda: ops.align()),
    "Blend": with_other(lambda: ops.blend()),
    "In-between of a range": lambda *_: ops.inbetween(fill="RANGE", first=4, last=10),
    "Join, with itself": joined_to_itself,
    "Export and Import BVH": exported_and_imported,
}


def through_buttons() -> None:
    for name, press in BUTTONS.items():
        openings = []
        for pattern, loop, other, rig in PACKS:
            for fps in (30, 25):  # The packs' keys lie on the scene's frames, or between them.
                with quiet():
                    obj = load(files(pattern)[0])
                    obj.scale *= in_metres(pattern)
                    set_scene_fps(bpy.context.scene, fps)
                    bpy.context.view_layer.objects.active = obj
                    assign_action(obj, bpy.data.actions[loop])
                    bpy.context.view_layer.update()
                    result = press(obj, bpy.data.actions[other], rig)
                openings.append(played_opening(result if hasattr(result, "pose") else obj))
        row(name, len(openings), f"{max(openings):.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    table("button or command", "loops", "opening, cm")
    with registered():
        through_buttons()
    with TemporaryDirectory() as temporary:
        through_commands(Path(temporary))
    leave(0)
