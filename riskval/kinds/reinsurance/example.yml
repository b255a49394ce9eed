# The example in the kind's notebook.
keys:
  data: {file: 'synthetic:reinsurance/years', key: scenario}
  values: loss
  gross: gross
  net: net
  events: {file: 'synthetic:reinsurance/events', column: loss}
  contracts:
    - {name: Quota share, share: 0.2}
    - {name: Storm layer, attachment: 300, limit: 400, share: 0.95, reinstatements: 1}
# The keys that bring it to each status.
cases:
  green: {}
  red: {net: miscoded}
