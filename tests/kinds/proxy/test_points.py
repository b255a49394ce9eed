"""A proxy's points, in the forms that teams keep them in."""

import pytest

import riskval as rv
from riskval.base.caveats import holding
from riskval.kinds.proxy.points import PointsSource, read_points


def test_points_are_joined_by_key_and_rows_that_do_not_match_are_named(write, tmp_path):
    heavy = write([["Stress", "heavy"], *([f"s{n}", n] for n in range(6))], "heavy.csv")

    def read(numbers):
        proxy = write([["id", "value"], *([f"S{n}", 10 * n] for n in numbers)], "proxy.csv")
        keys = {"key": "Stress", "heavy": "heavy", "proxy": {"file": proxy, "key": "id"}}
        return read_points(PointsSource(file=heavy, **keys), tmp_path, "own_funds", [], 100)

    with holding() as caveats:
        points = read(range(6, -1, -1))
    assert points.heavy.tolist() == [100, 99, 98, 97, 96, 95]
    assert points.proxy.tolist() == [100, 90, 80, 70, 60, 50]
    assert any("'S6'" in caveat for caveat in caveats)
    with pytest.raises(rv.InputError, match=r"proxy.csv has no row for 1 point.*'s0'"):
        read(range(1, 6))


def test_repeated_points_count_once(write, tmp_path):
    def read(rows, **keys):
        file = write([["heavy", "proxy", "error", "x"], *rows])
        source = PointsSource(
            file=file, heavy="heavy", proxy="proxy", standard_error="error", **keys
        )
        with holding() as caveats:
            return read_points(source, tmp_path, "loss", [], None), caveats

    rows = [[100.5 + 3 * n, 100 + 3 * n, 2, n] for n in range(30)]
    points, [doubt] = read(rows[:5] * 30)
    assert (points.heavy.size, doubt.name, doubt.blocks_green) == (5, "repeated_rows", True)
    # A scenario that was valued again has the mean of its values, with a smaller error.
    points, [note] = read([*rows, [102.5, 100, 2, 0]], factors="x")
    assert (points.heavy.size, points.heavy[0], note.blocks_green) == (30, 101.5, False)
    assert points.standard_errors[:2].tolist() == pytest.approx([2**0.5, 2])
    # At a cap, different scenarios have one value.
    assert read([*rows, *[[500, 500, 0, 1]] * 9])[0].heavy.size == 39
