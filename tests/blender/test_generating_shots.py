"""Generate and Drive as parts of a shot: where they start, one-shots, markers and trying again."""

import re

import bpy
import numpy as np
import pytest
from helpers import samples
from in_blender import contents, played
from motionloom.addon.bridge.actions import assign_action, curves_of
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.common.takes import add_take
from motionloom.core.body.root_trajectory import move_root
from motionloom.core.jobs import run
from motionloom.core.motion import Clip
from motionloom.core.samples import sample_idle

ops = bpy.ops.motionloom
THIGHS = ["LeftUpLeg", "RightUpLeg"]
HOP_FRAMES = 30


def hop(idle: Clip) -> Clip:
    """Synthetic: it rises by 30 cm and comes down, within a second."""
    lift = 0.3 * np.sin(np.linspace(-np.pi, 2 * np.pi, HOP_FRAMES).clip(0, np.pi)) ** 2
    return move_root(idle[:HOP_FRAMES], lift=lift)


@pytest.fixture
def figure():
    """Its takes begin away from the origin, and it plays none."""
    clips = [*samples()["walk"][:2], sample_idle()[:150], hop(sample_idle())]
    clips = [move_root(clip, np.array([3, 2, 2])) for clip in clips]
    takes = run(adding_takes(bpy.context, clips, "Figure"))
    for (obj, action), label in zip(takes, ("walk", "walk", "idle", "hop"), strict=True):
        add_take(obj, action, label)
    obj.motionloom.takes[-1].once = True
    assign_action(obj, None)
    for bone in obj.pose.bones:
        bone.matrix_basis.identity()
    bpy.context.view_layer.update()
    return obj


def line(name, start, end):
    obj = bpy.data.objects.new(name, bpy.data.curves.new(name, "CURVE"))
    points = obj.data.splines.new("POLY").points
    points.add(1)
    points[0].co, points[1].co = (*start, 0, 1), (*end, 0, 1)
    bpy.context.scene.collection.objects.link(obj)
    obj.select_set(True)
    return obj


def hips(obj, frames=None):
    last = round(obj.animation_data.action.frame_range[1])
    return played(obj, frames or range(1, last + 1), THIGHS).mean(axis=1)


def hops(obj):
    """The frames on which it is highest."""
    heights = hips(obj)[:, 2]
    is_high = heights > np.median(heights) + 0.15
    edges = np.flatnonzero(np.diff(is_high)).reshape(-1, 2)
    return (edges.mean(axis=1) + 1.5).tolist()


@pytest.mark.parametrize("tool", ["graph", "primitives", "flow", "drive"])
def test_it_starts_where_the_character_stands(figure, tool):
    figure.location, figure.rotation_euler.z = (-4, 1, 0), np.pi / 2
    bpy.context.view_layer.update()
    for _ in range(2):
        if tool == "drive":
            ops.drive(commands="[[2, 0, 0, 0]]")
        else:
            ops.generate(method=tool, seconds=2)
        first, last = hips(figure, (1, 48))[:, :2]
        assert np.allclose(first, (-4, 1), atol=0.05)
        assert last[0] - first[0] > 1.5 > 4 * abs(last[1] - first[1])
    ops.generate(seconds=2, start_at="TAKE")
    assert np.allclose(hips(figure, [1])[0, :2], (-6, 4), atol=0.1)


def test_it_walks_to_the_curve_and_faces_an_object(figure):
    line("Way", (0, -2), (0, -6))
    bpy.data.objects.new("Door", None).location = (5, -6, 0)
    bpy.context.scene.collection.objects.link(bpy.data.objects["Door"])
    bpy.context.view_layer.update()
    ops.generate(start_at="PLACE", face="Door", arrival_frame=160)
    assert np.allclose(hips(figure)[[0, -1], :2], [(0, 0), (0, -6)], atol=0.05)
    left, right = played(figure, [160], THIGHS)[0]
    assert len(hips(figure)) == 160 and (left - right)[1] > 5 * abs((left - right)[0])


@pytest.mark.parametrize("tool", ["generate", "drive"])
def test_it_goes_on_from_the_current_frame(figure, scene, tool):
    assign_action(figure, figure.motionloom.takes[1].action)
    names = [bone.name for bone in figure.pose.bones]
    before = played(figure, range(1, 31), names)
    asked = {"seconds": 3} if tool == "generate" else {"commands": "[[3, 0, 0, 0]]"}
    getattr(ops, tool)(start_at="POSE", **asked)
    assert scene.frame_current == 30
    assert np.abs(played(figure, range(1, 31), names) - before).max() < 1e-3
    steps = np.linalg.norm(np.diff(hips(figure), axis=0), axis=1)
    assert abs(len(steps) - 101) < 4 and steps.min() > 0.025 and steps.max() < 0.09


def test_a_plan_plays_a_one_shot_once(figure):
    ops.generate(plan="idle:1,hop,idle:2")
    assert hops(figure) == pytest.approx([25 + 12], abs=2)


@pytest.mark.parametrize("arrival", [0, 130])
def test_a_marker_after_the_arrival_happens_at_the_end(figure, scene, arrival):
    for name, frame in (("idle", 1), ("walk", 25), ("Hop", 170)):
        scene.timeline_markers.new(name, frame=frame)
    line("Way", (0, 0), (0, -4))
    ops.generate(arrival_frame=arrival)
    assert hops(figure) == pytest.approx([170 + 12], abs=2)
    assert np.allclose(hips(figure, (20, arrival or 165))[:, :2], [(0, 0), (0, -4)], atol=0.06)


@pytest.mark.slow
@pytest.mark.parametrize("arrival", [0, 240])
def test_a_marker_before_the_arrival_happens_on_the_way(figure, scene, arrival):
    scene.timeline_markers.new("hop", frame=110)
    line("Way", (0, 0), (0, -8))
    ops.generate(arrival_frame=arrival)
    assert hops(figure) == pytest.approx([110 + 12], abs=2)
    on_the_way, end = hips(figure)[[121, -1], 1]
    assert -6 < on_the_way < -2 and abs(end + 8) < 0.06


def test_the_advice_for_an_arrival_after_an_idle_works(figure, scene):
    for name, frame in (("idle", 1), ("walk", 101)):
        scene.timeline_markers.new(name, frame=frame)
    line("Way", (0, 0), (0, -10))
    with pytest.raises(RuntimeError, match=r"Frame \d+ would work") as error:
        ops.generate(arrival_frame=150)
    advised = int(re.search(r"Frame (\d+) would", str(error.value))[1])
    assert advised < 300
    ops.generate(arrival_frame=advised)
    assert np.allclose(hips(figure, (95, advised))[:, :2], [(0, 0), (0, -10)], atol=0.06)


def test_a_crowd_keeps_its_figures(figure):
    ways = [line(f"Way {index}", (index, 0), (index, -4)) for index in range(3)]
    ops.generate(replace=True)
    before = contents()
    ways[2].location.x = 5
    bpy.context.view_layer.update()
    ops.generate(replace=True)
    assert contents() == before
    rigs = [obj for obj in bpy.data.objects if obj.type == "ARMATURE"]
    assert [round(hips(rig, [1])[0, 0]) for rig in rigs] == [0, 1, 7]


@pytest.mark.parametrize("kept", ["renamed", "edited", "take", "script", ""])
def test_only_an_untouched_try_is_replaced(figure, kept):
    ops.generate(seconds=1)
    action, count = figure.animation_data.action, len(bpy.data.actions)
    if kept == "renamed":
        action.name = "Good"
    elif kept == "edited":
        curves_of(action, figure)[0].keyframe_points[0].co.y += 0.01
    elif kept == "take":
        add_take(figure, action, "walk")
    ops.generate(seconds=1, **{} if kept == "script" else {"replace": True})
    assert len(bpy.data.actions) == count + bool(kept)
