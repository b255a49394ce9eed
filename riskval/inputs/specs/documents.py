"""YAML specs, with every scalar kept as the text typed and every key's line remembered.

YAML 1.1 would make `NO` false, `1.10` 1.1 and `010` eight. Here only the field that receives a
value converts it, because only it knows what is meant.
"""

import copy
import hashlib
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.words import quote, size
from riskval.errors import InputError
from riskval.inputs import limits
from riskval.inputs.files import decoding
from riskval.inputs.files.access import open_file

Location = tuple[str | int, ...]
_NULLS = ("", "~", "null", "Null", "NULL")
_WINDOWS_PATH = re.compile(
    r'"((?:[A-Za-z]:|\.\.?|\\)\\[^"\n]*|(?:[^" \n]* ){0,4}[^" \n]*\.'
    r'(?i:csv|tsv|txt|dat|gz|xls[xm]|parquet|npy|ipynb|ya?ml|png|svg|jpe?g))"'
)
_MEANT_ESCAPE = re.compile(r"\\(?:\\|/|u[0-9A-Fa-f]{4}|x[89A-Fa-f][0-9A-Fa-f])")


class _Unquoted(str):
    """A scalar that stood without quotes, which `typed` may convert."""


@dataclass(frozen=True)
class Document:
    """A YAML file: dicts, lists, None and text, with the SHA-256 of its bytes."""

    data: Any
    sha256: str
    _lines: dict[Location, int] = field(default_factory=dict, repr=False)

    def line(self, loc: Location) -> int | None:
        """The line nearest to `loc`. Parts that are no keys, such as a union's tag, are skipped."""
        found: Location = ()
        for part in loc:
            if (*found, part) in self._lines:
                found = (*found, part)
        return self._lines.get(found)


def load_yaml(path: str | Path) -> Document:
    """Read the YAML file at `path`."""
    text, sha256 = read_text(Path(path))
    builder = _Builder(text, Path(path).name)
    return Document(builder.document(), sha256, builder.lines)


def parse_yaml(text: str, name: str) -> Any:
    """The data of a text that would be the file `name`."""
    return _Builder(text, name).document()


def read_text(path: Path) -> tuple[str, str]:
    """A file that people type, such as a spec, and its SHA-256."""
    with open_file(path) as file:
        raw = file.read(limits.SPEC_BYTES + 1)
    if len(raw) > limits.SPEC_BYTES:
        raise InputError(
            f"{path.name} is larger than {size(limits.SPEC_BYTES)}, the limit for a spec "
            "or a chapter."
        )
    return _decode(raw, path.name), hashlib.sha256(raw).hexdigest()


def parse_yaml_value(text: str) -> Any:
    """One value from the command line: a list or mapping in brackets, else the text as typed."""
    if not text.lstrip().startswith(("[", "{")):
        return _Unquoted(text)
    try:
        return _Builder(text, f"The value {quote(text)}").document()
    except InputError:
        # "[Draft] Report" is a title, while a bracket left open is a mistyped list.
        if any(text.count(left) != text.count(right) for left, right in ("[]", "{}")):
            raise
        return _Unquoted(text)


def typed(value: Any) -> Any:
    """`value` with its unquoted scalars as numbers, booleans and None, by YAML 1.2's rules.

    Infinities and NaN stay text, as JSON cannot carry them to a notebook.
    """
    if isinstance(value, dict):
        return {str(k) if isinstance(k, str) else k: typed(item) for k, item in value.items()}
    if isinstance(value, list | tuple):
        return [typed(item) for item in value]
    if not isinstance(value, _Unquoted):
        return value
    if value and value in _NULLS:
        return None
    if value in ("true", "True", "TRUE", "false", "False", "FALSE"):
        return value.lower() == "true"
    if re.fullmatch(r"[-+]?[0-9]{1,400}", value):
        return int(value)
    if re.fullmatch(r"0o[0-7]{1,400}|0x[0-9a-fA-F]{1,400}", value):
        return int(value, 0)
    is_float = re.fullmatch(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?", value)
    return float(value) if is_float and abs(float(value)) < float("inf") else str(value)


def _decode(raw: bytes, name: str) -> str:
    encoding = "utf-8" if decoding.is_plain(raw) else decoding.detect(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        raise InputError(
            f"{name} is not valid {decoding.encoding_name(encoding)} at byte {error.start:,}. Save "
            "it again as UTF-8."
        ) from None
    if "\0" in text:
        raise InputError(f"{name} is not a text file. Save a spec or chapter as plain text.")
    if not encoding.startswith("utf"):
        word = next((word for word in text.split() if not word.isascii()), "")
        message = (
            f"{name} does not say how its accented letters are stored, and was read as "
            f"{decoding.encoding_name(encoding)}. If {quote(word)} looks wrong, save the file as "
            "UTF-8."
        )
        raise_caveats([Caveat("encoding", message, blocks_green=False)])
    text = re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
    # Text pasted from mail or a web page is indented with no-break spaces.
    indent = r"(?m)^[ \u00a0]*(?:-[ \u00a0]+)?(?:\w+:[ \u00a0]+)?"
    return re.sub(indent, lambda match: match[0].replace("\u00a0", " "), text)


class _Parser(yaml.BaseLoader):
    """PyYAML's parser, taught two things that people type and it refuses or misreads."""

    def scan_to_next_token(self) -> None:
        # YAML allows a tab anywhere but in the indentation.
        super().scan_to_next_token()
        while self.peek() == "\t":
            before = self.buffer[self.pointer - self.column : self.pointer]
            length = 1
            while self.peek(length) in " \t":
                length += 1
            if not (self.flow_level or before.strip() or self.peek(length) in "#\n\0"):
                return
            self.forward(length)
            super().scan_to_next_token()

    def scan_flow_scalar(self, style: str) -> yaml.ScalarToken:
        # In "C:\new\file.csv" nobody means a line feed and a form feed.
        match = _WINDOWS_PATH.match(self.buffer, self.pointer, self.pointer + 1000)
        if not match or "\\" not in _MEANT_ESCAPE.sub("", match[1]):
            return super().scan_flow_scalar(style)
        start = self.get_mark()
        self.forward(len(match[0]))
        return yaml.ScalarToken(match[1], False, start, self.get_mark(), style)


class _Builder:
    """Builds the data from the parser's events, within the limits on depth and aliases."""

    def __init__(self, text: str, name: str) -> None:
        self.text, self.name = text, name
        self.lines: dict[Location, int] = {}
        self.anchors: dict[str, tuple[Any, int, int, int]] = {}
        self.values = self.characters = self.deepest = 0

    def document(self) -> Any:
        try:
            self.parser = _Parser(self.text)
            self.parser.get_event()
            data = None
            while not self.parser.check_event(yaml.StreamEndEvent):
                start = self.parser.get_event()
                found = self.node(())
                if data is not None and found is not None:
                    raise self.error(start, "A second document starts here. Remove the '---'.")
                data = data if found is None else found
                self.parser.get_event()
            return data
        except yaml.MarkedYAMLError as error:
            raise self.syntax_error(error) from None
        except yaml.reader.ReaderError as error:
            line = self.text.count("\n", 0, error.position) + 1
            raise InputError(
                f"{self.name}, line {line}: remove the control character U+{error.character:04X}."
            ) from None
        except (ValueError, OverflowError) as error:
            if isinstance(error, InputError):
                raise
            raise self.error(self.parser, "An escape or a number here is out of range.") from None

    def error(self, at: Any, message: str) -> InputError:
        line = getattr(at, "start_mark", at).line + 1
        return InputError(f"{self.name}, line {line}: {message}")

    def syntax_error(self, error: yaml.MarkedYAMLError) -> InputError:
        problem, mark = error.problem or "", error.problem_mark
        if "'\\t'" in problem:
            hint = "A tab indents this line, and YAML allows only spaces."
        elif "mapping values are not allowed" in problem:
            hint = "Check the indentation, and put text that holds ': ' in quotes."
        elif "double-quoted" in (error.context or ""):
            hint = "In double quotes a backslash starts an escape. Use single quotes."
        elif "quoted scalar" in (error.context or ""):
            hint, mark = "The quote opened here is never closed.", error.context_mark
        elif "could not find expected ':'" in problem:
            hint, mark = "A key needs a colon and a space after it.", error.context_mark
        else:
            hint = (
                f"This is not valid YAML ({problem}). Check the indentation and brackets, and "
                "put text that starts with a sign such as @, %, * or [ in quotes."
            )
        return self.error(mark, hint)

    def count(self, event: yaml.Event, values: int, characters: int, depth: int) -> None:
        self.values += values
        self.characters += characters
        self.deepest = max(self.deepest, depth)
        if depth > limits.SPEC_DEPTH:
            raise self.error(event, f"Values are nested over {limits.SPEC_DEPTH} deep, the limit.")
        if self.values > limits.SPEC_VALUES or self.characters > limits.SPEC_CHARACTERS:
            raise self.error(
                event,
                f"With its aliases written out, the spec passes the limit of "
                f"{limits.SPEC_VALUES:,} values or {size(limits.SPEC_CHARACTERS)} of text.",
            )

    def node(self, loc: Location) -> Any:
        event = self.parser.get_event()
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.error(
                    event,
                    f"The alias *{event.anchor} refers to no finished anchor above it. "
                    "Put text that starts with * in quotes.",
                )
            value, values, characters, height = self.anchors[event.anchor]
            self.count(event, values, characters, len(loc) + height)
            # A copy, so that overriding one analysis never changes another.
            return copy.deepcopy(value)
        if event.tag and not re.fullmatch(r"tag:yaml.org,2002:(str|int|float|bool)", event.tag):
            raise self.error(
                event,
                f"The tag {quote(event.tag)} is not allowed. Quote text that starts with !.",
            )
        values, characters, deepest = self.values, self.characters, self.deepest
        self.deepest = 0
        self.count(event, 1, len(getattr(event, "value", "")), len(loc))
        if isinstance(event, yaml.ScalarEvent):
            value = self.scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self.sequence(loc)
        else:
            value = self.mapping(loc)
        if event.anchor:
            extent = self.values - values, self.characters - characters, self.deepest - len(loc)
            self.anchors[event.anchor] = (value, *extent)
        self.deepest = max(self.deepest, deepest)
        return value

    def scalar(self, event: Any) -> str | None:
        if event.style or (event.tag or "").endswith("str"):
            # JSON writes a character beyond U+FFFF as two escapes.
            return event.value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        if not event.value:
            # To YAML, the colour in `colour: #003366` is a comment.
            at = event.end_mark.index
            colour = re.match(r" +(#[0-9A-Fa-f]{6}) *(?:\n|$)", self.text[at : at + 80])
            return colour[1] if colour else None
        return None if event.value in _NULLS else _Unquoted(event.value)

    def sequence(self, loc: Location) -> list[Any]:
        items: list[Any] = []
        while not self.parser.check_event(yaml.SequenceEndEvent):
            self.lines[(*loc, len(items))] = self.parser.peek_event().start_mark.line + 1
            items.append(self.node((*loc, len(items))))
        self.parser.get_event()
        return items

    def mapping(self, loc: Location) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        while not self.parser.check_event(yaml.MappingEndEvent):
            event = self.parser.get_event()
            if not isinstance(event, yaml.ScalarEvent):
                raise self.error(event, "A key must be a word. Put text with {{ or [ in quotes.")
            key = str(event.value)
            if key in own:
                raise self.error(
                    event,
                    f"The key {quote(key)} is repeated from line {self.lines[(*loc, key)]}. "
                    "Keep one of them.",
                )
            self.lines[(*loc, key)] = event.start_mark.line + 1  # type: ignore[union-attr]
            self.count(event, 0, len(key), len(loc))
            value = self.node((*loc, key))
            if key != "<<" or event.style:
                own[key] = value
                continue
            for defaults in value if isinstance(value, list) else [value]:
                if not isinstance(defaults, dict):
                    raise self.error(event, "'<<' takes an alias of a set of keys.")
                merged = defaults | merged
        self.parser.get_event()
        return merged | own
