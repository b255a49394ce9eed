# Ten years against the SCR. So short a history cannot earn a green, and the report says why.
title: Annual results against the SCR
entity: Example Insurance SE
valuation_date: 2026-12-31
currency: EUR million
seed: 1
synthetic: true
analyses:
  - id: annual
    kind: backtest
    title: Ten years of results
    data: {file: "synthetic:market/annual", column: loss, period: year}
    values: loss
    level: 99.5%
    models:
      - {name: Internal model, var: scr, pit: percentile}
