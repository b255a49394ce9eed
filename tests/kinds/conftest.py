import csv

import pytest


@pytest.fixture
def write(tmp_path):
    def written(rows, name="file.csv"):
        with (tmp_path / name).open("w", newline="") as file:
            csv.writer(file).writerows(rows)
        return str(tmp_path / name)

    return written
