"""Files past a limit, or with an absurd number in them. How fast we refuse is a benchmark."""

import struct
import sys
import tracemalloc

import numpy as np
import oversized
import pytest
from helpers import samples
from motionloom.cli import video
from motionloom.cli.main import main
from motionloom.core import MotionLoomError
from motionloom.core.formats import ReadSettings, read_bvh, read_wav, write_bvh, write_footage
from motionloom.core.graph import load_graph
from motionloom.core.motion import resample


@pytest.mark.parametrize("case", oversized.CASES, ids=lambda case: case.name)
def test_what_is_too_large_is_refused_by_its_limit(case, tmp_path, capsys):
    words = case.prepared(tmp_path, small=True)
    assert main(words)
    assert case.refusal in capsys.readouterr().err


def test_a_model_is_not_unpacked_to_be_refused(tmp_path):
    oversized.packed_model(tmp_path / "m.npz", 80)
    tracemalloc.start()
    with pytest.raises(MotionLoomError):
        load_graph(tmp_path / "m.npz")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 << 20


@pytest.mark.parametrize("rate", ["30", "29.97", "120"])
def test_a_rate_typed_as_a_frame_time(rate, tmp_path):
    write_bvh(samples()["walk"][0], file := tmp_path / "a.bvh")
    file.write_text(file.read_text().replace("0.033333333", rate))
    with pytest.raises(MotionLoomError, match=f"rate typed as a time. For {rate} fps write 0.0"):
        read_bvh(file)
    assert read_bvh(file, ReadSettings(source_fps=24)).fps == 24


def test_no_bvh_is_written_that_we_would_refuse(tmp_path):
    clip = samples()["walk"][0]
    with pytest.raises(MotionLoomError, match="could not be read again"):
        write_bvh(resample(clip, 1e-9), tmp_path / "a.bvh")
    with pytest.raises(MotionLoomError, match="pass the limit"):
        resample(clip, 1e12)


def wav(coding, width, data, size=None):
    description = struct.pack("<HHIIHH", coding, 1, 8000, 8000 * width, width, 8 * width)
    chunks = b"JUNK\3\0\0\0abc\0fmt \x10\0\0\0" + description
    return b"RIFF\0\0\0\0WAVE" + chunks + b"data" + struct.pack("<I", size or 0) + data


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (wav(1, 2, b"\0\x40\0\xc0"), [16384, -16384]),
        (wav(1, 2, b"\0\x40\0\xc0\0", 2**32 - 1), [16384, -16384]),
        (wav(1, 3, b"\0\0\x40\0\0\xc0LIST\0\0\0\0", 6), [16384, -16384]),
        (wav(7, 1, b"\xff\x80\x00\xef", 4), [0, 32124, -32124, 132]),
        (wav(6, 1, b"\xd5\xaa\x2a\xc5", 4), [8, 32256, -32256, 264]),
    ],
    ids=["no size", "from a pipe", "24 bits", "mu-law", "A-law"],
)
def test_wav_as_recorders_leave_it(content, expected, tmp_path):
    (tmp_path / "a.wav").write_bytes(content)
    assert np.array_equal(read_wav(tmp_path / "a.wav").samples * 2**15, expected)


def test_a_movie_too_long_for_a_texture_is_not_unpacked(tmp_path, monkeypatch, capsys):
    pytest.importorskip("av")
    write_footage([np.zeros((16, 16, 3), np.uint8)] * 40, tmp_path / "a.mp4", 30)
    for module in (video, sys.modules["motionloom.core.video.texture"]):
        monkeypatch.setattr(module, "MOST_FRAMES", 30)
    monkeypatch.delattr(video, "opened_footage")
    assert main(["texture", str(tmp_path / "a.mp4"), "-o", str(tmp_path / "out")]) == 1
    assert "it has 40 frames" in capsys.readouterr().err
