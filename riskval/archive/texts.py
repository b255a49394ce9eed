"""What a rendered report says, in a form that can be compared."""

import html
import io
import logging
import re
import unicodedata
import zipfile
from pathlib import Path

_NUMBER = r"[0-9]+(?:[.,][0-9]+)*"


def text_of(report: Path) -> str:
    """The words of a report, or of a workbook's first sheet; nothing if it cannot be read."""
    content = report.read_bytes()
    try:
        if report.suffix == ".pdf":
            from pypdf import PdfReader

            logging.getLogger("pypdf").setLevel(logging.ERROR)
            return "\n".join(page.extract_text() for page in PdfReader(io.BytesIO(content)).pages)
        if report.suffix == ".docx":
            content = zipfile.ZipFile(io.BytesIO(content)).read("word/document.xml")
        if report.suffix == ".xlsx":
            content = zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml")
    except Exception:  # a damaged file can fail a parser in any way
        return ""
    markup = re.sub(r"(?s)<(style|script|svg)\b.*?</\1>", " ", content.decode("utf-8", "replace"))
    markup = re.sub(r"</(?:w:p|p|td|th|li|div|h[1-6])>", " ", markup)
    return html.unescape(re.sub(r"<[^>]*>", "", markup))


def letters(text: str) -> str:
    """`text` without what typesetting may change: spaces, punctuation, ligatures and case."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", text).casefold())


def figures(text: str) -> list[str]:
    return re.findall(_NUMBER, text)
