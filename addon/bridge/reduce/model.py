"""A rig as a linkage: what moves with each keyed bone, through parents and constraints.

Without constraints the linkage is the rig. With them it plays the source exactly and is a close
guess at how an error spreads, so the result is then played in Blender and compared.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import Array, length
from ....core.jobs import Job
from ....core.playback.reduce.linkage import Hinge, Link, Linkage, Point, own_matrices
from ..actions import playing_alone, set_frame
from ..rig import Rig
from ..scene.units import in_metres, unit_of
from .channels import quaternions_of

_CARRYING = ("COPY_TRANSFORMS", "CHILD_OF", "ARMATURE")
_OVERRULING = ("COPY_TRANSFORMS", "COPY_ROTATION", "IK", "DAMPED_TRACK", "TRACK_TO", "STRETCH_TO")
_MOSTLY = 0.75  # The influence from which a constraint counts as what moves its bone.
_SAME_PLACE = 1e-4  # Metres.
_STRAIGHT_SLACK = 1.02  # An IK goal within this much of the limb's length is reached.


class Played(NamedTuple):
    """An action as Blender evaluates it."""

    bones: Array
    """(frames, pose bones, 4, 4) in the armature's space."""
    worlds: Array
    """(frames, 4, 4): the object's matrices."""


class RigModel(NamedTuple):
    linkage: Linkage
    owners: list[Any]
    """For each link, the object or a pose bone."""
    spots: list[tuple[int, float]]
    """For each point that is measured: its joint of the rig, and how far along that bone it is."""
    controls: dict[int, list[int]]
    """The links that are the goal of a limb's IK, each with the joints at that limb's end."""
    overruled: list[int]
    """The links whose rotation a constraint may overrule, or not pass on."""


def playing(context: Any, obj: Any, action: Any, frames: Array) -> Job[Played]:
    bones = np.empty((len(frames), len(obj.pose.bones), 4, 4), np.float32)
    worlds = np.empty((len(frames), 4, 4))
    with playing_alone(obj, action, context.scene):
        for index, frame in enumerate(frames.round(4).tolist()):
            set_frame(context.scene, frame)
            evaluated = obj.evaluated_get(context.evaluated_depsgraph_get())
            evaluated.pose.bones.foreach_get("matrix", bones[index].ravel())
            worlds[index] = evaluated.matrix_world
            yield index / len(frames)
    return Played(bones.swapaxes(2, 3), in_metres(worlds, unit_of(obj)))


def spot_positions(rig: Rig, spots: list[tuple[int, float]], played: Played) -> Array:
    """(spots, frames, 3) in the world."""
    joints, along = (np.array(column) for column in zip(*spots, strict=True))
    bones = played.bones[:, np.array(rig.order)[joints], :3]
    places = bones[..., 3] + bones[..., 1] * along[:, None]
    worlds = played.worlds[:, :3]
    return (places @ worlds[..., :3].swapaxes(1, 2) + worlds[:, None, :, 3]).swapaxes(0, 1)


def _spots(rig: Rig) -> list[tuple[int, float]]:
    """Each bone's head, and its tail unless a child starts there."""
    spots = [(joint, 0.0) for joint in range(len(rig.bones))]
    unit = np.abs(rig.linear).max()
    for joint, bone in enumerate(rig.bones):
        gaps = length(rig.heads[list(rig.skeleton.children[joint])] - bone.bone.tail_local)
        if not (gaps * unit < _SAME_PLACE).any():
            spots.append((joint, bone.bone.length))
    return spots


def _link(owner: Any, parent: int, offset: Array) -> Link:
    mode, axes = owner.rotation_mode, None
    if hasattr(owner, "bone") and not owner.bone.use_local_location:
        axes = np.array(owner.bone.matrix).T
    return Link(
        parent, offset, None if mode == "QUATERNION" else partial(quaternions_of, mode), axes
    )


def plain_model(rig: Rig) -> RigModel:
    """For a rig whose pose follows from its bones' curves alone."""
    parents = rig.skeleton.parents
    above = np.concatenate([np.linalg.inv(rig.rest_matrices), rig.matrix[None]])[list(parents)]
    offsets = (above @ rig.rest_matrices)[:, None]
    links = [_link(*row) for row in zip(rig.bones, parents, offsets, strict=True)]
    spots = _spots(rig)
    points = [Point(joint, np.array([[0, along, 0]])) for joint, along in spots]
    return RigModel(Linkage(links, points), rig.bones, spots, {}, [])


def played_model(rig: Rig, played: Played, channels: dict[Any, Array]) -> RigModel:
    """`channels` (CHANNELS, frames) are those of the object and of each bone that moves."""
    obj, spots = rig.obj, _spots(rig)
    carriers = _carriers(obj)

    def lineage(owner: Any) -> list[Any]:
        return [owner] if owner == obj else [owner, *lineage(carriers[owner.name])]

    def world(owner: Any) -> Array:
        if owner == obj:
            return played.worlds
        return played.worlds @ played.bones[:, obj.pose.bones.find(owner.name)]

    owners = sorted(channels, key=lambda owner: len(lineage(owner)))
    undone = [_inverse(world(owner)) for owner in owners]

    def link_of(owner: Any) -> int:
        return owners.index(next(above for above in lineage(owner) if above in channels))

    def point(bone: Any, places: Array) -> Point:
        undo = undone[link := link_of(bone)]
        return Point(link, (undo[:, :3, :3] @ places[..., None])[..., 0] + undo[:, :3, 3])

    links = []
    for owner in owners:
        link = _link(owner, -1 if owner == obj else link_of(carriers[owner.name]), np.eye(4)[None])
        own = np.tile(np.eye(4), (len(played.worlds), 1, 1))
        own[:, :3] = own_matrices([link], channels[owner][None])[0].transpose(2, 0, 1)
        offset = world(owner) @ _inverse(own)
        links.append(link._replace(offset=offset if owner == obj else undone[link.parent] @ offset))
    positions = spot_positions(rig, spots, played)
    points = [point(rig.bones[joint], positions[row]) for row, (joint, _) in enumerate(spots)]
    hinges, controls = [], {}
    for upper, lower, goal in _ik_limbs(obj):
        top, middle, end = (world(bone)[:, :3, 3] for bone in (upper, lower, goal))
        bent = [j for j, bone in enumerate(rig.bones) if {upper, lower} & set(lineage(bone))]
        knees = [j for j in bent if length(positions[j] - middle).max() < 100 * _SAME_PLACE]
        if not knees:
            continue
        tail = middle + world(lower)[:, :3, 1] * lower.bone.length
        # Stretched, a limb is straight, and stays so if its goal comes a little closer.
        sizes = [
            size.clip(max=np.median(size)) for size in (length(middle - top), length(tail - middle))
        ]
        if np.median(length(end - tail)) < (_STRAIGHT_SLACK - 1) * np.median(sizes[0] + sizes[1]):
            hinges.append(Hinge(len(points), knees[0], len(points) + 1, *sizes))
            points += [point(carriers[upper.name], top), point(goal, end)]
        controls[link_of(goal)] = rig.skeleton.subtree(knees[0])[1:]
    guessed = {bone for limb in _ik_limbs(obj) for bone in limb[: 3 if _at_tail(limb[1]) else 2]}
    overruled = [link for link, o in enumerate(owners) if o in guessed or _led_by(o, _OVERRULING)]
    return RigModel(Linkage(links, points, hinges), owners, spots, controls, overruled)


def _inverse(matrices: Array) -> Array:
    """A bone may be scaled to nothing."""
    flat = np.abs(np.linalg.det(matrices)) < 1e-18
    inverses = np.linalg.inv(np.where(flat[:, None, None], np.eye(4), matrices))
    inverses[flat] = np.linalg.pinv(matrices[flat])
    return inverses


def _led_by(bone: Any, kinds: tuple[str, ...]) -> tuple[Any, Any] | None:
    """The last of these constraints that is in force, and its target among the rig's own bones."""
    for constraint in reversed(bone.constraints):
        if constraint.type in kinds and not constraint.mute and constraint.influence >= _MOSTLY:
            weighted = [t for t in getattr(constraint, "targets", ()) if t.weight >= _MOSTLY]
            for holder in (constraint, *weighted):
                obj = bone.id_data
                if getattr(holder, "target", None) == obj and holder.subtarget in obj.pose.bones:
                    return constraint, obj.pose.bones[holder.subtarget]
    return None


def _carriers(obj: Any) -> dict[str, Any]:
    """For each bone, what it moves with: a constraint's target, its parent or the object."""
    carriers = {bone.name: bone.parent or obj for bone in obj.pose.bones}
    leads = [(foot, goal) for _, lower, goal in _ik_limbs(obj) for foot in _at_tail(lower)]
    for bone in obj.pose.bones:
        led = _led_by(bone, _CARRYING)
        if led and getattr(led[0], "owner_space", "WORLD") != "LOCAL":
            leads.append((bone, led[1]))
    for bone, leader in leads:
        above = leader
        while above not in (obj, bone):
            above = carriers[above.name]
        if above == obj:  # Otherwise they would carry each other.
            carriers[bone.name] = leader
    return carriers


def _at_tail(bone: Any) -> list[Any]:
    """The children that start where it ends."""
    reach = (_STRAIGHT_SLACK - 1) * bone.bone.length
    return [c for c in bone.children if (c.bone.head_local - bone.bone.tail_local).length < reach]


def _ik_limbs(obj: Any) -> list[tuple[Any, Any, Any]]:
    """The last two bones of each IK chain, and its goal."""
    limbs = []
    for bone in obj.pose.bones:
        if led := _led_by(bone, ("IK",)):
            lower = bone if led[0].use_tail else bone.parent
            if lower and lower.parent and led[0].chain_count != 1:
                limbs.append((lower.parent, lower, led[1]))
    return limbs
