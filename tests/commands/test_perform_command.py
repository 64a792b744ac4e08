"""`perform`, and the flags of `build` and `generate` that are played as beats."""

import json

import numpy as np
import pytest
from helpers import ROOT
from motionloom.cli.main import main
from motionloom.core.body.root_trajectory import root_trajectory
from motionloom.core.formats import read_bvh, write_bvh
from motionloom.core.formats.space import transformed
from one_offs import bow, bowing_times, walks

SHOT = """format = 1
rig = "small.bvh"
place = [0, 0]
[takes]
walk = "walk.bvh"
[once]
bow = "bow.bvh"
[[beat]]
stay = ""
until = 20
[[beat]]
go = "walk"
path = "way.csv"
facing = 0
[[beat]]
do = "bow"
frame = 271
at_climax = true
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    walk = walks()["walk"][0]
    small = transformed(walk[:60], np.eye(3), 0.8)
    for name, clip in {"walk": walk, "bow": bow(), "small": small}.items():
        write_bvh(clip, tmp_path / f"{name}.bvh")
    (tmp_path / "way.csv").write_text("x,z\n0,0\n0,400\n")
    (tmp_path / "shot.toml").write_text(SHOT)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def assert_bows_at_the_end_of_the_way(path):
    clip = read_bvh(path)
    assert not clip.skeleton.difference_from(read_bvh("small.bvh").skeleton)
    *place, heading = root_trajectory(clip)[-1]
    np.testing.assert_allclose([*place, np.cos(heading)], [0, -4, 1], atol=0.06)
    (time,) = bowing_times(clip)
    return time


def test_a_batch_performs_and_does_so_again_when_a_named_file_changes(folder, capsys):
    (folder / "jobs.toml").write_text('[[job]]\nrun = "perform shot.toml -o out.bvh"')
    for done in (1, 0):
        assert main(["batch", "jobs.toml"]) == 0
        assert f"{done} done" in capsys.readouterr().out
    assert assert_bows_at_the_end_of_the_way("out.bvh") == pytest.approx(9, abs=0.07)
    (folder / "way.csv").write_text("x,z\n0,0\n0,300.5\n")
    assert main(["batch", "jobs.toml"]) == 0 and "1 done" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("walk.bvh", "gone.bvh", "[takes] walk: gone.bvh: no such file"),
        ("way.csv", "gone.csv", "beat 2: gone.csv: no such file"),
        ('do = "bow"', 'do = { file = "bow.bvh", frames = [1, 99] }', "beat 3: 'frames' ends at"),
        ("facing = 0", "arrival = 30", "Beat 2 (go): it cannot arrive on frame 30"),
    ],
)
def test_an_error_names_the_file_and_the_place_in_it(folder, capsys, old, new, message):
    (folder / "shot.toml").write_text(SHOT.replace(old, new))
    assert main(["perform", "shot.toml", "-o", "out.bvh"]) == 1
    assert f"shot.toml: {message}" in capsys.readouterr().err
    assert not (folder / "out.bvh").exists()


def test_a_one_shot_is_stored_listed_and_played_on_another_rig(folder, capsys):
    build = "flow build --label walk walk.bvh --once bow bow.bvh -o m.npz"
    assert main(build.split()) == 0 and "plan names them: bow" in capsys.readouterr().out
    assert main(["info", "m.npz", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["once"] == {"bow": ["bow"]}
    generate = "flow generate m.npz --plan walk,bow --path way.csv --face 900 400 --to small.bvh"
    assert main([*generate.split(), "--style", "sad:0.2", "-o", "out.bvh"]) == 0
    assert_bows_at_the_end_of_the_way("out.bvh")
    assert main([*generate.split(), "--style", "sad:very", "-o", "out.bvh"]) == 2


def test_the_example_of_the_manual_runs(folder, capsys):
    page = (ROOT / "docs/performance.md").read_text(encoding="utf-8")
    (folder / "shot.toml").write_text(page.split("```toml")[1].split("```")[0])
    write_bvh(walks()["walk"][0], folder / "walks/walk.bvh")
    (folder / "bow.bvh").rename(folder / "jump.bvh")
    assert main(["perform", "shot.toml", "-o", "out.bvh"]) == 0
    assert "Beat 1 (stay): frames 1 to 100" in capsys.readouterr().out
    np.testing.assert_allclose(root_trajectory(read_bvh("out.bvh"))[-1, :2], [2, -6], atol=0.06)
