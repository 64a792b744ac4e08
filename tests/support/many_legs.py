"""Made-up creatures with any number of legs, whose feet hold exactly. Their bones have no names."""

import numpy as np
from motionloom.core.arrays import smoothstep, unit
from motionloom.core.motion import Clip, Skeleton
from motionloom.core.motion import quaternions as quat
from motionloom.core.motion.kinematics import to_local, world_pose

FPS, LEG, HEIGHT, SPAN, SPACING = 30, 0.6, 0.36, 0.28, 0.25
STANCE = 0.6  # Share of a cycle.


def _leg_joints(hips, feet, bones):
    """(frames, bones + 1, 3): equal bones on an arc that bulges upwards and outwards."""
    chord = feet - hips
    turns = np.linspace(1e-3, 2 * np.pi / bones, 2000)
    spans = LEG / bones * np.sin(bones * turns / 2) / np.sin(turns / 2)
    turn = np.interp(-np.linalg.norm(chord, axis=1), -spans, turns)
    along = unit(chord)
    bulge = unit(np.array([0, 0, 1.0]) - along * along[:, 2:])
    angles = (turn[:, None] * ((bones - 1) / 2 - np.arange(bones)))[..., None]
    steps = LEG / bones * (np.cos(angles) * along[:, None] + np.sin(angles) * bulge[:, None])
    return hips[:, None] + np.pad(np.cumsum(steps, axis=1), [(0, 0), (1, 0), (0, 0)])


def creature(pairs=3, bones=3, seconds=8.0, speed=0.35, seed=0):
    """Walks along -Y with its legs in two alternating groups."""
    rng, times = np.random.default_rng(seed), np.arange(round(seconds * FPS)) / FPS
    cycles = times + 0.05 * np.sin(0.9 * times + rng.uniform(0, 6))
    trunk = np.c_[0 * times, -speed * cycles, HEIGHT + 0.01 * np.sin(4 * np.pi * cycles)]
    parents, rest, tips, places, turns = [], [], [], [], []

    def add(parent, at_rest, place, tip=(0, 0, 0), turn=None):
        parents.append(parent), rest.append(at_rest), tips.append(tip), places.append(place)
        turns.append(np.tile(quat.IDENTITY, (len(times), 1)) if turn is None else turn)
        return len(parents) - 1

    segment = -1
    for pair in range(pairs + 1):
        ahead = np.array([0, -SPACING * pair, 0])
        tip = (0, -0.12, 0.05) if pair == pairs else (0, 0, 0)
        segment = add(segment, np.add(ahead, [0, 0, HEIGHT]), trunk + ahead, tip)
        for side in (1, -1) if pair < pairs else ():
            socket = np.add(ahead, [0.06 * side, 0, 0])
            home = np.add(socket, [SPAN * side, 0, 0])
            shift = (pair + (side > 0)) % 2 / 2
            whole, part = np.divmod(cycles + shift, 1)
            swing = np.clip((part - STANCE) / (1 - STANCE), 0, 1)
            gone = whole + smoothstep(swing) - shift + STANCE / 2
            feet = home + np.c_[0 * times, -speed * gone, 0.09 * np.sin(np.pi * swing)]
            joints = _leg_joints(trunk + socket, feet, bones)
            standing = _leg_joints(socket[None] + [0, 0, HEIGHT], home[None], bones)[0]
            parent = segment
            for bone, at_rest in enumerate(np.diff(standing, axis=0)):
                turn = quat.between(at_rest, joints[:, bone + 1] - joints[:, bone])
                tip = at_rest * (bone == bones - 1)
                parent = add(parent, standing[bone], joints[:, bone], tip, turn)
    rest = np.array(rest)
    offsets = rest - np.vstack([rest, np.zeros(3)])[parents]
    skeleton = Skeleton([f"b{j}" for j in range(len(rest))], parents, offsets, np.array(tips))
    rotations, translations = to_local(skeleton, np.stack(turns, 1), np.stack(places, 1))
    translations[:, 1:] = offsets[1:]
    return Clip(skeleton, rotations, translations, FPS, f"{2 * pairs} legs")


def toe_tips(clip):
    """(frames, legs, 3)."""
    ends = np.flatnonzero(clip.skeleton.tips[:, 2] < 0)
    rotations, positions = world_pose(clip, ends.tolist())
    return positions + quat.rotate(rotations, clip.skeleton.tips[ends])


def toe_slide(clip):
    """Metres a second at which the worst foot moves while it is on the floor."""
    tips = toe_tips(clip)
    down = np.maximum(tips[1:, :, 2], tips[:-1, :, 2]) < 0.005
    speeds = np.linalg.norm(np.diff(tips[..., :2], axis=0), axis=2) * clip.fps
    assert down.mean(axis=0).min() > 0.3
    return ((speeds * down).sum(axis=0) / down.sum(axis=0)).max()
