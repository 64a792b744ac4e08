"""Files as users stored them, made from the samples. Add one for a new format; replace none."""

import errno
import json
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, samples
from motionloom.core import MotionLoomError, generative, graph, interaction, social, style
from motionloom.core.formats import Span, archive, read_body_map, write_bvh
from motionloom.core.motion import resample, world_positions
from motionloom.core.performance.model_kinds import describe_model
from motionloom.core.samples import sample_pairs

STORED = ROOT / "tests/stored"
FACTS = json.loads((STORED / "facts.json").read_text())
WALK = samples()["walk"][3]
TALK = [Span("a", "talk", 0, 3)]
# For each kind: how to open it, to save it, and to get motion from it.
KINDS = {
    "graph": (graph.load_graph, graph.save_graph, graph.generate),
    "primitives": (
        generative.load_primitives,
        generative.save_primitives,
        generative.generate_primitives,
    ),
    "flow": (generative.load_flow, generative.save_flow, generative.generate_flow),
    "style": (
        style.load_styles,
        style.save_styles,
        lambda m: style.translate_style(m, WALK, "sad"),
    ),
    "respond": (
        interaction.load_responder,
        interaction.save_responder,
        lambda m: interaction.respond(m, resample(sample_pairs()[0][0], 12)).clip,
    ),
    "duet": (
        interaction.load_duet,
        interaction.save_duet,
        lambda m: interaction.generate_duet(m)[0],
    ),
    "social": (
        social.load_social,
        social.save_social,
        lambda m: social.listen(TALK, rules=list(m)).clip,
    ),
}
each_model = pytest.mark.parametrize("name", FACTS)


def kind_of(name):
    return KINDS[name.split("_")[0]]


def arrays_of(path):
    found = archive.read_archive(path)
    if "moving" not in found.arrays:
        return found.arrays
    # Rounding decides which joints are packed as moving.
    return {**found.arrays, "moving": 0, "translations": archive.unpack_clip(found).translations}


def test_every_kind_is_stored():
    assert {facts["kind"] for facts in FACTS.values()} == set(KINDS)


@each_model
def test_a_stored_model_opens_whole_and_moves(name, tmp_path):
    load, save, use = kind_of(name)
    facts = json.loads(json.dumps(describe_model(STORED / name)[0]))
    assert FACTS[name].items() <= facts.items()
    save(model := load(STORED / name), tmp_path / name)
    before, after = (arrays_of(folder / name) for folder in (STORED, tmp_path))
    for key, values in before.items():
        np.testing.assert_allclose(after[key], values, atol=1e-5, err_msg=key)
    assert np.ptp(world_positions(use(model)), axis=0).max() > 0.01


@each_model
def test_a_cut_foreign_or_newer_model_is_refused(name, tmp_path):
    header, arrays = archive.read_archive(STORED / name)
    for data, message in (
        ((STORED / name).read_bytes()[:2000], "damaged"),
        (b"HIERARCHY", "not a Motion Loom model"),
        (archive.to_bytes(archive.Archive(header | {"kind": "other"}, arrays)), "'other' model"),
        (archive.to_bytes(archive.Archive(header | {"format": 99}, arrays)), "Update Motion Loom"),
    ):
        (tmp_path / name).write_bytes(data)
        with pytest.raises(MotionLoomError, match=message):
            kind_of(name)[0](tmp_path / name)


def test_stored_presets_open():
    preset = style.read_preset(STORED / "preset_1.toml")
    assert (preset.tempo, preset.features[0].part) == (0.8673, "head")
    assert len(preset.features) == (STORED / "preset_1.toml").read_text().count("  { ")
    assert style.apply_style(WALK, [preset]).seconds > 1.1 * WALK.seconds
    assert social.load_rules(str(STORED / "listener_1.toml")).name == "keen"


def test_a_stored_creature_keeps_its_resting_heights_and_its_body_plan():
    assert len(generative.load_flow(STORED / "flow_1_six_legs.npz").profile.resting) > 20
    bones = read_body_map(STORED / "body_map_1_four_legs.toml")
    assert (bones["plan"], bones["left_hand"]) == ("four_legs", "b12")


def test_a_full_disk_leaves_the_earlier_file_and_nothing_else(tmp_path, monkeypatch):
    model, real_open = graph.load_graph(STORED / "graph_1.npz"), Path.open

    def filling(path, mode="r", *more, **named):
        if "w" not in mode:
            return real_open(path, mode, *more, **named)
        with real_open(path, "wb") as file:
            file.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    (target := tmp_path / "out").write_text("earlier")
    monkeypatch.setattr(Path, "open", filling)
    for write, value in (
        (write_bvh, WALK),
        (graph.save_graph, model),
        (style.write_preset, style.load_preset("sad")),
    ):
        with pytest.raises(MotionLoomError, match=r"No space left.*free some space"):
            write(value, target)
        assert (list(tmp_path.iterdir()), target.read_text()) == ([target], "earlier")
