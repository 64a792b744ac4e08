"""What Load Samples gives a new user."""

import bpy
import numpy as np
from in_blender import contents, played
from motionloom.addon.clips.samples import adding_sample_figure, adding_sample_shot
from motionloom.core.jobs import run
from motionloom.core.samples.lively import lively_takes

ops = bpy.ops.motionloom


def way(figure, bone="Hips"):
    frames = range(1, int(figure.animation_data.action.frame_range[1]), 4)
    return played(figure, frames, [bone])[:, 0]


def test_the_sample_figure_stands_follows_its_curve_and_waves(scene):
    ops.load_samples(pair=False, performance=True)
    figure = bpy.context.active_object
    (body,) = figure.children
    assert sorted(obj.type for obj in scene.objects) == ["ARMATURE", "CURVE", "MESH"]
    assert not figure.show_in_front
    weights = [[group.weight for group in vertex.groups] for vertex in body.data.vertices]
    assert np.allclose([sum(own) for own in weights], 1, atol=1e-5)
    assert {group.name for group in body.vertex_groups} <= set(figure.data.bones.keys())

    points = bpy.data.objects["Sample Path"].data.splines[0].bezier_points
    hips, hand = way(figure), way(figure, "RightHand")
    assert np.allclose(hips[:8, :2], points[0].co.xy, atol=0.15)
    assert np.allclose(hips[-20:, :2], points[-1].co.xy, atol=0.15)
    assert hand[:-30, 2].max() < 1.2 < 1.5 < hand[-30:, 2].max()

    points[-1].co.x += 1
    ops.update_performance()
    assert np.allclose(way(figure)[-1, :2], points[-1].co.xy, atol=0.15)

    ops.generate(seconds=6)
    steps = np.linalg.norm(np.diff(way(figure)[:, :2], axis=0), axis=1)
    assert steps[:2].max() < 0.03 < 0.15 < steps.max(), "it sets off from standing"


def test_a_stopped_load_leaves_nothing(scene):
    before = contents()
    takes = {"idle": lively_takes()["idle"]}
    job = adding_sample_shot(bpy.context, run(adding_sample_figure(bpy.context, takes)))
    next(job)
    job.close()
    assert contents() == before


def test_the_pair_loads_alone_and_skinned(scene):
    ops.load_sample_pair()
    state = scene.motionloom.interact
    assert {obj.parent for obj in scene.objects if obj.type == "MESH"} == {
        state.leader,
        state.partner,
    }
    assert bpy.context.active_object == state.leader
