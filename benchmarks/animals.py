"""Retargeting between four legs, and how surely a file's up axis is found."""

import warnings
from collections import Counter

import numpy as np
from creatures import paw_figures
from motionloom.addon.bridge.files import read_clips, read_rig
from motionloom.addon.bridge.target_rig import skin_of
from motionloom.cli.shutdown import leave
from motionloom.core import MotionLoomWarning
from motionloom.core.body.retarget.retargeting import retargeting
from motionloom.core.body.root_trajectory import hip_centres, move_root
from motionloom.core.formats.space import UP_AXES, detect_up, transformed
from motionloom.core.jobs import run

from .data import files, takes
from .tables import row, span, table

CUTS = 100  # From each set of takes.
CUT_SECONDS = (1, 3, 8, 15)


def four_legs() -> None:
    (path,) = files("packs/fox.glb")
    fox, rig = read_rig(path)
    skin, dog = skin_of(rig), takes("dog/stand/*")[0]
    results = {
        f"`dog/{name}` onto the fox": [
            paw_figures(run(retargeting(take, fox, skin=skin)), take)
            for take in takes(f"dog/{name}" + "/*" * ("." not in name))
        ]
        for name in ("walk", "trot", "run", "stand", "sit", "sit_walk_sit.bvh")
    }
    for clip in read_clips(path, "", first_only=False):
        result = run(retargeting(clip, dog))
        results[f"the fox's {clip.name} onto the dog"] = [paw_figures(result, clip, dog)]
    names = list(next(iter(results.values()))[0])
    table("retargeted", *names)
    for title, figures in results.items():
        row(title, *(span([each[name] for each in figures]) for name in names))


def up_axis() -> None:
    table("cut from", "placed", "right", "right, told as a guess", "wrong, told", "wrong, untold")
    for pattern in ("lafan/ground*", "lafan/obstacles*", "dog/*/*"):
        rng, clips = np.random.default_rng(0), takes(pattern)
        counts = {
            placed: Counter[object]() for placed in ("as captured", "in place", "hips at zero")
        }
        for _ in range(CUTS):
            clip = clips[rng.integers(len(clips))]
            frames = min(len(clip), round(clip.fps * rng.choice(CUT_SECONDS)))
            cut = clip[rng.integers(len(clip) - frames + 1) :][:frames]
            cut = move_root(cut, np.array([0, 0, rng.uniform(0, 2 * np.pi)]))
            hips = hip_centres(cut)
            centred = move_root(cut, -hips[0] * [1, 1, 0], -hips[0, 2])
            copies = (cut, move_root(cut, -hips * [1, 1, 0]), centred)
            for count, copy in zip(counts.values(), copies, strict=True):
                for up in "YZ":
                    axis, is_guess = detect_up(transformed(copy, UP_AXES[up].T, 1))
                    count[axis == up, is_guess] += 1
        for placed, count in counts.items():
            outcomes = ((True, False), (True, True), (False, True), (False, False))
            row(f"`{pattern}`", placed, *(count[outcome] for outcome in outcomes))


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    four_legs()
    up_axis()
    leave(0)
