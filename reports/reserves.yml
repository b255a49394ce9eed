# yaml-language-server: $schema=spec.schema.json
title: Reserve risk against the run-off
entity: Example Insurance SE
valuation_date: 2026-12-31
currency: EUR million
synthetic: true
analyses:
  - kind: reserves
    triangle: {file: "synthetic:parts/triangles", line: line, origin: origin, development: year,
               column: paid, cumulative: true}
    modelled: {file: "synthetic:capital/year_end", column: reserves}
    values: loss
    tolerance: 10%
