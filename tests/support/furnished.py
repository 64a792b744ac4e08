"""A small scene that gives every panel something to work on. All of it is synthetic."""

import bpy
import filming
from helpers import samples
from motionloom.addon.bridge.actions import assign_action
from motionloom.addon.bridge.media.cameras import add_camera, set_camera
from motionloom.addon.bridge.results import adding_takes
from motionloom.addon.common.takes import add_take
from motionloom.core.formats import write_footage
from motionloom.core.formats.audio import write_wav
from motionloom.core.jobs import run
from motionloom.core.motion import resample
from motionloom.core.samples import sample_duets, sample_voice

ops = bpy.ops.motionloom


def furnish(folder):
    """Sounds and footage go into `folder`."""
    context, state, walks = bpy.context, bpy.context.scene.motionloom, samples()["walk"]
    pairs = [[resample(clip, 12) for clip in pair[:2]] for pair in sample_duets()[:2]]
    made = [
        run(adding_takes(context, clips, name))
        for name, clips in zip(("Leader", "Partner"), zip(*pairs, strict=True), strict=True)
    ]
    for ((leader, leader_take), (partner, partner_take)), style in zip(
        zip(*made, strict=True), ("calm", "eager"), strict=True
    ):
        assign_action(leader, leader_take)
        assign_action(partner, partner_take)
        ops.add_pair(leader=leader_take.name, partner=partner_take.name, style=style)
    state.interact.leader, state.interact.partner = leader, partner

    takes = run(adding_takes(context, [clip[:100] for clip in walks[:3]], "Walker"))
    for (walker, action), label in zip(takes, ("neutral", "slow", "neutral"), strict=True):
        add_take(walker, action, label)
        ops.add_to_align(action=action.name)
    walker.motionloom.learn.to, walker.motionloom.synthesize.seconds = "slow", 2

    write_wav(sample_voice([(0.2, 1.2)]), folder / "voice.wav")
    ops.add_people()
    ops.load_voice(filepath=str(folder / "voice.wav"))

    camera = filming.looking_at(walks[0][:3], 1.2)
    write_footage(filming.filmed(walks[0][:3], camera), folder / "shot", 30)
    write_footage([filming.plate()], folder / "empty", 30)
    ops.load_footage(filepath=str(folder / "shot"))
    (shot,) = state.video.shots
    shot.plate = bpy.data.images.load(str(folder / "empty/frame_00001.png"))
    shot.camera = add_camera(context.scene, "Camera")
    set_camera(shot.camera, camera, filming.SIZE)
    write_footage(filming.pendulum(80), folder / "swing", 24)
    ops.load_footage(filepath=str(folder / "swing"), use="TEXTURE")
    state.texture.frames = 10
