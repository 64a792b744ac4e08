"""Real takes on made-up stairs, as an outside measure sees their feet."""

import time
import warnings
from itertools import product

import numpy as np
import whole_body
import yardstick
from motionloom.core import MotionLoomWarning
from motionloom.core.arrays import runs
from motionloom.core.body.ground.level import off_level_frames
from motionloom.core.body.ground.mesh import GroundMesh
from motionloom.core.body.ground.terrain import adapt_to_ground
from motionloom.core.graph import GenerateSettings, build_graph, generate
from motionloom.core.jobs import run
from motionloom.core.motion import Clip, body_map
from motionloom.core.performance.perform import building, performing
from motionloom.core.performance.request import Request
from motionloom.core.playback.library import GatherSettings
from stairs import Stairs, feet_in_metres, stair_figures, triangles_of

from .data import takes
from .finish import FIGURES, HEADINGS, measured
from .tables import row, span, table

METHODS = ("graph", "primitives", "flow")
SETS = ("cmu/walk/*", "cmu/run/*", "bandai/normal/walk_*", "bandai/elderly/walk_*")
TREADS = (0.25, 0.28, 0.35)


def ways(stairs: Stairs) -> list[np.ndarray]:
    """Straight, at 31 degrees, and winding."""
    x = np.linspace(0, stairs.end, 60)
    return [np.c_[x, y] for y in (0 * x, 0.6 * x, 1.2 * np.sin(0.6 * x))]


def mesh_of(stairs: Stairs, clip: Clip) -> GroundMesh:
    return GroundMesh(triangles_of(*stairs.mesh()), "stairs", 0.0, body_map(clip.skeleton).size)


def flights() -> None:
    table("takes and method", "off, cm", "inside, cm", "straddling", "knee pop", "time")
    for pattern, method in product(SETS, METHODS):
        model = run(building(method, takes(pattern), GatherSettings()))
        sources, results = [measured(take) for take in takes(pattern)], []
        for seed, (tread, kind) in enumerate(product(TREADS, range(3))):
            stairs = Stairs(tread=tread)
            request = Request(GenerateSettings(seed=seed), ways(stairs)[kind])
            level = run(performing(method, model, request))
            clip = adapt_to_ground(level, mesh_of(stairs, level), keep_time=False)
            feet, leg = map(feet_in_metres, (clip, level)), body_map(clip.skeleton).size
            figures = stair_figures(*feet, stairs, clip.fps, leg)
            figures["knee"] = whole_body.knee_pop_ratio(measured(clip), sources)
            results.append(figures | {"time": clip.seconds / level.seconds})
        columns = {name: [figures[name] for figures in results] for name in results[0]}
        row(
            f"`{pattern.rpartition('/')[0]}`, {method}",
            f"{max(columns['off']):.1f}",
            f"{max(columns['inside']):.1f}",
            f"{np.count_nonzero(columns['straddle'])} of {len(results)}",
            span(columns["knee"], 1),
            span(columns["time"], 1),
        )


def obstacles() -> None:
    table("on a flat path", "frames kept", *HEADINGS)
    path = np.array([[0, 0], [8, 0], [12, 5], [12, 12.0]])
    for take, method in product(takes("lafan/obstacles1_*"), METHODS):
        level = ~off_level_frames(take)
        sources = [measured(take[a:b]) for a, b in runs(level) if b - a > take.fps]
        model = run(building(method, [take], GatherSettings()))
        requests = (Request(GenerateSettings(seed=seed), path) for seed in range(5))
        clips = (run(performing(method, model, request)) for request in requests)
        results = [yardstick.against_source(measured(clip), sources) for clip in clips]
        cells = (span([figures[name] for figures in results]) for name in FIGURES)
        row(f"`{take.name}`, {method}", f"{level.mean():.0%}", *cells)


def speed() -> None:
    stairs = Stairs(count=12)
    level = generate(build_graph(takes("cmu/walk/*")), path=[[0, 0], [45, 0]])
    started = time.process_time()
    clip = adapt_to_ground(level, mesh_of(stairs, level), keep_time=False)
    print(
        f"\nPutting {clip.seconds:.0f} s at {clip.fps:.0f} fps onto a mesh with two flights of "
        f"{stairs.count} steps takes {time.process_time() - started:.1f} s."
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    flights()
    obstacles()
    speed()
