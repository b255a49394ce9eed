"""Which encoding a file's bytes are in."""

import codecs

# Among all code pages, a file with one accented word is misread more often than not. So the choice
# is limited to what Excel writes in Western Europe, and any other page needs the key `encoding`.
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


def detect(data: bytes) -> str:
    """Python's name for the encoding of `data`. It is "utf-8" for what is no text at all."""
    import chardet

    found = chardet.detect(data, max_bytes=len(data) + 1, include_encodings=_ENCODINGS)
    return codecs.lookup(found["encoding"] or "utf-8").name


def is_plain(data: bytes) -> bool:
    """Whether it is ASCII, which needs no decoding."""
    return data.isascii() and b"\0" not in data


def encoding_name(encoding: str) -> str:
    """The name that people know `encoding` by."""
    name = codecs.lookup(encoding).name
    return f"Windows-{name[2:]}" if name.startswith("cp125") else name.upper()
