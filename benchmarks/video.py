"""Tracking on rendered footage, and textures."""

import tempfile
import time
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import filming
import numpy as np
from motionloom.cli.shutdown import leave
from motionloom.core import MotionLoomWarning, video
from motionloom.core.arrays import length
from motionloom.core.formats import open_footage, read_sound, write_footage
from motionloom.core.formats.footage import read_image
from motionloom.core.jobs import run
from motionloom.core.motion import Clip, body_map, resample, world_positions
from motionloom.core.samples.footage import FLAME_LABELS, flame, looking_at
from motionloom.core.social.sound_mapping import PACES, hear
from motionloom.core.stats.medoids import squared_distances
from motionloom.core.video.playing import SOUND_COST, SOUND_SECONDS, cross_fades, replaying

from . import ROOT, SHARED
from .data import files, takes
from .finish import HEADINGS, finish_cells
from .tables import row, span, table
from .timing import peak_megabytes, seconds

WALKS = "cmu/walk/*"
FILMED = ("16_14", "16_19", "16_33")
VIEWS = {"side": 1.3, "front": 0.6, "behind": 2.7}
MANNEQUIN = SHARED / "mocap/rigs/mannequin/AnimationLibrary_Godot_Standard.gltf"
BODIES = {
    "mannequin": (MANNEQUIN, 0.0),
    "stout": (MANNEQUIN, 0.03),
    "Cesium Man": (SHARED / "mocap/rigs/cesium-man/CesiumMan.glb", 0.0),
}
CASES = [
    *(("mannequin", [view]) for view in VIEWS),
    ("mannequin", ["side", "behind"]),
    ("stout", ["side"]),
    ("Cesium Man", ["side"]),
]


def truth(name: str) -> Clip:
    """At 30 frames a second, without the calibration pose."""
    return resample(takes(f"cmu/*/{name}.bvh")[0][4:], 30)


def footage_of(name: str, body: str, view: str) -> Path:
    """Rendering takes minutes, so the frames are kept."""
    folder = ROOT / "build/footage" / f"{name} {body} {view}"
    if not folder.is_dir():
        from .footage import render

        folder.parent.mkdir(parents=True, exist_ok=True)
        render(truth(name), *BODIES[body], {folder: looking_at(truth(name), VIEWS[view])})
    return folder


def training_takes(name: str) -> list[Clip]:
    """CMU's takes come in twos that repeat a path, and the twin is left out too."""
    number = int(name[-2:])
    left_out = {f"16_{twin}" for twin in (number, number + (1 if number % 2 else -1))}
    return [
        take
        for take, path in zip(takes(WALKS), files(WALKS), strict=True)
        if path.stem not in left_out
    ]


def tracked(name: str, body: str, views: Sequence[str]) -> tuple[video.Track, float]:
    """With the seconds that it took, reading and learning included."""
    folders, training = [footage_of(name, body, view) for view in views], training_takes(name)
    start = time.perf_counter()
    with ExitStack() as stack:
        shots = [
            video.Shot(
                stack.enter_context(open_footage(folder)),
                looking_at(truth(name), VIEWS[view]),
                read_image(Path(f"{folder}.png")),
            )
            for folder, view in zip(folders, views, strict=True)
        ]
        track = video.track(shots, training, video.TrackSettings(fps=30))
        return track, time.perf_counter() - start


def centimetres(clip: Clip, real: Clip) -> float:
    offsets = world_positions(clip) - world_positions(real)
    return 100 * float(length(offsets[:, body_map(real.skeleton).major]).mean())


def held_still(real: Clip) -> Clip:
    """The take's middle pose, carried along the true path of the hips."""
    middle = np.broadcast_to(real.rotations[len(real) // 2], real.rotations.shape).copy()
    middle[:, 0] = real.rotations[:, 0]
    return Clip(real.skeleton, middle, real.translations, real.fps)


def tracking() -> None:
    table("body", "cameras", "error, cm", "mean", "lost", "frames a second", *HEADINGS)
    for body, views in CASES:
        tracks = {name: tracked(name, body, views) for name in FILMED}
        errors = [centimetres(track.clip, truth(name)) for name, (track, _) in tracks.items()]
        row(
            body,
            " and ".join(views),
            ", ".join(f"{error:.1f}" for error in errors),
            f"{np.mean(errors):.1f}",
            sum(stop - start for track, _ in tracks.values() for start, stop in track.lost),
            span([len(track.clip) / elapsed for track, elapsed in tracks.values()], 0),
            *finish_cells([track.clip for track, _ in tracks.values()], WALKS),
        )
    errors = [centimetres(held_still(truth(name)), truth(name)) for name in FILMED]
    row("baseline: one pose", "true hips", ", ".join(f"{error:.1f}" for error in errors))


def cuts(name: str, folder: Path, joints: np.ndarray | None = None) -> None:
    """The direction of motion is taken from the true `joints`, or else from the pixels."""
    with open_footage(folder) as footage:
        pictures = np.array([footage[n][::2, ::2].ravel() for n in range(len(footage))], np.float32)
        texture = video.build_texture(footage)
    changes = np.gradient(pictures if joints is None else joints.reshape(len(joints), -1), axis=0)
    largest, cells = length(np.diff(pictures, axis=0)).max(), []
    for method in ("random", "published", "graph"):
        steps, gaps, turns, used = [], [], [], []
        for seed in range(5):
            if method == "random":
                starts = np.random.default_rng(seed).integers(
                    len(pictures) - 30, size=(len(pictures) // 10, 1)
                )
                fades = cross_fades(texture, (starts + range(30)).ravel(), 2, False)
                playlist = video.Playlist(*fades, 25)
            else:
                playlist = video.play_texture(
                    texture, video.TextureSettings(seed=seed, method=method)
                )
            sources, weights, _ = playlist
            for cut in np.flatnonzero(np.diff(sources[:, 0]) != 1):
                before, after = (weights[n] @ pictures[sources[n]] for n in (cut, cut + 1))
                skipped = min(sources[cut, 0] + 1, len(pictures) - 1)
                gaps.append(length(pictures[sources[cut + 1, 0]] - pictures[skipped]) / largest)
                steps.append(length(after - before) / largest)
                turns.append(changes[sources[cut, 0]] @ changes[sources[cut + 1, 0]] < 0)
            used.append(len(set(playlist.frames)) / len(pictures))
        cells.append(
            f"{max(steps):.1f}, {np.mean(gaps):.1f}, {np.mean(turns):.0%}, {np.mean(used):.0%}"
        )
    row(name, *cells)


def lips(scratch: Path) -> None:
    """A drawn mouth opens to the first 16 s of real speech, and then follows the last 12."""
    speech = read_sound(SHARED / "speech/dev00.wav")
    heard, sound = (
        speech._replace(
            samples=speech.samples[round(start * speech.rate) : round(end * speech.rate)]
        )
        for start, end in ((0, 16), (18, 30))
    )
    opened, wanted = filming.openings(heard), filming.openings(sound)
    write_footage(filming.mouth(opened), scratch / "mouth", 25)
    with open_footage(scratch / "mouth") as footage:
        texture = video.build_texture(footage)
    old, new = (
        hearing.context(np.arange(len(frames)) / 25, PACES[-1])
        for hearing, frames in zip(hear(heard, sound, SOUND_SECONDS), (opened, wanted), strict=True)
    )
    gaps = SOUND_COST * squared_distances(new, old) / old.var(axis=0).sum()
    correlations = []
    for seed in range(5):
        rng = np.random.default_rng(seed)
        paths = [
            run(replaying(texture, np.zeros((len(new), 0)), False, 25, rng, lambda n: gaps[n]))
        ]
        for method in ("published", "graph"):
            settings = video.TextureSettings(seed=seed, method=method)
            paths.append(
                np.array(video.play_texture(texture, settings, heard=heard, sound=sound).frames)
            )
        correlations.append([np.corrcoef(opened[path], wanted)[0, 1] for path in paths])
    row("drawn mouth, following speech", *(f"{r:.2f}" for r in np.mean(correlations, axis=0)))


def label_delay(folder: Path) -> float:
    with open_footage(folder) as footage:
        texture, delays = video.build_texture(footage, FLAME_LABELS), []
        for seed in range(5):
            settings = video.TextureSettings(plan="calm:5,windy:5,calm:5", seed=seed, fps=25)
            showing = texture.showing[video.play_texture(texture, settings).frames]
            delays += [showing[125:, 1].argmax() / 25, showing[250:, 0].argmax() / 25]
    return float(max(delays))


def textures(scratch: Path) -> None:
    from motionloom.core.motion import EditSettings, edit_clip

    from .footage import render

    write_footage(flame(), scratch / "flame", 25)
    clip = edit_clip(truth("16_32"), EditSettings(in_place=True))
    if not (walker := ROOT / "build/footage/on the spot").is_dir():
        render(clip, *BODIES["mannequin"], {walker: looking_at(clip, VIEWS["side"])})
    write_footage(filming.foliage(200), scratch / "foliage", 25)
    table("footage", "baseline", "as published", "default")
    cuts("`room/stands`, real", SHARED / "footage/room/stands.mp4")
    cuts("drawn foliage", scratch / "foliage")
    cuts("drawn flame", scratch / "flame")
    cuts(
        "rendered walk on the spot", walker, world_positions(clip)[:, body_map(clip.skeleton).major]
    )
    lips(scratch)
    write_footage((np.tile(frame, (3, 4, 1))[:360] for frame in flame(3000)), scratch / "long", 25)
    table("texture", "measured", "baseline")
    row("longest wait for a planned label", f"{label_delay(scratch / 'flame'):.2f} s", "")
    with open_footage(scratch / "long") as footage:
        build = partial(video.build_texture, footage)
        reading = seconds(lambda: [footage[n].shape for n in range(len(footage))], runs=1)
        row(
            "graph of 3,000 frames, 640 by 360",
            f"{seconds(build, runs=1):.1f} s, {peak_megabytes(build):.0f} MB",
            f"reading them: {reading:.1f} s",
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    tracking()
    with tempfile.TemporaryDirectory() as folder:
        textures(Path(folder))
    leave(0)
