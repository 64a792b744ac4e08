"""Synthetic animals: skeletons under the usual namings, a six-legged walker; and measures."""

import numpy as np
from ground_work import whole_body
from helpers import yardstick
from motionloom.core.body.retarget.quadruped import leg_points
from motionloom.core.body.retarget.quadruped import quadruped as quadruped_of
from motionloom.core.body.retarget.stance import stance_of
from motionloom.core.formats.space import UP_AXES
from motionloom.core.motion import Clip, Skeleton
from motionloom.core.motion import quaternions as quat
from motionloom.core.motion.kinematics import world_pose

HIND = np.array([[0.07, 0.02, -0.03], [0, -0.07, -0.2], [0, 0.12, -0.17], [0, -0.03, -0.13]])
FORE = np.array([[0.07, -0.1, -0.05], [0, 0.06, -0.19], [0, -0.02, -0.2], [0, -0.02, -0.09]])
PAW = [0, -0.06, -0.01]
PAW_LIMITS = {
    "sinking": (-np.inf, 3),
    "floating": (-4, 4),
    "skate": (0, 1),
    "pop": (0, 2),
    "liveliness": (0.7, np.inf),
}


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


def with_paws(clip, example=None):
    """A four-legged clip for the outside measure: its joints and its four paws, Y up.

    Hocks are 'Foot', hind paws 'Toe' and fore paws 'Hand'. Paws are at their soles: each is
    lowered by its height at rest, or in `example` if the rest pose is no pose.
    """
    animal = quadruped_of(clip.skeleton, clip.name)
    rotations, positions = world_pose(clip)
    kept = sorted({*animal.trunk, *animal.neck, *animal.tail})
    legs = leg_points(animal, rotations, positions)
    legs[:, :, 3, 2] -= stance_of(animal, example or clip).paw_levels
    legs = legs.reshape(len(clip), 16, 3)
    names, parents = [f"j{joint}" for joint in kept], [-1] * len(kept)
    for bones in ("Thigh Shin Foot Toe", "Arm Elbow Carpus Hand"):
        for side in ("Left", "Right"):
            parents += [0, *range(len(names), len(names) + 3)]
            names += [side + bone for bone in bones.split()]
    points = np.concatenate([positions[:, kept], legs], axis=1) @ UP_AXES["Y"]
    return yardstick().Take(names, parents, points, clip.fps)


def paw_figures(result, source, example=None):
    """By the outside measures, against the take that `result` was retargeted from."""
    outside, take, takes = whole_body(), with_paws(result, example), [with_paws(source)]
    return {
        "sinking": outside.sinking(take, takes),
        "fore floating": outside.floating(take, takes, outside.HANDS),
        "hind floating": outside.floating(take, takes, outside.TOES),
        "fore skate": outside.skate_ratio(take, takes, outside.HANDS),
        "hind skate": outside.skate_ratio(take, takes, outside.TOES),
        "knee pop": outside.knee_pop_ratio(take, takes),
        "liveliness": outside.liveliness(take, takes),
    }


def paw_misses(result, source, example=None, in_place=False):
    """On the spot, paws slide by nature."""
    limits = PAW_LIMITS | ({"skate": (0, np.inf)} if in_place else {})
    return {
        name: round(figure, 2)
        for name, figure in paw_figures(result, source, example).items()
        if not limits[name.split()[-1]][0] <= figure <= limits[name.split()[-1]][1]
    }
