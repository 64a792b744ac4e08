"""A scene's timeline: the frames that a take counts in, its arrival, and labels due on frames."""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from ..playback.planning.one_shots import OneShots
from ..playback.planning.script import Section
from ..playback.planning.settings import LONGEST_SECONDS

SHORTEST_WAY_SECONDS = 1.0  # That it is worth setting off again for.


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
    for label, start, stop in timeline.spans:
        seconds, takes = (stop - start) / timeline.fps, once.takes.get(label)
        take = takes and takes[(seed + len(cued)) % len(takes)]
        travels = not take and has_way and label in travelling
        travels &= timeline.arrival is None or start < timeline.arrival
        is_open = take and start == timeline.cues[-1][0]  # Nothing is due after it.
        section = Section(((label, None if is_open else seconds),), seconds, take or None, travels)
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


def resumed(
    timeline: Timeline, once: OneShots, speeds: Mapping[str, float], distance: float
) -> Timeline:
    """After a one-shot that comes well before the end of the way, the travel goes on.

    `speeds` are those of the labels that travel.
    """
    early = [span for span in timeline.spans if span[1] < (timeline.arrival or span[2])]
    gaits = [span for span in early if span[0] in speeds and span[0] not in once.takes]
    if not (gaits and (takes := once.takes.get(early[-1][0]))):
        return timeline
    frame = early[-1][1] + round(max(take.seconds for take in takes) * timeline.fps) + 1
    if timeline.arrival is None:
        covered = sum(speeds[label] * (stop - start) / timeline.fps for label, start, stop in gaits)
        seconds_left = (distance - covered) / speeds[gaits[-1][0]]
    else:
        seconds_left = (timeline.arrival - frame) / timeline.fps
    going_on = [(frame, gaits[-1][0])] * bool(seconds_left > SHORTEST_WAY_SECONDS)
    return timeline._replace(cues=sorted([*timeline.cues, *going_on]))
