# riskval's own validation. For evidence, run it with: -p setting=full
title: Validation of riskval's methods
seed: 1
analyses:
  - kind: method_check
    setting: quick
    studies: [change_test, wrong_verdicts, smoothed_change, case_study, kernel_estimators,
              market_data, interval_coverage, estimate_coverage, premium_coverage,
              premium_convergence, bias_correction, backtests, validation_tools,
              changing_claims, short_histories, hard_scenarios, model_parts, more_data]
