import numpy as np
import pytest
from helpers import samples, swaying_tail
from motionloom.core import MotionLoomError
from motionloom.core.preview import write_preview
from motionloom.core.preview.canvas import INK, LEFT, RIGHT
from PIL import Image

WALK = samples()["walk"][0]


def pixels_of(path, colour):
    return (np.asarray(Image.open(path).convert("RGB")) == colour).all(axis=-1).sum()


def test_a_sheet_shows_both_sides_of_the_body(tmp_path):
    write_preview([WALK], tmp_path / "a.png")
    assert min(pixels_of(tmp_path / "a.png", colour) for colour in (LEFT, RIGHT, INK)) > 3000


@pytest.mark.parametrize("clip", [WALK[:1], swaying_tail(1)], ids=["one frame", "no legs"])
def test_odd_clips_are_drawn(tmp_path, clip):
    write_preview([clip], tmp_path / "a.png")
    write_preview([clip], tmp_path / "a.gif")
    assert pixels_of(tmp_path / "a.png", INK) > 200


def test_a_gif_plays_in_real_time(tmp_path):
    write_preview([WALK[:60], samples()["run"][0][:30]], tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as gif:
        assert gif.n_frames * gif.info["duration"] == 2000


def test_an_unknown_ending(tmp_path):
    with pytest.raises(MotionLoomError, match=r"\.png or \.gif"):
        write_preview([WALK], tmp_path / "a.jpg")
