"""Conversation: detection, rules and listeners."""

import warnings
from functools import partial

import conversations
import numpy as np
from motionloom.core import MotionLoomWarning, social
from motionloom.core.samples import sample_idle, sample_voice

from .data import takes
from .finish import HEADINGS, finish_cells
from .tables import row, table
from .timing import seconds

TALKING, WAITING = "cmu/pairs/18_08*", "cmu/styles/137_28*"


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
    errors = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        phrases = np.cumsum(rng.uniform([0.4, 0.3], [1.5, 3], (12, 2))).reshape(-1, 2)
        spans = social.find_voice(
            conversations.noisy(sample_voice(phrases.tolist(), seed), 15, rng)
        )
        errors.append(
            np.abs([span[2:] for span in spans if span.signal == "voiced"] - phrases).max()
        )
    print(f"\nVoice, noise 15 dB below: starts and ends are off by at most {max(errors):.3f} s.")


def rules() -> None:
    talks = {
        label: [conversations.conversation(label, 900, seed) for seed in range(10)]
        for label in conversations.PLANTED
    }
    mined = social.mine_rules(talks)
    misses = [
        abs(listener.confidences[cue,][response] - chance)
        for listener in mined
        for (cue, response), chance in conversations.PLANTED[listener.name].items()
    ]
    right = [
        social.predict_interest(
            mined, conversations.conversation(label, 90, seed, "cy"), "cy"
        ).label
        == label
        for label in conversations.PLANTED
        for seed in range(100, 200)
    ]
    print(
        f"\nPlanted rules come back to {max(misses):.3f}; "
        f"{np.mean(right):.1%} of 200 listeners are labelled rightly."
    )


def listeners() -> None:
    table("listener", "nods a minute", "after a cue", "rules back to", *HEADINGS)
    for name in ("interested", "bored"):
        driving = social.load_rules(name)
        results = [
            conversations.listening(takes(WAITING)[0], driving, 120, seed) for seed in range(5)
        ]
        clips, talks = map(list, zip(*results, strict=True))
        nods = [cued for spans in talks for cued in conversations.nods_after_cues(spans)]
        misses = conversations.rule_misses(driving, talks)
        row(
            name,
            len(nods) / 10,
            f"{np.mean(nods):.0%}",
            f"{max(misses):.2f}",
            *finish_cells(clips, WAITING),
        )


def following() -> None:
    table("nods were added to", "cues answered", "for shuffled sound", "other tones answered")
    for idle in (sample_idle(), takes(WAITING)[0]):
        heard, cues, _ = conversations.cued_sound(90, 0)
        base = conversations.waiting(idle, 90)
        take = conversations.with_head_moves(base, [("nod", cue + 0.15, 9, 2.5, 2) for cue in cues])
        shares = []
        for seed in range(1, 6):
            (sound, cues, others), shuffled = (
                conversations.cued_sound(60, seed),
                conversations.cued_sound(60, 50 + seed)[0],
            )
            right, wrong = (
                social.find_signals({"a": social.follow_sound(take, heard, s)})
                for s in (sound, shuffled)
            )
            shares.append(
                [
                    conversations.answered(*case)
                    for case in ((cues, right), (cues, wrong), (others, right))
                ]
            )
        row(f"`{idle.name}`", *(f"{share:.0%}" for share in np.mean(shares, axis=0)))


if __name__ == "__main__":
    warnings.simplefilter("ignore", MotionLoomWarning)
    speed()
    detection()
    rules()
    listeners()
    following()
