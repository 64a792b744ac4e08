import tracemalloc
import warnings
from dataclasses import replace

import numpy as np
import pytest
from helpers import mocap, random_clip, samples, yardstick
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from motionloom.core import MotionLoomError, MotionLoomWarning
from motionloom.core.formats import ReadSettings, bvh_write, read_bvh, write_bvh
from motionloom.core.formats.bvh_layout import layout_of
from motionloom.core.formats.files import replacing
from motionloom.core.motion import world_positions

TEXT = """HIERARCHY
ROOT Hips
{
  OFFSET 1 2 3
  CHANNELS 6 Xposition Yposition Zposition Zrotation Xrotation Yrotation
  JOINT Arm
  {
    OFFSET 50 0 0
    CHANNELS 3 Xrotation Yrotation Zrotation
    End Site
    {
      OFFSET 0 30 0
    }
  }
}
MOTION
Frames: 3
Frame Time: 0.0333333
0 100 0 0 0 0 0 0 0
10.5 100 0 90 0 0 0 0 0
0 100 20 0 0 90 0 0 0
"""
ARM = [[0.5, 0, 1], [0.105, 0, 1.5], [0, 0.3, 1]]
seeded = settings(
    max_examples=60,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


@pytest.fixture
def read(tmp_path):
    def read(content, **overrides):
        path = tmp_path / "take.bvh"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_bvh(path, ReadSettings(**overrides))

    return read


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.lower(),
        TEXT.upper(),
        TEXT.replace("\n", "\r"),
        TEXT.replace("\n", "\r\n\r\n").replace(" ", "\t"),
        " ".join(TEXT.split()),
        "\n".join(TEXT.split()),
        TEXT.replace("\n  {", "{").replace(": ", ":"),
        TEXT.replace(".", ","),
        TEXT.replace("10.5", "1.05E+01"),
        TEXT.replace("End Site", "End Site Arm_end"),
        TEXT.replace(" ", "\u00a0"),
        "# Exported by hand\n" + TEXT,
        TEXT + "\x1a",
        TEXT + "\x00\x00\n",
        *(
            TEXT.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
    ],
    ids=lambda _: "",
)
def test_the_same_take_however_it_is_saved(read, content):
    clip = read(content)
    assert clip.fps == 30
    assert np.allclose(world_positions(clip)[:, 1], ARM)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("tête gauche", "cp1252"),
        ("Füße", "cp1252"),
        ("左腕", "cp932"),
        ("頭", "cp932"),
        ('rig:End "Site" {2}', "utf-8"),
    ],
)
def test_names_survive(read, tmp_path, name, encoding):
    write_bvh(read(TEXT.replace("Arm", name).encode(encoding)), tmp_path / "out.bvh")
    assert f"JOINT {name}\n" in (tmp_path / "out.bvh").read_text(encoding="utf-8")


def test_duplicate_names_are_told_apart_and_written_as_they_were(read, tmp_path):
    clip = read(TEXT.replace("Arm", "Hips"))
    assert clip.skeleton.names == ("Hips", "Hips.001")
    write_bvh(clip, tmp_path / "out.bvh")
    assert "JOINT Hips\n" in (tmp_path / "out.bvh").read_text()


def test_detection_can_be_overridden(read):
    clip = read(TEXT, unit=1.0, up="Z", source_fps=120)
    assert clip.fps == 120
    assert np.allclose(world_positions(clip)[0, 1], [50, 100, 0])


@pytest.mark.parametrize(
    ("content", "frames", "words"),
    [
        (TEXT[:-5], 2, "cut off"),
        (TEXT.replace("Frames: 3", "Frames: 9999999999"), 3, "header says"),
    ],
)
def test_a_wrong_length_keeps_the_whole_frames(read, content, frames, words):
    with pytest.warns(MotionLoomWarning, match=words):
        assert np.allclose(world_positions(read(content))[:, 1], ARM[:frames])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("<html>", "not a BVH file"),
        (bytes(range(256)), "not a BVH file"),
        (TEXT.replace("50 0 0", "50 0"), "line 9: expected three numbers"),
        (TEXT.replace("3 Xrotation", "3 Wrotation"), "line 9: expected a new channel"),
        (TEXT.replace("10.5", "ten"), "line 20: expected a number, found 'ten'"),
        (TEXT.replace("10.5 ", ""), "line 20: expected 9 numbers"),
        (TEXT.replace("10.5", "nan"), "frame 2 holds NaN"),
        (TEXT.replace("10.5", "-1.#IND"), "frame 2 holds NaN"),
        (TEXT.replace("0.0333333", "0"), "frame time above 0"),
        (TEXT[: TEXT.index("0 100")], "no whole frame"),
        (TEXT[: TEXT.index("End")], "the end of the file"),
        ("HIERARCHY ROOT a {" + " JOINT b {" * 600, "limit"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_bad_files_name_themselves_and_the_cause(read, content, words):
    with pytest.raises(MotionLoomError, match=rf"take\.bvh: .*{words}"):
        read(content)


@pytest.mark.parametrize(
    ("opening", "size", "words"),
    [
        ("RIFF", 3 << 30, "not a BVH file"),
        (TEXT, 5 << 30, "limit is 4096 MB"),
        (TEXT.replace("Frames: 3", "Frames: 90000000"), 3 << 30, "limit of 50000000 frames"),
    ],
    ids=["foreign", "too large", "too long"],
)
def test_huge_files_are_refused_unread(tmp_path, opening, size, words):
    with (path := tmp_path / "huge.bvh").open("wb") as file:
        file.write(opening.encode())
        file.truncate(size)  # A hole: it takes no room on disk.
    tracemalloc.start()
    with pytest.raises(MotionLoomError, match=words):
        read_bvh(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200 << 20


def test_a_missing_file(tmp_path):
    with pytest.raises(MotionLoomError, match="no such file"):
        read_bvh(tmp_path / "gone.bvh")


@seeded
@given(st.integers(0, 10_000), st.integers(2, 20), st.integers(1, 5), st.integers(1, 2))
def test_write_then_read_is_the_identity(tmp_path, seed, joints, frames, roots):
    clip = random_clip(seed, joints, frames, roots)
    write_bvh(clip, tmp_path / "out.bvh")
    reread = read_bvh(tmp_path / "out.bvh", ReadSettings(unit=0.01, up="Y"))
    order = [reread.skeleton.names.index(name) for name in clip.skeleton.names]
    assert np.allclose(world_positions(reread)[:, order], world_positions(clip), atol=1e-6)
    assert np.allclose(np.abs((reread.rotations[:, order] * clip.rotations).sum(axis=-1)), 1)


@settings(seeded, max_examples=400)
@given(st.integers(0, len(TEXT)), st.integers(0, 30), st.binary(max_size=4))
def test_a_damaged_file_gives_our_error_or_a_sound_clip(read, start, lost, noise):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MotionLoomWarning)
        try:
            clip = read(TEXT[:start].encode() + noise + TEXT[start + lost :].encode())
        except MotionLoomError as error:
            assert "take.bvh" in str(error)
        else:
            assert len(clip) <= 3
            assert np.isfinite(world_positions(clip)).all()


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing(tmp_path):
    path = tmp_path / "out.bvh"
    path.write_text("old")
    with pytest.raises(MotionLoomError, match="No space"), replacing(path) as temporary:
        temporary.write_text("half")
        raise OSError(28, "No space left on device")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_swimmer_is_not_stood_up(tmp_path):
    walk = samples()["walk"][0][:1]
    rotations = walk.rotations.copy()
    rotations[:, 0] = [0.5**0.5, -(0.5**0.5), 0, 0]
    write_bvh(replace(walk, rotations=rotations), tmp_path / "swim.bvh")
    assert layout_of(read_bvh(tmp_path / "swim.bvh").skeleton).up == "Y"


def test_unit_and_axis_of_our_own_files_are_detected(tmp_path):
    walk = samples()["walk"][0]
    write_bvh(walk, tmp_path / "walk.bvh")
    assert np.allclose(
        world_positions(read_bvh(tmp_path / "walk.bvh")), world_positions(walk), 0, 1e-6
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::motionloom.core.MotionLoomWarning")
def test_real_files_come_back_the_same_to_an_outside_reader(tmp_path):
    z_up = []
    for path in mocap("exporters/*.bvh") + mocap("bandai/normal/run*") + mocap("cmu/*/*9_01.bvh"):
        clip = read_bvh(path)
        z_up += [path.stem] * (layout_of(clip.skeleton).up == "Z")
        write_bvh(clip, tmp_path / "out.bvh")
        original, written = (
            yardstick().read(file, trim=False) for file in (path, tmp_path / "out.bvh")
        )
        assert written.names == original.names
        assert written.fps == pytest.approx(original.fps, rel=1e-3)
        if path.stem != "makehuman_tpose":  # The outside reader collapses this one.
            assert np.abs(written.points - original.points).max() < 1e-3, path.name
    assert len(z_up) == 5


def test_position_channels_that_add_to_the_offsets():
    with pytest.warns(MotionLoomWarning, match="collapse"):
        clip = read_bvh(mocap("exporters/makehuman_tpose.bvh")[0])
    lengths = np.linalg.norm([clip.translations[0], clip.skeleton.offsets], axis=2)[:, 1:]
    assert np.allclose(*lengths, atol=1e-3)


@pytest.mark.filterwarnings("ignore::motionloom.core.MotionLoomWarning")
def test_every_way_of_saving_a_real_file():
    clean = world_positions(read_bvh(mocap("saved-as/clean.bvh")[0]))
    for path in mocap("saved-as/*.bvh"):
        assert np.array_equal(world_positions(read_bvh(path)), clean), path.name


@pytest.mark.parametrize("largest", [1e-5, 2, 1200, 999_990, 1e9])
def test_numbers_are_written_as_python_prints_them(largest):
    rows = np.random.default_rng(0).uniform(-largest, largest, (40, 7))
    rows[0, :3] = -1e-9, 1000, -0.9999999
    lines = [" ".join(f"{value:.6f}" for value in row) for row in rows.round(6) + 0.0]
    assert bvh_write._text_of(rows).splitlines() == lines
