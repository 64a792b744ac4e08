"""Join: each join against the two clips beside it."""

import warnings

from ground_work import takes_of
from joins import clip_changes, join_figures
from motionloom.cli.shutdown import leave
from motionloom.core import MotionLoomWarning
from motionloom.core.errors import reporting_warnings
from motionloom.core.jobs import run
from motionloom.core.motion import Clip
from motionloom.core.performance.join.joining import JoinSettings, joining

from ..data import takes
from ..tables import row, span, table
from .loops import FOX, KNIGHT, MANNEQUIN, pack

FIGURES = ("seconds", "slide_ratio", "pop_ratio", "worst_ratio", "hip_dip")


def first_of(*patterns: str) -> list[Clip]:
    return [takes(f"{pattern}*")[0] for pattern in patterns]


def from_pack(pattern: str, names: str) -> list[Clip]:
    return [pack(pattern)[name] for name in names.split()]


def cases() -> dict[str, tuple[list[Clip], list[Clip]]]:
    """The clips and the takes."""
    standing, crawl = takes_of("ground work")[0][100:200], takes_of("crawl")[0][100:300]
    dog = first_of("dog/walk/", "dog/trot/", "dog/sit/", "dog/walk/")
    kick = "Unarmed_Melee_Attack_Kick"
    return {
        "`cmu`: walk, run, walk": (
            first_of("cmu/walk/16_15", "cmu/run/16_35", "cmu/walk/16_21"),
            [],
        ),
        "`actions`: walk, run, bow, kick, turning walk, run": (
            first_of(
                *(f"actions/{n}" for n in ("walk.", "run", "bow", "kick", "walk-left", "run"))
            ),
            [],
        ),
        "three skeletons and rates": (
            first_of("cmu/turns/69_02", "bandai/normal/walk_002", "cmu/run/16_35"),
            [],
        ),
        "`lafan`: walk, crawl, walk": ([standing, crawl, standing], []),
        "the same, with another's ground work": (
            [standing, crawl, standing],
            takes_of("other ground work"),
        ),
        "dog: walk, trot, sit, walk": (dog, []),
        "the same, with `sit_walk_sit`": (dog, first_of("dog/sit_walk_sit")),
        "knight: walk, run, idle, kick, walk": (
            from_pack(KNIGHT, f"Walking_A Running_A Idle {kick} Walking_A"),
            [],
        ),
        "mannequin: walk, jog, idle, punch, walk": (
            from_pack(MANNEQUIN, "Walk_Loop Jog_Fwd_Loop Idle_Loop Punch_Cross Walk_Loop"),
            [],
        ),
        "mannequiny: idle, run, kick, idle": (
            from_pack("packs/mannequiny.glb", "idle run fight_kick idle"),
            [],
        ),
        "fox: walk, run, look round, walk": (from_pack(FOX, "Walk Run Survey Walk"), []),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    table(
        "clips", "from takes", "seconds", "slide", "pop", "worst", "hip dip", "change", "warnings"
    )
    for name, (clips, examples) in cases().items():
        notes: list[str] = []
        with reporting_warnings(notes.append):
            joined = run(joining(clips, examples, JoinSettings()))
        joins = join_figures(joined, clips)
        columns = [[each[figure] for each in joins if figure in each] for figure in FIGURES]
        cells = [span(column, 1) if column else "" for column in columns]
        change = f"{max(clip_changes(joined, clips)):.1f}"
        row(name, f"{joined.captured} of {len(joins)}", *cells, change, len(notes))
    leave(0)
