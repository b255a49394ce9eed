# yaml-language-server: $schema=spec.schema.json
title: The proxy model's error
entity: Example Insurance SE
valuation_date: 2026-12-31
currency: EUR million
synthetic: true
analyses:
  - kind: proxy
    points:
      file: "synthetic:parts/heavy_valuations"
      heavy: heavy
      proxy: proxy
      standard_error: standard_error
      factors: [share_return, spread_bp, storms]
    data: {file: "synthetic:capital/year_end", column: own_funds, current: 1250}
    values: own_funds
    key: scenario
    tolerance: 3%
