"""The people of a scene's conversation, and their signals as timeline markers."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.body.glitches import calibration_frames
from ...core.body.retarget.retargeting import retargeting
from ...core.formats.signals import SIGNALS, Span
from ...core.jobs import Job, part
from ...core.motion.clip import Clip
from ...core.samples import sample_idle
from ...core.social import find_voices
from ...core.social.group import Member
from ...core.social.rules import Rules
from ...core.social.timeline import SIGNAL_FPS, people_of
from ..bridge.actions import scene_fps, shown_action
from ..bridge.keyed_weights import sampled_weights
from ..bridge.media.sounds import strip_sound
from ..bridge.played import reading_played
from ..bridge.rig import Rig
from ..bridge.target_rig import example_of, move_to_rig
from ..bridge.user_folders import listener_named
from ..common.list_operators import active_row
from ..common.takes import labelled_clips, take_of, ticked_takes

IDLE_LABELS = ("listen", "listening", "idle")
_MARKER = re.compile(rf"(.+): ({'|'.join(SIGNALS)})( end)?")
USUAL_SIGNAL_SECONDS = 0.7  # Where its marker has no end.
_NAME_BYTES = 44  # Of a person, so that a marker has room for the signal too.


def name_of(row: Any) -> str:
    return _shortened(row.object.name if row.object else row.voice)


def _shortened(name: str) -> str:
    return name.encode()[:_NAME_BYTES].decode(errors="ignore")


def people(scene: Any) -> list[Any]:
    rows = [row for row in scene.motionloom.social.people if row.voice or row.object]
    return [row for row in rows if not row.object or row.object.name in scene.objects]


def marked_signals(scene: Any) -> list[Span]:
    """From markers such as 'Ann: nod' and 'Ann: nod end'."""
    spans: list[Span] = []
    opened: dict[tuple[str, str], int] = {}
    for marker in sorted(
        scene.timeline_markers, key=lambda m: (m.frame, not m.name.endswith(" end"))
    ):
        if match := _MARKER.fullmatch(marker.name.strip()):
            time, key = (marker.frame - scene.frame_start) / scene_fps(scene), (match[1], match[2])
            if not match[3]:
                opened[key] = len(spans)
                spans.append(Span(*key, time, time + USUAL_SIGNAL_SECONDS))
            elif (index := opened.pop(key, None)) is not None:
                spans[index] = spans[index]._replace(end=time)
    return [span._replace(start=max(span.start, 0)) for span in spans if span.end > 0]


def mark_signals(scene: Any, spans: Sequence[Span], keep_others: bool = False) -> None:
    """Replaces the markers of signals, or with `keep_others` only those of the same people."""
    names = {_shortened(span.person) for span in spans}
    for marker in list(scene.timeline_markers):
        if (match := _MARKER.fullmatch(marker.name.strip())) and (
            not keep_others or match[1] in names
        ):
            scene.timeline_markers.remove(marker)
    for span in spans:
        start, end = (round(scene.frame_start + time * scene_fps(scene)) for time in span[2:])
        name = f"{_shortened(span.person)}: {span.signal}"
        for text, frame in ((name, start), (f"{name} end", max(end, start + 1))):
            scene.timeline_markers.new(text, frame=frame).select = False


def voices(scene: Any, without: Sequence[str] = ()) -> list[Span]:
    """Even those who are left out are listened to, since the others' microphones hear them."""
    rows = [row for row in people(scene) if row.voice]
    if all(name_of(row) in without for row in rows):
        return []
    spans = find_voices({name_of(row): strip_sound(scene, row.voice) for row in rows})
    return [span for span in spans if span.person not in without]


def given_signals(scene: Any) -> list[Span]:
    """The markers, and the voices of those whose talk is not marked."""
    spans = marked_signals(scene)
    talkers = people_of(span for span in spans if span.signal == "talk")
    return spans + voices(scene, without=talkers)


def playing_clips(context: Any, rows: list[Any]) -> Job[dict[str, Clip]]:
    """What each of these people plays, from the scene's first frame."""
    scene, clips = context.scene, {}
    for number, row in enumerate(rows):
        if row.object and shown_action(row.object):
            rig, done = Rig(row.object), number / len(rows)
            clip, (start, *_), _ = yield from part(reading_played(context, rig), done, done)
            lead_in = round((start - scene.frame_start) / scene_fps(scene) * clip.fps)
            frames = np.arange(-lead_in, max(len(clip), 1 - lead_in))
            clips[name_of(row)] = clip[frames.clip(calibration_frames(clip), len(clip) - 1)]
    return clips


def idle_takes(context: Any, row: Any, rig: Rig) -> Job[list[Clip]]:
    """On the person's own rig."""
    if row.idle:
        takes = [take_of(context, rig.obj, row.idle)]
    else:
        takes = [take for take in ticked_takes(rig.obj) if take.label.casefold() in IDLE_LABELS]
    if takes:
        groups = yield from labelled_clips(context, rig, rig, takes)
        return [clip for clips in groups.values() for clip in clips]
    example = yield from part(example_of(context, rig), 0, 0.3)
    return [move_to_rig(rig, (yield from part(retargeting(sample_idle(), example), 0.3, 1)))]


def active_person(context: Any) -> Any:
    state = context.scene.motionloom.social
    return active_row(state.people, state.active_person)


def listener_rules(scene: Any) -> list[Rules]:
    """Those at the two ends of the Interest slider."""
    state = scene.motionloom.social
    return [listener_named(state.bored), listener_named(state.interested)]


def reading_member(context: Any, row: Any, rig: Rig) -> Job[Member]:
    takes = yield from idle_takes(context, row, rig)
    return Member(takes, sampled_weights(row, SIGNAL_FPS), bool(row.voice))
