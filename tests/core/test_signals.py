"""Sound and annotation files, and what is found in sound and motion."""

import sys

import conversations as made
import numpy as np
import pytest
from helpers import real_takes, shared
from motionloom.core import MotionLoomError, MotionLoomWarning
from motionloom.core.body.root_trajectory import move_root
from motionloom.core.formats import Sound, Span, read_signals, read_sound, read_wav, write_signals
from motionloom.core.motion import resample
from motionloom.core.samples import sample_duets, sample_idle, sample_voice
from motionloom.core.social import find_signals, find_voice, find_voices
from scipy import signal as filters
from scipy.io import wavfile

SPANS = [Span("Ann", "talk", 1.5, 62.0), Span("Bö, jr", "gaze_at", 2.0, 3.25)]
PHRASES = [(0.5, 2.4), (3.1, 3.5), (4.3, 6.0)]
EAF = """<ANNOTATION_DOCUMENT><TIME_ORDER>{}</TIME_ORDER>{}</ANNOTATION_DOCUMENT>""".format(
    "".join(
        f'<TIME_SLOT TIME_SLOT_ID="t{n}" TIME_VALUE="{t}"/>'
        for n, t in enumerate((1500, 62000, 2000, 3250))
    ),
    "".join(
        f'<TIER TIER_ID="{tier}" PARTICIPANT="{who}"><ANNOTATION><ALIGNABLE_ANNOTATION '
        f'TIME_SLOT_REF1="t{n}" TIME_SLOT_REF2="t{n + 1}"><ANNOTATION_VALUE>{value}'
        "</ANNOTATION_VALUE></ALIGNABLE_ANNOTATION></ANNOTATION></TIER>"
        for n, tier, who, value in ((0, "talk", "Ann", "Hello"), (2, "eyes", "Bö, jr", "gaze at"))
    ),
)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("plain.csv", 'Ann,talk,1.5,62\n"Bö, jr",gaze_at,2,3.25'),
        (
            "sheet.csv",
            "Notes\nStart (s);End (s);Person;Signal\n"
            "1,5;0:01:02;Ann;Talk\n;;;\n2;3,25;Bö, jr;Gaze at",
        ),
        (
            "elan.txt",
            "Ann_talk\t\t00:00:01.500\t1.5\t00:01:02.000\t62.0\t00:01:00.500\t60.5\tHi\n"
            "eyes\tBö, jr\t00:00:02.000\t2.0\t00:00:03.250\t3.25\t00:00:01.250\t1.25\tgaze_at",
        ),
        ("msec.txt", "Ann\t\t1500\t62000\t60500\ttalk\nBö, jr\t\t2000\t3250\t1250\tgaze-at"),
        ("elan.eaf", EAF),
    ],
)
def test_annotations_as_people_save_them(name, text, tmp_path):
    (tmp_path / name).write_text(text, encoding="utf-8" if "eaf" in name else "utf-16")
    assert read_signals(tmp_path / name) == SPANS


TURNS = [Span("Ann", "talk", 0.5, 2.0), Span("Bo", "talk", 2.25, 3.0)]


def textgrid(tiers, long):
    def line(name, value):
        value = '"{}"'.format(value.replace('"', '""')) if isinstance(value, str) else value
        return f"    {name} = {value} \n" if long else f"{value}\n"

    text = 'File type = "ooTextFile"\nObject class = "TextGrid"\n\n' + line("xmin", 0)
    text += line("xmax", 9) + "tiers? " * long + "<exists>\n" + line("size", len(tiers))
    for number, (name, intervals) in enumerate(tiers.items(), 1):
        fields = {"class": "IntervalTier", "name": name, "xmin": 0, "xmax": 9}
        text += f"item [{number}]:\n" * long + "".join(map(line, fields, fields.values()))
        text += line("intervals: size", len(intervals))
        for index, interval in enumerate(intervals, 1):
            text += f"intervals [{index}]:\n" * long
            text += "".join(map(line, ("xmin", "xmax", "text"), interval))
    return text


@pytest.mark.parametrize("long", [True, False])
@pytest.mark.parametrize(
    "tiers",
    [
        {"Ann": [(0, 0.5, ""), (0.5, 2, 'Say "2 = [1]"!\n3')], "Bo": [(2.25, 3, "Да")]},
        {
            "Ann - words": [
                (0, 0.5, "sil"),
                (0.5, 1, "a"),
                (1, 1.1, "sp"),
                (1.1, 2, "nod"),
                (1.5, 2, "b"),
            ],
            "Ann - phones": [(0.5, 2, "AH0")],
            "Bo - words": [(2.25, 3, "yes"), (3, 9, "<sil>")],
        },
        {"speaker": [(0.5, 2, "Ann"), (2.25, 3, "Bo")], "text": [(0.5, 3, "Hello. Hi.")]},
    ],
)
def test_a_textgrid_is_read_as_turns(tiers, long, tmp_path):
    (tmp_path / "a.TextGrid").write_text(textgrid(tiers, long), encoding="utf-16")
    assert read_signals(tmp_path / "a.TextGrid") == TURNS


def test_a_textgrid_of_one_person_with_signals_and_remarks(tmp_path):
    tiers = {"silences": [(0, 1, "silent"), (1, 3, "sounding")], "head": [(4, 5, "Nods")]}
    text = textgrid(tiers | {"comments": [(0, 9, "windy")]}, True)
    (file := tmp_path / "a.TextGrid").write_text(text)
    with pytest.warns(MotionLoomWarning, match="left out 1 annotation.*'comments'"):
        assert sorted(read_signals(file, "Cy")) == [("Cy", "nod", 4, 5), ("Cy", "talk", 1, 3)]
    file.write_text(text[:-30])
    with pytest.raises(MotionLoomError, match="no whole TextGrid"):
        read_signals(file, "Cy")


def test_rttm_is_read_as_turns(tmp_path):
    line = "SPEAKER {} 1 {} <NA> <NA> {} <NA> <NA>\n".format
    text = ";; Two people\n" + line("a", "0.5 1.5", "Ann") + line("a", "2.250\t0.750", "Bo")
    (file := tmp_path / "a.rttm").write_text(text)
    assert read_signals(file) == TURNS
    for more, message in (
        (line("b", "4 1", "Bo"), "several recordings"),
        (line("a", "4 -1", "Bo"), "line 4: '4 -1' is no start and length"),
        ("Bo 4 5", "line 4: it is no turn"),
    ):
        file.write_text(text + more)
        with pytest.raises(MotionLoomError, match=message):
            read_signals(file)


def test_signals_come_back_from_their_file(tmp_path):
    for spans in (SPANS, []):
        write_signals(spans, tmp_path / "s.csv")
        assert read_signals(tmp_path / "s.csv") == spans


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Ann,nodd,1,2", "Did you mean 'nod'"),
        (",nod,1,2", "no person"),
        ("Ann,nod,5,2", "before its start"),
        ("Ann,nod,soon,2", "'soon' is no time"),
        ("Ann,nod,1", "is no time"),
        ("Ann,nod,soon,late", "'soon' is no time"),
    ],
)
def test_a_bad_row_is_named(row, message, tmp_path):
    (tmp_path / "s.csv").write_text(f"person,signal,start,end\nAnn,talk,0,9\n{row}\n")
    with pytest.raises(MotionLoomError, match=f"line 3: .*{message}"):
        read_signals(tmp_path / "s.csv")


def test_other_tiers_of_elan_are_left_out_with_a_word(tmp_path):
    (tmp_path / "e.txt").write_text("Ann\t\t1.5\t62.0\ttalk\nwords\t\t1.5\t2.0\thello\n")
    with pytest.warns(MotionLoomWarning, match="line 2"):
        assert read_signals(tmp_path / "e.txt") == SPANS[:1]


@pytest.mark.parametrize(
    ("rate", "kind", "channels"),
    [(8000, "u1", [1]), (16000, "i2", [1, -1]), (44100, "i4", [0, 1]), (96000, "f4", [1, 1])],
)
def test_voice_is_found_in_noise_in_any_kind_of_wav(rate, kind, channels, tmp_path):
    voice = sample_voice(PHRASES)
    times = np.arange(0, len(voice.samples), voice.rate / rate)
    sound = Sound(np.interp(times, np.arange(len(voice.samples)), voice.samples), rate)
    samples = np.outer(made.noisy(sound, 15, np.random.default_rng(0)).samples, channels)
    if kind != "f4":
        samples = (samples + (kind == "u1")) * 2 ** (8 * int(kind[1]) - 1)
    wavfile.write(tmp_path / "v.wav", rate, samples.astype(kind))
    spans = find_voice(read_wav(tmp_path / "v.wav"))
    for signal, phrases in (("voiced", PHRASES), ("talk", PHRASES[::2])):
        assert [span[2:] for span in spans if span.signal == signal] == pytest.approx(
            np.array(phrases), abs=0.1
        )


@pytest.mark.parametrize(
    "samples", [np.zeros(0), np.zeros(32000), np.random.default_rng(0).normal(0, 0.1, 64000)]
)
def test_silence_and_noise_hold_no_voice(samples):
    assert find_voice(Sound(samples, 16000)) == []


def test_breath_and_hum_are_no_voice():
    voice, rng = sample_voice([(0.5, 2), (9.5, 11)]), np.random.default_rng(0)
    times = np.arange(len(voice.samples)) / voice.rate
    rumble = filters.lfilter(*filters.butter(2, 250, fs=voice.rate), rng.normal(size=len(times)))
    hum = sum(0.003 * np.sin(2 * np.pi * 100 * n * times) for n in range(1, 9))
    noises = rumble * (abs(times - 6) < 1) + hum + rng.normal(0, 0.001, len(times))
    spans = find_voice(voice._replace(samples=voice.samples + noises))
    assert [round(span.start, 1) for span in spans if span.signal == "voiced"] == [0.5, 9.5]
    with pytest.warns(MotionLoomWarning, match="sounds but no voice"):
        assert find_voice(voice._replace(samples=noises)) == []


@pytest.mark.parametrize(
    "room",
    [
        {},
        {"leak": 200},
        {"leak": 8, "delay": 0.05},
        {"gains": (0, -25, 5)},
        {"leak": 12, "echo": 0.4, "noise": 20},
        {"silent": ["d"]},
    ],
)
def test_each_voice_goes_to_its_own_microphone(room):
    phrases = [(0.5, 3), (3.2, 5), (5.8, 6.3), (7, 9), (9.1, 11)]
    turns = [Span(name, "talk", *phrase) for name, phrase in zip("abcab", phrases, strict=True)]
    sounds = made.microphones(sample_voice(phrases), turns, **room)
    found = find_voices(sounds)
    assert min(made.voice_scores(found, turns, sounds)) > 0.93
    assert {span.person for span in found} == set("abc")


def test_people_who_talk_at_once_are_both_heard_and_a_shared_sound_is_warned_of():
    first, second = (sample_voice([(start, start + 3), (8, 9)], start).samples for start in (1, 3))
    sounds = {"a": Sound(first + second / 10, 16000), "b": Sound(second + first / 10, 16000)}
    talks = [span[2:] for span in find_voices(sounds) if span.signal == "voiced"]
    assert talks == pytest.approx(np.array([(1, 4), (8, 9), (3, 6), (8, 9)]), abs=0.15)
    with pytest.warns(MotionLoomWarning, match="same sound"):
        assert {span.person for span in find_voices(dict.fromkeys("ab", sounds["a"]))} == {"a"}


def test_real_meetings():
    (lively, turns), (quiet, few) = (
        (read_sound(shared(f"speech/{name}.wav")), read_signals(shared(f"speech/{name}.rttm")))
        for name in ("dev00", "tst01")
    )
    sounds = made.microphones(lively, turns)
    assert min(made.voice_scores(find_voices(sounds), turns, sounds)) >= 0.85
    assert min(made.voice_scores(find_voice(quiet), few)) >= 0.6


@pytest.mark.parametrize(("name", "codec"), made.ENCODED)
def test_compressed_sounds_are_read_with_the_video_extra(name, codec, tmp_path, monkeypatch):
    made.write_encoded(sample_voice(PHRASES), tmp_path / name, codec)
    spans = [s[2:] for s in find_voice(read_sound(tmp_path / name)) if s.signal == "voiced"]
    assert spans == pytest.approx(np.array(PHRASES), abs=0.12)
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(MotionLoomError, match="needs the 'video' extra"):
        read_sound(tmp_path / name)


@pytest.mark.parametrize(
    "data", [b"ID3 not a wave", b"RIFF\x24\0\0\0WAVEfmt ", b"RIFF\x04\0\0\0WAVE"]
)
def test_what_is_no_wav(data, tmp_path):
    (tmp_path / "v.wav").write_bytes(data)
    with pytest.raises(MotionLoomError, match="uncompressed WAV"):
        read_wav(tmp_path / "v.wav")
    with pytest.raises(MotionLoomError, match="uncompressed WAV"):
        read_sound(tmp_path / "v.wav")


@pytest.mark.parametrize("pattern", ["cmu/pairs/18_08*", "cmu/styles/137_28*"])
def test_nods_and_shakes_that_are_added_to_real_takes_are_found(pattern):
    clip, totals = real_takes(pattern)[0], np.zeros(4)
    for seed in range(20):
        moves = made.random_moves(clip.seconds, np.random.default_rng(seed))
        spans = find_signals({"a": made.with_head_moves(clip, moves)})
        totals += (len(moves), *made.head_hits(moves, spans))
    assert min(totals[1:3] / totals[[0, 3]]) >= 0.9


def test_a_raised_hand_is_a_gesture_and_a_swinging_one_is_none():
    gestures = [
        s for s in find_signals({"a": resample(sample_duets()[0][0], 120)}) if s.signal == "gesture"
    ]
    assert 1.7 < gestures[0].start < 2.4


def test_gaze_goes_by_where_the_others_are_and_who_talks():
    places = {"a": (0, 0, 0), "b": (0, -2, np.pi), "c": (0, 2, 0), "d": (5, 0, 0)}
    clips = {
        name: move_root(sample_idle()[:60], np.array(place, float))
        for name, place in places.items()
    }
    spans = find_signals(clips, [Span("b", "talk", 0, 2)])
    gazes = {span.person: span.signal for span in spans if span.signal.startswith("gaze")}
    assert (gazes["a"], gazes["b"], gazes["d"]) == ("gaze_at", "gaze_at", "gaze_away")
    spans = find_signals(clips, [Span("d", "talk", 0, 2)])
    assert Span("a", "gaze_other", 0, 2) in spans
