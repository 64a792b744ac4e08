"""Generated motion as the outside measure sees it."""

import warnings
from itertools import product
from typing import Any

import numpy as np
import yardstick
from helpers import standard_copy
from motionloom.cli.shutdown import leave
from motionloom.core import MotionLoomWarning
from motionloom.core.body.contacts import detect_contacts, foot_points
from motionloom.core.body.ground.terrain import adapt_to_ground
from motionloom.core.body.root_trajectory import move_root
from motionloom.core.body.t_pose import rest_clip
from motionloom.core.body.travel import travel_of
from motionloom.core.formats import read_path
from motionloom.core.formats.bvh_layout import layout_of
from motionloom.core.graph import BuildSettings, GenerateSettings, build_graph, generate
from motionloom.core.graph.changing import pairs_in, with_changes
from motionloom.core.graph.random_walk import random_walk
from motionloom.core.jobs import run
from motionloom.core.motion import (
    Clip,
    EditSettings,
    body_map,
    edit_clip,
    retarget,
)
from motionloom.core.motion.root_motion import rotate_2d
from motionloom.core.playback.loops import repeated
from motionloom.core.playback.planning.labels import schedule

from .data import files, takes
from .finish import HEADINGS, finish_row, measured, skate_row
from .tables import row, span, table

SEEDS = range(5)


def random_walks() -> None:
    gaits = build_graph({label: takes(f"cmu/{label}/*") for label in ("walk", "run")})

    def generated(plan: str, raw: bool = False) -> list[Clip]:
        return [generate(gaits, GenerateSettings(plan=plan, seed=seed, raw=raw)) for seed in SEEDS]

    table("result", "skate", *HEADINGS)
    skate_row("`cmu/walk`, 60 s", generated("walk:60"), "cmu/walk/*")
    skate_row("the same with `--raw`", generated("walk:60", raw=True), "cmu/walk/*")
    skate_row("`cmu/run`, 20 s", generated("run:20"), "cmu/run/*")
    changes = [clip[3 * 120 : 8 * 120] for clip in generated("walk:4,run:3,walk:4")]
    skate_row("walk, run, walk: seconds 3 to 8, against the runs", changes, "cmu/run/*")
    for pattern in [
        "cmu/turns/*",
        *(f"bandai/{style.name}/walk_*" for style in files("bandai/*/")),
    ]:
        graph = build_graph(takes(pattern))
        clips = [generate(graph, GenerateSettings(seconds=60, seed=seed)) for seed in SEEDS]
        skate_row(f"`{pattern.rpartition('/')[0]}`, 60 s", clips, pattern)

    def played(plan: str) -> list[tuple[Any, Any]]:
        """For each seed, the library and its frames."""
        wanted = schedule(gaits.limits, plan, 0)
        graph = run(with_changes(gaits, pairs_in(wanted)))
        walks = [run(random_walk(graph, wanted, np.random.default_rng(s))) for s in SEEDS]
        return [(graph.library, pieces.frames) for pieces in walks]

    used = [len(set(library.take_of(frames))) for library, frames in played("walk:300")]
    labels = [library.label_of(frames) for library, frames in played("walk:4,run:3,walk:4")]
    late = [np.abs(np.flatnonzero(np.diff(shown)) / 120 - [4, 7]).max() for shown in labels]
    print(f"\nFive minutes of walk use {span(used, 0)} of {len(takes('cmu/walk/*'))} takes.")
    print(f"The gait changes within {max(late):.2f} s of the plan's boundaries.")


def paths() -> None:
    sets = {"cmu/walk/*": False, "bandai/normal/walk*": True}
    graphs = {name: build_graph(takes(name), BuildSettings(mirror=on)) for name, on in sets.items()}
    walks = graphs["cmu/walk/*"]
    routes = {file.stem: read_path(file, walks.skeleton) for file in files("paths/*.csv")}
    results: dict[str, tuple[list[Clip], str]] = {}
    table("takes and path", "mean", "max", "missed")
    for (pattern, graph), (name, route) in product(graphs.items(), routes.items()):
        placed = [rotate_2d(route, 1.3 * seed) + 9 * seed for seed in SEEDS]
        clips = [generate(graph, GenerateSettings(seed=s), path=p) for s, p in enumerate(placed)]
        unit, title = layout_of(graph.skeleton).unit, f"`{pattern.rpartition('/')[0]}`, {name}"
        pairs = zip(clips, placed, strict=True)
        errors = [yardstick.path_error(measured(clip), p * [1, -1] / unit) for clip, p in pairs]
        row(title, *(span([off[key] for off in errors], 1) for key in ("mean", "max", "missed")))
        results[title] = clips, pattern
        for factor in (0.85, 1.15) if name == "slalom" else ():
            timed = [GenerateSettings(seed=s, seconds=factor * clips[s].seconds) for s in SEEDS]
            arriving = [generate(graph, settings, path=route) for settings in timed]
            results[f"{title} in {factor:.0%} of the time"] = arriving, pattern
    table("result", "skate", *HEADINGS)
    for title, (clips, pattern) in results.items():
        skate_row(title, clips, pattern)

    level, angle = generate(walks, path=routes["corridor"]), np.radians(10)
    points = foot_points(adapt_to_ground(level, lambda xy: xy[:, 0] * np.tan(angle)))
    clearance = points[..., 2] * np.cos(angle) - points[..., 0] * np.sin(angle)
    off = np.abs(clearance - foot_points(level)[..., 2])[detect_contacts(level).contacts > 0.99]
    print(f"\nOn a 10-degree slope planted feet keep their clearance to {100 * off.max():.1f} cm.")


def clip_tools() -> None:
    table("each take looped and played three times", "skate", *HEADINGS)
    for pattern in ("cmu/walk/*", "cmu/run/*", "bandai/normal/walk_*"):
        loops = [edit_clip(take, EditSettings(loop=True)) for take in takes(pattern)]
        skate_row(f"`{pattern.rpartition('/')[0]}`", [repeated(loop, 3) for loop in loops], pattern)
    skates = [move_root(take, 0.3 * travel_of(take)) for take in takes("cmu/walk/*")]
    locked = [edit_clip(skate, EditSettings(lock_feet=True)) for skate in skates]
    before, after = (
        np.array([yardstick.quality([measured(clip)])["slide"] for clip in clips])
        for clips in (skates, locked)
    )
    cut = span(100 * (1 - after / before), 0)
    print(f"\nLock Feet cuts the slide of each of `cmu/walk`, moved 30% too far, by {cut}%.")


def retargeting() -> None:
    import bpy
    from motionloom.addon.bridge.files import read_rig, start_empty_file
    from motionloom.addon.bridge.quiet import quiet
    from motionloom.addon.bridge.rig import Rig

    rigs: dict[str, list[Clip]] = {
        f"`rigs/{file.parent.name}`": [read_rig(file)[0]] for file in files("rigs/*/*.gl[bt]*")
    }
    with quiet():
        start_empty_file(30)
        bpy.ops.preferences.addon_enable(module="rigify")
        bpy.ops.object.armature_human_metarig_add()
        bpy.ops.pose.rigify_generate()
    rigs["Rigify's human"] = [rest_clip(Rig(bpy.data.objects["rig"]).skeleton)]
    humanoids = [rig for rig in takes("exporters/*.bvh") if body_map(rig.skeleton).arms]
    rigs[f"the {len(humanoids)} humanoids of `exporters`"] = humanoids
    table("retargeted", *HEADINGS)
    sets = {"cmu/walk/*": 4, "bandai/normal/walk_*": 4, "cmu/turns/*": 1}
    for (name, targets), (pattern, step) in product(rigs.items(), sets.items()):
        pairs = product(takes(pattern)[::step], targets)
        title = f"`{pattern.rpartition('/')[0]}` onto {name}"
        finish_row(title, [standard_copy(retarget(clip, rig)) for clip, rig in pairs], pattern)


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    random_walks()
    paths()
    clip_tools()
    retargeting()
    leave(0)
