"""Tracking's methods and priors on drawn silhouettes of takes that are left out (Zheng 7.5)."""

import tempfile
import warnings
from contextlib import nullcontext
from itertools import product
from pathlib import Path
from typing import Any
from unittest import mock

from motionloom.core import MotionLoomError, MotionLoomWarning, video
from motionloom.core.formats import open_footage, write_footage
from motionloom.core.motion import Clip, resample
from motionloom.core.samples.footage import filmed, looking_at, plate
from motionloom.core.stats import hmm
from motionloom.core.video import prior

from ..data import takes
from ..tables import row, table
from ..video import FILMED, centimetres, training_takes, truth

FRAMES = 90
PRIORS: dict[str, Any] = {
    "one Gaussian": lambda: mock.patch.multiple(hmm, state_count=lambda _: 1),
    "single HMM": nullcontext,
    "combined HMM": nullcontext,
}


def cases() -> dict[str, list[tuple[Clip, list[Clip]]]]:
    """Each left-out take with what is learned for it: the other walks, or three other takes."""
    pairs = takes("cmu/pairs/18_0[1-6].bvh")  # A handshake and two pulls, each twice.
    return {
        "walks": [(truth(name)[:FRAMES], training_takes(name)) for name in FILMED],
        "a handshake and pulls": [(resample(t[4:], 30)[:FRAMES], pairs[::2]) for t in pairs[1::2]],
    }


def error(method: str, kind: str, real: Clip, training: list[Clip], folder: Path) -> float:
    camera = looking_at(real, 1.3)
    if not folder.is_dir():
        write_footage(filmed(real, camera), folder, 30)
    whole = mock.patch.object(prior, "group_by_activity", lambda _, rows: [rows])
    with PRIORS[kind](), nullcontext() if kind == "combined HMM" else whole:
        try:
            with open_footage(folder) as footage:
                shot = video.Shot(footage, camera, plate())
                track = video.track([shot], training, video.TrackSettings(fps=30, method=method))
        except MotionLoomError:
            return float("nan")
    return centimetres(track.clip, real)


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    table("method", "prior", *cases())
    with tempfile.TemporaryDirectory() as scratch:
        for method, kind in product(("published", "hypotheses"), PRIORS):
            errors = [
                [error(method, kind, *case, Path(scratch) / case[0].name) for case in group]
                for group in cases().values()
            ]
            row(method, kind, *(", ".join(f"{cm:.1f}" for cm in each) for each in errors))
