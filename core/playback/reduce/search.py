"""The fewest keys that keep the limits: greedy insertion, a local search, then balancing.

Each pass changes keys all along the motion and fits once, so the time is linear in its length.
"""

import numpy as np

from ...arrays import Array
from ...jobs import Job, part
from .balance import balance
from .fitting import Fit, Fitting
from .levers import Levers, levers_of

_PASSES = 32
_SITE_SPACING = 4  # Keys between two changes of one pass: a fit hardly feels a key this far off.
_REFIT_PASSES = 4
_MISS_COST = 3.0  # Keys that it is worth to mend a frame's error of twice its limit.
_SLACK_COST = 0.05  # For a frame at its limit: keys drift to where they leave room to drop one.
# Keys are placed for limits this many times wider, which balancing then makes up for. It does
# most for planted feet, since a whole leg can give way to them. A pair for each attempt.
_WIDENINGS = ((1.7, 2.6), (2.2, 3.4), (1.5, 2.2))
_ATTEMPT_FRAMES = 200  # A shorter motion has time for as many attempts as fit into this.
_BALANCINGS = 10
_FIRST_STEPS, _LATER_STEPS = 20, 40  # The first balancing is of nearly all frames.
_SHORT_EFFORT = 2  # Times the passes and steps, for a motion with time for two attempts.
_SEARCH_SHARE = 0.5  # Of the progress.


def choosing_keys(fitting: Fitting, landmarks: Array) -> Job[tuple[Fitting, Array]]:
    """The keys, and a copy of `fitting` that is balanced for them.

    Each row of `landmarks` is the first and last of some frames of which one must be a key.
    """
    widenings = _WIDENINGS[: max(1, _ATTEMPT_FRAMES // len(fitting.times))]
    levers, attempts = levers_of(fitting), []
    for seed, widening in enumerate(widenings):
        start, middle, end = (seed + np.array([0, _SEARCH_SHARE, 1])) / len(widenings)
        tried = fitting.copy()
        keys = yield from part(_placing(tried, landmarks, widening, seed), start, middle)
        keys = yield from part(balancing(tried, keys, levers), middle, end)
        attempts.append((tried, with_limits_kept(tried, keys)[0]))
    return min(attempts, key=lambda attempt: len(attempt[1]))


def _effort(fitting: Fitting) -> int:
    return _SHORT_EFFORT if 2 * len(fitting.times) <= _ATTEMPT_FRAMES else 1


def _placing(
    fitting: Fitting, landmarks: Array, widening: tuple[float, float], seed: int
) -> Job[Array]:
    limits, exact, holds = fitting.limits, fitting.exact.copy(), fitting.holds
    measured = np.isfinite(limits)
    widest = np.where(measured, limits[measured].max(), np.inf)
    fitting.limits = np.minimum(widening[0] * widest, widening[1] * limits).astype(np.float32)
    keys, fit = with_limits_kept(fitting, _unmet(landmarks, np.zeros(0, int)))
    if fitting.holds is holds:
        fitting.exact = exact
    fixed = fixed_frames(fitting)
    random, excess = np.random.default_rng(seed), fit.excess
    for done in range(passes := _PASSES * _effort(fitting)):
        if done % _REFIT_PASSES == 0:
            excess = fitting.fit(keys).excess
        keys, excess = _improved(fitting, keys, excess, fixed, landmarks, random)
        yield done / passes
    fitting.limits = limits
    return np.union1d(keys, _unmet(landmarks, keys))


def _unmet(landmarks: Array, keys: Array) -> Array:
    """The middle frame of each that has no key."""
    first, last = landmarks.T
    return ((first + last + 1) // 2)[
        np.searchsorted(keys, first) == np.searchsorted(keys, last + 1)
    ]


def balancing(fitting: Fitting, keys: Array, levers: Levers) -> Job[Array]:
    """Where balancing twice has not brought a frame within its limits, it gets a key."""
    fit = fitting.fit(keys)
    for done in range(_BALANCINGS):
        off = _worst_frames(fit.excess, keys)
        if fitting.exact[off].all():
            break
        if done >= _BALANCINGS // 2:
            fitting.make_exact(np.intersect1d(off, keys))
            keys = np.union1d(keys, off)
        elif done and done % 2 == 0:
            keys = np.union1d(keys, _beside_keys(off, keys))
        steps = _effort(fitting) * (_LATER_STEPS if done else _FIRST_STEPS)
        balance(fitting, levers, fitting.fit(keys), keys, steps)
        fit = fitting.fit(keys)
        yield 1 - 0.5 ** (done + 1)
    return keys


def _beside_keys(frames: Array, keys: Array) -> Array:
    """A frame that has a key already passes its turn to the middle of the longer span beside it."""
    index = np.searchsorted(keys, frames)
    before, after = keys[np.maximum(index - 1, 0)], keys[np.minimum(index + 1, len(keys) - 1)]
    farther = np.where(frames - before > after - frames, before, after)
    return np.where(keys[index] == frames, (frames + farther) // 2, frames)


def fixed_frames(fitting: Fitting) -> Array:
    fixed = fitting.exact.copy()
    fixed[[frame for hold in fitting.holds for frame in (hold.first, hold.last)]] = True
    return fixed


def with_limits_kept(fitting: Fitting, keys: Array) -> tuple[Array, Fit]:
    """Adds keys until no frame is off. A key that is off itself is made exact."""
    while True:
        keys = np.union1d(keys, np.flatnonzero(fixed_frames(fitting)))
        fit = fitting.fit(keys)
        off = _worst_frames(fit.excess, keys)
        if not len(off):
            return keys, fit
        is_key = np.isin(off, keys)
        stuck = off[is_key & fitting.exact[off]]
        if len(stuck) and not _release_holds(fitting, stuck) and len(stuck) == len(off):
            return keys, fit
        is_off = np.isin(np.arange(len(keys) - 1), np.searchsorted(keys, off, "right") - 1)
        fitting.aim_at_source(np.flatnonzero(np.repeat(is_off, np.diff(keys))))
        fitting.make_exact(off[is_key])
        keys = np.union1d(keys, off)


def _worst_frames(excess: Array, keys: Array) -> Array:
    """The worst frame of each span that is off, unless the span beside it is worse."""
    peaks = np.maximum.reduceat(excess, keys[:-1])
    beside = np.r_[0, peaks, 0]
    spans = np.flatnonzero((peaks > 1) & (peaks >= beside[:-2]) & (peaks > beside[2:]))
    frames = []
    for start, end in zip(keys[spans].tolist(), keys[spans + 1].tolist(), strict=True):
        # Long spans are cut near their middle, so that the number of passes stays small.
        margin = (end - start) // 4
        frames.append(start + margin + excess[start + margin : end - margin].argmax())
    return np.array(frames, int)


def _release_holds(fitting: Fitting, frames: Array) -> bool:
    """Shortens the holds so that they leave out these frames. False if none had any."""
    holds, released = [], False
    for hold in fitting.holds:
        inside = frames[(frames >= hold.first) & (frames <= hold.last)]
        cuts = np.r_[hold.first - 1, inside, hold.last + 1]
        longest, released = int(np.diff(cuts).argmax()), released or len(inside) > 0
        if (first := cuts[longest] + 1) < (last := cuts[longest + 1] - 1):
            holds.append(hold._replace(first=int(first), last=int(last)))
    if released:
        fitting.shorten_holds(holds)
    return released


def _costs(keys: Array, excess: Array, starts: Array) -> Array:
    """Of each stretch of frames."""
    costs = _SLACK_COST * np.minimum(excess, 1) ** 4 + _MISS_COST * np.maximum(excess - 1, 0)
    costs[keys] += 1
    return np.add.reduceat(costs, starts)


def _improved(
    fitting: Fitting,
    keys: Array,
    excess: Array,
    fixed: Array,
    landmarks: Array,
    random: np.random.Generator,
) -> tuple[Array, Array]:
    """Tries a change at every few keys, and keeps those that pay in their own stretch."""
    first = int(random.integers(1, _SITE_SPACING + 1))
    sites = range(min(first, max(1, len(keys) - 2)), len(keys) - 1, _SITE_SPACING)
    if not sites:
        return keys, excess
    frames, is_key = keys.tolist(), np.zeros(len(excess), bool)
    is_key[keys] = True
    tried = is_key.copy()
    for site, draws in zip(sites, random.random((len(sites), 2)).tolist(), strict=True):
        old, new = _change(frames[site - 1 : site + 3], excess, fixed, *draws)
        tried[old] = False
        tried[new] = True
    tried |= fixed
    tried[_unmet(landmarks, np.flatnonzero(tried))] = True
    tried_keys = np.flatnonzero(tried)
    tried_excess = fitting.fit(tried_keys).excess
    starts = np.array([0, *((frames[site - 2] + frames[site - 1] + 1) // 2 for site in sites[1:])])
    pays = _costs(tried_keys, tried_excess, starts) < _costs(keys, excess, starts)
    taken = np.repeat(pays, np.diff(starts, append=len(excess)))
    return np.flatnonzero(np.where(taken, tried, is_key)), np.where(taken, tried_excess, excess)


def _change(
    near: list[int], excess: Array, fixed: Array, kind: float, draw: float
) -> tuple[list[int], list[int]]:
    """Keys to drop and keys to add. `near` are the site's key, one before it and two after."""
    before, key, after = near[:3]
    has_pair = len(near) > 3 and not fixed[after]
    if kind < 0.25 and (around := excess[before + 1 : after]).max() > 1:
        return [], [before + 1 + int(around.argmax())]
    if fixed[key]:
        if not has_pair:
            return [], []
        return _change(near[1:], excess, fixed, kind, draw)
    if kind < 0.2:
        return [key], []
    if kind < 0.45 and has_pair:
        return [key, after], [round(key + (0.25 + draw / 2) * (after - key))]
    step = (1 if draw < 0.5 else -1) * (1 + int(abs(2 * draw - 1) * (after - before) / 6))
    moved = [key, after] if kind < 0.6 and has_pair else [key]
    return moved, [min(max(frame + step, before), near[len(moved) + 1]) for frame in moved]
