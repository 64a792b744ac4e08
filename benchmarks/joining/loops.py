"""Loops through every tool, and how straight a loop made in place travels."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from loop_seams import kink, off_axis, opening
from motionloom.addon.bridge.files import read_clips
from motionloom.cli.shutdown import leave
from motionloom.core import MotionLoomError, MotionLoomWarning
from motionloom.core.align import align, blend
from motionloom.core.body.root_trajectory import hip_centres, move_root
from motionloom.core.jobs import run
from motionloom.core.motion import Clip, EditSettings, body_map, edit_clip, retarget
from motionloom.core.performance import join_clips, mend_clip
from motionloom.core.performance.model_kinds import METHODS
from motionloom.core.performance.perform import building, performing
from motionloom.core.performance.request import Request
from motionloom.core.playback.library import GatherSettings
from motionloom.core.playback.loops import repeated
from motionloom.core.playback.planning.settings import TakeSettings
from motionloom.core.style import (
    StyleModel,
    apply_style,
    load_preset,
    train_styles,
    translate_style,
)

from ..data import files, takes
from ..tables import row, span, table

SECONDS = 20.0
KNIGHT, MANNEQUIN, FOX = "packs/knight.glb", "rigs/mannequin/*.gltf", "packs/fox.glb"
KEYED = {
    KNIGHT: ("Walking_A", "Running_A", "Walking_Backwards", "Idle"),
    MANNEQUIN: ("Walk_Loop", "Sprint_Loop", "Crouch_Fwd_Loop", "Dance_Loop"),
    FOX: ("Walk", "Survey"),
}
CAPTURED = ("cmu/walk/16_15*", "cmu/run/16_35*", "bandai/normal/walk_002*", "dog/trot/*")
BACKWARDS_AND_SIDEWAYS = ("cmu/turns/69_34*", "cmu/turns/69_42*")  # Straight from 1.5 to 5 s.
STRAIGHT = {  # With the direction of each, in degrees from +X.
    KNIGHT: {"Walking_A": -90, "Running_A": -90, "Walking_Backwards": 90},
    "packs/mannequiny.glb": {"run": -90},
    MANNEQUIN: {"Walk_Loop": -90, "Jog_Fwd_Loop": -90, "Crouch_Fwd_Loop": -90},
    FOX: {"Walk": -90, "Run": -90},
}
Tool = Callable[[Clip], Clip]


class Loop(NamedTuple):
    clip: Clip
    travels: bool


@cache
def pack(pattern: str) -> dict[str, Clip]:
    unit = 0.01 if pattern == FOX else 1.0  # The fox is modelled in centimetres.
    return {clip.name: scaled(clip, unit) for clip in read_clips(files(pattern)[0], "", False)}


def scaled(clip: Clip, factor: float) -> Clip:
    old = clip.skeleton
    skeleton = replace(old, offsets=old.offsets * factor, tips=old.tips * factor)
    return replace(clip, skeleton=skeleton, translations=clip.translations * factor)


def edited(**tools: Any) -> Tool:
    return lambda clip: edit_clip(clip, EditSettings(**tools))


@cache
def loops() -> list[Loop]:
    keyed = [Loop(pack(pattern)[name], False) for pattern in KEYED for name in KEYED[pattern]]
    return keyed + [
        Loop(edited(loop=True, in_place=not travels)(takes(pattern)[0]), travels)
        for pattern in CAPTURED
        for travels in (True, False)
    ]


@cache
def style_model() -> StyleModel:
    return train_styles({name: takes(f"bandai/{name}/walk_00*") for name in ("normal", "elderly")})


def other_gait(clip: Clip, repeats_first: bool) -> Clip:
    other = pack(FOX)["Walk"] if body_map(clip.skeleton).four_legged else pack(KNIGHT)["Walking_B"]
    return other if repeats_first else other[:-1]


def onto_other_rig(clip: Clip) -> Clip:
    if not body_map(clip.skeleton).four_legged:
        return retarget(clip, pack("packs/mannequiny.glb")["idle"])
    return retarget(clip, takes("dog/stand/*")[0] if clip.name in pack(FOX) else pack(FOX)["Walk"])


def tools(repeats_first: bool) -> dict[str, Tool]:
    return {
        "none": lambda clip: clip,
        "retarget": onto_other_rig,
        "Lock Feet": edited(lock_feet=True),
        "Mend, after sinking it 5 cm": lambda clip: mend_clip(move_root(clip, lift=-0.05)),
        "mirror": edited(mirror=True),
        "25 frames a second": edited(fps=25),
        "In Place": edited(in_place=True),
        "Restore Travel": edited(travel=True),
        "style `old`": lambda clip: apply_style(clip, load_preset("old")),
        "style `march`": lambda clip: apply_style(clip, load_preset("march")),
        "translation": lambda clip: translate_style(style_model(), clip, "elderly"),
        "blend": lambda clip: blend([clip, other_gait(clip, repeats_first)]),
        "align": lambda clip: align(clip, other_gait(clip, repeats_first)),
    }


def seam_figures(name: str, loop: Loop) -> tuple[float, float, float]:
    travels = name == "Restore Travel" or (loop.travels and name != "In Place")
    whole, cut = tools(True)[name](loop.clip), tools(False)[name](loop.clip[:-1])
    return opening(whole, travels), kink(whole), kink(cut, False, travels)


def through_tools() -> None:
    table("tool", "loops", "opening, cm", "kink", "kink without a repeated frame")
    for name in tools(True):
        figures = []
        for loop in loops():
            try:
                figures.append(seam_figures(name, loop))
            except MotionLoomError:  # A model of walks does not translate an idle.
                continue
        row(name, len(figures), *(f"{worst:.2f}" for worst in np.max(figures, axis=0)))


def straight_loops() -> dict[str, list[tuple[Clip, float]]]:
    keyed = [(pack(p)[name], float(axis)) for p in STRAIGHT for name, axis in STRAIGHT[p].items()]
    sources = [takes(pattern)[0] for pattern in CAPTURED]
    travelling, in_place = [], []
    for take in sources + [takes(pattern)[0][36:120] for pattern in BACKWARDS_AND_SIDEWAYS]:
        loop = edited(loop=True)(take)
        x, y = np.diff(hip_centres(loop)[[0, -1], :2], axis=0)[0]
        travelling.append((loop, axis := float(np.degrees(np.arctan2(y, x)))))
        in_place.append((edited(in_place=True)(loop), axis))
    return {"the packs' own": keyed, "made from capture": travelling, "and in place": in_place}


def travelled(loop: Clip, method: str) -> Clip:
    if method == "join":
        return join_clips([loop] * round(SECONDS / loop.seconds))
    if method not in METHODS:
        return repeated(edited(travel=True)(loop), round(SECONDS / loop.seconds))
    model = run(building(method, [loop], GatherSettings()))
    return run(performing(method, model, Request(TakeSettings(seconds=SECONDS))))


def straightness() -> None:
    ways = {"": "Restore Travel, repeated", "join": "Join"}
    ways |= {name: kind.label for name, kind in METHODS.items()}
    table("degrees off the axis", "loops", *ways.values())
    for kind, cases in straight_loops().items():
        degrees = [[off_axis(travelled(loop, way), axis) for loop, axis in cases] for way in ways]
        row(kind, len(cases), *(span(each, 1) for each in degrees))


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    through_tools()
    straightness()
    leave(0)
