import numpy as np
from helpers import mocap
from motionloom.cli.main import main
from motionloom.core.formats import read_bvh
from motionloom.core.motion import world_positions


def test_the_result_is_in_the_first_file_s_terms(tmp_path, capsys):
    (walk,), (run,), out = mocap("cmu/walk/16_21*"), mocap("cmu/run/16_35*"), tmp_path / "out.bvh"
    assert main(["join", str(walk), str(run), "--train", str(run), "-o", str(out)]) == 0
    joined, first, second = map(read_bvh, (out, walk, run))
    assert not joined.skeleton.difference_from(first.skeleton)
    assert np.allclose(world_positions(joined[:100]), world_positions(first[:100]), atol=1e-4)
    assert f"start at 1, {len(joined) - len(second) + 1}" in "".join(capsys.readouterr())


def test_one_clip_is_wrong_usage(tmp_path, capsys):
    assert main(["join", str(mocap("cmu/walk/16_21*")[0]), "-o", str(tmp_path / "out.bvh")]) == 2
    assert "Give two or more" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
