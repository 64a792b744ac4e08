"""The sidebar is about the selected character, wherever it stands and its takes lie."""

from unittest.mock import patch

import bpy
import numpy as np
import pytest
from helpers import samples
from in_blender import played
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.bridge.rig import Rig, create_armature
from motionloom.addon.common.takes import add_take, one_shot_clips, teacher_of
from motionloom.addon.direct import models
from motionloom.core.formats import write_bvh
from motionloom.core.jobs import run

ops = bpy.ops.motionloom


@pytest.fixture
def figure():
    """Two walks and a run."""
    clips = [*samples()["walk"][:2], samples()["run"][0]]
    takes = run(adding_takes(bpy.context, clips, "Figure"))
    for (obj, action), label in zip(takes, ("walk", "walk", "run"), strict=True):
        add_take(obj, action, label)
    return obj


@pytest.fixture
def hero(figure):
    """Active, without takes or animation."""
    return create_armature(bpy.context, samples()["walk"][0].skeleton, "Hero")


def place(obj, location, turn):
    obj.location, obj.rotation_euler.z = location, turn
    bpy.context.view_layer.update()


def test_a_one_shot_stays_out_of_the_model_and_is_offered_by_label(figure):
    figure.motionloom.takes[2].once = True
    ops.build_model()
    assert models.stored_model(figure, "graph").labels == ("walk",)
    (clip,) = run(one_shot_clips(bpy.context, Rig(figure)))["run"]
    place(figure, (3, 1, 2), 1)
    assert run(one_shot_clips(bpy.context, Rig(figure))) == {"run": [clip]}
    for take in figure.motionloom.takes:
        take.once = True
    with pytest.raises(RuntimeError, match="Every ticked take is a One-Shot"):
        ops.generate()


def test_moving_builds_no_model_and_the_result_moves_along(figure, hero):
    ops.generate(seconds=2)
    before = played(hero, (1, 40), ["Hips", "LeftFoot"])
    place(hero, (5, -2, 1), np.pi / 2)
    place(figure, (-7, 3, 4), 0.3)
    with patch.object(models, "building") as building:
        ops.generate(seconds=2)
    assert not building.called
    expected = before[..., [1, 0, 2]] * [-1, 1, 1] + (5, -2, 1)
    assert np.allclose(played(hero, (1, 40), ["Hips", "LeftFoot"]), expected, atol=1e-3)

    fingerprint, hero.scale = hero.motionloom.graph.fingerprint, (1.2, 1.2, 1.2)
    bpy.context.view_layer.update()
    ops.generate(seconds=2)
    assert hero.motionloom.graph.fingerprint != fingerprint


def test_where_the_takes_are_found(figure, hero):
    assert teacher_of(bpy.context, hero) == figure
    other = figure.copy()
    bpy.context.scene.collection.objects.link(other)
    assert teacher_of(bpy.context, hero) == hero and not ops.generate.poll()
    other.motionloom.target = hero
    assert teacher_of(bpy.context, hero) == other
    hero.motionloom.inbetween.takes_from = figure
    assert teacher_of(bpy.context, hero) == figure


@pytest.mark.parametrize("aimed", [False, True])
def test_the_buttons_work_from_the_character(figure, hero, aimed):
    figure.motionloom.target = hero if aimed else None
    take = figure.animation_data.action
    ops.remove_take(index=1)
    ops.build_model()
    assert models.stored_model(figure if aimed else hero, "graph").labels == ("walk", "run")
    ops.drive(commands="[[1, 0, 0, 0]]")
    assert hero.animation_data.action.name == "drive"
    ops.add_take(rig=figure.name)
    assert [row.rig for row in figure.motionloom.takes] == [None, None, hero]
    assert figure.animation_data.action == take and not hero.motionloom.takes


def test_a_prop_does_not_borrow_the_takes_of_a_body(figure):
    bpy.ops.object.armature_add()
    door = bpy.context.active_object
    assert teacher_of(bpy.context, door) == door


def test_imported_takes_join_those_that_the_character_learns_from(figure, hero, tmp_path):
    bpy.ops.object.mode_set(mode="EDIT")
    hero.data.edit_bones["Head"].head.z += 0.05
    bpy.ops.object.mode_set(mode="OBJECT")
    figure.motionloom.target = hero
    write_bvh(samples()["run"][1], tmp_path / "run.bvh")
    ops.import_bvh(filepath=str(tmp_path / "run.bvh"))
    assert len(figure.motionloom.takes) == 4 and bpy.context.active_object == hero
