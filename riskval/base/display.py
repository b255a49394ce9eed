"""How results find the code that shows them, without knowing of reports.

The package's ``__init__``, which knows all of its parts, sets `presenter`.
"""

from collections.abc import Callable
from typing import Any, Protocol


class Presenter(Protocol):
    def conclusion(self, result: Any) -> str:
        """The result in a few sentences."""

    def views(self, result: Any) -> dict[str, Any]:
        """The result by media type, for Jupyter and Quarto."""


presenter: Callable[[], Presenter]
