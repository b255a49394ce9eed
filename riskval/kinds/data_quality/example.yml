# The example in the kind's notebook.
keys:
  data: {file: 'synthetic:policies/policies', key: PolicyID}
  checks:
    - {complete: [Line, SumInsured], tolerance: 0.001}
    - {unique: PolicyID}
    - {column: SumInsured, between: [0, 50000000]}
    - {column: Line, allowed: [Motor, Property, Liability]}
    - column: SumInsured
      by: Line
      against: {file: 'synthetic:policies/ledger', column: Amount}
      tolerance: 0.005
# The keys that bring it to each status.
cases:
  green: {}
  red:
    checks:
      - {complete: [Line, SumInsured]}
      - {column: Inception, between: ['2026-01-01', '2026-12-31']}
      - {column: SumInsured, by: Line, against: {file: 'synthetic:policies/ledger', column: Amount}}
