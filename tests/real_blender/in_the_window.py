"""A new user's first steps in the real window, with simulated keys. Runs inside Blender."""

import os
import sys
import traceback
from itertools import pairwise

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
    start("load_samples")
    yield from idle()
    start("build_graph")
    yield from idle()
    assert figure().motionloom.graph_description

    assert start("generate", seconds=3000) == {"RUNNING_MODAL"}
    tap("ESC")
    yield from idle()
    assert len(bpy.data.actions) == 10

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
    assert figure().motionloom.graph_description

    yield from driving()
    yield from drawing_a_path()
    for name in ("walk_straight", "walk_brisk"):
        start("add_to_align", action=name)
    for tool, result in (("align", "(aligned)"), ("blend", "walk_brisk")):
        start(tool)
        yield from idle()
        assert figure().animation_data.action.name.endswith(result)
    start("show_graph")
    yield from until(lambda: len(bpy.context.window_manager.windows) == 2)
    yield from range(5)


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
