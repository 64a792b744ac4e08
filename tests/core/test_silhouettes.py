"""One person's pixels, under changing light and among other people."""

import numpy as np
import pytest
from filming import plate
from helpers import shared
from motionloom.core.formats import open_footage, write_footage
from motionloom.core.formats.cameras import Camera
from motionloom.core.formats.footage import read_image
from motionloom.core.jobs import run
from motionloom.core.video.silhouettes import Background

FRAMES = 24
RED, BLUE, GREY = (200, 40, 40), (30, 60, 210), (90, 90, 90)
PLATE = plate()[:180, :320]
# 1.5 m up and level, so that row 90 is the horizon.
CAMERA = Camera(
    np.array([[300.0, 0, 160], [0, 300, 90], [0, 0, 1]]),
    np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]]),
    np.array([0, 1.5, 0]),
)


def walker(start, stop, top=80, bottom=160, width=20):
    """A box for each frame."""
    return [np.s_[top:bottom, x : x + width] for x in np.linspace(start, stop, FRAMES).astype(int)]


def masks(folder, people, empty=PLATE, light=lambda image, frame: image, given=True):
    def frames():
        for frame in range(FRAMES):
            image = empty.astype(float)
            for boxes, colour in people:
                image[boxes[frame]] = colour
            yield light(image, frame).clip(0, 255).astype(np.uint8)

    write_footage(frames(), folder / "shot", 30)
    with open_footage(folder / "shot") as footage:
        background = Background(footage, empty if given else None)
        run(background.following(range(FRAMES), CAMERA))
        return [background.mask(frame) for frame in range(FRAMES)]


def overlaps(found, boxes):
    """Intersection over union, in each frame."""
    inside = np.array([mask[box].sum() for mask, box in zip(found, boxes, strict=True)])
    return inside / (np.sum(found, axis=(1, 2)) + found[0][boxes[0]].size - inside)


@pytest.mark.parametrize("given", [True, False])
def test_exposure_white_balance_and_flare_may_change(tmp_path, given):
    def light(image, frame):
        share, across = frame / FRAMES, np.linspace(0, 1, 320)[:, None]
        balance = 1 + share * np.array([0.4, 0.25, -0.1])
        return 255 * (image / 255) ** (1 - 0.2 * share) * balance + 25 * share * across

    person = walker(20, 280)
    found = masks(tmp_path, [(person, BLUE)], light=light, given=given)
    assert overlaps(found, person).min() > 0.8


def test_someone_larger_on_a_roof_is_not_followed(tmp_path):
    person, above = walker(20, 280), walker(200, 60, 2, 68, 40)
    assert overlaps(masks(tmp_path, [(person, RED), (above, BLUE)]), person).min() > 0.8


def test_the_person_is_kept_when_a_nearer_one_crosses(tmp_path):
    person = walker(60, 200)
    nearer = [np.s_[:0, :0]] * 10 + walker(300, -140, 75, 175, 26)[:14]
    found = overlaps(masks(tmp_path, [(nearer, BLUE), (person, RED)]), person)
    assert found.min() > 0.45 and np.median(found) > 0.8 and found[-3:].min() > 0.8


def test_grey_trousers_before_a_grey_wall_are_no_shadow(tmp_path):
    empty = np.where(np.arange(320)[:, None] > 200, 150, [60, 140, 50]) + np.zeros((180, 1, 1))
    person = walker(20, 280)
    legs, shoes = walker(20, 280, 115, 155), walker(20, 280, 155, 160)
    found = masks(tmp_path, [(person, RED), (legs, GREY), (shoes, BLUE)], empty.astype(np.uint8))
    assert overlaps(found, person).min() > 0.8


def test_a_real_room_whose_exposure_changes():
    pytest.importorskip("av")
    room = shared("footage/room")
    joints = np.genfromtxt(room / "enters.csv", delimiter=",", names=True)
    with open_footage(room / "enters.mp4") as footage:
        background = Background(footage, read_image(room / "plate.png"))
        for frame in (20, 30, 44):
            mask, row = background.mask(frame), joints[frame]
            assert mask[int(row["left_hip_y"]), int(row["left_hip_x"])] and mask.mean() < 0.15
