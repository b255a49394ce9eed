# The example in the kind's notebook.
keys:
  data: {file: 'synthetic:market/portfolio', column: pnl, date: date}
  values: pnl
  level: 0.99
  models: [{name: Internal model, var: var_99}, {window: 250}]
# The keys that bring it to each status.
cases:
  green: {models: [{var: var_99}], n_simulations: 999, last: null, level: 0.98}
  amber: {models: [{var: var_99}], n_simulations: 999, last: 250}
  red:
    models: [{var: var_99}]
    n_simulations: 999
    last: 250
    primary: binomial
    red_alpha: 0.05
  not_evaluated: {models: [{var: var_99}], n_simulations: 999, last: 5, primary: duration}
