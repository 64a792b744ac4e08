"""What a check finds, and how it is put into words."""

from typing import NamedTuple

SLIDE, PENETRATION, POP = KINDS = ("slide", "penetration", "pop")


class Fault(NamedTuple):
    """Frames count from 0, and the last is part of the fault."""

    kind: str
    """`slide`, `penetration` or `pop`."""
    bone: str
    first: int
    last: int
    worst: int
    size: float
    """Metres: how far it slides, how deep it sinks, or how far it leaps off its course."""

    @property
    def words(self) -> str:
        """What happens, without when."""
        return in_words(self.kind, self.bone, self.size)

    def shifted(self, frames: int) -> "Fault":
        return self._replace(
            first=self.first + frames, last=self.last + frames, worst=self.worst + frames
        )


def centimetres(metres: float) -> str:
    return f"{metres * 100:.{int(abs(metres) < 0.0995)}f} cm"


def frame_span(first: int, last: int) -> str:
    return f"frame {first}" if first == last else f"frames {first} to {last}"


def in_words(kind: str, bone: str, size: float) -> str:
    verb = {SLIDE: "slides", PENETRATION: "sinks", POP: "pops"}[kind]
    return f"{bone} {verb} {centimetres(size)}"
