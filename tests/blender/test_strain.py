"""Every operator and panel, in every awkward situation."""

import shutil
from types import SimpleNamespace

import bpy
import motionloom
import pytest
from furnished import furnish
from in_blender import contents
from motionloom.addon.bridge import actions
from motionloom.addon.bridge.files import start_empty_file

ops = bpy.ops.motionloom
ODD = '"]\\ %s {0} ü.'
GIVEN = {
    "add_feature": {"bone": "Head", "channel": "quaternion_x", "amount": 0.2},
    "add_style": {"preset": "sad"},
    "drive": {"commands": "[[1, 0, 0, 0]]"},
    "drive_texture": {"commands": "[[1, 0]]"},
    "edit_clip": {"mirror": True},
    "extract_style": {"name": ODD},
    "save_preset": {"name": ODD},
}
# They fill the scene with samples, which would give the others far more to learn from.
SAMPLES = ("load_samples", "load_sample_pair", "load_sample_conversation", "load_sample_footage")


def in_turn(name):
    """What makes things comes before what needs them, and what removes them comes last."""
    first = name.startswith(("add_", "export_", "save_")) or name == "track"
    return (name in SAMPLES, name.startswith("remove_"), not first, name != "add_style", name)


def rigs():
    return [obj for obj in bpy.context.scene.objects if obj.type == "ARMATURE"]


def activate(obj):
    for other in bpy.context.selected_objects:
        other.select_set(False)
    bpy.context.view_layer.objects.active = obj
    if obj:
        obj.select_set(True)


def walker():
    return next(obj for obj in rigs() if obj.name.startswith("Walker"))


def empty_file(source):
    start_empty_file(24)
    return lambda: None


def nothing_selected(source):
    return lambda: activate(None)


def wrong_object(source):
    for obj in rigs():
        obj.motionloom.takes.clear()
    bpy.ops.mesh.primitive_cube_add()
    return lambda: activate(bpy.data.objects["Cube"])


def no_action(source):
    def stop():
        for obj in rigs():
            obj.animation_data_clear()
        activate(walker())

    return stop


def deleted_actions(source):
    return lambda: bpy.data.batch_remove(bpy.data.actions)


def deleted_objects(source):
    return lambda: bpy.data.batch_remove(bpy.data.objects)


def edit_mode(source):
    return lambda: bpy.ops.object.mode_set(mode="EDIT")


def linked_data(source):
    with bpy.data.libraries.load(str(source), link=True) as (there, linked):
        linked.objects, linked.actions = there.objects, there.actions
    for kind, blocks in ((bpy.data.objects, linked.objects), (bpy.data.actions, linked.actions)):
        for block in blocks:
            (local := kind[block.name, None]).user_remap(block)
            kind.remove(local)
    return lambda: activate(walker())


def overridden(source):
    linked_data(source)
    for obj in rigs():
        obj.override_create(remap_local_usages=True)
    assert all(obj.override_library and not obj.library for obj in rigs())
    return lambda: activate(walker())


def odd_names(source):
    for obj in rigs():
        plain = [bone.name for bone in obj.data.bones]
        for name in plain:
            obj.data.bones[name].name = f"{ODD}:{name}"
        for action in bpy.data.actions:  # Blender mends only the action that plays.
            for curve in curves_of(action):
                for name in plain:
                    new = bpy.utils.escape_identifier(f"{ODD}:{name}")
                    curve.data_path = curve.data_path.replace(f'["{name}"]', f'["{new}"]')
    for block in (*bpy.data.objects, *bpy.data.actions):
        block.name += ODD
    return lambda: activate(walker())


def curves_of(action):
    if not hasattr(action, "layers") or not action.layers:
        return action.fcurves
    return action.layers[0].strips[0].channelbags[0].fcurves


class Layout:
    """Takes what a panel draws, and checks that the properties are there."""

    def prop(self, owner, name, **how):
        assert name in owner.bl_rna.properties

    def operator(self, name, **how):
        getattr(ops, name.removeprefix("motionloom.")).get_rna_type()
        return SimpleNamespace()

    def panel_prop(self, owner, name):
        return Layout(), Layout()

    def __getattr__(self, name):
        return lambda *arguments, **how: Layout()


class InSidebar:
    region = SimpleNamespace(width=300)

    def __getattr__(self, name):
        return getattr(bpy.context, name)


def draw_panels():
    for name in dir(bpy.types):
        if name.startswith(("MOTIONLOOM_PT", "MOTIONLOOM_MT")):
            panel = getattr(bpy.types, name)
            if not hasattr(panel, "poll") or panel.poll(bpy.context):
                panel.draw(SimpleNamespace(layout=Layout()), InSidebar())


def refusal(name, folder, **settings):
    """Nothing if the operator finishes; otherwise what it tells the user."""
    operator, given = getattr(ops, name), GIVEN.get(name, {}) | settings
    if "filepath" in operator.get_rna_type().properties:
        given["filepath"] = str(folder / f"{name.partition('_')[2]}.file")
    try:
        return "" if operator(**given) == {"FINISHED"} else "Traceback: it gave no reason"
    except RuntimeError as error:
        return str(error)


@pytest.fixture(scope="module")
def source(extension, tmp_path_factory):
    start_empty_file(24)
    furnish(folder := tmp_path_factory.mktemp("furnished"))
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "source.blend"))
    return folder / "source.blend"


@pytest.mark.slow
@pytest.mark.once
@pytest.mark.parametrize(
    "situation",
    [
        empty_file,
        nothing_selected,
        wrong_object,
        no_action,
        deleted_actions,
        deleted_objects,
        edit_mode,
        linked_data,
        overridden,
        odd_names,
    ],
)
def test_every_operator_finishes_or_says_why(situation, source, tmp_path, capfd):
    shutil.copytree(source.parent, folder := tmp_path / "project")
    bpy.ops.wm.open_mainfile(filepath=str(folder / source.name))
    arrange, faults, home = situation(source), [], bpy.context.scene.name
    for name in sorted(dir(ops), key=in_turn):
        if name == "load_sample_footage" and situation is not empty_file:
            continue  # It takes seconds, and starts as `load_samples` does.
        arrange()
        bpy.ops.ed.undo_push()
        draw_panels()
        before, mode = contents(), bpy.context.mode
        if said := refusal(name, folder):
            unclear = "Traceback" in said or "context is incorrect" in said
            faults += [(name, said)] * (unclear or contents() != before)
        elif "UNDO" in getattr(ops, name).bl_options and mode == "OBJECT":
            after = contents()
            bpy.ops.ed.undo_push()
            bpy.ops.ed.undo()
            faults += [(name, "undo")] * (contents() != before)
            draw_panels()
            bpy.ops.ed.redo()
            faults += [(name, "redo")] * (contents() != after)
        faults += [(name, "mode")] * (bpy.context.mode != mode)
        bpy.context.window_manager.windows[0].scene = bpy.data.scenes[home]
    assert not faults, "\n".join(f"{name}: {said[-700:]}" for name, said in faults)
    before = [action.name for action in bpy.data.actions if action.users]
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(folder / "saved.blend"))
    assert set(before) <= set(bpy.data.actions.keys())
    draw_panels()
    assert "Traceback" not in "".join(capfd.readouterr())


def test_disabling_leaves_no_handler_or_class():
    def registered():
        lists = [getattr(bpy.app.handlers, name) for name in dir(bpy.app.handlers)]
        menus = (bpy.types.TOPBAR_MT_file_import, bpy.types.TOPBAR_MT_file_export)
        lists += [menu.draw._draw_funcs for menu in menus]
        handlers = [handler for each in lists if isinstance(each, list) for handler in each]
        names = [*dir(bpy.types), *bpy.types.Scene.bl_rna.properties.keys()]
        names += [
            *bpy.types.Object.bl_rna.properties.keys(),
            *(handler.__module__ for handler in handlers),
        ]
        return sorted(name for name in names if "motionloom" in name.lower())

    enabled = registered()
    motionloom.unregister()
    disabled = registered()
    motionloom.register()
    assert (disabled, registered()) == ([], enabled)


@pytest.mark.slow
@pytest.mark.once
def test_every_tool_that_offers_it_reduces_its_result(source, tmp_path):
    offering = [n for n in dir(ops) if "reduce_keys" in getattr(ops, n).get_rna_type().properties]
    tried = []
    for name in offering:
        bpy.ops.wm.open_mainfile(filepath=str(source))
        activate(walker())
        walker().motionloom.inbetween.first, walker().motionloom.inbetween.last = 30, 45
        walker().motionloom.target = bpy.data.objects["Leader"] if name == "retarget" else None
        if name == "bake_style":
            ops.add_style(preset="sad")
        for _ in range(2 * (name == "join")):
            walker().motionloom.join.clips.add().action = walker().animation_data.action
        before = set(bpy.data.actions.keys())
        if refusal(name, tmp_path, reduce_keys=True):
            continue
        tried.append(name)
        for action in (action for action in bpy.data.actions if action.name not in before):
            curves = actions.curves_of(action, walker())
            keys = {key.co.x for curve in curves for key in curve.keyframe_points}
            assert len(keys) < max(action.frame_range[1] - action.frame_range[0], 12) / 2, name
    assert set(offering) - set(tried) == {"apply_fixes", "follow_sound"}  # They need more.
