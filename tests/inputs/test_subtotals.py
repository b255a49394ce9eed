"""A total is known by its sums: found wherever it stands, and not found where there is none."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskval.inputs.tables.subtotals import subtotals


@given(
    st.integers(0, 9999), st.integers(3, 25), st.sampled_from([-2, 0, 2]), st.booleans(), st.data()
)
def test_any_sum_of_rounded_items_is_found(seed, count, places, signed, data):
    rng = np.random.default_rng(seed)
    exact = rng.normal(0, 1e5, (count, 55)) if signed else rng.lognormal(11, 0.5, (count, 55))
    parts = data.draw(st.lists(st.integers(0, count - 1), min_size=2, unique=True))
    items = {str(at): row.round(places) for at, row in enumerate(exact)}
    items["X"] = exact[parts].sum(axis=0).round(places)
    [found] = subtotals({name: items[name] for name in data.draw(st.permutations([*items]))})
    assert (found.name, sorted(map(int, found.parts))) == ("X", sorted(parts))


@pytest.mark.parametrize("count", [3, 12, 300])
def test_lines_that_merely_develop_alike_have_no_total(count):
    for seed in range(100 if count < 100 else 5):
        rng = np.random.default_rng(seed)
        shape = np.cumsum(rng.random(55))
        lines = rng.integers(1, 5, (count, 1)) * 100 * shape * rng.normal(1, 0.01, (count, 55))
        assert not [*subtotals(dict(enumerate(lines.round())), summed=40)]


def test_among_many_items_a_run_of_neighbours_is_found():
    rows = np.random.default_rng(1).lognormal(5, 1, (400, 30)).round(1)
    rows[207] = rows[200:207].sum(axis=0)
    [found] = subtotals({str(at): row for at, row in enumerate(rows)})
    assert found == ("207", [str(at) for at in range(200, 207)])


def test_a_few_round_amounts_prove_nothing():
    assert not [
        *subtotals({"a": np.array([1.0, 2]), "b": np.array([2.0, 2]), "c": np.array([3.0, 4])})
    ]
