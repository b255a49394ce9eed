# The example in the kind's notebook.
keys:
  before: {file: 'synthetic:capital/before', column: own_funds, current: 1250}
  after: {file: 'synthetic:capital/after', column: own_funds, current: 1250}
  values: own_funds
  key: scenario
  threshold: 0.05
# The keys that bring it to each status.
cases:
  green: {n_resamples: 200, threshold: 0.2}
  amber: {n_resamples: 200, threshold: 0.02}
  red: {n_resamples: 200, threshold: 0.005}
  not_evaluated: {n_resamples: 200, threshold: null}
