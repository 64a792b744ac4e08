import bpy
import numpy as np
import pytest
from helpers import mocap
from in_blender import played
from motionloom.addon.bridge.rig import Rig
from motionloom.addon.interact.responder_model import RESPONDERS
from motionloom.core.body.body_map import named_parts

ops = bpy.ops.motionloom


@pytest.fixture
def state(scene):
    scene.render.fps = 30
    ops.load_samples()
    return scene.motionloom.interact


def wrist_gap(state, frame=130):
    hands = [
        played(obj, [frame], [named_parts(Rig(obj).skeleton)["right_hand"]])
        for obj in (state.leader, state.partner)
    ]
    return np.linalg.norm(hands[0] - hands[1])


def test_the_samples_shake_hands_with_one_click(state):
    assert bpy.context.active_object.name == "Sample Figure"
    ops.respond()
    assert state.partner.animation_data.action.name == "greeting_3_leader (partner)"
    assert wrist_gap(state) < 0.2 < 3 < wrist_gap(state, 1)
    expected, state.method = played(state.partner, [40], ["Hips"]), "published"
    ops.respond()
    assert wrist_gap(state) < 0.2
    assert not np.allclose(played(state.partner, [40], ["Hips"]), expected, atol=1e-3)


def test_the_partner_starts_at_their_rig_and_the_pairs_stay_as_captured(state):
    state.leader.location, state.leader.rotation_euler.z = (10, 5, 1), np.pi / 2
    state.partner.location = (13, 5.5, 1)
    bpy.context.view_layer.update()
    ops.respond()
    assert np.allclose(played(state.partner, [1], ["Hips"])[0, 0], (13, 5.5, 1.95), atol=0.06)
    assert wrist_gap(state) < 0.2


@pytest.mark.slow
def test_another_character_and_a_contact_that_is_removed(state, tmp_path):
    known = set(bpy.data.objects)
    bpy.ops.import_scene.gltf(filepath=str(mocap("rigs/cesium-man/*.glb")[0]))
    state.partner = next(obj for obj in bpy.data.objects if obj.pose and obj not in known)
    state.leader.location = (0, 0, 0)
    bpy.context.view_layer.update()
    ops.respond()
    assert wrist_gap(state) < 0.2
    state.touches[0].use = False
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    RESPONDERS._latest.clear()
    state = bpy.context.scene.motionloom.interact
    ops.respond()
    state.split = False
    ops.train_responder()
    assert [row.use for row in state.touches] == [False, *[True] * 4]


def test_takes_on_one_armature_get_a_new_figure_and_strange_frames_are_marked(scene):
    for name in ("18_01", "19_01", "18_03", "19_03", "22_14"):
        ops.import_bvh(filepath=str(mocap(f"cmu/pairs/{name}.bvh")[0]))
    state = scene.motionloom.interact
    with pytest.raises(RuntimeError, match="Add a pair"):
        ops.respond()
    for number in ("01", "03"):
        ops.add_pair(leader=f"18_{number}", partner=f"19_{number}")
    state.leader = bpy.context.active_object
    ops.show_take(index=4)
    ops.respond()
    assert state.partner not in (None, state.leader)
    assert state.partner.animation_data.action.pose_markers[0].name == "Unfamiliar 1"


def test_split_into_markers_and_actions():
    ops.import_bvh(filepath=str(mocap("cmu/long/86_09.bvh")[0]))
    obj = bpy.context.active_object
    ops.split(into="MARKERS")
    frames = [marker.frame for marker in obj.animation_data.action.pose_markers]
    assert min(abs(frame - 8.5 * 24) for frame in frames) < 24
    ops.split(into="ACTIONS")
    assert len(obj.motionloom.takes) == 1 + len(frames)


def test_a_duet_goes_along_with_the_leader_and_a_partner_completes_it(scene):
    ops.load_samples()
    state, duet = scene.motionloom.interact, scene.motionloom.duet
    assert [(row.name, row.weight) for row in duet.styles] == [
        ("calm", 1),
        ("eager", 0),
        ("weary", 0),
    ]
    ops.remove_pair(index=4)
    assert len(duet.styles) == 2
    duet.styles["eager"].weight = 1
    state.leader.location.y += 5
    bpy.context.view_layer.update()

    def wrists():
        return [played(obj, [75], ["RightHand"])[0, 0] for obj in (state.leader, state.partner)]

    for keep_leader in (False, True):
        assert ops.generate_duet(keep_leader=keep_leader) == {"FINISHED"}
        assert np.linalg.norm(np.subtract(*wrists())) < 0.18
        assert wrists()[0][:2] == pytest.approx([3, 5], abs=0.2)
    assert state.leader.animation_data.action.name == "calm+eager A"
    ops.train_duet(show=True)
    assert duet.image.size[0] > 1000
    duet.method = "blend"
    ops.train_duet()
    assert '"method": "blend"' in duet.description


def test_plus_proposes_the_next_two_takes_and_their_leader(scene):
    ops.load_samples(pair=False)
    figure, state = bpy.context.object, scene.motionloom.interact
    ops.add_pair()
    ops.add_pair()
    paired = [action for row in state.pairs for action in (row.leader, row.partner)]
    assert (paired, state.leader) == ([take.action for take in figure.motionloom.takes[:4]], figure)
