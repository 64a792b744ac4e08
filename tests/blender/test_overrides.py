"""Characters that come from a library, as overrides."""

import bpy
import numpy as np
import pytest
from fixing_in_blender import all_keys, gap, go_to, heads_on, turn
from helpers import samples
from linking import activated, as_override, reopened, stored
from motionloom.addon.bridge.dummy import add_dummy
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.bridge.rig import Rig
from motionloom.addon.bridge.shot.scenery import new_path
from motionloom.addon.common.takes import add_take
from motionloom.addon.direct.models import stored_model
from motionloom.core.formats import write_bvh
from motionloom.core.jobs import run

ops = bpy.ops.motionloom
FRAMES = range(1, 40, 6)


def walker(takes=2):
    for obj, action in run(adding_takes(bpy.context, samples()["walk"][:2], "Hero"))[:takes]:
        add_take(obj, action, "walk")
    add_dummy(Rig(hero := bpy.data.objects["Hero"]))
    if not takes:  # As from a studio that does not have the extension.
        hero.property_unset("motionloom")
    return hero


def fields(group):
    for field in group.bl_rna.properties:
        if field.identifier not in ("rna_type", "name"):
            value = getattr(group, field.identifier)
            is_group = isinstance(value, bpy.types.PropertyGroup)
            plain = [(group, field.identifier)] * (field.type != "COLLECTION")
            yield from fields(value) if is_group else plain
            for row in value if field.type == "COLLECTION" else ():
                yield from fields(row)


@pytest.mark.parametrize("takes", [0, 2])
def test_all_work_on_an_override_is_there_after_reopening(takes, tmp_path):
    hero = as_override(walker(takes), tmp_path)
    write_bvh(samples()["walk"][2], tmp_path / "own.bvh")
    ops.import_bvh(filepath=str(tmp_path / "own.bvh"), label="walk")
    hero.motionloom.body.head = "Neck"
    ops.save_body_map(filepath=str(tmp_path / "map.toml"))
    hero.motionloom.body.head = ""
    ops.load_body_map(filepath=str(tmp_path / "map.toml"))
    ops.generate(seconds=1, output="STRIP")
    ops.add_mark(), ops.add_mark(part="right_hand"), ops.remove_mark(index=0)
    for length in (10, 20, 30):
        ops.add_beat(kind="STAY")
        hero.motionloom.performance.beats[-1].length = length
    ops.move_beat(index=2, by=-1), ops.remove_beat(index=0)
    ops.update_performance()
    go_to(13), turn(hero, "LeftArm", 0.5), ops.fix_pose()
    state, heads = stored(hero.motionloom), heads_on(hero, FRAMES)
    assert [beat["length"] for beat in state["performance"]["beats"]] == [30, 20]
    assert len(state["takes"]) == takes + 1 and state["fix_lists"][0]["rows"]
    assert [
        name for group, name in fields(hero.motionloom) if group.is_property_readonly(name)
    ] == []

    for _ in range(2):
        hero = reopened(hero, tmp_path)
        assert stored(hero.motionloom) == state and hero.motionloom.body.head == "Neck"
        assert gap(heads_on(hero, FRAMES), heads) < 1e-5
        assert stored_model(hero, "graph").labels == ("walk",)
        assert len(hero.animation_data.nla_tracks) == 1


def test_a_field_survives_a_reload_that_comes_before_any_saving(tmp_path):
    as_override(walker(0), tmp_path).override_library.is_system_override = False
    for seed in (3, 4):
        activated("Hero").motionloom.synthesize.seed = seed
        bpy.data.libraries[0].reload()
        bpy.context.view_layer.update()
        assert activated("Hero").motionloom.synthesize.seed == seed


def test_own_rows_survive_a_library_that_gains_some(tmp_path):
    hero = as_override(walker(1), tmp_path)
    add_take(hero, hero.motionloom.takes[0].action.copy(), "own")
    reopened(hero, tmp_path)
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "library.blend"))
    add_take(bpy.data.objects["Hero"], bpy.data.actions[1], "new")
    bpy.ops.wm.save_mainfile()
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "shot.blend"))
    hero = reopened(reopened(activated("Hero"), tmp_path), tmp_path)
    assert sorted(take.label for take in hero.motionloom.takes) == ["new", "own", "walk"]


def test_what_the_library_owns_is_refused_in_clear_words(tmp_path):
    walker()
    ops.add_beat(kind="STAY")
    hero = as_override(bpy.context.object, tmp_path)
    ops.add_beat(kind="STAY")
    keys = all_keys(linked := hero.animation_data.action, hero)
    with pytest.raises(RuntimeError, match=r"library library\.blend, and cannot be removed"):
        ops.remove_take(index=0)
    with pytest.raises(RuntimeError, match="cannot be moved"):
        ops.move_beat(index=1, by=-1)
    go_to(13), turn(hero, "LeftArm", 0.5), ops.fix_pose(), ops.apply_fixes()
    heads = heads_on(hero, FRAMES)
    assert linked.library and all_keys(linked, hero) == keys
    hero.motionloom.takes[0].use = False
    hero = reopened(hero, tmp_path)
    assert not hero.motionloom.takes[0].use and gap(heads_on(hero, FRAMES), heads) < 1e-5


def test_a_crowd_of_an_override_is_local(tmp_path):
    hero = as_override(walker(), tmp_path)
    for x in (0, 3):
        new_path(bpy.context, "Way", np.array([(x, 0), (x, -2.0)]), 0).select_set(True)
    ops.generate()
    reopened(hero, tmp_path)
    (copy,) = (obj for obj in bpy.context.scene.objects if obj.pose and obj.name != "Hero")
    assert not copy.override_library and not copy.motionloom.takes and len(copy.children) == 1
    assert heads_on(copy, [200])[0, 0, 1] == pytest.approx(-2, abs=0.2)
