# The example in the kind's notebook.
keys:
  runs:
  - {file: 'synthetic:capital/before', column: own_funds, current: 1250, date: '2025-12-31', description: Approved
      model}
  - {file: 'synthetic:capital/march', column: own_funds, current: 1250, date: '2026-03-16', description: Credit
      spreads recalibrated}
  - {file: 'synthetic:capital/june', column: own_funds, current: 1250, date: '2026-06-30', description: New
      catastrophe event set}
  values: own_funds
  key: scenario
  threshold: 0.05
# The keys that bring it to each status.
cases:
  green: {n_resamples: 200, threshold: 0.2}
  amber: {n_resamples: 200, threshold: 0.025}
  red: {n_resamples: 200, threshold: 0.005}
