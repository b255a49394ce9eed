# Ten years against the SCR. So short a history proves little, and the report says how little.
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
