import pytest
from motionloom.core import MotionLoomError
from motionloom.core.formats.files import preset_save_path
from motionloom.core.style import (
    Feature,
    Preset,
    load_preset,
    preset_files,
    read_preset,
    write_preset,
)

FEATURE = 'format = 1\nfeatures = [{{ part = "head", direction = "up", amount = 0.1 }}, {{ {} }}]'


@pytest.mark.parametrize("name", preset_files())
def test_shipped_presets_survive_writing(tmp_path, name):
    write_preset(preset := load_preset(name), tmp_path / f"{name}.toml")
    assert read_preset(tmp_path / f"{name}.toml") == preset
    assert preset.description


def test_odd_names_stay_text(tmp_path):
    name = 'a"b\\\n] 頭\x7f😀'
    feature = Feature(
        bone=name, channel="euler_x", amount=1.5, axes=(0.0, 1.0, 0.0, 0.0), repeat=False
    )
    write_preset(
        preset := Preset(name="odd", description=name, features=[feature]), tmp_path / "odd.toml"
    )
    assert read_preset(tmp_path / "odd.toml") == preset


def test_it_is_read_as_people_write_it(tmp_path):
    text = 'Format = 1\r\n[[features]]\r\nPart = "Left Hand"\r\ndirection = "UP"\r\namount = 1\r\n'
    (tmp_path / "a.toml").write_text(text, encoding="utf-16")
    assert read_preset(tmp_path / "a.toml").features == (
        Feature(part="left_hand", direction="up", amount=1),
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            FEATURE.format('part = "haed", direction = "up", amount = 1'),
            "feature 2: part .* mean 'head'",
        ),
        (FEATURE.format('part = "head", direction = "outward", amount = 1'), "direction cannot be"),
        (
            FEATURE.format('part = "head", direction = "up", amuont = 1'),
            "'amuont'. Did you mean 'amount'",
        ),
        (FEATURE.format('part = "head", direction = "up"'), "no amount"),
        (
            FEATURE.format('part = "head", direction = "up", amount = "1"'),
            "a number, without quotes",
        ),
        (FEATURE.format('part = "head", direction = "up", amount = nan'), "a number"),
        (FEATURE.format('part = "head", direction = "up", amount = 5'), "from -1 to 1"),
        (FEATURE.format('bone = "b", channel = "eulerx", amount = 1'), "mean 'euler_x'"),
        (
            FEATURE.format('part = "head", direction = "up", shape = "widen", amount = 1'),
            "only hands and elbows can widen",
        ),
        (FEATURE.format("amount = 1"), "a part or a bone"),
        (FEATURE.format("part = head"), "line 2"),
        ("format = 1\ntemop = 2", "mean 'tempo'"),
        ("format = 1\ntempo = 0", "tempo cannot be 0"),
        ("format = 1\nfeatures = 3", "no list"),
        ("format = 2", "Update Motion Loom"),
        ("tempo = 1", "format = 1"),
    ],
)
def test_a_mistake_names_the_file_the_place_and_the_remedy(tmp_path, text, words):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(MotionLoomError, match=f"mine.toml:.*{words}"):
        read_preset(tmp_path / "mine.toml")


def test_a_name_never_leaves_the_library(tmp_path):
    for name in ("../../up", "/etc/passwd", "C:\\x", ".hidden", "a" * 400, "a\0b"):
        path = preset_save_path(name, tmp_path)
        assert (path.resolve().parent, path.name[0] != ".") == (tmp_path, True)
    for name in ("..", " ", "CON"):
        with pytest.raises(MotionLoomError, match="cannot name a preset"):
            preset_save_path(name, tmp_path)
    with pytest.raises(MotionLoomError, match="no preset"):
        load_preset("../rigs/bone_words")
