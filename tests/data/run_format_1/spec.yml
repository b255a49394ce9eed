title: Stored run of format 1
entity: Example Insurance SE
valuation_date: '2026-12-31'
currency: EUR million
seed: 1
findings:
- title: Explain the drift
  severity: medium
  owner: Chief actuary
  due: '2027-03-31'
  analysis: drift
  closed: false
sign_off:
- Validator
- Head of validation
- Chief risk officer
colour: '#1F3A5F'
synthetic: true
folder: ..
analyses:
- kind: model_drift
  id: drift
  timeout: 3600.0
  history:
    file: history.csv
    skip_rows: []
    total_rows: auto
    empty_rows: auto
  period: year
  scr: scr
  benchmarks:
  - premiums
  threshold: 0.1
