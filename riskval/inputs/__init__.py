"""Users' specs and data files, to checked models and arrays. `docs/inputs.md` is the manual."""

from riskval.base.caveats import Caveat as Doubt
from riskval.inputs.amounts import Amount
from riskval.inputs.files.access import digest, resolve
from riskval.inputs.scenarios import Run, ScenarioSource, read_runs
from riskval.inputs.sources import Reading, Source, recording
from riskval.inputs.specs.checking import validate
from riskval.inputs.specs.documents import Document, load_yaml, parse_yaml_value, typed
from riskval.inputs.specs.fields import Count, Date, FilePath, Flag, Model, Number, Share, Text
from riskval.inputs.tables.reader import Table, read_table

__all__ = [
    "Amount",
    "Count",
    "Date",
    "Document",
    "Doubt",
    "FilePath",
    "Flag",
    "Model",
    "Number",
    "Reading",
    "Run",
    "ScenarioSource",
    "Share",
    "Source",
    "Table",
    "Text",
    "digest",
    "load_yaml",
    "parse_yaml_value",
    "read_runs",
    "read_table",
    "recording",
    "resolve",
    "typed",
    "validate",
]
