# The example in the kind's notebook.
keys:
  runs:
  - {file: 'synthetic:capital/seeds', column: seed_1, current: 1250}
  - {file: 'synthetic:capital/seeds', column: seed_2, current: 1250}
  - {file: 'synthetic:capital/seeds', column: seed_3, current: 1250}
  - {file: 'synthetic:capital/seeds', column: seed_4, current: 1250}
  - {file: 'synthetic:capital/seeds', column: seed_5, current: 1250}
  - {file: 'synthetic:capital/seeds', column: seed_6, current: 1250}
  - {file: 'synthetic:capital/seeds', column: seed_7, current: 1250}
  - {file: 'synthetic:capital/seeds', column: seed_8, current: 1250}
  values: own_funds
  key: scenario
  tolerance: 0.04
# The keys that bring it to each status.
cases:
  green: {n_resamples: 200, tolerance: 0.1}
  amber: {n_resamples: 200, tolerance: 0.02}
  red: {n_resamples: 200, tolerance: 0.002}
  not_evaluated: {n_resamples: 200, tolerance: null}
