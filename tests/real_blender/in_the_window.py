"""A new user's first steps in the real window, with simulated keys. Runs inside Blender."""

import os
import sys
import traceback
from itertools import pairwise
from pathlib import Path

import bpy
from bpy_extras.view3d_utils import location_3d_to_region_2d
from mathutils import Vector


def window():
    return bpy.context.window_manager.windows[0]


def viewport():
    area = next(area for area in window().screen.areas if area.type == "VIEW_3D")
    return area, next(region for region in area.regions if region.type == "WINDOW")


def key(name, value, **modifiers):
    _, region = viewport()
    at = {"x": region.x + region.width // 3, "y": region.y + region.height // 2}
    window().event_simulate("MOUSEMOVE", "NOTHING", **at)
    window().event_simulate(name, value, **at, **modifiers)


def tap(name, **modifiers):
    key(name, "PRESS", **modifiers)
    key(name, "RELEASE", **modifiers)


def until(condition):
    for _ in range(600):
        yield
        if condition():
            return
    raise AssertionError("waited in vain")


def start(name, **properties):
    area, region = viewport()
    with bpy.context.temp_override(window=window(), area=area, region=region):
        return getattr(bpy.ops.motionloom, name)("INVOKE_DEFAULT", True, **properties)


def idle():
    return until(lambda: not window().modal_operators)


def figure():
    return bpy.data.objects["Sample Figure"]


def hips():
    return figure().pose.bones["Hips"].head.copy()


def show_every_panel():
    """Panels draw only when open and on the active tab, so put open copies on the first tab."""
    viewport()[0].spaces.active.show_region_ui = True
    for name in dir(bpy.types):
        if name.startswith("MOTIONLOOM_PT"):
            panel = getattr(bpy.types, name)
            place = {"bl_space_type": "VIEW_3D", "bl_region_type": "UI", "bl_category": "Item"}
            body = {"bl_label": name, "bl_options": {"HIDE_HEADER"}, "draw": panel.draw, **place}
            if hasattr(panel, "poll"):
                body["poll"] = classmethod(panel.poll.__func__)
            bpy.utils.register_class(type(f"COPY_PT_{name}", (bpy.types.Panel,), body))


def steps():
    tap("ESC")  # The splash screen.
    show_every_panel()
    yield
    yield from first_look()
    start("load_samples", pair=True, performance=False)
    yield from idle()
    start("build_model")
    yield from idle()
    assert figure().motionloom.graph.description

    assert start("generate", seconds=3000) == {"RUNNING_MODAL"}
    tap("ESC")
    yield from idle()
    assert len(bpy.data.actions) == 21

    start("generate")
    yield from idle()
    assert figure().animation_data.action.name == "walk (seed 0)"
    before = hips()
    tap("SPACE")
    yield from until(lambda: (hips() - before).length > 0.2)
    tap("SPACE")
    yield from until(lambda: not window().screen.is_animation_playing)

    tap("Z", ctrl=True)
    yield from until(lambda: "walk (seed 0)" not in bpy.data.actions)
    assert figure().animation_data.action.name == "walk_straight"
    assert figure().motionloom.graph.description

    yield from driving()
    yield from filling_in()
    yield from joining()
    yield from performing()
    yield from drawing_a_path()
    for name in ("walk_straight", "walk_brisk"):
        start("add_to_align", action=name)
    for tool, result in (("align", "(aligned)"), ("blend", "walk_brisk")):
        start(tool)
        yield from idle()
        assert figure().animation_data.action.name.endswith(result)
    yield from responding()
    yield from styling()
    yield from painting()
    figure().motionloom.takes[1].label = "slow"
    for take in figure().motionloom.takes[3:]:
        take.use = False
    start("recognize_style")
    yield from idle()
    assert "svm" in figure().motionloom.learn.description, "scikit-learn loads from the zip"
    start("add_style", preset="sad")
    for count, tool in enumerate(("show_graph", "edit_preset"), 2):
        start(tool)
        yield from range(5)
        assert len(bpy.context.window_manager.windows) == count


def first_look():
    bpy.ops.ed.undo_push()
    objects = len(bpy.data.objects)
    start("load_samples")
    yield from idle()
    assert len(bpy.data.armatures) == 1
    assert figure().animation_data.action.name == "Sample Figure performance"
    exported = Path(bpy.app.tempdir, "shot.glb")
    state = start("export_for_engine", filepath=str(exported))
    assert state == {"RUNNING_MODAL"}, "or the file browser's call would hide its reports"
    yield from idle()
    assert exported.exists()
    tap("Z", ctrl=True)
    yield from until(lambda: len(bpy.data.objects) == objects and not bpy.data.actions)


def filling_in():
    def playing():
        return figure().animation_data.action.name

    before, actions = playing(), len(bpy.data.actions)
    for seed in (0, 1):
        start("inbetween", first=20, last=40, seed=seed)
        yield from idle()
        assert (playing(), len(bpy.data.actions)) == (f"{before} (in-between)", actions + 1)
    for _ in range(2):
        tap("Z", ctrl=True)
        yield from range(3)
    yield from until(lambda: (playing(), len(bpy.data.actions)) == (before, actions))


def performing():
    def last_frame():
        action = figure().motionloom.performance.action
        return action.frame_range[1] if action else 0

    before = figure().animation_data.action.name
    for kind in ("STAY", "GO"):
        start("add_beat", kind=kind)
    start("update_performance")
    yield from idle()
    assert figure().animation_data.action.name == "Sample Figure performance"
    frames, actions = last_frame(), len(bpy.data.actions)
    figure().motionloom.performance.auto_update = True
    bpy.data.objects["Mark"].location.y -= 3
    yield from until(lambda: last_frame() > frames)
    assert len(bpy.data.actions) == actions
    for _ in range(3):
        tap("Z", ctrl=True)
        yield from range(3)
    yield from until(lambda: not figure().motionloom.performance.beats)
    assert figure().animation_data.action.name == before


def joining():
    before = figure().animation_data.action.name
    for name in ("walk_straight", "run_straight"):
        start("add_to_join", action=name)
    start("join")
    yield from idle()
    assert figure().animation_data.action.name == "walk_straight, run_straight (joined)"
    tap("Z", ctrl=True)
    yield from until(lambda: figure().animation_data.action.name == before)


def driving():
    scene, actions = bpy.context.scene, len(bpy.data.actions)

    def drive_for(frames):
        end = scene.frame_current + frames
        return until(lambda: scene.frame_current >= end)

    scene.frame_set(1)
    start("drive")
    yield from drive_for(24)
    tap("ESC")
    yield from idle()
    assert (len(bpy.data.actions), scene.frame_current) == (actions, 1)
    assert figure().animation_data.action.name == "walk_straight"

    start("drive")
    yield from drive_for(24)
    key("LEFT_ARROW", "PRESS")
    yield from drive_for(28)
    key("LEFT_ARROW", "RELEASE")
    tap("TWO")
    yield from drive_for(72)
    seen = hips()
    tap("RET")
    yield from idle()
    action = figure().animation_data.action
    assert action.name == "drive"
    scene.frame_set(int(action.frame_range[1]) - 24)
    before = hips()
    scene.frame_set(int(action.frame_range[1]))
    last_second = hips() - before
    assert last_second.x > 1.6, "runs to its left"
    assert (hips() - seen).length < 1.5, "what is baked is what was played"
    scene.frame_set(1)


def drawing_a_path():
    area, region = viewport()
    corners = [(0.25, 0.25), (0.45, 0.2), (0.55, 0.4)]
    pixels = [(region.width * x, region.height * y) for x, y in corners]
    with bpy.context.temp_override(window=window(), area=area, region=region):
        bpy.ops.wm.tool_set_by_id(name="builtin.annotate")
    stroke = [
        {
            "x": int(region.x + a[0] + (b[0] - a[0]) * t / 8),
            "y": int(region.y + a[1] + (b[1] - a[1]) * t / 8),
        }
        for a, b in pairwise(pixels)
        for t in range(9)
    ]
    window().event_simulate("MOUSEMOVE", "NOTHING", **stroke[0])
    yield
    window().event_simulate("LEFTMOUSE", "PRESS", **stroke[0])
    for at in stroke:
        window().event_simulate("MOUSEMOVE", "NOTHING", **at)
        yield
    window().event_simulate("LEFTMOUSE", "RELEASE", **stroke[-1])
    yield from idle()
    start("generate", follow="ANNOTATION")
    yield from idle()
    bpy.context.scene.frame_set(int(figure().animation_data.action.frame_range[1]))
    end = location_3d_to_region_2d(region, area.spaces.active.region_3d, (*hips().xy, 0))
    assert (end - Vector(pixels[-1])).length < 15, "ends where the stroke was seen to end"


def responding():
    scene, partner = bpy.context.scene, bpy.data.objects["Sample Partner"]
    scene.frame_set(1)
    before = partner.animation_data.action
    start("respond_live")
    yield from until(lambda: scene.frame_current > 100)
    hands = [
        obj.pose.bones["RightHand"].head for obj in (bpy.data.objects["Sample Leader"], partner)
    ]
    assert (hands[0] - hands[1]).length < 0.4, "the partner has walked up and shakes hands"
    tap("ESC")
    yield from idle()
    assert (scene.frame_current, partner.animation_data.action) == (1, before)


def stack():
    return bpy.context.scene.motionloom.stacks[0]


def styling():
    start("show_take", index=0)
    start("add_style", preset="sad")
    yield from idle()
    start("add_style", preset="masculine")
    yield from idle()
    tap("Z", ctrl=True)
    yield from until(lambda: len(stack().styles) == 1)
    assert figure().animation_data.action == stack().live
    start("remove_style")
    assert figure().animation_data.action.name == "walk_straight"


def painting():
    path = 'pose.bones["LeftForeArm"].rotation_quaternion'

    def value(frame):
        return figure().animation_data.action.fcurves.find(path, index=1).evaluate(frame)

    def mouse(name, state, frame, height, **modifiers):
        x, y = region.view2d.view_to_region(frame, height, clip=False)
        window().event_simulate(name, state, x=region.x + x, y=region.y + y, **modifiers)

    def drag(points, wheel=0, **modifiers):
        mouse("MOUSEMOVE", "NOTHING", *points[0])
        mouse("LEFTMOUSE", "PRESS", *points[0], **modifiers)
        for point in points[1:]:
            mouse("MOUSEMOVE", "NOTHING", *point, **modifiers)
        for _ in range(wheel):
            mouse("WHEELUPMOUSE", "PRESS", *points[-1])
        mouse("LEFTMOUSE", "RELEASE", *points[-1], **modifiers)
        yield from range(3)

    area = viewport()[0]
    for curve in figure().animation_data.action.fcurves:
        curve.hide = (curve.data_path, curve.array_index) != (path, 1)
    area.ui_type = "FCURVES"
    area.spaces.active.dopesheet.show_only_selected = False
    region = next(region for region in area.regions if region.type == "WINDOW")
    yield from range(3)
    with bpy.context.temp_override(window=window(), area=area, region=region):
        bpy.ops.graph.view_all()
    yield from range(8)
    with bpy.context.temp_override(window=window(), area=area, region=region):
        bpy.ops.motionloom.paint_style("INVOKE_DEFAULT")
    top = region.view2d.region_to_view(0, region.height * 0.85)[1]
    before = [value(frame) for frame in (20, 30, 60)]
    rise = top - before[0]

    yield from drag([(20, before[0]), (21, before[0] + rise / 2), (22, top)], wheel=1)
    (feature,) = stack().styles[0].features
    assert (feature.bone, feature.channel) == ("LeftForeArm", "quaternion_x")
    assert abs(value(20) - top) < 0.03 * rise, "the curve reaches the mouse"
    assert abs(value(60) - before[2]) < 1e-6, "and stays as it was elsewhere"
    assert bpy.context.scene.motionloom.paint.width > 3.4, "the wheel widens it"

    yield from drag([(20, top), (25, top), (30, top)])
    assert len(stack().styles[0].features) == 1, "a handle edits, and adds nothing"
    assert abs(value(30) - before[1] - rise) < 0.06 * rise

    hill = [
        (60 + step, value(60 + step) + rise * 2.7 ** -((step / 4) ** 2)) for step in range(-9, 10)
    ]
    yield from drag(hill, ctrl=True)
    assert abs(value(60) - before[2] - rise) < 0.1 * rise
    assert len(stack().styles[0].features) == 2, "one Gaussian is enough for a sketched hill"

    mouse("Z", "PRESS", 40, top, ctrl=True)
    mouse("Z", "RELEASE", 40, top)
    yield from until(lambda: len(stack().styles[0].features) == 1)
    assert abs(value(60) - before[2]) < 1e-6
    yield from range(3)
    mouse("ESC", "PRESS", 40, top)
    yield from idle()
    next(area for area in window().screen.areas if area.type == "GRAPH_EDITOR").ui_type = "VIEW_3D"
    yield


def advance(running):
    try:
        next(running)
    except StopIteration:
        print("All steps done", flush=True)
        os._exit(0)
    except Exception:  # noqa: BLE001 - Blender would print it and then wait for ever.
        traceback.print_exc()
        sys.stderr.flush()
        os._exit(1)
    return 0.1


running = steps()
bpy.app.timers.register(lambda: advance(running), first_interval=1, persistent=True)
