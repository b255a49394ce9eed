"""A text file as pieces of whole UTF-8 lines, however it was packed, encoded and ended.

Pieces keep memory flat: of a wide file, only the columns in use outlive their piece.
"""

import codecs
import gzip
import hashlib
import io
import zlib
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import BinaryIO, TypeVar

import numpy as np

from riskval.base.words import size
from riskval.errors import InputError
from riskval.inputs import limits
from riskval.inputs.files import decoding
from riskval.inputs.formats.grid import check_size

T = TypeVar("T")
PIECE_BYTES = 4 * limits.MB
# How many pieces may be parsed before they are gathered.
AHEAD = 4
GZIP_MAGIC = b"\x1f\x8b"


def count_byte(data: bytes, byte: bytes) -> int:
    """As `data.count(byte)`, in a fraction of the time."""
    codes, step = np.frombuffer(data, np.uint8), 2**18
    stretches = (codes[at : at + step] for at in range(0, codes.size, step))
    return sum(int(np.count_nonzero(stretch == ord(byte))) for stretch in stretches)


def read_ahead(items: Iterator[T], depth: int = 1) -> Generator[T, None, None]:
    """`items`, made in a thread that is up to `depth` of them ahead of their use."""
    context = copy_context()

    def following() -> T | None:
        return next(items, None)

    with ThreadPoolExecutor(1) as pool:
        coming = deque(pool.submit(context.run, following) for _ in range(depth))
        while (item := coming.popleft().result()) is not None:
            coming.append(pool.submit(context.run, following))
            yield item


class _Hashed(io.RawIOBase):
    """Hashes what is read through it."""

    def __init__(self, stream: BinaryIO) -> None:
        self.stream, self.hash = stream, hashlib.sha256()

    def read(self, size: int | None = -1) -> bytes:
        data = self.stream.read(-1 if size is None else size)
        self.hash.update(data)
        return data


_MARKED = ("utf-8-sig", "utf-16", "utf-32")


class TextStream:
    """Iterates over a file's text in pieces that end with a line feed.

    `sha256`, `encoding` and whether that is `guessed` are known once the last piece is out.
    """

    def __init__(self, stream: BinaryIO, name: str, encoding: str | None) -> None:
        self.stream, self.name = stream, name
        self.packed = stream.read(2) == GZIP_MAGIC
        self.size = stream.seek(0, io.SEEK_END)
        # If its first lines promise far fewer rows than the limit, parsing them checks that too.
        head = next(self._bytes(2**16), b"")
        lines = max(head.count(b"\n"), head.count(b"\r"))
        if self.packed or (
            self.size > limits.ROWS and 4 * lines * self.size > limits.ROWS * len(head)
        ):
            self._check_limits()
        # A byte-order mark or UTF-16 is a fact, and a spec may be out of date.
        found = "" if decoding.is_plain(head[:4]) else decoding.detect(head)
        self.encoding = found.removesuffix("-sig") if found.startswith(_MARKED) else encoding
        self.guessed = False
        self.lines = 0
        self.sha256 = ""

    def _bytes(self, step: int, *, hashed: bool = False) -> Iterator[bytes]:
        self.stream.seek(0)
        raw = _Hashed(self.stream) if hashed else self.stream
        stream = gzip.GzipFile(fileobj=raw, mode="rb") if self.packed else raw
        try:
            yield from iter(lambda: stream.read(step), b"")
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise InputError(f"{self.name} is a damaged or incomplete gzip file.") from None
        if isinstance(raw, _Hashed):
            self.sha256 = raw.hash.hexdigest()

    def _check_limits(self) -> None:
        """Refuse an oversized file before any of it is held."""
        most = limits.unpacked_limit(self.size, limits.GZIP_BYTES)
        total = feeds = returns = 0
        for piece in self._bytes(PIECE_BYTES):
            total += len(piece)
            feeds += count_byte(piece, b"\n")
            returns += 0 if feeds else count_byte(piece, b"\r")
            check_size(self.name, rows=max(feeds, returns) - 1)
            if self.packed and total > most:
                raise InputError(
                    f"{self.name} unpacks to more than {size(most)}, the limit for a gzip file "
                    f"of {size(self.size)}. If it is sound, unpack it first."
                )

    def __iter__(self) -> Iterator[bytes]:
        wide = self.encoding and "\n".encode(self.encoding) != b"\n"
        rest = b""
        for piece in self._narrowed() if wide else self._bytes(PIECE_BYTES, hashed=True):
            piece = rest + piece
            # A final carriage return may be half of a line's end.
            end = piece.rfind(b"\n") + 1 or piece.rstrip(b"\r").rfind(b"\r") + 1
            rest = piece[end:]
            if len(rest) > limits.LINE_BYTES:
                raise InputError(
                    f"{self.name}, row {self.lines + 1}: the line is longer than "
                    f"{size(limits.LINE_BYTES)}, which is the limit."
                )
            if end:
                yield self._finished(piece[:end], decoded=bool(wide))
        # Old DOS programs end a file with Ctrl-Z.
        if rest := rest.rstrip(b"\x1a"):
            yield self._finished(rest + b"\n", decoded=bool(wide))

    def _narrowed(self) -> Iterator[bytes]:
        decoder = codecs.getincrementaldecoder(self.encoding or "utf-8")()
        try:
            for piece in self._bytes(PIECE_BYTES, hashed=True):
                yield decoder.decode(piece).encode()
            yield decoder.decode(b"", True).encode()
        except UnicodeError:
            raise self._undecodable(0) from None

    def _finished(self, piece: bytes, *, decoded: bool) -> bytes:
        if b"\0" in piece:
            raise InputError(
                f"{self.name} holds zero bytes, so it is damaged or is not text. riskval reads "
                "CSV and other delimited text (also gzipped), workbooks, Parquet and .npy."
            )
        if b"\r" in piece:
            codes = np.frombuffer(piece, np.uint8)
            returns = np.flatnonzero(codes == ord("\r"))
            if not piece.endswith(b"\r") and (codes[returns + 1] == ord("\n")).all():
                piece = piece.replace(b"\r", b"")
            else:
                piece = piece.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n")
                piece = piece.replace(b"\r", b"\n")
        if not (decoded or piece.isascii()):
            piece = self._as_utf8(piece)
        while self.lines == 0 and piece.startswith(codecs.BOM_UTF8):
            piece = piece[3:]
        self.lines += count_byte(piece, b"\n")
        return piece

    def _as_utf8(self, piece: bytes) -> bytes:
        if self.encoding is None:
            # All that came before was ASCII.
            self.encoding = decoding.detect(piece)
            self.guessed = not self.encoding.startswith("utf")
        try:
            return piece.decode(self.encoding).encode(errors="replace")
        except UnicodeDecodeError as error:
            raise self._undecodable(piece.count(b"\n", 0, error.start)) from None

    def _undecodable(self, lines: int) -> InputError:
        return InputError(
            f"{self.name}, from row {self.lines + lines + 1}: the text is not valid "
            f"{decoding.encoding_name(self.encoding or 'utf-8')}. Set 'encoding', or save the "
            "file again as CSV UTF-8."
        )
