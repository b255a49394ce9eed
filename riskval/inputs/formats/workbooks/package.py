"""The zip package of an xlsx or xlsb workbook.

Its parts may lie anywhere, since relationships name them, and case does not count. calamine and
openpyxl expect Excel's own names, so any other package is packed anew with those.
"""

import io
import posixpath
import zipfile
from urllib.parse import unquote
from xml.etree import ElementTree

from riskval.inputs import limits

_USUAL = ("sharedStrings", "styles")
_SCHEMAS = "http://schemas.openxmlformats.org"
_TYPES = "application/vnd.openxmlformats-officedocument.spreadsheetml"


def _found(archive: zipfile.ZipFile, path: str) -> str | None:
    """The member that a part's path stands for."""
    wanted = unquote(path).casefold()
    names = (name for name in archive.namelist() if unquote(_plain(name)).casefold() == wanted)
    return path if path in archive.NameToInfo else next(names, None)


def _plain(path: str) -> str:
    return path.replace("\\", "/").lstrip("/")


def _links(archive: zipfile.ZipFile, part: str) -> list[tuple[ElementTree.Element, str]]:
    """The relationships of a part, or of the package for "", each with the path of its target."""
    folder, name = posixpath.split(_plain(part))
    listing = _found(archive, posixpath.join(folder, "_rels", f"{name}.rels"))
    if listing is None:
        return []
    with archive.open(listing) as stream:
        links = ElementTree.fromstring(stream.read(16 * limits.MB))
    targets = ((one, one.get("Target", "").replace("\\", "/")) for one in links)
    return [(one, posixpath.normpath(posixpath.join("/", folder, to))[1:]) for one, to in targets]


def _kind(link: ElementTree.Element) -> str:
    return link.get("Type", "").rpartition("/")[2]


def main_part(archive: zipfile.ZipFile) -> str | None:
    """The member that lists the sheets; None if this is no Excel workbook."""
    named = [path for link, path in _links(archive, "") if _kind(link) == "officeDocument"]
    for path in (*named, "xl/workbook.xml", "xl/workbook.bin"):
        if (member := _found(archive, path)) and not path.startswith(("word/", "ppt/")):
            return member
    return None


def related(archive: zipfile.ZipFile, main: str, kind: str) -> dict[str, str]:
    """By id, the paths of the parts of this `kind` that belong to xl/`main`."""
    links = _links(archive, f"xl/{main}")
    return {link.attrib["Id"]: path for link, path in links if _kind(link) == kind}


def with_usual_names(archive: zipfile.ZipFile, suffix: str) -> bytes | None:
    """The package as Excel would name its parts; None if it does so already."""
    main = main_part(archive) or ""
    members, listing = {f"xl/workbook.{suffix}": main}, ElementTree.Element("Relationships")
    is_usual = f"xl/_rels/workbook.{suffix}.rels" in archive.NameToInfo and main in members
    for number, (link, path) in enumerate(_links(archive, main)):
        kind, member = _kind(link), _found(archive, path)
        # A part that is named many times must not be copied as often.
        if member is None or member in members.values():
            continue
        target = f"{kind}.{suffix}" if kind in _USUAL else f"{kind}s/part{number}.{suffix}"
        is_usual &= member == (f"xl/{target}" if kind in _USUAL else path)
        members[f"xl/{target}"] = member
        ElementTree.SubElement(listing, "Relationship", link.attrib, Target=target)
    if is_usual:
        return None
    listing.set("xmlns", f"{_SCHEMAS}/package/2006/relationships")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as target_archive:
        for name, member in members.items():
            target_archive.writestr(name, archive.read(member))
        target_archive.writestr(f"xl/_rels/workbook.{suffix}.rels", ElementTree.tostring(listing))
        target_archive.writestr("_rels/.rels", _root_links(suffix))
        target_archive.writestr("[Content_Types].xml", _types("xl/sharedStrings.xml" in members))
    return packed.getvalue()


def _root_links(suffix: str) -> str:
    return (
        f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships"><Relationship Id="r1" '
        f'Type="{_SCHEMAS}/officeDocument/2006/relationships/officeDocument" '
        f'Target="xl/workbook.{suffix}"/></Relationships>'
    )


def _types(has_texts: bool) -> str:
    """openpyxl finds these two parts by their types."""
    types = {"workbook": "sheet.main"} | ({"sharedStrings": "sharedStrings"} if has_texts else {})
    listed = "".join(
        f'<Override PartName="/xl/{name}.xml" ContentType="{_TYPES}.{kind}+xml"/>'
        for name, kind in types.items()
    )
    return f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">{listed}</Types>'
