"""What riskval raises. Every message is a sentence for the user, complete without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class RiskvalError(Exception):
    """Base of all of riskval's errors."""

    # The end of the message, if that tells where a failed notebook is kept.
    postscript = ""


class ArgumentError(RiskvalError, ValueError):
    """An argument is wrong, or the data cannot support the calculation. Exit code 2."""


class InputError(RiskvalError, ValueError):
    """A spec or data file is wrong or ambiguous; names the file, place and cause. Exit code 2."""

    # Each problem on its own, if the message lists those of one file.
    problems: tuple[str, ...] = ()


class RunError(RiskvalError, RuntimeError):
    """A notebook, a renderer or the disk failed. Exit code 1."""


class RiskvalWarning(UserWarning):
    """How a caveat reaches a Python program. Its first argument is the `riskval.Caveat`."""


def did_you_mean(word: object, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that suggests the nearest known word; else nothing."""
    by_fold = {name.casefold(): name for name in known}
    near = get_close_matches(str(word).casefold(), by_fold, n=1)
    return f" Did you mean '{by_fold[near[0]]}'?" if near else ""
