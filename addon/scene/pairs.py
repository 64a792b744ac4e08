"""The scene's paired takes, and the responder that is kept with them inside the .blend file."""

from typing import Any

import numpy as np

from ...core.body.root_trajectory import move_root
from ...core.errors import MotionLoomError
from ...core.interaction import Responder, TrainSettings, store
from ...core.interaction.train import training
from ...core.jobs import Job, part, run
from ...core.motion.clip import Clip
from ...core.motion.root_motion import transform_between
from ...core.samples import sample_duets, sample_pairs
from ...core.settings import settings_from
from .actions import assign, home_matrix, shown_action
from .kept import ModelCache, facts_of
from .keyed import name_rows
from .read import reading
from .results import adding_takes, copy_character
from .rig import Rig
from .takes import chosen_takes, digest_of, owner_of

_CACHE = ModelCache[Responder]("respond")
SAMPLE_PLACE = (3.0, 0.0, 0.0)


def armature_of(context: Any, action: Any) -> Any:
    rigs = [obj for obj in context.scene.objects if obj.type == "ARMATURE" and obj.data.bones]
    if not rigs:
        raise MotionLoomError(
            f"No armature plays '{action.name}'. Add the one that it was made for."
        )
    return owner_of(context, rigs[0], action) or rigs[0]


def note_places(row: Any, context: Any) -> None:
    """The two may be moved apart later, for a new scene; the pair stays as it was captured."""
    for index, action in enumerate((row.leader, row.partner)):
        try:
            rig = Rig(armature_of(context, action), mapped=False) if action else None
        except MotionLoomError:  # Training says so.
            continue
        row.places[4 * index : 4 * index + 4] = (*rig.place, rig.matrix[2, 3]) if rig else (0,) * 4


def likely_pair(context: Any, active: Any) -> tuple[Any, Any, Any] | None:
    """A leader and two takes that are in no pair yet."""
    if active is None:
        return None
    rows = context.scene.motionloom.interact.pairs
    used = {None, *(action for row in rows for action in (row.leader, row.partner))}
    others = [obj for obj in context.selected_objects if obj.type == "ARMATURE" and obj != active]
    playing = [(obj, shown_action(obj)) for obj in (active, *others)]
    for takes in (playing, [own[1:] for own in chosen_takes(active)]):
        if len(free := [own for own in takes if own[1] not in used]) >= 2:
            return free[0][0], free[0][1], free[1][1]
    return None


def list_styles(scene: Any) -> None:
    """A slider for each style that a pair names."""
    names = (row.style.strip() for row in scene.motionloom.interact.pairs)
    name_rows(scene.motionloom.duet.styles, list(filter(None, names)))


def whole_pairs(scene: Any) -> list[Any]:
    return [row for row in scene.motionloom.interact.pairs if row.leader and row.partner]


def _takes(context: Any, rows: list[Any]) -> list[tuple[str, Any, Any]]:
    return [
        ("", armature_of(context, own), own) for row in rows for own in (row.leader, row.partner)
    ]


def pairs_digest(context: Any, rows: list[Any], more: object) -> str:
    takes = _takes(context, rows)
    rigs = map(Rig, dict.fromkeys(obj for _, obj, _ in takes))
    return digest_of(context, rigs, takes, (more, [row.places[:] for row in rows]))


def reading_pairs(context: Any, rows: list[Any]) -> Job[list[tuple[Clip, Clip]]]:
    """As the two stood when they were paired, on the leader's floor."""
    takes, clips = _takes(context, rows), []
    rigs = {obj: Rig(obj) for obj in {obj for _, obj, _ in takes}}
    places = np.reshape([row.places[:] for row in rows], (-1, 4))
    floors = np.repeat(places[::2, 3], 2)
    for number, ((_, obj, action), place, floor) in enumerate(
        zip(takes, places, floors, strict=True)
    ):
        rig, done = rigs[obj], number / len(takes)
        clip = yield from part(reading(context, rig, action), done, done)
        back = transform_between(rig.place, place[:3])
        clips.append(
            move_root(clip, back, place[3] - rig.matrix[2, 3] - floor, clip.skeleton.roots)
        )
    return list(zip(clips[::2], clips[1::2], strict=True))


def current_responder(context: Any) -> Job[tuple[Responder, str]]:
    """The model of the pairs as they are now, trained if need be, and its fingerprint."""
    state, rows = context.scene.motionloom.interact, whole_pairs(context.scene)
    settings = settings_from(TrainSettings, state)
    made_from = pairs_digest(context, rows, settings)
    if model := _CACHE.find(state, made_from):
        return model, made_from
    pairs = yield from part(reading_pairs(context, rows), 0, 0.2)
    return (yield from part(training(pairs, settings), 0.2, 1)), made_from


def keep_responder(scene: Any, model: Responder, made_from: str) -> None:
    state = scene.motionloom.interact
    if not _CACHE.keep(state, model, made_from):
        return
    removed = removed_touches(scene, model)
    state.touches.clear()
    for number, contact in enumerate(facts_of(state)["contacts"]):
        row = state.touches.add()
        row.name, row.use = store.contact_line(contact), number not in removed


def removed_touches(scene: Any, model: Responder) -> list[int]:
    """By their names, so that the user's choice outlives training again."""
    names = {row.name for row in scene.motionloom.interact.touches if not row.use}
    contacts = store.describe_responder(model)["contacts"]
    return [number for number, own in enumerate(contacts) if store.contact_line(own) in names]


def likely_partner(context: Any) -> Rig:
    """The partner's armature, or else that of their takes."""
    chosen = context.scene.motionloom.interact.partner
    return Rig(chosen or armature_of(context, whole_pairs(context.scene)[0].partner))


def partner_rig(context: Any, like: Rig, leader: Rig) -> Rig:
    """The partner's armature; if none is picked, a new figure `like` that of their takes."""
    state = context.scene.motionloom.interact
    if not state.partner:  # Its takes may share the leader's armature, so it gets its own.
        state.partner = copy_character(like.obj)
        state.partner.name = "Partner"
        state.partner.matrix_world.translation = leader.matrix[:3, 3]
        context.view_layer.update()
    return Rig(state.partner)


def start_of(leader: Any, partner: Any) -> Any:
    """Where the partner's object stands, unless that is where the leader's does."""
    ours, theirs = (np.array(home_matrix(obj).translation[:2]) for obj in (leader, partner))
    return theirs if np.abs(ours - theirs).max() > 1e-3 else None


def add_sample_pair(context: Any) -> None:
    """Pairs to learn from, three of them in moods, and one more take for the leader."""
    state, active = context.scene.motionloom.interact, context.view_layer.objects.active
    *plain, unseen = sample_pairs()
    moods, made = sample_duets(), []
    pairs = [*plain, *(own[:2] for own in moods), unseen]
    for role, name in enumerate(("Sample Leader", "Sample Partner")):
        clips = [pair[role] for pair in pairs[: len(pairs) - role]]
        made.append(takes := run(adding_takes(context, clips, name)))
        takes[0][0].location = SAMPLE_PLACE
        takes[0][0].select_set(False)
    context.view_layer.objects.active = active
    active.select_set(True)
    context.view_layer.update()
    if not state.pairs:
        for (leader, ours), (partner, theirs) in zip(*made, strict=False):
            assign(leader, ours)
            assign(partner, theirs)
            row = state.pairs.add()
            row.leader, row.partner = ours, theirs
        for row, (*_, mood) in zip(state.pairs[len(plain) :], moods, strict=True):
            row.style = mood
        state.leader, state.partner = leader, partner
    assign(*made[0][-1])
