title: Stored run with a doubt and warnings
seed: 1
chapters: []
findings: []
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
- kind: stress
  id: stress
  part: []
  timeout: 3600.0
  confirm:
    mean_loss: A dividend is planned.
  inputs: []
  cache: false
  values: own_funds
  alpha: 0.05
  data:
    file: synthetic:capital/year_end
    skip_rows: []
    total_rows: auto
    empty_rows: auto
    scale: 1.0
    missing: refuse
    column: own_funds
    current: 1500.0
  tests:
  - name: A crash
    loss: 650.0
    return_period:
    - 500.0
    - 1000.0
  - name: The end
    loss: 9000.0
- kind: stress
  id: open
  part: []
  timeout: 3600.0
  inputs: []
  cache: false
  values: own_funds
  alpha: 0.05
  data:
    file: synthetic:capital/year_end
    skip_rows: []
    total_rows: auto
    empty_rows: auto
    scale: 1.0
    missing: refuse
    column: own_funds
    current: 1500.0
  tests:
  - name: A crash
    loss: 650.0
    return_period:
    - 10.0
    - 500.0
- kind: review
  id: data
  part: []
  timeout: 3600.0
  inputs: []
  cache: false
  question: Do the data agree?
  conclusion: They agree to 0.13%.
  status: green
  evidence: []
