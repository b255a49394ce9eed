# The example in the kind's notebook.
keys:
  data: {file: 'synthetic:capital/year_end', column: own_funds, current: 1250}
  values: own_funds
  key: scenario
  categories: [equity, credit, catastrophe, reserves]
  target: 150%
# The keys that bring it to each status.
cases:
  green: {n_resamples: 200, standard_formula: {equity: 270, total: 579}}
  amber: {n_resamples: 200, target: 255%, stresses: {A storm: 340}}
  red: {n_resamples: 200, target: 300%, last_year: {scr: 400, own_funds: 1300}}
  not_evaluated: {n_resamples: 200, target: null}
