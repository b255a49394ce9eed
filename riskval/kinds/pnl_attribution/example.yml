# The example in the kind's notebook.
keys:
  data: {file: 'synthetic:capital/before', column: own_funds, current: 1250}
  values: own_funds
  key: scenario
  categories: [equity, credit, catastrophe, reserves]
  actual: {equity: -61.4, credit: -18.2, catastrophe: 196.0, reserves: 21.7}
  total: 142.0
  subtotals: {Investments: [equity, credit]}
  tolerance: 0.1
# The keys that bring it to each status.
cases:
  green: {}
  amber:
    actual: {equity: -61.4, credit: -18.2, catastrophe: 196.0, reserves: 21.7, cyber: 60}
    total: 200
  red: {total: 300}
  not_evaluated: {tolerance: null}
