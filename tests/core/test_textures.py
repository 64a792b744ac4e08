"""Textures of footage that never quite repeats, and that follows a sound."""

import conversations as made
import filming
import numpy as np
import pytest
from helpers import shared
from motionloom.core import MotionLoomError, MotionLoomWarning, video
from motionloom.core.formats import open_footage, write_footage
from motionloom.core.samples import sample_voice
from motionloom.core.video.playing import cross_fades

HEARD = sample_voice([(0.5, 2), (2.6, 3.4), (4.5, 7), (7.5, 8), (9.3, 11.4)])
NEW = sample_voice([(1.5, 2.5), (4, 6.5), (7.2, 8)], 1)


def texture_of(frames, folder):
    write_footage(frames, folder / "shot", 25)
    with open_footage(folder / "shot") as footage:
        return video.build_texture(footage)


def largest_step(frames):
    pictures = np.array([frame[::2, ::2].ravel() for frame in frames], np.float32)
    return np.linalg.norm(np.diff(pictures, axis=0), axis=1).max()


def check_is_used_without_a_jump(texture):
    playlist, footage = video.play_texture(texture), texture.footage
    assert len(set(playlist.frames)) > 0.6 * len(footage)
    ordinary = largest_step(footage[n] for n in range(len(footage)))
    assert largest_step(video.texture_frames(texture, playlist)) < 1.15 * ordinary


@pytest.mark.parametrize("draw", [filming.foliage, filming.standing])
def test_footage_that_only_comes_close_to_itself_is_dissolved(draw, tmp_path):
    check_is_used_without_a_jump(texture := texture_of(draw(150), tmp_path))
    with pytest.warns(MotionLoomWarning, match="cuts show without a cross-fade"):
        video.play_texture(texture, video.TextureSettings(fade=0))


@pytest.mark.slow
def test_a_real_person_who_stands_is_used_and_one_who_walks_by_is_not_faded_elsewhere():
    pytest.importorskip("av", reason="needs the 'video' extra")
    with open_footage(shared("footage/room/stands.mp4")) as footage:
        check_is_used_without_a_jump(video.build_texture(footage))
    with (
        open_footage(shared("footage/walker/alone.mp4")) as footage,
        pytest.raises(MotionLoomError, match="no usable cut"),
    ):
        video.build_texture(footage)


def test_footage_of_which_little_leads_back_is_warned_of(tmp_path):
    leaving = [frame[..., ::-1] for frame in filming.pendulum(90, drift=1.0)]
    texture = texture_of([*filming.pendulum(70), *leaving], tmp_path)
    with pytest.warns(MotionLoomWarning, match=r"only \d\d of its 160 frames"):
        video.play_texture(texture)


def test_every_cut_is_faded_even_if_the_end_happens_to_lead_into_the_start(tmp_path):
    texture, path = texture_of(filming.pendulum(80), tmp_path), np.r_[30:45, 15:30]
    assert np.flatnonzero(cross_fades(texture, path, 2, False)[1][:, 1]).tolist() == [
        13,
        14,
        15,
        16,
    ]


def test_the_published_walk_cuts_between_like_frames(tmp_path):
    pictures = np.array(list(filming.pendulum(200)))
    texture = texture_of(pictures, tmp_path)
    frames = video.play_texture(texture, video.TextureSettings(method="published")).frames
    assert len(frames) == 600 and (np.diff(frames) != 1).sum() > 10
    assert largest_step(pictures[frames]) < 2 * largest_step(pictures)
    assert frames != video.play_texture(texture).frames


def test_a_face_follows_a_new_sound(tmp_path):
    opened = filming.openings(HEARD)
    texture = texture_of(filming.mouth(opened), tmp_path)
    frames = video.play_texture(texture, heard=HEARD, sound=NEW).frames
    assert np.corrcoef(opened[frames], filming.openings(NEW))[0, 1] > 0.8
    published = video.TextureSettings(method="published")
    assert len(video.play_texture(texture, published, heard=HEARD, sound=NEW).frames) == len(frames)
    with pytest.warns(MotionLoomWarning, match="no more than by chance"):
        video.play_texture(texture, heard=made.cued_sound(12, 0)[0], sound=NEW)
    with pytest.raises(MotionLoomError, match="give both"):
        video.play_texture(texture, sound=NEW)
