"""We read what Blender plays, and Blender plays what we wrote: on rigs and scenes made at random.

MOTIONLOOM_SEEDS=100-400 tries those seeds in place of the first few.
"""

import os

import bpy
import numpy as np
import pytest
from helpers import samples
from linking import as_override, reopened
from motionloom.addon.bridge.actions import assign_action
from motionloom.addon.bridge.bake import bake
from motionloom.addon.bridge.played import reading_played
from motionloom.addon.bridge.results import OutputSettings, bake_result
from motionloom.addon.bridge.rig import Rig
from motionloom.addon.bridge.scene.placement import free_to_evaluate
from motionloom.addon.bridge.target_rig import move_to_rig
from motionloom.core.body.resampling import resample
from motionloom.core.body.retarget.retargeting import retarget
from motionloom.core.body.root_trajectory import move_root
from motionloom.core.errors import reporting_warnings
from motionloom.core.jobs import run
from motionloom.core.motion import world_positions
from rig_traits import BODY, bone_of, humanoid, random_traits
from scene_traits import (
    CARRIERS,
    GROUPS,
    UNITS,
    carry,
    hidden,
    random_scene_traits,
    seen,
    set_units,
    stack,
    stretch_time,
)

FIRST, LAST = map(int, os.environ.get("MOTIONLOOM_SEEDS", "0-11").split("-"))
READ_WITHIN, WRITTEN_WITHIN = 2e-4, 5e-3  # Metres. An IK solver stops a little short.


def gap(clip, names, points):
    ours = world_positions(clip, [clip.skeleton.names.index(name) for name in names])
    return np.linalg.norm(ours - points, axis=-1).max()


def writing_error(rig_traits, traits, random, folder):
    """Reads the scene as it plays, and writes two results into it."""
    errors = [0.0]
    context, obj = bpy.context, humanoid(*rig_traits)
    names = [bone_of(obj, part).name for part in BODY]
    for trait in set(traits) & set(UNITS):
        set_units(obj, trait)
    rig = Rig(obj)
    walk = retarget(resample(samples()["run"][0], 24)[:30], rig.skeleton)
    walk = move_to_rig(rig, walk)
    take, other = bake(rig, walk[:16]), bake(rig, walk[:15:-1])
    assign_action(obj, take)
    if "override" in traits:
        scale, actions = context.scene.unit_settings.scale_length, (take.name, other.name)
        obj.motionloom.synthesize.end_pose = other  # So that it is linked too.
        obj = as_override(obj, folder)
        obj.override_library.is_system_override = False
        context.scene.unit_settings.scale_length = scale
        take, other = (bpy.data.actions[name].copy() for name in actions)
    for trait in set(traits) & set(CARRIERS):
        carry(obj, trait)
    stack(obj, traits, take, other)
    stretch_time(traits)
    context.scene.frame_set(now := int(random.integers(1, 30)))

    with hidden(obj, traits), free_to_evaluate({}):
        context.scene.frame_set(now := now + 1)
        clip, frames, _ = run(reading_played(context, Rig(obj)))
    assert context.scene.frame_current == now
    assert gap(clip, names, seen(obj, frames, names)) < READ_WITHIN
    if not set(traits) & {*CARRIERS, "unheld_action", "faded"}:  # Nothing was left out.
        for outside in (frames[0] - np.array([1, 9]), frames[-1] + np.array([1, 9, 40])):
            assert np.ptp(seen(obj, outside, names), axis=0).max() < WRITTEN_WITHIN

    tracks = [[strip.name for strip in track.strips] for track in obj.animation_data.nla_tracks]
    for _ in range(2):  # The second is made over the first.
        wanted = move_root(walk[5:20], random.uniform(-2, 2, 3), 0, walk.skeleton.roots)
        settings = OutputSettings(
            output=str(random.choice(["ACTION", "STRIP"])),
            travel_on=str(random.choice(["HIPS", "OBJECT"])),
        )
        with hidden(obj, traits), free_to_evaluate({}), reporting_warnings((said := []).append):
            bake_result(context, Rig(obj), wanted, settings)
        if "growing_parent" in traits and any("is connected" in line for line in said):
            return max(errors)  # Its bones cannot keep their length, and it has said so.
        assert all(line.startswith("So that") for line in said), said
        errors.append(gap(wanted, names, seen(obj, range(1, 16), names)))
    if "override" in traits:
        obj = reopened(obj, folder)
        if "driven_object" in traits and not obj.animation_data.drivers:
            return max(errors)  # Blender saves no driver that is added to an override.
        errors.append(gap(wanted, names, seen(obj, range(1, 16), names)))
    after = [[strip.name for strip in track.strips] for track in obj.animation_data.nla_tracks]
    assert after[: len(tracks)] == tracks
    return max(errors)


@pytest.mark.slow
@pytest.mark.once
@pytest.mark.parametrize("trait", [trait for group in GROUPS for trait in group])
def test_each_trait_of_a_scene(trait, tmp_path):
    random = np.random.default_rng(len(trait))
    assert writing_error(["leg_ik_poles"], [trait], random, tmp_path) < WRITTEN_WITHIN


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(FIRST, LAST + 1))
def test_rigs_and_scenes_at_random(seed, tmp_path):
    random = np.random.default_rng(seed)
    rig_traits, traits = random_traits(random) if seed % 3 else [], random_scene_traits(random)
    print(rig_traits, traits)
    assert writing_error(rig_traits, traits, random, tmp_path) < WRITTEN_WITHIN
