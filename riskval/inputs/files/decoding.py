"""Which encoding a file's bytes are in."""

import codecs
import re
import string
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The letters beyond ASCII of the languages that each code page serves, commonest page first.
_ALPHABETS = {
    "cp1252": ("äöüßé", "àâçéèêëîïôùûüœ", "áéíóúñü", "àèéìòù", "ãõáâàçéêíóôú", "æøåäöéü"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýžäôľĺŕ", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "cp1254": ("çğıöşüİ",),
    "cp1253": ("αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώϊϋΐΰ",),
    "cp1251": ("абвгдеёжзийклмнопрстуфхцчшщъыьэюяіїєґ",),
    "cp1257": ("ąčęėįšųūžāēģīķļņ",),
    "cp850": ("äöüßé", "àâçéèêëîïôùûü", "æøåäö"),
    "mac_roman": ("äöüßé", "àâçéèêëîïôùûü", "æøåäö"),
}
_SCRIPTS = {
    "cp932": "[\u3040-\u30ff\u4e00-\u9fff]",
    "cp949": "[\uac00-\ud7a3]",
    "gbk": "[\u4e00-\u9fff]",
}
_OTHERS = ("iso8859_2", "iso8859_15", "cp852", "cp437", "cp950")
# Two alphabets in a word, a sign inside one, or Greek with a final sigma or its accent amiss.
_ODD = (
    r"[A-Za-z][\u0370-\u04ff]|[\u0370-\u04ff][A-Za-z]|\w[£¥§°„…‚“”•][^\W\d]|[£¥][^\W\d]"
    r"|ς\w|σ\b|ΰ|[άέήίόύώ]\w*[άέήίόύώ]|\b[Α-Ωα-ω][α-ω]{5,}\b"
)
# UTF-8 to which an old program has added text.
MIXED = "UTF-8 with some Windows-1252"
_SIGNS = "€£¥§°–—‘’‚“”„…«»·•×±´\u00a0"


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, show."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:2000:2], start[1:2000:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) <= len(others) / 20:
            return encoding
    return None


def guess(data: bytes, expected: Sequence[str] = ()) -> tuple[str, bool]:
    """The likeliest encoding of `data`, which is not valid UTF-8, and whether that is certain.

    It is certain if it brings out words that are `expected`, such as the columns that a spec
    names. Otherwise it is the first in which the text looks like one language.
    """
    sample = b" ".join(dict.fromkeys(_words(data)))
    as_utf8 = sample.decode(errors="replace")
    if len(re.findall("[\x80-\u017f\u0370-\u04ff€]", as_utf8)) >= as_utf8.count("\ufffd") > 0:
        return MIXED, False
    words = [word for text in expected for word in re.findall(r"\w+|[^\x00-\x7f]", text.casefold())]
    words = [word for word in words if not word.isascii()]
    scores = {}
    for page in (*_ALPHABETS, *_SCRIPTS, *_OTHERS):
        try:
            text = sample.decode(page)
        except UnicodeDecodeError:
            continue
        scores[page] = sum(word in text.casefold() for word in words), -_strangeness(text, page)
    for page in sorted(scores, key=scores.__getitem__, reverse=True):
        with suppress(UnicodeDecodeError):
            data.decode(page)
            return page, scores[page][0] > 0
    return "latin-1", False


def _words(data: bytes) -> Iterator[bytes]:
    """The first few thousand words of `data` that are not ASCII."""
    beyond = np.flatnonzero(np.frombuffer(data, np.uint8) > 127)
    end = 0
    for at in beyond[:20_000].tolist():
        if at >= end:
            start = max(end, at - 30)
            start += len(data[start:at].rstrip(string.ascii_letters.encode()))
            end = at + len(re.match(rb"[@-\xff]*", data[at : at + 200])[0])  # type: ignore[index]
            yield data[start:end]


def decode(data: bytes, encoding: str) -> str:
    """As `data.decode`, which also takes `MIXED`."""
    if encoding != MIXED:
        return data.decode(encoding)
    return re.sub(
        "[\udc80-\udcff]",
        lambda match: bytes([ord(match[0]) - 0xDC00]).decode("cp1252", "replace"),
        data.decode(errors="surrogateescape"),
    )


def _strangeness(text: str, page: str) -> float:
    """How badly `text` fits the best of the page's languages: about a point for each oddity."""
    foreign = {c for c in text if not c.isascii() and c not in _SIGNS}
    if page in _SCRIPTS:
        rare = sum(not re.match(_SCRIPTS[page], c) for c in foreign)
        return 0.5 + rare + len(re.findall(r"[A-Za-z][^\x00-\x7f]|[^\x00-\x7f][a-z]", text))
    if page not in _ALPHABETS:
        return len(text) + 1
    misfits = min(
        sum(c not in letters and c.lower() not in letters for c in foreign)
        for letters in _ALPHABETS[page]
    )
    cased = (word for word in re.findall(r"[^\W\d_]+", text) if not word.isascii())
    odd_case = sum(not (word[1:].islower() or word.isupper() or len(word) == 1) for word in cased)
    return misfits + odd_case + len(set(re.findall(_ODD, text)))


def encoding_name(encoding: str) -> str:
    """The name that people know `encoding` by."""
    if encoding == MIXED:
        return MIXED
    name = codecs.lookup(encoding).name
    return f"Windows-{name[2:]}" if name.startswith("cp125") else name.upper()
