import sys

import bpy
import conversations as made
import numpy as np
import pytest
from in_blender import contents
from motionloom.addon.bridge.media.sounds import add_sound, sound_strips
from motionloom.addon.interact import conversation
from motionloom.cli.social import sound_at
from motionloom.core import MotionLoomError
from motionloom.core.formats import Span
from motionloom.core.formats.audio import write_wav
from motionloom.core.samples import sample_voice
from motionloom.core.samples.conversation import PHRASES

ops = bpy.ops.motionloom


@pytest.fixture
def state(scene):
    ops.load_sample_conversation()
    return scene.motionloom.social


def starts(scene, person, signal):
    return [s.start for s in conversation.marked_signals(scene) if s[:2] == (person, signal)]


def test_the_sample_conversation_after_save_and_reopen(state, tmp_path):
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    scene = bpy.context.scene
    state = scene.motionloom.social
    assert ops.listen() == {"FINISHED"}
    ops.find_signals()
    assert starts(scene, "Sample Speaker", "talk") == pytest.approx(
        np.array(PHRASES)[:, 0], abs=0.1
    )
    eager, bored = (starts(scene, f"{mood} Listener", "nod") for mood in ("Eager", "Bored"))
    assert len(eager) > len(bored)
    assert starts(scene, "Eager Listener", "gaze_at")[0] < 2
    state.active_person = 1
    ops.predict_interest()
    assert state.people[1].verdict.startswith("Eager Listener seems")
    ops.mine_rules(name="mine")
    with pytest.raises(RuntimeError, match="tick Overwrite"):
        ops.mine_rules(name="mine")
    ops.show_rules()
    assert (state.interested, state.image.size[0] > 1000) == ("mine", True)


def test_markers_are_obeyed_and_go_to_a_file_and_back(state, scene, tmp_path):
    ops.remove_person(index=2)
    scene.timeline_markers.new("cut", frame=9)
    scene.timeline_markers.new("Eager Listener: shake", frame=481)
    ops.listen()
    ops.find_signals()
    assert starts(scene, "Eager Listener", "shake")[-1] == pytest.approx(20, abs=0.25)
    spans = conversation.marked_signals(scene)
    ops.export_signals(filepath=str(tmp_path / "s.csv"))
    ops.find_signals(show=False)
    assert [marker.name for marker in scene.timeline_markers] == ["cut"]
    ops.import_signals(filepath=str(tmp_path / "s.csv"))
    assert sorted(conversation.marked_signals(scene)) == sorted(spans)


def test_a_voice_counts_from_where_its_strip_lies_and_motion_follows_it(state, scene, tmp_path):
    write_wav(sample_voice([(1, 3)]), tmp_path / "line.wav")
    state.people[0].voice, before = "", contents()
    with pytest.raises(RuntimeError, match="Nobody talks"):
        ops.listen()
    assert contents() == before
    ops.load_voice(filepath=str(tmp_path / "line.wav"))
    next(s for s in sound_strips(scene) if s.name == "line").frame_start = 49
    assert conversation.voices(scene)[0][2:] == pytest.approx((3, 5), abs=0.1)
    state.people[0].idle = state.people[0].object.animation_data.action
    state.heard, state.sound = "synthetic_voice", "line"
    ops.follow_sound()
    assert state.people[0].object.animation_data.action.name == "synthetic_idle to line"


def test_plus_brings_the_scenes_sound_along_once(scene, tmp_path):
    ops.load_samples(pair=False)
    write_wav(sample_voice([(0.2, 1.5)]), tmp_path / "ann.wav")
    add_sound(scene, str(tmp_path / "ann.wav"))
    ops.add_people()
    assert ops.listen() == {"FINISHED"}
    ops.add_people()
    assert [row.voice for row in scene.motionloom.social.people] == ["ann", "", ""]


def test_imported_frames_go_by_the_scene_s_rate(scene, tmp_path):
    (tmp_path / "s.csv").write_text("person,signal,start_frame,end_frame\nAnn,talk,12,60")
    ops.import_signals(filepath=str(tmp_path / "s.csv"))
    assert conversation.marked_signals(scene) == [("Ann", "talk", 0.5, 2.5)]


def test_a_file_that_names_nobody_is_one_person_s(state, scene, tmp_path):
    (tmp_path / "s.csv").write_text("signal,start,duration\nnod,1,0.5")
    state.active_person = 1
    ops.import_signals(filepath=str(tmp_path / "s.csv"))
    ops.import_signals(filepath=str(tmp_path / "s.csv"), person="Zed")
    assert [starts(scene, name, "nod") for name in ("Eager Listener", "Zed")] == [[1], [1]]


def test_each_person_keeps_their_own_voice_of_those_that_their_microphone_hears(
    state, scene, tmp_path
):
    turns = [Span("a", "talk", 1, 3), Span("b", "talk", 4, 6)]
    for number, sound in enumerate(
        made.microphones(sample_voice([(1, 3), (4, 6)]), turns).values()
    ):
        write_wav(sound, file := tmp_path / f"{sound.name}.wav")
        state.active_person = number
        ops.load_voice(filepath=str(file))
    ops.find_signals()
    for name, start in (("Sample Speaker", 1), ("Eager Listener", 4)):
        assert starts(scene, name, "talk") == pytest.approx([start], abs=0.1)


def test_a_file_without_a_sound_is_refused_by_blender_too(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)
    (tmp_path / "v.mp3").write_bytes(b"no sound" * 100)
    with pytest.raises(MotionLoomError, match="finds no sound"):
        sound_at(tmp_path / "v.mp3")


def test_turns_are_imported(scene, tmp_path):
    (tmp_path / "a.rttm").write_text("SPEAKER a 1 0.5 2 <NA> <NA> Ann <NA> <NA>")
    ops.import_signals(filepath=str(tmp_path / "a.rttm"))
    assert conversation.marked_signals(scene) == [("Ann", "talk", 0.5, 2.5)]


@pytest.mark.parametrize(("name", "codec"), made.ENCODED)
def test_blender_decodes_sounds_without_the_video_extra(name, codec, tmp_path, monkeypatch):
    made.write_encoded(sample_voice([(1, 3)]), tmp_path / name, codec)
    monkeypatch.setitem(sys.modules, "av", None)
    before, sound = contents(), sound_at(tmp_path / name)
    assert contents() == before
    assert np.argmax(np.abs(sound.samples) > 0.05) / sound.rate == pytest.approx(1, abs=0.1)
