"""A known triangle, curve or loss table in random layouts: the same figures, or the true cause."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import riskval as rv
from riskval.base.caveats import blocking, holding
from riskval.examples import parts as made
from riskval.inputs import ScenarioSource, read_runs
from riskval.kinds.martingale.curves import CurveSource, read_curve
from riskval.kinds.reserves.triangle_source import TriangleSource
from riskval.kinds.reserves.triangles import read_triangles

TOTALS = st.sampled_from(["Total", "Gesamt", "All years", "Kõik", "Σ", "Yhteensä", "Portfolio"])
STYLES = st.tuples(st.sampled_from([",", ";", "\t"]), st.booleans())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("layouts")


def save(folder, rows, style):
    separator, title = style

    def text(cell):
        if not isinstance(cell, float):
            return str(cell)
        number = "" if np.isnan(cell) else f"{cell:.10g}" if cell % 1 else f"{cell:.1f}"
        return number.replace(".", ",") if separator == ";" else number

    above = [["As at year end", *[""] * (len(rows[0]) - 1)]] if title else []
    lines = (separator.join(map(text, row)) for row in [*above, *rows])
    (folder / "t.csv").write_text("\n".join(lines) + "\n", "utf-8")
    return "t.csv"


def same_or_refused(read, compare, causes):
    """With a fault, the reader must name one of its `causes`. Without one, it must not stumble."""
    try:
        with holding() as caveats:
            found = read()
    except rv.InputError as error:
        said = str(error)
    else:
        if not (causes and blocking(caveats)):
            return compare(found)
        said = " ".join(blocking(caveats))
    assert causes and re.search("|".join(causes), said), said


ORIGINS = [
    lambda o, n: 2027 - n + o,
    lambda o, n: f"AY {2027 - n + o}",
    lambda o, n: f"{2027 - n + o}-01-01",
    lambda o, n: f"N-{n - 1 - o}" if o < n - 1 else "N",
    lambda o, n: o + 1,
]
LAGS = [lambda a: a, lambda a: a + 1, lambda a: 12 * (a + 1), lambda a: f"Dev {a + 1}"]


@st.composite
def books(draw):
    """Increments of one or two lines, some of them zero; and whether to write them cumulated."""
    size, rng = draw(st.integers(6, 11)), np.random.default_rng(draw(st.integers(0, 999)))
    lines = {}
    for name in ["Motor", "Fire"][: draw(st.integers(1, 2))]:
        steps = (rng.gamma(9, 100, (size, size)) * 0.6 ** np.arange(size)).round(1)
        steps[:, 3:] *= rng.random((size, size - 3)) > draw(st.sampled_from([0, 0.2]))
        lines[name] = made.known(steps, size)
    cumulative = draw(st.booleans())
    written = {
        name: one.cumsum(axis=1).round(1) if cumulative else one for name, one in lines.items()
    }
    return size, written, cumulative, [one.cumsum(axis=1) for one in lines.values()]


def compare_lines(expected):
    def compare(found):
        assert len(found.lines) == len(expected) and not found.left_out
        ours = sorted(found.lines.values(), key=np.nansum)
        np.testing.assert_allclose(ours, sorted(expected, key=np.nansum))

    return compare


@settings(max_examples=150)
@given(books(), st.sampled_from(ORIGINS), st.sampled_from(LAGS), STYLES, st.data())
def test_a_triangle_with_development_across(folder, book, origin, lag, style, data):
    (size, lines, cumulative, expected), draw, causes = book, data.draw, []
    amounts, top = lines["Motor"], [lag(a) for a in range(size)]
    rows = [[origin(o, size), *amounts[o].tolist()] for o in range(size)]
    if (odd := draw(st.sampled_from([None, None, 0, 3, -1]))) is not None:
        top[odd] = draw(st.sampled_from(["first", "n/a", "2026*", "Tail"]))
        causes += ["adjoins the triangle", "stands among the periods"]
        if odd == -1 and not amounts[0, -1]:
            return  # That column has no amount to lose.
    if draw(st.booleans()):
        rows.append([draw(TOTALS), *np.nansum(amounts, axis=0).round(1).tolist()])
    margin = draw(st.sampled_from([None, "sum", "premium"]))
    for row in rows if margin else ():
        row.append(round(float(np.nansum(row[1:])) * (1 if margin == "sum" else 1.7), 1))
    if margin:
        top.append(draw(TOTALS))
        causes += ["adjoins the triangle"] * (margin == "premium")
    if draw(st.booleans()):
        rows[:size] = rows[size - 1 :: -1]
    file = save(folder, [[draw(st.sampled_from(["Origin", ""])), *top], *rows], style)
    source = TriangleSource(file=file, cumulative=cumulative)
    same_or_refused(lambda: read_triangles(source, folder), compare_lines(expected[:1]), causes)


@settings(max_examples=150)
@given(books(), st.sampled_from(ORIGINS[:3]), st.sampled_from([*LAGS, None]), STYLES, st.data())
def test_a_triangle_with_a_row_for_each_cell(folder, book, origin, lag, style, data):
    (size, lines, cumulative, expected), draw, causes = book, data.draw, []
    if len(lines) > 1 and draw(st.booleans()):
        lines[draw(TOTALS)] = sum(lines.values()).round(1)
        causes += ["is the sum of", "total"]
    sparse = not cumulative and draw(st.booleans())
    rows = [
        [name, origin(o, size), lag(a) if lag else 2027 - size + o + a, float(amount)]
        for name, amounts in lines.items()
        for (o, a), amount in np.ndenumerate(amounts)
        if not np.isnan(amount) and (amount or not sparse)
    ]
    if sparse and lag and not any(np.nansum(one[:, -2:]) for one in lines.values()):
        return  # By lag, this cannot be told from a table that stops at that age.
    order = np.random.default_rng(draw(st.integers(0, 9))).permutation(len(rows))
    rows = [rows[at] for at in order] if draw(st.booleans()) else rows
    keys = {"line": "line", "origin": "origin", "development": "dev", "column": "paid"}
    file = save(folder, [[*keys.values()], *rows], style)
    source = TriangleSource(file=file, cumulative=cumulative, **keys)
    same_or_refused(lambda: read_triangles(source, folder), compare_lines(expected), causes)


TERMS = {
    "years": lambda m: m // 12,
    "labels": lambda m: f"{m // 12}Y" if m % 12 == 0 else f"{m}M",
    "words": lambda m: f"{m} months",
    "months": lambda m: m,
}


@given(st.sampled_from(sorted(TERMS)), st.booleans(), st.booleans(), STYLES, st.data())
def test_a_curve(folder, form, continuous, in_percent, style, data):
    draw, keys, causes = data.draw, {"compounding": "continuous"} if continuous else {}, []
    months = [*([] if form == "years" else [3, 6]), *range(12, 12 * draw(st.integers(14, 40)), 12)]
    known = {m / 12: 0.01 + 0.004 * np.log(1 + m / 12) for m in months}
    rows = [
        [
            TERMS[form](m),
            float((100 if in_percent else 1) * (np.log1p(rate) if continuous else rate)),
        ]
        for m, rate in zip(months, known.values(), strict=True)
    ]
    rows += rows[3:4] * draw(st.integers(0, 1))
    for needed, key, cause in (
        (form == "months", {"time_in": "months"}, "time_in"),
        (in_percent, {"scale": 0.01}, "scale"),
    ):
        if needed and draw(st.booleans()):
            keys |= key
        elif needed:
            causes.append(cause)
    file = save(folder, [["Term", "Rate"], *(rows[::-1] if draw(st.booleans()) else rows)], style)

    def compare(found):
        assert found == pytest.approx(known, rel=1e-8)

    same_or_refused(lambda: read_curve(CurveSource(file=file, **keys), folder), compare, causes)


@settings(max_examples=80)
@given(st.integers(0, 999), st.sampled_from(["category", "unused", "columns"]), STYLES, st.data())
def test_a_loss_table(folder, seed, form, style, data):
    rng, draw, causes = np.random.default_rng(seed), data.draw, []
    names = ["Wind", "Flood", "Quake", "Hail"][: draw(st.integers(2, 4))]
    losses = {name: (rng.lognormal(4, 1, 80) * (rng.random(80) < 0.7)).round(2) for name in names}
    expected = np.sort(sum(losses.values()))
    if draw(st.booleans()):
        parts = draw(st.lists(st.sampled_from(names), min_size=2, unique=True))
        losses[draw(TOTALS)] = sum(losses[name] for name in parts).round(2)
        causes += ["is the sum of", "several labels", "total"]
    labels = draw(st.permutations([*losses]))
    if form == "columns":
        rows = [[year + 1, *(float(losses[name][year]) for name in labels)] for year in range(80)]
        file, keys = save(folder, [["Year", *labels], *rows], style), {}
    else:
        rows = [
            [year + 1, name, float(losses[name][year])] for year in range(80) for name in labels
        ]
        file = save(folder, [["Year", "Cause", "Loss"], *(row for row in rows if row[2])], style)
        keys = {"column": "Loss", "scenarios": 80} | (
            {"category": "Cause"} if form == "category" else {}
        )
    source, categories = ScenarioSource(file=file, key="Year", **keys), labels * (form == "columns")

    def read():
        return read_runs({"run": source}, folder, values="loss", key=None, categories=categories)

    def compare(found):
        np.testing.assert_allclose(np.sort(found["run"].losses), expected)

    same_or_refused(read, compare, causes)
