"""What Word and Excel files share: they are zip files, whose clock times would vary."""

import io
import zipfile
from collections.abc import Callable


def repacked(content: bytes, edit: Callable[[bytes], bytes] = bytes) -> bytes:
    """The same members, each after `edit`, and all undated."""
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(out, "w") as target:
        for name in source.namelist():
            member = zipfile.ZipInfo(name)
            member.create_system = 3  # Unix, on any system
            target.writestr(member, edit(source.read(name)), zipfile.ZIP_DEFLATED)
    return out.getvalue()
