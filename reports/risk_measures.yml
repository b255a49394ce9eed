# yaml-language-server: $schema=spec.schema.json
# Risk measures of a model's simulated losses. For your own, replace the file and remove `synthetic`.
title: Risk measures of the annual loss
entity: Example Insurance SE
valuation_date: 2026-12-31
currency: EUR million
seed: 1
synthetic: true
analyses:
  - id: annual_loss
    kind: risk_measures
    title: The annual loss against the risk appetite
    data: {file: "synthetic:risk/annual_losses", column: loss}
    values: loss          # or pnl, return, price
    measures:             # the first is the headline
      - es(99%)
      - var(99.5%, upper)
      - exponential(20)
    estimators: [empirical, kernel, transformed, kernel_quantile, chen]
    limit: 560            # optional: without it, the analysis is not rated
