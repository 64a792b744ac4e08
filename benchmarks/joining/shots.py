"""Performances as the outside measures see them: one-shots, arrivals, styles and kept frames."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import whole_body
import yardstick
from helpers import measured
from motionloom.core import MotionLoomWarning
from motionloom.core.body.root_trajectory import move_root, root_trajectory
from motionloom.core.motion import Clip
from motionloom.core.motion.root_motion import transform_between
from motionloom.core.performance import (
    Do,
    Go,
    Keep,
    Performance,
    Repertoire,
    Stay,
    perform_shot,
    prepare_repertoire,
)
from motionloom.core.performance.model_kinds import METHODS
from motionloom.core.style import Style, load_preset, preset_files

from ..data import files, takes
from ..finish import FIGURES, HEADINGS
from ..tables import row, span, table

WALKS = "cmu/walk/*"
ALONG = np.linspace(0, 1, 60)
CURVE = np.c_[9 * ALONG, 1.5 * np.sin(2 * np.pi * ALONG)]
TEMPO_POWERS = {"slide_ratio": 1, "speed_ratio": 1, "pop_ratio": 2, "worst_ratio": 2}


def sources(pattern: str) -> list[Any]:
    return [yardstick.read(path) for path in files(pattern)]


def finish_cells(clips: Sequence[Clip], pattern: str, tempos: Sequence[float] = ()) -> list[str]:
    captured = sources(pattern)
    results = [measured(clip, trim=False) for clip in clips]
    figures = [yardstick.against_source(result, captured) for result in results]
    scales = np.array(tempos or [1.0] * len(clips))
    cells = [
        span(np.array([own[name] for own in figures]) / scales ** TEMPO_POWERS.get(name, 0))
        for name in FIGURES
    ]
    return [*cells, f"{max(whole_body.hip_dip(result, captured) for result in results):.1f}"]


def one_shots() -> None:
    table("one-shot", "action shown", "hip dip, cm", "slide", "worst")
    actions = [(f"actions/{name}.bvh", "actions/walk*") for name in ("bow", "bye", "punch", "kick")]
    for pattern, walks in [*actions, ("cmu/jump/*", WALKS)]:
        repertoire = prepare_repertoire({"walk": takes(walks)}, {"action": takes(pattern)})
        captured, figures, due = sources(walks), [], round(3 * repertoire.limits.fps)
        beats = Stay(label="walk"), Do(take="action", frame=due), Stay(label="walk", frames=due)
        for seed in range(10):
            shot = perform_shot(Performance(beats=beats, seed=seed), repertoire)
            result = measured(shot.clip, trim=False)
            action = sources(pattern)[seed % len(files(pattern))]
            finish = yardstick.against_source(result, [*captured, action])
            figures.append(
                (
                    whole_body.action_shown(result, action, captured),
                    whole_body.hip_dip(result, [*captured, action]),
                    finish["slide_ratio"],
                    finish["worst_ratio"],
                )
            )
        row(f"`{pattern}`", *(span(column, 2) for column in np.transpose(figures)))


def arrivals(repertoires: dict[str, Repertoire]) -> None:
    table("Go along 11 m", *HEADINGS, "hip dip")
    facings = [eighth * np.pi / 4 for eighth in range(8)]
    for method, repertoire in repertoires.items():
        arrival = round(12 * repertoire.limits.fps)
        shots = [
            perform_shot(
                Performance(beats=[Go(path=CURVE, facing=facing, arrival=arrival)], seed=seed),
                repertoire,
            )
            for seed, facing in enumerate(facings)
        ]
        assert {len(shot.clip) for shot in shots} == {arrival}
        cells = finish_cells([shot.clip for shot in shots], WALKS)
        row(f"{METHODS[method].label}, eight facings", *cells)
    presets, beats = [load_preset(name) for name in preset_files()], [Go(path=CURVE, facing=0.0)]
    shots = [
        perform_shot(Performance(beats=beats, styles=[Style(preset)]), repertoires["graph"])
        for preset in presets
    ]
    cells = finish_cells([shot.clip for shot in shots], WALKS, [p.tempo**p.weight for p in presets])
    row(f"Replay, {len(presets)} presets", *cells)


def kept_frames() -> None:
    """Each is a second of a take that is left out, somewhere else and facing another way."""
    left_out = takes(WALKS)[::4]
    repertoire = prepare_repertoire([t for t in takes(WALKS) if not any(t is o for o in left_out)])
    rng, clips = np.random.default_rng(0), []
    for take in left_out:
        own, place = take[60:180], np.r_[rng.uniform(3, 6), rng.uniform(-2, 2), rng.uniform(-1, 1)]
        own = move_root(own, transform_between(root_trajectory(own)[0], place))
        beats = Keep(clip=own), Stay(label="motion", frames=360)
        shot = perform_shot(Performance(beats=beats, place=(0, 0, 0)), repertoire)
        clips.append(shot.clip)
    table("Keep", *HEADINGS, "hip dip")
    row(f"{len(clips)} walks", *finish_cells(clips, WALKS))


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    one_shots()
    arrivals({method: prepare_repertoire(takes(WALKS), method=method) for method in METHODS})
    kept_frames()
