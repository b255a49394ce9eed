# The example in the kind's notebook.
keys:
  paths:
    file: 'synthetic:parts/paths'
    scenario: scenario
    time: year
    deflator: deflator
    assets: [equity, property, bonds]
  curve: {file: 'synthetic:parts/curve', time: term, column: rate}
  tolerance: 0.05
# The keys that bring it to each status.
cases:
  green: {n_resamples: 200}
  amber: {n_resamples: 200, tolerance: 0.005}
  red: {n_resamples: 200, tolerance: 0.02, curve: {file: 'synthetic:parts/curve', scale: 1.1}}
  not_evaluated: {n_resamples: 200, tolerance: null}
