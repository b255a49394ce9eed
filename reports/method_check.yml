# riskval's own validation. For evidence, run it with: -p setting=full
title: Validation of riskval's methods
seed: 1
analyses:
  - kind: method_check
    setting: quick
