"""Update: staging a character's performance, and remaking its one action."""

import json
import re
from typing import Any, NamedTuple

from ....core.body.retarget.root_bone import with_root_motion
from ....core.errors import MotionLoomError, reporting_warnings, warn
from ....core.jobs import Job, part, run
from ....core.performance.memory import gathering_warnings
from ....core.performance.shot.beats import BeatError, Footprint, Shot
from ....core.performance.shot.staging import staging
from ....core.playback.reduce.settings import ReduceSettings
from ....core.settings import settings_from
from ...bridge.actions import assign_action, check_assignable, extend_frame_range
from ...bridge.fixes.written import note_written, written_in
from ...bridge.posing.checking import warn_of_constraints
from ...bridge.reduce.reducing import reducing_action
from ...bridge.rig import Rig
from ...bridge.scene.stack import heard_action
from ...bridge.shot.keys import keys_for, remake_action, written_channels
from ...bridge.shot.own_curves import OwnSpan, OwnWork
from ...bridge.shot.record import made_from, set_made_from, write_record
from ...common.space import to_world
from ...common.takes import host_of
from ...edit.fixes.keyed import keep_keys, recall_written
from ...edit.fixes.lists import fix_list_of, performed_list, showing_unfixed, shown_over
from ...edit.fixes.live_action import refreshing, warn_of_notes
from .duplicates import separate_duplicates
from .fingerprint import recipe_fingerprint
from .gathering import gathering
from .properties import own_range
from .repertoires import repertoire_of

_NAMES_A_BEAT = re.compile(r"Beat (\d+) \(")
_REPERTOIRE_SHARE = 0.7  # Of the progress.

failed_on: dict[int, str] = {}
"""The fingerprint of a recipe that gave an error, so that Auto Update does not try it again."""


class Outcome(NamedTuple):
    character: Any
    shot: Shot | None
    """In the world. None after an error."""
    error: MotionLoomError | None
    warnings: list[str]


def updating(context: Any, characters: list[Any]) -> Job[list[Outcome]]:
    """One who cannot perform keeps the last good action, and the panel says why."""
    context.view_layer.update()  # For what a script has just moved.
    separate_duplicates(context.scene)
    outcomes = []
    for index, character in enumerate(characters):
        warnings: list[str] = []
        shot = error = None
        try:
            job = gathering_warnings(_staging(context, character), warnings)
            shot = yield from part(job, index / len(characters), (index + 1) / len(characters))
        except MotionLoomError as failure:
            error = failure
        outcomes.append(Outcome(character, shot, error, list(dict.fromkeys(warnings))))
    for outcome in outcomes:
        _show(context, outcome)
    return outcomes


def _staging(context: Any, character: Any) -> Job[Shot]:
    check_assignable(character)
    if character.mode == "EDIT":
        raise MotionLoomError(f"{character.name} is in Edit Mode. Leave it first.")
    rig, method = Rig(character), character.motionloom.performance.method
    performance = yield from part(gathering(context, rig), 0.0, 0.1)
    repertoire = yield from part(repertoire_of(context, rig, method), 0.1, _REPERTOIRE_SHARE)
    shot = yield from part(staging(performance, repertoire), _REPERTOIRE_SHARE, 1.0)
    space = to_world(rig)
    if character.motionloom.performance.root_motion:
        shot = shot._replace(clip=with_root_motion(shot.clip, rig.rest_facing))
    return shot._replace(
        clip=space.clip(shot.clip),
        trajectory=space.places(shot.trajectory),
        footprints=[
            Footprint(frame, side, space.points(point), heading + space.move[2])
            for frame, side, point, heading in shot.footprints
        ],
    )


def _own_work(performance: Any, shot: Shot) -> OwnWork:
    first, source = performance.first_frame, performance.source
    spans = [OwnSpan(source, first, first, first, False)] * (performance.start_from == "ACTION")
    for beat, played in zip(performance.beats, shot.played, strict=True):
        if beat.kind in ("KEEP", "HIT"):
            spans.append(OwnSpan(beat.action, *own_range(beat), played.moment))
    actions = {source, *(span.action for span in spans)} - {None, performance.action}
    pose = json.loads(performance.pose or "{}")
    return OwnWork(spans, list(actions), pose, performance.root_motion)


def _remade(context: Any, rig: Rig, shot: Shot, own: OwnWork) -> Any:
    """The performance's action, which then plays. Keys that the animator set on it become fixes."""
    character, performance = rig.obj, rig.obj.motionloom.performance
    keep_keys(context, character, performance.action)
    if performance.action and (shown := fix_list_of(character)) and not shown.performed:
        warn(
            f"The fixes on '{shown.source.name if shown.source else character.name}' are no part "
            "of the performance, and do not play in it. They stay with that action."
        )
    unfixed = showing_unfixed(character) or performance.action
    keys = keys_for(context, rig, unfixed, shot.clip, shot.first_frame, own)
    if unfixed and not written_in(unfixed) and written_channels(unfixed):
        is_same = made_from(performance.action) == recipe_fingerprint(context, character)
        made = keys.values if is_same else {}
        recall_written(character, unfixed, written_channels(unfixed), keys.frames, made)
        keep_keys(context, character, unfixed)
    fixes = performed_list(character)
    action = remake_action(character, fixes.source if fixes else unfixed, keys)
    warn_of_constraints(rig, shot.clip, action, keys.frames)
    if (reduction := character.motionloom.reduce).reduce_keys:
        settings, ours = settings_from(ReduceSettings, reduction), set(written_channels(action))
        run(reducing_action(context, character, action, settings, only=ours))
    note_written(action, character, written_channels(action))
    if fixes:
        action = shown_over(fixes, action)
    performance.action = action
    if heard_action(character) != action:
        assign_action(character, action)
    if fixes:
        run(refreshing(context, fixes))
        warn_of_notes(fixes)
    return action


def _show(context: Any, outcome: Outcome) -> None:
    character, shot, error, warnings = outcome
    performance = character.motionloom.performance
    keys = [beat.key for beat in performance.beats]
    performance.error = str(error or "")
    performance.error_key = keys[error.beat] if isinstance(error, BeatError) else 0
    if shot is None:
        failed_on[character.session_uid] = recipe_fingerprint(context, character)
        return
    failed_on.pop(character.session_uid, None)
    rig = Rig(character)
    own = _own_work(performance, shot)
    with reporting_warnings(warnings.append):
        action = _remade(context, rig, shot, own)
    notes: dict[int, list[str]] = {}
    for warning in warnings:
        number = _NAMES_A_BEAT.match(warning)
        notes.setdefault(keys[int(number[1]) - 1] if number else 0, []).append(warning)
    write_record(action, shot, keys, rig.floor, notes, rig.unit)
    set_made_from(action, recipe_fingerprint(context, character))
    if host_of(context, character).motionloom.synthesize.extend_range:
        extend_frame_range(context.scene, shot.first_frame + len(shot.clip) - 1)
