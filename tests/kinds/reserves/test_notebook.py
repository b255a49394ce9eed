"""The reserve method, changed in a copy of the notebook as its own text suggests."""

import re

import numpy as np
import pytest

import riskval as rv
from riskval.examples.parts import triangle
from riskval.workflow import copy_notebook
from tests.every_kind import example


def test_one_line_changes_the_method_and_the_report_says_so(tmp_path, shared_kernels):
    path = copy_notebook("reserves", tmp_path / "ours.ipynb")
    text = path.read_text("utf-8")
    [suggested] = re.findall(r"`(method=lambda .*?)`", text)
    path.write_text(text.replace("method=rv.chain_ladder", suggested), "utf-8")
    analyses = [example("reserves"), example("reserves") | {"id": "ours", "notebook": str(path)}]
    spec = {"title": "Reserves", "analyses": analyses}
    standard, ours = rv.run(spec, out=tmp_path / "run", render=False).analyses.values()
    assert (standard.edited, ours.edited) == (False, True)
    for key in ("reserve", "one_year_error", "benchmark", "experience"):
        assert ours.results[key] != standard.results[key]


def test_the_factors_are_shown():
    projection = rv.project_lines({"Motor": triangle(np.random.default_rng(1))})
    first = projection.fits["Motor"].factors[0]
    assert f"{first:.3f}" in projection._repr_html_()


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({"last_years": 5}, {"n_periods": 5}),
        ({"leave_out": [(1, 0), (4, 1)]}, {"drop": [("1982", 12), ("1985", 24)]}),
    ],
)
def test_the_options_agree_with_the_package_chainladder(ours, theirs):
    cl = pytest.importorskip("chainladder")
    raa = cl.load_sample("raa")
    peer = cl.MackChainladder().fit(
        cl.Development(sigma_interpolation="mack", **theirs).fit_transform(raa)
    )
    fit = rv.chain_ladder(raa.values[0, 0], **ours)
    np.testing.assert_allclose(fit.factors, peer.ldf_.values.ravel()[:9])
    np.testing.assert_allclose(fit.sigmas, peer.X_.sigma_.values.ravel()[:9])
    assert fit.reserve == pytest.approx(peer.ibnr_.sum())
    assert fit.mack_error == pytest.approx(peer.total_mack_std_err_.values.item())
