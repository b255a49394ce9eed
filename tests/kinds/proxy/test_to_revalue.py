"""The list of scenarios to revalue, followed from the first run to a green one."""

import numpy as np
import polars as pl

import riskval as rv

SPEC = """
title: Proxy
analyses:
  - kind: proxy
    points: {file: points.csv, heavy: heavy, proxy: loss, factors: [rates, lapse]}
    data: {file: RUN, column: loss}
    values: loss
    key: id
    tolerance: 5%
    n_resamples: 100
"""


def test_valuing_the_listed_scenarios_makes_a_sound_proxy_green(tmp_path):
    rates, lapse, noise = np.random.default_rng(1).normal(size=(3, 12_000))
    ids = [f"S{number}" for number in np.random.default_rng(2).permutation(12_000)]
    model = pl.DataFrame(
        {"id": ids, "Rates": rates, "lapse": lapse, "loss": 100 * rates + 9 * lapse}
    )
    valued = model.with_columns(heavy=pl.col("loss") + noise)
    model.write_csv(tmp_path / "run.csv")
    model.drop("lapse").write_csv(tmp_path / "bare.csv")

    def run(points, file, out):
        points.write_csv(tmp_path / "points.csv")
        (tmp_path / "spec.yml").write_text(SPEC.replace("RUN", file))
        return rv.run(tmp_path / "spec.yml", out=tmp_path / out, render=False).analyses["proxy"]

    first = run(valued.head(8), "run.csv", "first")
    listed = pl.read_csv(tmp_path / "first/files/proxy/to-revalue.csv")
    both = listed.join(model, left_on="Scenario", right_on="id")
    assert first.status == "amber" and both["Proxy's loss"].equals(both["loss"])
    assert not rv.verify(tmp_path / "first").problems

    points = valued.filter(pl.col("id").is_in(listed["Scenario"].implode()))
    assert run(points, "run.csv", "second").status == "green"
    assert not (tmp_path / "second/files").exists()
    [caveat] = run(points, "bare.csv", "third").caveats
    assert caveat.name == "extremes" and "The full run lacks “lapse”" in caveat
