"""What Check finds of faults planted in real takes, what it lists beside them, and its time."""

import warnings
from collections import Counter

import numpy as np
import planting
from motionloom.core.body.acceleration import acceleration_ceiling
from motionloom.core.body.contacts import detect_contacts
from motionloom.core.body.finish.faults import KINDS
from motionloom.core.body.finish.finishing import finishing
from motionloom.core.body.finish.self_check import faults_left
from motionloom.core.graph import GenerateSettings, build_graph, generate
from motionloom.core.jobs import run
from motionloom.core.motion import Clip
from motionloom.core.performance import CheckSettings, check_clip
from motionloom.core.performance.mend import mending

from ..data import takes
from ..tables import row, table
from ..timing import seconds

TRIALS = 15  # For each set of takes and each way of planting.
MENDED_EVERY = 3
SEED = 7


def held_out() -> dict[str, list[Clip]]:
    """The thresholds were chosen on other takes than these."""
    return {
        "`cmu/walk`": takes("cmu/walk/*.bvh")[1::2],
        "`cmu/run`": takes("cmu/run/*.bvh")[1::2],
        "`cmu/styles`": takes("cmu/styles/*.bvh")[1::2],
        "`cmu/long`": takes("cmu/long/*.bvh")[:3],
        "`bandai`": takes("bandai/[afmy]*/*.bvh")[::2],
        "`cmu/salsa`": takes("cmu/salsa/61_0[345].bvh"),
        "`lafan`, a dance": takes("lafan/dance1_subject1.bvh"),
        "`lafan`, ground work": takes("lafan/ground2_subject2.bvh"),
        "`dog`": takes("dog/*/*.bvh")[1::2],
        "`martial`": takes("martial/06.bvh"),
    }


def is_mended(planted: planting.Planted) -> bool:
    left, margin = run(mending(planted.clip, CheckSettings()))[1].faults, planted.clip.fps / 4
    return not any(
        fault.first - margin <= planted.last and planted.first <= fault.last + margin
        for fault in left
    )


def planted_faults() -> None:
    table("planted in", *(f"{kind}s found" for kind in KINDS), "all", "mended")
    everywhere: dict[str, list[bool]] = {name: [] for name in (*KINDS, "all", "mended")}
    for name, clips in held_out().items():
        trials = [
            trial
            for planter in planting.PLANTERS
            for trial in planting.trials(clips, planter, TRIALS, SEED)
        ]
        hits = {kind: [hit for fault, hit in trials if fault.kind == kind] for kind in KINDS}
        hits["all"] = [hit for _, hit in trials]
        hits["mended"] = [is_mended(fault) for fault, hit in trials[::MENDED_EVERY] if hit]
        row(name, *(f"{sum(column)} of {len(column)}" for column in hits.values()))
        for heading, column in hits.items():
            everywhere[heading] += column
    row("all", *(f"{np.mean(column):.1%}" for column in everywhere.values()))


def listed_row(name: str, clips: list[Clip]) -> None:
    counts = Counter(fault.kind for clip in clips for fault in check_clip(clip).faults)
    minutes = sum(clip.seconds for clip in clips) / 60
    row(name, f"{minutes:.1f}", *(f"{counts[kind] / minutes:.1f}" for kind in KINDS))


def unplanted_faults() -> None:
    table("nothing planted", "minutes", *(f"{kind}s a minute" for kind in KINDS))
    for folder in ("cmu/walk", "cmu/run", "bandai/active", "bandai/feminine", "bandai/youthful"):
        graph = build_graph(takes(f"{folder}/{'walk' * folder.startswith('bandai')}*.bvh"))
        results = [generate(graph, GenerateSettings(seconds=60, seed=seed)) for seed in (7, 8, 9)]
        listed_row(f"finished, from `{folder}`", results)
    for name, clips in held_out().items():
        listed_row(f"as captured: {name}", clips)


def times() -> None:
    graph = build_graph(takes("cmu/walk/*.bvh"))
    raw = generate(graph, GenerateSettings(seconds=60, raw=True))
    known = (acceleration_ceiling([raw]), detect_contacts(raw).contacts, None, None)
    result = run(finishing(raw, *known, graph.library.resting))
    table("a minute of walking at 120 fps", "time")
    for name, work in {
        "finishing, with its check": lambda: run(finishing(raw, *known, graph.library.resting)),
        "that check alone": lambda: faults_left(result, raw, *known, graph.library.resting),
        "Check": lambda: check_clip(result[:]),
    }.items():
        row(name, f"{1000 * seconds(work, runs=9):.0f} ms")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    planted_faults()
    unplanted_faults()
    times()
