"""Following the person through a shot, there and back.

A silhouette fits a pose as well as its mirror image in depth, and one filter that takes the wrong
one never finds out. So fresh guesses keep challenging the best account, and a way back from the
end mends the frames before a challenger was born.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Array
from ..jobs import Job, part
from ..playback.frame_search import Edges, FrameSearch
from .filter import POSE, Filter, Moment, View, in_hindsight
from .guesses import ALIKE, apart, guesses
from .prior import Prior

FIRST_RIVALS, RIVALS, CHALLENGERS = 6, 2, 2
CHALLENGE = 0.33  # Seconds from one round of fresh guesses to the next.
ENTRY = 25.0  # The cost of changing to a challenger,
BEHIND = 60.0  # and that by which an account falls behind before it is given up; for each camera.
JUMP = 0.03  # Leg lengths from one frame to the next that cost 1.
MISFIT = (0.04, 0.07)  # Leg lengths at which confidence is 1, and 0.
PATIENCE = 4  # Frames without confidence after which the person is looked for afresh.

Seeing = Callable[[int], Sequence[View]]


def following(
    prior: Prior, seen: Seeing, times: Array, rng: np.random.Generator
) -> Job[tuple[Array, Array, Array]]:
    """Particles, misfits (NaN for nobody) and surprises at `times`, in the prior's steps."""
    found = np.zeros((len(times), POSE.start + prior.components))
    misfits, surprises, start = np.full(len(times), np.nan), np.zeros(len(times)), 0
    while start < len(times):
        there = yield from _onward(prior, seen, times, start, rng)
        if not there:
            start += 1
            continue
        steps = range(start, start := start + len(there))
        done = (0.8 * steps.stop + 0.2 * steps.start) / len(times)
        back = yield from part(
            _back(prior, seen, times, steps, there, rng), done, start / len(times)
        )
        chosen = _better_of(prior, there, back)
        found[steps], misfits[steps] = [m.particle for m in chosen], [m.misfit for m in chosen]
        surprises[steps] = [m.surprise for m in chosen]
    return found, misfits, surprises


def _onward(
    prior: Prior, seen: Seeing, times: Array, start: int, rng: np.random.Generator
) -> Job[list[Moment]]:
    """The best account from `start` until the person is lost."""
    rivals: list[Filter] = []
    unfit = 0
    for step in range(start, len(times)):
        yield (done := (0.8 * step + 0.2 * start) / len(times))
        if unfit >= PATIENCE or not (views := seen(step)):
            break
        if not rivals:
            rivals = [Filter(prior, *guess, rng) for guess in guesses(prior, views, FIRST_RIVALS)]
        elif (step - start) % max(round(CHALLENGE * prior.fps), 2) == 0:
            rivals = rivals[:RIVALS]
            for guess in guesses(prior, views, CHALLENGERS, [own.particle for own in rivals]):
                rivals.append(Filter(prior, *guess, rng, rivals[0].now))
                rivals[-1].cost = rivals[0].cost + ENTRY * len(views)
        for rival in rivals:
            rival.step(views, times[step] - times[step - 1])
            yield done
        rivals = _surviving(prior, rivals, BEHIND * len(views))
        unfit = unfit + 1 if (now := rivals[0].now) and now.misfit > np.mean(MISFIT) else 0
    return in_hindsight(rivals[0].now) if rivals else []


def _surviving(prior: Prior, rivals: list[Filter], behind: float) -> list[Filter]:
    """The best first. Of two that have come to agree, only the better one goes on."""
    rivals = sorted(rivals, key=lambda own: own.cost)
    particles = np.array([own.particle for own in rivals])
    repeats = np.tril(apart(prior, particles, particles) < ALIKE, -1).any(axis=1)
    return [
        own
        for own, repeat in zip(rivals, repeats, strict=True)
        if not repeat and own.cost < rivals[0].cost + behind
    ]


def _back(
    prior: Prior,
    seen: Seeing,
    times: Array,
    steps: range,
    there: Sequence[Moment],
    rng: np.random.Generator,
) -> Job[list[Moment]]:
    """One account from the end, which starts again from `there` wherever it does much worse."""
    account, worse = Filter(prior, there[-1].particle, there[-1].state, rng), 0.0
    for step, theirs in zip(steps[::-1], there[::-1], strict=True):
        views, before = seen(step), account.cost
        if worse > BEHIND * len(views):
            account = Filter(prior, theirs.particle, theirs.state, rng, account.now)
            worse = before = 0.0
        account.step(views, times[step] - times[min(step + 1, len(times) - 1)])
        worse = max(worse + account.cost - before - theirs.cost, 0.0)
        yield (steps.stop - step) / len(steps)
    return in_hindsight(account.now)[::-1]


def _better_of(prior: Prior, there: Sequence[Moment], back: Sequence[Moment]) -> list[Moment]:
    """The cheapest way through both accounts; a jump costs, within one as between them."""
    moments = list(zip(there, back, strict=True))
    particles = np.array([[own.particle for own in pair] for pair in moments])
    costs = np.array([[moment.cost for moment in pair] for pair in moments])
    search = FrameSearch(costs[0])
    for step in range(1, len(moments)):
        jumps = (apart(prior, particles[step], particles[step - 1]) / JUMP) ** 2
        search.step(Edges.between_all(jumps), costs[step])
    return [pair[pick] for pair, pick in zip(moments, search.backtrack()[0], strict=True)]
