"""Tracking's methods and priors on drawn silhouettes of takes that are left out (Zheng 7.5)."""

import tempfile
import warnings
from contextlib import nullcontext
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from motionloom.core import MotionLoomError, MotionLoomWarning, video
from motionloom.core.formats import open_footage, write_footage
from motionloom.core.motion import resample
from motionloom.core.samples.footage import filmed, looking_at, plate
from motionloom.core.stats import hmm
from motionloom.core.video import prior

from ..data import takes
from ..tables import row, table
from ..video import centimetres

TAKES = "cmu/pairs/18_0[1-6].bvh"  # A handshake and two pulls, each twice.
PRIORS: dict[str, Any] = {
    "one Gaussian": lambda: mock.patch.multiple(hmm, state_count=lambda _: 1),
    "single HMM": nullcontext,
    "combined HMM": nullcontext,
}


def errors(method: str, kind: str, folders: list[Path]) -> list[float]:
    """For each take, tracked with the other take of each interaction."""
    found = []
    whole = mock.patch.object(prior, "group_by_activity", lambda _, rows: [rows])
    for index, folder in enumerate(folders):
        truth, training = resample(takes(TAKES)[index][4:], 30), takes(TAKES)[1 - index % 2 :: 2]
        with PRIORS[kind](), nullcontext() if kind == "combined HMM" else whole:
            try:
                with open_footage(folder) as footage:
                    shot = video.Shot(footage, looking_at(truth, 1.3), plate())
                    settings = video.TrackSettings(fps=30, method=method)
                    found.append(centimetres(video.track([shot], training, settings).clip, truth))
            except MotionLoomError:
                found.append(np.nan)
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    with tempfile.TemporaryDirectory() as scratch:
        shots = [Path(scratch) / take.name for take in takes(TAKES)]
        for take, shot in zip(takes(TAKES), shots, strict=True):
            played = resample(take[4:], 30)
            write_footage(filmed(played, looking_at(played, 1.3)), shot, 30)
        table("method", "prior", "error, cm", "mean")
        rows = [("published", kind) for kind in PRIORS] + [("hypotheses", kind) for kind in PRIORS]
        for method, kind in rows:
            each = errors(method, kind, shots)
            row(method, kind, ", ".join(f"{cm:.1f}" for cm in each), f"{np.mean(each):.1f}")
