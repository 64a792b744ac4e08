import json

import bpy
import pytest
from helpers import samples
from in_blender import contents, played
from motionloom.addon.bridge.actions import assign_action
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.bridge.rig import create_armature
from motionloom.addon.common.takes import add_take
from motionloom.addon.style import models
from motionloom.core.jobs import run
from motionloom.core.style import apply_style, load_preset

ops = bpy.ops.motionloom


@pytest.fixture
def figure(scene):
    """Synthetic: three walks, and the first two of them tired."""
    scene.render.fps, walks = 30, samples()["walk"][:3]
    clips = walks + [apply_style(clip, load_preset("tired")) for clip in walks[:2]]
    for index, (obj, action) in enumerate(run(adding_takes(bpy.context, clips, "Figure"))):
        add_take(obj, action, "normal" if index < 3 else 'worn "out"')
    return obj


def head(obj):
    return played(obj, range(1, 90, 3), ["Head"])[:, 0, 2].mean()


def test_an_extracted_preset_is_added_like_any_other(figure):
    ops.show_take(index=3)
    ops.extract_style(name="weary")
    ops.show_take(index=2)
    upright = head(figure)
    ops.add_style(preset="weary")
    assert head(figure) < upright - 0.04


def test_translate_and_recognise_with_a_model_that_is_saved(figure, tmp_path):
    ops.show_take(index=2)
    upright = head(figure)
    ops.translate_style(to='worn "out"')
    assert head(figure) < upright - 0.04
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    models._CACHE._latest.clear()
    state = bpy.context.active_object.motionloom.learn
    made_from = state.fingerprint
    ops.recognize_style()
    assert (json.loads(state.recognized)["style"], state.fingerprint) == ('worn "out"', made_from)


def test_the_method_comes_from_the_call_or_the_panel(figure):
    state, methods = figure.motionloom.learn, []
    for panel, given in (("networks", {}), ("mean", {}), ("mean", {"method": "published"})):
        state.method = panel
        ops.train_styles(**given)
        methods.append(json.loads(state.description)["method"])
    assert methods == ["networks", "mean", "published"]


def test_a_character_learns_styles_from_another_armature_s_takes(figure):
    hero = create_armature(bpy.context, samples()["walk"][0].skeleton, "Hero")
    assign_action(hero, figure.motionloom.takes[2].action.copy())
    upright = head(hero)
    ops.translate_style(to='worn "out"')
    assert head(hero) < upright - 0.04 and not hero.motionloom.takes
    ops.extract_style(name="weary")
    ops.recognize_style()
    assert json.loads(hero.motionloom.learn.recognized)["style"] == 'worn "out"'


def test_bad_input_changes_nothing(figure):
    before = contents()
    with pytest.raises(RuntimeError, match="no style 'warn'"):
        ops.translate_style(to="warn")
    for take in figure.motionloom.takes:
        take.label = "one"
    with pytest.raises(RuntimeError, match="two or more styles"):
        ops.train_styles()
    assert contents() == before
