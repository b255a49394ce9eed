# yaml-language-server: $schema=spec.schema.json
# A model-change report. To use your own runs, replace the files and remove `synthetic`.
title: "Example: equity recalibration"
entity: Example Insurance SE
valuation_date: 2026-12-31
currency: EUR million
seed: 1
synthetic: true
model:   # the model as it is now; other runs are taken to have the same layout
  data: {file: "synthetic:capital/after", column: own_funds, current: 1250, key: scenario}
  values: own_funds   # or pnl, or loss
  risks: {Equity: equity, Credit spreads: credit, Catastrophe: catastrophe, Reserves: reserves}
analyses:
  - id: equity
    kind: scr_change
    title: Higher equity volatility
    before: {file: "synthetic:capital/before", current: 1250}
    threshold: 5%       # from the firm's model change policy
    estimator: smoothed # tests the scenarios around the SCR, and so needs fewer
    commentary: >
      The annual recalibration raises equity volatility by 9%, to take in the latest year of
      market data. No other part of the model changed, and both runs use the same seed.
