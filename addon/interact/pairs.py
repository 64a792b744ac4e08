"""The scene's paired takes, and the armatures of leader and partner."""

from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.body.root_trajectory import move_root
from ...core.errors import MotionLoomError
from ...core.jobs import Job, part
from ...core.motion.clip import Clip
from ...core.motion.root_motion import transform_between
from ..bridge.actions import home_matrix, shown_action
from ..bridge.keyed_weights import sync_rows
from ..bridge.read import reading
from ..bridge.results import copy_character
from ..bridge.rig import Rig
from ..bridge.scene.units import unit_of
from ..common.takes import Take, fingerprint_of, owner_of, ticked_takes

_SAME_SPOT = 1e-3  # Metres.


def armature_of(context: Any, action: Any) -> Any:
    rigs = [obj for obj in context.scene.objects if obj.type == "ARMATURE" and obj.data.bones]
    if not rigs:
        raise MotionLoomError(
            f"No armature plays '{action.name}'. Add the one that it was made for."
        )
    return owner_of(context, rigs[0], action) or rigs[0]


def record_places(row: Any, context: Any) -> None:
    """The two may be moved apart later, for a new scene; the pair stays as it was captured."""
    for index, action in enumerate((row.leader, row.partner)):
        try:
            rig = Rig(armature_of(context, action), mapped=False) if action else None
        except MotionLoomError:  # Training says so.
            continue
        place = np.r_[rig.place, rig.floor] / _place_units(rig) if rig else np.zeros(4)
        row.places[4 * index : 4 * index + 4] = place.tolist()


def _place_units(rig: Rig) -> Array:
    """For a stored x, y, heading and floor."""
    return np.array([rig.unit, rig.unit, 1, rig.unit])


def move_since_pairing(row: Any, leader: Rig) -> Array:
    """What takes the pair's motion along to where the leader's object stands."""
    return transform_between(row.places[:3] * _place_units(leader)[:3], leader.place)


def likely_pair(context: Any, active: Any) -> tuple[Any, Any, Any] | None:
    """A leader and two takes that are in no pair yet."""
    if active is None:
        return None
    rows = context.scene.motionloom.interact.pairs
    used = {None, *(action for row in rows for action in (row.leader, row.partner))}
    others = [obj for obj in context.selected_objects if obj.type == "ARMATURE" and obj != active]
    playing = [Take("", obj, shown_action(obj)) for obj in (active, *others)]
    for takes in (playing, ticked_takes(active)):
        if len(free := [take for take in takes if take.action not in used]) >= 2:
            return free[0].obj, free[0].action, free[1].action
    return None


def sync_duet_styles(scene: Any) -> None:
    """A slider for each style that a pair names."""
    names = (row.style.strip() for row in scene.motionloom.interact.pairs)
    sync_rows(scene.motionloom.duet.styles, list(filter(None, names)))


def complete_pairs(scene: Any) -> list[Any]:
    return [row for row in scene.motionloom.interact.pairs if row.leader and row.partner]


def _takes(context: Any, rows: list[Any]) -> list[Take]:
    actions = [action for row in rows for action in (row.leader, row.partner)]
    return [Take("", armature_of(context, action), action) for action in actions]


def pairs_fingerprint(context: Any, rows: list[Any], extra: object) -> str:
    takes = _takes(context, rows)
    rigs = map(Rig, dict.fromkeys(obj for _, obj, _ in takes))
    return fingerprint_of(context, rigs, takes, (extra, [row.places[:] for row in rows]))


def reading_pairs(context: Any, rows: list[Any]) -> Job[list[tuple[Clip, Clip]]]:
    """As the two stood when they were paired, on the leader's floor."""
    takes, clips = _takes(context, rows), []
    rigs = {obj: Rig(obj) for obj in {obj for _, obj, _ in takes}}
    places = np.reshape([row.places[:] for row in rows], (-1, 4))
    places = places * [_place_units(rigs[take.obj]) for take in takes]
    floors = np.repeat(places[::2, 3], 2)
    for number, ((_, obj, action), place, floor) in enumerate(
        zip(takes, places, floors, strict=True)
    ):
        rig, done = rigs[obj], number / len(takes)
        clip = yield from part(reading(context, rig, action), done, done)
        to_paired_place = transform_between(rig.place, place[:3])
        clips.append(
            move_root(clip, to_paired_place, place[3] - rig.floor - floor, clip.skeleton.roots)
        )
    return list(zip(clips[::2], clips[1::2], strict=True))


def likely_partner(context: Any) -> Rig:
    """The partner's armature, or else that of their takes."""
    chosen = context.scene.motionloom.interact.partner
    return Rig(chosen or armature_of(context, complete_pairs(context.scene)[0].partner))


def partner_rig(context: Any, original: Rig, leader: Rig) -> Rig:
    """The partner's armature; if none is picked, a copy of `original`, that of their takes."""
    state = context.scene.motionloom.interact
    if not state.partner:  # Its takes may share the leader's armature, so it gets its own.
        state.partner = copy_character(original.obj)
        state.partner.name = "Partner"
        state.partner.matrix_world.translation = leader.matrix[:3, 3] / leader.unit
        context.view_layer.update()
    return Rig(state.partner)


def partner_start(leader: Any, partner: Any) -> Any:
    """Where the partner's object stands, unless that is where the leader's does."""
    origin, start = (
        np.array(home_matrix(obj).translation[:2]) * unit_of(obj) for obj in (leader, partner)
    )
    return start if np.abs(origin - start).max() > _SAME_SPOT else None
