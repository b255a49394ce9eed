import numpy as np
import openpyxl
import pytest

from riskval.inputs import Source, read_table


@pytest.fixture
def read(tmp_path):
    """Read text, bytes, or the rows of a workbook; keywords are the source's or the reader's."""

    def read(content, *, name=None, **options):
        path = tmp_path / (name or ("data.xlsx" if isinstance(content, list) else "data.csv"))
        if isinstance(content, list):
            book = openpyxl.Workbook()
            book.active.title = "Data"
            for row in content:
                book.active.append(row)
            book.save(path)
        elif content is not None:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        stated = {key: options.pop(key) for key in list(options) if key in Source.model_fields}
        return read_table(Source(file=path.name, **stated), tmp_path, **options)

    return read


@pytest.fixture
def column(read):
    """The values of the column "x", or of the one that `of` names, as a list."""

    def column(content, of="x", **options):
        return read(content, numbers=[of], **options).numbers[of].tolist()

    return column


@pytest.fixture
def amounts():
    return np.random.default_rng(1).lognormal(5, 1, 60).round(2).tolist()
