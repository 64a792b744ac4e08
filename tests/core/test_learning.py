from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from helpers import (
    BANDAI_STYLES,
    finish_misses,
    measured,
    outside_style,
    real_takes,
    samples,
    swaying_tail,
    yardstick,
)
from motionloom.core import MotionLoomError, MotionLoomWarning
from motionloom.core.formats.archive import read_archive, write_archive
from motionloom.core.motion import body_map, foot_contacts, world_positions
from motionloom.core.style import (
    ExtractSettings,
    Feature,
    Preset,
    Style,
    StyleTrainSettings,
    TranslateSettings,
    apply_style,
    describe_styles,
    extract_style,
    load_preset,
    load_styles,
    read_preset,
    recognize_style,
    save_styles,
    train_styles,
    translate_style,
    write_preset,
)
from motionloom.core.style.learning.profile import example_of
from motionloom.core.style.learning.takes import prepared, profile_of

WALKS, RUNS = samples()["walk"], samples()["run"]


def walks(style):
    return real_takes(f"bandai/{style}/walk_*")


@cache
def model():
    return train_styles({style: walks(style)[:7] for style in BANDAI_STYLES})


def gap(a, b):
    return yardstick().distance(measured(a), measured(b))


@pytest.mark.slow
def test_takes_left_out_are_recognised():
    assert model().names[model().neutral] == "normal"
    assert model().accuracy["networks"] >= max(model().accuracy.values())
    for takes, least in (
        (lambda s: walks(s)[7:], 0.98),
        (lambda s: real_takes(f"bandai/{s}/walk-*"), 0.95),
    ):
        hits = [
            recognize_style(model(), clip).style == s for s in BANDAI_STYLES for clip in takes(s)
        ]
        assert np.mean(hits) >= least


def trained(method, takes):
    return train_styles(takes, settings=StyleTrainSettings(method=method))


@pytest.mark.parametrize(("method", "most_misses"), [("networks", 1), ("published", 4)])
def test_networks_recognise_labels_that_hold_several_walks(method, most_misses):
    """Without their neurons they miss five and seven of the 21."""
    labels = {
        "light": ("normal", "elderly", "youthful"),
        "loose": ("active", "exhausted", "feminine"),
        "broad": ("masculine",),
    }
    styles = trained(method, {label: [walks(s)[0] for s in held] for label, held in labels.items()})
    misses = [
        recognize_style(styles, clip).style != label
        for label, held in labels.items()
        for style in held
        for clip in real_takes(f"bandai/{style}/walk-*")
    ]
    assert sum(misses) <= most_misses


def cycle_gap(a, b):
    first, second = (example_of(profile_of(prepared(clip), None)).typical for clip in (a, b))
    return np.sqrt(np.mean((first - second)[:, :-1] ** 2))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["networks", "published"])
def test_networks_learn_a_change_that_depends_on_the_pose(method, tmp_path):
    """Two performers are weary in two ways, and the average change fits neither."""
    (plain,), (sad,) = real_takes("cmu/styles/91_29*"), real_takes("cmu/styles/91_13*")
    takes = {
        "normal": [walks("normal")[0], plain[: len(plain) // 2]],
        "weary": [walks("exhausted")[0], sad[: len(sad) // 2]],
    }
    save_styles(trained(method, takes), tmp_path / "m.npz")
    styles, settings = load_styles(tmp_path / "m.npz"), TranslateSettings(source="normal")
    assert describe_styles(styles)["method"] == method
    left_out = (
        (walks("normal")[8], walks("exhausted")[8]),
        (plain[len(plain) // 2 :], sad[len(sad) // 2 :]),
    )
    by_networks, by_average = (
        sum(cycle_gap(translate_style(learned, c, "weary", settings), real) for c, real in left_out)
        for learned in (styles, trained("mean", takes))
    )
    assert by_networks < 0.85 * by_average


def test_a_raised_arm_is_kept_by_default_and_lost_as_published():
    raised = Preset(features=[Feature(part="left_hand", direction="up", amount=0.2)], weight=1)
    clip = apply_style(walks("normal")[8], raised)
    takes = {style: walks(style)[:2] for style in ("normal", "feminine")}
    hands, rises = [arm.end for arm in body_map(clip.skeleton).arms], []
    for method in ("networks", "published"):
        result = translate_style(trained(method, takes), clip, "feminine")
        left, right = world_positions(result)[:, hands, 2].mean(axis=0)
        rises.append(left - right)
    assert rises[0] > 0.15 > 0.07 > rises[1]


@pytest.mark.parametrize(
    "take", ["bandai/active/run*", "bandai/normal/wave*", "cmu/jump/16_01*", "cmu/styles/137_33*"]
)
def test_foreign_motion_is_none_of_these(take):
    recognition = recognize_style(model(), real_takes(take)[0])
    assert (recognition.style, list(recognition.scores)) == (None, list(BANDAI_STYLES))
    assert sum(recognition.scores.values()) < 0.5


@pytest.mark.slow
@pytest.mark.parametrize("style", BANDAI_STYLES[1:])
def test_a_neutral_walk_left_out_gets_the_style(style):
    clip, preset = walks("normal")[8], extract_style(walks(style)[2], walks("normal")[:3]).preset
    for result in (apply_style(clip, preset), translate_style(model(), clip, style)):
        assert outside_style(result) == outside_style(result, standardised=True) == style
        assert finish_misses(result, f"bandai/{style}/walk_*") == {}


def test_a_known_style_goes_through_neutral_on_any_path():
    turning = real_takes("bandai/masculine/walk-turn-left_002*")[0]
    assert (
        recognize_style(model(), translate_style(model(), turning, "feminine")).style == "feminine"
    )
    assert outside_style(translate_style(model(), walks("elderly")[9], "normal")) == "normal"


def test_strength_and_another_skeleton():
    clip = real_takes("cmu/walk/16_16*")[0]
    results = [
        translate_style(model(), clip, "elderly", TranslateSettings(strength=s))
        for s in (0, 0.5, 1)
    ]
    distances = [np.ptp(world_positions(clip)[:, 0], axis=0).max() for clip in results]
    assert (results[0] is clip, results[2].skeleton) == (True, clip.skeleton)
    assert distances[0] > 1.1 * distances[1] > 1.1**2 * distances[2]


@pytest.mark.slow
@pytest.mark.parametrize("take", ["cmu/walk/16_21*", "bandai/normal/walk_002*"])
@pytest.mark.parametrize("name", ["happy", "tired", "feminine"])
def test_a_known_preset_is_extracted_again(tmp_path, name, take):
    clip = real_takes(take)[0]
    styled = apply_style(clip, load_preset(name))
    extraction = extract_style(styled, [RUNS[0], real_takes("cmu/walk/16_15*")[0], clip])
    write_preset(extraction.preset, tmp_path / "again.toml")
    assert (extraction.neutral, extraction.explained > 0.9) == (2, True)
    assert max(gap(apply_style(clip, read_preset(tmp_path / "again.toml")), styled).values()) < 1


def test_a_limp_keeps_its_side_unless_made_symmetric():
    limp = Preset(
        features=[
            Feature(part="rhythm", shape="swing", amount=0.35, place=0.3),
            Feature(part="left_hand", direction="up", amount=0.06),
        ],
        weight=1,
    )
    styled, hands = (
        apply_style(WALKS[0], limp),
        [arm.end for arm in body_map(WALKS[0].skeleton).arms],
    )
    for symmetric in (False, True):
        preset = extract_style(styled, WALKS[:1], ExtractSettings(symmetric=symmetric)).preset
        other = apply_style(WALKS[1], preset)
        left, right = world_positions(other)[:, hands, 2].mean(axis=0)
        assert (left > right + 0.05, np.diff(foot_contacts(other).mean(axis=0))[0] > 0.05) == (
            not symmetric,
        ) * 2


@pytest.mark.slow
def test_an_action_without_steps():
    jumps = real_takes("cmu/jump/16_0[1-4]*")
    bowed = [apply_style(clip, Style(load_preset("sad"), 1)) for clip in jumps]
    extraction = extract_style(bowed[0], jumps[:1])
    assert (extraction.explained > 0.8, extraction.preset.tempo) == (
        True,
        pytest.approx(0.82, abs=0.05),
    )
    two = train_styles({"neutral": jumps[:3], "sad": bowed[:3]})
    assert [recognize_style(two, take).style for take in (jumps[3], bowed[3], WALKS[0])] == [
        "neutral",
        "sad",
        None,
    ]
    assert recognize_style(two, translate_style(two, jumps[3], "sad")).style == "sad"


def test_a_model_is_saved_whole_and_damage_is_noticed(tmp_path):
    save_styles(model(), path := tmp_path / "m.npz")
    back, clip = load_styles(path), walks("normal")[9]
    assert describe_styles(back) == describe_styles(model())
    assert np.allclose(
        *(translate_style(styles, clip, "active").rotations for styles in (back, model()))
    )
    header, arrays = read_archive(path)
    write_archive(read_archive(path)._replace(arrays=arrays | {"axes": arrays["axes"][1:]}), path)
    with pytest.raises(MotionLoomError, match="damaged"):
        load_styles(path)
    assert header["format"] == 2


@pytest.mark.parametrize(
    ("job", "words"),
    [
        (lambda: train_styles({"a": WALKS}), "only the style 'a'. Supply takes of two"),
        (lambda: train_styles({"a": WALKS, "b": []}), "'b' has no takes"),
        (lambda: train_styles({"calm": WALKS, "b": WALKS}, "clam"), "Did you mean 'calm'"),
        (
            lambda: train_styles({"a": WALKS[:1], "b": RUNS}),
            "a run and a walk. Supply takes of one action",
        ),
        (lambda: translate_style(model(), WALKS[0], "eldery"), "Did you mean 'elderly'"),
        (lambda: translate_style(model(), RUNS[0], "elderly"), "another action"),
        (lambda: extract_style(WALKS[0], []), "nothing to compare"),
        (lambda: extract_style(WALKS[0], real_takes("bandai/normal/wave*")), "different actions"),
        (
            lambda: extract_style(
                *real_takes("cmu/jump/16_01*"), real_takes("bandai/normal/wave*")
            ),
            "correlation",
        ),
        (lambda: extract_style(swaying_tail(), [swaying_tail(seed=1)]), "two legs"),
        (lambda: extract_style(WALKS[0][:4], WALKS), "too short"),
    ],
)
def test_bad_input_says_what_to_supply(job, words):
    with pytest.raises(MotionLoomError, match=words):
        job()


def test_a_preset_that_explains_little_gets_a_warning():
    with pytest.warns(MotionLoomWarning, match="explains only"):
        extract_style(*real_takes("dog/trot/009a*"), real_takes("dog/walk/007*"))


def test_the_validity_check():
    for pair in (("happy", "sad"), ("feminine", "masculine"), ("tired", "energetic")):
        with pytest.warns(MotionLoomWarning, match="contradict each other"):
            apply_style(WALKS[0], list(map(load_preset, pair)))
    with pytest.warns(MotionLoomWarning, match=r"'\w+' turns about \d+ degrees further"):
        apply_style(WALKS[0], Style(load_preset("energetic"), 3))
    # Opposite styles that take turns, and styles that agree, pass.
    turn = np.arange(len(WALKS[0])) > 90
    apply_style(WALKS[0], [Style(load_preset("happy"), turn), Style(load_preset("sad"), ~turn)])
    apply_style(WALKS[0], [load_preset("happy"), replace(load_preset("feminine"), weight=0.5)])
