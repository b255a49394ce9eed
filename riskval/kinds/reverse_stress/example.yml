# The example in the kind's notebook.
keys:
  data: {file: 'synthetic:capital/year_end', column: own_funds, current: 1250}
  values: own_funds
  key: scenario
  categories: [equity, credit, catastrophe, reserves]
  drivers: [share_return, storms]
  loss: 600
  tolerated: 0.005
  reweight: [{driver: storms, mean: 0.8}]
# The keys that bring it to each status.
cases:
  green: {tolerated: 0.02}
  amber: {tolerated: 0.0017}
  red: {tolerated: 0.0005}
  not_evaluated: {tolerated: null}
