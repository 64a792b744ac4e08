"""In-betweens of takes that were left out, beside Blender's own Bézier interpolation."""

import warnings
from dataclasses import replace
from typing import Any

import bpy
import numpy as np
import whole_body
import yardstick
from helpers import measured
from left_out import SETS, errors, filled, split, with_gaps
from motionloom.addon.bridge.actions import curves_of
from motionloom.cli.shutdown import leave
from motionloom.core import MotionLoomWarning
from motionloom.core.arrays import Array, unit
from motionloom.core.jobs import run
from motionloom.core.motion import Clip
from motionloom.core.motion import quaternions as quat
from motionloom.core.playback.inbetween.examples import building_examples

from ..data import files
from ..tables import row, span, table
from ..timing import peak_megabytes, seconds
from .inbetween_button import some_minutes

KEPT_FRAMES = (10, 1)
SECONDS_OF_A_SET = 120  # Of its takes that are left out, shared evenly.


def bezier(truth: Clip, kept: Array) -> Clip:
    """As Blender plays the kept frames when each channel is keyed with its default handles."""
    obj, keys = bpy.data.objects.new("Keys", None), np.flatnonzero(kept)
    obj.keyframe_insert("location", index=0)
    curve: Any = curves_of(obj.animation_data.action, obj)[0]
    curve.keyframe_points.add(len(keys) - 1)

    def played(values: Array) -> Array:
        columns = values.reshape(len(keys), -1).T
        result = np.repeat(columns[:, :1], len(kept), axis=1)
        for index in np.flatnonzero(np.ptp(columns, axis=1) > 1e-9):
            curve.keyframe_points.foreach_set("co", np.c_[keys, columns[index]].ravel())
            curve.update()
            result[index] = [curve.evaluate(frame) for frame in range(len(kept))]
        return result.T.reshape(len(kept), *values.shape[1:])

    rotations = unit(played(quat.continuous(truth.rotations[kept])))
    return replace(truth, rotations=rotations, translations=played(truth.translations[kept]))


def cases_of(name: str, gap: float, kept_frames: int) -> list[tuple[Clip, Array]]:
    takes = split(name)[1]
    cut = [take[: round(SECONDS_OF_A_SET / len(takes) * take.fps)] for take in takes]
    return list(with_gaps(cut, gap, kept_frames))


def accuracy() -> dict[tuple[str, int], tuple[list[Clip], list[Clip]]]:
    """Gives the results for gaps of a second, with what was captured."""
    table("takes", "gap", "10 frames kept", "Bézier", "single poses", "Bézier")
    results, worst = {}, 0.0
    for name in SETS:
        for gap in (0.5, 1, 2):
            cells = []
            for kept_frames in KEPT_FRAMES:
                cases = cases_of(name, gap, kept_frames)
                ours = [filled(*case, split(name)[0]) for case in cases]
                kept, ratio = errors(ours, cases)
                cells += [ratio, errors([bezier(*case) for case in cases], cases)[1]]
                worst = max(worst, kept)
                if gap == 1:
                    results[name, kept_frames] = ours, [truth for truth, _ in cases]
            row(f"`{name}`", f"{gap:g} s", *(f"{cell:.2f}" for cell in cells))
    print(f"\nKept frames are met to {worst:.3f} cm.")
    return results


def finish(results: dict[tuple[str, int], tuple[list[Clip], list[Clip]]]) -> None:
    names = {"slide": "slide", "pop": "pop", "pop_max": "pop", "speed": "speed"}
    table("takes", "kept", "slide", "pop", "worst", "speed", "floor", "grounded", "liveliness")
    for (name, kept_frames), clips in results.items():
        if name == "dog":  # The yardstick's finish is for upright bodies.
            continue
        ours, true = ([measured(clip, trim=False) for clip in own] for own in clips)
        made, captured = yardstick.quality(ours), yardstick.quality(true)
        source = yardstick.quality([yardstick.read(path) for path in files(SETS[name])])
        row(
            f"`{name}`",
            kept_frames,
            *(
                f"{made[a] / source[b]:.2f} ({captured[a] / source[b]:.2f})"
                for a, b in names.items()
            ),
            *(span([made[key] - captured[key]]) for key in ("floor", "grounded")),
            span([whole_body.liveliness(a, [b]) for a, b in zip(ours, true, strict=True)]),
        )


def growth() -> None:
    table("takes", "preparing them", "its memory", "filling four gaps of 1.25 s")
    for minutes in (2.5, 5, 10):
        row(f"{minutes:g} min", *_costs(*some_minutes(minutes)))


def _costs(clips: list[Clip], posed: Clip) -> list[str]:
    def prepare() -> Any:
        return run(building_examples(clips, posed))

    examples, kept = prepare(), np.arange(121) % 30 == 0
    filling = seconds(lambda: filled(posed[:121], kept, examples), examples.filled.clear)
    times = seconds(prepare, runs=3)
    return [f"{times:.2f} s", f"{peak_megabytes(prepare):.0f} MB", f"{filling:.2f} s"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    finish(accuracy())
    growth()
    leave(0)
