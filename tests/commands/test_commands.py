import json
import subprocess
import sys
from pathlib import Path

import filming
import numpy as np
import pytest
from helpers import sample_graph, samples
from motionloom.cli import files
from motionloom.cli.main import main
from motionloom.core.formats import read_bvh, write_bvh, write_footage
from motionloom.core.formats.audio import write_wav
from motionloom.core.formats.space import UP_AXES
from motionloom.core.graph import save_graph
from motionloom.core.motion import mirror, world_positions
from motionloom.core.motion.clip import concatenate
from motionloom.core.samples import sample_duets, sample_idle, sample_pairs, sample_voice
from motionloom.core.video.body_model import BodyModel
from PIL import Image
from sighting import sighted, write_table
from stairs import Stairs, feet_in_metres, obj_text, stair_figures


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("takes")
    for label, clips in samples().items():
        for clip in clips:
            write_bvh(clip, folder / label / f"{clip.name}.bvh")
    (folder / "empty.bvh").touch()
    (folder / "notes.bvh").write_text("Dear diary")
    building = ["graph", "build", str(folder / "walk"), "--label", "run", str(folder / "run/*.bvh")]
    assert main([*building, "-o", str(folder / "graph.npz")]) == 0
    return folder


@pytest.fixture
def loom(data, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def loom(line):
        capsys.readouterr()
        code = main([word.replace("@", f"{data}/") for word in line.split()])
        return code, *capsys.readouterr()

    return loom


def test_the_main_job(loom):
    code, _, errors = loom("graph generate @graph.npz -o new/out.bvh --plan walk:4,run:3 --seed 2")
    assert (code, errors) == (0, "")
    facts = json.loads(loom("info new/out.bvh --json")[1])
    assert (facts["frames"], facts["fps"], facts["joints"]) == (210, 30, 21)
    assert facts["body"]["left_foot"] == "LeftFoot"


@pytest.mark.slow
def test_align_and_blend(loom, tmp_path):
    straight, brisk = "@walk/walk_straight.bvh", "@walk/walk_brisk.bvh"
    code, out, errors = loom(f"align {straight} --to {brisk} -o a.bvh --picture a.png --json")
    assert (code, errors, (tmp_path / "a.png").exists()) == (0, "", True)
    assert json.loads(out)[0]["after"] > 0.9
    assert len(read_bvh("a.bvh")) == json.loads(loom(f"info {brisk} --json")[1])["frames"]
    assert loom(f"align {straight} {brisk} -o set/a.bvh --pin 30:28")[0] == 0
    assert len(list(tmp_path.glob("set/a_walk_*.bvh"))) == 2
    for weights in ("--weights 1 3", "--key 0:1,0 --key 2:0,1"):
        assert loom(f"blend {straight} {brisk} -o b.bvh {weights}")[::2] == (0, "")
    for line, code, words in (
        (f"align {straight} -o c.bvh", 2, "--to REFERENCE"),
        (f"align {straight} --to {brisk} --segment 999 -o c.bvh", 1, "segment from 2 to"),
        (f"align {straight} --to {brisk} --pin 1:2:3 -o c.bvh", 2, "one frame for each"),
        (f"blend {straight} {brisk} --weights 1 -o c.bvh", 2, "one value for each"),
    ):
        exit_code, _, errors = loom(line)
        assert (exit_code, words in errors, (tmp_path / "c.bvh").exists()) == (code, True, False)


def test_styles(loom, tmp_path):
    (tmp_path / "presets").mkdir()
    (tmp_path / "presets/broken.toml").write_text("format = 1\ntemop = 2")
    (tmp_path / "presets/slow.toml").write_text("format = 1\ntempo = 0.5\nweight = 1")
    code, out, errors = loom("style list --json")
    assert {"sad", "slow"} <= {preset["name"] for preset in json.loads(out)}
    assert (code, "broken.toml" in errors) == (0, True)
    walk = "style apply @walk/walk_straight.bvh -o out.bvh"
    assert loom(f"{walk} --preset presets/slow.toml --preset sad --weight 1 --weight 0")[0] == 0
    source = samples()["walk"][0]
    assert len(read_bvh("out.bvh")) == 2 * len(source) - 1
    assert loom(f"{walk} --preset happy --weight 0")[0] == 0
    assert np.allclose(world_positions(read_bvh("out.bvh")), world_positions(source), atol=1e-4)
    assert "Did you mean 'tired'" in loom(f"{walk} --preset tierd")[2]


def test_learning_styles(loom):
    walk, slow = "@walk/walk_straight.bvh", "@walk/walk_slow.bvh"
    assert loom(f"style apply {walk} --preset tired -o tired.bvh")[0] == 0
    assert "explain 9" in loom("style extract tired.bvh --neutral @walk -o mine.toml")[1]
    assert loom(f"style apply {slow} --preset mine.toml -o slow.bvh")[0] == 0
    code, out, _ = loom(
        f"style train --label plain {walk} {slow} --label worn tired.bvh slow.bvh "
        "--neutral plain -o m.npz"
    )
    assert (code, "nearest neighbour" in out) == (0, True)
    assert json.loads(loom("info m.npz --json")[1])["styles"] == {"plain": 2, "worn": 2}
    assert loom("style translate m.npz @walk/walk_curve_left.bvh --to worn -o out.bvh")[0] == 0
    matches = json.loads(loom("style recognize m.npz out.bvh @run/run_straight.bvh --json")[1])
    assert [(match["style"], list(match["scores"])) for match in matches] == [
        (s, ["plain", "worn"]) for s in ("worn", None)
    ]
    assert (
        "'worn' has no takes" in loom(f"style train --label plain {walk} --label worn -o x.npz")[2]
    )
    loom(f"style train --label a {walk} --label b tired.bvh --method published -o p.npz")
    assert json.loads(loom("info p.npz --json")[1])["method"] == "published"
    assert "motionloom style train" in loom(f"style recognize @graph.npz {walk}")[2]


@pytest.mark.slow
def test_respond_and_split(loom, tmp_path):
    for number, pair in enumerate(sample_pairs()):
        for role, clip in zip("ab", pair, strict=True):
            write_bvh(clip, tmp_path / f"{role}{number}.bvh")
    assert (
        "Contact 2: a1"
        in loom("respond train --pair a0.bvh b0.bvh --pair a1.bvh b1.bvh -o m.npz")[1]
    )
    assert len(json.loads(loom("info m.npz --json")[1])["contacts"]) == 2
    unit = json.loads(loom("info b0.bvh --json")[1])["unit"]
    start = f"--start {0.3 / unit} {3 / unit}"
    assert loom(f"respond generate m.npz a2.bvh --window 5 {start} -o out.bvh")[::2] == (0, "")
    assert np.allclose(world_positions(read_bvh("out.bvh"))[0, 0, :2], (0.3, -3), atol=0.03)
    assert loom(f"respond generate m.npz a2.bvh --method published {start} -o as.bvh")[0] == 0
    assert np.allclose(world_positions(read_bvh("as.bvh"))[0, 0, :2], (0.3, -3), atol=0.03)
    write_bvh(concatenate([samples()["walk"][0], samples()["run"][1]]), tmp_path / "long.bvh")
    (boundary,) = json.loads(loom("split long.bvh -o parts --json")[1])["boundaries"]
    assert (round(boundary), len(list(tmp_path.glob("parts/long_?.bvh")))) == (6, 2)
    assert "from long_2.bvh on" in loom("split long.bvh -o parts --shortest 20")[2]
    assert "Name a folder" in loom("split long.bvh -o out.bvh")[2]


def test_info_describes_a_model_whose_first_label_is_its_folder(loom):
    assert json.loads(loom("info @graph.npz --json")[1])["labels"] == ["walk", "run"]
    assert "10 of 10 takes" in loom("info @graph.npz")[1]


@pytest.mark.slow
def test_many_variations_are_the_same_on_all_cores(tmp_path):
    save_graph(sample_graph(), tmp_path / "walk.npz")
    command = [
        sys.executable,
        "-m",
        "motionloom",
        "graph",
        "generate",
        "walk.npz",
        "--seconds",
        "2",
    ]
    for options in ("--variations 16 -o many.bvh", "--seed 15 -o one.bvh"):
        subprocess.run([*command, *options.split()], cwd=tmp_path, check=True, capture_output=True)
    assert (tmp_path / "many_16.bvh").read_bytes() == (tmp_path / "one.bvh").read_bytes()


def test_variations_along_a_path_in_the_files_unit(loom, tmp_path):
    (tmp_path / "way.csv").write_text("x,z\n100,0\n100,500\n600,500\n")
    assert (
        loom("graph generate @graph.npz -o out.bvh --path way.csv --seconds 9 --variations 2")[0]
        == 0
    )
    first, second = (world_positions(read_bvh(f"out_{number}.bvh")) for number in (1, 2))
    assert len(first) == len(second) == 270
    assert np.allclose(first[[0, -1], 0, :2], [[1, 0], [6, -5]], atol=0.02)
    assert np.abs(first - second).max() > 0.1


def test_retarget_with_a_corrected_map(loom, tmp_path, data):
    text = (data / "walk/walk_slow.bvh").read_text()
    (tmp_path / "rig.bvh").write_text(text.replace("LeftHand", "Paw"))
    assert "fill in: left upper arm" in loom("map rig.bvh -o map.toml")[1]
    assert (
        "rig.bvh: cannot find its left upper arm"
        in loom("retarget @run/run_straight.bvh --to rig.bvh -o out.bvh")[2]
    )
    bones = (tmp_path / "map.toml").read_text()
    for part, bone in (("upper_arm", "LeftArm"), ("forearm", "LeftForeArm"), ("hand", "Paw")):
        bones = bones.replace(f'left_{part} = ""', f'left_{part} = "{bone}"')
    (tmp_path / "map.toml").write_text(bones)
    assert loom("retarget @run/run_straight.bvh --to rig.bvh --map map.toml -o out.bvh")[0] == 0
    assert np.allclose(
        world_positions(read_bvh("out.bvh")), world_positions(samples()["run"][0]), atol=0.06
    )


def test_convert(loom):
    assert loom("convert @walk/walk_turn_left.bvh -o out.bvh --mirror --fps 15")[0] == 0
    expected = world_positions(mirror(samples()["walk"][5]))[::2]
    assert np.allclose(world_positions(read_bvh("out.bvh")), expected, atol=1e-5)


@pytest.mark.parametrize("source", ["@graph.npz", "@run"])
def test_preview(loom, tmp_path, source):
    assert loom(f"preview {source} -o out.png")[0] == 0
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("", 2, "required"),
        ("graph", 2, "required"),
        ("graph build -o m.npz", 2, "No takes"),
        ("graph build --label walk -o m.npz", 2, "No takes"),
        ("graph build --label @walk/walk_slow.bvh @run -o m.npz", 2, "a path, not a label"),
        ("graph generate @graph.npz -o out.bvh --plan walk,run:9 --seconds 5", 1, "leave none"),
        (
            "graph generate @graph.npz -o out.bvh --path @notes.bvh",
            1,
            "notes.bvh: The path has fewer",
        ),
        ("graph build @walk -o m.bvh", 2, "not a clip"),
        ("graph generate @graph.npz -o out.txt", 2, "out.txt: unknown kind of output"),
        ("graph generate @graph.npz -o out.bvh --seconds -3", 2, "from 0 to 3600"),
        ("graph generate @graph.npz -o out.bvh --seed x", 2, "not a whole number"),
        ("graph generate @graph.npz -o out.bvh --plan skip:3", 1, "no label 'skip'"),
        ("graph generate @notes.bvh -o out.bvh", 1, "notes.bvh: this is not a Motion Loom model"),
        ("graph build @walk @gone.bvh -o m.npz", 1, "gone.bvh: no such file"),
        ("convert @empty.bvh -o out.bvh", 1, "empty.bvh: the file is empty"),
        ("convert @walk/walk_slow.bvh -o @notes.bvh/out.bvh", 1, "cannot be written"),
        ("info @notes.bvh", 1, "not a BVH file"),
        ("preview . -o out.png", 1, "holds no clip"),
    ],
)
def test_errors_are_one_line_and_leave_nothing(loom, tmp_path, line, code, words):
    result, output, errors = loom(line)
    assert (result, output, errors.count("\n")) == (code, "", 1)
    assert words in errors
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_without_blender_the_demo_runs_and_blend_files_are_refused(loom, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "has_blender", lambda: False)
    monkeypatch.setattr("motionloom.cli.demo.has_blender", lambda: False)
    assert "needs Blender" in loom("convert @walk/walk_slow.bvh -o out.blend")[2]
    assert loom("demo")[0] == 0
    assert read_bvh(tmp_path / "demo/walk.bvh").seconds == 60
    assert (tmp_path / "demo/walk_run_walk.gif").exists()


def test_bvh_work_never_imports_blender(data, tmp_path):
    program = (
        "import sys, runpy; sys.modules['bpy'] = None; "
        "runpy.run_module('motionloom', run_name='__main__')"
    )
    line = ["graph", "generate", str(data / "graph.npz"), "-o", "out.bvh"]
    subprocess.run([sys.executable, "-c", program, *line], cwd=tmp_path, check=True)
    assert read_bvh(tmp_path / "out.bvh").seconds == 20


@pytest.mark.parametrize("method", ["primitives", "flow"])
def test_the_generative_models(loom, method):
    assert loom(f"{method} build @walk --label run @run -o m.npz")[0] == 0
    assert json.loads(loom("info m.npz --json")[1])["labels"] == ["walk", "run"]
    flags = "--mix walk:0.5,run:0.5" if method == "flow" else "--mark left_foot -200 0 300 3"
    code, said, errors = loom(f"{method} generate m.npz --seconds 5 {flags} -o out.bvh")
    clip = read_bvh("out.bvh")
    assert (code, errors, len(clip)) == (0, "", 150)
    if method == "primitives":
        ankle = world_positions(clip)[90, clip.skeleton.names.index("LeftFoot")]
        assert ankle[:2] == pytest.approx([-2, -3], abs=0.02)
        assert "Mark 1: 0.0 cm off" in said
        assert loom("primitives generate m.npz --mark left_foot 1 2 -o no.bvh")[0] == 2
    code, _, errors = loom(f"{method} generate @graph.npz -o no.bvh")
    assert (code, f"motionloom {method} build" in errors) == (1, True)


def test_marked_keyframes(loom):
    code, said, _ = loom("primitives build @walk --keyframe stride walk_slow.bvh 40 -o m.npz")
    assert (code, "stride to stride" in said) == (0, True)
    assert loom("primitives build @walk --keyframe stride other.bvh 40 -o m.npz")[0] == 2


def test_duets(loom):
    for first, second, mood in sample_duets()[:2]:
        write_bvh(first, f"{mood}_a.bvh")
        write_bvh(second, f"{mood}_b.bvh")
    pairs = "--pair calm_a.bvh calm_b.bvh calm --pair eager_a.bvh eager_b.bvh eager"
    assert loom(f"duet train {pairs} -o m.npz")[::2] == (0, "")
    assert json.loads(loom("info m.npz --json")[1])["styles"] == ["calm", "eager"]
    assert loom("duet generate m.npz --mix calm:0.5,eager:0.5 -o a.bvh b.bvh")[::2] == (0, "")
    assert 129 < len(read_bvh("a.bvh")) == len(read_bvh("b.bvh")) < 156
    assert loom("duet complete m.npz calm_b.bvh --role B -o a.bvh")[::2] == (0, "")
    assert len(read_bvh("a.bvh")) == 156
    assert loom("duet generate m.npz -o a.bvh a.bvh")[0] == 2
    assert loom("duet train --pair a.bvh b.bvh -o m.npz")[0] == 2
    assert loom(f"duet train {pairs} --method blend -o m.npz")[::2] == (0, "")
    assert '"method": "blend"' in loom("info m.npz --json")[1]


@pytest.mark.slow
def test_social(loom):
    write_wav(sample_voice([(t, t + 2) for t in range(1, 100, 3)]), "voice.wav")
    write_bvh(sample_idle(), "idle.bvh")
    assert loom("social signals --of ann voice.wav idle.bvh -o ann.csv")[::2] == (0, "")
    for name in ("bored", "interested"):
        line = (
            f"social listen ann.csv --takes idle.bvh --rules {name} --signals {name}.csv -o l.bvh"
        )
        assert loom(line)[::2] == (0, "")
    labels = "--label bored bored.csv --label keen interested.csv"
    assert loom(f"social mine {labels} -o m.npz --export rules --diagram d.png")[::2] == (0, "")
    said = json.loads(loom("social predict m.npz interested.csv --listener listener --json")[1])
    assert (said["label"], sum(said["scores"].values())) == ("keen", pytest.approx(1))
    assert "keen" in loom("info m.npz")[1]
    line = "social listen idle.bvh --rules m.npz#bored rules/keen.toml --interest 0.5 -o l.bvh"
    assert loom(line)[::2] == (0, "")
    code, _, errors = loom("social follow l.bvh voice.wav voice.wav -o f.bvh")
    assert code == 0 and "no more than by chance" in errors, "it never heard that voice"
    Path("a.rttm").write_text("SPEAKER a 1 1 2 <NA> <NA> bo <NA> <NA>")
    assert "the turns say who speaks" in loom("social signals voice.wav a.rttm -o bo.csv")[2]
    assert Path("bo.csv").read_text().split()[1:] == ["bo,talk,1.000,3.000"]
    assert loom("social listen ann.csv --rules m.npz -o l.bvh")[0] == 1
    assert loom("social listen -o l.bvh")[0] == 2


def test_track_by_joints_with_an_estimated_camera(loom, tmp_path):
    walk = samples()["walk"][0][30:50]
    seen = sighted(BodyModel(walk).points(walk), filming.looking_at(walk, 1.3))
    write_table(seen, "joints.csv")
    write_footage([np.zeros((*filming.SIZE[::-1], 3), np.uint8)] * 20, "shot", 30)
    line = "track shot --keypoints joints.csv --train @walk/walk_slow.bvh"
    status, _, errors = loom(f"{line} -o first.bvh")
    assert status == 0 and "estimated" in errors
    assert loom(f"{line} --camera first.json -o again.bvh")[::2] == (0, "")
    first, again = (world_positions(read_bvh(f"{name}.bvh")) for name in ("first", "again"))
    assert np.abs(first - again).mean() < 0.05
    assert loom(f"{line} --detector pose.task -o no.bvh")[0] == 2
    write_table(seen._replace(joints=seen.joints * [0.2, 0.2, 1]), "joints.csv")
    assert loom(f"{line} --camera first.json -o no.bvh")[0] == 1
    assert not list(tmp_path.glob("no.*"))


@pytest.mark.slow
def test_track_and_texture(loom, tmp_path):
    walk = samples()["walk"][0][30:50]
    camera = filming.looking_at(walk, 1.3)
    write_footage(filming.filmed(walk, camera), "shot", 30)
    matrices = {"K": camera.K, "R": camera.R @ UP_AXES["Y"], "t": 100 * camera.t}
    (tmp_path / "camera.json").write_text(json.dumps({k: v.tolist() for k, v in matrices.items()}))
    Image.fromarray(filming.plate()).save("plate.png")
    line = "track shot --background plate.png --camera camera.json"
    line += " --train @walk/walk_slow.bvh @walk/walk_brisk.bvh"
    assert loom(f"{line} --overlay fit -o out.bvh")[::2] == (0, "")
    assert len(read_bvh("out.bvh")) == len(list((tmp_path / "fit").iterdir())) == 20
    assert min(json.loads((tmp_path / "out.json").read_text())["confidence"]) > 0.5
    assert loom(f"{line} -o camera.bvh")[0] == 1

    write_footage(filming.pendulum(90), "swing", 25)
    assert loom("texture swing --frames 120 -o long")[::2] == (0, "")
    assert len(json.loads((tmp_path / "long.json").read_text())["frames"]) == 120
    assert len(list((tmp_path / "long").iterdir())) == 120
    assert loom("texture swing -o swing")[0] == 2
    Image.fromarray(filming.plate()).save("long/frame_00007.png")
    for output, words in (
        ("long", "holds other files"),
        ("camera", "would replace it"),
        ("a.gif", "no single image"),
    ):
        assert words in loom(f"texture swing -o {output}")[2]


def test_ground_from_an_obj_in_the_takes_unit_and_axes(loom, tmp_path):
    stairs = Stairs(count=4, start=1.5, landing=1.5)
    (tmp_path / "steps.obj").write_text(obj_text(*stairs.mesh()))
    (tmp_path / "way.csv").write_text(f"x,z\n0,0\n{100 * stairs.end},0\n")
    line = "graph generate @graph.npz --path way.csv -o"
    assert (
        loom(f"{line} level.bvh")[::2] == loom(f"{line} up.bvh --ground steps.obj")[::2] == (0, "")
    )
    feet, level = (feet_in_metres(read_bvh(name)) for name in ("up.bvh", "level.bvh"))
    figures = stair_figures(feet, level, stairs, 30)
    assert feet[..., 2].min(axis=(1, 2)).max() > 0.7
    assert figures["off"] < 2 and figures["inside"] < 2
    code, _, errors = loom(f"{line} no.bvh --ground way.csv")
    assert code == 2 and "this is no mesh" in errors
