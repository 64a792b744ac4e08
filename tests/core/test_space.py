"""A file's up axis and unit, whatever the body is and does."""

import json
from dataclasses import replace

import numpy as np
import pytest
from creatures import six_legged_walk
from helpers import mocap, real_takes, samples
from motionloom.cli.main import main
from motionloom.core import MotionLoomWarning
from motionloom.core.body.root_trajectory import hip_centres, move_root, root_trajectory
from motionloom.core.formats import ReadSettings, read_bvh, write_bvh
from motionloom.core.formats.bvh_layout import layout_of
from motionloom.core.formats.space import UP_AXES, detect_unit, detect_up, transformed
from motionloom.core.motion import body_map, world_positions
from motionloom.core.style import train_styles, translate_style

GROUND = "lafan/ground1_subject4.bvh"
TAKES = {
    "crawl": (GROUND, slice(300, 830)),
    "belly crawl": (GROUND, slice(2350, 3500)),
    "stairs": ("lafan/obstacles1_subject1.bvh", slice(100, 1000)),
    "walking dog": ("dog/walk/007.bvh", slice(None)),
    "sitting dog": ("dog/sit/025.bvh", slice(None)),
    "a synthetic beetle": None,
}


def info(capsys, *words):
    assert main(["info", *map(str, words)]) == 0
    return capsys.readouterr()


@pytest.mark.parametrize("name", TAKES)
def test_up_is_found_whichever_way_the_body_heads(name):
    clip = real_takes(TAKES[name][0])[0][TAKES[name][1]] if TAKES[name] else six_legged_walk()
    clip = clip[:: max(1, len(clip) // 60)]
    for heading in np.arange(8) * np.pi / 4:
        turned = move_root(clip, np.array([0, 0, heading - root_trajectory(clip)[:, 2].mean()]))
        on_the_spot = move_root(turned, -hip_centres(turned) * [1, 1, 0])
        for up in "YZ":
            assert detect_up(transformed(turned, UP_AXES[up].T, 1)) == (up, False), heading
            assert detect_up(transformed(on_the_spot, UP_AXES[up].T, 1)).axis == up, heading


def test_the_dog_is_in_centimetres_and_stays_so(tmp_path, capsys):
    write_bvh(dog := real_takes("dog/trot/009a.bvh")[0], tmp_path / "dog.bvh")
    assert 0.4 < world_positions(dog)[..., 2].max() < 0.65
    assert layout_of(read_bvh(tmp_path / "dog.bvh").skeleton).unit == 0.01
    out, err = info(capsys, tmp_path / "dog.bvh")
    assert "four-legged" in out
    assert "left fore foot = LeftHand" in out
    assert not err


def test_a_style_model_knows_its_actor_in_another_unit():
    paths = {gait: mocap(f"dog/{gait}/*") for gait in ("walk", "trot")}
    inches = {g: [read_bvh(p, ReadSettings(unit=0.0254)) for p in ps] for g, ps in paths.items()}
    model = train_styles(inches, "walk")
    before, now = (
        world_positions(translate_style(model, take, "trot"))
        for take in (inches["walk"][0], read_bvh(paths["walk"][0]))
    )
    np.testing.assert_allclose(now * 2.54, before, atol=0.01)


def test_a_short_legged_character_is_not_read_in_inches():
    walk = samples()["walk"][0]
    skeleton, offsets = walk.skeleton, walk.skeleton.offsets.copy()
    offsets[[joint for leg in body_map(skeleton).legs for joint in leg[1:]]] *= 0.42
    dwarf = replace(walk, skeleton=replace(skeleton, offsets=offsets))
    assert not body_map(dwarf.skeleton).four_legged
    assert detect_unit(transformed(dwarf, np.eye(3), 100)) == (0.01, False)


def test_guesses_are_told_in_one_warning_until_the_user_settles_them(tmp_path, capsys):
    crawl = real_takes(GROUND)[0][2700:2760]
    ahead = move_root(crawl, np.array([0, 0, -root_trajectory(crawl)[:, 2].mean()]))
    afloat = move_root(ahead, np.array([0, 9.0, 0]), 5.0)
    write_bvh(transformed(afloat, np.eye(3), 5000), path := tmp_path / "giant.bvh")
    with pytest.warns(MotionLoomWarning, match="--unit.*--up") as caught:
        read_bvh(path)
    assert len(caught) == 1
    assert info(capsys, path).out.count("a guess") == 2
    assert json.loads(info(capsys, path, "--json").out)["guessed"] == ["unit", "up"]
    read_bvh(path, ReadSettings(unit=0.01, up="Y"))


def test_info_tells_of_a_floor_that_is_not_at_zero(capsys):
    assert "floor is at -0.9" in info(capsys, mocap("exporters/makehuman_walk.bvh")[0]).out
    assert "floor" not in info(capsys, mocap("cmu/run/16_35.bvh")[0]).out


def test_a_bird_is_not_read_in_inches():
    walk = samples()["walk"][0]
    names = [
        name.replace("ForeArm", "Wing2").replace("Arm", "Wing1") for name in walk.skeleton.names
    ]
    names = [
        name.replace("Hand", "Wing3").replace("Left", "L_").replace("Right", "R_") for name in names
    ]
    names = [f"b{j}" if "Wing" not in name else name for j, name in enumerate(names)]
    bird = transformed(replace(walk, skeleton=replace(walk.skeleton, names=names)), np.eye(3), 40)
    assert detect_unit(bird).metres == 0.01
