"""The team's Markdown, from chapters' files and from notebooks, with the images that it names."""

import base64
import hashlib
import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml

from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.words import quotes
from riskval.errors import InputError
from riskval.execution.outputs import Markdown, shown
from riskval.inputs import resolve
from riskval.inputs.files.access import file_name
from riskval.inputs.specs.documents import read_text
from riskval.rendering.images import as_image, read_image
from riskval.report import Figure, Heading, numbers
from riskval.report.blocks import Block, Content
from riskval.report.model import Chapter
from riskval.spec.model import OwnChapter
from riskval.spec.step import Step

_FRONT_MATTER = re.compile(r"\A---[ \t]*\n(\S.*?\n)(?:---|\.\.\.)[ \t]*(?:\n|\Z)", re.DOTALL)


@dataclass
class Reader:
    """Parses Markdown, and notes the SHA-256 of each file read, by its path from `base`."""

    base: Path
    inputs: dict[str, str] = field(default_factory=dict)

    def chapters(self, files: Sequence[OwnChapter]) -> Iterator[Chapter]:
        for number, own in enumerate(files, 1):
            path, name = resolve(own.file, self.base), file_name(own.file)
            text, self.inputs[own.file] = read_text(path)
            if not text.strip():
                raise InputError(f"The chapter {name} is empty.")
            text = _without_front_matter(text, name)
            blocks = self._parse(Markdown(text), path, f"chapter_{number}", None)
            if not (blocks and isinstance(blocks[0], Heading)):
                title = Heading(numbers.capital(re.sub(r"[-_]+", " ", path.stem)).strip() or name)
                blocks = [title, *(_lowered(block) for block in blocks)]
            starts = [i for i, b in enumerate(blocks) if isinstance(b, Heading) and b.level == 1]
            for start, end in zip(starts, [*starts[1:], None], strict=True):
                heading: Any = blocks[start]
                rest = blocks[start + 1 : end]
                yield Chapter(
                    heading.text, rest, own.place == "before", name, self.inputs[own.file]
                )

    def notebook(
        self, step: Step, blocks: Sequence[Block | Markdown]
    ) -> tuple[list[Content], list[Caveat]]:
        """An analysis's blocks, and a caveat for each image that cannot be shown.

        Cells that teach the method in the kind's own notebook stay out of the report.
        """
        analysis, found, notes = step.analysis, list[Content](), list[Caveat]()
        own = json.loads(analysis.shipped_notebook().read_bytes())
        teaching = {one.text for one in shown(own) if isinstance(one, Markdown)}
        pending: list[Markdown] = []
        for block in (*blocks, None):
            if isinstance(block, Markdown):
                if not (block.cell and block.text in teaching):
                    pending.append(block)
                continue
            if pending:
                attached = {name: data for one in pending for name, data in one.attachments.items()}
                text = Markdown("\n\n".join(one.text for one in pending), attached)
                path = analysis.notebook_file(self.base)
                found += self._parse(text, path, f"text_{len(found)}", notes, analysis.id)
            found, pending = [*found, block] if block else found, []
        return found, notes

    def _parse(
        self, text: Markdown, path: Path, name: str, notes: list[Caveat] | None, scope: str = ""
    ) -> list[Content]:
        from riskval.report import prose

        def picture(source: str, line: int) -> Figure | None:
            try:
                return self._figure(source, path.parent, text.attachments)
            except InputError as error:
                if notes is None:
                    raise InputError(f"{path.name}, line {line}: {error}") from None
                message = f"The notebook's image {file_name(source)[:60]} cannot be shown."
                notes.append(Caveat("image", message, blocks_green=False))
                return None

        def remark(line: int, said: str) -> None:
            if notes is None:
                raise_caveats([_about_a_chapter(f"{path.name}, line {line}: {said}")])
            else:
                notes.append(_about_a_chapter(f"In the notebook's text: {said}"))

        try:
            return prose.parse(text.text, picture, name, remark, scope)
        except prose.NestedTooDeeply as error:
            raise InputError(f"{path.name}{error}") from None

    def _figure(self, source: str, folder: Path, attached: Mapping[str, Any]) -> Figure:
        if source.startswith(("data:", "attachment:")):
            forms = attached.get(source.removeprefix("attachment:"), {})
            data = "".join(next(iter(forms.values()), source.partition(";base64,")[2]))
            try:
                content = data.encode() if "<svg" in data else base64.b64decode(data)
            except ValueError:
                content = b""
            return as_image(content, "The embedded image").as_figure("An image of the team's.")
        if re.match(r"[A-Za-z][A-Za-z0-9]+:|[\\/]{2}", source):
            raise InputError(f"The image {source} is an address. Save it beside the chapter.")
        path = resolve(source, folder)
        image = read_image(path)
        key = (
            str(path)
            if Path(source).is_absolute()
            else Path(os.path.relpath(path, self.base)).as_posix()
        )
        self.inputs[key] = hashlib.sha256(image.content).hexdigest()
        return image.as_figure(path.stem)


def _without_front_matter(text: str, name: str) -> str:
    """Its title becomes the heading, and the lines keep their numbers."""
    found, keys = _FRONT_MATTER.match(text), None
    with suppress(yaml.YAMLError, RecursionError):
        keys = found and yaml.load(found[1], yaml.BaseLoader)
    if not (found and isinstance(keys, dict)):
        return text
    title = keys.pop("title") if isinstance(keys.get("title"), str) else ""
    if keys:
        message = f"{name}: the report does not print {quotes(list(keys))} of its front matter."
        raise_caveats([_about_a_chapter(message)])
    heading = f"# {' '.join(title.split())}" if title.strip() else ""
    return heading + "\n" * found[0].count("\n") + text[found.end() :]


def _about_a_chapter(message: str) -> Caveat:
    return Caveat("chapter", message, blocks_green=False)


def _lowered(block: Content) -> Content:
    return replace(block, level=block.level + 1) if isinstance(block, Heading) else block
