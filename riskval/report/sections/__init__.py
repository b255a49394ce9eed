"""The tables, figures and sentences of each kind of analysis, one module a kind."""
