"""The keys of every kind that tests a change against the firm's threshold."""

from typing import Annotated, Any

from pydantic import Field

from riskval.change import change_test
from riskval.inputs import Share
from riskval.measures import parse_measure
from riskval.spec.kinds._scenarios import OnPairs


class Comparison(OnPairs):
    threshold: Annotated[Share, Field(gt=0)] = Field(
        description="δ, the firm's threshold for a material change, such as 5%."
    )

    def test_options(self) -> dict[str, Any]:
        """The keyword arguments of the test."""
        return self.options_for(change_test, measure=parse_measure(self.measure))
