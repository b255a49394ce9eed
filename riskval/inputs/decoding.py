"""Which encoding a file's bytes are in."""

import codecs
import re
from collections.abc import Sequence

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
_OTHERS = ("iso8859_2", "iso8859_15", "cp852", "cp437", "cp932", "gbk", "cp949", "cp950")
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


def code_page(data: bytes, expected: Sequence[str] = ()) -> tuple[str, bool]:
    """The likeliest code page of `data`, which is not UTF-8, and whether that is certain.

    It is certain if it brings out words that are `expected`, such as the columns that a spec
    names. Otherwise it is the first in which the text looks like one language.
    """
    words = dict.fromkeys(re.findall(rb"[A-Za-z\x80-\xff]+", data[: 2**18]))
    words |= dict.fromkeys(re.findall(rb"[\x80-\xff]+", data)[:10_000])
    sample = b" ".join(word for word in words if not word.isascii())
    accented = [word.casefold() for word in expected if not word.isascii()]
    pieces = [piece for word in accented for piece in re.findall(r"[^\x00-\x7f]+", word)]
    scores = {}
    for page in (*_ALPHABETS, *_OTHERS):
        try:
            text = data.decode(page).casefold()
        except UnicodeDecodeError:
            continue
        found = sum(word in text for word in accented), sum(piece in text for piece in pieces)
        scores[page] = (*found, -_strangeness(sample.decode(page, "replace"), page))
    best = max(scores, key=scores.__getitem__)
    return best, scores[best][0] > 0


def _strangeness(text: str, page: str) -> int:
    """How many distinct characters of `text` do not fit the best of the page's languages."""
    foreign = {c for c in text if not c.isascii() and c not in _SIGNS}
    if page not in _ALPHABETS:
        return len(text) + 1
    misfits = min(
        sum(c not in letters and c.lower() not in letters for c in foreign)
        for letters in _ALPHABETS[page]
    )
    # A Greek or Cyrillic letter inside a Latin word, or a sign inside any, is a wrong page.
    mixed = r"[A-Za-z][\u0370-\u04ff]|[\u0370-\u04ff][A-Za-z]|[a-z][£¥§°„…‚][a-z]|[£¥][^\W\d]"
    return misfits + len(set(re.findall(mixed, text)))


def encoding_name(encoding: str) -> str:
    """The name that people know `encoding` by."""
    name = codecs.lookup(encoding).name
    return f"Windows-{name[2:]}" if name.startswith("cp125") else name.upper()
