# The example in the kind's notebook.
keys:
  triangle:
    file: 'synthetic:parts/triangles'
    line: line
    origin: origin
    development: year
    column: paid
    cumulative: true
  modelled: {file: 'synthetic:capital/year_end', column: reserves}
  values: loss
  tolerance: 0.1
# The keys that bring it to each status.
cases:
  green: {}
  amber: {modelled: {Motor: {standard_deviation: 25}}}
  red: {modelled: {standard_deviation: 10}}
  not_evaluated: {modelled: null}
