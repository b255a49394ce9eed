"""riskval's own kinds of analysis, a folder each. `docs/architecture.md` describes such a folder.

The rest of riskval finds them through `riskval.spec.kinds`, as it finds those of plug-ins.
"""
