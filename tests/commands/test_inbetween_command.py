from dataclasses import replace

import numpy as np
import pytest
from helpers import mocap, samples
from motionloom.cli.main import main
from motionloom.core.formats import read_bvh, write_bvh
from motionloom.core.motion import world_positions


@pytest.fixture
def walk(tmp_path):
    write_bvh(samples()["walk"][0][:70], path := tmp_path / "walk.bvh")
    return path


def test_the_kept_frames_are_the_clip_s_own_even_a_calibration_pose(tmp_path):
    take, *others = sorted(mocap("cmu/turns/*.bvh"), key=lambda path: -path.stat().st_size)
    write_bvh(clip := read_bvh(take)[:120], source := tmp_path / "clip.bvh")
    words = ["--keep", "1,30-40, 64", "--keep", "91-120", "--train", str(others[-1]), "-o"]
    out = tmp_path / "out.bvh"
    assert main(["inbetween", str(source), *words, str(out)]) == 0
    filled, kept = read_bvh(out), np.r_[0, 29:40, 63, 90:120]
    assert (len(filled), filled.fps) == (len(clip), clip.fps)
    assert out.read_text().split("MOTION")[0] == source.read_text().split("MOTION")[0]
    misses = np.linalg.norm(world_positions(filled) - world_positions(clip), axis=2).max(axis=1)
    assert misses[kept].max() < 1e-3 < np.median(np.delete(misses, kept))


def test_the_other_frames_are_not_read_and_a_batch_can_run_it(walk, tmp_path):
    clip = read_bvh(walk)
    spoiled = clip[np.r_[0:10, np.zeros(30, int), 40:70]]
    write_bvh(replace(spoiled, name=clip.name), tmp_path / "spoiled.bvh")
    (jobs := tmp_path / "jobs.toml").write_text(
        '[[job]]\nrun = "inbetween {clip}.bvh --keep 1-10,41-70 -o {clip}-filled.bvh"\n'
        'each = { clip = ["walk", "spoiled"] }'
    )
    assert main(["batch", str(jobs), "--jobs", "1"]) == 0
    first, second = (read_bvh(tmp_path / f"{name}-filled.bvh") for name in ("walk", "spoiled"))
    assert np.abs(world_positions(first) - world_positions(second)).max() < 1e-4


@pytest.mark.parametrize(
    ("keep", "cause"),
    [
        ("", "like 1-30,60"),
        ("1,,5", "like 1-30,60"),
        ("1..5", "'1..5' is no frame"),
        ("0-5", "from 1"),
        ("30-5", "Write 5-30"),
        ("1,60-71", "no frame 71. Keep frames from 1 to 70"),
    ],
)
def test_bad_frames_get_one_line(walk, tmp_path, capsys, keep, cause):
    assert main(["inbetween", str(walk), "--keep", keep, "-o", str(tmp_path / "out.bvh")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not (tmp_path / "out.bvh").exists()
