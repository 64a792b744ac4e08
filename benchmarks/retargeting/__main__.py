"""The contacts that retargeting keeps: with the floor, between the hands, and off the body."""

import warnings

import numpy as np
from ground_work import LIMITS, takes_of
from kept_contacts import (
    arm_pop_ratio,
    gap_errors,
    ground_figures,
)
from motionloom.addon.bridge.files import read_rig
from motionloom.addon.bridge.target_rig import skin_of
from motionloom.cli.shutdown import leave
from motionloom.core import MotionLoomWarning
from motionloom.core.body.contacts import detect_contacts
from motionloom.core.body.retarget.body_shape import HEAD, Skin, body_shape, posed_capsules
from motionloom.core.body.retarget.retargeting import retargeting
from motionloom.core.body.t_pose import humanoid, t_pose_of
from motionloom.core.jobs import run
from motionloom.core.motion import Clip
from motionloom.core.motion.kinematics import world_pose

from ..data import files, takes
from ..tables import row, span, table

Rigs = dict[str, tuple[Clip, Skin | None]]
GROUND_WORK = ("crawl", "belly crawl", "ground work", "other ground work")
CHARACTERS = {
    "mannequin": "rigs/mannequin/*.gltf",
    "knight": "packs/knight.glb",
    "cesium-man": "rigs/cesium-man/*.glb",
}


def on_the_floor(rigs: Rigs) -> None:
    table("ground work onto", *(name.replace("_", " ") for name in LIMITS))
    for name, (example, skin) in rigs.items():
        clips = [takes_of(cut)[0] for cut in GROUND_WORK]
        figures = [ground_figures(run(retargeting(c, example, skin=skin)), c) for c in clips]
        row(name, *(span([each[figure] for each in figures]) for figure in LIMITS))


def _inside(results: list[Clip], example: Clip, skin: Skin | None) -> str:
    """Share of the frames in which an elbow or wrist is inside the trunk's or head's capsule."""
    shape = body_shape(example.skeleton, t_pose_of(example, detect_contacts(example)), skin)
    joints = [joint for arm in humanoid(example.skeleton, "").arms for joint in arm[1:]]
    inside = []
    for rotations, positions in map(world_pose, results):
        body = posed_capsules(shape, rotations, positions).only(slice(None), slice(HEAD + 1))
        inside.append(body.locate(positions[:, joints], 0.0).clearance.min(axis=(1, 2)) < 0)
    return f"{np.concatenate(inside).mean():.1%}"


def between_the_hands(rigs: Rigs) -> None:
    table("hands", "gap by legs", "gap by height", "raw, by legs", "arm pop", "inside", "raw")
    for name in ("mannequin", "knight"):
        example, skin = rigs[name]
        for title, pattern in (("punch", "actions/punch.bvh"), ("salsa", "cmu/salsa/*")):
            clips = takes(pattern)
            results, raws = (
                [run(retargeting(clip, example, raw, skin)) for clip in clips]
                for raw in (False, True)
            )
            kept, lost = (np.max(list(map(gap_errors, each, clips)), 0) for each in (results, raws))
            row(
                f"{title} onto the {name}",
                *(f"{error:.1f}" for error in (*kept, lost[0])),
                span(list(map(arm_pop_ratio, results, clips))),
                *(_inside(each, example, skin) for each in (results, raws)),
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    targets: Rigs = {}
    for character, path in CHARACTERS.items():
        rest, rig = read_rig(files(path)[0])
        targets[character] = rest, skin_of(rig)
    targets["knight without its skin"] = targets["knight"][0], None
    targets |= {f"`cmu/{name}`": (takes(f"cmu/{name}/*")[0], None) for name in ("walk", "turns")}
    on_the_floor(targets)
    between_the_hands(targets)
    leave(0)
