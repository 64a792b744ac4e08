"""Dragging a limb, a fix's handles in the Timeline, and the fixes as a layer."""

from types import SimpleNamespace

import bpy
import numpy as np
import pytest
from fixing_in_blender import go_to
from helpers import samples
from in_blender import played
from mathutils import Matrix
from motionloom.addon.bridge.actions import curves_of, shown_action
from motionloom.addon.bridge.fcurves import split_path
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.common.mouse_move import MouseMove
from motionloom.addon.common.takes import add_take
from motionloom.addon.common.time_bars import Bar, Lane
from motionloom.addon.edit.fixes.handles import span_of
from motionloom.addon.edit.fixes.handles_viewport import aimed_point
from motionloom.addon.edit.fixes.lists import fix_rows
from motionloom.core.jobs import run

ops = bpy.ops.motionloom
ENDS = ["LeftHand", "Hips", "LeftFoot", "RightFoot"]
FRAMES = range(1, 90, 2)


@pytest.fixture
def hero(scene):
    scene.render.fps = 30
    obj, action = run(adding_takes(bpy.context, samples()["walk"][:1], "Hero"))[0]
    add_take(obj, action, "walk")
    obj.location, obj.rotation_euler.z = (1, 2, 0), 1
    go_to(41)
    return obj


def rows():
    return fix_rows(bpy.context)


def strips(obj):
    return [strip for track in obj.animation_data.nla_tracks for strip in track.strips]


def shows(obj, wanted):
    return np.abs(played(obj, FRAMES, ENDS) - wanted).max() < 1e-3


def test_dragging_makes_a_fix_and_then_revises_it(hero):
    before = played(hero, [41], ENDS)[0]
    ops.drag_limb(part="hips", offset=(0, 0, -0.15))
    bpy.ops.object.mode_set(mode="POSE")
    hero.data.bones.active = hero.data.bones["LeftForeArm"]
    bpy.ops.pose.select_all(action="SELECT")
    ops.drag_limb(offset=(0.1, 0, 0.3))
    moves = [(0.1, 0, 0.15), (0, 0, -0.15), (0, 0, 0), (0, 0, 0)]
    assert np.abs(played(hero, [41], ENDS)[0] - before - moves).max() < 1e-3
    assert [row.frame for row in rows()] == [41]


def test_a_drag_tells_what_it_cannot_do(hero, capfd):
    for wrong, words in (({"part": "tail"}, "no 'tail'"), ({}, "No limb is selected")):
        with pytest.raises(RuntimeError, match=words):
            ops.drag_limb(offset=(0, 0, 1), **wrong)
    assert not rows()
    ops.drag_limb(part="left_hand", offset=(0, 0, 5))
    assert "out of reach" in capfd.readouterr().out


def test_the_mouse_moves_a_point_as_g_does():
    """Seen from the front, at 100 pixels a metre."""
    view = Matrix.Rotation(-np.pi / 2, 4, "X")
    data = SimpleNamespace(view_matrix=view, perspective_matrix=view, is_perspective=False)

    def event(kind, x=0, y=0, shift=False, text=""):
        return SimpleNamespace(
            type=kind, value="PRESS", mouse_x=x, mouse_y=y, shift=shift, ascii=text
        )

    move = MouseMove(SimpleNamespace(width=200, height=200, data=data), np.zeros(3), event(""))
    for happening, offset in (
        (event("MOUSEMOVE", 50, 20), (0.5, 0, 0.2)),
        (event("MOUSEMOVE", 50, 120, shift=True), (0.5, 0, 0.3)),
        (event("Z", shift=True), (0.5, 0, 0)),
        (event("Z"), (0, 0, 0.3)),
        (event("PERIOD", text="."), (0, 0, 0.3)),
        (event("TWO", text="2"), (0, 0, 0.2)),
        (event("MINUS", text="-"), (0, 0, -0.2)),
    ):
        assert move.follow(happening) and np.allclose(move.offset, offset, atol=1e-6)


def test_handles_set_the_range_and_the_motion_follows(hero):
    frames = range(1, 90)
    source = played(hero, frames, ENDS)
    go_to(41)
    ops.drag_limb(part="left_hand", offset=(0, 0, 0.3))
    for handle, frame in (("until", 46), ("fade_in", 33), ("fade_out", 56), ("whole", 51)):
        ops.drag_fix(handle=handle, frame=frame)
    row = rows()[0]
    assert (row.frame, row.until, row.fade_in, row.fade_out) == (51, 56, 8, 10)
    changed = np.abs(played(hero, frames, ENDS) - source).max(axis=(1, 2)) > 1e-5
    assert np.array(frames)[changed][[0, -1]].tolist() == [44, 65]
    view = SimpleNamespace(view_to_region=lambda frame, y, clip: (8 * frame, y))
    lane = Lane(view, 0, 17, 1, [Bar(span_of(row, 0), "", (0, 0, 0, 1), True)])
    picked = [lane.picked(x, 8) for x in (342, 408, 458, 530)]
    assert [handle.field for _, handle in picked] == ["fade_in", "whole", "until", "fade_out"]
    assert (lane.picked(380, 8), lane.picked(300, 8)) == ((0, None), None)
    ops.drag_fix(handle="fade_in", frame=70)
    ops.drag_fix(handle="until", free=True)
    assert (row.until, row.fade_in) == (0, 1)


def test_a_pin_s_start_stops_at_its_end_and_its_target_shows(scene, hero):
    point = played(hero, [41], ["LeftHand"])[0, 0]
    rail = bpy.data.objects.new("Rail", None)
    scene.collection.objects.link(rail)
    rail.location = point + np.array([0, 0, 0.1])
    ops.pin(part="LEFT_HAND", object="Rail", frame=39, until=43, hold="KEEP")
    ops.drag_fix(handle="frame", frame=60)
    assert (rows()[0].frame, rows()[0].until) == (43, 43)
    assert np.allclose(aimed_point(scene, rows()[0]), played(hero, [43], ["LeftHand"]), atol=0.005)


def test_fixes_become_layers_one_on_another(hero):
    action, source = shown_action(hero), played(hero, FRAMES, ENDS)
    go_to(41)
    ops.drag_limb(part="left_hand", offset=(0, 0, 0.2))
    fixed = played(hero, FRAMES, ENDS)
    ops.layer_fixes()
    under, first = strips(hero)
    keyed = {split_path(curve.data_path)[0] for curve in curves_of(first.action, hero)}
    assert under.action == action and keyed <= {
        "LeftShoulder",
        "LeftArm",
        "LeftForeArm",
        "LeftHand",
    }
    for first.influence, wanted in ((0, source), (1, fixed)):
        assert shows(hero, wanted)
    first.influence = 0.5
    half = played(hero, FRAMES, ENDS)
    go_to(41)
    ops.drag_limb(part="hips", offset=(0, 0, -0.1))
    both = played(hero, FRAMES, ENDS)
    assert np.allclose(both[20, :2] - half[20, :2], (0, 0, -0.1), atol=1e-3)
    ops.layer_fixes()
    for strips(hero)[2].influence, wanted in ((0, half), (1, both)):
        assert shows(hero, wanted)


@pytest.mark.parametrize("layered", ["layer_style", "layer_fixes"])
def test_styles_and_fixes_both_stay_whichever_is_layered(scene, hero, layered):
    ops.add_style(preset="tired")
    scene.motionloom.stacks[0].keep_timing = scene.motionloom.stacks[0].raw = True
    ops.drag_limb(part="left_hand", offset=(0, 0, 0.2))
    both = played(hero, FRAMES, ENDS)
    getattr(ops, layered)()
    assert shows(hero, both) and len(strips(hero)) == 2
    assert len(rows()) == (layered == "layer_style")


def test_a_performance_keeps_its_fixes_for_the_next_update(hero):
    ops.add_beat(kind="GO")
    ops.update_performance()
    unfixed = played(hero, FRAMES, ENDS)
    go_to(41)
    ops.drag_limb(part="left_hand", offset=(0, 0, 0.2))
    fixed = played(hero, FRAMES, ENDS)
    ops.layer_fixes()
    for strips(hero)[1].influence, wanted in ((1, fixed), (0, unfixed)):
        assert shows(hero, wanted)
    ops.update_performance()
    assert shows(hero, fixed) and len(rows()) == 1 and len(strips(hero)) == 2
