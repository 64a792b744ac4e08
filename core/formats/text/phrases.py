"""Which of a TextGrid's tiers hold speech, and their words joined into phrases."""

import re

from .elan import Annotation
from .signal_names import SIGNAL_PATTERN, signal_in

# In a TextGrid: texts that are no speech, and words in a tier's name that are no person.
_SILENCE = re.compile(
    r"(?i)sil(en(t|ce))?|sp|pause|non-?speech|noise|[#_.*-]+|<.*>|\[.*\]|\(.*\)|\{.*\}"
)
_SPEECH_TIER = re.compile(
    r"(?i)(^|[ _.:@-]+)(words?|phones?|phonemes?|syllables?|utterances?|sentences?|text|speech|"
    r"transcript(ion)?|ortho|turns?|silences|vad|ipus?)$"
)
_SPEAKER_TIER = re.compile(r"(?i)speakers?|diari[sz]ation")
_REMARK_TIER = re.compile(
    r"(?i)(^|[ _.:@-])(comments?|notes?|remarks?|topics?|tones?|translation)$"
)
_PAUSE_SECONDS = 0.3  # Words that are closer are one phrase.


def spoken_phrases(intervals: list[Annotation]) -> list[Annotation]:
    """A TextGrid's tier of signals stays as it is. Any other is a person's talk, in phrases."""
    tiers: dict[str, list[Annotation]] = {}
    for interval in intervals:
        tiers.setdefault(interval.tier, []).append(interval)
    kept, words = [], []
    for tier, entries in tiers.items():
        if (
            SIGNAL_PATTERN.search(tier)
            or _REMARK_TIER.search(tier)
            or 2 * sum(bool(signal_in(a.value)) for a in entries) >= len(entries)
            or all(a.start == a.end for a in entries)
        ):
            kept += entries
            continue
        spoken = [a._replace(tier=_SPEECH_TIER.sub("", tier)) for a in entries]
        words += [
            a._replace(tier=a.value) if _SPEAKER_TIER.fullmatch(tier) else a
            for a in spoken
            if not _SILENCE.fullmatch(a.value)
        ]
    phrases: list[Annotation] = []
    named = any(word.tier for word in words)
    for word in sorted(words, key=lambda a: (a.tier, a.start)):
        last, start, end = phrases[-1] if phrases else None, word.start or 0, word.end or 0
        if named and not word.tier:  # A transcript of everyone, beside their turns.
            continue
        if (
            last
            and last.tier == word.tier
            and start <= end
            and start - (last.end or 0) < _PAUSE_SECONDS
        ):
            phrases[-1] = last._replace(end=max(end, last.end or 0))
        else:
            phrases.append(word._replace(value="talk"))
    return kept + phrases
