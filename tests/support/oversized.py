"""Inputs past each reader's limit, with the command that reads them."""

import io
import struct
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

GRAPH = Path(__file__).parents[1] / "stored/graph_1.npz"


def _array_header(shape):
    header = io.BytesIO()
    facts = {"descr": "|u1", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(header, facts)
    return header.getvalue()


def packed_model(path, megabytes, claimed=0):
    """A real model with one more array, of zeros."""
    path.write_bytes(GRAPH.read_bytes())
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("more.npy", "w", force_zip64=True) as entry,
    ):
        entry.write(_array_header((claimed or megabytes << 20,)))
        for _ in range(megabytes):
            entry.write(bytes(1 << 20))


def _jobs(path, tables, values):
    listed = list(range(values))
    table = '[[job]]\nrun = "convert a.bvh -o %d_{a}_{b}.bvh"\neach = { a = %s, b = %s }\n'
    path.write_text("".join(table % (number, listed, listed) for number in range(tables)))


def _image(path, side):
    def chunk(data):
        return struct.pack(">I", len(data) - 4) + data + struct.pack(">I", zlib.crc32(data))

    header = b"IHDR" + struct.pack(">IIBBBBB", side, side, 1, 0, 0, 0, 0)
    pixels = b"IDAT" + zlib.compress(bytes(side * (side // 8 + 1)), 1)
    path.mkdir()
    (path / "1.png").write_bytes(
        b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, (header, pixels, b"IEND")))
    )


def _sparse(path, opening, size):
    with path.open("wb") as file:
        file.write(opening)
        file.truncate(size)


class Case(NamedTuple):
    name: str
    command: str
    """FILE stands for the input."""
    ending: str
    write: Callable[[Path, int], object]
    sizes: tuple[int, int]
    """Just past the limit, and far past it."""
    refusal: str

    def prepared(self, folder, small=False):
        self.write(file := folder / f"large{self.ending}", self.sizes[not small])
        places = {"FILE": file, "GRAPH": GRAPH}
        return [
            str(places.get(word, folder / word if word.startswith("out") else word))
            for word in self.command.split()
        ]


_WALK, _SIGNALS = "graph generate GRAPH --path FILE -o out.bvh", "social signals FILE -o out.csv"
_ENTITIES = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10}">' for n in range(1, 10))
CASES = (
    Case(
        "A batch of a million jobs",
        "batch FILE",
        ".toml",
        lambda path, n: _jobs(path, 1, n),
        (317, 1000),
        "over 100000 jobs",
    ),
    Case(
        "The same in a hundred tables",
        "batch FILE",
        ".toml",
        lambda path, n: _jobs(path, n, 100),
        (11, 100),
        "over 100000 jobs",
    ),
    Case(
        "A path of a million points",
        _WALK,
        ".csv",
        lambda path, n: path.write_text("x,z\n" + "".join(f"{i}.5,{i % 7}\n" for i in range(n))),
        (100_001, 1_000_000),
        "limit of 100,000 rows",
    ),
    Case(
        "A million signals",
        _SIGNALS,
        ".csv",
        lambda path, n: path.write_text("Ann,nod,1,2\n" * n),
        (100_002, 1_000_000),
        "limit of 100,000 rows",
    ),
    Case(
        "A table of ten million cells",
        _SIGNALS,
        ".csv",
        lambda path, n: path.write_text(("Ann,nod,1,2" + ",1" * 9996 + "\n") * n),
        (401, 1000),
        "limit of 4,000,000 cells",
    ),
    Case(
        "An .eaf of five million tags",
        _SIGNALS,
        ".eaf",
        lambda path, n: path.write_text("<a>" + "<b/>" * n + "</a>"),
        (1_000_000, 5_000_000),
        "limit of 1,000,000 tags",
    ),
    Case(
        "An .eaf whose entities unpack to 10 GB",
        _SIGNALS,
        ".eaf",
        lambda path, n: path.write_text(
            f'<!DOCTYPE a [<!ENTITY e0 "0123456789">{_ENTITIES}]><a>&e{n};</a>'
        ),
        (3, 9),
        "XML entities",
    ),
    Case(
        "A model that unpacks to 2 GB", "info FILE", ".npz", packed_model, (70, 2048), "unpack to"
    ),
    Case(
        "A model whose array claims 1 TB",
        "info FILE",
        ".npz",
        lambda path, n: packed_model(path, 0, n),
        (1 << 40, 1 << 40),
        "damaged",
    ),
    Case(
        "2 GB that are no model",
        "info FILE",
        ".npz",
        lambda path, n: _sparse(path, b"other", n),
        (100, 2 << 30),
        "not a Motion Loom model",
    ),
    Case(
        "2 GB that are no WAV",
        _SIGNALS,
        ".wav",
        lambda path, n: _sparse(path, b"ID3", n),
        (100, 2 << 30),
        "no WAV",
    ),
    Case(
        "An image of 170 million pixels",
        "texture FILE -o out",
        "",
        _image,
        (8008, 13_000),
        "64 million pixels",
    ),
)
