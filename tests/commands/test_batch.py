import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers import ROOT, samples
from motionloom.cli.main import main
from motionloom.core.formats import write_bvh

JOBS = """
[[job]]
name = "model"
run = "graph build takes -o out/walk.npz"

[[job]]
name = "walk"
run = "graph generate out/walk.npz --seconds 3 --seed {seed} -o 'out/new walk {seed}.bvh'"
each = { seed = [1, 2, 3] }

[[job]]
name = "mirror"
run = ["convert", "{take}", "--mirror", "-o", "out/{take.stem}.bvh"]
each = { take = "takes/*.bvh" }
"""


@pytest.fixture
def jobs(tmp_path):
    for number, clip in enumerate(samples()["walk"][:2]):
        write_bvh(clip, tmp_path / f"takes/t{number}.bvh")
    (tmp_path / "jobs.toml").write_text(JOBS)
    return tmp_path / "jobs.toml"


def batch(capsys, *words, code=0):
    assert main(["batch", *map(str, words)]) == code
    out, err = capsys.readouterr()
    return (out.splitlines() or [""])[-1], err


def results(jobs):
    return {file.name: file.read_bytes() for file in (jobs.parent / "out").glob("[!.]*")}


def test_only_what_is_out_of_date_is_run(jobs, capsys):
    assert batch(capsys, jobs)[0] == "6 done, 0 up to date, 0 failed"
    os.utime(jobs.parent / "takes/t0.bvh")
    assert batch(capsys, jobs)[0] == "0 done, 6 up to date, 0 failed"
    (jobs.parent / "out/t1.bvh").write_text("cut")
    jobs.write_text(JOBS.replace("2, 3", "2, 4"))
    assert batch(capsys, jobs)[0] == "2 done, 4 up to date, 0 failed"
    write_bvh(samples()["walk"][2], jobs.parent / "takes/t0.bvh")
    assert batch(capsys, jobs)[0] == "5 done, 1 up to date, 0 failed"


def test_shards_and_workers_give_the_same_files_as_one_run(jobs, capsys):
    batch(capsys, jobs)
    whole = results(jobs)
    for runs in (["--shard=2/2", "--shard=1/2"], ["--jobs=2"]):
        for name in whole:
            (jobs.parent / "out" / name).unlink()
        for flag in runs:
            assert results(jobs) != whole
            batch(capsys, jobs, flag)
        assert results(jobs) == whole


def test_a_failed_job_is_listed_and_stops_only_those_that_need_it(jobs, capsys):
    (jobs.parent / "takes/t0.bvh").write_text("no take")
    summary, errors = batch(capsys, jobs, code=1)
    assert (summary, list(results(jobs))) == ("1 done, 0 up to date, 5 failed", ["t1.bvh"])
    assert "walk 2: It needs 'model'" in errors and "mirror takes/t0.bvh: takes/t0.bvh" in errors


@pytest.mark.slow
def test_a_killed_batch_is_resumed(jobs, capsys):
    command = [sys.executable, "-m", "motionloom", "batch", jobs]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None and len(list(jobs.parent.glob("out/.motionloom/[!.]*"))) < 2:
            time.sleep(0.005)
        process.kill()
    left = results(jobs)
    assert int(batch(capsys, jobs)[0].split()[2]) >= 2
    assert left.items() <= results(jobs).items() and len(results(jobs)) == 6


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("--seconds 3", "--secs 3", "job 2 ('walk'): unrecognized arguments: --secs"),
        ("--seconds 3", "--seconds -3", "job 2 ('walk'): argument --seconds"),
        ("each = { seed", "eech = { seed", "Did you mean 'each'"),
        ("{seed} -o", "{sed} -o", "{sed} has no values"),
        ("walk {seed}.bvh", "walk.bvh", "'walk 1' and 'walk 2' both write"),
        ("walk {seed}.bvh", "{seed}.bhv", "unknown kind of output"),
        ("takes/*.bvh", "nothing/*", "no file matches"),
        ("build takes", "build out/t1.bvh", "Swap them"),
        ("out/{take.stem}.bvh", "{take}", "would replace its input"),
        ("graph build takes -o out/walk.npz", "info takes", "writes no file"),
        ('"model"', "model", "line 3"),
        ('\n[[job]]\nname = "model"', "format = 2\n[[job]]", "Update Motion Loom"),
    ],
)
def test_a_mistake_is_reported_before_any_job_runs(jobs, capsys, old, new, message):
    jobs.write_text(JOBS.replace(old, new))
    assert message in batch(capsys, jobs, code=2)[1]
    assert not (jobs.parent / "out").exists()


def test_the_example_of_the_manual_runs(jobs, capsys):
    page = (ROOT / "docs/batch.md").read_text(encoding="utf-8")
    jobs.write_text(page.split("```toml")[1].split("```")[0])
    assert batch(capsys, jobs)[0] == "6 done, 0 up to date, 0 failed"


def test_a_job_waits_for_one_of_several_results(jobs, capsys):
    jobs.write_text(
        JOBS
        + '[[job]]\nrun = "graph generate out/walk.npz --seconds 2 --variations 2 -o out/v.bvh"'
        '\n[[job]]\nname = "last"\nrun = "convert out/v_2.bvh -o out/last.bvh"'
    )
    assert batch(capsys, jobs, "--only=last")[0] == "3 done, 0 up to date, 0 failed"
    assert batch(capsys, jobs, "--only=walk")[0] == "3 done, 1 up to date, 0 failed"


@pytest.mark.parametrize(
    ("run", "missing"),
    [
        ("convert gone.bvh -o out/x.bvh", "gone.bvh"),
        ("graph build --label walk takes gone/*.bvh -o out/x.npz", "gone/*.bvh"),
        ("graph generate out/walk.npz --path way.csv -o out/x.bvh", "way.csv"),
        ("graph generate out/walk.npz --style mine.toml:0.5 -o out/x.bvh", "mine.toml"),
        ("perform shot.toml -o out/x.bvh", "kick.bvh"),
    ],
)
def test_a_missing_input_is_reported_before_any_job_runs(jobs, capsys, run, missing):
    (jobs.parent / "shot.toml").write_text(
        'format = 1\nmodel = "out/walk.npz"\n[[beat]]\ndo = "kick.bvh"\n[[style]]\npreset = "sad"'
    )
    jobs.write_text(f'{JOBS}[[job]]\nrun = "{run}"')
    errors = batch(capsys, jobs, code=2)[1]
    assert f"reads {missing}: no such file" in errors and "Also" not in errors
    assert not (jobs.parent / "out").exists()
    assert batch(capsys, jobs, "--only=walk", "--list")[0].startswith("walk 3")


def test_what_earlier_jobs_make_is_not_missing(jobs, capsys):
    runs = [
        "split takes/t0.bvh -o parts",
        "graph build parts out 'out/t*.bvh' parts/a.bvh -o b.npz",
    ]
    jobs.write_text(JOBS + "".join(f'[[job]]\nrun = "{run}"\n' for run in runs))
    assert batch(capsys, jobs, "--list")[0].startswith("job5")


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def waited_for(condition):
    for _ in range(3000):
        if condition():
            return True
        time.sleep(0.01)
    return False


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="finds the workers in /proc")
def test_workers_end_with_a_killed_batch(jobs):
    jobs.write_text(JOBS.replace("[1, 2, 3]", str(list(range(200)))))
    command = [sys.executable, "-m", "motionloom", "batch", jobs, "--jobs=2"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        assert waited_for(lambda: list(jobs.parent.glob("out/new*")))
        lists = Path(f"/proc/{process.pid}/task").glob("*/children")
        workers = [int(pid) for file in lists for pid in file.read_text().split()]
        process.kill()
    try:
        assert len(workers) > 1 and waited_for(lambda: not any(map(is_running, workers)))
    finally:
        for pid in filter(is_running, workers):
            os.kill(pid, signal.SIGKILL)
