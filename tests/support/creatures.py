"""Synthetic animals: skeletons under the usual namings, and a six-legged walker."""

import numpy as np
from motionloom.core.motion import Clip, Skeleton
from motionloom.core.motion import quaternions as quat

HIND = np.array([[0.07, 0.02, -0.03], [0, -0.07, -0.2], [0, 0.12, -0.17], [0, -0.03, -0.13]])
FORE = np.array([[0.07, -0.1, -0.05], [0, 0.06, -0.19], [0, -0.02, -0.2], [0, -0.02, -0.09]])
PAW = [0, -0.06, -0.01]


def _skeleton(bones):
    """From (name, parent's name, offset, tip)."""
    names, parents, offsets, tips = zip(*bones, strict=True)
    return Skeleton(names, [names.index(p) if p else -1 for p in parents], offsets, np.array(tips))


def _chain(names, parent, offsets, tip):
    tips = [(0, 0, 0)] * (len(names) - 1) + [tip]
    return list(zip(names, [parent, *names[:-1]], offsets, tips, strict=True))


def quadruped(hind, fore, sides="LR", extra=()):
    """Digitigrade, standing on zero and facing -Y. `hind` and `fore` name four bones each, with {}
    for the side. The fore legs come first in the file."""
    along = [[0, 0.2, 0.55], [0, -0.2, 0.01], [0, -0.2, -0.01], [0, -0.15, 0.03], [0, -0.1, 0.08]]
    bones = _chain(["pelvis", "spine", "chest", "neck", "skull"], "", along, [0, -0.15, -0.02])
    for names, parent, offsets in ((fore, "chest", FORE), (hind, "pelvis", HIND), *extra):
        for side, mirrored in zip(sides, ([1, 1, 1], [-1, 1, 1]), strict=True):
            bones += _chain(
                [n.format(side) for n in names.split()], parent, offsets * mirrored, PAW
            )
    tail = _chain(["tail1", "tail2"], "pelvis", [[0, 0.08, 0], [0, 0.15, -0.05]], [0, 0.15, -0.08])
    return _skeleton(bones + tail)


def six_legged_walk(seconds=3.0, speed=0.25):
    """A tripod gait along -Y, on sprawling legs whose tips come down to zero."""
    along = [[0, 0, 0.16], [0, -0.15, 0], [0, -0.15, 0], [0, -0.1, 0.02]]
    bones = _chain(["b0", "b1", "b2", "b3"], "", along, [0, -0.08, 0])
    leg = np.array([[0.05, 0, 0], [0.15, 0, 0.08], [0.1, 0, -0.14]])
    legs = [(pair, sign) for pair in range(3) for sign in (1, -1)]
    for index, (pair, sign) in enumerate(legs):
        names = [f"b{4 + 3 * index + bone}" for bone in range(3)]
        bones += _chain(names, f"b{pair}", leg * [sign, 1, 1], [0.02 * sign, 0, -0.1])
    skeleton, times = _skeleton(bones), np.arange(round(30 * seconds)) / 30
    rotations = np.tile(quat.IDENTITY, (len(times), len(skeleton), 1))
    for index, (pair, sign) in enumerate(legs):
        phase = 3 * np.pi * times + np.pi * (pair + (sign > 0))
        swing = quat.about_z(sign * speed / 2 * np.cos(phase))
        lift = quat.from_vector(np.outer(-0.25 * sign * np.maximum(np.sin(phase), 0), [0, 1, 0]))
        rotations[:, 4 + 3 * index] = quat.multiply(swing, lift)
    translations = np.tile(skeleton.offsets, (len(times), 1, 1))
    translations[:, 0, 1] -= speed * times
    return Clip(skeleton, rotations, translations, 30, "beetle")
