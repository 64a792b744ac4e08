"""Left for right."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, length, unit
from ..motion import quaternions as quat
from ..motion.clip import Clip
from ..motion.skeleton import Skeleton
from .body_map import MIRRORED, body_map, reflected

# Any reflection is a half turn followed by negating all axes, so it can be kept as a quaternion:
# the planes normal to X, Y and Z, and the point reflection of "behaviour" mirrored rigs.
_REFLECTIONS = np.eye(4)[[1, 2, 3, 0]]
SYMMETRY_BONUS = 0.6  # For the rest pose's own plane, beside a fit of 0 to 1.
BONE_MISFIT = 0.3  # Of a joint's bones' length, by which a reflection may fit worse than the best.
ASYMMETRY = 0.1  # Of all bones' length, up to which a rest pose counts as symmetric.


def mirror(clip: Clip) -> Clip:
    """The motion reflected in the world's YZ plane, played by the opposite limbs.

    The skeleton stays as it is, so its rest pose need not be symmetric, or even a pose.
    """
    skeleton = clip.skeleton
    twins = list(body_map(skeleton).twins)
    reflections = _joint_reflections(clip, twins)
    above = np.vstack([reflections, _REFLECTIONS[:1]])[list(skeleton.parents)]
    rotations = quat.multiply(quat.multiply(above, clip.rotations[:, twins]), reflections)
    # Bones keep their own length; only what a joint moves away from its rest is mirrored.
    rest = skeleton.offsets.copy()
    rest[list(skeleton.stem)] = 0
    translations = rest - quat.rotate(above, clip.translations[:, twins] - rest[twins])
    signs = np.where(rotations[:1, :, :1] < 0, -1.0, 1.0)
    return replace(clip, rotations=rotations * signs, translations=translations)


def mirrored_like(clip: Clip, skeleton: Skeleton) -> Clip:
    """Body and motion as their mirror image, if just one of the two is on a mirrored rig."""
    if (MIRRORED in clip.skeleton.parts) == (MIRRORED in skeleton.parts):
        return clip
    return replace(
        clip,
        skeleton=reflected(clip.skeleton),
        rotations=clip.rotations * [1, 1, -1, -1],
        translations=clip.translations * [-1, 1, 1],
    )


def _joint_reflections(clip: Clip, twins: list[int]) -> Array:
    """(joints, 4): the reflection that takes each joint's own space to its twin's."""
    skeleton = clip.skeleton
    # A file without bone tips gets them from its importer, which may point them anywhere.
    tipless = replace(skeleton, tips=np.zeros_like(skeleton.tips))
    if not _plane_of_symmetry(skeleton, twins) and _plane_of_symmetry(tipless, twins):
        skeleton = tipless
    candidates = np.vstack([_REFLECTIONS, *_plane_of_symmetry(skeleton, twins)])
    preference = np.where(np.arange(len(candidates)) == len(_REFLECTIONS), SYMMETRY_BONUS, 0.0)
    reflections = np.tile(_REFLECTIONS[0], (len(skeleton) + 1, 1))
    usual = unit(quat.continuous(clip.rotations).mean(axis=0))
    for joint, twin in enumerate(twins):
        if twin < joint:
            reflections[joint] = reflections[twin]
            continue
        below = [child for child in skeleton.children[joint] if child not in skeleton.stem]
        bones = np.vstack([skeleton.offsets[below], skeleton.tips[joint]])
        twin_bones = np.vstack([skeleton.offsets[[twins[c] for c in below]], skeleton.tips[twin]])
        misfit = length(quat.rotate(candidates[:, None], bones) + twin_bones).sum(axis=1)
        fits = misfit <= misfit.min() + BONE_MISFIT * length(bones).sum()
        # Offsets leave the roll about a bone open: the usual pose should mirror into itself.
        above = reflections[skeleton.parents[joint]]
        mirrored = quat.multiply(quat.multiply(above, usual[twin]), candidates)
        score = np.abs(mirrored @ usual[joint]) + preference
        reflections[joint] = candidates[np.where(fits, score, -1).argmax()]
    return reflections[:-1]


def _plane_of_symmetry(skeleton: Skeleton, twins: list[int]) -> list[Array]:
    """The reflection under which the rest pose is its own twin, if there is one."""
    bones = np.vstack([skeleton.offsets, skeleton.tips])
    bones[list(skeleton.stem)] = 0
    paired = bones[twins + [len(skeleton) + twin for twin in twins]]
    normal = np.linalg.eigh((bones - paired).T @ (bones - paired))[1][:, -1]
    for plane in (*_REFLECTIONS[:3], np.r_[0.0, normal]):
        misfit = length(quat.rotate(plane, bones) + paired).sum()
        if misfit <= ASYMMETRY * length(bones).sum():
            return [plane]
    return []
