"""Whether two files hold the same, though another machine wrote one of them."""

import io
import math
import re
import zipfile

from riskval.archive.compare import OF_SEARCHES

_CELL_VALUE = re.compile(rb"(?<=<v>)(-?[0-9.]+(?:[eE][-+]?[0-9]+)?)(?=</v>)")


def same_content(name: str, first: bytes, second: bytes) -> bool:
    """Line ends, a zip's own records and the last digits of a figure do not count."""
    if first == second:
        return True
    try:
        if name.endswith((".docx", ".xlsx")):
            return _same_package(first, second)
        if name.endswith(".png"):
            return _same_bitmap(first, second)
    except Exception:  # a damaged file can fail a parser in any way
        return False
    if name.endswith(".svg"):
        return _same_drawing(first, second)
    return name.endswith((".xml", ".rels")) and _same_part(first, second)


def _same_package(first: bytes, second: bytes) -> bool:
    one, other = (zipfile.ZipFile(io.BytesIO(content)) for content in (first, second))
    return sorted(one.namelist()) == sorted(other.namelist()) and all(
        same_content(name, one.read(name), other.read(name)) for name in one.namelist()
    )


def _same_part(first: bytes, second: bytes) -> bool:
    """A workbook's cells hold their figures unrounded."""
    one, other = (_CELL_VALUE.split(xml.replace(b"\r\n", b"\n")) for xml in (first, second))
    return one[::2] == other[::2] and all(
        math.isclose(float(a), float(b), rel_tol=OF_SEARCHES, abs_tol=OF_SEARCHES / 1000)
        for a, b in zip(one[1::2], other[1::2], strict=True)
    )


def _same_drawing(first: bytes, second: bytes) -> bool:
    """No point has moved by a hundredth of a point. The ids follow from the coordinates."""
    one, other = (
        re.split(rb"(-?[0-9]+(?:\.[0-9]+)?)", re.sub(rb"\b[a-z]{1,5}[0-9a-f]{10}\b", b"", svg))
        for svg in (first, second)
    )
    return one[::2] == other[::2] and all(
        abs(float(a) - float(b)) < 0.01 for a, b in zip(one[1::2], other[1::2], strict=True)
    )


def _same_bitmap(first: bytes, second: bytes) -> bool:
    """Rounding may change the shade of an edge, but turns no pixel from light to dark."""
    from matplotlib.image import imread

    one, other = (imread(io.BytesIO(content)) for content in (first, second))
    return one.shape == other.shape and bool(abs(one - other).max() < 0.3)
