"""Images as PNG, which Word needs."""

import tempfile
from pathlib import Path

from riskval.base.resources import THEME


def bitmap(image: bytes, suffix: str, width_cm: float | None, ppi: int = 200) -> bytes:
    """An image as Typst draws it, in PNG; a ValueError gives the reason if it cannot."""
    import typst

    name = f"image{suffix}"
    size = f"{width_cm}cm" if width_cm else "auto"
    page = f'#set page(width: auto, height: auto, margin: 0pt)\n#image("{name}", width: {size})'
    with tempfile.TemporaryDirectory(prefix="riskval-", ignore_cleanup_errors=True) as folder:
        Path(folder, name).write_bytes(image)
        (main := Path(folder, "main.typ")).write_text(page, "utf-8")
        try:
            return typst.compile(
                str(main),
                format="png",
                ppi=ppi,
                font_paths=[str(THEME / "fonts")],
                ignore_system_fonts=True,
            )
        except typst.TypstError as error:
            raise ValueError(str(error)) from None
