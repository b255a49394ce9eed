# yaml-language-server: $schema=spec.schema.json
title: Share prices against their history
entity: Example Insurance SE
valuation_date: 2026-12-31
currency: EUR million
synthetic: true
analyses:
  - kind: calibration
    history: {file: "synthetic:parts/equity_index", column: index, date: date}
    values: price
    data: {file: "synthetic:capital/year_end", column: share_return}
    adverse: low
