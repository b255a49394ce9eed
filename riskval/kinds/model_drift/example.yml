# The example in the kind's notebook.
keys:
  history: 'synthetic:capital/history'
  period: Year
  scr: SCR
  benchmarks: [Standard formula, Premiums, Best estimate]
# The keys that bring it to each status.
cases:
  green: {threshold: 0.5}
  amber: {threshold: 0.03, benchmarks: [Premiums]}
  red: {threshold: 0.01}
  not_evaluated: {}
