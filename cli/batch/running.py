"""Running jobs, several at a time."""

import atexit
import io
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from functools import cache, partial
from pathlib import Path
from typing import Literal, NamedTuple

from ...core.formats.files import recording
from ...core.formats.links import recording_links
from ..console import INTERRUPTED, PREFIX
from ..flags import RunCommand
from ..shutdown import blender_binary, end_with, leave
from .jobs import BatchJob
from .stamps import fingerprint, is_current, mark_current

PARENT_VARIABLE = "MOTIONLOOM_BATCH_PARENT"  # Tells a process of one job whom it works for.
_THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class Outcome(NamedTuple):
    name: str
    state: Literal["done", "current", "failed"]
    lines: Sequence[str] = ()
    """Its warnings, or why it failed."""


def run_jobs(
    jobs: Sequence[BatchJob], path: Path, workers: int, run_command: RunCommand
) -> Iterator[Outcome]:
    """As they end. Jobs go in rounds: those of one round wait for none of each other."""
    ended: dict[str, Outcome] = {}
    while ready := [j for j in jobs if j.name not in ended and all(n in ended for n in j.needs)]:
        due = []
        for job in ready:
            if failed := [name for name in job.needs if ended[name].state == "failed"]:
                ended[job.name] = Outcome(job.name, "failed", [f"It needs '{failed[0]}'."])
            elif _is_current(job):
                ended[job.name] = Outcome(job.name, "current")
            else:
                due.append(job)
                continue
            yield ended[job.name]
        for outcome in _run_round(due, path, workers, run_command):
            ended[outcome.name] = outcome
            yield outcome


def _is_current(job: BatchJob) -> bool:
    try:
        return is_current(job, fingerprint(job))
    except OSError:  # The job will say what cannot be read.
        return False


def _run_round(
    jobs: Sequence[BatchJob], path: Path, workers: int, run_command: RunCommand
) -> Iterator[Outcome]:
    if workers == 1 or len(jobs) < 2:
        yield from (_run(job, path.parent, run_command) for job in jobs)
        return
    from joblib import Parallel, delayed

    parallel = partial(Parallel, workers, return_as="generator_unordered", batch_size=1)
    remaining = {job.name: job for job in jobs}
    # A worker of plain Python could import neither the extension nor bpy from inside Blender.
    if not blender_binary():
        tasks = (delayed(_run_in_worker)(job, path.parent, run_command) for job in jobs)
        try:
            for outcome in parallel(initializer=end_with, initargs=(os.getpid(),))(tasks):
                del remaining[outcome.name]
                yield outcome
        except BrokenExecutor:
            pass  # One job took its worker down. In a process to itself, it will harm no other.
    running: set[subprocess.Popen[str]] = set()
    tasks = (delayed(_run_in_subprocess)(job, path, running) for job in remaining.values())
    try:
        yield from parallel(prefer="threads")(tasks)
    finally:
        for process in list(running):
            process.terminate()


def _run(job: BatchJob, folder: Path, run_command: RunCommand) -> Outcome:
    stderr = io.StringIO()
    try:
        with chdir(folder), _one_thread(), redirect_stdout(io.StringIO()), redirect_stderr(stderr):
            made_from = fingerprint(job)
            with recording() as written, recording_links() as links:
                code = run_command(job.words)
            if not code:
                mark_current(job, made_from, written, links)
    except Exception as error:  # noqa: BLE001  Whatever befalls one job, the others go on.
        return Outcome(job.name, "failed", [f"{type(error).__name__}: {error}"])
    if code == INTERRUPTED:
        raise KeyboardInterrupt
    return Outcome(job.name, "failed" if code else "done", _messages(stderr.getvalue()))


def _run_in_worker(job: BatchJob, folder: Path, run_command: RunCommand) -> Outcome:
    outcome = _run(job, folder, run_command)
    if "bpy" in sys.modules:
        _leave_quietly()
    return outcome


@cache
def _leave_quietly() -> None:
    atexit.register(leave, 0)


def _run_in_subprocess(job: BatchJob, path: Path, running: set[subprocess.Popen[str]]) -> Outcome:
    program = [blender_binary(), "--command"] if blender_binary() else [sys.executable, "-m"]
    command = [*program, "motionloom", "batch", str(path), f"--only={job.name}"]
    environment = os.environ | {PARENT_VARIABLE: str(os.getpid())}
    with subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
        env=environment | {"PYTHONIOENCODING": "utf-8"},
    ) as process:
        running.add(process)
        stderr = process.communicate()[1]
        running.discard(process)
    lines = [line.removeprefix(f"{job.name}: ") for line in _messages(stderr)]
    if not process.returncode:
        return Outcome(job.name, "done", lines)
    crashed = f"It crashed or was killed (code {process.returncode}). Check the machine's memory."
    return Outcome(job.name, "failed", lines[:1] or [crashed])


def _messages(text: str) -> list[str]:
    return [line.split(": ", 2)[-1] for line in text.splitlines() if line.startswith(PREFIX)]


@contextmanager
def _one_thread() -> Iterator[None]:
    """Sums then come in one order, so a result is the same however many jobs run."""
    from threadpoolctl import threadpool_limits

    before = {name: os.environ.get(name) for name in _THREADS}
    os.environ.update(dict.fromkeys(_THREADS, "1"))  # For libraries that are yet to be loaded.
    try:
        with threadpool_limits(1):
            yield
    finally:
        for name, value in before.items():
            del os.environ[name]
            os.environ.update({name: value} if value else {})
