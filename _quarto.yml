# `quarto render` builds the manual and the theme's specimen into _site.
project:
  type: website
  render: [README.md, CHANGELOG.md, "docs/**/*.md", reports/examples.qmd]
  resources: ["reports/*.yml", reports/spec.schema.json]

website:
  title: riskval
  sidebar:
    style: docked
    contents:
      - README.md
      - section: From a first report to the pack
        contents:
          - docs/first-report.md
          - docs/verdicts.md
          - docs/model.md
          - docs/annual-cycle.md
          - docs/pack.md
          - docs/follow-up.md
      - section: Analyses
        contents:
          - auto: docs/kinds/*.md
          - docs/catastrophe.md
          - docs/own-analysis.md
          - docs/quarto.md
          - reports/examples.qmd
      - section: Reference
        contents:
          - docs/spec.md
          - docs/commands.md
          - docs/inputs.md
          - docs/caveats.md
          - docs/doubts.md
          - docs/run-folder.md
          - docs/python.md
          - CHANGELOG.md
      - section: API reference
        contents:
          - docs/api/index.md
          - docs/api/measures.md
          - docs/api/change.md
          - docs/api/estimators.md
          - docs/api/backtest.md
          - docs/api/premium.md
          - docs/api/validation.md
          - docs/api/parts.md
          - docs/api/studies.md
          - docs/api/inputs.md
          - docs/api/workflow.md
          - docs/api/notebook.md
          - docs/api/report.md
          - docs/api/plugin.md
          - docs/api/testing.md
      - section: Methods and evidence
        contents:
          - docs/methods/change.md
          - docs/methods/estimates.md
          - docs/methods/tails.md
          - docs/methods/backtests.md
          - docs/methods/premiums.md
          - docs/validation.md
          - docs/benchmarks.md
          - docs/references.md
      - docs/plugins.md
      - docs/architecture.md

# The pages are written for any Markdown viewer, so a dollar sign is a dollar sign.
from: markdown-tex_math_dollars-subscript-superscript
code-overflow: wrap
