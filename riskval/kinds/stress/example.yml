# The example in the kind's notebook.
keys:
  data: {file: 'synthetic:capital/year_end', column: own_funds, current: 1250}
  values: own_funds
  key: scenario
  tests: [{name: A crash like 2008, loss: 400, return_period: [40, 120]}]
# The keys that bring it to each status.
cases:
  green: {tests: [{name: A crash, loss: 400, return_period: [10, 500]}]}
  amber: {tests: [{name: A crash, loss: 400, return_period: [500, 1000]}]}
  red: {tests: [{name: A crash, loss: 400, return_period: [2, 5]}]}
  not_evaluated: {tests: [{name: A crash, loss: 400, return_period: null}]}
