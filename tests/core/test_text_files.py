"""Tables, ELAN's files, JSON and TOML as people, Windows and spreadsheets save them."""

import csv
import json
import unicodedata

import numpy as np
import pytest
from helpers import samples
from motionloom.core import MotionLoomError, MotionLoomWarning
from motionloom.core.formats import (
    Span,
    read_body_map,
    read_camera,
    read_path,
    read_signals,
    with_body_map,
    write_signals,
)
from motionloom.core.formats.toml import read_toml

SPANS = [Span("Ann", "talk", 1.2, 4.0), Span("Bo", "nod", 2.0, 1204.4)]
HEADER = "person,signal,start,end\n"
ROWS = "Ann,talk,1.2,4\nBo,nod,2,1204.4\n"
PATH = [[0, 0], [0, -8], [-2.5, -13]]


@pytest.fixture
def saved(tmp_path):
    def saved(text, name="table.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return saved


@pytest.fixture
def skeleton():
    return samples()["walk"][0].skeleton


def each(*texts):
    return pytest.mark.parametrize("text", texts, ids=lambda text: ascii(text)[:50])


@each(
    "person,signal,start,duration\nAnn,talk,1.2,2.8\nBo,nod,2,1202.4",
    "Length (ms),Onset (s),Behavior,Subject\n2800,1.2,Talking,Ann\n1202400,2,nods,Bo",
    "person,signal,duration,end\nAnn,talk,2.8,4\nBo,nod,1202.4,1204.4",
    "person,signal,start,duration,end\nAnn,talk,1.2,2.8,4\nBo,nod,2,1202.4,1204.4",
    "Wer;Was;Beginn;Dauer\nAnn;talk;1,2;2,8\nBo;nod;2;1.202,4",
    "qui,quoi,a,b\n" + ROWS,
    "person,signal,start_ms,end_ms\nAnn,talk,1200,4000\nBo,nod,2000,1204400",
    'person,signal,Start in msec,End in msec\nAnn,talk,"1,200","4,000"\nBo,nod,"2,000","1,204,400"',
    HEADER + ",,ms,ms\nAnn,talk,1200,4000\nBo,nod,2000,1204400",
    HEADER + "Ann,talk,1200 ms,4 s\nBo,nod,2s,20:04.4",
    "fps,25\nperson,signal,startFrame,endFrame\nAnn,talk,30,100\nBo,nod,50,30110",
    "person,signal,frame_start,frame_end (25 fps)\nAnn,talk,30,100\nBo,nod,50,30110",
    "Rate: 25 fps\n" + HEADER + "Ann,talk,00:00:01:05,00:00:04:00\nBo,nod,00:00:02:00,00:20:04:10",
    'person,signal,start,end,note\nAnn,talk,1.2,4,"so;\n\n# well;\n"\nBo,nod,2,1204.4,a;b|c',
    'person,signal,start,end,note\nAnn,talk,1.2,4,"never closed\nBo,nod,2,1204.4,"fine"',
    "Ann,talk,1.2,4,yes; no\nBo,nod,2,1204.4,no; yes",
    "person;signal;start;end\nAnn;talk;1,2;4\nBo;nod;2;1 204,4",
    "person\tsignal\tstart\tend\nAnn\ttalk\t1.2\t4\nBo\tnod\t2\t1'204.4",
    HEADER + ROWS + "Total,,3.2,1208.4",
    HEADER + "Ann,talk,1.2,4\nAnn Total,,,2.8\nBo,nod,2,1204.4\n,Summe,,1205.2",
    "Session,12\nRecorded,2024-05-01,10:30\n\n" + HEADER + ROWS,
    "id,person,signal,start,end\n1,Ann,talk,1.2,4\n2,Bo,nod,2,1204.4",
    f"```csv\n{HEADER}{ROWS}```\n",
    '"person,signal,start,end";;\n"Ann,talk,1.2,4";;\n"Bo,nod,2,1204.4";;',
    HEADER + "Ann,talk,１．２,4\nBo,nod,2,1204.4" + "\n,,," * 300,
    "Tier\tBegin Time - msec\tEnd Time - msec\tValue\n"
    "Ann\t1200\t4000\ttalk\nBo\t2000\t1204400\tnod",
    "Begin Time - ss.msec\tEnd Time - ss.msec\tAnn_talk\tBo head\n"
    "1.2\t4.0\tHi\t\n2.0\t1204.4\t\tnod",
    "talk\tAnn\t1.2\t4\t2.8\t7\tday.eaf\nnod\tBo\t2\t1204.4\t1202.4\t3\tday.eaf",
    "talk\tAnn\t00:00:01.200\t1200\t00:00:04.000\t4000\t\nnod\tBo\t00:00:02.000\t2000\t"
    "00:20:04.400\t1204400\t",
)
def test_the_same_signals(saved, text):
    assert read_signals(saved(text)) == SPANS


def test_frames_need_a_rate(saved):
    file = saved("person,signal,first frame,last frame\nAnn,talk,30,100")
    assert read_signals(file, fps=25) == SPANS[:1]
    with pytest.raises(MotionLoomError, match=r"count frames.*--signal-fps"):
        read_signals(file)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEADER + "Ann,talk,1200,4000\nAnn,nod,2000,2700", "milliseconds or frames"),
        (HEADER + ROWS + "ann,nod,5,6", "'Ann' and 'ann' count as two"),
        (HEADER + ROWS + "Coded by Cy", "from line 4 on"),
    ],
)
def test_a_doubt_is_voiced(saved, text, words):
    with pytest.warns(MotionLoomWarning, match=words):
        read_signals(saved(text))


@each(
    "head\t7\t1200\t4000\tnod\nhead\t5000\t6000\t6500\tnod",
    "head\t7\t1.2\t4.0\t2.8\tnod\nhead\t5000\t6.0\t6.5\t0.5\tnod",
    "head\t7\t00:00:01.200\t00:00:04.000\tnod\nhead\t5000\t00:00:06.000\t00:00:06.500\tnod",
    "7,nod,1.2,4\n5000,nod,6,6.5",
)
def test_people_may_be_numbers(saved, text):
    assert read_signals(saved(text)) == [("7", "nod", 1.2, 4), ("5000", "nod", 6, 6.5)]


@each(
    "signal,start,end\ntalk,1.2,4",
    "talk,1.2,4",
    "1.200000\t4.000000\ttalk",
    "Talking\t\t1200\t4000\t2800\tGood day",
    "Voice\t\t1200\t4000\ttalk",
)
def test_one_person_s_table(saved, text):
    assert read_signals(saved(text), "Ann") == SPANS[:1]
    with pytest.raises(MotionLoomError, match=r"no person is named.*--of"):
        read_signals(saved(text))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ("Наташа", "собеседник")),
        ("cp1252", ("Zoë", "François")),
        ("cp1250", ("Michał", "Małgorzata")),
        ("cp1253", ("Γιώργος", "Μαρία")),
        ("cp932", ("司会", "ゲスト")),
        ("gbk", ("主持人", "王芳")),
        ("cp949", ("진행자", "김철수")),
        ("mac_roman", ("José", "Müller")),
    ],
)
def test_names_in_the_code_pages_of_windows(saved, encoding, names):
    text = HEADER + "".join(f"{name},nod,1,2\n" for name in names)
    assert tuple(span.person for span in read_signals(saved(text, encoding=encoding))) == names


def test_an_encoding_in_doubt_is_named(saved):
    with pytest.warns(MotionLoomWarning, match="encoding is not UTF-8.*cp125"):
        read_signals(saved(HEADER + "Jiří,nod,1,2", encoding="cp1250"))


def test_accents_are_one_name_however_they_are_composed(saved):
    text = HEADER + "Zoë,nod,1,2\n" + unicodedata.normalize("NFD", "Zoë,nod,3,4")
    assert {span.person for span in read_signals(saved(text))} == {"Zoë"}


@pytest.mark.parametrize(
    "name", ["=A1", "+49", "-x", "@me", "'=A1", "# 1", "007", "3-4", "a;=B2", 'a "b"', "Total"]
)
def test_written_names_stay_text(name, tmp_path):
    write_signals(spans := [Span(name, "nod", 1.0, 2.0)], tmp_path / "s.csv")
    cell = list(csv.reader((tmp_path / "s.csv").read_text().splitlines()))[1][0]
    assert cell[0] not in "=+-@0123456789"
    assert read_signals(tmp_path / "s.csv") == spans


def eaf(*tiers):
    slots = "".join(f'<TIME_SLOT TIME_SLOT_ID="t{n}" TIME_VALUE="{n}000"/>' for n in range(9))
    return (
        f'<?xml version="1.0" encoding="UTF-8"?><ANNOTATION_DOCUMENT><TIME_ORDER>{slots}'
        f'<TIME_SLOT TIME_SLOT_ID="tx"/></TIME_ORDER>{"".join(tiers)}</ANNOTATION_DOCUMENT>'
    )


def tier(attributes, *annotations):
    """Each annotation is its name, its value, and two slots or the name of its parent."""
    text = ""
    for name, value, *place in annotations:
        kind, where = "REF", 'ANNOTATION_REF="{}"'
        if len(place) == 2:
            kind, where = "ALIGNABLE", 'TIME_SLOT_REF1="t{}" TIME_SLOT_REF2="t{}"'
        text += (
            f'<ANNOTATION><{kind}_ANNOTATION ANNOTATION_ID="{name}" {where.format(*place)}>'
            f"<ANNOTATION_VALUE>{value}</ANNOTATION_VALUE></{kind}_ANNOTATION></ANNOTATION>"
        )
    return f"<TIER {attributes}>{text}</TIER>"


def test_dependent_tiers_share_their_parent_s_time_and_person(saved):
    text = eaf(
        tier('TIER_ID="mood" PARENT_REF="moves"', ("d", "laugh", "c")),
        tier('TIER_ID="Zoë_talk"', ("a", "Well", 2, 6)),
        tier('TIER_ID="moves" PARENT_REF="Zoë_talk"', ("b", "nod", "a"), ("c", "shake", "a")),
        tier(
            'TIER_ID="g" PARENT_REF="Zoë_talk"', ("e", "gaze at", 2, "x"), ("f", "gesture", "x", 6)
        ),
    )
    halves = {"nod": (2, 4), "gaze_at": (2, 4), "shake": (4, 6), "laugh": (4, 6), "gesture": (4, 6)}
    expected = {("Zoë", signal, *times) for signal, times in (halves | {"talk": (2, 6)}).items()}
    for encoding in ("utf-8", "utf-16", "cp1252"):
        assert set(read_signals(saved(text, "a.eaf", encoding))) == expected


def test_one_person_s_eaf(saved):
    text = eaf(
        tier('TIER_ID="Notes"', ("a", "late", 0, 1)),
        tier('TIER_ID="Head shakes"', ("b", "slow", 1, 2)),
        tier('TIER_ID="Reaction"', ("c", "Laughter", 3, 5)),
    )
    with pytest.warns(MotionLoomWarning, match="left out 1 annotation .* 'Notes'"):
        spans = read_signals(saved(text, "a.eaf"), "Cy")
    assert spans == [("Cy", "shake", 1, 2), ("Cy", "laugh", 3, 5)]


@each(
    "x,y,z\n0,0,5\n0,800,5\n-250,1300,5",
    "0,0,0\n0,800,0\n-250,1300,0",
    "x,y,z\n0,90,0\n0,95,800\n-250,140,1300",
    "frame,x,y\n1,0,0\n2,0,800\n3,-250,1300",
    "rot_x,rot_z,Location Z,Location X\n1,2,0,0\n1,2,800,0\n1,2,1300,-250",
    "x (m),z (m)\n0,0\n0,8\n-2.5,13",
    "x;z\nmm;mm\n0;0\n0;8 000\n-2 500;13\u202f000",
    'x,z\n0.0,0\n0,800\n-250,"1,300"',
    "x;z\n0;0\n0;800\n-250,0;1.300",
    'x,z\n0,0\n0,800\n(250.00),"1,300.00"',
    "x,z\n0,0\n0,800\n250-,1300\nTotal,2100",
    "name,x,z\ndoor,0,0\nhall,0,800\nchair,-250,1300\nSum,-250,2100",
    "Points,3\nx,z\n0,0\n0,800\n-250,1300",
    "x z\n0,0 0,0\n0,0 800,0\n-250,0 1300,0",
    "x;z\n0,000;0,000\n0,000;800,000\n-250,000;1300,000",
)
def test_the_same_path(saved, skeleton, text):
    assert np.allclose(read_path(saved(text), skeleton), PATH)


@each('x,z\n0,0\n0,800\n0,"1,300"', "x;z\n0;0\n0;800\n0;1.300", "x\tz\n0\t0\n1,300\t2,600")
def test_a_number_that_reads_two_ways_is_refused(saved, skeleton, text):
    with pytest.raises(MotionLoomError, match=r"line \d: '1.300' is ambiguous: it is 1300 if"):
        read_path(saved(text), skeleton)


def test_a_path_that_may_be_a_ramp_says_how_it_was_read(saved, skeleton):
    with pytest.warns(MotionLoomWarning, match="took x and y for the ground"):
        points = read_path(saved("x,y,z\n0,0,0\n400,100,0"), skeleton)
    assert np.allclose(points, [[0, 0], [4, -1]])


def test_a_camera_with_comments_and_last_commas(saved, skeleton):
    numbers = {"K": [[900, 0, 320], [0, 900, 240], [0, 0, 1]], "R": np.eye(3).tolist()}
    plain = json.dumps(numbers | {"t": [0, 1, 500], "by": "http://a/*b,]"})
    typed = "// Camera A\n" + plain.replace("]]", "],\n], /* it's\n“right” */").replace("*/,", "*/")
    typed = typed.replace('"t"', "“t”\xa0").replace('"}', '", # last\n}')
    expected = read_camera(saved(plain, "a.json"), skeleton, (640, 480))
    camera = read_camera(saved(typed, "b.json"), skeleton, (640, 480))
    assert all(map(np.array_equal, camera, expected))


def test_toml_from_a_web_page_or_with_windows_paths(saved):
    text = (
        '```toml\nformat\xa0= "1"\nname = “sad”\nquote = "a\xa0“b”\\n"  # it\'s “kept”\n'
        'takes = ["takes\\run.bvh", "C:\\Users\\me", "a\\\\b.bvh"]\n```'
    )
    assert read_toml(saved(text, "a.toml"), "") == {
        "format": 1,
        "name": "sad",
        "quote": "a\xa0“b”\n",
        "takes": ["takes\\run.bvh", "C:\\Users\\me", "a\\b.bvh"],
    }


def test_a_body_map_finds_a_bone_in_another_case(saved, skeleton):
    bones = read_body_map(saved('format = 1\n[bones]\nhips = "HIPS "', "map.toml"))
    assert dict(with_body_map(skeleton, bones).parts) == {"hips": "Hips"}


def test_a_workbook_is_told_from_a_table(saved):
    with pytest.raises(MotionLoomError, match="is a workbook"):
        read_signals(saved("PK\x03\x04\x14\0[Content_Types].xml"))


def test_a_column_of_units_counts_and_a_borrowed_unit_is_said(tmp_path):
    (path := tmp_path / "signals.csv").write_text(
        "person,signal,start,end,unit\nann,nod,600,3000,ms\n"
    )
    assert read_signals(path)[0][2:] == (0.6, 3.0)
    path.write_text("person,signal,start,Duration (ms)\nann,nod,1,1500\n")
    with pytest.warns(MotionLoomWarning, match=r"as in 'start \(s\)'"):
        read_signals(path)
