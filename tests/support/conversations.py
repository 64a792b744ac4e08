"""Simulated conversations, and real takes with nods added, for the tests and the benchmark."""

from dataclasses import replace

import numpy as np
from motionloom.core.body.root_trajectory import root_trajectory
from motionloom.core.formats import Sound, Span
from motionloom.core.motion import body_map
from motionloom.core.motion import quaternions as quat
from motionloom.core.motion.kinematics import world_pose
from motionloom.core.samples import sample_idle
from motionloom.core.social import (
    ListenSettings,
    MineSettings,
    Rules,
    find_signals,
    listen,
    mine_rules,
)

PLANTED = {
    "interested": {("nod", "nod"): 0.7, ("gesture", "voiced"): 0.5, ("laugh", "laugh"): 0.6},
    "bored": {("nod", "nod"): 0.25, ("gesture", "voiced"): 0.15, ("laugh", "laugh"): 0.6},
}


def speech(seconds, rng, person="ann"):
    """Phrases, in which the speaker now and then nods, gestures or laughs."""
    spans, time = [], 0.5
    while time < seconds - 2:
        end = min(time + rng.uniform(2.5, 7), seconds)
        spans.append(Span(person, "talk", time, end))
        while (time := time + rng.uniform(0.4, 1.4)) < end - 1.2:
            cue = str(rng.choice(["nod", "gesture", "laugh"], p=[0.45, 0.4, 0.15]))
            spans.append(Span(person, cue, time, time := time + rng.uniform(0.6, 1.0)))
        time = end + rng.uniform(0.5, 1)
    return spans


def conversation(label, seconds, seed, listener="bo"):
    """A listener who answers by the planted rules, with their own habit of looking."""
    rng = np.random.default_rng([seed, label == "bored"])
    spans = speech(seconds, rng)
    for span in list(spans):
        for (cue, response), chance in PLANTED[label].items():
            if span.signal == cue and rng.random() < chance:
                spans.append(Span(listener, response, span.start + 0.4, span.end + 0.4))
    habit = rng.uniform(0.55, 0.9)
    for start in np.arange(0, seconds - 2, 2.0):
        gaze = "gaze_at" if rng.random() < habit else "gaze_away"
        spans.append(Span(listener, gaze, start, start + 2))
    return spans


def with_head_moves(clip, moves, swelling=False):
    """Each move is a signal, its start, its degrees to either side, its hertz and its cycles."""
    head, times = body_map(clip.skeleton).head, np.arange(len(clip)) / clip.fps
    heading, vectors = root_trajectory(clip)[:, 2], np.zeros((len(clip), 3))
    axes = {"nod": np.c_[-np.sin(heading), np.cos(heading), 0 * heading], "shake": [0, 0, 1]}
    for signal, start, degrees, hertz, cycles in moves:
        phase = ((times - start) * hertz).clip(0, cycles)
        swell = np.sin(np.pi * phase / cycles) ** 2 if swelling else 1
        vectors += (np.radians(degrees) * swell * np.sin(2 * np.pi * phase))[:, None] * axes[signal]
    above = world_pose(clip, [clip.skeleton.parents[head]])[0][:, 0]
    rotations = clip.rotations.copy()
    turn = quat.from_vector(quat.rotate(quat.inverse(above), vectors))
    rotations[:, head] = quat.multiply(turn, rotations[:, head])
    return replace(clip, rotations=rotations)


def random_moves(seconds, rng):
    return [
        (
            str(rng.choice(["nod", "shake"])),
            start + rng.random(),
            rng.uniform(6, 12),
            rng.uniform(2, 3.5),
            rng.integers(2, 4),
        )
        for start in np.arange(0.7, seconds - 2.5, 3.0)
    ]


def head_hits(moves, spans):
    """How many moves are found, how many finds are moves, and the finds."""
    finds = [span for span in spans if span.signal in ("nod", "shake")]
    meets = np.array(
        [
            [
                own.signal == signal and own.start < start + cycles / hertz and own.end > start
                for own in finds
            ]
            for signal, start, _, hertz, cycles in moves
        ]
    ).reshape(len(moves), len(finds))
    return meets.any(axis=1).sum(), meets.any(axis=0).sum(), len(finds)


def noisy(sound, decibels, rng):
    level = np.sqrt((sound.samples[sound.samples != 0] ** 2).mean()) * 10 ** (-decibels / 20)
    return sound._replace(samples=sound.samples + rng.normal(0, level, len(sound.samples)))


def cued_sound(seconds, seed):
    """A high and a low tone at random times in noise, with the times of each."""
    rng, times = np.random.default_rng(seed), np.arange(seconds * 16_000) / 16_000
    starts = np.cumsum(rng.uniform(1.8, 3.6, seconds))
    starts = starts[starts < seconds - 1.5]
    high, samples = rng.random(len(starts)) < 0.6, rng.normal(0, 0.01, len(times))
    for start, is_high in zip(starts, high, strict=True):
        during = (times > start) & (times < start + 0.3)
        samples[during] += 0.3 * np.sin(2 * np.pi * (1500 if is_high else 300) * times[during])
    return Sound(samples, 16_000), starts[high], starts[~high]


def answered(cues, spans):
    """The share of `cues` within half a second of which a nod begins."""
    starts = np.array([span.start for span in spans if span.signal == "nod"] or [-9])
    return float((np.abs(starts - cues[:, None]).min(axis=1) <= 0.5).mean())


def waiting(idle, seconds):
    """A long take of `idle` without a nod."""
    talk, calm = [Span("ann", "talk", 0, seconds)], Rules("calm", {(): {"gaze_at": 1}})
    return listen(talk, [idle], ListenSettings(seconds=seconds), rules=[calm]).clip


def listening(idle, rules, seconds, seed):
    """A listener to a simulated speaker, and both their signals as found in the motion."""
    spans, speaker = speech(seconds, np.random.default_rng(seed)), sample_idle()
    head = world_pose(speaker, [body_map(speaker.skeleton).head])[1][0, 0]
    place = (*(head[:2] + 1.1), -0.75 * np.pi)
    settings = ListenSettings(seed=seed, person="bo")
    clip = listen(spans, [idle], settings, rules=[rules], heads={"ann": head}, place=place).clip
    found = find_signals({"bo": clip, "ann": speaker}, spans)
    return clip, spans + [span for span in found if span.person == "bo"]


def rule_misses(driving, talks):
    """How far the rules for nods, shakes and gaze are from those mined from `talks`."""
    mined = mine_rules({"mined": talks}, MineSettings(support=0.01))[0].confidences
    return [
        abs(mined[cues].get(signal, 0) - share)
        for cues, own in driving.confidences.items()
        for signal, share in own.items()
        if cues in mined and signal in ("nod", "shake", "gaze_at")
    ]


def nods_after_cues(spans):
    """For each nod of the listener, whether a cue or the end of a phrase came just before it."""
    cues = [s.end - 0.5 if s.signal == "talk" else s.start for s in spans if s.person == "ann"]
    return [any(0 < s.start - cue < 0.9 for cue in cues) for s in spans if s[:2] == ("bo", "nod")]
