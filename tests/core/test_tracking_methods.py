"""Tracking as published, and what the HMM adds to it. The footage is drawn."""

import numpy as np
import pytest
from filming import filmed, looking_at, plate
from helpers import samples
from motionloom.core import video
from motionloom.core.formats import open_footage, write_footage
from motionloom.core.motion import body_map, world_positions
from motionloom.core.video import annealing

WALK = samples()["walk"][0][30:55]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::motionloom.core.MotionLoomWarning")
def test_particles_alone_follow_a_walk_and_need_the_hmm_for_it(tmp_path, monkeypatch):
    camera, major = looking_at(WALK, 1.2), body_map(WALK.skeleton).major
    write_footage(filmed(WALK, camera), tmp_path / "shot", 30)

    def error():
        settings = video.TrackSettings(method="published", raw=True)
        with open_footage(tmp_path / "shot") as footage:
            shot = video.Shot(footage, camera, plate())
            clip = video.track([shot], samples()["walk"][1:4], settings).clip
        return np.linalg.norm(world_positions(clip) - world_positions(WALK), axis=2)[
            :, major
        ].mean()

    whole = error()
    monkeypatch.setattr(annealing, "_moved", lambda _, particles, states, *__: (particles, states))
    assert whole < 0.15 and error() > 1.3 * whole
