"""Synthetic figures to try the Interact panel on."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ...core.formats.audio import write_wav
from ...core.jobs import run
from ...core.samples import sample_duets, sample_idle, sample_pairs, sample_voice
from ..bridge.actions import assign_action
from ..bridge.dummy import SHIRTS, add_mannequin
from ..bridge.media.sounds import add_sound
from ..bridge.results import adding_takes
from ..bridge.scene.units import scene_unit

# In metres.
PAIR_LOCATION = (3.0, 0.0, 0.0)
RING_CENTRE, _RING_RADIUS = (-3.0, 0.0, 0.0), 0.8


def add_sample_pair(context: Any, keep_active: bool = True) -> None:
    """Pairs to learn from, three of them in moods, and one more take for the leader."""
    state, active = context.scene.motionloom.interact, context.view_layer.objects.active
    *plain, unseen = sample_pairs()
    moods, actors = sample_duets(), []
    pairs = [*plain, *(mood_pair[:2] for mood_pair in moods), unseen]
    for role, name in enumerate(("Sample Leader", "Sample Partner")):
        clips = [pair[role] for pair in pairs[: len(pairs) - role]]
        actors.append(takes := run(adding_takes(context, clips, name)))
        takes[0][0].location = np.divide(PAIR_LOCATION, scene_unit())
        takes[0][0].select_set(False)
        add_mannequin(takes[0][0], ("Teal", "Yellow")[role])
    context.view_layer.objects.active = active = active if keep_active else actors[0][0][0]
    active.select_set(True)
    context.view_layer.update()
    if not state.pairs:
        for (leader, leader_take), (partner, partner_take) in zip(*actors, strict=False):
            assign_action(leader, leader_take)
            assign_action(partner, partner_take)
            row = state.pairs.add()
            row.leader, row.partner = leader_take, partner_take
        for row, (*_, mood) in zip(state.pairs[len(plain) :], moods, strict=True):
            row.style = mood
        state.leader, state.partner = leader, partner
    assign_action(*actors[0][-1])


def add_sample_conversation(context: Any) -> None:
    """Three figures in a ring, one of whom has a synthetic voice."""
    scene, state = context.scene, context.scene.motionloom.social
    with tempfile.TemporaryDirectory() as folder:
        write_wav(voice := sample_voice(), path := Path(folder) / f"{voice.name}.wav")
        strip = add_sound(scene, str(path))
        strip.sound.pack()
        strip.sound.filepath = f"//{path.name}"
    for number, name in enumerate(("Sample Speaker", "Eager Listener", "Bored Listener")):
        ((obj, _),) = run(adding_takes(context, [sample_idle()], name))
        add_mannequin(obj, list(SHIRTS)[number])
        angle = 2 * np.pi * number / 3
        x, y = -_RING_RADIUS * np.sin(angle), _RING_RADIUS * np.cos(angle)
        obj.location, obj.rotation_euler.z = np.add(RING_CENTRE, (x, y, 0)) / scene_unit(), angle
        row = state.people.add()
        row.object, row.voice, row.weight = obj, strip.name * (number == 0), float(number < 2)
    context.view_layer.update()
