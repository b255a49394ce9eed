# The example in the kind's notebook.
keys:
  data: {file: 'synthetic:capital/year_end', column: own_funds, current: 1250}
  values: own_funds
  key: scenario
  categories: [equity, credit, catastrophe, reserves]
  expected: [{first: equity, second: credit, spearman: 0.45}]
# The keys that bring it to each status.
cases:
  green: {expected: [{first: equity, second: credit, spearman: 0.45}]}
  amber: {expected: [{first: equity, second: credit, joint_exceedance: {0.999: 5.0e-05}}]}
  red: {expected: [{first: equity, second: credit, spearman: 0.7}]}
  not_evaluated: {expected: []}
