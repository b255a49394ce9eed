project:
  type: default
  render:
  - report.qmd
format:
  riskval-html: default
  riskval-typst: default
