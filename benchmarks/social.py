"""Conversation: detection, rules and listeners."""

import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import conversations
import numpy as np
from motionloom.core import MotionLoomWarning, social
from motionloom.core.arrays import Array
from motionloom.core.formats import Sound, Span, read_signals, read_wav
from motionloom.core.jobs import run
from motionloom.core.motion import Clip
from motionloom.core.social.following import node_times
from motionloom.core.social.idle_graph import building_idle_graph, playing_idles
from motionloom.core.social.sound_mapping import hear

from . import SHARED
from .data import takes
from .finish import HEADINGS, finish_cells
from .tables import row, table
from .timing import seconds

TALKING, WAITING = "cmu/pairs/18_08*", "cmu/styles/137_28*"
FIRST_TURN, LATER_TURNS = [(1.5, 13.0)], [(13.2, 16.9), (18.2, 21.6), (22.0, 30.0)]  # Of dev00.
RULE_METHODS: tuple[tuple[str, Callable[[social.Rules], social.Rules], bool], ...] = (
    ("baseline: no cues", conversations.without_cues, False),
    ("as published", lambda rules: rules, True),
    ("default", lambda rules: rules, False),
)


def speed() -> None:
    table("job", "time", "beside")
    talks = {label: [conversations.conversation(label, 900, 0)] for label in conversations.PLANTED}
    row("Mine 30 minutes", f"{seconds(partial(social.mine_rules, talks)):.2f} s", "")
    job = partial(social.listen, conversations.speech(59, np.random.default_rng(0)), takes(WAITING))
    row(
        "A minute of listener, the graph of `137_28` included",
        f"{seconds(job):.2f} s",
        "it plays for 60 s",
    )


def detection() -> None:
    table("added to", "moves", "recall", "precision", "found in the take as captured")
    for pattern in (TALKING, WAITING):
        clip, totals = takes(pattern)[0], np.zeros(4)
        for seed in range(20):
            moves = conversations.random_moves(clip.seconds, np.random.default_rng(seed))
            spans = social.find_signals({"a": conversations.with_head_moves(clip, moves)})
            totals += (len(moves), *conversations.head_hits(moves, spans))
        in_capture = conversations.head_hits([], social.find_signals({"a": clip}))[2]
        row(
            f"`{clip.name}`",
            int(totals[0]),
            *(f"{v:.2f}" for v in totals[1:3] / totals[[0, 3]]),
            in_capture,
        )


def voices() -> None:
    (lively, turns), (quiet, few) = (
        (read_wav(SHARED / f"speech/{name}.wav"), read_signals(SHARED / f"speech/{name}.rttm"))
        for name in ("dev00", "tst01")
    )

    def scores(name: str, found: list[Span], true: list[Span], people: Any = (None,)) -> None:
        talk = conversations.voice_scores(found, true, people, ("talk",))[1]
        row(name, *(f"{v:.2f}" for v in (*conversations.voice_scores(found, true, people), talk)))

    table("Voice", "precision", "recall", "recall of `talk` alone")
    scores("`tst01`, mostly breath and room noise", social.find_voice(quiet), few)
    scores("`dev00`", social.find_voice(lively), turns)
    sounds = conversations.microphones(lively, turns)
    alone = [span for name, sound in sounds.items() for span in social.find_voice(sound, name)]
    scores("baseline: two microphones, leak 20 dB, each by itself", alone, turns, sounds)
    three = [turn._replace(person="third") if turn.start > 26 else turn for turn in turns]
    rooms: dict[str, tuple[list[Span], dict[str, Any]]] = {
        "two microphones, leak 20 dB": (turns, {}),
        "leak 6 dB": (turns, {"leak": 6}),
        "leak 15 dB, 30 ms late, echo of 0.5 s": (turns, {"leak": 15, "delay": 0.03, "echo": 0.5}),
        "gains 25 dB apart": (turns, {"gains": (-25, 0)}),
        "three speakers and a silent fourth": (three, {"silent": ["fourth"]}),
        "white noise 20 dB below the speech": (turns, {"noise": 20}),
        "10 dB below": (turns, {"noise": 10}),
    }
    for name, (true, room) in rooms.items():
        sounds = conversations.microphones(lively, true, **room)
        scores(name, social.find_voices(sounds), true, sounds)


def rules() -> None:
    simulations = (conversations.conversation, conversations.timed_conversation)
    mined = [
        social.mine_rules(
            {label: [simulate(label, 900, n) for n in range(10)] for label in conversations.PLANTED}
        )
        for simulate in simulations
    ]
    table("Judge Interest, simulated", "they differ in how often", "only in when")
    for name, kept, as_published in RULE_METHODS:
        settings = social.PredictSettings(as_published=as_published)
        shares = (
            conversations.labelled_rightly(
                list(map(kept, labels)), simulate, range(100, 200), settings
            )
            for labels, simulate in zip(mined, simulations, strict=True)
        )
        row(name, *(f"{share:.0%}" for share in shares))


def listeners() -> None:
    table("Listen, simulated", "nods a minute", "after a cue", "worst rule is off by", *HEADINGS)
    driving = [social.load_rules(name) for name in ("interested", "bored")]
    for name, kept, as_published in RULE_METHODS:
        clips, rates, cued, misses = [], [], [], []
        for rules in driving:
            results = [
                conversations.listening(takes(WAITING)[0], kept(rules), 120, seed, as_published)
                for seed in range(5)
            ]
            nods = [nod for _, spans in results for nod in conversations.nods_after_cues(spans)]
            clips += [clip for clip, _ in results]
            misses += [max(conversations.rule_misses(rules, [spans])) for _, spans in results]
            rates.append(f"{len(nods) / 10:.1f}")
            cued += nods
        cells = (", ".join(rates), f"{np.mean(cued):.0%}", f"{np.mean(misses):.2f}")
        row(name, *cells, *finish_cells(clips, WAITING))


def nearest_sound(take: Clip, heard: Sound, sound: Sound) -> Clip:
    """The baseline: the same graph and symbols, and the nodes whose own sound is most alike."""
    idles = run(building_idle_graph([take], with_signals=False))
    old, new = hear(heard, sound, idles.node_seconds)
    contexts = old.context(node_times(idles))
    variance = contexts.var(axis=0).sum()

    def costs(time: float) -> Array:
        return ((contexts - new.context(np.array([time]))) ** 2).sum(axis=1) / variance

    count = round(sound.seconds * idles.library.clip.fps)
    return run(playing_idles(idles, costs, count, False, np.random.default_rng(0)))[0]


def following() -> None:
    recording, base = (
        read_wav(SHARED / "speech/dev00.wav"),
        conversations.waiting(takes(WAITING)[0], 90),
    )
    tones = [conversations.cued_sound(60 if seed else 90, seed)[:2] for seed in range(4)]
    speech = [
        conversations.cued_speech(
            recording, LATER_TURNS if seed else FIRST_TURN, 60 if seed else 90, seed
        )
        for seed in range(4)
    ]
    methods: dict[str, Callable[..., Clip]] = {
        "chance: the new sound backwards": lambda take, heard, sound: social.follow_sound(
            take, heard, sound._replace(samples=sound.samples[::-1])
        ),
        "baseline: the nearest sound": nearest_sound,
        "as published": partial(
            social.follow_sound, settings=social.FollowSettings(as_published=True)
        ),
        "default": social.follow_sound,
    }
    table("Follow Sound", "tones", "tones, loosely", "phrases", "phrases, loosely")
    for name, follow in methods.items():
        cells = []
        for ((heard, cues), *new), loose in product((tones, speech), (False, True)):
            shares, rng = [], np.random.default_rng(0)
            for move, (sound, new_cues) in zip(conversations.MOVES.values(), new, strict=True):
                starts = (
                    conversations.loosely(cues, 90, rng) if loose else cues + conversations.DELAY
                )
                take = move.added(base, starts)
                found = move.found(follow(take, heard, sound), take)
                shares.append(conversations.answered(new_cues, found))
            cells.append("{:.0%}, {:.0%}".format(*np.mean(shares, axis=0)))
        row(name, *cells)


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    speed()
    detection()
    voices()
    rules()
    listeners()
    following()
