"""A plan with one-shots, as sections that follow each other: travel, rest, or one take."""

from collections.abc import Collection, Sequence
from itertools import groupby
from typing import NamedTuple

from ...errors import MotionLoomError
from ...motion.clip import Clip
from .labels import parse_plan
from .locomotion_limits import LocomotionLimits
from .one_shots import OneShots, around_climax
from .pace import REST_SECONDS, as_plan
from .settings import USUAL_SECONDS

Step = tuple[str, float | None]

LEAD_SECONDS = 0.7  # About what the way from one one-shot into the next takes.
SHORTEST_WAIT = 0.05  # Seconds.


class Section(NamedTuple):
    steps: tuple[Step, ...]
    """An empty label stands, or if it travels is left to the path."""
    seconds: float | None
    """None lasts as long as its share of the path."""
    take: Clip | None = None
    travels: bool = False
    is_due: bool = True
    """Whether it must begin when those before it should have ended."""

    @property
    def plan(self) -> str:
        return self.steps[0][0] if len(self.steps) == 1 else as_plan(self.steps)


def steps_of(plan: str, limits: LocomotionLimits, once: OneShots) -> list[Step]:
    """Without a plan it is the first label, as for a method."""
    return parse_plan(plan, list(dict.fromkeys([*limits.playable, *once.takes])))


def sections_of(
    steps: Sequence[Step],
    once: OneShots,
    travelling: Collection[str],
    has_path: bool,
    seconds: float,
    seed: int,
) -> list[Section]:
    """`seconds` is the length of all, or 0. A one-shot is never repeated or cut to make it."""
    if len(steps) == 1 and steps[0][0] in once.found:
        steps = [(steps[0][0], steps[0][1] or seconds or None)]
    sections: list[Section] = []
    for number, (name, own) in enumerate(steps):
        if name in once.takes:
            sections += _playings(name, own, once, seed + number * (name in dict(steps[:number])))
        else:
            sections.append(Section(((name, own),), own, None, name in travelling))
    sections = _timed(sections, has_path, seconds)
    merged = []
    for (is_ordinary, _), group in groupby(sections, _kind):
        alike = list(group)
        if not is_ordinary or len(alike) == 1:
            merged += alike
            continue
        lengths = [section.seconds for section in alike]
        total = None if None in lengths else sum(filter(None, lengths))
        joined = tuple((section.steps[0][0], section.seconds) for section in alike)
        merged.append(alike[0]._replace(steps=joined, seconds=total))
    return merged


def _kind(section: Section) -> tuple[bool, bool]:
    return section.take is None and bool(section.steps[0][0]), section.travels


def _playings(label: str, seconds: float | None, once: OneShots, seed: int) -> list[Section]:
    """One take, and a wait for the rest of its time.

    A label that was given as an ordinary one keeps to its time: it is played as often as fits,
    or for as much of its take as does.
    """
    takes, is_ordinary = once.takes[label], label in once.found
    take, left = takes[seed % len(takes)], seconds or 0.0
    if is_ordinary and seconds and seconds < take.seconds:
        take = around_climax(take, seconds)
    played = [take]
    left -= take.seconds
    while (
        is_ordinary
        and left >= LEAD_SECONDS + (take := takes[(seed + len(played)) % len(takes)]).seconds
    ):
        played.append(take)
        left -= LEAD_SECONDS + take.seconds
    sections = [Section(((label, seconds),), take.seconds, take) for take in played]
    return sections + [Section((("", left),), left)] * (left > SHORTEST_WAIT)


def leads(sections: Sequence[Section]) -> list[float]:
    """For each, the seconds before it that no section has: from one take into the next."""
    takes = [section.take is not None for section in sections]
    return [
        LEAD_SECONDS * (now and before) for before, now in zip([False, *takes], takes, strict=False)
    ]


def _timed(sections: list[Section], has_path: bool, seconds: float) -> list[Section]:
    """Each with its seconds, unless a path decides them."""
    if has_path:
        last = max((i for i, section in enumerate(sections) if section.travels), default=0)
        sections = [
            section._replace(seconds=REST_SECONDS)
            if section.seconds is None and not section.travels
            else section._replace(seconds=None if index == last else section.seconds)
            for index, section in enumerate(sections)
        ]
        if not seconds:
            return sections
    fixed = sum(section.seconds or 0 for section in sections) + sum(leads(sections))
    if open_ended := sum(section.seconds is None for section in sections):
        if seconds and seconds <= fixed:
            raise MotionLoomError(
                f"The plan's timed labels and one-shots take {fixed:.1f} s of {seconds:g}, and "
                "leave none for the others. Raise the length, or shorten the plan."
            )
        share = (seconds - fixed if seconds else USUAL_SECONDS) / open_ended
        return [section._replace(seconds=section.seconds or share) for section in sections]
    if not seconds:
        return sections
    if all(section.take is None for section in sections):
        sections = sections * int(seconds / fixed + 1)
    elif seconds > fixed and sections[-1].take is not None:
        sections = [*sections, Section((("", None),), 0.0)]
    return _ending_after(sections, seconds)


def _ending_after(sections: list[Section], seconds: float) -> list[Section]:
    """The last section that has begun by then ends then, unless it is a take."""
    kept, time = list[Section](), 0.0
    for section, lead in zip(sections, leads(sections), strict=True):
        if kept and time + lead >= seconds - SHORTEST_WAIT and section.take is None:
            continue
        kept.append(section)
        time += lead + (section.seconds or 0)
    if kept[-1].take is None:
        kept[-1] = kept[-1]._replace(seconds=(kept[-1].seconds or 0) + seconds - time)
    return kept
