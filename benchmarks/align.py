"""Aligning and blending: quality by the outside measure, and speed."""

import warnings
from functools import partial
from itertools import permutations

import cowarp
import numpy as np
import yardstick
from helpers import ALIGNED_PAIRS
from motionloom.core import MotionLoomWarning
from motionloom.core.align import AlignSettings, align, blend, find_warp
from motionloom.core.align.channels import shared_channels
from motionloom.core.graph import GenerateSettings, build_graph, generate
from motionloom.core.motion import Clip
from motionloom.core.motion.sampling import sample

from .data import files, takes
from .finish import HEADINGS, finish_row, measured
from .tables import row, table
from .timing import peak_megabytes, seconds

METHODS = {
    "uniform": AlignSettings(method="uniform"),
    "DTW": AlignSettings(method="dtw"),
    "CoTW, pinned ends": AlignSettings(pin_ends=True),
    "CoTW": AlignSettings(),
}
Pairs = list[tuple[Clip, Clip]]


def cmu(number: int) -> Clip:
    return takes(f"cmu/*/16_{number:02}.bvh")[0]


def sync_row(name: str, pairs: Pairs) -> None:
    cells = []
    for settings in METHODS.values():
        syncs = [yardstick.sync(measured(align(a, b, settings)), measured(b)) for a, b in pairs]
        correlation, stills = (np.mean([sync[key] for sync in syncs]) for key in syncs[0])
        cells.append(f"{correlation:.3f}" + f" ({stills:.1%})" * bool(stills))
    row(name, *cells)


def in_step(pairs: Pairs) -> None:
    table("first aligned to second", *METHODS)
    for numbers, pair in zip(ALIGNED_PAIRS, pairs, strict=True):
        sync_row(", ".join(map(str, numbers)), [pair])
    sync_row("mean of the ten", pairs)
    styles = [takes(f"bandai/{path.name}/walk_005*")[0] for path in files("bandai/*/")]
    sync_row("mean of the 42 pairs of Bandai styles", list(permutations(styles, 2)))


def recovery() -> None:
    table("known warp on each take of", "mean error in frames", "worst take")
    for pattern in ("cmu/walk/*", "cmu/run/*", "cmu/jump/*", "bandai/*/walk_001*"):
        errors = []
        for clip in takes(pattern):
            share = np.linspace(0, 1, len(clip))
            frames = (0.05 + 0.9 * share + 0.045 * np.sin(2 * np.pi * share)) * (len(clip) - 1)
            errors.append(np.abs(find_warp(clip, sample(clip, frames)).frames - frames).mean())
        row(f"`{pattern}`", f"{np.mean(errors):.2f}", f"{max(errors):.2f}")


def blends() -> None:
    table("half and half, against the two", *HEADINGS)
    for name, pattern in {
        "slow and fast walk: 32, 22": "cmu/walk/16_[23]2*",
        "slow and fast walk: 31, 21": "cmu/walk/16_[23]1*",
        "jumps: 1, 2": "cmu/jump/16_0[12]*",
        "high and forward jump: 3, 6": "cmu/jump/16_0[36]*",
    }.items():
        finish_row(name, [blend(takes(pattern))], pattern)


def align_by_cowarp(clip: Clip, reference: Clip) -> None:
    for channel, reference_channel in zip(
        *(channels.T for channels in shared_channels([clip, reference], "full")), strict=True
    ):
        cowarp.warp(reference_channel.copy(), channel.copy(), segment_length=40, slack=20)


def align_uncached(clip: Clip, reference: Clip, settings: AlignSettings) -> None:
    """On copies, of which nothing is cached."""
    align(clip[:], reference[:], settings)


def speed(pairs: Pairs) -> None:
    table("job", "time", "beside")
    fixed = AlignSettings(segment=40, slack=20)
    times = np.array([seconds(partial(align_uncached, *pair, fixed)) for pair in pairs])
    peer_times = np.array([seconds(partial(align_by_cowarp, *pair), runs=1) for pair in pairs])
    row(
        "Align one of the ten pairs, segment 40, slack 20",
        f"{1000 * times.mean():.0f} ms",
        f"`cowarp` on the same channels: {peer_times.mean():.1f} s, "
        f"{peer_times.sum() / times.sum():.0f} times as long "
        f"({(peer_times / times).min():.0f} on the closest pair)",
    )
    searched = [seconds(partial(align_uncached, *pair, METHODS["CoTW"])) for pair in pairs]
    row(
        "The same with the search",
        f"{np.mean(searched):.2f} s",
        f"slowest pair: {max(searched):.2f} s",
    )
    graph = build_graph(takes("cmu/walk/*"))
    long = [generate(graph, GenerateSettings(seconds=300, seed=seed)) for seed in (1, 2)]
    work, dtw = (partial(align, long[0], long[1], METHODS[name]) for name in ("CoTW", "DTW"))
    row(
        "Two generated five-minute walks at 120 fps",
        f"{seconds(work, runs=3):.1f} s, {peak_megabytes(work):.0f} MB",
        f"DTW at 20 fps: {seconds(dtw, runs=1):.1f} s",
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    cmu_pairs = [(cmu(a), cmu(b)) for a, b in ALIGNED_PAIRS]
    speed(cmu_pairs)
    in_step(cmu_pairs)
    recovery()
    blends()
