"""A scene's timeline: the frames that a take counts in, its arrival, and labels due on frames."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from ..playback.planning.one_shots import OneShots
from ..playback.planning.script import LEAD_SECONDS, Section
from ..playback.planning.settings import LONGEST_SECONDS
from .shot.beats import Beat, Do, Go, Stay


class Timeline(NamedTuple):
    first_frame: int
    """The take's first; or the last of the clip that it goes on from."""
    fps: float
    arrival: int | None = None
    """At the path's end. What a plan has after its last travel comes after that."""
    cues: Sequence[tuple[int, str]] = ()
    """Labels with the frames on which they begin, in order, from `first_frame` on."""
    last_frame: int = 0
    """Up to which the last cue lasts, though at least a second."""

    @property
    def spans(self) -> list[tuple[str, int, int]]:
        """Each cue's label, its first frame, and the frame after its last."""
        frames = [frame for frame, _ in self.cues]
        frames.append(max(self.last_frame + 1, frames[-1] + round(self.fps)))
        return [(cue[1], *span) for cue, span in zip(self.cues, pairwise(frames), strict=True)]

    @property
    def plan(self) -> str:
        """What the cues spell. Before an arrival the last goes on for as long as it is needed."""
        steps = [(label, (stop - start) / self.fps) for label, start, stop in self.spans]
        steps[-1] = steps[-1][0], LONGEST_SECONDS if self.arrival else steps[-1][1]
        return ",".join(f"{label}:{seconds:.4f}" for label, seconds in steps)


class Cued(NamedTuple):
    section: Section
    first: int
    last: int


def cued_sections(
    timeline: Timeline, once: OneShots, travelling: Collection[str], has_way: bool, seed: int
) -> list[Cued]:
    """Those that travel share the way; a cue after the arrival has no share in it."""
    cued: list[Cued] = []
    for label, start, stop in _resumed(timeline, once, travelling).spans:
        seconds, takes = (stop - start) / timeline.fps, once.takes.get(label)
        take = takes and takes[(seed + len(cued)) % len(takes)]
        travels = not take and has_way and label in travelling
        travels &= timeline.arrival is None or start < timeline.arrival
        section = Section(((label, seconds),), seconds, take or None, travels)
        if travels and cued and cued[-1].section.travels:  # It changes gait on its way.
            earlier, start, _ = cued.pop()
            steps = (*earlier.steps, *section.steps)
            section = section._replace(steps=steps, seconds=(stop - start) / timeline.fps)
        cued.append(Cued(section, start, stop - 1))
    if moving := [index for index, own in enumerate(cued) if own.section.travels]:
        own = cued[moving[-1]]
        steps = (*own.section.steps[:-1], (own.section.steps[-1][0], None))
        cued[moving[-1]] = own._replace(section=own.section._replace(steps=steps, seconds=None))
    return cued


def _resumed(timeline: Timeline, once: OneShots, travelling: Collection[str]) -> Timeline:
    """If the last cue before the arrival is a one-shot, the travel before it goes on after it."""
    early = [cue for cue in timeline.cues if cue[0] < (timeline.arrival or cue[0])]
    gaits = [label for _, label in early if label in travelling and label not in once.takes]
    if not (gaits and timeline.arrival and (takes := once.takes.get(early[-1][1]))):
        return timeline
    frame = early[-1][0] + round(max(take.seconds for take in takes) * timeline.fps) + 1
    going_on = [(frame, gaits[-1])] * (frame + timeline.fps < timeline.arrival)
    return timeline._replace(cues=sorted([*timeline.cues, *going_on]))


def cued_beats(timeline: Timeline, cued: list[Cued], goes: Mapping[int, Go]) -> list[Beat]:
    """`goes` has the way of each that travels."""
    beats: list[Beat] = []
    for index, (section, first, last) in enumerate(cued):
        following = cued[index + 1].section if index + 1 < len(cued) else None
        name = "+".join(label for label, _ in section.steps)
        if section.take is not None:
            is_first = first == timeline.first_frame
            beats.append(Do(name=name, take=section.take, frame=None if is_first else first))
            if following is not None and following.take is None:
                ends = first + round((section.take.seconds + LEAD_SECONDS) * timeline.fps)
                beats += [Stay(name=f"after {name}", until=last)] * (ends < last)
        elif index in goes:
            lead = round(LEAD_SECONDS * timeline.fps) * bool(following and following.take)
            arrival: int | None = last - lead
            if index == max(goes):
                is_sooner = timeline.arrival and (following is None or timeline.arrival <= last + 1)
                arrival = timeline.arrival if is_sooner or not timeline.arrival else arrival
            beats.append(replace(goes[index], name=name, arrival=arrival))
            if arrival and following and following.take is None and arrival < last:
                beats.append(Stay(name=f"after {name}", until=last))
        elif following is None and index and not timeline.arrival and goes:
            beats.append(Stay(name=name, label=name, frames=last + 1 - first))
        else:
            is_last = following is None and goes
            beats.append(
                Stay(
                    name=name,
                    label=name,
                    until=max(last, timeline.arrival or 0) if is_last else last,
                )
            )
    return beats
