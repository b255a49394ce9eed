# The example in the kind's notebook.
keys:
  history: {file: 'synthetic:parts/equity_index', column: index, date: date}
  values: price
  data: {file: 'synthetic:capital/year_end', column: share_return}
  adverse: low
# The keys that bring it to each status.
cases:
  green: {n_simulations: 500}
  amber:
    n_simulations: 500
    tolerance: 0.1
    data: {file: 'synthetic:capital/year_end', column: share_return, scale: 0.7}
  red:
    n_simulations: 500
    data: {file: 'synthetic:capital/year_end', column: share_return, scale: 0.4}
