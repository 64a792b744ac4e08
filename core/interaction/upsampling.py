"""A leader who is seen at the viewport's uneven rate, brought to the model's."""

from collections.abc import Iterator

from .figure import Figure


def frames_between(previous: Figure, current: Figure, count: int) -> Iterator[Figure]:
    """`count` even steps from the frame `previous`; the last is `current`."""
    for step in range(1, count + 1):
        share = step / count
        points = previous.points + share * (current.points - previous.points)
        palms = previous.palms + share * (current.palms - previous.palms)
        yield Figure(points, palms, current.size)
