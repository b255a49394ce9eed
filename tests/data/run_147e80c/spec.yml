title: 'Example: annual validation report 2025'
entity: Example Insurance SE
valuation_date: '2025-12-31'
currency: EUR million
seed: 1
document:
  version: '1.0'
  draft: false
  author: Validation team
  date: '2026-02-16'
  classification: Confidential
opinion:
  statement: The model is fit for calculating the SCR.
chapters: []
findings:
- id: F1
  title: Document the data checks
  severity: low
  owner: Head of data
  due: '2026-09-30'
  raised: '2026-02-16'
  closed: false
- id: F2
  title: Run the model with more scenarios
  severity: medium
  owner: Head of capital modelling
  due: '2026-11-30'
  raised: '2026-02-16'
  analysis: stability
  closed: false
parts: []
detail: inline
sign_off:
- Validator
- Head of validation
- Chief risk officer
colour: '#1F3A5F'
synthetic: true
folder: ..
analyses:
- kind: capital
  id: capital
  part: []
  timeout: 3600.0
  inputs: []
  cache: false
  values: own_funds
  key: scenario
  alpha: 0.05
  categories:
  - equity
  - credit
  - catastrophe
  - reserves
  data:
    file: synthetic:capital/before
    skip_rows: []
    total_rows: auto
    empty_rows: auto
    scale: 1.0
    missing: refuse
    column: own_funds
    current: 1250.0
  target: '180%'
  stresses:
    The reverse stress: 600.0
  measure: var(0.995, upper)
  n_resamples: 2000
- kind: change_log
  id: changes
  part: []
  timeout: 3600.0
  inputs: []
  cache: false
  confirm:
    untested: The scenarios of the approved model were not kept.
  values: own_funds
  key: scenario
  alpha: 0.05
  measure: var(0.995, upper)
  paired: true
  n_resamples: 2000
  estimator: smoothed
  threshold: 0.05
  runs:
  - scr: 446.1
    date: '2025-03-31'
    description: Approved model
    approved: true
    cause: model
  - file: synthetic:capital/before
    skip_rows: []
    total_rows: auto
    empty_rows: auto
    scale: 1.0
    missing: refuse
    column: own_funds
    current: 1250.0
    date: '2025-10-20'
    description: Reserves recalibrated
    approved: false
    cause: model
  opening: 0.0
  opening_error: 0.0
- kind: stability
  id: stability
  part: []
  timeout: 3600.0
  inputs: []
  cache: false
  values: own_funds
  key: scenario
  alpha: 0.05
  runs:
  - file: synthetic:capital/seeds_before
    skip_rows: []
    total_rows: auto
    empty_rows: auto
    scale: 1.0
    missing: refuse
    column: seed_1
    current: 1250.0
  - file: synthetic:capital/seeds_before
    skip_rows: []
    total_rows: auto
    empty_rows: auto
    scale: 1.0
    missing: refuse
    column: seed_2
    current: 1250.0
  - file: synthetic:capital/seeds_before
    skip_rows: []
    total_rows: auto
    empty_rows: auto
    scale: 1.0
    missing: refuse
    column: seed_3
    current: 1250.0
  - file: synthetic:capital/seeds_before
    skip_rows: []
    total_rows: auto
    empty_rows: auto
    scale: 1.0
    missing: refuse
    column: seed_4
    current: 1250.0
  - file: synthetic:capital/seeds_before
    skip_rows: []
    total_rows: auto
    empty_rows: auto
    scale: 1.0
    missing: refuse
    column: seed_5
    current: 1250.0
  - file: synthetic:capital/seeds_before
    skip_rows: []
    total_rows: auto
    empty_rows: auto
    scale: 1.0
    missing: refuse
    column: seed_6
    current: 1250.0
  - file: synthetic:capital/seeds_before
    skip_rows: []
    total_rows: auto
    empty_rows: auto
    scale: 1.0
    missing: refuse
    column: seed_7
    current: 1250.0
  - file: synthetic:capital/seeds_before
    skip_rows: []
    total_rows: auto
    empty_rows: auto
    scale: 1.0
    missing: refuse
    column: seed_8
    current: 1250.0
  tolerance: 0.02
  stratified: false
  measure: var(0.995, upper)
  n_resamples: 1000
- kind: dependence
  id: dependence
  part: []
  timeout: 3600.0
  inputs: []
  cache: false
  values: own_funds
  key: scenario
  alpha: 0.05
  categories:
  - equity
  - credit
  - catastrophe
  - reserves
  data:
    file: synthetic:capital/before
    skip_rows: []
    total_rows: auto
    empty_rows: auto
    scale: 1.0
    missing: refuse
    column: own_funds
    current: 1250.0
  expected:
  - first: equity
    second: credit
    spearman: 0.45
    joint_exceedance:
      '0.9': 0.03
  - first: equity
    second: reserves
    spearman: 0.15
  levels:
  - 0.9
  - 0.95
  - 0.99
  measure: var(0.995, upper)
- kind: reverse_stress
  id: reverse
  part: []
  timeout: 3600.0
  inputs: []
  cache: false
  values: own_funds
  key: scenario
  alpha: 0.05
  categories:
  - equity
  - credit
  - catastrophe
  - reserves
  data:
    file: synthetic:capital/before
    skip_rows: []
    total_rows: auto
    empty_rows: auto
    scale: 1.0
    missing: refuse
    column: own_funds
    current: 1250.0
  drivers: []
  loss: 600.0
  tolerated: 0.005
  reweight: []
  measure: var(0.995, upper)
- kind: risk_measures
  id: appetite
  title: The annual loss against the risk appetite
  part: []
  timeout: 3600.0
  inputs: []
  cache: false
  data:
    file: synthetic:capital/before
    skip_rows: []
    total_rows: auto
    empty_rows: auto
    scale: 1.0
    missing: refuse
    column: own_funds
    current: 1250.0
    key: scenario
    log_returns: false
  values: own_funds
  purpose: general
  measures:
  - es(0.99)
  estimators:
  - empirical
  limit: 560.0
  confidence_level: 0.9
  resampling: efron
  overlap: 1
  n_resamples: 2000
  risk_aversions:
  - 1.0
  - 5.0
  - 10.0
  - 20.0
  - 100.0
  - 200.0
