import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from ground_work import whole_body
from helpers import finish_misses, measured, real_takes, samples, slide
from motionloom.core import MotionLoomWarning
from motionloom.core.body.acceleration import acceleration_ceiling, mean_acceleration
from motionloom.core.body.contacts import foot_points
from motionloom.core.body.root_trajectory import hip_centres, move_root, root_trajectory
from motionloom.core.generative import Mark, mark_errors
from motionloom.core.motion import world_positions
from motionloom.core.motion.root_motion import transform_between, wrap_angle
from motionloom.core.performance import (
    BeatError,
    Do,
    Go,
    Hit,
    Keep,
    Performance,
    Stay,
    perform_shot,
    prepare_repertoire,
)
from motionloom.core.performance.shot import bridges
from motionloom.core.samples.conversation import sample_idle
from motionloom.core.style import Style, load_preset

ALONG = np.linspace(0, 1, 40)
CURVE = np.c_[6 * ALONG, 0.8 * np.sin(2 * np.pi * ALONG)]


@cache
def hop():
    take = sample_idle()[:50]
    return move_root(take, lift=0.3 * np.exp(-(((np.arange(50) - 30) / 5) ** 2)))


@cache
def made_up(method="graph"):
    takes = {**samples(), "idle": [sample_idle()]}
    return prepare_repertoire(takes, {"hop": [hop()]}, method)


@cache
def real(name):
    if name == "dog":
        return prepare_repertoire({n: real_takes(f"dog/{n}/*") for n in ("sit", "walk", "stand")})
    once = {"jump": real_takes("cmu/jump/*"), "kick": real_takes("actions/kick.bvh")}
    return prepare_repertoire({"walk": real_takes("cmu/walk/*")}, once)


def play(*beats, repertoire=None, **fields):
    return perform_shot(Performance(beats=beats, **{"fps": 30} | fields), repertoire or made_up())


def placed(clip, x, y, heading):
    return move_root(clip, transform_between(root_trajectory(clip[:1])[0], np.r_[x, y, heading]))


def assert_at(shot, frame, x, y, heading=None):
    place = root_trajectory(shot.clip[frame - shot.first_frame :][:1])[0]
    assert np.hypot(*(place[:2] - [x, y])) < 0.05
    assert heading is None or abs(wrap_angle(place[2] - heading)) < np.radians(5)


def assert_finished(shot, label="walk"):
    assert label == "run" or slide(shot.clip) < 0.1
    assert mean_acceleration(shot.clip).max() < 1.5 * acceleration_ceiling(samples()[label])


def gap(a, b):
    return np.abs(world_positions(a) - world_positions(b)).max()


def tired_from(frame):
    return [
        Style(load_preset("tired"), np.interp(np.arange(frame + 20), [frame, frame + 15], [0, 1]))
    ]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["graph", "primitives", "flow"])
def test_a_whole_shot_keeps_its_times_and_places(method):
    shot = play(
        Stay(),
        Go(path=CURVE, start=41, arrival=310, face=(6, -3)),
        Do(take="hop", frame=370, at_climax=True),
        Stay(until=400),
        place=(-0.2, 0.1, 2.5),
        repertoire=made_up(method),
    )
    assert len(shot.clip) == 400
    assert [beat.moment for beat in shot.played] == [40, 310, 370, 400]
    assert_at(shot, 1, -0.2, 0.1, 2.5)
    assert_at(shot, 40, -0.2, 0.1)
    assert_at(shot, 310, 6, 0, -np.pi / 2)
    assert abs(hip_centres(shot.clip)[:, 2].argmax() + 1 - 370) <= 2
    assert np.abs(shot.trajectory[:, None, :2] - CURVE[5:]).sum(axis=2).min(axis=0).max() < 0.2
    assert_finished(shot._replace(clip=shot.clip[:320]))
    sides = [footprint.side for footprint in shot.footprints if 110 < footprint.frame < 220]
    assert len(sides) > 4
    assert np.diff(sides).all()


@pytest.mark.slow
@pytest.mark.parametrize("eighth", [1, 3, 4, 6])
def test_it_arrives_facing_any_way_by_real_steps(eighth):
    shot = play(
        Go(path=CURVE * 1.5, facing=eighth * np.pi / 4), repertoire=real("cmu"), seed=eighth
    )
    assert_at(shot, len(shot.clip), 9, 0, eighth * np.pi / 4)
    assert not finish_misses(shot.clip, "cmu/walk/*")
    speeds = np.linalg.norm(np.diff(shot.trajectory[::10, :2], axis=0), axis=1) * 3
    assert max(speeds[0], speeds[-1]) < 0.5 < speeds[4:-10].min()


@pytest.mark.parametrize("name", ["tired", "energetic"])
def test_a_style_keeps_its_stride_and_tempo_and_still_arrives(name):
    preset, beat = load_preset(name), Go(path=CURVE * 1.5, facing=1.0)
    plain, styled = play(beat), play(beat, styles=[Style(preset, 1.0)])
    assert_at(styled, len(styled.clip), 9, 0, 1.0)

    def step_frames(shot):
        return np.median(np.diff([footprint.frame for footprint in shot.footprints]))

    assert step_frames(plain) / step_frames(styled) == pytest.approx(preset.tempo, rel=0.12)
    assert (len(styled.footprints) > len(plain.footprints)) == (name == "tired")


def test_a_style_gives_way_to_an_arrival_frame_and_says_so():
    with pytest.warns(MotionLoomWarning, match="Beat 1 .*keep only"):
        shot = play(Go(label="walk", path=CURVE, arrival=190), styles=tired_from(0))
    assert_at(shot, 190, 6, 0)


def test_with_time_to_spare_it_sets_off_later():
    shot = play(Go(path=CURVE, arrival=500), place=(0, 0, 0.6))
    assert_at(shot, 250, 0, 0)
    assert_at(shot, 500, 6, 0)
    assert np.hypot(*(shot.trajectory[460, :2] - [6, 0])) > 0.3


def test_a_change_leaves_the_frames_before_it():
    beats = [Stay(until=30), Go(path=CURVE), Do(take="hop"), Stay(label="walk", frames=60)]
    first = play(*beats)
    for index, changed in [
        (1, Go(path=CURVE * 1.1)),
        (1, replace(beats[1], seed=1)),
        (2, Do(take="hop", frame=400)),
        (3, replace(beats[3], seed=1)),
    ]:
        other, before = (
            play(*beats[:index], changed, *beats[index + 1 :]),
            first.played[index].first,
        )
        assert gap(first.clip[: before - 1], other.clip[: before - 1]) < 1e-3
        assert gap(first.clip[before:][:55], other.clip[before:][:55]) > 0.01 or index == 2
    assert gap(first.clip[:120], play(*beats, styles=tired_from(120)).clip[:120]) < 1e-3


def test_an_update_makes_only_what_changed(monkeypatch):
    def shot(scale, repertoire=None):
        beats = Stay(until=30), Go(path=CURVE * scale), Do(take="hop"), Stay(frames=40)
        return play(*beats, repertoire=repertoire)

    shot(1.2)
    made, bridging = [], bridges._bridging
    monkeypatch.setattr(bridges, "_bridging", lambda *given: made.append(1) or bridging(*given))
    updated = shot(1.25)
    assert len(made) == 2  # Setting off and stopping.
    assert gap(updated.clip, shot(1.25, replace(made_up())).clip) < 1e-3


@pytest.mark.parametrize("name", ["jump", "kick"])
def test_a_one_shot_plays_once_on_its_frame_between_walks(name):
    repertoire, outside = real("cmu"), whole_body()
    beats = Stay(label="walk"), Do(take=name, frame=91), Stay(label="walk", frames=60)
    shot, take = play(*beats, repertoire=repertoire), repertoire.once[name][0]
    assert shot.played[1].moment == 91
    assert (shot.played[1].last - 91) / 30 == pytest.approx(take.seconds, abs=0.15)
    walks = [measured(walk) for walk in real_takes("cmu/walk/*")[:8]]
    for frames in (slice(85), slice(-55, None)):
        assert outside.hip_dip(measured(shot.clip[frames]), [*walks, measured(take)]) < 3
    if name == "jump":
        assert outside.action_shown(measured(shot.clip), measured(take), walks) > 0.9


@pytest.mark.parametrize(("x", "frame"), [(0.3, 70), (2, 100), (7, 300), (7, None)])
def test_own_frames_stay_as_they_are_and_are_walked_to(x, frame):
    own = placed(samples()["walk"][1][20:80], x, 0.2, 0.4)
    shot = play(Stay(until=20), Keep(clip=own, frame=frame), Stay(frames=60), place=(0, 0, 0))
    start = shot.played[1].moment
    assert start == (frame or start)
    assert gap(shot.clip[start - 1 :][:60], own) < 1e-6
    assert_finished(shot)


def test_poses_are_hit_in_their_place_and_on_their_frames():
    poses = [placed(sample_idle()[:1], *place) for place in [(0, 0, 0), (1, 0, 1), (5, 3, 2)]]
    hits = [Hit(pose=pose, frame=frame) for pose, frame in zip(poses, (11, 60, 300), strict=True)]
    shot = play(*hits, first_frame=11)
    for hit in hits:
        assert gap(shot.clip[hit.frame - 11 :][:1], hit.pose) < 1e-6
    assert_finished(shot)


@pytest.mark.parametrize("beat", [Stay(frames=60), Stay(label="run", frames=60), Go(to=(0, 6))])
def test_it_goes_on_from_the_character_s_own_motion(beat):
    own = placed(samples()["walk"][0][10:60], 2, 1, 0)
    shot = play(beat, start=own, first_frame=50)
    assert gap(shot.clip[:1], own[-1:]) < 1e-6
    steps = np.diff(np.vstack([hip_centres(own)[-2], hip_centres(shot.clip)[:3]]), axis=0)
    assert np.abs(np.diff(steps, axis=0)).max() < 0.01
    assert_finished(shot, "run")


def test_one_go_runs_on_into_the_next_and_a_short_one_steps_there():
    shot = play(
        Go(to=(4, 0)), Go(label="run", to=(14, 3)), Go(to=(14.4, 3), facing=0), place=(0, 0, 0)
    )
    at = shot.played[0].last
    assert 30 * np.hypot(*(shot.trajectory[at, :2] - shot.trajectory[at - 1, :2])) > 0.7
    assert_at(shot, len(shot.clip), 14.4, 3, 0)


@pytest.mark.parametrize("method", ["graph", "flow"])
def test_it_stops_on_marks_for_its_feet(method):
    marks = [Mark("left_foot", (4, 0.12, 0)), Mark("right_foot", (4, -0.12, 0))]
    shot = play(Go(marks=marks), Stay(frames=20), place=(0, 0, 0), repertoire=made_up(method))
    assert max(mark_errors(shot.clip[shot.played[0].last - 3 :][:3], marks)) < 0.02
    assert abs(shot.trajectory[-1, 0] - 4) < 0.15


def test_the_ground_carries_the_shot_and_own_frames_on_it():
    own = move_root(placed(sample_idle()[:20], 5, 0, 0), lift=0.5)
    shot = play(Keep(clip=own, frame=200), place=(0, 0, 0), ground=lambda xy: xy[:, 0] / 10)
    assert gap(shot.clip[199:], own) < 1e-6
    feet = foot_points(shot.clip)
    assert np.abs((feet[..., 2] - feet[..., 0] / 10).min(axis=(1, 2))).max() < 0.06


def test_a_dog_waits_standing_and_sits_down_where_it_arrives():
    beats = Stay(until=30), Go(to=(3, 1), facing=2.0), Stay(label="sit", frames=90)
    shot = play(*beats, place=(0, 0, 0), repertoire=real("dog"))
    assert_at(shot, shot.played[1].last, 3, 1, 2.0)
    heights = hip_centres(shot.clip)[:, 2]
    assert heights[-1] < 0.6 * heights[: shot.played[1].last].min()


def test_a_sitting_dog_stays_down_and_gets_up_before_it_goes():
    beats = Stay(label="sit", until=30), Stay(until=60), Go(to=(0, -3))
    shot = play(*beats, place=(0, 0, -np.pi / 2), repertoire=real("dog"))
    hips = hip_centres(shot.clip)
    is_up = hips[:, 2] > 0.8 * hips[-1, 2]
    assert not is_up[:60].any()
    assert np.hypot(*(hips[is_up.argmax(), :2] - hips[0, :2])) < 0.25


def test_a_short_stay_still_shows_its_label_before_a_take_that_is_due():
    shot = play(Stay(label="run"), Do(take="hop", frame=46), place=(0, 0, 0))
    assert shot.trajectory[15, 0] > 1
    assert np.diff(shot.trajectory[:45, 0]).min() > -0.005


@pytest.mark.filterwarnings("ignore:.*may show")
@pytest.mark.parametrize(
    ("beats", "index", "field"),
    [
        ((Stay(until=100), Go(label="walk", path=CURVE, arrival=130)), 1, "arrival"),
        ((Go(path=CURVE, start=5, arrival=2000),), 0, "arrival"),
        ((Stay(until=100), Go(path=CURVE, start=50)), 1, "start"),
        ((Go(path=CURVE), Stay(until=20, name="wait")), 1, "until"),
        ((Go(path=CURVE, arrival=200), Do(take="hop", frame=150)), 1, "frame"),
        ((Stay(until=10), Hit(pose=placed(sample_idle()[:1], 20, 0, 0), frame=40)), 1, "frame"),
    ],
)
def test_a_beat_that_cannot_fit_is_named_with_a_frame_that_works(beats, index, field):
    with pytest.raises(BeatError, match=f"^Beat {index + 1} ") as raised:
        play(*beats, place=(0, 0, 0))
    assert raised.value.beat == index
    frame = int(re.search(r"Frame (\d+) would work", str(raised.value))[1])
    shot = play(*beats[:index], replace(beats[index], **{field: frame}), place=(0, 0, 0))
    assert frame == (shot.played[index].first if field == "start" else shot.played[index].moment)


@pytest.mark.parametrize(
    ("beat", "cause"),
    [
        (Go(), "nowhere to go"),
        (Go(label="idle", to=(3, 0)), "does not travel"),
        (Go(path=[[0, 0], [np.nan, 1]]), "NaN"),
        (Stay(label="wlak"), "Did you mean 'walk'"),
        (Stay(until=-5), "before the first"),
        (Do(take="hip", name="leap"), r"Beat 1 \(leap\).*Did you mean 'hop'"),
    ],
)
def test_a_bad_beat_is_named(beat, cause):
    with pytest.raises(BeatError, match=cause):
        play(beat)
