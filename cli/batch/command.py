"""The command `batch`."""

import os
import re
import shlex
from argparse import ArgumentTypeError, Namespace
from collections import Counter
from contextlib import chdir
from functools import partial
from pathlib import Path
from typing import Any

from ...core.errors import MotionLoomError, counted, suggest
from ...core.formats.files import check_readable
from ..console import print_diagnostic, say
from ..flags import Parser, RunCommand, UsageError, add_command
from ..shutdown import end_with

MOST_NAMES = 12  # Jobs that one message lists.
MOST_WORKERS = 1024
MOST_FILE_BYTES = 1 << 30


def add_commands(commands: Any, job_parser: Parser, run_command: RunCommand) -> None:
    """`job_parser` checks the words of each job, and `run_command` runs them."""
    about = "Run the commands in a file, all but those whose results are up to date."
    parser = add_command(commands, "batch", partial(_batch, job_parser, run_command), about)
    parser.add_argument("file", metavar="JOBS.toml", type=Path, help="the list of jobs")
    parser.add_argument(
        "--jobs", metavar="N", type=_count, default=1, help="how many run at a time (default: 1)"
    )
    subset = parser.add_mutually_exclusive_group()
    subset.add_argument(
        "--shard", metavar="I/N", type=_shard, help="run part I of N, counted from 1"
    )
    subset.add_argument(
        "--only", metavar="NAME", help="run this job, or all of this name, and those that it needs"
    )
    parser.add_argument("--list", action="store_true", help="check and list the jobs; run none")


def _count(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= MOST_WORKERS):
        raise ArgumentTypeError(f"'{text}' is not a whole number from 1 to {MOST_WORKERS}")
    return int(text)


def _shard(text: str) -> tuple[int, int]:
    if not ((match := re.fullmatch(r"(\d+)/(\d+)", text)) and 1 <= int(match[1]) <= int(match[2])):
        raise ArgumentTypeError(f"'{text}' is no shard. They run from 1/N to N/N")
    return int(match[1]), int(match[2])


def _chosen(jobs: list[Any], given: Namespace) -> list[Any]:
    from .jobs import shard, with_dependencies

    if given.only:
        names = [job.name for job in jobs]
        group = {name for name in names if name.startswith(f"{given.only} ")}
        if not (chosen := {given.only} & set(names) or group):
            remedy = suggest(given.only, names[:MOST_NAMES])
            raise UsageError(f"{given.file}: no job is called '{given.only}'. {remedy}")
        return with_dependencies(jobs, chosen)
    return shard(jobs, *given.shard) if given.shard else jobs


def _batch(job_parser: Parser, run_command: RunCommand, given: Namespace) -> None:
    from .jobs import check_inputs, read_jobs
    from .running import PARENT_VARIABLE, run_jobs

    check_readable(given.file, MOST_FILE_BYTES)
    path = given.file.absolute()
    with chdir(path.parent):
        if parent := os.environ.pop(PARENT_VARIABLE, ""):
            end_with(int(parent))
        try:
            jobs = _chosen(read_jobs(Path(path.name), job_parser), given)
            check_inputs(jobs, given.file)
        except MotionLoomError as error:
            raise UsageError(str(error)) from None
        if given.list:
            say(*(f"{job.name}: {shlex.join(job.words)}" for job in jobs))
            return
        states, failed = Counter[str](), []
        outcomes = run_jobs(jobs, path, given.jobs, run_command)
        for number, (name, state, lines) in enumerate(outcomes, 1):
            states[state] += 1
            failed += [name] * (state == "failed")
            if state != "current":
                say(f"[{number}/{len(jobs)}] {name}: {state}")
            for line in lines:
                print_diagnostic("error" if state == "failed" else "warning", f"{name}: {line}")
    say(f"{states['done']} done, {states['current']} up to date, {len(failed)} failed")
    if failed:
        listed = ", ".join(failed[:MOST_NAMES]) + "..." * (len(failed) > MOST_NAMES)
        raise MotionLoomError(
            f"{given.file}: {counted(len(failed), 'job')} failed: {listed}. Mend and run it again."
        )
