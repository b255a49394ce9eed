"""Each kind's example, with the keys that bring it to each status that it can have."""

import zlib
from pathlib import Path

import numpy as np

from riskval.spec import kinds
from riskval.spec.example import example_of

EXAMPLES = {kind: found for kind in kinds.BUILT_IN if (found := example_of(kind))}
CASES = {kind: dict(found.cases) for kind, found in EXAMPLES.items()}


def example(kind):
    return EXAMPLES[kind].keys | {"kind": kind}


class Context:
    """What `compute` needs of a session."""

    def rng(self, purpose=""):
        return np.random.default_rng(zlib.crc32(purpose.encode()))

    def progress(self, doing, share=None):
        pass


def three_steps(keys, base=Path()):
    """The result and the presentation of an analysis, without a notebook."""
    analysis = kinds.model(keys["kind"]).model_validate(keys)
    data = analysis.load(base)
    result = analysis.compute(data, Context())
    return result, analysis.presentation_of(data, result, "EUR")
