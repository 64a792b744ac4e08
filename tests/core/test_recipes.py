"""The file of a performance."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import ROOT, samples
from motionloom.core import MotionLoomError
from motionloom.core.performance.shot.files import read_recipe, write_recipe
from motionloom.core.performance.shot.loading import in_metres, performance_of
from motionloom.core.performance.shot.recipe import BeatRecipe, Recipe, Source

STORED = ROOT / "tests/stored/performance_1.toml"
WALK = samples()["walk"][0]


def test_the_stored_file_becomes_beats_in_metres_and_radians(tmp_path):
    (tmp_path / "back.csv").write_text("x,z\n150,400\n0,0\n")
    recipe = read_recipe(STORED)
    assert recipe.method == "primitives"
    assert recipe.takes["idle"] == (Source("pack.glb", "Idle"),)
    metric = in_metres(recipe, tmp_path, WALK.skeleton)
    assert in_metres(metric, tmp_path, WALK.skeleton) == metric
    performance = performance_of(metric, tmp_path, lambda source: [WALK], 30)
    stay, go, do, back, keep, hit = performance.beats
    assert (stay.until, do.take, do.at_climax, len(keep.clip), hit.frame) == (
        40,
        "jump",
        1,
        30,
        680,
    )
    np.testing.assert_allclose(go.path, [[0, 0], [0, -2], [1.5, -4]])
    np.testing.assert_allclose(back.path, [[1.5, -4], [0, 0]])
    np.testing.assert_allclose([*go.marks[0].point, go.marks[0].seconds], [1.9, -4.1, 1, 6.3])
    np.testing.assert_allclose(performance.place, [0, 0, -np.pi / 2])
    assert performance.styles[0].weight[[0, 89, 99, -1]].tolist() == [0, 0, 0.5, 1]


def test_what_is_written_is_read_back(tmp_path):
    odd = 'a "b"\\ #1\n]é.bvh'
    stored = read_recipe(STORED)
    sources = (Source("", odd), Source("a#b.blend", odd, (2, 9), odd), Source("x.bvh#y"))
    beats = [BeatRecipe(kind="do", clip=source, name=odd) for source in (*sources, Source("dir"))]
    beats += [BeatRecipe(kind="do", label=odd), BeatRecipe(kind="stay")]
    beats += [BeatRecipe(kind="go", path=tuple((n / 4, 1e-5) for n in range(99)), facing=0.0)]
    unusual = Recipe(beats=tuple(beats), takes={odd: sources}, rig=Source(object=odd))
    for recipe in (stored, replace(stored, space="blender", fps=23.976), unusual):
        write_recipe(recipe, tmp_path / "shot.toml")
        assert read_recipe(tmp_path / "shot.toml") == recipe


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "", "Begin it with 'format = 1'"),
        ("format = 1", "format = 2", "Update Motion Loom"),
        ('"New Steps"', '"magic"', "'method' cannot be 'magic'.*graph, primitives, flow"),
        ("arrival", "arival", "beat 2: there is no key 'arival'. Did you mean 'arrival'"),
        ("arrival = 200", "arrival = 2.5", "beat 2: 'arrival' cannot be '2.5'. Give a whole"),
        ("arrival = 200", "facing = 9", "beat 2: it has both 'facing' and 'face'"),
        ("[0, 200]", "[0, nan]", "beat 2: 'path' cannot be"),
        ('"right_hand"', '"nose"', "beat 2: mark 1: 'part' cannot be 'nose'"),
        ('stay = "idle"', "", "beat 1: it has no kind"),
        ("until = 40", "fps = 24", "beat 1: 'fps' is for the whole file"),
        ("[10, 200]", "[200, 10]", "'frames' cannot be"),
        ('"jump.bvh"', "[]", "'jump' cannot be"),
        ("[120, 1]", "[90, 1]", "style 1: 'keys' cannot be"),
        ("[[style]]", "[style]", r"its own \[\[style\]\]"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    (tmp_path / "shot.toml").write_text(STORED.read_text().replace(old, new))
    with pytest.raises(MotionLoomError, match=f"shot.toml: .*{message}"):
        read_recipe(tmp_path / "shot.toml")


def test_stored_fixes_are_written_as_they_were_read_and_come_in_metres(tmp_path):
    recipe = read_recipe(STORED.with_name("performance_1_fixes.toml"))
    write_recipe(recipe, tmp_path / "again.toml")
    assert read_recipe(tmp_path / "again.toml") == recipe
    metric = in_metres(recipe, tmp_path, WALK.skeleton)
    pose, pin = performance_of(metric, tmp_path, lambda source: [WALK], 30).fixes
    np.testing.assert_array_equal(pose.pose.rotations, WALK.rotations[1:2])
    assert (pose.frame, pose.fade_in, pose.fade_out, pose.name) == (30, 10, None, "duck")
    np.testing.assert_allclose(pin.points, [[-0.3, -2.8, 1], [-0.3, -2.82, 1]])
    np.testing.assert_allclose(pin.rotations, [[0.8, 0, 0, 0.6]])
