# yaml-language-server: $schema=spec.schema.json
# An annual report in its second year. Replace the files with your own, and remove `synthetic`.
title: "Example: annual validation report 2026"
entity: Example Insurance SE
valuation_date: 2026-12-31
currency: EUR million
synthetic: true
detail: appendix
previous: last_year   # last year's run folder; remove this line in your first year
document: {version: "0.9", draft: true, author: Validation team, date: 2027-02-15,
           classification: Confidential}
opinion:
  statement: >
    The model is fit for calculating the SCR, provided that the frequency of windstorms is
    recalibrated and the year's changes are approved as a major change.
  decision: Accept this report and its four open findings.
chapters:
  - {file: scope.md, place: before}
commentary: >
  2026 was a year of storms. Their loss lay within the forecast, but our experts hold such a year to
  be more frequent than the model does, and June's new event set lowered storm losses further. Higher
  reserve and equity volatilities raised the SCR to {{capital.scr}}, and the changes now add up to a
  major one.
parts:   # each is validated every year, unless `every_years` says otherwise
  Whole model: {owner: Head of capital modelling}
  Market: {owner: Head of market risk}
  Catastrophe: {owner: Head of catastrophe modelling}
  Reserves: {owner: Chief actuary}
  Premium: {owner: Chief underwriting officer}
  Operational risk: {owner: Chief risk officer, every_years: 3, last_validated: 2023-12-31}
findings: {file: "synthetic:capital/findings"}
expert_judgements: {file: "synthetic:capital/judgements"}
model_limitations: {file: "synthetic:capital/limitations"}

model:   # stated once; an analysis that names no file of scenarios tests this run
  data: {file: "synthetic:capital/year_end", column: own_funds, current: 1250, key: scenario}
  values: own_funds
  risks:   # the names that the report prints, and their columns
    Market: {Equity: equity, Credit spreads: credit}
    Non-life: {Catastrophe: catastrophe, Reserves: reserves}
  own_funds: {file: "synthetic:capital/own_funds", row: Eligible own funds, scale: 0.001}
  adjustments: {Operational risk: 24, Deferred taxes: -45}
  reported_scr: {file: "synthetic:capital/own_funds", row: SCR, scale: 0.001}

defaults: {estimator: smoothed}   # for every analysis that takes the key, and gives none itself

analyses:
  - kind: capital
    target: 180%
    standard_formula: {Market: 400, Equity: 270, Credit spreads: 160, Non-life: 390,
                       Diversification: -190, Operational risk: 24, Deferred taxes: -45}

  - id: changes
    kind: change_log
    threshold: 5%
    runs:
      - {file: "synthetic:capital/before", current: 1250, date: 2025-12-31, description: Last year's model}
      - {file: "synthetic:capital/march", current: 1250, date: 2026-03-16,
         description: Credit spreads recalibrated, owner: Head of market risk}
      - {file: "synthetic:capital/june", current: 1250, date: 2026-06-30,
         description: New catastrophe event set, owner: Head of catastrophe modelling}
      - {file: "synthetic:capital/september", current: 1250, date: 2026-09-14,
         description: Reserve volatility raised, owner: Chief actuary}
      - {file: "synthetic:capital/november", current: 1250, date: 2026-11-23,
         description: Equity volatility raised, owner: Head of market risk}

  - id: year
    kind: scr_change
    title: Why the SCR moved over the year
    before: {file: "synthetic:capital/before", current: 1250}   # no threshold, so it is not rated

  - id: drift
    kind: model_drift
    part: Whole model
    history: "synthetic:capital/history"
    period: Year
    scr: SCR
    benchmarks: [Standard formula, Premiums, Best estimate]
    threshold: 10%

  - id: attribution
    kind: pnl_attribution
    title: The result of 2026 against the forecast
    part: [Market, Catastrophe, Reserves]
    data: {file: "synthetic:capital/before", current: 1250}   # the run of a year ago
    actual: {file: "synthetic:capital/results", category: category, column: loss, unit: unit}
    total: 152.3   # a loss, as in the categories; before dividends
    tolerance: 10%

  - id: storms
    kind: stress
    title: Windstorm stress tests
    risk: Catastrophe
    tests:
      - {name: One severe windstorm, loss: 90, return_period: [15, 30]}
      - {name: The storms of 2026, loss: 196, return_period: [25, 50]}
      - {name: Windstorm and storm surge, loss: 340, return_period: [120, 300]}

  - kind: reinsurance
    title: Storm reinsurance
    part: Catastrophe
    data: {file: "synthetic:reinsurance/years", key: scenario}
    values: loss
    gross: gross
    net: net
    events: {file: "synthetic:reinsurance/events", column: loss}
    contracts:
      - {name: Quota share, share: 20%}
      - {name: Storm layer, attachment: 300, limit: 400, share: 95%, reinstatements: 1}

  - kind: sensitivity
    part: [Market, Catastrophe, Reserves]
    runs:
      - {file: "synthetic:capital/sensitivities", column: equity_up,
         description: Equity volatility +10%, range: [1%, 8%]}
      - {file: "synthetic:capital/sensitivities", column: credit_up,
         description: Spread volatility +20%, expected: up}
      - {file: "synthetic:capital/sensitivities", column: catastrophe_up,
         description: Storm losses +20%, expected: up}
      - {file: "synthetic:capital/sensitivities", column: reserves_down,
         description: Reserve volatility −10%, expected: down}

  - kind: stability
    tolerance: 2%
    runs:   # with a file for each seed, write a pattern: seeds/*.csv
      - {file: "synthetic:capital/seeds", column: seed_1}
      - {file: "synthetic:capital/seeds", column: seed_2}
      - {file: "synthetic:capital/seeds", column: seed_3}
      - {file: "synthetic:capital/seeds", column: seed_4}
      - {file: "synthetic:capital/seeds", column: seed_5}
      - {file: "synthetic:capital/seeds", column: seed_6}
      - {file: "synthetic:capital/seeds", column: seed_7}
      - {file: "synthetic:capital/seeds", column: seed_8}

  - kind: dependence
    expected:
      - {first: Equity, second: Credit spreads, spearman: 0.45, joint_exceedance: {90%: 3%}}
      - {first: Equity, second: Reserves, spearman: 0.15}

  - id: reverse
    kind: reverse_stress
    drivers: [share_return, spread_bp, storms]
    loss: 600   # the recovery plan's trigger; without this key, all of the own funds
    tolerated: 0.5%
    reweight:
      - {driver: storms, mean: 0.8}
      - {driver: share_return, mean: -0.05}

  - kind: proxy
    points: {file: "synthetic:parts/heavy_valuations", heavy: heavy, proxy: proxy,
             standard_error: standard_error, factors: [share_return, spread_bp, storms]}
    tolerance: 3%

  - kind: reserves
    risk: Reserves
    triangle: {file: "synthetic:parts/triangles", line: line, origin: origin, development: year,
               column: paid, cumulative: true}
    tolerance: 10%

  - kind: martingale
    part: Market
    paths: {file: "synthetic:parts/paths", scenario: scenario, time: year, deflator: deflator,
            assets: [equity, property, bonds]}
    curve: {file: "synthetic:parts/curve", time: term, column: rate}
    tolerance: 5%

  - id: shares
    kind: calibration
    title: Share prices against their history
    part: Market
    history: {file: "synthetic:parts/equity_index", column: index, date: date}
    values: price
    data: {column: share_return}
    adverse: low

  - id: motor
    kind: calibration
    title: Premium risk in motor
    part: Premium
    values: loss_ratio
    history: {file: "synthetic:capital/motor_history", period: Year, column: Claims}
    premiums: Premium
    data: {file: "synthetic:capital/motor_model", column: loss_ratio}

  - id: appetite
    kind: risk_measures
    title: The annual loss against the risk appetite
    measures: [es(99%), exponential(20)]
    limit: 560

  - id: market
    kind: backtest
    title: Daily value at risk
    part: Market
    data: {file: "synthetic:market/portfolio", column: pnl, date: date}
    values: pnl
    level: 99%
    models:
      - {name: Internal model, var: var_99, pit: pit, pit_of: loss}

  - id: property
    kind: premium
    title: Premium for commercial property
    part: Premium
    currency: EUR
    model: collective
    claims: {file: "synthetic:claims/property", column: amount, date: date}
    window: {start: 2016-01-01, end: 2025-12-31}   # the claims of 2026 are not yet mature
    cover_start: 2027-01-01
    measure: es(99%)
    tail: pareto
    claim_limit: 250000
    n_policies: 2500
    charged_per_policy: 1250

  - id: policies
    kind: data_quality
    title: Quality of the policy data
    part: Premium
    currency: EUR
    data: {file: "synthetic:policies/policies", key: PolicyID}
    checks:
      - {complete: [Line, SumInsured], tolerance: 0.1%}
      - {unique: PolicyID}
      - {column: SumInsured, between: [0, 50000000]}
      - {column: Line, allowed: [Motor, Property, Liability]}
      - {column: SumInsured, by: Line, tolerance: 0.5%,
         against: {file: "synthetic:policies/ledger", column: Amount}}

  - id: use
    kind: review
    title: Use and documentation of the model
    part: Whole model
    evidence_for: [use, documentation]
    question: Is the model used in decisions, and can an outsider follow its documentation?
    items:
      - {title: Use in buying reinsurance, status: green,
         conclusion: The 2027 programme was chosen on the model's output.}
      - {title: Documentation of the reserve model, status: green,
         conclusion: An actuary from outside the team repeated the calibration from it.}

  - id: data
    kind: review
    title: Review of the exposure data
    evidence_for: data
    part: [Market, Reserves]
    question: Do the model's exposures agree with the ledger?
    criterion: Each agrees to within 0.5%.
    conclusion: The largest difference is 0.13%, in bonds, and comes from accrued interest.
    status: green
    evidence: ["synthetic:capital/data_checks"]

  # This analysis runs the code in its notebook.
  - id: plan
    kind: notebook
    title: Loss ratios against plan
    part: Premium
    notebook: ../notebooks/starter.ipynb
    parameters: {file: "synthetic:capital/loss_ratios", tolerance: 0.05}
    inputs: ["synthetic:capital/loss_ratios"]   # every file that it reads
    cache: true                                 # safe only while that list is complete
