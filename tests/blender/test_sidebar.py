"""Takes by label, Auto, redo panels and the order of the sidebar."""

from types import SimpleNamespace
from unittest.mock import MagicMock, patch

import bpy
import pytest
from helpers import samples, shared
from motionloom.addon import registration
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.common.takes import ticked_takes
from motionloom.addon.direct.operators.generate import MOTIONLOOM_OT_generate as Generate
from motionloom.core.jobs import run

ops = bpy.ops.motionloom


@pytest.fixture
def figure():
    """With the actions of a run and two walks, and no takes."""
    clips = [samples()["run"][0], *samples()["walk"][:2]]
    return run(adding_takes(bpy.context, clips, "Figure"))[0][0]


def rows(obj):
    return [(take.label, take.use, take.once) for take in obj.motionloom.takes]


def test_all_actions_are_added_with_the_walk_first_and_results_left_out(figure):
    ops.add_all_takes()
    assert [row[0] for row in rows(figure)] == ["walk", "walk", "run"]
    ops.generate(seconds=1)
    assert not ops.add_all_takes.poll()


@pytest.mark.parametrize("is_named", [True, False])
def test_a_game_pack_is_ready_after_one_click(is_named):
    bpy.ops.import_scene.gltf(filepath=str(shared("mocap/packs/knight.glb")))
    names = {action: action.name for action in bpy.data.actions}
    for action in () if is_named else names:
        action.name = "Action"
    ops.add_all_takes()
    rig = next(obj for obj in bpy.data.objects if obj.type == "ARMATURE")
    learned = [(take.label, names[take.action].removesuffix("_Rig")) for take in ticked_takes(rig)]
    assert learned == [("walk", "Walking_A"), ("run", "Running_B"), ("idle", "Idle")]
    assert len(ticked_takes(rig, once=True)) > 40


def test_an_added_action_does_not_take_the_last_label(figure):
    ops.add_take(action="walk_straight", label="stroll")
    ops.add_take(action="run_straight")
    assert [row[0] for row in rows(figure)] == ["stroll", "run"]


def test_a_label_is_ticked_flagged_and_renamed_as_a_whole(figure):
    ops.add_all_takes()
    for change in ("USE", "ONCE", "RENAME"):
        ops.change_label(label="walk", change=change, to="stroll")
    assert rows(figure) == [("stroll", False, True)] * 2 + [("run", True, False)]
    with pytest.raises(RuntimeError, match="cannot be a label"):
        ops.change_label(label="run", change="RENAME", to="a,b")


def test_auto_is_the_stored_zero_and_lengths_are_shown_in_frames(figure):
    panel = figure.motionloom.synthesize
    assert panel.seconds_auto
    panel.seconds_auto = False
    assert (panel.seconds, panel.seconds_frames) == (20, 480)
    panel.seconds_frames = 36
    assert panel.seconds == 1.5
    panel.seconds_auto = True
    assert panel.seconds == 0


def test_the_redo_panel_of_generate_shows_what_applies(figure):
    def shown():
        layout, last = MagicMock(), bpy.context.window_manager.operator_properties_last
        layout.panel.return_value = layout, layout
        properties = last("motionloom.generate")
        operator = SimpleNamespace(
            layout=layout,
            properties=properties,
            field_groups=Generate.field_groups,
            unused_fields=lambda context: Generate.unused_fields(properties, context),
        )
        with patch("motionloom.addon.common.redo.field") as field:
            Generate.draw(operator, bpy.context)
        return {call.args[2] for call in field.call_args_list}

    wandering = shown()
    assert {"seconds", "seed", "output"} <= wandering
    assert not wandering & {"arrival_frame", "laps", "stop", "variation", "tolerance"}
    bpy.ops.curve.primitive_bezier_circle_add()
    assert shown() ^ wandering == {"seconds", "arrival_frame", "laps", "stop"}


def test_the_sidebar_is_in_the_order_of_the_work():
    panels = [
        cls for cls in registration._CLASSES if getattr(cls, "bl_space_type", "") == "VIEW_3D"
    ]
    tops = [cls for cls in panels if issubclass(cls, bpy.types.Panel)]
    labels = [cls.bl_label for cls in tops if not hasattr(cls, "bl_parent_id")]
    assert labels == ["Clips", "Direct", "Edit", "Style", "Align", "Interact", "Video"]


@pytest.mark.parametrize("has_figure", [False, True])
def test_every_disabled_button_says_why(has_figure, request):
    if has_figure:
        request.getfixturevalue("figure")
    for cls in registration._CLASSES:
        if issubclass(cls, bpy.types.Operator) and hasattr(cls, "poll"):
            with patch.object(cls, "poll_message_set", create=True):
                assert cls.poll(bpy.context) or cls.poll_message_set.called, cls.bl_idname
