"""Absurd numbers in flags, and names that the terminal's locale lacks."""

import argparse
import os
import subprocess
import sys

import pytest
from helpers import samples
from motionloom.cli.flags import UsageError
from motionloom.cli.main import main, make_parser
from motionloom.core.formats import read_bvh, read_signals, write_bvh

ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


def numeric_flags(parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from numeric_flags(command)
        elif any(isinstance(parsed(action, text), int | float) for text in ("1", "2")):
            yield parser.prog, action


def parsed(action, text):
    try:
        return action.type and action.type(text)
    except (argparse.ArgumentTypeError, UsageError, ValueError):
        return None


def test_no_flag_takes_an_absurd_number():
    flags = list(numeric_flags(make_parser()))
    taken = [
        (command, action.option_strings[-1], text[:9])
        for command, action in flags
        for text in ("nan", "inf", "-inf", "1e300", "-1e300", "9" * 400)
        + ("1e-300", "1e-9") * action.dest.endswith(("fps", "unit"))
        if parsed(action, text) is not None
    ]
    assert len(flags) > 100 and not taken


def test_of_names_the_person_of_a_table_and_a_flag_its_rate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.csv").write_text("signal,start frame,end frame\nnod,25,50")
    line = "social signals --of Cy in.csv --signal-fps 25 -o out.csv"
    assert main(line.split()) == 0
    assert read_signals("out.csv") == [("Cy", "nod", 1, 2)]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="has no such locale")
@pytest.mark.parametrize("setting", [ASCII, {"PYTHONIOENCODING": "ascii"}], ids=["locale", "pipe"])
def test_accents_in_an_ascii_locale(setting, tmp_path):
    def loom(*words):
        command = [sys.executable, "-m", "motionloom", *words]
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | setting, capture_output=True, check=False
        )
        return (done.stdout + done.stderr).decode()

    write_bvh(samples()["walk"][0][:9], tmp_path / "pâté.bvh")
    (tmp_path / "in.csv").write_text("nod,1,2")
    (tmp_path / "j.toml").write_bytes('[[job]]\nname="é"\nrun="convert pâté.bvh -o ü.bvh"'.encode())
    assert "of Zoë" in loom("social", "signals", "--of", "Zoë", "in.csv", "-o", "out.csv")
    assert read_signals(tmp_path / "out.csv")[0].person == "Zoë"
    assert "é: done" in loom("batch", "j.toml") and (tmp_path / "ü.bvh").exists()
    assert "Füße.bvh: no such file" in loom("info", "Füße.bvh")


def test_a_clip_of_one_frame_a_second_is_filled_in(tmp_path):
    write_bvh(samples()["walk"][0][:40], file := tmp_path / "a.bvh")
    line = f"inbetween {file} --keep 1-10,20-40 --source-fps 1 -o {tmp_path / 'out.bvh'}"
    assert main(line.split()) == 0
    assert len(read_bvh(tmp_path / "out.bvh")) == 40
