"""Reduce Keys, edit one key pose, then In-between: is the result still the take's motion?"""

from collections.abc import Callable
from typing import Any

import bpy
import numpy as np
from motionloom.addon.bridge.files import start_empty_file
from motionloom.addon.bridge.quiet import quiet
from motionloom.addon.bridge.read import reading
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.bridge.rig import Rig
from motionloom.addon.common.takes import add_take
from motionloom.addon.registration import registered
from motionloom.cli.shutdown import leave
from motionloom.core.body.contacts import foot_contacts, foot_points
from motionloom.core.body.resampling import resample
from motionloom.core.jobs import run
from motionloom.core.motion import Clip, body_map, world_positions

from ..data import takes
from ..tables import row, span, table

from reduced_keys import columns, move_column, playing_curves  # isort: skip

FPS, TEACHERS = 30, 6
SETS = {
    "walk": "cmu/walk/*.bvh",
    "run": "cmu/run/*.bvh",
    "salsa": "cmu/salsa/60_*.bvh",
    "dog": "dog/[wt]*/*.bvh",
}


def later(obj: Any, frame: float) -> None:
    move_column(obj, frame, 2)


def turned(obj: Any, frame: float) -> None:
    """The lowest bone of the spine, by about 20 degrees."""
    rig = Rig(obj)
    path = rig.bones[body_map(rig.skeleton).spine[0]].path_from_id("rotation_quaternion")
    curve = next(c for c in playing_curves(obj) if (c.data_path, c.array_index) == (path, 1))
    curve.keyframe_points.insert(frame, curve.evaluate(frame) + 0.17)


def round_trip(clip: Clip, others: list[Clip], edit: Callable[[Any, float], None]) -> list[Clip]:
    """The edited curves as they play, and what In-between makes of them."""
    start_empty_file(FPS)
    (obj, _), *teachers = run(adding_takes(bpy.context, [clip, *others], "Takes"))
    for teacher, action in teachers:
        add_take(teacher, action, "take")
    bpy.context.view_layer.objects.active = obj
    bpy.ops.motionloom.reduce_keys()
    poses = np.array(columns(obj))
    roomy = poses[1:-1][np.diff(poses)[1:] > 3]
    edit(obj, roomy[len(roomy) // 2])
    edited = run(reading(bpy.context, Rig(obj), obj.animation_data.action))
    bpy.ops.motionloom.inbetween()
    return [edited, run(reading(bpy.context, Rig(obj), obj.animation_data.action))]


def figures(take: Clip, edited: Clip, filled: Clip) -> list[float]:
    def roughest(clip: Clip) -> float:
        return float(np.linalg.norm(np.diff(world_positions(clip), 2, 0), axis=-1).mean(1).max())

    def liveliness(clip: Clip) -> float:
        places = world_positions(clip)
        return float(np.linalg.norm(np.diff(places - places[:, :1], axis=0), axis=-1).mean())

    def slide(clip: Clip) -> float:
        down = foot_contacts(take) > 0.5
        steps = np.linalg.norm(np.diff(foot_points(clip)[..., :2], axis=0), axis=-1)
        return float(steps[down[1:] & down[:-1]].sum())

    apart = np.linalg.norm(world_positions(filled) - world_positions(edited), axis=-1).max(axis=1)
    ratios = [measure(filled) / measure(take) for measure in (liveliness, slide, roughest)]
    return [(apart > 1e-3).sum(), *ratios, roughest(edited) / roughest(take)]


def main() -> None:
    ratios = ("liveliness", "slide", "sharpest change", "the same before In-between")
    table("takes", "edit", "frames made anew", *ratios)
    for name, pattern in SETS.items():
        clips = [resample(take, FPS)[5:155] for take in takes(pattern)[: TEACHERS + 3]]
        for label, edit in (("2 frames later", later), ("spine turned 20°", turned)):
            with quiet():
                rows = [
                    figures(clip, *round_trip(clip, [c for c in clips if c is not clip], edit))
                    for clip in clips[:3]
                ]
            made, *others = np.transpose(rows)
            row(name, label, span(made, 0), *map(span, others))


if __name__ == "__main__":
    with registered():
        main()
    leave(0)
