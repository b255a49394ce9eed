# The example in the kind's notebook.
keys:
  points:
    file: 'synthetic:parts/heavy_valuations'
    heavy: heavy
    proxy: proxy
    standard_error: standard_error
    factors: [share_return, spread_bp, storms]
  data: {file: 'synthetic:capital/year_end', column: own_funds, current: 1250}
  values: own_funds
  key: scenario
  tolerance: 0.03
# The keys that bring it to each status.
cases:
  green: {n_resamples: 200}
  amber: {n_resamples: 200, tolerance: 0.012}
  red: {n_resamples: 200, tolerance: 0.002}
  not_evaluated: {n_resamples: 200, tolerance: null}
