# The case study of Gaigall (2021), section 3.2, as a model-change report. The paper sets no
# threshold; 25% stands in for a firm's policy. The tables also come with volatilities 15 and 20.
title: Volatility update for a put option and claims
entity: Example Insurance SE
seed: 1
synthetic: true
analyses:
  - id: volatility_5
    kind: scr_change
    title: Volatility from 1 to 5
    before: {file: "synthetic:gaigall/before", column: loss}
    after: {file: "synthetic:gaigall/printed_5", column: loss}
    values: loss
    key: scenario
    threshold: 25%
    alpha: 10%
    commentary: >
      The portfolio holds one put option and owes a year's claims. The volatilities of the interest
      rate and of the contract rise together. The option is valued with the formula as the paper
      prints it; with 2,000,000 scenarios the paper finds that the SCR rises by 15.5%.
  - id: volatility_10
    kind: scr_change
    title: Volatility from 1 to 10
    before: {file: "synthetic:gaigall/before", column: loss}
    after: {file: "synthetic:gaigall/printed_10", column: loss}
    values: loss
    key: scenario
    threshold: 25%
    alpha: 10%
    commentary: The same change, taken further. The paper finds a rise of 48.6%.
  - id: black_scholes_10
    kind: scr_change
    title: Volatility from 1 to 10, by Black and Scholes
    before: {file: "synthetic:gaigall/before", column: loss}
    after: {file: "synthetic:gaigall/black_scholes_10", column: loss}
    values: loss
    key: scenario
    threshold: 25%
    alpha: 10%
    commentary: >
      The same change with the usual option formula, which has the square of the volatility where
      the paper prints the volatility. The put is then worth almost its strike in every scenario,
      and the SCR falls.
