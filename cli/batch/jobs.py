"""JOBS.toml: its jobs, what each reads and writes, and which wait for which."""

import io
import itertools
import math
import re
import shlex
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

from ...core.errors import MotionLoomError, suggest
from ...core.formats.footage import IMAGE_ENDINGS
from ...core.formats.signals import ANNOTATIONS
from ...core.formats.toml import check_format, read_toml
from ..files import READ_BY_BLENDER, split_action
from .inputs import Supply, is_pattern, needed_files, stems_from

FORMAT = 1
MOST_JOBS = 100_000  # In one file.
IN_FOLDERS = (".bvh", *READ_BY_BLENDER, *IMAGE_ENDINGS, *ANNOTATIONS)  # What is read of a folder.
_LISTED_FILES = 8
_KEYS = ("name", "run", "each")
_FIELD = re.compile(r"\{(\w+)(\.\w+)?\}")


@dataclass(frozen=True)
class BatchJob:
    name: str
    words: tuple[str, ...]
    outputs: tuple[Path, ...]
    inputs: tuple[Path, ...]
    """Every other word, as the file, folder or pattern that it may be."""
    files: tuple[Path, ...]
    """Those that it cannot do without, as they were typed."""
    needs: tuple[str, ...] = ()
    """The names of earlier jobs whose results it reads."""


class _Template(NamedTuple):
    """One [[job]]."""

    name: str
    words: list[str]
    each: dict[str, list[str]]


def read_jobs(path: Path, parser: ArgumentParser) -> list[BatchJob]:
    """Paths in the file count from its folder, which must be the current one."""
    content = read_toml(path, "Mend that line; a path with backslashes goes in 'single quotes'.")
    if not isinstance(version := content.pop("format", FORMAT), int):
        raise MotionLoomError(f"{path}: 'format' is no whole number. Write format = {FORMAT}.")
    check_format(version, FORMAT, path)
    tables = content.pop("job", None)
    if content or not (isinstance(tables, list) and tables):
        cause = f"'{min(content)}' is unknown" if content else "it lists no jobs"
        raise MotionLoomError(f"{path}: {cause}. Begin each job with [[job]].")
    templates, count = [], 0
    for number, table in enumerate(tables, 1):
        with _naming(path, number, table):
            templates.append(template := _template(table, f"job{number}"))
            if (count := count + math.prod(map(len, template.each.values()))) > MOST_JOBS:
                raise MotionLoomError(
                    f"with it the file stands for over {MOST_JOBS} jobs. Split the file."
                )
    jobs: list[BatchJob] = []
    for number, (table, template) in enumerate(zip(tables, templates, strict=True), 1):
        with _naming(path, number, table):
            jobs += _expanded(template, parser)
    return list(_linked_by_files(jobs, path))


@contextmanager
def _naming(path: Path, number: int, table: Any) -> Iterator[None]:
    try:
        yield
    except MotionLoomError as error:
        name = f" ('{table['name']}')" if isinstance(table, dict) and "name" in table else ""
        raise MotionLoomError(f"{path}, job {number}{name}: {error}") from None


def _template(table: Any, name: str) -> _Template:
    if not isinstance(table, dict):
        raise MotionLoomError("it is no table. Begin each job with [[job]].")
    if unknown := [key for key in table if key not in _KEYS]:
        raise MotionLoomError(f"'{unknown[0]}' is unknown. {suggest(unknown[0], _KEYS)}")
    words, each = _words(table.get("run")), table.get("each", {})
    if not isinstance(each, dict):
        raise MotionLoomError("'each' is no table. Write it like each = { seed = [1, 2] }.")
    values = {key: _values(key, listed) for key, listed in each.items()}
    return _Template(str(table.get("name", name)), words, values)


def _expanded(template: _Template, parser: ArgumentParser) -> Iterator[BatchJob]:
    for values in itertools.product(*template.each.values()):
        fields = dict(zip(template.each, values, strict=True))
        filled = tuple(_filled(word, fields) for word in template.words)
        yield _job(" ".join([template.name, *values]), filled, parser)


def _words(run: Any) -> list[str]:
    if isinstance(run, str):
        lexer = shlex.shlex(run, posix=True)
        lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", ""
        try:
            run = list(lexer)
        except ValueError:
            raise MotionLoomError("a quote in 'run' is not closed. Close it.") from None
    if not (isinstance(run, list) and run and all(map(_is_word, run))):
        raise MotionLoomError('it has no command. Write run = "graph generate ... -o OUT".')
    return [str(word) for word in run[run[0] == "motionloom" :]]


def _is_word(value: Any) -> bool:
    return isinstance(value, str | int | float) and "\0" not in str(value)


def _values(key: str, values: Any) -> list[str]:
    """Of one key under `each`: a list, or a pattern of files."""
    if isinstance(values, str) and _is_word(values):
        pattern = Path(values)
        matches = sorted(pattern.parent.glob(pattern.name)) if pattern.name else []
        if not (files := [file.as_posix() for file in matches if not file.name.startswith(".")]):
            raise MotionLoomError(f"no file matches '{values}'. Check the pattern of '{key}'.")
        return files
    if not (isinstance(values, list) and values and all(map(_is_word, values))):
        raise MotionLoomError(f"'{key}' has no values. Give a list, or a pattern of files.")
    return [str(value) for value in values]


def _filled(word: str, fields: dict[str, str]) -> str:
    def substitute(field: re.Match[str]) -> str:
        if field[1] not in fields:
            raise MotionLoomError(f"{field[0]} has no values. List '{field[1]}' under 'each'.")
        if field[2] not in (None, ".stem"):
            raise MotionLoomError(f"{field[0]} is unknown. Only .stem may follow a name.")
        return Path(fields[field[1]]).stem if field[2] else fields[field[1]]

    return _FIELD.sub(substitute, word)


def _job(name: str, words: tuple[str, ...], parser: ArgumentParser) -> BatchJob:
    try:
        with redirect_stdout(io.StringIO()):
            given = parser.parse_args(words)
    except SystemExit:  # From --help.
        given = Namespace()
    if not (outputs := getattr(given, "written", [])):
        raise MotionLoomError("it writes no file. Use a command with -o.")
    inputs = [Path(re.sub(r"^--[\w-]+=", "", word)) for word in words[1:]]
    for output in outputs:
        if output in inputs:
            inputs.remove(output)
    inputs += given.also_reads(given) if hasattr(given, "also_reads") else []
    files = needed_files(given)
    named = {split_action(path)[0] for path in inputs}
    inputs += [file for file in files if file not in named]
    written, read = ([path.resolve() for path in paths] for paths in (outputs, inputs))
    if both := set(written) & set(read):
        raise MotionLoomError(f"it would replace its input {min(both).name}. Name another output.")
    read = [split_action(path)[0] for path in read]
    return BatchJob(name, words, tuple(written), tuple(read), tuple(files))


def _linked_by_files(jobs: Sequence[BatchJob], path: Path) -> Iterator[BatchJob]:
    writers: dict[Path, int] = {}
    by_folder: dict[Path, list[Path]] = {}
    names: set[str] = set()
    for number, job in enumerate(jobs):
        if job.name in names:
            raise MotionLoomError(f"{path}: two jobs are called '{job.name}'. Rename one.")
        names.add(job.name)
        for output in job.outputs:
            if (first := writers.setdefault(output, number)) != number:
                raise MotionLoomError(
                    f"{path}: the jobs '{jobs[first].name}' and '{job.name}' both write "
                    f"{output.name}. Give each its own output."
                )
            by_folder.setdefault(output.parent, []).append(output)
    for number, job in enumerate(jobs):
        dependencies = {
            writers[file] for read in job.inputs for file in (read, read.parent) if file in writers
        }
        if (last := max(dependencies, default=0)) > number:
            raise MotionLoomError(
                f"{path}: the job '{job.name}' reads what '{jobs[last].name}' writes after "
                "it. Swap them."
            )
        for read in job.inputs:
            inside, beside = by_folder.get(read, ()), by_folder.get(read.parent, ())
            matches = [output for output in inside if output.suffix.lower() in IN_FOLDERS]
            if is_pattern(read):
                matches += [output for output in beside if fnmatchcase(output.name, read.name)]
            if read not in writers:
                matches += [output for output in beside if stems_from(read, output)]
            dependencies |= {writers[output] for output in matches}
        earlier = sorted(writer for writer in dependencies if writer < number)
        yield replace(job, needs=tuple(jobs[writer].name for writer in earlier))


def check_inputs(jobs: Sequence[BatchJob], path: Path) -> None:
    """Each file that a job needs is there, or an earlier job makes it."""
    supply, missing = Supply(), dict[Path, str]()
    for job in jobs:
        for file in filter(None, map(supply.missing, job.files)):
            missing.setdefault(file, job.name)
        supply.add(job.outputs)
    if missing:
        (file, name), *others = missing.items()
        more = ", ".join(str(other) for other, _ in others[:_LISTED_FILES])
        more += " and more" * (len(others) > _LISTED_FILES)
        raise MotionLoomError(
            f"{path}: the job '{name}' reads {file}: no such file, and no earlier job makes it. "
            + f"Also missing: {more}. " * bool(more)
            + "Check the name and the folder."
        )


def with_dependencies(jobs: Sequence[BatchJob], names: set[str]) -> list[BatchJob]:
    """The named jobs, and all that they wait for."""
    wanted = set(names)
    for job in reversed(jobs):
        if job.name in wanted:
            wanted.update(job.needs)
    return [job for job in jobs if job.name in wanted]


def shard(jobs: Sequence[BatchJob], number: int, count: int) -> list[BatchJob]:
    """Last results are dealt out in turn; a shard makes what its own need, if nobody has."""
    needed = {name for job in jobs for name in job.needs}
    last = [job.name for job in jobs if job.name not in needed]
    return with_dependencies(jobs, set(last[number - 1 :: count]))
