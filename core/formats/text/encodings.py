"""Which encoding a text file was saved in."""

import codecs
import math
import re
from collections.abc import Callable
from functools import partial
from itertools import islice, pairwise
from typing import NamedTuple

from ...errors import warn

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OPENING_BYTES = 64
_UTF16_ZEROS = 0.7  # The share of high bytes that are zero in UTF-16 without a mark.
_WORD = re.compile(rb"[\x80-\xff][\x40-\x7e\x80-\xff]{0,200}")
_SAMPLED_WORDS = 100
_SIGNS = "\xa0’“”„«»–—…°µ€№×²"
# Greek, Hebrew and Arabic all come out as Cyrillic letters, but not as its words.
_CONSONANT = "[бвгджзклмнпртфхцчшщ]"
_UNSPEAKABLE = re.compile(rf"{_CONSONANT}(?:{_CONSONANT}{{2}}\b|й)|\b[ьъы]", re.IGNORECASE)
_CLEAR_ODDS = 5  # How much likelier than the next reading one must be to go unmentioned.
# The chances of one character, and of what is odd about its place.
_PLAIN, _SIGN, _STRANGE, _ODD_PLACE, _CAPITAL = 0.04, 0.01, 1e-6, 0.02, 0.3


class _CodePage(NamedTuple):
    encoding: str
    name: str
    share: float
    """Of the files that are not Unicode, roughly."""
    chance: Callable[[str], float]
    """Of a character beyond ASCII."""
    latin: bool = False


def _letter_chance(alphabet: str, letter: str) -> float:
    """`alphabet` begins with its commonest letters."""
    if (rank := alphabet.find(letter.lower())) < 0:
        return _STRANGE
    return 2 * (len(alphabet) - rank) / (len(alphabet) * (len(alphabet) + 1))


def _wide_chance(encoding: str, blocks: tuple[tuple[int, int, float], ...], letter: str) -> float:
    """Each block has its first code, its last, and the chance of one character in it."""
    code = int.from_bytes(letter.encode(encoding, "ignore"))
    return next((chance for first, last, chance in blocks if first <= code <= last), _STRANGE**1.5)


def _alphabets(encoding: str, name: str, share: float, *alphabets: str) -> list[_CodePage]:
    latin = alphabets[0][0] < "\u0250"
    return [_CodePage(encoding, name, share, partial(_letter_chance, a), latin) for a in alphabets]


def _wide(encoding: str, name: str, share: float, *blocks: tuple[int, int, float]) -> _CodePage:
    return _CodePage(encoding, name, share, partial(_wide_chance, encoding, blocks))


_WESTERN = ("éèàêëçïôîâùûœ", "üäößé", "áéíóñúü", "ãçéáíóõêâúôà", "åäöøæé", "àèòùìé")
_ANY_WESTERN = "éèüäöáíóàçñãêëåøßúôâïîæõòùûìðþýœšžÿ"
_CODE_PAGES = (
    *_alphabets("cp1252", "Western", 1, *_WESTERN, _ANY_WESTERN),
    *_alphabets("mac_roman", "Mac Western", 0.03, *_WESTERN),
    *_alphabets("cp1250", "Central European", 0.05, "łęążóśćńź", "íáěéřžčýšůúňťďľô", "čšžćđ"),
    *_alphabets("cp1250", "Central European", 0.02, "éáóöőíüúű", "ăîşţâ"),
    *_alphabets("cp1254", "Turkish", 0.05, "ıüşçğöİ"),
    *_alphabets("cp1251", "Cyrillic", 0.5, "оаеинтсрвлкмдпуяыьгзбчйхжшюцщэфіёъїєґў"),
    *_alphabets("cp1253", "Greek", 0.02, "αοιετνηρσςκπμυλάίέόήωγδχύθώφβξζψϊϋΐ"),
    *_alphabets("cp1255", "Hebrew", 0.01, "יוהלארתמבשנעדםקחכפסןגטצזךףץ"),
    *_alphabets("cp1256", "Arabic", 0.02, "اليمونرتبعدةهفسقكحأجشطصىخإضزثذغئظءؤآ"),
    _wide(
        "cp932",
        "Japanese",
        0.5,
        *((0xA6, 0xDF, 2e-3), (0x8140, 0x829E, 1e-3), (0x829F, 0x8396, 4e-3)),
        (0x889F, 0x9872, 3e-4),
    ),
    _wide("gb18030", "Chinese", 0.5, (0xA1A1, 0xA3FE, 3e-4), (0xB0A1, 0xD7F9, 3e-4)),
    _wide("cp949", "Korean", 0.3, (0xB0A1, 0xC8FE, 8e-4)),
    _wide("cp950", "Traditional Chinese", 0.05, (0xA140, 0xC67E, 2e-4)),
)


def decode(data: bytes, source: str = "") -> str:
    """Text in whatever encoding it was saved, with plain line ends and no end-of-file bytes.

    A doubt about the encoding is warned of, if `source` names the file.
    """
    text = _decoded(data, source).lstrip("\ufeff").rstrip("\x00\x1a\x04")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _decoded(data: bytes, source: str) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    opening = data[:_OPENING_BYTES]
    for zeros, encoding in ((opening[1::2], "utf-16-le"), (opening[::2], "utf-16-be")):
        if zeros.count(0) > _UTF16_ZEROS * len(zeros):
            return data.decode(encoding, errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        pass
    page, doubtful_word = _likeliest_page(data)
    if doubtful_word and source:
        warn(
            f"{source}: its encoding is not UTF-8, and was taken for {page.name} "
            f"({page.encoding}). If '{doubtful_word[:30]}' is wrong, save the file as UTF-8."
        )
    return data.decode(page.encoding, errors="replace")


def _likeliest_page(data: bytes) -> tuple[_CodePage, str]:
    """And a word that may well be another."""
    matches = islice(_WORD.finditer(data), _SAMPLED_WORDS)
    words = dict.fromkeys(data[max(match.start() - 1, 0) : match.end()] for match in matches)
    readings = []
    for page in _CODE_PAGES:
        text = [word.decode(page.encoding, "replace") for word in words]
        readings.append((_log_chance(" ".join(text), page), text, page))
    (best, text, page), *others = sorted(readings, key=lambda reading: -reading[0])
    close = [other for chance, other, _ in others if best - chance < math.log(_CLEAR_ODDS)]
    doubted = [a for other in close for a, b in zip(text, other, strict=True) if a != b]
    doubted += [word for word in text if any(_chance(letter, page) <= _STRANGE for letter in word)]
    return page, re.sub(r"^\W", "", doubted[0]) if doubted else ""


def _chance(letter: str, page: _CodePage) -> float:
    return _PLAIN if letter.isascii() else _SIGN if letter in _SIGNS else page.chance(letter)


def _log_chance(text: str, page: _CodePage) -> float:
    total = math.log(page.share) + len(_UNSPEAKABLE.findall(text)) * math.log(_ODD_PLACE)
    for before, letter in pairwise(f" {text}"):
        chance = _chance(letter, page)
        if before.isalpha() and letter.isalpha() and not (before + letter).isascii():
            # Accented Latin letters stand between plain ones; other scripts come in runs.
            if page.latin:
                chance *= 1 if before.isascii() or letter.isascii() else math.sqrt(_ODD_PLACE)
            elif before.isascii() or letter.isascii():
                chance *= _ODD_PLACE
            if letter.isupper():
                chance *= _ODD_PLACE**2 if before.islower() else _CAPITAL
        elif letter in _SIGNS and before.isalpha():
            chance *= _CAPITAL
        total += math.log(chance)
    return total
