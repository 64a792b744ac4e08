import numpy as np
import pytest
from helpers import samples
from motionloom.core import MotionLoomError
from motionloom.core.formats import read_path


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "way.csv").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return read_path(tmp_path / "way.csv", samples()["walk"][0].skeleton)

    return read


@pytest.mark.parametrize(
    "content",
    [
        "x,z\n0,0\n150.5,-200\n",
        "0,0\r\n150.5,-200",
        "X ; Z\n0;0\n150,5;-200\n;\n",
        "sep=;\nx;z\n0;0\n150,5;\u2212200\n",
        "x\tz\n0\t0\n150.5\t-200\n".encode("utf-16"),
        '\ufeff"x","z"\n"0","0"\n"150,5","-2E2"\n',
        "Door to chair\n\nz (cm),x (cm)\n0,0\n-200,150.5\n",
        "frame,x,y,z\n1,0,90,0\n2,150.5,90,-200\n",
        "# a comment\nx z\n0   0\n150.5 -200\n",
        ",x,z,\n,0,0,\n,150.5,-200,\n",
    ],
    ids=lambda _: "",
)
def test_the_same_path_however_it_is_saved(read, content):
    assert np.allclose(read(content), [[0, 0], [1.505, 2]])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("x,z\n", "fewer than two points"),
        ("x,z\n1,1\n1,1\n", "0.0 cm long"),
        ("x,z\n0,0\n1,far\n", "line 3: expected a number for z, found 'far'"),
        ("x,z\n#DIV/0!,0\n1,1\n100,9", "line 2: expected a number for x"),
        ("x,z\n0,0\n100\n", "line 3: expected a number for z"),
        ("x,z\n0,0\ninf,1\n", "line 3: expected a number for x"),
        ("x,z\n0,0\n150,5,200,5\n", "line 3: expected two ground columns"),
    ],
)
def test_bad_path_files(read, content, words):
    with pytest.raises(MotionLoomError, match=rf"way\.csv: .*{words}"):
        read(content)
