"""The solvency ratio, against the closed forms of normal risks."""

import numpy as np
import pytest
from scipy.special import ndtri

import riskval as rv
from tests.every_kind import three_steps

Z = ndtri(0.995)
EQUITY, CREDIT, STORM = np.random.default_rng(1).normal(size=(3, 200_000)) * [[120], [50], [80]]
PARTS = {"equity": EQUITY, "credit": CREDIT}


def test_the_figures_of_independent_normal_risks():
    found = rv.capital_position(
        EQUITY + CREDIT, 700, categories=PARTS, stresses={"Storm": 200}, rng=1
    )
    assert found.scr == pytest.approx(130 * Z, rel=0.015)
    assert found.standalone == pytest.approx({"equity": 120 * Z, "credit": 50 * Z}, rel=0.015)
    euler = {"equity": Z * 120**2 / 130, "credit": Z * 50**2 / 130}
    assert found.contributions == pytest.approx(euler, abs=4)
    assert sum(found.contributions.values()) == pytest.approx(found.scr)
    assert found.diversification == pytest.approx(sum(found.standalone.values()) - found.scr)
    assert found.ratio_low < 700 / (130 * Z) < found.ratio_high
    assert (found.ratio, found.after_stress) == (700 / found.scr, {"Storm": 500 / found.scr})
    assert (found.remainder, found.status) == (None, "not_evaluated")


def test_a_missing_risk_is_a_remainder():
    found = rv.capital_position(EQUITY + CREDIT + STORM, 700, categories=PARTS, rng=1)
    assert found.remainder == pytest.approx(Z * 80**2 / np.hypot(130, 80), abs=5)
    assert [caveat.name for caveat in found.warnings] == ["category_sum"]


@pytest.mark.parametrize(
    ("own_funds", "target", "status"),
    [(700, 1.5, "green"), (400, 1.5, "red"), (250, None, "red"), (-10, None, "red")],
)
def test_the_status(own_funds, target, status):
    assert rv.capital_position(EQUITY, own_funds, target=target, rng=1).status == status


def test_a_ratio_on_its_target_seldom_gets_a_status():
    rng = np.random.default_rng(2)
    options = {"target": 1.5, "n_resamples": 200, "rng": rng}
    found = [rv.capital_position(rng.normal(size=10_000), 1.5 * Z, **options) for _ in range(150)]
    for status in ("green", "red"):
        assert np.mean([one.status == status for one in found]) < 0.09


@pytest.fixture
def group(tmp_path):
    life, other = EQUITY[:20_000], STORM[:20_000]
    rows = np.column_stack([life + other, life, other])
    np.savetxt(tmp_path / "g.csv", rows, "%.3f", ",", header="Group,Life,Other", comments="")
    entities = {
        "Life": {"column": "Life", "own_funds": 330, "target": "130%"},
        "Other": {"column": "Other", "own_funds": 500, "target": "130%"},
    }
    keys = {"kind": "capital", "data": {"file": "g.csv", "column": "Group"}, "values": "loss"}
    return keys | {"own_funds": 830, "target": "150%", "entities": entities, "n_resamples": 200}


def test_a_sound_group_does_not_hide_a_weak_entity(group, tmp_path):
    result, section = three_steps(group, tmp_path)
    assert (result.lead.status, result.status, section.finding.status) == ("green", "red", "red")
    life = result.to_dict()["entities"]["Life"]
    assert life["scr"] == pytest.approx(np.sort(EQUITY[:20_000])[-100], abs=1e-3)
    assert life["ratio"] == 330 / life["scr"]
    assert f"That of Life is {100 * life['ratio']:.0f}%" in section.finding.headline


def test_what_cannot_be_calculated_is_refused(group, tmp_path):
    with pytest.raises(rv.InputError, match="'Markt', which is neither a category"):
        three_steps(group | {"standard_formula": {"Markt": 1}}, tmp_path)
    with pytest.raises(ValueError, match="Give the 'own_funds' of 'Life'"):
        three_steps(group | {"entities": [{"name": "Life", "column": "Life"}]}, tmp_path)
    with pytest.raises(rv.ArgumentError, match="there is no solvency ratio"):
        rv.capital_position(EQUITY - 1000, 700)
