"""A long list as a file for the team to open in a spreadsheet."""

import polars as pl


def as_csv(frame: pl.DataFrame) -> str:
    """With an apostrophe before any text that a spreadsheet would run as a formula."""
    texts = pl.col(pl.String).str.replace(r"^([=+@\t\r]|-[^0-9]|-[0-9.]+[^0-9.])", "'${1}")
    return frame.with_columns(texts).write_csv()
