title: riskval report
author: The riskval developers
version: 1.0.0
quarto-required: ">=1.7.0"
contributes:
  formats:
    common:
      lang: en
      from: markdown-smart
      filters: [theme.lua]
    html:
      template: template.html
      css: theme.css
      theme: none
      minimal: true
      embed-resources: true
      html-math-method: mathml
      toc: true
      toc-depth: 2
    typst:
      template: template.typ
    docx: default
