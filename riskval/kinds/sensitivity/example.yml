# The example in the kind's notebook.
keys:
  base: {file: 'synthetic:capital/november', column: own_funds, current: 1250}
  runs:
  - {file: 'synthetic:capital/sensitivities', current: 1250, column: equity_up, description: Equity
      volatility +10%, expected: up}
  - {file: 'synthetic:capital/sensitivities', current: 1250, column: reserves_down, description: Reserve
      volatility −10%, expected: down}
  values: own_funds
  key: scenario
# The keys that bring it to each status.
cases:
  green:
    n_resamples: 200
    runs:
    - {file: 'synthetic:capital/sensitivities', current: 1250, column: equity_up, description: Equity
        volatility +10%, expected: up}
  amber:
    n_resamples: 200
    runs:
    - file: synthetic:capital/sensitivities
      current: 1250
      column: equity_up
      description: Equity volatility +10%
      range: [0.025, 0.5]
  red:
    n_resamples: 200
    runs:
    - {file: 'synthetic:capital/sensitivities', current: 1250, column: equity_up, description: Equity
        volatility +10%, expected: down}
  not_evaluated:
    n_resamples: 200
    runs:
    - {file: 'synthetic:capital/sensitivities', current: 1250, column: equity_up, description: Equity
        volatility +10%}
