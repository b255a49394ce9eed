# yaml-language-server: $schema=spec.schema.json
title: The valuation scenarios against the market
entity: Example Insurance SE
valuation_date: 2026-12-31
currency: EUR million
synthetic: true
analyses:
  - kind: martingale
    paths: {file: "synthetic:parts/paths", scenario: scenario, time: year, deflator: deflator,
            assets: [equity, property, bonds]}
    curve: {file: "synthetic:parts/curve", time: term, column: rate}
    tolerance: 5%
