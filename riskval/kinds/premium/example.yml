# The example in the kind's notebook.
keys:
  model: collective
  claims: {file: 'synthetic:claims/property', column: amount, date: date}
  measure: es(0.99)
  n_policies: 2500
  window: {start: '2016-01-01', end: '2025-12-31'}
# The keys that bring it to each status.
cases:
  green: {n_resamples: 200, claim_limit: 500000, tolerance: 0.01, charged_per_policy: 5000}
  amber: {n_resamples: 200, claim_limit: 500000, tolerance: 0.01, charged_per_policy: 1120}
  red: {n_resamples: 200, claim_limit: 500000, tolerance: 0.01, charged_per_policy: 100}
  not_evaluated: {n_resamples: 200, claim_limit: 500000, tolerance: 0.01}
