from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from duets import dial, largest_tenth, partner_error, poses_of, real, takes_of, trained
from helpers import (
    closest_hands,
    cmu_pair,
    finish_misses,
    measured,
    slide,
    warped_distance,
    yardstick,
)
from motionloom.core import Cancelled, MotionLoomError, MotionLoomWarning
from motionloom.core.body.root_trajectory import move_root
from motionloom.core.formats.archive import Archive, read_archive, write_archive
from motionloom.core.interaction import (
    DuetSettings,
    DuetTrainSettings,
    complete_duet,
    generate_duet,
    load_duet,
    save_duet,
    train_duet,
)
from motionloom.core.interaction.duet import following, registration
from motionloom.core.interaction.duet.hierarchy import Hierarchy
from motionloom.core.interaction.duet.picture import draw_duet
from motionloom.core.interaction.duet.style_weights import group_weights
from motionloom.core.interaction.figure import figure_of
from motionloom.core.motion import resample, world_positions
from motionloom.core.motion.sampling import sample
from motionloom.core.preview.render import write_png
from motionloom.core.samples import sample_duets
from motionloom.core.stats import sparse_gp

FIVES = ("20_12", "20_11")
moods = cache(sample_duets)


@cache
def handshake():
    return train_duet(moods())


def differences(function, point, step=1e-5):
    nudges = step * np.eye(point.size).reshape(-1, *point.shape)
    return [(function(point + nudge) - function(point - nudge)) / (2 * step) for nudge in nudges]


def test_the_process_has_the_gradients_of_finite_differences():
    rng = np.random.default_rng(0)
    given = [rng.normal(size=(14, 3)), rng.normal(size=(14, 2)), np.log([0.7, 1.2, 0.2, 0.1])]
    chosen = np.array([0, 3, 4, 9, 12])
    bound = sparse_gp.cost(*given[:2], chosen, given[2])
    for index, gradient in enumerate(bound[1:]):

        def value(varied, index=index):
            inputs, outputs, settings = [*given[:index], varied, *given[index + 1 :]]
            return sparse_gp.cost(inputs, outputs, chosen, settings).value

        assert gradient.ravel() == pytest.approx(differences(value, given[index]), abs=1e-5)


def test_with_every_point_inducing_the_cost_is_the_exact_likelihood():
    rng, settings = np.random.default_rng(1), np.log([0.7, 1.2, 0.2, 0.1])
    inputs, outputs = rng.normal(size=(9, 3)), rng.normal(size=(9, 2))
    full = sparse_gp.kernel(inputs, inputs, settings) + 0.1 * np.eye(9)
    exact = np.linalg.slogdet(full)[1] + (outputs * np.linalg.solve(full, outputs)).sum() / 2
    assert sparse_gp.cost(inputs, outputs, np.arange(9), settings).value == pytest.approx(
        exact, 1e-4
    )


@pytest.mark.slow
@pytest.mark.parametrize("layers", [[0], [1], [2], []])
@pytest.mark.parametrize("published", [False, True])
def test_each_layer_has_the_gradients_of_finite_differences(layers, published):
    rng = np.random.default_rng(2)
    model = Hierarchy(rng.normal(size=(3, 6, 2, 4)), [np.array([0, 2]), np.array([1])], published)
    point = model.start.flat() + 0.05 * rng.normal(size=model.start.flat().size)

    def cost(flat):
        return model.cost(model.start.shaped(flat), layers)

    expected = differences(lambda flat: cost(flat)[0], point, 1e-6)
    assert cost(point)[1].flat() == pytest.approx(expected, rel=2e-3, abs=0.05)


@pytest.mark.parametrize("method", ["layers", "published"])
def test_joint_training_improves_on_the_layers(method):
    before, after = real(*FIVES, method=method).costs
    assert after < before


def silenced(predictor):
    return replace(predictor, weights=0 * predictor.weights)


@pytest.mark.filterwarnings("ignore::motionloom.core.MotionLoomWarning")
@pytest.mark.parametrize("layer", ["poses", "interaction", "dynamics"])
def test_as_published_the_take_comes_from_each_of_the_three_layers(layer):
    def error(model):
        pair = generate_duet(model, DuetSettings(raw=True))
        return np.mean(list(map(warped_distance, pair, cmu_pair(FIVES[0]))))

    model = real(*FIVES, method="published")
    if layer == "poses":
        without = replace(model, poses=silenced(model.poses))
    else:
        groups = [g._replace(**{layer: silenced(getattr(g, layer))}) for g in model.groups]
        without = replace(model, groups=tuple(groups))
    assert error(model) < 3.5 and error(without) > 7


def test_dynamics_that_stray_or_stop_say_so():
    with pytest.warns(MotionLoomWarning, match="The dynamics (leave the takes|come to rest)"):
        pair = generate_duet(real(*FIVES, method="published"), DuetSettings(seconds=20, raw=True))
    assert pair[0].seconds == pytest.approx(20, abs=0.1)
    assert np.isfinite(world_positions(pair[0])).all()


@pytest.mark.parametrize("method", ["aligned", "layers", "published", "blend"])
def test_each_method_is_saved_drawn_and_completes_a_take(method, tmp_path):
    save_duet(model := real(*FIVES, method=method), tmp_path / "duet.npz")
    given, truth = cmu_pair(FIVES[0])
    ours, stored = (complete_duet(m, given) for m in (model, load_duet(tmp_path / "duet.npz")))
    assert stored.rotations == pytest.approx(ours.rotations)
    assert partner_error(stored, truth, truth) < 0.5
    write_png(draw_duet(model), tmp_path / "paths.png")
    assert (tmp_path / "paths.png").stat().st_size > 10_000


def test_an_unknown_method_is_refused():
    with pytest.raises(MotionLoomError, match="Did you mean 'published'"):
        DuetTrainSettings(method="publish")


@pytest.mark.slow
@pytest.mark.parametrize("names", [FIVES, ("18_03", "18_05"), ("18_04", "18_06")])
def test_the_dial_is_no_switch(names):
    for actor, clips in enumerate(zip(*dial(real(*names)), strict=True)):
        assert largest_tenth(clips) <= 0.25
        assert [finish_misses(clip, takes_of(names, actor)) for clip in clips] == [{}] * 11


def test_half_way_between_styles_that_step_apart_the_feet_still_step():
    even = DuetSettings(mix="20_12:1,20_11:1", raw=True)
    ours, blended = (
        np.mean(
            [
                yardstick().quality([measured(clip)])["slide"]
                for clip in generate_duet(real(*FIVES, method=method), even)
            ]
        )
        for method in ("aligned", "blend")
    )
    assert ours < 0.7 * blended


def test_from_a_low_five_to_a_high_five():
    heights = []
    for share in np.linspace(0, 1, 5):
        pair = generate_duet(real("20_12", "20_11"), weights={"20_12": 1 - share, "20_11": share})
        wrists, palms, height = closest_hands(*pair)
        assert wrists < 0.15 and palms < 0.03
        heights.append(height)
    assert (np.diff(heights) > 0.05).all()


@pytest.mark.parametrize("names", [("20_12", "20_11"), ("18_03", "18_05")])
def test_each_pure_style_is_its_take(names):
    for name in names:
        pair = generate_duet(real(*names), DuetSettings(mix=name))
        assert max(map(warped_distance, pair, cmu_pair(name))) <= 6


def test_a_pull_comes_closer_to_the_second_at_every_step():
    mixes = ({"18_03": 1 - share, "18_05": share} for share in np.linspace(0, 1, 5))
    pairs = (generate_duet(real("18_03", "18_05"), weights=mix) for mix in mixes)
    apart = [np.mean(list(map(warped_distance, pair, cmu_pair("18_05")))) for pair in pairs]
    assert (np.diff(apart) < 0).all()


def test_the_partner_of_an_unseen_handshake_beats_the_mean_pose():
    (given, truth), outside = cmu_pair("18_02"), yardstick()
    partner = complete_duet(real("18_01"), given)
    mean = outside.local_pose(measured(cmu_pair("18_01")[1])).mean(axis=0)
    baseline = np.linalg.norm(outside.local_pose(measured(truth)) - mean, axis=2).mean()
    assert outside.distance(measured(partner), measured(truth))["pose"] < baseline
    assert closest_hands(given, partner)[1] < 0.03
    assert finish_misses(partner, "cmu/pairs/19_0[12]*") == {}


@pytest.mark.filterwarnings("ignore:.*(is unlike|goes another way)")
def test_a_new_performance_is_followed_better_than_by_the_script_alone(monkeypatch):
    def error():
        truth, given = cmu_pair("18_04")
        partner = complete_duet(real("18_03"), given, role=1)
        return partner_error(partner, truth, cmu_pair("18_03")[0])

    errors = [error()]
    for part in ("MAX_REGRESSION_SHARE", "UNEVEN_TEMPO_COST"):
        monkeypatch.setattr(following, part, 0)
        errors.append(error())
    assert (np.diff(errors) > 0.01).all()


@pytest.mark.parametrize("role", [0, 1])
def test_a_partner_keeps_to_new_timing_with_a_pause(role):
    pair = [clip[2:] for clip in cmu_pair("18_01")]
    frames = np.sort(np.r_[np.linspace(0, 1, 80) ** 1.3 * (len(pair[0]) - 1), [28] * 30])
    given, truth = (sample(pair[actor], frames) for actor in (role, 1 - role))
    assert partner_error(complete_duet(real("18_01"), given, role=role), truth, truth) < 0.5


@pytest.mark.parametrize("role", [0, 1])
def test_either_role_is_completed_anywhere_at_any_rate(role):
    pair = [move_root(resample(clip, 50), np.array([4, -2, 2.0])) for clip in moods()[1][:2]]
    other = complete_duet(handshake(), pair[role], DuetSettings(mix="eager"), role=role)
    assert (len(other), other.fps) == (len(pair[role]), 50)
    apart = np.linalg.norm(world_positions(other) - world_positions(pair[1 - role]), axis=2)
    assert apart.mean() < 0.06


def test_style_sets_the_timing_and_can_be_exaggerated():
    mixes = ("weary", "calm", "calm:0.5,eager:0.5", "eager")
    lengths = [generate_duet(handshake(), DuetSettings(mix=mix))[0].seconds for mix in mixes]
    assert lengths == pytest.approx([6.4, 5.2, 4.7, 4.3], abs=0.15)
    plain, more = (
        closest_hands(*generate_duet(handshake(), weights={"eager": w})) for w in (1, 1.4)
    )
    assert more[1] < 0.03 and more[2] > plain[2]


def test_keyed_weights_change_the_style_on_the_way():
    rising = np.linspace(-1, 1, 90).clip(0, 1)
    clip = generate_duet(handshake(), weights={"eager": 1 - rising, "weary": rising})[0]
    heads = [
        world_positions(actor)[[0, -1], clip.skeleton.names.index("Head"), 2]
        for actor in (clip, moods()[1][0], moods()[2][0])
    ]
    assert heads[0] == pytest.approx([heads[1][0], heads[2][1]], abs=0.015)
    assert slide(clip) < 0.03


def test_a_long_run_stays_on_the_data():
    first, second = generate_duet(handshake(), DuetSettings(mix="eager", seconds=60))
    assert len(first) == len(second) == 1800
    palms = [figure_of(clip).palms[150:-150, 1] for clip in (first, second)]
    assert np.linalg.norm(palms[0] - palms[1], axis=1).max() < 0.05
    assert np.ptp(palms[0][:, :2], axis=0).max() < 0.15
    assert np.ptp(palms[0][-60:, 2]) > 0.08, "they still shake"


def test_what_cannot_repeat_says_so():
    with pytest.warns(MotionLoomWarning, match="No part of this interaction can repeat"):
        assert generate_duet(real("20_12", "20_11"), DuetSettings(seconds=9))[0].seconds < 3


def test_the_hands_meet_on_another_rig():
    tall = cmu_pair("18_01")[1]
    first, second = generate_duet(handshake(), rigs=[moods()[0][0], tall])
    assert second.skeleton is tall.skeleton
    assert closest_hands(first, second)[1] < 0.03


def test_a_couple_borrows_the_styles_that_it_never_played():
    short = [(a[45:100], b[45:100]) for a, b, _ in (moods()[0],) * 3]
    names = [("calm", "Ann"), ("calm", "Bo"), ("eager", "Bo")]
    model = train_duet([(*pair, *labels) for pair, labels in zip(short, names, strict=True)])
    assert group_weights(model, {"calm": 1}, "").tolist() == [[0.5, 0.5, 0]]
    assert group_weights(model, {"calm": 1, "eager": 1}, "Ann").tolist() == [[0.5, 0, 0.5]]
    with pytest.raises(MotionLoomError, match="Did you mean 'Ann'"):
        group_weights(model, {}, "Anne")


def test_with_layers_a_couple_keeps_its_posture_in_a_style_that_it_never_played():
    calm, eager, weary = ([clip[::3] for clip in mood[:2]] for mood in moods())
    pairs = [(*calm, "calm", "Bo"), (*eager, "eager", "Bo"), (*weary, "calm", "Ann")]
    model = trained([(replace(a, fps=10), replace(b, fps=10), *n) for a, b, *n in pairs], "layers")
    bos, anns = (
        poses_of(generate_duet(model, DuetSettings(mix="eager", couple=couple))[0]).mean(axis=0)
        for couple in ("Bo", "Ann")
    )
    stoop = poses_of(weary[0]).mean(axis=0) - poses_of(calm[0]).mean(axis=0)
    assert 0.15 < ((anns - bos) * stoop).sum() / (stoop**2).sum() < 0.6


def test_takes_in_which_nothing_moves_give_no_numerical_trouble():
    still = [clip[np.full(40, len(clip) - 1)] for clip in moods()[0][:2]]
    first = generate_duet(train_duet([(*still, "still")]))[0]
    assert world_positions(first) == pytest.approx(world_positions(still[0]), abs=0.01)


def test_too_many_frames_are_resampled_with_a_note(monkeypatch):
    monkeypatch.setattr(registration, "MAX_TAKE_SAMPLES", 60)
    with pytest.warns(MotionLoomWarning, match="resampled to 60 frames"):
        assert len(generate_duet(train_duet(moods()[:1]))[0]) == pytest.approx(156, abs=2)


def test_bad_pairs():
    (a, b, _), *_ = moods()
    for pairs, message in (
        ([], "Give 1 to"),
        ([(a, b[:60], "x")], "captured together"),
        ([(a, b, "a:b")], "label"),
    ):
        with pytest.raises(MotionLoomError, match=message):
            train_duet(pairs)
    with pytest.warns(MotionLoomWarning, match="another interaction"), pytest.raises(Cancelled):
        train_duet([(*cmu_pair(n), n) for n in ("20_11", "18_03")], lambda share: share < 0.9)


@pytest.mark.parametrize(
    ("mix", "message"),
    [("eagre", "Did you mean 'eager'"), ("calm:0", "All weights are 0"), ("calm:3", "up to 1.5")],
)
def test_bad_mixes(mix, message):
    with pytest.raises(MotionLoomError, match=message):
        generate_duet(handshake(), DuetSettings(mix=mix))


def test_a_saved_model_gives_the_same_duet_and_damage_is_named(tmp_path):
    save_duet(handshake(), file := tmp_path / "duet.npz")
    assert generate_duet(load_duet(file))[1].rotations == pytest.approx(
        generate_duet(handshake())[1].rotations
    )
    header, arrays = read_archive(file)
    write_archive(Archive(header, {**arrays, "detail_1": arrays["detail_1"][:, :, :3]}), file)
    with pytest.raises(MotionLoomError, match="damaged"):
        load_duet(file)
