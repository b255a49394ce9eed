# Backtests of expected shortfall, and of a spectral measure forecast from a rolling window.
title: Backtest of tail risk forecasts
entity: Example Insurance SE
valuation_date: 2026-12-31
currency: EUR million
seed: 1
synthetic: true
analyses:
  - id: shortfall
    kind: backtest
    title: Daily expected shortfall
    data: {file: "synthetic:market/portfolio", column: pnl, date: date}
    values: pnl
    level: 97.5%
    last: 250
    models:
      - {name: Internal model, var: var_975, es: es_975}   # with `es`, the primary test is z2
  - id: spectral
    kind: backtest
    title: Spectral measure from a rolling window
    data: {file: "synthetic:market/portfolio", column: pnl, date: date}
    values: pnl
    level: 97.5%
    measure: exponential(20)   # with `measure`, the primary test is spectral
    models:
      - {window: 250, estimator: kernel}
      - {window: 250}
