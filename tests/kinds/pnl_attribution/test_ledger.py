"""A table of last year's results, with its totals and what is no risk."""

import pytest

import riskval as rv
from tests.every_kind import example, three_steps

RISKS = "category,amount\nequity,-61\ncredit,-18\nreserves,30\n"


@pytest.fixture
def attributed(tmp_path):
    def read(text, source=None, **keys):
        (tmp_path / "a.csv").write_text(text)
        keys = {"categories": ["equity", "credit", "reserves"], "total": None} | keys
        keys |= {"actual": {"file": "a.csv"} | (source or {}), "subtotals": {}}
        return three_steps(example("pnl_attribution") | {"tolerance": 0.1} | keys, tmp_path)[0]

    return read


@pytest.mark.parametrize(
    ("rest", "total"),
    [
        ("Total,-49", -49),
        ("\nTotal,132", 132),
        ("Total,132", 132),
        ("Total P&L,-49", -49),
        ("Net result,20", 20),
        ("Jahresüberschuss,-49", -49),
        ("Subtotal,-49\nTotal,-40", -40),
    ],
)
def test_a_total_is_the_total(attributed, rest, total):
    found = attributed(RISKS + rest)
    assert (found.total, found.unexplained, found.unmodelled) == (total, total + 49, {})
    assert not found.warnings


@pytest.mark.parametrize("keys", [{}, {"total": 109}])
def test_a_line_called_unexplained_is_that_and_tax_is_no_risk(attributed, keys):
    found = attributed(RISKS + "Tax,8\nUnexplained,150", **keys)
    assert (found.unexplained, found.explained, found.unmodelled) == (150, {"Tax": 8}, {})
    assert (found.unexplained_share, found.status) == (150 / 259, "red")


def test_the_spec_says_what_is_no_risk(attributed):
    found = attributed(RISKS + "Dividends,900\nTax,8\nTotal,889", explained=["dividends"])
    assert (found.explained, found.unmodelled) == ({"dividends": 900}, {"Tax": 8})
    assert found.unexplained_share == 30 / 147


def test_a_total_needs_no_unit_and_may_be_a_column(attributed):
    long = (
        "unit,category,amount\nA,equity,-61\nA,credit,-18\nA Total,,-79\nB,reserves,30\n,Total,-45"
    )
    assert attributed(long, {"unit": "unit"}).unexplained == 4
    other = long.replace("A Total,,", "A,Total,").replace("\n,Total", "\nAll,Total")
    assert attributed(other, {"unit": "unit"}).unexplained == 4
    assert attributed("year,equity,credit,reserves,Total\n2025,-61,-18,30,-45").unexplained == 4


@pytest.mark.parametrize(
    ("text", "source", "message"),
    [
        (RISKS + "\nTotal,132", {}, "row 6 has 'Total' as 132, unlike 'total'"),
        (RISKS + "Equity,-61", {}, "row 5: 'Equity' is repeated"),
        (RISKS + "Total market,7\nTax,1", {}, "seems to be a subtotal"),
        ("year,equity,credit,reserves\n2025,-61,,30", {}, "row 2: column 'credit' is blank"),
        (
            "unit,category,amount\nLife,equity,-61\nlife,credit,-18\nOther,reserves,30",
            {"unit": "unit"},
            "row 3: 'life' is spelt 'Life' above",
        ),
    ],
)
def test_what_is_unclear_is_refused(attributed, text, source, message):
    with pytest.raises(rv.InputError, match=message):
        attributed(text, source, total=-49)


@pytest.mark.parametrize(
    "lines",
    [
        "equity,-61\ncredit,-18\nMarché,-79\nreserves,30\n",
        "Marché,-79\nequity,-61\ncredit,-18\nreserves,30\n",
    ],
)
def test_a_subtotal_under_any_name_counts_once(attributed, lines):
    with pytest.warns(rv.RiskvalWarning, match="'Marché' is the sum of"):
        found = attributed(f"category,amount\n{lines}Total,-49\n")
    assert found == attributed(f"{RISKS}Total,-49\n")
