# The example in the kind's notebook.
keys:
  question: 'Do the model''s exposures agree with the ledger?'
  criterion: Each agrees to within 0.5%.
  conclusion: 'The largest difference is 0.13%, in bonds.'
  status: green
  evidence: ['synthetic:capital/data_checks']
# The keys that bring it to each status.
cases:
  green: {status: green}
  amber: {status: amber}
  red: {status: red}
  not_evaluated: {status: not_evaluated}
