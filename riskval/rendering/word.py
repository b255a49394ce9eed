"""What Word output needs beyond the document: styles, a footer, and a bitmap of each figure."""

import io
import re
import subprocess
from pathlib import Path
from typing import Any

import docx
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm, Pt, RGBColor

from riskval.errors import InputError, RunError
from riskval.inputs.files.access import open_file
from riskval.rendering.engines import find_pandoc
from riskval.rendering.office import repacked
from riskval.report.bitmaps import bitmap
from riskval.report.blocks import STATUS_STYLES
from riskval.report.markdown import printable
from riskval.report.model import Control
from riskval.system.folders import write

_FONT = '<w:rFonts w:ascii="Calibri" w:hAnsi="Calibri" w:cs="Calibri"/>'


def read_template(path: Path) -> bytes:
    """The firm's .docx or .dotx, as it is on disk."""
    with open_file(path) as stream:
        content = stream.read()
    try:
        reference_document("#000000", "", Control(), content)
    except Exception:  # a damaged file can fail a parser in any way
        raise InputError(
            f"{path.name} is no Word document. Save it as .docx or .dotx, with no macros or "
            "password."
        ) from None
    return content


def draw_bitmaps(folder: Path) -> None:
    """Add a PNG beside each SVG of the project in `folder`."""
    for path in [*folder.glob("*.svg"), *(folder / "figures").glob("*.svg")]:
        try:
            write(path.with_suffix(".png"), bitmap(path.read_bytes(), ".svg", 16.5))
        except ValueError as error:
            raise RunError(f"The figure {path.name} could not be drawn: {error}.") from None


def reference_document(colour: str, footer: str, control: Control, firms: bytes | None) -> bytes:
    """What Pandoc takes its styles and footer from: the `firms` template, or else the theme's.

    A template keeps its own styles, and gets those that it lacks.
    """
    command = [find_pandoc(), "--print-default-data-file", "reference.docx"]
    document = docx.Document(io.BytesIO(subprocess.check_output(command)))
    for style in map(parse_xml, _styles(_readable(colour))):
        for old in document.styles.element.xpath(f"w:style[@w:styleId='{style.styleId}']"):
            document.styles.element.remove(old)
        document.styles.element.append(style)
    if firms:
        own = document.styles.element.findall(qn("w:style"))
        plain = repacked(firms, lambda part: part.replace(b"ml.template.main", b"ml.document.main"))
        document = docx.Document(io.BytesIO(plain))
        _complete(document, own)
    else:
        font = document.styles["Normal"].font
        font.name, font.size = "Calibri", Pt(10.5)
        page = document.sections[0]
        page.page_width, page.page_height = Mm(210), Mm(297)
        page.left_margin = page.right_margin = Mm(22.5)
        page.top_margin, page.bottom_margin = Mm(20), Mm(22)
        page.header_distance = page.footer_distance = Mm(10)
        page.gutter = Mm(0)
    _mark_pages(document, footer, control)
    out = io.BytesIO()
    document.save(out)
    return repacked(out.getvalue())


def _complete(document: Any, styles: list[Any]) -> None:
    """Leave a template only its last section, with no text, and add the styles that it lacks."""
    last = document.sections[-1]
    for name in ("header", "footer"):
        for kind in ("", "first_page_", "even_page_"):
            # A section without its own takes that of the one before, which is about to go.
            found = (
                getattr(s._sectPr, f"get_{name}Reference") for s in reversed(document.sections)
            )
            index = getattr(last, f"{kind}{name}")._hdrftr_index
            if (
                reference := next((r for get in found if (r := get(index)) is not None), None)
            ) is not None:
                last._sectPr.insert(0, reference)
    document.element.body.clear_content()
    known = document.styles.element.findall(qn("w:style"))
    # Word translates the ids of its styles, but not their names: "Normal" may be "Standard".
    by_name = {(style.name_val or "").lower(): style.styleId for style in known}
    theirs = {style.styleId: by_name.get(style.name_val.lower()) for style in styles}
    taken = {style.styleId for style in known}
    for style in styles:
        if theirs[style.styleId] or style.styleId in taken:
            continue
        style.attrib.pop(qn("w:default"), None)
        for other in style.xpath("w:basedOn | w:next | w:link"):
            other.set(qn("w:val"), theirs.get(other.get(qn("w:val"))) or other.get(qn("w:val")))
        # The firm's typeface holds for these too.
        for face in style.xpath(".//w:rFonts"):
            face.getparent().remove(face)
        document.styles.element.append(style)


def _mark_pages(document: Any, text: str, control: Control) -> None:
    page = document.sections[-1]
    kinds = ["", "first_page_"] if page.different_first_page_header_footer else [""]
    if document.settings.odd_and_even_pages_header_footer:
        kinds.append("even_page_")
    for kind in kinds:
        header, footer = getattr(page, f"{kind}header"), getattr(page, f"{kind}footer")
        theirs = [part._element.xml for part in (header, footer) if not part.is_linked_to_previous]
        line = footer.add_paragraph() if not footer.is_linked_to_previous else footer.paragraphs[0]
        line.style = document.styles["Small Print"]
        if control.draft:
            font = line.add_run("DRAFT  ").font
            font.bold, font.size, font.color.rgb = True, Pt(11), RGBColor.from_string("8F2A00")
        said = " · ".join(filter(None, [control.classification, text]))
        line.add_run(printable(" ".join(said.split()))[:200])
        if not any(re.search(r"\bPAGE\b", xml) for xml in theirs):
            for words, code in ((" · Page " if said else "Page ", "PAGE"), (" of ", "NUMPAGES")):
                line.add_run(words)
                field = f'<w:fldSimple {nsdecls("w")} w:instr="{code}"><w:r><w:t>1</w:t></w:r>'
                line._p.append(parse_xml(f"{field}</w:fldSimple>"))


def _readable(colour: str) -> str:
    """The firm's colour in hexadecimal, darkened if it is too light for headings."""
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    scale = min(1.0, 110 / max(0.3 * red + 0.59 * green + 0.11 * blue, 1))
    return bytes(round(scale * part) for part in (red, green, blue)).hex().upper()


def _styles(colour: str) -> list[str]:
    def paragraph(
        name: str,
        size: float,
        ink: str,
        before: int,
        after: int,
        *,
        bold: bool = False,
        keep: bool = False,
        more: str = "",
    ) -> tuple[str, str]:
        outline = f'<w:outlineLvl w:val="{int(name[-1]) - 1}"/>' if "heading" in name else ""
        return name, (
            f'<w:style w:type="paragraph" w:styleId="{_id(name)}"><w:name w:val="{name}"/>'
            f'<w:basedOn w:val="Normal"/><w:qFormat/><w:pPr>{"<w:keepNext/>" if keep else ""}{more}'
            f'<w:spacing w:before="{20 * before}" w:after="{20 * after}"/>{outline}</w:pPr>'
            f'<w:rPr>{_FONT}{"<w:b/>" if bold else ""}<w:color w:val="{ink}"/>'
            f'<w:sz w:val="{round(2 * size)}"/></w:rPr></w:style>'
        )

    ink, muted = "1F2933", "52606D"
    leader = '<w:tabs><w:tab w:val="right" w:leader="dot" w:pos="9350"/></w:tabs>'
    bar = f'<w:pBdr><w:left w:val="single" w:sz="16" w:space="8" w:color="{colour}"/></w:pBdr>'
    styles = dict(
        [
            paragraph("Title", 22, colour, 0, 8, bold=True),
            *(paragraph(name, 10.5, muted, 0, 2) for name in ("Subtitle", "Author", "Date")),
            paragraph("Opinion", 11, ink, 8, 6, more=bar),
            paragraph("heading 1", 15, colour, 18, 6, bold=True, keep=True),
            paragraph("heading 2", 12, colour, 14, 4, bold=True, keep=True),
            paragraph("heading 3", 10.5, colour, 12, 4, bold=True, keep=True),
            *(paragraph(f"heading {n}", 10.5, muted, 10, 3, bold=True, keep=True) for n in "456"),
            paragraph("Contents Heading", 12, colour, 14, 4, bold=True, keep=True),
            paragraph("toc 1", 10, ink, 2, 1, more=leader),
            paragraph("toc 2", 9, muted, 0, 1, more=leader),
            paragraph("Body Text", 10.5, ink, 6, 6),
            paragraph("Compact", 9, ink, 2, 2, more="<w:keepLines/>"),
            paragraph("Facts", 9, ink, 2, 2, keep=True, more="<w:keepLines/>"),
            paragraph("Table Caption", 9, muted, 10, 3, keep=True),
            paragraph("Captioned Figure", 10.5, ink, 10, 0, keep=True),
            paragraph("Image Caption", 9, muted, 3, 10),
            paragraph("Small Print", 8, muted, 3, 8),
        ]
    )
    for status, (fill, text) in STATUS_STYLES.items():
        name = f"Status {status}"
        styles[name] = (
            f'<w:style w:type="character" w:customStyle="1" w:styleId="{_id(name)}">'
            f'<w:name w:val="{name}"/><w:rPr><w:b/><w:color w:val="{text}"/>'
            f'<w:shd w:val="clear" w:color="auto" w:fill="{fill}"/></w:rPr></w:style>'
        )
    styles["Hyperlink"] = (
        '<w:style w:type="character" w:styleId="Hyperlink"><w:name w:val="Hyperlink"/>'
        f'<w:rPr><w:color w:val="{colour}"/></w:rPr></w:style>'
    )
    rule = 'w:val="single" w:sz="4" w:space="0" w:color="CBD2D9"'
    styles["Table"] = (
        '<w:style w:type="table" w:default="1" w:styleId="Table"><w:name w:val="Table"/><w:tblPr>'
        f"<w:tblBorders><w:bottom {rule}/><w:insideH {rule}/></w:tblBorders><w:tblCellMar>"
        '<w:left w:w="50" w:type="dxa"/><w:right w:w="50" w:type="dxa"/></w:tblCellMar></w:tblPr>'
        "<w:trPr><w:cantSplit/></w:trPr>"
        '<w:tblStylePr w:type="firstRow"><w:rPr><w:b/></w:rPr><w:tcPr><w:tcBorders>'
        f'<w:bottom w:val="single" w:sz="8" w:space="0" w:color="{colour}"/></w:tcBorders>'
        '<w:vAlign w:val="bottom"/></w:tcPr></w:tblStylePr></w:style>'
    )
    return [xml.replace("<w:style ", f"<w:style {nsdecls('w')} ") for xml in styles.values()]


def _id(name: str) -> str:
    return "".join(word.capitalize() for word in name.split())
