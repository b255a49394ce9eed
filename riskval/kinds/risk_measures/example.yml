# The example in the kind's notebook.
keys:
  data: {file: 'synthetic:risk/annual_losses', column: loss}
  values: loss
# The keys that bring it to each status.
cases:
  green: {n_resamples: 200, measures: [var(0.99)], risk_aversions: [], limit: 5000}
  amber: {n_resamples: 200, measures: [var(0.99)], risk_aversions: [], limit: 380}
  red: {n_resamples: 200, measures: [var(0.99)], risk_aversions: [], limit: 10}
  not_evaluated: {n_resamples: 200, measures: [var(0.99)], risk_aversions: []}
