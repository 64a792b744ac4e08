"""Every command, with each of its outputs naming each of its inputs."""

import json
import shutil
import stat

import filming
import pytest
from characters import belongings, write_heroes
from conversations import conversation
from helpers import ROOT, samples
from motionloom.cli.flags import Writes
from motionloom.cli.main import main, make_parser
from motionloom.core import MotionLoomError
from motionloom.core.formats import read_bvh, write_bvh, write_footage
from motionloom.core.formats.audio import write_wav
from motionloom.core.formats.files import kind_of
from motionloom.core.formats.signals import write_signals
from motionloom.core.formats.space import UP_AXES
from motionloom.core.samples import sample_duets, sample_pairs, sample_voice
from PIL import Image

TRACKING = "shot --camera camera.json --background plate.png --train walk.bvh"
LINES = [
    "convert hero.glb --mirror -o out.glb",
    "convert hero.fbx --mirror -o out.fbx",
    "convert hero.gltf -o out.glb",
    "convert hero.blend --fps 60 -o out.blend",
    "convert walk.bvh --mirror -o out.bvh",
    "check hero.blend -o out.blend",
    "preview walk.bvh -o out.png",
    "preview graph.npz -o out.png",
    "retarget hero.glb --to hero.blend --map map.toml --raw -o out.glb",
    "map hero.glb -o out.toml",
    "inbetween hero.glb --keep 1-5,15-20 --train walk.bvh -o out.glb",
    "join hero.glb walk.bvh -o out.glb",
    "reduce hero.blend -o out.blend",
    "export hero.glb -o out.glb",
    "align walk.bvh --to hero.glb --method uniform --picture out.png -o out.bvh",
    "blend hero.blend walk.bvh --raw -o out.bvh",
    "split walk.bvh -o out",
    *(
        f"{method} build hero.gltf walk.bvh -o out.npz"
        for method in ("graph", "primitives", "flow")
    ),
    "graph generate graph.npz --path path.csv --ground hero.blend --to hero.glb --raw -o out.bvh",
    "graph generate graph.npz --seconds 1 --after hero.glb --style preset.toml -o out.bvh",
    "primitives generate primitives.npz --seconds 1 --ground floor.obj -o out.bvh",
    "flow generate flow.npz --seconds 1 --end-pose walk.bvh -o out.bvh",
    "perform shot.toml -o out.bvh",
    "style apply hero.blend --preset preset.toml -o out.blend",
    "style extract walk.bvh --neutral hero.glb -o out.toml",
    "style train --label neutral walk.bvh --label slow hero.gltf -o out.npz",
    "style translate style.npz walk.bvh --to sad -o out.bvh",
    "respond train --pair leader.bvh partner.bvh -o out.npz",
    "respond generate respond.npz leader.bvh --raw -o out.bvh",
    "duet train --pair leader.bvh partner.bvh calm -o out.npz",
    "duet generate duet.npz -o out.bvh other.bvh",
    "duet complete duet.npz hero.glb --raw -o out.bvh",
    "social signals notes.csv voice.wav -o out.csv",
    "social mine --label keen signals.csv --export out --diagram out.png -o out.npz",
    "social listen voice.wav notes.csv --takes hero.glb --signals out.csv -o out.bvh",
    "social listen signals.csv --rules listener.toml --seconds 2 --signals out.csv -o out.bvh",
    "social follow walk.bvh voice.wav voice.wav -o out.bvh",
    f"track {TRACKING} --overlay out -o out.bvh",
    f"composite {TRACKING} --partner respond.npz --character hero.blend --overlay out -o out.blend",
    "texture shot --listen signals.csv --frames 5 -o out",
]
STORED = {
    f"{kind}.npz": f"{kind}_1.npz" for kind in ("primitives", "flow", "style", "respond", "duet")
}
STORED |= {"preset.toml": "preset_1.toml", "listener.toml": "listener_1.toml"}


@pytest.fixture(scope="module")
def inputs(extension, tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    write_heroes(folder)
    walk = samples()["walk"][0]
    for name, clip in zip(("walk", "leader", "partner"), (walk, *sample_pairs()[0]), strict=True):
        write_bvh(clip, folder / f"{name}.bvh")
    for name, stored in STORED.items():
        shutil.copy(ROOT / "tests/stored" / stored, folder / name)
    write_wav(sample_voice([(0.2, 1.2), (2.5, 3.5), (4.6, 5.4)]), folder / "voice.wav")
    write_signals(conversation("interested", 30, 0), folder / "signals.csv")
    camera = filming.looking_at(walk[:3], 1.2)
    write_footage(filming.filmed(walk[:30:10], camera), folder / "shot", 30)
    matrices = {"K": camera.K, "R": camera.R @ UP_AXES["Y"], "t": 100 * camera.t}
    (folder / "camera.json").write_text(json.dumps({k: v.tolist() for k, v in matrices.items()}))
    Image.open(next((folder / "shot").iterdir())).save(folder / "plate.png")
    for name, text in {
        "notes.csv": "person,signal,start,end,note\nann,nod,0.5,1,check this\n",
        "path.csv": "x,z\n0,0\n0,200\n",
        "floor.obj": "v -900 0 -900\nv 900 0 -900\nv 0 0 900\nf 1 2 3\n",
        "shot.toml": 'format = 1\n[takes]\nwalk = "hero.glb"\n[[beat]]\nstay = ""\nframes = 9\n',
    }.items():
        (folder / name).write_text(text)
    for line in ("graph build walk.bvh -o graph.npz", "map walk.bvh -o map.toml"):
        assert main([str(folder / word) if "." in word else word for word in line.split()]) == 0
    return folder


@pytest.fixture
def here(inputs, tmp_path, monkeypatch):
    shutil.copytree(inputs, tmp_path / "here")
    monkeypatch.chdir(tmp_path / "here")
    return tmp_path / "here"


def files_in(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def writing_flags(parser, words=()):
    for action in parser._actions:
        if isinstance(action, Writes):
            yield words, action.option_strings[0]
        for word, command in action.choices.items() if isinstance(action.choices, dict) else ():
            yield from writing_flags(command, (*words, word))


def test_every_output_of_every_command_is_tried():
    for words, flag in writing_flags(make_parser()):
        lines = [line.split() for line in LINES if line.startswith(" ".join(words))]
        assert any(flag in line for line in lines) or words == ("demo",), (words, flag)


@pytest.mark.slow
@pytest.mark.once
@pytest.mark.parametrize("line", LINES)
def test_an_output_that_names_an_input_loses_nothing(line, inputs, here, capsys):
    words, before = line.split(), files_in(inputs)
    named = {word for word in words if (here / word).exists()}
    named |= {"hero.glb"} if words[0] == "perform" else set()
    for place in (index for index, word in enumerate(words) if word.startswith("out")):
        for name in sorted(named):
            capsys.readouterr()
            code = main([*words[:place], name, *words[place + 1 :]])
            after = files_in(here)
            changed = [path for path in before if after.get(path) != before[path]]
            if code:
                (error,) = capsys.readouterr().err.splitlines()
                assert not changed and name in error, name
                continue
            assert changed == [(here / name).relative_to(here)] and words[place - 1] == "-o", name
            assert kind_of(here / name) == kind_of(inputs / name)
            if name.startswith("hero"):
                assert belongings(here / name) > belongings(inputs / name)
            (here / name).write_bytes(before[changed[0]])


def test_a_file_of_another_kind_is_not_replaced_whatever_its_name(here, capsys):
    for source, output in (("voice.wav", "take.bvh"), ("hero.blend", "take.glb")):
        shutil.copy(source, output)
        assert main(["convert", "walk.bvh", "-o", output]) == 1
        assert (here / output).read_bytes() == (here / source).read_bytes()
    assert "take.glb: this is a Blender file" in capsys.readouterr().err
    assert main(["map", "walk.bvh", "-o", "preset.toml"]) == 1
    assert "this is a style preset, which a body map would replace" in capsys.readouterr().err
    (here / "notes.txt").write_text("Dear diary")
    assert main(["graph", "build", "walk.bvh", "-o", "notes.txt"]) == 1
    (here / "cut.bvh").write_text("HIERA")
    assert main(["convert", "walk.bvh", "-o", "cut.bvh"]) == 0


def test_a_numbered_result_does_not_replace_an_input(here, capsys):
    shutil.copy("walk.bvh", "take_1.bvh")
    line = "graph generate graph.npz --seconds 1 --after take_1.bvh --variations 2 -o take.bvh"
    assert main(line.split()) == 1
    assert "take_1.bvh: this input would be overwritten" in capsys.readouterr().err


def test_a_read_only_file_stays_and_a_link_is_written_through(here, capsys):
    (here / "leader.bvh").chmod(0o444)
    assert main(["convert", "walk.bvh", "-o", "leader.bvh"]) == 1
    assert "it is read-only" in capsys.readouterr().err
    with pytest.raises(MotionLoomError, match="read-only"):
        write_bvh(sample_duets()[0][0], "leader.bvh")

    (here / "partner.bvh").chmod(0o640)
    (link := here / "shot/link.bvh").symlink_to("../partner.bvh")
    assert main(["convert", "walk.bvh", "-o", str(link)]) == 0
    assert link.is_symlink() and len(read_bvh("partner.bvh")) == len(samples()["walk"][0])
    assert stat.S_IMODE((here / "partner.bvh").stat().st_mode) == 0o640
