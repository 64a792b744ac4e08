"""Changes of label in a graph and in Drive, judged by the motion of the result."""

from functools import cache

import numpy as np
import pytest
from ground_work import arc
from helpers import ROOT, real_takes, sample_graph, samples
from motionloom.core import MotionLoomWarning
from motionloom.core.body.root_trajectory import root_trajectory
from motionloom.core.graph import (
    GenerateSettings,
    build_graph,
    describe_graph,
    generate,
    load_graph,
    save_graph,
)
from motionloom.core.jobs import run
from motionloom.core.playback.changes.reading import read_labels
from motionloom.core.playback.changes.sequels import unbroken_frames
from motionloom.core.playback.library import building_library
from plan_timing import (
    DOG_CHANGES,
    DOG_RANGES,
    dog_takes,
    driven,
    farthest_from_capture,
    plan_misses,
)

SITTING = "walk:3,sit:4,walk:3"
AS_CAPTURED = 5  # Cm a joint from the takes' poses. A made change into sitting strays 7 or more.


@cache
def dog(labelling):
    return build_graph(dog_takes(labelling))


def made(graph, plan, path=None):
    return generate(graph, GenerateSettings(plan=plan), path=path)


def strays(clip):
    takes = dog_takes()
    return farthest_from_capture(clip, [*takes["walk"], *takes["sit"], *real_takes(DOG_CHANGES)])


def test_a_made_change_is_on_time_and_gains_its_speed_gradually():
    plan = "walk:3,run:3,walk:3"
    clip = made(sample_graph(), plan)
    assert not plan_misses(clip, plan, samples())
    speeds = np.linalg.norm(np.diff(root_trajectory(clip)[::6, :2], axis=0), axis=1)
    assert np.abs(np.diff(speeds)).max() < 0.5 * np.ptp(speeds)


@pytest.mark.parametrize("labelling", ["walk", "sit", DOG_RANGES])
def test_the_dog_sits_and_gets_up_as_captured_however_the_take_is_labelled(labelling):
    clip = made(dog(labelling), SITTING)
    assert not plan_misses(clip, SITTING, dog_takes())
    assert strays(clip) < AS_CAPTURED


def test_a_take_that_only_serves_as_a_change_is_reported_as_kept():
    report = describe_graph(dog("other"))
    assert report["captured_changes"] == [["walk", "sit"], ["sit", "walk"]]
    assert report["takes"][-1]["kept_seconds"] > 4


def test_the_dog_sits_though_no_take_shows_how():
    clip = made(dog(None), SITTING)
    assert not plan_misses(clip, SITTING, dog_takes())
    assert strays(clip) > AS_CAPTURED


def test_a_saved_graph_changes_as_it_did(tmp_path):
    save_graph(dog(DOG_RANGES), tmp_path / "dog")
    before, after = (made(g, SITTING) for g in (dog(DOG_RANGES), load_graph(tmp_path / "dog")))
    assert np.allclose(before.rotations, after.rotations, atol=1e-4)


def test_a_graph_stored_before_changes_were_made_gains_them():
    graph = load_graph(ROOT / "tests/stored/graph_1.npz")
    assert not plan_misses(made(graph, "run:3,walk:3"), "run:3,walk:3", samples())


@pytest.mark.parametrize(("shared", "chains"), [(0, 1), (4, 1), (-1, 1), (-12, 2)])
def test_ranges_of_one_take_are_known_by_their_seam(shared, chains):
    take = max(samples()["walk"], key=len)
    cut = len(take) // 2
    library = build_graph({"a": [take[: cut + shared]], "b": [take[cut:]]}).library
    frames = unbroken_frames(library)
    assert len(frames) == chains
    assert sum(map(len, frames)) == len(library.clip) - max(shared, 0)


def test_a_rest_that_ends_a_plan_happens_at_the_end_of_the_path():
    path = arc(8, 0.6)
    clip = made(dog("walk"), "walk:1,sit:3", path)
    assert not plan_misses(clip, f"walk:{clip.seconds - 3},sit:3", dog_takes())
    assert np.abs(root_trajectory(clip)[-2 * round(clip.fps) :, :2] - path[-1]).max() < 0.05


def test_a_label_too_short_to_show_is_named_with_its_frames():
    with pytest.warns(MotionLoomWarning, match=r"'(sit|walk)' is not shown in frames \d+ to \d+"):
        made(dog("walk"), "walk:2,sit:0.2,walk:0.2,sit:2")


def test_labels_with_the_same_takes_are_named():
    with pytest.warns(MotionLoomWarning, match="'walk' and 'run' have the very same takes"):
        build_graph(dict.fromkeys(["walk", "run"], samples()["walk"][:1]))


def test_a_driven_change_shows_soon_after_its_key():
    plan = "walk:2,run:2.1,walk:1.9,run:2"
    assert not plan_misses(driven(sample_graph(), plan), plan, samples())


def captured_changes(takes):
    library = run(building_library([(label, take) for label in takes for take in takes[label]]))
    changes = [each.change for each in read_labels(library).captured]
    return {(library.labels[change.source], library.labels[change.target]) for change in changes}


def test_more_labels_hide_no_captured_change():
    others = {label: real_takes(f"dog/{label}/*")[:1] for label in ("trot", "run", "stand")}
    assert captured_changes(dog_takes("walk") | others) >= {("sit", "walk"), ("walk", "sit")}


def test_a_label_takes_no_captured_change_from_one_that_is_like_it():
    jumps = real_takes("cmu/jump/16_0[13]*")  # They stand about for most of their time.
    takes = {
        "walk": real_takes("cmu/walk/16_3[134]*"),
        "jump": jumps,
        "stand": [jump[1:95] for jump in jumps],
    }
    assert ("walk", "stand") in captured_changes(takes)
